"""Which nodes of a batch may still hold a wanted plan, by the formula and by the conditions that trees can bound."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from ... import parameters
from ...evaluators.arrays import Floats, Ints, Logs, Rows, Signs
from ...evaluators.base import Bound, Evaluator
from ...evaluators.tree import Tree
from ...model.conditions import TESTS, Condition, Demand, Side
from ...model.numbers import EXACT_DOUBLES, log2
from ...runtime import meter
from ...search.claims import Search

_LOGARITHMS, _BITS = 2.0**-40, 1000
"""The first covers the rounding of the logarithms of numbers with so many bits, and more in proportion beyond."""

Outer = Mapping[tuple[int, Side], Logs]
"""For some blocks and sides, the logarithms of bounds on the count in each node."""


class Pruner:
    def __init__(
        self, search: Search, demand: Demand, evaluator: Evaluator, tree: Tree, lent: Mapping[Demand, Tree]
    ) -> None:
        self._search, self._demand, self._tree, self._lent = search, demand, tree, lent
        self._exactly = functools.partial(
            evaluator.bound, side=demand.side, seconds=parameters.STEP_SECONDS + 8 * tree.node_seconds
        )
        self.margin = tree.margin + _rounding(search.known(demand.block).upper)
        self._clauses = _clauses_by_depth(search, tree)
        self._refresh()

    def checks(self, depth: int | None) -> list["_Sum"]:
        """The constraints to propagate after so many of the tree's choices, or with None after any decisions."""
        clauses = [k for own in self._clauses.values() for k in own] if depth is None else self._clauses[depth]
        return [*self._sums, *clauses[: parameters.PROPAGATED_CONSTRAINTS]]

    def others(self) -> dict[Demand, Tree]:
        """The trees of other demands that are cheap enough to ask."""
        affordable = parameters.LENT_TREE_COST * self._tree.node_seconds + meter.price(calls=1)
        return {d: tree for d, tree in self._lent.items() if d != self._demand and tree.node_seconds <= affordable}

    def inequalities(self) -> list[tuple[Ints, Floats, float]]:
        """The linear constraints, as columns whose true decisions must weigh at least so much."""
        return [own.inequality for own in self._sums]

    def propagate(self, signs: Signs, depth: int | None) -> Rows:
        """Which partial plans can meet the `checks`. What those imply is written into them."""
        alive = np.ones(len(signs), bool)
        for check in self.checks(depth):
            alive &= check.propagate(signs)
        return alive

    def wanted(self, logs: Logs) -> Rows:
        """Which of these bounds on our own demand leave room for a wanted plan."""
        if self._best is not self._search.shared.best:
            self._refresh()
        demand, alive = self._demand, ~np.isnan(logs)
        for test in self._tests:
            if demand.block in test.condition.blocks and test.condition.guard in (0, demand.guard):
                alive &= test.passes({(demand.block, demand.side): logs + demand.side * self.margin})
        return alive

    def tied(self, logs: Logs) -> Rows:
        """Which of these wanted bounds may be so only by the rounding of logarithms."""
        return ~self.wanted(logs - 4 * self._demand.side * self.margin)

    def admits(self, partial: Sequence[int]) -> bool:
        """Whether the evaluator's own bound, which is compared exactly, leaves room for a wanted plan.

        The root's bound is tried first. Where that ties, the search is over.
        """
        search, demand = self._search, self._demand
        if self._root and not search.admits(demand, self._root.value):
            search.exhaust(demand.guard)
            return False
        bound = self._exactly(partial) if partial else None
        return bound is None or search.admits(demand, bound.value)

    @functools.cached_property
    def _root(self) -> Bound | None:
        return self._exactly(())

    def passes(self, signs: Signs, logs: Logs) -> Rows:
        """Say which nodes are `wanted` by the other demands' trees too. Each is asked only about the nodes that are
        left."""
        own, alive = self._demand, self.wanted(logs)
        outer = {(own.block, own.side): logs + own.side * self.margin}
        for demand, tree in self.others().items():
            if (key := (demand.block, demand.side)) not in outer and alive.any():
                margin = tree.margin + _rounding(self._search.known(demand.block).upper)
                outer[key] = np.full(len(logs), np.nan)
                outer[key][alive] = tree.bounds(signs[alive]) + demand.side * margin
                alive &= ~np.isnan(outer[key])
                for test in (test for test in self._tests if {own.block, demand.block} & set(test.condition.blocks)):
                    guard = test.condition.guard
                    unsure = False if guard in (0, own.guard) else signs[:, abs(guard) - 1] != np.sign(guard)
                    alive &= test.passes(outer) | unsure
        return alive

    def _refresh(self) -> None:
        search = self._search
        self._best, self._tests = search.shared.best, [_Test(search, condition) for condition in search.conditions()]
        # Doubles would round larger sums, which are left to the SAT solver at the leaves.
        small = (part for part in search.sums() if 0 < sum(weight for weight, _ in part[0]) < EXACT_DOUBLES - part[1])
        binding = (_Sum(terms, least) for terms, least in small if least > 0 and self._tree.choices)
        self._sums = list(itertools.islice(binding, parameters.PROPAGATED_CONSTRAINTS))


