"""One number for a plan and for each of its flips, made from the gains of all blocks. No claim rests on it.

A count stands by its logarithm, so that a rare event steers as well as a common one. One that is the sole aim, or is
compared with a number, stands by the logarithm of its odds, which does the same for an event that is nearly sure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import parameters
from ...evaluators.arrays import Floats, Rows, plan_of_row
from ...evaluators.base import Gains
from ...model.numbers import log2
from ...model.problem import Terms
from ...runtime import meter
from ...search.claims import Search
from .bonuses import Bonuses
from .gains import gains_of

Line = tuple[Terms, Fraction, int]
"""A sum that should be large, as its terms, its constant and its guard."""

_OFF = 1e9
"""Stands for a sum whose guard is false."""
_ZERO = -1e5
"""Stands for the logarithm of a count of 0. A side with no term at all has half of it."""
_FAR = 50
"""A sum that is so many widths above the worst counts as if it were no further, as underflow is slow."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class View:
    """A plan with its neighbourhood. Column 0 is about the plan itself, and column k about it with decision k
    flipped."""

    row: Rows
    aims: Floats
    """The worst of these should be large."""
    margins: Floats
    """None of these should be negative."""
    safety: float
    """The most that a margin has given up for the error of its samples."""
    is_sampled: bool
    switches: Sequence[int]
    """The columns of a row that are guards."""

    @cached_property
    def value(self) -> float:
        if self._is_plain:
            return float(self.aims[0, 0])
        aims = self.aims[self.aims[:, 0] < _OFF, 0]
        return float(
            softened(self.aims[:, :1], self.margins[:, :1], 0)[0]
            + parameters.MEAN_TIE_BREAK * aims.sum() / max(len(aims), 1)
        )

    @property
    def is_safe(self) -> bool:
        return bool(self.margins[:, 0].min(initial=0) >= -_ROUNDING)

    def changes(self, softness: float) -> Floats:
        """What each flip gains."""
        if self._is_plain:
            return np.asarray(self.aims[0, 1:] - self.aims[0, 0])
        merits = softened(self.aims, self.margins, self.width(softness))
        meter.charge(calls=60, entries=12 * (self.aims.size + self.margins.size))
        return np.asarray(merits[1:] - merits[0])

    def width(self, softness: float) -> float:
        return max(softness * self._largest_gain, 1e-15)

    @property
    def _is_plain(self) -> bool:
        return len(self.aims) == 1 and not len(self.margins)

    @cached_property
    def _largest_gain(self) -> float:
        steps = np.clip(self.aims[:, 1:] - self.aims[:, :1], 0, 1) * (self.aims[:, 1:] < _OFF)
        return float(steps.mean(axis=0).max())


def softened(aims: NDArray[Any], margins: NDArray[Any], width: float) -> Floats:
    """The worst aim less the penalties, with corners rounded to `width` so that what is nearly the worst counts too."""
    merits = aims.min(axis=0)
    if width and len(aims) > 1:
        merits = merits - width * np.log(np.exp(np.maximum((merits - aims) / width, -_FAR)).sum(axis=0))
    if width and len(margins):
        return np.asarray(merits - (np.sqrt(margins * margins + width * width) - margins).sum(axis=0) / 2)
    return np.asarray(merits + np.minimum(margins, 0).sum(axis=0))


class Margins(NamedTuple):
    lines: Floats
    """For each condition, under a plan and then under each flip. None should be negative."""
    levels: list[float | None]
    """Where a line is the logarithm of some odds less a level, that level."""


class _Lone(NamedTuple):
    """A line with one count, which stands by its odds."""

    place: int
    column: int
    sign: int
    level: Fraction | None
    """None for the aim."""


