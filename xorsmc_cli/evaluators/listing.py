"""Counting a graph whose scenarios have been listed, which leaves a graph of decisions alone.

That runs 512 plans at once, whole or partial, and is an integer program too.
"""

import math
from collections.abc import Callable, Sequence

from .. import parameters
from ..kernels import native
from ..model.conditions import Side
from ..model.result import Count
from ..presolve.expansion import Expansion
from ..presolve.form import Form
from ..presolve.monomials import polynomial_of
from ..runtime import meter
from ..sat.cnf import Cnf
from .arrays import Rows, signs_of, signs_of_rows
from .base import Bound, Formulation, Gains, Query, Request, Resources
from .enumeration import Enumeration
from .formulations.multilinear import Multilinear
from .formulations.scenarios import ScenarioRows
from .graph import GraphEvaluator
from .tree import Tree


class ListedScenarios(GraphEvaluator):
    name = "enumeration"

    def __init__(self, form: Form, resources: Resources, has_small_diagram: Callable[[], bool]) -> None:
        """A small diagram is quicker to build than a list, and to steer by."""
        super().__init__(form, resources)
        self._has_small_diagram = has_small_diagram
        self._expansion = Expansion(form)
        self._listed: Enumeration | None = None
        self._sampler: native.Sampler | None = None

    def suffices(self) -> bool:
        """With a small diagram the graph suffices anyway, so no list is made to find that out."""
        if self.form.is_clausal:
            return False
        return self._has_small_diagram() or self._within(parameters.LISTED_FIRST_SECONDS) is not None

    def cost(self, query: Query) -> float:
        if self._listed is None:
            return 2 * self._expansion.seconds
        return meter.price(
            ticks=20 * self._listed.form.structure.size, literals=8 * len(self._listed.form.share_values)
        )

    def value(self, query: Query) -> Count | None:
        if (listed := self._within(query.seconds / 2)) is None:
            return None
        form = listed.form
        self._sampler = self._sampler or native.Sampler(form.structure.raw.program, [form.rewards(form.structure.raw)])
        is_earned = self._sampler.extremes(signs_of(query.plan, form.decisions)[0]) > 0
        return Count.exactly(form.unit * form.exact_share(is_earned), self.name)

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        found = self._listed.bound(partial, side, seconds) if self._listed else None
        return self.bounded(found.value, partial, side) if found else None

    def gains(self, row: Rows, fineness: int) -> Gains | None:
        return self._listed.gains(row, fineness) if self._listed and not self._has_small_diagram() else None

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        if self._listed is None or self._listed.cost(Query(())) == math.inf:
            return None
        return self._listed.as_gains(None, self._listed.shares(signs_of_rows(rows), Side.HIGH))

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        return listed.trees(side, formula, seconds) if (listed := self._within(seconds)) else []

    def formulation(self, request: Request) -> Formulation | None:
        """Cut sets, which would be asked next, say little of sums. So a graph with those waits longer for its list."""
        listed = self._within(max(request.seconds, parameters.LISTED_FIRST_SECONDS * self.form.structure.raw.has_sums))
        if (
            listed is None
            or listed.form.structure.size
            > parameters.LISTED_GROWTH * self.form.structure.size + parameters.LISTED_SLACK
        ):
            return None
        if (polynomial := polynomial_of(listed.form)) and polynomial.is_listlike:
            return Multilinear(listed.form, polynomial, request)
        return ScenarioRows(listed.form, request)

    def _within(self, seconds: float) -> Enumeration | None:
        if self._listed is None and (cases := self._expansion.attempt(seconds)):
            self._listed = Enumeration(form := cases.as_form(self.form), self.resources)
            self.resources.notes[form.structure.name] = f"{len(form.places):,} cases, on {form.structure.describe()}"
        return self._listed
