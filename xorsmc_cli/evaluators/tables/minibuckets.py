"""Bounds at any width, by weighted mini-buckets (Dechter and Rish, 2003; Liu and Ihler, 2011).

A bucket that would be too large is split, and each part is eliminated by itself. For a maximum or a
minimum, that lets the parts disagree, which moves the result outwards. For a sum, Hölder's inequality
bounds it from above by power sums, and taking the least in all parts but one bounds it from below.
First the parts are shifted to agree on their variable, which leaves their product as it was.

Tables hold base-2 logarithms. `margin` bounds the rounding in any sum of one entry from each bucket.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.conditions import Side
from ...runtime import meter
from .buckets import Places, aligned, placed, places_of
from .elimination import Operations
from .network import Array, Factor, row_at
from .ordering import BUCKET_CALLS

Item = tuple[Places, Array]

_EPSILON = 2.0**-52
_SUM_ROUNDINGS = 8
"""A power sum rounds this many times, beside once for each value."""


@dataclass(frozen=True)
class Bucket:
    tables: list[Item]
    messages: list[Item]
    """What it passed on, with the constants that were taken out of them put back by `offset`."""
    offset: float
    exact: bool
    """Whether neither it nor any bucket that feeds it was split."""


class MiniBuckets:
    def __init__(
        self,
        factors: Sequence[Factor],
        order: Sequence[int],
        operations: Operations,
        side: Side,
        limit: float,
        kept: Container[int] = (),
    ) -> None:
        """No table grows past `limit` entries. Every variable of the factors must be in the order."""
        self.order, self._operations, self._side, self._limit = order, operations, side, limit
        self.buckets: dict[int, Bucket] = {}
        """Those of the `kept` variables, by their places."""
        self.margin = 0.0
        self._waiting: dict[int, list[Item]] = defaultdict(list)
        self._offsets: list[float] = []
        self._inexact: set[int] = set()
        self._magnitudes: dict[int, float] = defaultdict(float)
        place = places_of(order, factors)
        with np.errstate(all="ignore"):
            for factor in factors:
                scope, table = placed(factor, place)
                self._file(scope, table, *_extent(table))
            for index, variable in enumerate(order):
                if tables := self._waiting.pop(index, None):
                    bucket = self._eliminate(index, tables, operations.get(variable))
                    if variable in kept:
                        self.buckets[index] = bucket
        self.value = sum(self._offsets) if not all(map(math.isfinite, self._offsets)) else math.fsum(self._offsets)
        """The logarithm of the bound."""

    def best(self) -> dict[int, int]:
        """Values for all variables, each the best for its bucket given those after it. All must be kept."""
        chosen: dict[int, int] = {}
        for index, bucket in reversed(self.buckets.items()):
            row = np.sum([row_at(table, scope, chosen) for scope, table in bucket.tables], axis=0)
            chosen[index] = int(np.argmax(row))
        return {self.order[index]: value for index, value in chosen.items()}

    def _file(self, scope: Places, table: Array, offset: float, magnitude: float) -> None:
        if scope:
            self._waiting[scope[0]].append((scope, table))
            self._magnitudes[scope[0]] += magnitude + abs(offset)
        else:
            self._offsets.append(float(table))

    def _eliminate(self, index: int, tables: list[Item], operation: np.ufunc | None) -> Bucket:
        scopes, joints = zip(*map(_summed, self._split(tables)), strict=True)
        if len(joints) > 1 and (operation is not None or self._side is Side.HIGH):
            joints = _matched(joints, operation or np.fmax)
        exact = len(joints) == 1 and index not in self._inexact
        messages, total = [], 0.0
        for part, (scope, joint) in enumerate(zip(scopes, joints, strict=True)):
            message = np.asarray(self._reduced(joint, operation, part, len(joints)))
            offset, magnitude = _extent(message)
            messages.append((scope[1:], message - offset))
            self._offsets.append(offset)
            self._file(*messages[-1], 0.0, magnitude)
            self._inexact.update(() if exact else scope[1:2])
            total += offset
            meter.charge(calls=BUCKET_CALLS, entries=joint.size * (2 if operation else 4))
        roundings = len(tables) + 2 * len(joints) + (0 if operation else _SUM_ROUNDINGS + len(joints[0]))
        self.margin += _EPSILON * roundings * (1 + self._magnitudes.pop(index))
        return Bucket(tables, messages, total, exact)

    def _split(self, tables: list[Item]) -> list[list[Item]]:
        """Largest first, each table joins the part that it makes grow least, if there is room."""
        parts: list[tuple[dict[int, int], list[Item]]] = []
        for scope, table in sorted(tables, key=lambda item: -item[1].size):
            own = dict(zip(scope, table.shape, strict=True))
            growths = [math.prod([size for place, size in own.items() if place not in held]) for held, _ in parts]
            fitting = [
                k
                for k, growth in enumerate(growths)
                if growth == 1 or growth * math.prod(parts[k][0].values()) <= self._limit
            ]
            if fitting:
                held, members = parts[min(fitting, key=growths.__getitem__)]
                held.update(own)
                members.append((scope, table))
            else:
                parts.append((own, [(scope, table)]))
        meter.charge(calls=len(tables) * (5 + len(parts)))
        return [members for _, members in parts]

    def _reduced(self, joint: Array, operation: np.ufunc | None, part: int, parts: int) -> Array:
        if operation is not None:
            return np.asarray(operation.reduce(joint, axis=0))
        if self._side is Side.LOW:
            return np.asarray(np.minimum.reduce(joint, axis=0)) if part else _power_sum(joint, 1)
        return _power_sum(joint, parts)


def _summed(tables: list[Item]) -> Item:
    scope, shaped = aligned(tables)
    sums = [(table.size, place, table) for place, table in enumerate(shaped)]
    heapq.heapify(sums)
    while len(sums) > 1:  # the two smallest each time, so that few additions have the full size
        (_, place, first), (_, _, second) = heapq.heappop(sums), heapq.heappop(sums)
        total = first + second
        heapq.heappush(sums, (total.size, place, total))
    return scope, sums[0][2]


def _matched(joints: Sequence[Array], operation: np.ufunc) -> tuple[Array, ...]:
    """Shift each part by a function of the bucket's variable, so that their best entries agree. The shifts sum to 0."""
    peaks = np.array([operation.reduce(joint.reshape(len(joint), -1), axis=1) for joint in joints])
    possible = np.isfinite(peaks).all(axis=0)
    shifts = np.where(possible, peaks.mean(axis=0) - peaks, 0)
    if operation is np.fmax:  # a value that one part rules out is ruled out for all
        shifts[:, np.isneginf(peaks).any(axis=0)] = -np.inf
    return tuple(
        joint + shift.reshape(-1, *[1] * (joint.ndim - 1)) for joint, shift in zip(joints, shifts, strict=True)
    )


def _power_sum(joint: Array, power: int) -> Array:
    """The logarithm of the `power`-norm along the first axis."""
    peak = joint.max(axis=0)
    peak = np.where(np.isneginf(peak), 0, peak)
    scaled = joint - peak
    scaled *= power
    return np.asarray(peak + np.log2(np.exp2(scaled, out=scaled).sum(axis=0)) / power)


def _extent(table: Array) -> tuple[float, float]:
    """The largest finite entry, and how far below it the least one lies."""
    most, least = float(table.max()), float(table.min())
    if not math.isfinite(most - least):
        finite = table[np.isfinite(table)]
        most, least = (float(finite.max()), float(finite.min())) if finite.size else (0.0, 0.0)
    return most, most - least


def logarithms(factors: Sequence[Factor]) -> list[Factor]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return [(scope, np.asarray(np.log2(table), np.float64)) for scope, table in factors]