class Merit:
    """Turns the blocks' gains into a `View` of a plan, with penalties for the conditions that it fails.

    Where the objective is a price, or there is none, the aim is the worst margin, and `Slacks` caps the price. Only
    where guards earn some of that price is it the aim itself.
    """

    def __init__(self, search: Search) -> None:
        self._search, goal = search, search.goal
        self.fineness, self._caution, self._penalty = 0, parameters.FIRST_CAUTION, parameters.LEAST_PENALTY
        stated = (k for k in search.conditions() if k.fixed and not search.is_sum(k))
        self._conditions = [_line(k.terms, -k.level, k.guard, k.side) for k in stated]
        self._aims = [
            _line(terms, Fraction(0), guard, goal.side) for terms, _, guard in goal.alternatives if goal.optimising
        ]
        self.bonuses: Bonuses | None = None
        if self._aims and len(goal.objective) == 1 and search.blocks[goal.objective[0].block].is_prices:
            bonuses, self._aims = Bonuses(search, [guard for _, _, guard in self._conditions]), []
            self.bonuses = bonuses if bonuses.places else None
        lines = [*self._conditions, *self._aims]
        blocks = sorted({block for terms, _, _ in lines for _, block in terms})
        self._evaluators = [search.blocks[block] for block in blocks]
        self._relevant = [np.array(evaluator.relevant, int) - 1 for evaluator in self._evaluators]
        self._latest: dict[int, tuple[tuple[bytes, int], Gains]] = {}
        self._switches = [abs(guard) - 1 for _, _, guard in lines if guard]
        self._sides = [_Sums(lines, blocks, sign) for sign in (1, -1)]
        self._lone = [
            _Lone(place, blocks.index(block), 1 if multiple > 0 else -1, None if is_aim else -constant / multiple)
            for place, (terms, constant, _) in enumerate(lines)
            if len(terms) == 1 and not ((is_aim := place >= len(self._conditions)) and len(self._aims) > 1)
            for multiple, block in terms
        ]
        self._level_odds: dict[int, float | None] = {}
        self._is_rising = all(multiple > 0 for terms, _, _ in self._aims for multiple, _ in terms)
        self._rng, self._widest = search.rng, None
        if any(len(terms) != 1 for terms, _, _ in self._aims):
            sizes = (
                sum((abs(k) * search.known(block).upper for k, block in terms), Fraction(0))
                for terms, _, _ in self._aims
            )
            self._widest = _log(max(sizes) or Fraction(1))

    def view(self, row: Rows) -> View:
        gains = [self._gains(place, row) for place in range(len(self._evaluators))]
        split, (lines, safety) = len(self._conditions), self._lines(gains, len(row))
        margins = lines[:split] - safety[:, None]
        if bonuses := self.bonuses:
            own = margins[bonuses.places]
            aims, row = bonuses.aim(row, own)[None], bonuses.claimed(row, own)
            margins = self._penalty * np.delete(_guarded(margins, self._conditions, row), bonuses.places, axis=0)
        elif self._aims:
            margins = _guarded(margins, self._conditions, row)
            aims, margins = _guarded(lines[split:], self._aims, row), self._penalty * margins
        else:
            aims = _guarded(margins, self._conditions, row) if split else np.zeros((1, len(row) + 1))
            margins = margins[:0]
        return View(
            row, aims, margins, max(safety.tolist(), default=0), any(own.noise for own in gains), self._switches
        )

    def of_plans(self, rows: Rows) -> Floats | None:
        """The value of each plan, where there are no guards. None if some evaluator cannot say."""
        gains = [own for place in range(len(self._evaluators)) if (own := self._of_plans(place, rows))]
        if not gains or len(gains) < len(self._evaluators):
            return None
        split, (lines, safety) = len(self._conditions), self._lines(gains, len(rows) - 1)
        margins = lines[:split] - safety[:, None]
        if self._aims:
            return softened(lines[split:], parameters.FIXED_PENALTY * margins, 0)
        shortfalls = -np.log1p(np.maximum(-margins, 0)).sum(axis=0)  # no one condition may drown the others
        return np.asarray(np.where(shortfalls < 0, shortfalls, margins.min(axis=0)))

    def _of_plans(self, place: int, rows: Rows) -> Gains | None:
        """Ask one block about the plans that differ for it, as a move changes few of many blocks."""
        if len(self._evaluators) == 1:
            return self._evaluators[place].of_plans(rows, self.fineness)
        own = rows[:, self._relevant[place]]
        is_asked = np.append(True, (own[1:] != own[0]).any(axis=1))
        meter.charge(calls=12, words=own.size)
        if (found := self._evaluators[place].of_plans(rows[is_asked], self.fineness)) is None:
            return None
        places = (np.cumsum(is_asked) - 1) * is_asked
        flipped = np.append(found.value, found.flipped)[places[1:]]
        return found._replace(flipped=flipped, odds=None if found.odds is None else found.odds[places])

    @property
    def guards(self) -> list[int]:
        """Each condition's guard, or 0."""
        return [guard for _, _, guard in self._conditions]

    def margins(self, row: Rows) -> Margins:
        """Estimate by how much the plan and its flips meet each condition, whether or not its guard is true."""
        gains = [self._gains(place, row) for place in range(len(self._evaluators))]
        (lines, safety), signs = self._lines(gains, len(row)), {lone.place: lone.sign for lone in self._lone}
        levels = (self._level_odds.get(place) for place in range(len(safety)))
        signed = [None if level is None else signs[place] * level for place, level in enumerate(levels)]
        return Margins(lines[: len(safety)] - safety[:, None], signed)

    def unmet(self, row: Rows, margins: Margins) -> list[int]:
        """The places of the conditions that the plan must meet, and seems not to."""
        short = np.flatnonzero(margins.lines[:, 0] < 0).tolist()
        return [k for k in short if not (guard := self._conditions[k][2]) or row[abs(guard) - 1] == (guard > 0)]

    def offer(self, row: Rows) -> None:
        """Offer a plan, which must satisfy φ."""
        failed = self._search.offer(plan_of_row(row))
        self.learn(failed is not None and failed.fixed)

    @property
    def is_priced(self) -> bool:
        """Whether a plan's value is only how well it meets the conditions."""
        return not self._aims

    def _lines(self, gains: Sequence[Gains], others: int) -> tuple[Floats, Floats]:
        """The margins and then the aims, for a plan and so many others. And what each margin gives up for noise."""
        split, size = len(self._conditions), len(self._conditions) + len(self._aims)
        by_odds = {lone.place: found for lone in self._lone if (found := self._by_odds(lone, gains[lone.column]))}
        if len(by_odds) < size:
            lines, errors = self._by_logarithms(gains, others)
        else:
            lines, errors = np.empty((size, others + 1)), np.empty(size)
        for place, (line, error) in by_odds.items():
            lines[place], errors[place] = line, error
        meter.charge(calls=20 + 10 * size, entries=2 * lines.size)
        return lines, self._caution * errors[:split]

    def _gains(self, place: int, row: Rows) -> Gains:
        """Give one block's gains. They are kept, as a step changes few of many blocks."""
        key = row[self._relevant[place]].tobytes(), self.fineness
        if (known := self._latest.get(place)) is None or known[0] != key:
            known = self._latest[place] = key, gains_of(self._evaluators[place], row, self.fineness, self._rng)
        return known[1]

    def _by_odds(self, lone: _Lone, gains: Gains) -> tuple[Floats, float] | None:
        """Give a line with one count as the logarithm of its odds, and its standard error."""
        if gains.odds is None:
            return None
        if lone.place not in self._level_odds:
            level, unit = lone.level, gains.unit
            self._level_odds[lone.place] = (
                0 if level is None else _log(level / (unit - level)) if 0 < level < unit else None
            )
        if (offset := self._level_odds[lone.place]) is None:
            return None
        return lone.sign * (gains.odds - offset), gains.noise / max(
            gains.value * (1 - gains.value), gains.noise, math.ulp(0)
        )

    def _by_logarithms(self, gains: Sequence[Gains], decisions: int) -> tuple[Floats, Floats]:
        """Give all lines as logarithms of ratios, first the margins and then the aims, and their standard errors."""
        values = np.ones((len(gains) + 1, decisions + 1))
        for line, own in zip(values, gains, strict=False):
            line[0], line[1:] = own.value, own.flipped
        units, noises = np.array([*(_log(own.unit) for own in gains), 0]), np.array([*(k.noise for k in gains), 0])
        gained, lost = (side.at(values, units, noises) for side in self._sides)
        split, more, less = len(self._conditions), gained.logs(), lost.logs()
        if self._widest is not None:
            aims = gained.shares(self._widest) - lost.shares(self._widest)
        else:
            aims = more if self._is_rising else -less
        lines = np.vstack([(more[:split] - less[:split]) * values[-1], aims[split:] * values[-1]])
        meter.charge(calls=60)
        return lines, np.hypot(gained.errors, lost.errors)

    def is_enough(self, view: View) -> bool:
        """Whether there is nothing more to gain but a lower price."""
        return not (self._aims or self.bonuses) and bool(view.aims[:, 0].min() >= 0)

    def stays_enough(self, view: View) -> Rows:
        return np.asarray(view.aims[:, 1:].min(axis=0) >= 0)

    def is_hopeful(self, view: View) -> bool:
        """Whether the plan may meet the conditions, if the sample has been unkind to it."""
        if self._aims or self.bonuses:
            return bool(view.margins[:, 0].min(initial=0) >= -2 * self._penalty * view.safety - _ROUNDING)
        return bool(view.aims[:, 0].min() >= -2 * view.safety - _ROUNDING)

    def reweigh(self, view: View) -> bool:
        """Steer a walk that has come to this plan along the edge of the conditions. Say whether there are any."""
        if view.is_safe:
            self._penalty = max(parameters.LEAST_PENALTY, self._penalty / parameters.PENALTY_EASE)
        else:
            self._penalty = min(self._penalty * parameters.PENALTY_RAISE, parameters.MOST_PENALTY)
        return bool(len(view.margins))

    def learn(self, failed: bool) -> None:
        self._caution = min(
            max(
                self._caution * (parameters.PENALTY_RAISE if failed else parameters.CAUTION_KEPT),
                parameters.LEAST_CAUTION,
            ),
            parameters.MOST_CAUTION,
        )


