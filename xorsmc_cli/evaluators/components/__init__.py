"""Exact counts of any clauses, by a search that caches components. The cache lives on from plan to plan.

Existential variables need no function: a SAT solver finds a model, and the search splits only on the coins that this
relies on. With open decisions as existential too, the same count is a bound from above.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ... import parameters
from ...model.conditions import Side
from ...model.numbers import ROUNDING
from ...model.result import Count
from ...presolve.clauses.block import CompiledBlock
from ...runtime import meter
from ...sat.cnf import Cnf
from ..base import BlockEvaluator, Bound, Query, Resources
from .search import TOO_DEEP, ComponentSearch

if TYPE_CHECKING:
    from ..tree import Tree


class Components(BlockEvaluator):
    """The evaluator. Nothing tells how hard a count will be, so it names a small cost and doubles that when it
    fails."""

    name = "components"
    is_unpredictable = True

    def __init__(self, block: CompiledBlock, resources: Resources) -> None:
        super().__init__(block, resources)
        self._least = self._expected = parameters.COMPONENT_FIRST_SECONDS + meter.price(
            ticks=parameters.COMPONENT_FIRST_TICKS * block.size
        )
        self._exact = (
            block.weighted
            and sum(own.denominator.bit_length() for own in block.chances) <= parameters.COMPONENT_EXACT_BITS
        )
        """Also set once doubles were too rough for a count, as they then mostly are for the next."""
        self._search: ComponentSearch | None = None
        self._asked: Sequence[int] | None = None
        """The literals that the search is under. Asked about those again, it goes on where it was."""
        self._trees: dict[Side, Tree] = {}

    def cost(self, query: Query) -> float:
        block = self.block
        may_have_gates = block.top >= block.counted.stop and (block.analysis_seconds or block.circuit)
        return self._expected * (parameters.COMPONENT_CIRCUIT_HANDICAP if may_have_gates else 1)

    def applies(self, query: Query) -> bool:
        """Each attempt is twice as long as the last, so together they would otherwise take twice the query's time."""
        return 2 * parameters.COMPONENT_PATIENCE * self._expected <= query.seconds

    def quick_value(self, query: Query) -> Count | None:
        while self._expected < min(parameters.COMPONENT_QUICK_SECONDS, query.seconds):
            if count := self.value(query):
                return count
        return None

    def value(self, query: Query) -> Count | None:
        block, before = self.block, meter.now()
        seconds = min(parameters.COMPONENT_PATIENCE * self._expected, query.seconds)
        if (found := self._count(query.plan, seconds)) is None:
            self._expected *= 2
            return None
        value, is_rough = found
        if is_rough and (query.precise or not block.weighted or value > parameters.NEARLY_ALL * block.total):
            self._exact, self._search = True, None
            return self.value(query)
        self._expected = max(self._least, (self._expected + meter.now() - before) / 2)
        return block.from_doubles(value, self.name) if is_rough else Count.exactly(value, self.name)

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        """A bound from below needs each open decision to have a value that never helps. It is seldom easier than a
        count."""
        block, given = self.block, set(map(abs, partial))
        unsure = [v for v in block.relevant if v not in given] if side is Side.LOW else []
        if self.cost(Query(())) > seconds or any(block.may_raise(v) and block.may_raise(-v) for v in unsure):
            return None
        if (found := self._count([*partial, *(-v if block.may_raise(v) else v for v in unsure)], seconds)) is None:
            return None
        value, is_rough = found
        return self.bounded(value * (1 + side * ROUNDING * is_rough), partial, side)

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        """It offers a tree only for a block with true existential variables, whose decisions each have a better value.

        The bounds are then counts of plans, so they take as long as those do.
        """
        block, each = self.block, parameters.EFFORT_GROWTH * seconds / (len(self.block.relevant) + 1)
        is_unate = not any(block.may_raise(v) and block.may_raise(-v) for v in block.relevant)
        is_due = side not in self._trees and is_unate and not block.analysis_seconds and not block.circuit
        if is_due and self.bound((), side, each):
            from .tree import CountingTree

            self._trees[side] = CountingTree(self, side, each)
        return [self._trees[side]] if side in self._trees else []

    def _count(self, literals: Sequence[int], seconds: float) -> tuple[Fraction, bool] | None:
        if not self.block.scale:
            return Fraction(0), False
        try:
            if self._search is None:
                self._search = ComponentSearch(self.block, self.block.clauses, maximises=False, exact=self._exact)
                self._asked = None
            if self._asked != tuple(literals):
                self._search.start(literals)
                self._asked = tuple(literals)
            return self._search.result() if self._search.advance(seconds) else None
        except MemoryError:
            self._search, self._expected = None, math.inf
            self.resources.notes[self.name] = TOO_DEEP
            return None
