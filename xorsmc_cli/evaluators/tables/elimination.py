"""Exact bucket elimination (Dechter, 1999).

Tables hold doubles, rescaled by powers of two as they go, so only the spread within one table is
bounded. An underflow never passes for a zero: the work is done again in wider floats. No entry is
negative, so nothing cancels, and a count without weights is exact below 2^53.
"""

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from ...model.numbers import ROUNDING, product
from ...runtime import meter
from .buckets import Places, aligned, placed, places_of
from .network import Array, Factor, row_at
from .ordering import BUCKET_CALLS

Operations = Mapping[int, np.ufunc]
"""How to eliminate each variable that is not summed."""

_DRIFT = 32
"""A table is rescaled once its largest entry is this many powers of two from 1."""
_SLICED = 2**12
"""A larger bucket is reduced one value at a time, so that its full table is never held."""
_MOST_ROUNDINGS = int(ROUNDING * 2**52)
"""Each product or sum on an entry's way adds at most 2^-53 to its relative error, and half of it is kept in hand."""
_SLOWDOWN = {"g": 4, "O": 40}
"""Of wide floats and of Python's numbers."""


def eliminate(
    factors: Sequence[Factor], order: Sequence[int], operations: Operations, kept: Container[int] = ()
) -> "Elimination":
    """Raises `FloatingPointError` where even wide floats underflow."""
    roundings = sum(2 + sum(table.shape) for _, table in factors)
    if not factors or factors[0][1].dtype == object:
        return Elimination(factors, order, operations, kept)
    try:
        if roundings <= _MOST_ROUNDINGS:
            return Elimination(factors, order, operations, kept)
    except FloatingPointError:
        pass
    if np.finfo(np.longdouble).eps >= np.finfo(np.float64).eps:
        raise FloatingPointError("this platform has no floats wider than doubles")
    return Elimination([(scope, table.astype(np.longdouble)) for scope, table in factors], order, operations, kept)


class Elimination:
    def __init__(
        self, factors: Sequence[Factor], order: Sequence[int], operations: Operations, kept: Container[int]
    ) -> None:
        """The buckets of the `kept` variables stay in memory, for `best` and `marginals`."""
        self._order, self._operations = order, operations
        place = places_of(order, factors)
        self._names = list(place)
        self._buckets: dict[int, dict[Places, Array]] = defaultdict(dict)
        self._constants: list[Any] = []
        self.exponent = 0
        meter.charge(calls=5 * len(factors))
        with np.errstate(under="raise", over="raise", invalid="ignore"):
            for factor in factors:
                self._file(*placed(factor, place))
            for index, variable in enumerate(order):
                bucket = self._buckets[index] if variable in kept else self._buckets.pop(index, None)
                if bucket:
                    self._eliminate(bucket, operations.get(variable, np.add))

    @property
    def constant(self) -> Fraction | None:
        """The product of all that has no variable left. None if it is NaN."""
        if any(number != number for number in self._constants):
            return None
        return product(map(_fraction, self._constants)) * Fraction(2) ** self.exponent

    def rest(self) -> list[Factor]:
        """The tables over the variables that were not eliminated. `constant` multiplies them."""
        buckets = (bucket for index, bucket in self._buckets.items() if index >= len(self._order))
        return [
            (tuple([self._names[k] for k in scope]), table) for bucket in buckets for scope, table in bucket.items()
        ]

    def best(self, variables: Container[int]) -> dict[int, int]:
        """Values of `variables` that attain the result. They must be kept, not summed, and last in the order."""
        chosen: dict[int, int] = {}
        for index, variable in reversed(list(enumerate(self._order))):
            if variable in variables and (bucket := self._buckets.get(index)):
                rows = (row_at(table, scope, chosen) for scope, table in bucket.items())
                row = reduce(np.multiply, (row if row.dtype == object else row.astype(np.longdouble) for row in rows))
                chosen[index] = int(np.argmax(row == self._operations[variable].reduce(row)))
        return {self._order[index]: value for index, value in chosen.items()}

    def marginals(self) -> dict[int, Array]:
        """The chances of each variable's values. All variables must be summed and kept."""
        joints = {index: aligned(bucket.items()) for index, bucket in sorted(self._buckets.items()) if bucket}
        children = defaultdict(list)
        for index, (scope, _) in joints.items():
            children[scope[1] if len(scope) > 1 else None].append(index)
        found: dict[int, Array] = {}
        above: dict[int, Array] = {}
        with np.errstate(under="raise", over="raise"):
            for index, (scope, tables) in reversed(joints.items()):
                joint = reduce(np.multiply, tables)
                message = joint.sum(axis=0)
                belief = joint / np.where(message > 0, message, 1) * above.pop(index, 1)
                for child in children[index]:
                    above[child] = _summed(belief, scope, joints[child][0][1:])
                found[self._order[index]] = _summed(belief, scope, [index])
        return found

    def _file(self, scope: Places, table: Array) -> None:
        if not scope:
            self._constants.append(np.asarray(table)[()])
            return
        bucket = self._buckets[scope[0]]
        bucket[scope] = self._rescaled(bucket[scope] * table) if scope in bucket else table

    def _rescaled(self, table: Array) -> Array:
        if table.dtype == object:
            return table
        shift = int(np.frexp(np.fmax.reduce(table, axis=None))[1])
        if abs(shift) <= _DRIFT:
            return table
        self.exponent += shift
        return np.asarray(np.ldexp(table, -shift))

    def _eliminate(self, bucket: dict[Places, Array], operation: np.ufunc) -> None:
        scope, tables = aligned(bucket.items())
        shape = np.broadcast_shapes(*(table.shape for table in tables))
        size, dtype = math.prod(shape), tables[-1].dtype
        if size <= _SLICED:
            message = operation.reduce(reduce(np.multiply, tables), axis=0)
        else:
            slices = (reduce(np.multiply, [table[value, ...] for table in tables]) for value in range(shape[0]))
            message = reduce(operation, slices)
        meter.charge(calls=BUCKET_CALLS, entries=size * _SLOWDOWN.get(dtype.char, 1))
        self._file(scope[1:], self._rescaled(np.asarray(message, dtype)))


def _fraction(number: Any) -> Fraction:
    return Fraction(*number.as_integer_ratio())


def _summed(table: Array, scope: Sequence[int], kept: Sequence[int]) -> Array:
    return np.asarray(table.sum(axis=tuple(axis for axis, place in enumerate(scope) if place not in kept)))