class _Test:
    """A condition on the logarithms of counts. All that is negative is moved to the other side."""

    def __init__(self, search: Search, condition: Condition) -> None:
        self.condition, level, self._holds = condition, condition.level, TESTS[condition.comparison]
        if condition.is_simple and not search.problem.blocks[condition.block].weighted:
            level, self._holds = Fraction(condition.whole_level), TESTS[">=" if condition.side is Side.HIGH else "<="]
        self._level, self._is_level_left = log2(abs(level)), level < 0
        self._loosening = condition.side * max(map(_rounding, (level, *(k for k, _ in condition.terms))))
        self._terms = []
        """Each count's place among the bounds, side of the comparison, multiple, and bound under all plans."""
        for (multiple, block), demand in zip(condition.terms, condition.demands, strict=True):
            known = search.known(block)
            static = log2(demand.side.end(known)) + demand.side * _rounding(demand.side.end(known))
            self._terms.append(((block, demand.side), multiple > 0, log2(abs(multiple)), static))

    def passes(self, outer: Outer) -> Rows:
        sides: dict[bool, list[Logs | float]] = {self._is_level_left: [self._level], not self._is_level_left: []}
        with np.errstate(invalid="ignore"):
            for key, is_left, multiple, static in self._terms:
                sides[is_left].append(multiple + outer.get(key, static))
            left, right = (functools.reduce(np.logaddexp2, sides[k] or [-np.inf]) for k in (True, False))
        meter.charge(calls=8 + 4 * len(self._terms))
        return np.asarray(self._holds(left + self._loosening, right) | np.isnan(left) | np.isnan(right))


class _Sum:
    """The literals that are not false must weigh at least so much."""

    def __init__(self, terms: list[tuple[int, int]], least: int) -> None:
        weights, literals = np.array(terms, int).T
        self._columns, self._signs = np.abs(literals) - 1, np.sign(literals).astype(np.int8)
        self._weights, self._least = weights.astype(float), least

    @functools.cached_property
    def inequality(self) -> tuple[Ints, Floats, float]:
        columns, places = np.unique(self._columns, return_inverse=True)
        least = self._least - float(self._weights[self._signs < 0].sum())
        return columns, np.bincount(places, self._weights * self._signs).astype(float), least

    def propagate(self, signs: Signs) -> Rows:
        """Which rows can meet it. In those, the open literals that cannot be spared are made true."""
        own = signs[:, self._columns]
        slack = (own * self._signs >= 0) @ self._weights - self._least
        signs[:, self._columns] = np.where((own == 0) & (self._weights > slack[:, None]), self._signs, own)
        meter.charge(calls=12, entries=3 * own.size)
        return np.asarray(slack >= 0)


def _rounding(number: Fraction) -> float:
    """How far the logarithm of this number may be off."""
    return _LOGARITHMS * max(1.0, abs(log2(abs(number) or Fraction(1))) / _BITS)


def _clauses_by_depth(search: Search, tree: Tree) -> dict[int, list[_Sum]]:
    """Each clause is tested after the last choice that touches it."""
    number = search.number
    depths = {abs(k): depth for depth, choice in enumerate(tree.choices, 1) for k in choice[0]}
    clauses = [*(tuple(number[k] for k in clause) for clause in search.problem.formula.clauses), *search.side_clauses()]
    found: dict[int, list[_Sum]] = defaultdict(list)
    for clause in clauses if depths else ():
        is_chosen = clause and all(abs(literal) in depths for literal in clause)
        if is_chosen and len(listed := found[max(depths[abs(k)] for k in clause)]) < parameters.PROPAGATED_CONSTRAINTS:
            listed.append(_Sum([(1, literal) for literal in clause], 1))
    return found
