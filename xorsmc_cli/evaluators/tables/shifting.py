"""Moving weight between tables, so that their best entries agree and mini-buckets lose less by splitting them.

Each table gains a function of each of its variables, and a table of that variable alone loses the
same. So the product stays as it was whatever those functions are, and their choice needs no proof.
They come from sequential reweighted message passing (Kolmogorov, 2015).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...runtime import meter
from ..arrays import Floats, Ints
from .network import Array, Factor

Home = tuple[int, int]
"""A table of some variable, and that variable's axis in it."""

_DEPTH = 40.0
"""While the functions are chosen, no entry counts as further than this below the best of its table."""
_LEAST_GAIN = 1e-4
"""It stops once a sweep there and back lowers the bound's logarithm by less."""
_WAVE_CALLS = 14
"""For a wave in each sweep."""
_PASSES = 3
"""A wave handles each of its entries about this many times."""
_EPSILON = 2.0**-52


@dataclass(frozen=True)
class _Wave:
    """Variables that share no table, and so can take their turns at once. A *slot* is one value in one home."""

    entries: Ints
    """Places in the array of all tables, slot after slot."""
    starts: Ints
    lengths: Ints
    """Of each slot's entries."""
    values: Ints
    """For each slot, which of the wave's values it is."""
    firsts: Ints
    sizes: Ints
    """Of each variable's values."""
    shares: tuple[Floats, Floats]
    """For each slot, the part of what its variable gathers that it gets, in a sweep forwards and in one back."""
    shifts: Floats
    own: Floats
    """What each slot has gained so far, and what the table of each value alone has."""

    def take_turn(self, tables: Floats, backwards: bool) -> None:
        """Each variable gathers what its tables say of it, and passes that to those that the sweep will meet again."""
        held = tables[self.entries]
        peaks = np.maximum.reduceat(held, self.starts)
        gathered = self.own + np.bincount(self.values, peaks)
        gathered -= np.maximum.reduceat(gathered, self.firsts).repeat(self.sizes)
        change = self.shares[backwards] * gathered[self.values] - peaks
        tables[self.entries] = held + change.repeat(self.lengths)
        self.shifts[:] += change
        self.own[:] -= np.bincount(self.values, change)


class Shifting:
    def __init__(self, factors: Sequence[Factor], order: Sequence[int]) -> None:
        """The tables hold logarithms, and a high sum of them is wanted."""
        self._factors, self._place = factors, {variable: index for index, variable in enumerate(order)}
        self._homes: dict[int, list[Home]] = defaultdict(list)
        for index, (scope, _) in enumerate(factors):
            for axis, variable in enumerate(scope):
                self._homes[variable].append((index, axis))
        self._offsets = np.cumsum([0, *(table.size for _, table in factors)])
        self._groups = self._independent_groups()
        self._bound, self._settled = np.inf, False

    def improve(self, seconds: float) -> None:
        entries = sum(table.size * table.ndim for _, table in self._factors)
        cost = 2 * meter.price(calls=_WAVE_CALLS * len(self._groups), entries=_PASSES * entries)
        while not self._settled and (seconds := seconds - cost) >= 0:
            for backwards in (True, False):
                for wave in reversed(self._waves) if backwards else self._waves:
                    wave.take_turn(self._tables, backwards)
            own = sum(np.maximum.reduceat(wave.own, wave.firsts).sum() for wave in self._waves)
            bound = own + np.maximum.reduceat(self._tables, self._offsets[:-1]).sum()
            self._bound, self._settled = bound, self._bound - bound < _LEAST_GAIN
            meter.charge(seconds=cost)

    def factors(self) -> tuple[list[Factor], float]:
        """The shifted tables, and how far rounding may have moved a sum of one entry from each."""
        if self._bound == np.inf:
            return list(self._factors), 0.0
        found, margin, gained = list[Factor](), 0.0, dict(self._shifts())
        for index, (scope, table) in enumerate(self._factors):
            shifts = [_along(gained[index, axis], axis, table.ndim) for axis in range(table.ndim)]
            found.append((scope, np.asarray(sum(shifts, table))))
            largest = np.abs(table[np.isfinite(table)]).max(initial=0)
            margin += len(scope) * (largest + sum(np.abs(shift).max() for shift in shifts))
        for variable, homes in self._homes.items():
            shifted = np.array([gained[home] for home in homes])
            found.append(((variable,), -shifted.sum(axis=0)))
            margin += len(homes) * np.abs(shifted).sum(axis=0).max()
        return found, float(margin * _EPSILON)

    @cached_property
    def _tables(self) -> Floats:
        return np.concatenate([np.maximum(k - max(k.max(), -1e300), -_DEPTH).ravel() for _, k in self._factors])

    @cached_property
    def _waves(self) -> list[_Wave]:
        return list(map(self._wave, self._groups))

    def _independent_groups(self) -> list[list[int]]:
        """Each variable joins the group after that of its last neighbour, so a sweep keeps the order's effect."""
        groups: dict[int, list[int]] = defaultdict(list)
        met = [0] * len(self._factors)
        for variable in sorted(self._homes, key=self._place.__getitem__):
            groups[depth := max(met[index] for index, _ in self._homes[variable])].append(variable)
            for index, _ in self._homes[variable]:
                met[index] = depth + 1
        return [groups[depth] for depth in sorted(groups)]

    def _wave(self, variables: list[int]) -> _Wave:
        rows, values, shares, sizes = [], list[int](), [], list[int]()
        for variable in variables:
            first = sum(sizes)
            for (index, axis), share in zip(self._homes[variable], self._shares(variable), strict=True):
                shape = self._factors[index][1].shape
                places = np.arange(self._offsets[index], self._offsets[index + 1]).reshape(shape)
                rows += list(places.swapaxes(0, axis).reshape(shape[axis], -1))
                values += range(first, first + shape[axis])
                shares += [share] * shape[axis]
            sizes.append(shape[axis])
        lengths, (forwards, backwards) = np.array(list(map(len, rows))), np.array(shares).T
        starts, firsts = np.cumsum(lengths) - lengths, np.cumsum(sizes) - sizes
        layout = np.concatenate(rows), starts, lengths, np.array(values), firsts, np.array(sizes)
        return _Wave(*layout, (forwards, backwards), np.zeros(len(rows)), np.zeros(sum(sizes)))

    def _shares(self, variable: int) -> list[tuple[float, float]]:
        spans = [[self._place[other] for other in self._factors[index][0]] for index, _ in self._homes[variable]]
        ahead = [max(span) > self._place[variable] for span in spans]
        behind = [min(span) < self._place[variable] for span in spans]
        parts = max(sum(ahead), sum(behind), 1)
        return [(forwards / parts, backwards / parts) for forwards, backwards in zip(ahead, behind, strict=True)]

    def _shifts(self) -> Iterator[tuple[Home, Floats]]:
        for variables, wave in zip(self._groups, self._waves, strict=True):
            homes = [home for variable in variables for home in self._homes[variable]]
            ends = np.cumsum([self._factors[index][1].shape[axis] for index, axis in homes])
            yield from zip(homes, np.split(wave.shifts, ends[:-1]), strict=True)


def _along(values: Array, axis: int, axes: int) -> Array:
    return values.reshape(-1, *[1] * (axes - axis - 1))
