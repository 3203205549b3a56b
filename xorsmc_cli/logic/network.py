"""Clauses and weights as a network of tables, and bucket elimination on it (Dechter, 1999).

Tables hold doubles, rescaled by powers of two as they go, so only the spread within one table is
bounded. An underflow raises `FloatingPointError` rather than pass for a zero. All entries are
positive or zero, so nothing cancels, and a count without weights is exact below 2^53.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.numbers import product
from ..model.problem import Clause
from ..runtime import meter

Table = NDArray[Any]
Factor = tuple[Clause, Table]
"""Variables, and a table with one axis of length 2 for each."""

_SMALLEST = Fraction(1, 10**150)


class Network:
    """The product of `factors`, times `scale`."""

    def __init__(
        self,
        clauses: Iterable[Clause],
        counted: Iterable[int],
        weights: Mapping[int, Fraction],
        hidden: Iterable[int],
        top: int,
        *,
        integers: bool = False,
    ) -> None:
        """`hidden` variables are existential and not defined by the others. New ones are numbered above `top`.

        With `integers`, for a count without weights, tables hold Python's unbounded integers.
        """
        self.hidden, self.top = set(hidden), top
        self.factors: list[Factor] = []
        self.links: dict[int, tuple[int, int]] = {}
        """The new variables, each with the two that define it."""
        self._dtype = object if integers else np.float64
        clauses, counted = list(clauses), list(counted)
        uses = Counter(map(abs, itertools.chain.from_iterable(clauses)))
        sums = {v: weights[v] + weights[-v] for v in counted if v in weights}
        self.scale = product(sums.values())
        coins = {variable for variable in sums if uses[variable] == 1}
        groups: dict[Clause, list[tuple[Clause, float]]] = defaultdict(list)
        for clause in clauses:
            entry = 0.0
            # A weighted variable that only this clause has is summed out at once: it saves the clause or not.
            if coins and self.hidden.isdisjoint(map(abs, clause)):
                coin = next((literal for literal in clause if abs(literal) in coins), 0)
                if coin:
                    entry = _double(weights[coin] / sums.pop(abs(coin)))
                    clause = tuple([literal for literal in clause if literal != coin])
            clause = tuple(sorted(clause, key=abs))
            groups[tuple(map(abs, clause))].append((clause, entry))
        crowded = sum(len(scope) for scope in groups if len(scope) > 7) > 3 * len(uses)  # chains would not be narrower
        for scope, members in groups.items():
            if len(scope) <= 7 or 1 << len(scope) <= 256 * len(members) or (crowded and len(scope) <= 14):
                self._add(members)
            else:
                for clause, entry in members:
                    self._add_chain(clause, entry)
        for variable, total in sums.items():
            pair = [_double(weights[-variable] / total), _double(weights[variable] / total)]
            self.factors.append(((variable,), np.array(pair)))
        meter.charge(6e-6 * len(clauses) + 6e-6 * len(weights))

    @property
    def scopes(self) -> list[Clause]:
        return [scope for scope, _ in self.factors]

    @property
    def variables(self) -> list[int]:
        return sorted(set(itertools.chain.from_iterable(self.scopes)))

    def _add(self, members: Sequence[tuple[Clause, float]]) -> None:
        """One table for clauses over the same variables, each with its entry where it is false."""
        scope = tuple(map(abs, members[0][0]))
        table = np.ones((2,) * len(scope), self._dtype)
        with np.errstate(under="raise"):
            for clause, entry in members:
                table[tuple([int(literal < 0) for literal in clause])] *= entry or 0
        self.factors.append((scope, table))
        meter.charge(5e-6 + 2e-9 * table.size)

    def _add_chain(self, clause: Clause, entry: float) -> None:
        """A long clause as a chain of small tables. Each link says whether a literal so far is true."""
        link, *rest = clause
        for literal in rest[:-1]:
            self.top += 1
            table = np.zeros((2, 2, 2), self._dtype)
            for a, b in itertools.product((0, 1), repeat=2):
                table[a, b, int(a == (link > 0) or b == (literal > 0))] = 1
            self.factors.append(((abs(link), abs(literal), self.top), table))
            self.links[self.top] = abs(link), abs(literal)
            if abs(link) in self.hidden or abs(literal) in self.hidden:
                self.hidden.add(self.top)
            link = self.top
            meter.charge(6e-6)
        self._add([((link, rest[-1]), entry)])


def _double(value: Fraction) -> float:
    if value < _SMALLEST:
        raise FloatingPointError("a weight too small for a table of doubles")
    return float(value)


def condition(factors: Iterable[Factor], literals: Iterable[int]) -> list[Factor]:
    """The factors with some variables fixed."""
    value = {abs(literal): int(literal > 0) for literal in literals}
    return [
        (
            tuple([v for v in scope if v not in value]),
            table[(*[value.get(v, slice(None)) for v in scope], ...)],
        )
        if not value.keys().isdisjoint(scope)
        else (scope, table)
        for scope, table in factors
    ]


@dataclass
class _Bucket:
    """Factors whose variables are given as places in the order, ascending, so that its own comes first."""

    factors: dict[Clause, Table] = field(default_factory=dict)
    scope: Clause = ()

    def aligned(self) -> list[Table]:
        """The tables, smallest first, shaped to broadcast over the bucket's scope."""
        return [
            table.reshape([2 if place in scope else 1 for place in self.scope])
            for scope, table in sorted(self.factors.items(), key=lambda factor: len(factor[0]))
        ]