@dataclass(frozen=True)
class _Values:
    """One side of each line. Its value is `sums` times e to the power of its scale."""

    sums: Floats
    scales: Floats
    errors: Floats
    """Relative to the plan's own sum."""

    def logs(self) -> Floats:
        """At a count of 0, the flips that leave it are still told apart."""
        sums, own = self.sums, self.sums[:, :1]
        least = np.maximum(parameters.LEAST_FLIP_RATIO * own, math.ulp(0))
        if own.all():
            return np.asarray(np.log(np.maximum(sums, least)) + self.scales[:, None])
        lifts = np.where(own > 0, 0, np.maximum(sums.max(axis=1, keepdims=True), math.ulp(0)))
        logs = np.log(np.maximum(sums + lifts, least)) + self.scales[:, None]
        return np.asarray(np.where(own > 0, logs, logs - logs[:, :1] + _ZERO))

    def shares(self, log_of_whole: float) -> Floats:
        return np.asarray(self.sums * np.exp(np.minimum(self.scales - log_of_whole, _FAR))[:, None])


class _Sums:
    """The terms of each line that have one sign. The last column is for the constant."""

    def __init__(self, lines: Sequence[Line], blocks: Sequence[int], sign: int) -> None:
        self._logs = np.full((len(lines), len(blocks) + 1), -np.inf)
        columns = {block: column for column, block in enumerate(blocks)}
        for logs, (terms, constant, _) in zip(self._logs, lines, strict=True):
            for multiple, column in (*((k, columns[block]) for k, block in terms), (constant, -1)):
                if sign * multiple > 0:
                    logs[column] = _log(abs(multiple))
            if logs.max() == -np.inf:
                logs[-1] = _ZERO / 2
        self._is_constant = bool(np.isinf(self._logs[:, :-1]).all())

    def at(self, values: Floats, units: Floats, noises: Floats) -> _Values:
        logs = self._logs + units
        scales = logs.max(axis=1)
        weights = np.exp(logs - scales[:, None])
        sums = np.maximum(weights @ (values[:, :1] if self._is_constant else values), 0)
        spreads = np.sqrt(weights**2 @ noises**2)
        return _Values(sums, scales, spreads / np.maximum(sums[:, 0], spreads + math.ulp(0)) * (sums[:, 0] > 0))


def _log(number: Fraction) -> float:
    return math.log(2) * log2(number) if number else _ZERO


def _line(terms: Terms, constant: Fraction, guard: int, side: int) -> Line:
    return tuple((side * multiple, block) for multiple, block in terms), side * constant, guard


def _guarded(sums: Floats, lines: Sequence[Line], row: Rows) -> Floats:
    for place, (_, _, guard) in enumerate(lines):
        if guard:
            active = np.full(sums.shape[1], row[abs(guard) - 1] == (guard > 0))
            active[abs(guard)] ^= True
            sums[place, ~active] = _OFF
    return sums
