"""Exact counting with Ganak, in a sandbox process, since it has no time limit of its own."""

import math
from collections.abc import Sequence
from fractions import Fraction

from .. import parameters
from ..model.conditions import Side
from ..model.numbers import ROUNDING
from ..model.result import Count
from ..presolve.clauses.block import CompiledBlock, Plan, Residual
from ..runtime import meter
from ..runtime.libraries import missing_solvers
from ..sat.cnf import Cnf
from ..sat.gates import Gates
from .base import BlockEvaluator, Bound, Cut, Query, Resources
from .reliance import Reliance

_START_SECONDS = 8e-3
_CLAUSE_SECONDS = 6e-5
"""What an easy count takes, most of it in Ganak's preprocessing."""


class Ganak(BlockEvaluator):
    name = "ganak"
    is_unpredictable = True
    attempts = 1

    def __init__(self, block: CompiledBlock, resources: Resources) -> None:
        super().__init__(block, resources)
        self._too_short = 0.0
        """A time in which the last plan could not be counted. Bounds and cuts are harder still."""
        self._missing = missing_solvers().get(self.name)
        if self._missing:
            resources.notes[self.name] = self._missing

    def cost(self, query: Query) -> float:
        if self._missing or (query.precise and self.block.weights):
            return math.inf
        return _START_SECONDS + _CLAUSE_SECONDS * len(self.block.clauses)

    def value(self, query: Query) -> Count | None:
        count = self._count(self.block.restrict(query.plan), query.seconds)
        self._too_short = 0.0 if count else query.seconds
        return count

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        if max(self.cost(Query(())), parameters.GANAK_LEAST_SECONDS) > seconds or seconds <= self._too_short:
            return None
        return self.bounded(self._outer(self.block.relaxed(partial, side), side, seconds), partial, side)

    def cut(self, anchor: Plan | None, side: Side, gates: Gates) -> Cut | None:
        """A cut takes one count for the anchor, and one for each decision."""
        block, seconds = self.block, Query(()).seconds
        reliance = Reliance.of(block, anchor, side)
        if reliance is None or self._too_short or self.cost(Query(())) * (len(reliance.clauses) or 1) > 4 * seconds:
            return None
        if (base := self._outer(block.restrict(reliance.anchor), side, seconds)) is None:
            return None
        weights = {}
        for literal in reliance.clauses:
            cnf = Cnf(block.top)
            cnf.add([reliance.signal(literal, cnf)])
            residual = block.restrict(reliance.widest, [*block.clauses, *cnf.clauses])
            if (weight := self._outer(residual, Side.HIGH, seconds)) is None:
                return None
            weights[literal] = weight
        return reliance.cut(base, weights)

    def _outer(self, residual: Residual, side: Side, seconds: float) -> Fraction | None:
        count = self._count(residual, seconds)
        return count.count * (1 + side * ROUNDING * count.rounded) if count else None

    def _count(self, residual: Residual, seconds: float) -> Count | None:
        """The count, with any decisions that are left as existential, or None if it did not end in time."""
        block = self.block
        if not residual.clauses:
            return Count.exactly(residual.scale, "propagation")
        weights = {k: block.weights[k] for v in residual.counted if v in block.weights for k in (v, -v)}
        question = residual.clauses, residual.counted, weights
        reply = self.resources.sandbox.call(
            f"{__package__}.ganak_calls:count", question, max(seconds, parameters.GANAK_LEAST_SECONDS)
        )
        if reply is None:
            return None
        meter.charge(seconds=_START_SECONDS + _CLAUSE_SECONDS * len(residual.clauses))
        value = residual.scale * reply
        return block.from_doubles(value, self.name) if weights else Count.exactly(value, self.name)