class Elimination:
    """Eliminates variables in `order`: those in `maximised` by maximum, the others by sum."""

    def __init__(
        self,
        factors: Sequence[Factor],
        order: Sequence[int],
        maximised: set[int],
        kept: set[int] | None = None,
    ) -> None:
        """The buckets of the `kept` variables stay in memory, for `best` and `marginals`."""
        self._order = order
        self._place = {variable: place for place, variable in enumerate(order)}
        self._buckets = [_Bucket() for _ in order]
        self._constants: list[Fraction] = []
        self._exponent = 0
        meter.charge(5e-6 * len(factors))
        with np.errstate(under="raise", over="raise"):
            for scope, table in factors:
                places = [self._place[variable] for variable in scope]
                axes = sorted(range(len(places)), key=places.__getitem__)
                self._file(tuple(sorted(places)), table.transpose(axes))
            for variable, bucket in zip(order, self._buckets, strict=True):
                self._eliminate(bucket, variable in maximised)
                if kept is None or variable not in kept:
                    bucket.factors.clear()
        self.value = product(self._constants) * Fraction(2) ** self._exponent

    def best(self, variables: set[int]) -> dict[int, bool]:
        """A maximising assignment of `variables`, which must be maximised, kept, and last in the order."""
        chosen: dict[int, int] = {}
        for place in reversed(range(len(self._order))):
            if self._order[place] in variables:
                factors = self._buckets[place].factors.items()
                false, true = (
                    product(Fraction(table.item(value, *[chosen[k] for k in scope[1:]])) for scope, table in factors)
                    for value in (0, 1)
                )
                chosen[place] = int(true > false)
        return {self._order[place]: bool(value) for place, value in chosen.items()}

    def marginals(self) -> dict[int, Table]:
        """Each variable's chances of being false and true. All variables must be summed and kept."""
        children: dict[int, list[int]] = defaultdict(list)
        for place, bucket in enumerate(self._buckets):
            if len(bucket.scope) > 1:
                children[bucket.scope[1]].append(place)
        found: dict[int, Table] = {}
        above: dict[int, Table] = {}
        with np.errstate(under="raise", over="raise"):
            for place, bucket in reversed(list(enumerate(self._buckets))):
                joint = _product(bucket.aligned())
                message = joint.sum(axis=0)
                belief = joint / np.where(message > 0, message, 1) * above.pop(place, 1)
                for child in children[place]:
                    above[child] = _summed(belief, bucket.scope, self._buckets[child].scope[1:])
                found[self._order[place]] = _summed(belief, bucket.scope, [place])
                meter.charge(5e-5 + 3e-8 * belief.size)
        return found

    def _file(self, scope: Clause, table: Table) -> None:
        if not scope:
            self._constants.append(Fraction(np.asarray(table).item()))
            return
        filed = self._buckets[scope[0]].factors
        filed[scope] = self._rescaled(filed[scope] * table) if scope in filed else table

    def _rescaled(self, table: Table) -> Table:
        if table.dtype == object or abs(shift := math.frexp(table.max())[1]) <= 8:
            return table
        self._exponent += shift
        return np.asarray(np.ldexp(table, -shift))

    def _eliminate(self, bucket: _Bucket, maximise: bool) -> None:
        if not bucket.factors:
            return
        bucket.scope = tuple(sorted(set(itertools.chain.from_iterable(bucket.factors))))
        tables = bucket.aligned()
        false, true = (_product([table[value, ...] for table in tables]) for value in (0, 1))
        result = np.asarray(np.maximum(false, true) if maximise else false + true, tables[0].dtype)
        meter.charge(2e-5 + result.size * (1.5e-7 if result.dtype == object else 1.2e-8))
        self._file(bucket.scope[1:], self._rescaled(result))


def _product(tables: Sequence[Table]) -> Table:
    result = tables[0]
    for table in tables[1:]:
        result = np.asarray(result * table, table.dtype)
    return result


def _summed(table: Table, scope: Sequence[int], kept: Sequence[int]) -> Table:
    return np.asarray(table.sum(axis=tuple(axis for axis, place in enumerate(scope) if place not in kept)))
