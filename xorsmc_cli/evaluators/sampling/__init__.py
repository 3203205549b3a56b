"""Counting a graph by drawing scenarios, which works on any graph and gives an interval.

Counts always come from whole scenarios. Gains and cuts come from walks back from the rewards where those are exact
and short, and otherwise from whole scenarios too.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import parameters
from ...kernels import native
from ...model.conditions import Side
from ...model.result import Count
from ...presolve.form import Form
from ...presolve.monomials import Polynomial, polynomial_of
from ...runtime import meter
from ..arrays import Rows, row_of, signs_of, signs_of_rows
from ..base import Bound, Formulation, Gains, Query, Request, Resources, Sample
from ..formulations.multilinear import Multilinear
from ..graph import GraphEvaluator
from ..intervals import tighter
from .draws import Reasons, ReverseWalks
from .rare import Cover
from .simulation import Simulation

_COVER_NOISE = 0.005
"""About the share of an event that the hits of its cover are off by."""
_OPERAND_TICKS = 30


class _Walking(NamedTuple):
    side: Side
    first: int
    """The draws at fineness 0."""
    most: int
    """The draws that may be kept."""


class Sampling(GraphEvaluator):
    name = "sampling"
    exact = False

    def __init__(self, form: Form, resources: Resources, simulation: Simulation) -> None:
        super().__init__(form, resources)
        self._simulation = simulation
        self._coverages: dict[int, native.Coverage] = {}
        self._covers = {side: Cover(form, side, resources) for side in Side}
        self._rare: Side | None = None
        """The side that was rare under the latest plan of the search, if a cover found it."""

    def suffices(self) -> bool:
        graph = self.form.structure.graph
        return not self.form.is_clausal and (graph.has_sums or graph.is_coin.sum() > parameters.FEW_COINS)

    def cost(self, query: Query) -> float:
        return parameters.INTERVAL_SHARE * query.seconds

    def value(self, query: Query) -> Count:
        """A sample that does not vary may be of a count that chance has no part in."""
        row = row_of(query.plan)
        rare = self._covers[self._rare].count(row, query) if self._rare else None
        if rare and _is_resolved(rare, self.form.unit):
            return rare
        count, varies = self._simulation.count(self.form, row, query.effort)
        if not varies and len(values := set(self._extremes(query.plan))) == 1:
            return Count.exactly(values.pop(), "propagation")
        most = parameters.RARE_EVENT * (parameters.COVER_SUM_RARITY if self.form.has_wide_sums else 1)
        is_decided = query.aim is not None and not count.lower <= query.aim <= count.upper
        if not (
            rare or is_decided or _is_resolved(count, self.form.unit) or most < count.count / self.form.unit < 1 - most
        ):
            is_seen = count.upper - count.lower < min(count.count, self.form.unit - count.count)
            cover = self._covers[Side.HIGH if 2 * count.count < self.form.unit else Side.LOW]
            rare = cover.count(row, query, parameters.INTERVAL_SHARE if is_seen else 1)
        return tighter(rare, count)

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        if not self.suffices() or meter.price(ticks=_OPERAND_TICKS * self.form.structure.size) > seconds:
            return None
        return self.bounded(self._extremes(partial)[side is Side.HIGH], partial, side)

    def gains(self, row: Rows, fineness: int) -> Gains:
        """The search goes on by a cover for as long as the event stays rare. A wide sum has too many cut sets."""
        if found := self._rare_gains(row, fineness):
            return found
        plain, tried = self._plain_gains(row, fineness), self._rare
        small = min(plain.value, 1 - plain.value)
        most_error = parameters.NOISY_SAMPLE * (1 if len(self.form.places) == 1 else parameters.COVER_NOISE_FOR_SEVERAL)
        is_noisy = small < parameters.RARE_EVENT / 2 and plain.noise > most_error * small
        is_covered = is_noisy and not self.form.has_wide_sums and not self._is_sure(row)
        self._rare = (Side.HIGH if plain.value < 0.5 else Side.LOW) if is_covered else None
        if self._rare is not tried and (found := self._rare_gains(row, fineness)):
            return found
        self._rare = None
        return plain

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        """It declines where the gains come from a cover or from walks, which see far more than plain scenarios do."""
        if self._rare or self._walks:
            return None
        shares, noise = self._simulation.shares(self.form, rows, fineness)
        return self.as_gains(None, shares, noise=noise)

    def formulation(self, request: Request) -> Formulation | None:
        """Cut sets bound a lone product more tightly than envelopes do, but lose what a list's products share."""
        polynomial = self._polynomial
        is_covered = not (self.form.has_wide_sums or (polynomial and polynomial.is_listlike))
        found = self._covers[request.side.opposite].formulation(request) if is_covered else None
        is_due = polynomial and (polynomial.is_listlike or request.seconds > parameters.COUNT_SECONDS)
        return found or (Multilinear(self.form, polynomial, request) if polynomial and is_due else None)

    @cached_property
    def _polynomial(self) -> Polynomial | None:
        return polynomial_of(self.form)

    def _is_sure(self, row: Rows) -> bool:
        """Whether the plan leaves no reward to chance, as one that seeds nothing does."""
        return bool(self._simulation.extremes(self.form, signs_of_rows(row)).all())

    def _rare_gains(self, row: Rows, fineness: int) -> Gains | None:
        if self._rare is None or (shares := self._covers[self._rare].shares(row, fineness)) is None:
            return None
        return self.as_gains(row, shares, missed=self._rare is Side.LOW, noise=shares[0] * _COVER_NOISE / 2**fineness)

    def _plain_gains(self, row: Rows, fineness: int) -> Gains:
        if self._walks is None:
            shares, noise = self._simulation.gains(self.form, row, fineness)
            return self.as_gains(row, shares, noise=noise)
        side, first, most = self._walks
        size = min(most, first * parameters.EFFORT_GROWTH**fineness)
        if size not in self._coverages:
            self._coverages[size] = native.Coverage(ReverseWalks(self.form, side, size, self.resources.rng).clauses)
        won, changes = self._coverages[size].gains(row)
        share = (won if side is Side.HIGH else size - won) / size
        noise = math.sqrt(max(share * (1 - share), 1 / size) / size)
        is_coverage = self.form.walker(side).is_exact and bool(changes.any())
        return self.as_gains(row, share + side * np.append(0, changes) / size, noise=noise, is_coverage=is_coverage)

    def sample(self, side: Side, size: int) -> Sample:
        if self._walks and self._walks.side is side:
            return ReverseWalks(self.form, side, min(size, self._walks.most), self.resources.rng)
        return Reasons(self.form, side, size, self.resources.rng)

    def _extremes(self, partial: Sequence[int]) -> tuple[Fraction, Fraction]:
        """The rewards that every completion earns in every scenario, and those that some may earn in some."""
        form = self.form
        signs = self._simulation.extremes(form, signs_of(partial, form.decisions)[0])
        return form.unit * form.exact_share(signs > 0), form.unit * form.exact_share(signs >= 0)

    @cached_property
    def _walks(self) -> _Walking | None:
        """A pilot sample says whether walking back pays on either side."""
        form = self.form
        for side in (Side.HIGH, Side.LOW):
            pilot, before = ReverseWalks(form, side, 0, self.resources.rng), meter.now()
            pilot.grow(parameters.WALK_PILOT_DRAWS)
            if pilot.relaxed <= parameters.WALK_RELAXED_SHARE * parameters.WALK_PILOT_DRAWS and pilot.clauses.literals:
                wanted = max(parameters.WALK_DRAWS, parameters.WALK_DRAWS_PER_DECISION * form.decisions)
                affordable = parameters.WALK_PILOT_DRAWS * parameters.WALK_SECONDS / (meter.now() - before)
                room = (
                    max(parameters.WALK_LITERALS, parameters.WALK_LITERALS_PER_OPERAND * form.structure.size)
                    / len(form.structure.forms) ** 0.5
                )
                most = room / (pilot.clauses.literals / parameters.WALK_PILOT_DRAWS + 1)
                return _Walking(side, math.ceil(min(wanted, affordable)), math.ceil(most))
        return None


def _is_resolved(count: Count, unit: Fraction) -> bool:
    return count.upper - count.lower < Fraction(2 * parameters.NOISY_SAMPLE) * min(count.count, unit - count.count)
