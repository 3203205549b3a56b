"""Counting what one plan leaves of a graph, where no diagram serves all plans: by a forward pass in its own order."""

import math
from functools import cached_property

import numpy as np

from .. import parameters
from ..kernels import native
from ..model.conditions import Side
from ..model.result import Count
from ..presolve.form import Form
from ..runtime import meter
from ..sat.cnf import Cnf
from .arrays import Floats, Logs, Rows, Signs, logs_of, rows_of
from .base import Gains, Query, Resources
from .graph import GraphEvaluator
from .tree import Tree, binary


class Specialised(GraphEvaluator):
    """For a graph with decisions and without cycles."""

    name = "diagram"
    is_unpredictable = True

    def __init__(self, form: Form, resources: Resources) -> None:
        super().__init__(form, resources)
        self._budget = meter.price(ticks=parameters.PLAN_DIAGRAM_TICKS * form.structure.size)
        self._plan_seconds, self._trees = 0.0, dict[Side, Tree]()
        self._refusals = [0] * 8
        """For each fineness, how many more batches of plans were too slow than quick."""

    def cost(self, query: Query) -> float:
        """A pass may try two orders. Until one has finished, it is as doubtful as a diagram that is yet to be built."""
        attempts = 2 if self._plan_seconds else parameters.DIAGRAM_HANDICAP
        return attempts * self._budget if self.is_unrounded or not query.precise else math.inf

    def value(self, query: Query) -> Count | None:
        if (shares := self._shares(rows_of([query.plan]), self._budget)) is None:
            self._budget *= parameters.PLAN_DIAGRAM_GROWTH
            return None
        [(earned, missed)] = shares.tolist()
        return self.counted(min(earned, missed), missed=missed < earned, precise=query.precise)

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        if self._refusals[fineness] > 2:
            return None
        shares = self._shares(rows, parameters.PLAN_DIAGRAM_GAINS_SECONDS * parameters.EFFORT_GROWTH**fineness)
        self._refusals[fineness] = max(self._refusals[fineness] + (1 if shares is None else -1), -20)
        if shares is None:
            return None
        is_missed = bool(shares[0, 1] < shares[0, 0])
        return self.as_gains(None, shares[:, int(is_missed)], missed=is_missed)

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        """The time of a node is that of the latest counts."""
        if side not in self._trees and self._plan_seconds:
            self._trees[side] = _PlanTree(self, side, self._plan_seconds)
        return [self._trees[side]] if side in self._trees else []

    def reach(self, rows: Rows, side: Side) -> Floats:
        """Give an `outer` share for each plan."""
        shares = self._shares(rows, parameters.PLAN_DIAGRAM_GROWTH * self._budget)
        return np.full(len(rows), float(side is Side.HIGH)) if shares is None else self.outer(shares[:, 0], side)

    def _shares(self, rows: Rows, seconds: float) -> Floats | None:
        before, found = meter.now(), self._kernel.shares(rows, meter.ticks_in(seconds))
        self._plan_seconds = (meter.now() - before) / max(len(rows), 1) * (found is not None)
        outcome = f"unfinished within {seconds:.2g} s" if found is None else "finished"
        self.resources.notes[f"{self.form.structure.name}, diagram under a plan"] = outcome
        return found

    @cached_property
    def _kernel(self) -> native.Specialiser:
        return native.Specialiser(self.form.structure.graph.program, self._rewards)


class _PlanTree(Tree):
    bounds_partial_plans = False

    def __init__(self, evaluator: Specialised, side: Side, node_seconds: float) -> None:
        super().__init__(evaluator.form.decisions, binary(evaluator.form.relevant), node_seconds)
        self._evaluator, self._side, self.margin = evaluator, side, evaluator.margin

    def bounds(self, signs: Signs) -> Logs:
        shares, is_whole = np.full(len(signs), float(self._side is Side.HIGH)), signs.all(axis=1)
        shares[is_whole] = self._evaluator.reach(signs[is_whole] > 0, self._side)
        return logs_of(shares, self._evaluator.form.unit)
