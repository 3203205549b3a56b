"""Counting a graph with few coins by running it on every scenario.

A partial plan runs in three-valued logic. A scenario that fails with the open decisions unknown fails in all
completions, and one that holds holds in all.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import parameters
from ..kernels import native
from ..model.conditions import Side
from ..model.result import Count
from ..presolve.graph import Graph
from ..runtime import meter
from ..sat.cnf import Cnf
from .arrays import Floats, Logs, Rows, Signs, logs_of, signs_of, signs_of_rows
from .base import Bound, Gains, Query
from .graph import UNDERFLOW_BITS, GraphEvaluator
from .tree import Tree, binary

_MOST_COINS, _LANE_COINS = 40, 9
"""The kernel's limit, and the coins whose scenarios it runs at once."""
_LANES = 2**_LANE_COINS


class Enumeration(GraphEvaluator):
    name = "enumeration"

    def suffices(self) -> bool:
        return not self.form.is_clausal and self._row_seconds < parameters.ENUMERATION_NODE_SECONDS

    def cost(self, query: Query) -> float:
        return self._row_seconds

    def value(self, query: Query) -> Count | None:
        if self._row_seconds > query.seconds:
            return None
        signs, graph = signs_of(query.plan, self.form.decisions), self._graph
        [share] = self.shares(signs, Side.HIGH)
        if missed := share > parameters.NEARLY_ALL and not self.is_unrounded:
            misses = native.Rewards(graph.program, -self.form.literals(graph), self.form.shares)
            [share] = native.Enumerator(graph.program, misses).shares(signs, True)
        return self.counted(share, missed=missed, precise=query.precise)

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        if self._row_seconds > seconds:
            return None
        [share] = self.shares(signs_of(partial, self.form.decisions), side)
        return self.bounded(self.beyond(share, side), partial, side)

    def gains(self, row: Rows, fineness: int) -> Gains | None:
        if self.seconds_for(len(row) + 1) > parameters.EXACT_GAINS_SECONDS * parameters.EFFORT_GROWTH**fineness:
            return None
        rows = row ^ np.eye(len(row) + 1, len(row), -1, bool)
        return self.as_gains(row, self.shares(signs_of_rows(rows), Side.HIGH))

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        if len(self.form.relevant) > parameters.ENUMERATION_TREE_DECISIONS or self._row_seconds > min(
            seconds, parameters.ENUMERATION_NODE_SECONDS
        ):
            return []
        return [self._trees[side]]

    def seconds_for(self, plans: int) -> float:
        """Estimate the work for so many plans. Without coins, the kernel runs many at once."""
        if self._row_seconds == math.inf or self._coins:
            return plans * self._row_seconds
        return float(1 + plans // _LANES) * self._row_seconds + meter.price(
            ticks=plans * (self.form.decisions + len(self.form.places))
        )

    def shares(self, signs: Signs, side: Side) -> Floats:
        return self._enumerator.shares(signs, side is Side.HIGH)

    @property
    def _graph(self) -> Graph:
        return self.form.structure.plain

    @cached_property
    def _coins(self) -> list[int]:
        coins: list[int] = np.flatnonzero(self._graph.is_coin).tolist()
        return coins

    @cached_property
    def _row_seconds(self) -> float:
        """What one plan takes. The plan settles some of the gates, and a coin bears on only some of the rest."""
        if self.form.structure.graph.is_coin.sum() > _MOST_COINS or len(self._coins) > _MOST_COINS:
            return math.inf
        if self.form.lightest_bits > UNDERFLOW_BITS:
            return math.inf
        steps, size = 2 ** max(0, len(self._coins) - _LANE_COINS), self._graph.size
        return meter.price(ticks=10 * size + steps * (size * (4 if self._graph.is_cyclic else 0.5) + 40))

    @cached_property
    def _enumerator(self) -> native.Enumerator:
        return native.Enumerator(self._graph.program, self.form.rewards(self._graph))

    @cached_property
    def _trees(self) -> dict[Side, Tree]:
        order = _order(self._graph, self.form.relevant)
        return {side: _ScenarioTree(self, side, order) for side in Side}


class _ScenarioTree(Tree):
    def __init__(self, enumeration: Enumeration, side: Side, order: Sequence[int]) -> None:
        super().__init__(enumeration.form.decisions, binary(order), enumeration.seconds_for(_LANES) / _LANES)
        self._enumeration, self._side = enumeration, side
        self.margin = enumeration.margin

    def bounds(self, signs: Signs) -> Logs:
        return logs_of(self._enumeration.shares(signs, self._side), self._enumeration.form.unit)


def _order(graph: Graph, relevant: Sequence[int]) -> list[int]:
    """Order the decisions greedily: next is the one that does most to settle the gates with the fewest open ones."""
    beside = np.split(graph.decisions[np.abs(graph.operands)], graph.starts[1:])
    parts = Counter(frozenset(decisions.tolist()).intersection(relevant) for decisions in beside)
    order: list[int] = []
    while len(order) < len(relevant):
        score = dict.fromkeys((variable for variable in relevant if variable not in order), 0.0)
        for part, times in parts.items():
            left = part.difference(order)
            for variable in left:
                score[variable] += times * 4.0 ** -len(left) * 2.0 ** -len(part)
        order.append(max(score, key=score.__getitem__))
    return order
