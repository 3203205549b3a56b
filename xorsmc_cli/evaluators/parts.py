"""Counting a graph by its parts, each by the best method for that part: a product of independent ones, or a mixture of
the cases of a few shared causes.

A part that no exact method finishes then costs only itself: the others stay exact, however small their chances.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from .. import parameters
from ..model.conditions import Side
from ..model.numbers import DIGITS, ROUNDING, rounded
from ..model.result import Count
from ..presolve.combinations import Mixture, Product
from ..presolve.form import Form
from .arrays import Rows
from .base import Evaluator, Formulation, Gains, Query, Request, Resources
from .formulations.parts import EachPart
from .sampling import Sampling
from .sampling.simulation import Simulation
from .statistics import sampled


class PartSampling(Sampling):
    """An evaluator that samples only the parts that need it, and the whole of a graph that has no parts."""

    def __init__(
        self,
        form: Form,
        resources: Resources,
        simulation: Simulation,
        evaluators: Callable[[Form], Sequence[Evaluator]],
    ) -> None:
        super().__init__(form, resources, simulation)
        self._evaluators, self._sums = evaluators, dict[Side, list[Evaluator]]()

    def value(self, query: Query) -> Count:
        if not self._parts:
            return super().value(query)
        counts = [_count(members, query) for members in self._parts]
        unit, share = self.form.unit, self._combination.share
        estimate, counter = share([count.count for count in counts]), min(counts, key=lambda count: count.upper).counter
        errors = [ROUNDING * count.rounded * min(count.count, 1 - count.count) for count in counts]
        lows = [count.lower - error for count, error in zip(counts, errors, strict=True)]
        highs = [min(Fraction(1), count.upper + error) for count, error in zip(counts, errors, strict=True)]
        lower, upper = sorted((share(lows), share(highs)))
        if lower == upper:  # a sampled factor has no such interval, so any that there is was multiplied by 0
            return Count.exactly(unit * lower, counter)
        if all(count.exact for count in counts) and self.form.weighted and not query.precise:
            part = rounded(unit * min(estimate, 1 - estimate), DIGITS)  # each part is far closer than `ROUNDING`
            return Count.exactly(part if 2 * estimate < 1 else unit - part, counter, rounded=True)
        if all(count.certain for count in counts):
            return Count(unit * estimate, unit * lower, unit * upper, "bounds", counter)
        return sampled(unit, lower, estimate, upper, self.name)

    def gains(self, row: Rows, fineness: int) -> Gains:
        if not self._parts:
            return super().gains(row, fineness)
        found = [next(filter(None, (member.gains(row, fineness) for member in members))) for members in self._parts]
        odds, noises = np.array([own.odds for own in found]), np.array([own.noise for own in found])
        earned, missed, noise = self._combination.estimates(-np.logaddexp(0, -odds), -np.logaddexp(0, odds), noises)
        is_missed = bool(missed[0] < earned[0])
        return self.as_gains(row, missed if is_missed else earned, missed=is_missed, noise=noise)

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        return None if self._parts else super().of_plans(rows, fineness)

    def formulation(self, request: Request) -> Formulation | None:
        """Cut sets take the whole, unless it has wide sums. Each of those that must hold is then held to the level."""
        if not self.form.has_wide_sums:
            return super().formulation(request)
        parts: list[tuple[Evaluator, Callable[[Fraction], Fraction]]]
        if isinstance(self._combination, Mixture):
            parts = [(own[0], functools.partial(self._level_of, k, request.side)) for k, own in enumerate(self._parts)]
        else:
            parts = [(own, lambda level: level / self.form.unit) for own in self._required_sums(request.side)]
        found, seconds = [], request.seconds / max(len(parts), 1)
        for member, level_of in parts:
            own = request._replace(level=level_of(request.level), seconds=seconds)
            if own.level != (own.side is Side.LOW) and (formulation := member.formulation(own)):
                found.append((formulation, level_of))
        return EachPart(found) if found else None

    def _required_sums(self, side: Side) -> list[Evaluator]:
        if side not in self._sums:
            self._sums[side] = [self._evaluators(form)[0] for form in self.form.required_sums(side)]
        return self._sums[side]

    def within_budget(
        self, prices: Mapping[int, int], room: int, side: Side, level: Fraction, seconds: float
    ) -> Callable[[int], Fraction] | None:
        if not self._parts:
            return None
        own_side, seconds = self._combination.side_of_parts(side), seconds / len(self._parts)
        bounds = [
            members[0].within_budget(prices, room, own_side, self._level_of(place, side, level), seconds)
            for place, members in enumerate(self._parts)
        ]

        def bound(budget: int) -> Fraction:
            shares = [own(budget) if own else Fraction(own_side is Side.HIGH) for own in bounds]
            return self.form.unit * self._combination.share(shares)

        return bound if any(bounds) else None

    def _level_of(self, place: int, side: Side, level: Fraction) -> Fraction:
        return min(max(self._combination.level_of(place, side, level / self.form.unit), Fraction(0)), Fraction(1))

    @property
    def _combination(self) -> Product | Mixture:
        return self.form.split.combination

    @cached_property
    def _parts(self) -> list[list[Evaluator]]:
        """For each part, its evaluators. The last is its sampler."""
        found, is_product = [], isinstance(self._combination, Product)
        for form in self.form.split.parts:
            is_most = is_product and form.structure.size > parameters.DOMINANT_PART * self.form.structure.size
            found.append([member for member in self._evaluators(form) if not (is_most and member.exact)])
        return found


def _count(members: Sequence[Evaluator], query: Query) -> Count:
    """An exact method that fails and then names a higher cost has another turn, as in a portfolio."""
    for member in members:
        cost = -1.0
        while cost < (cost := member.cost(query)) <= query.seconds:
            if count := member.value(query):
                return count
    raise AssertionError("a sampler always answers")
