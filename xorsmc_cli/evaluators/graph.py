"""What the evaluators that work on a block's graph have in common: its form, and what a double says of its count.

Their kernels add and multiply numbers that are not negative, so a share is off by at most `numbers.ROUNDING` of
itself, unless it is so small that it has lost digits.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np

from .. import parameters
from ..kernels import native
from ..model.conditions import Side
from ..model.numbers import DIGITS, ROUNDING, SNAPPED_BITS, rounded
from ..model.result import Count
from ..presolve.form import Form
from ..presolve.graph import SUM
from ..runtime import meter
from .arrays import Floats, Rows
from .base import Bound, Evaluator, Gains, Likeness, Resources

UNDERFLOW_BITS = 900
"""A share below 2 to the minus this may have lost digits."""
_FLAT = 1e4
"""Stands for the logarithm of the odds of a share of 1. No double that is below 1 has a tenth of it."""
_CANCELLED = 1e-12
"""A share less its loss from a flip has no digits left below this part of it."""
_DOUBLE_BITS = 52


class GraphEvaluator(Evaluator):
    def __init__(self, form: Form, resources: Resources) -> None:
        self.form, self.resources, self.highest = form, resources, form.unit

    def may_raise(self, literal: int) -> bool:
        return literal in self.form.raising_literals

    def likeness(self, side: Side) -> Mapping[int, Likeness]:
        """A decision with one input that has one use can trade places with another operand of the same gate."""
        graph, found = self.form.structure.graph, dict[int, Likeness]()
        is_lone = (np.bincount(graph.decisions)[graph.decisions] == 1) & (graph.decisions > 0) & (graph.uses == 1)
        [places] = is_lone[np.abs(graph.operands)].nonzero()
        gates = graph.owners[places]
        for place in places[np.bincount(gates)[gates] > 1].tolist():
            operand, gate = int(graph.operands[place]), int(graph.owners[place])
            decision, law = int(graph.decisions[abs(operand)]), graph.laws[graph.law_of(operand)]
            weight = int(graph.weights[place]) * (graph.kinds[gate] == SUM)
            for literal, (without, having) in ((decision, law), (-decision, law[::-1])):
                if without.denominator > 1 or self.may_raise(literal) == self.may_raise(-literal):
                    found[literal] = Likeness((gate, without, having, weight), ())
                else:
                    sign = 1 if self.may_raise(side * literal) else -1
                    found[literal] = Likeness((gate, without, sign), (sign * abs(having - without), sign * weight))
        return found

    def counted(self, share: float, *, missed: bool = False, precise: bool = False) -> Count | None:
        """The count at this share of the rewards, earned or `missed`. None if the double is too rough for it.

        The true share is a multiple of one over the form's denominator. Where those multiples are far enough apart,
        the nearest is the share itself.
        """
        form, found = self.form, Fraction(share)
        if share and share < 2.0**-UNDERFLOW_BITS:
            return None
        if share and form.denominator_bits + math.log2(share) <= SNAPPED_BITS:
            found = Fraction(round(found * form.denominator), form.denominator)
        elif share and not self.is_unrounded:
            if precise or not form.weighted:
                return None
            part = rounded(form.unit * found, DIGITS)
            return Count.exactly(form.unit - part if missed else part, self.name, rounded=True)
        return Count.exactly(form.unit * (1 - found if missed else found), self.name)

    @property
    def is_unrounded(self) -> bool:
        """Whether every number in a kernel is a binary fraction that a double holds exactly."""
        return self.form.binary_digits <= _DOUBLE_BITS

    @property
    def margin(self) -> float:
        """How far rounding may have moved a share, in its logarithm."""
        return 2 * float(ROUNDING) * (not self.is_unrounded)

    def outer(self, shares: Floats, side: Side) -> Floats:
        """The shares, with those that may have lost digits moved outwards."""
        if self.form.lightest_bits < UNDERFLOW_BITS:
            return shares
        return np.where(shares > 2.0**-UNDERFLOW_BITS, shares, 2.0 ** (1 - UNDERFLOW_BITS) * (side is Side.HIGH))

    def beyond(self, share: float, side: Side) -> Fraction:
        """Turn an `outer` share into a count that surely lies on that side of the true one."""
        return self.form.unit * Fraction(share) * (1 + side * ROUNDING * (not self.is_unrounded))

    def as_gains(
        self, row: Rows | None, shares: Floats, *, missed: bool = False, noise: float = 0.0, is_coverage: bool = False
    ) -> Gains:
        """Turn estimated shares, earned or `missed`, into `Gains`.

        The first is the plan's. The others are those of its flips or, without a `row`, of any other plans. Where the
        plan earns nothing or all, a mean field grades its flips. A coverage needs none: if some flips gain together,
        one of them gains alone.
        """
        meter.charge(calls=25, entries=10 * len(shares))
        rest = 1 - shares
        earned, left = (rest, shares) if missed else (shares, rest)
        if row is None:
            least = max(noise * noise, 1e-300)
            odds = np.log(np.maximum(earned, least)) - np.log(np.maximum(left, least))
        else:
            odds = _logarithms(earned, noise) - _logarithms(left, noise)
        if row is not None and not is_coverage and (flat := (left[0] <= 0) - int(earned[0] <= 0)):
            graph = self.form.structure.graph
            guess, changes = native.mean_field(graph.program, self._rewards, row, parameters.FLAT_FLIP_CHANCE)
            graded = flat * _FLAT + np.clip(guess + np.append(0, changes), -_FLAT / 2, _FLAT / 2)
            odds = np.where((left if flat > 0 else earned) > 0, odds, graded)
        return Gains(earned[0], earned[1:], self.form.unit, noise, odds)

    @cached_property
    def _rewards(self) -> native.Rewards:
        return self.form.rewards(self.form.structure.graph)

    def bounded(self, value: Fraction, partial: Iterable[int], side: Side) -> Bound:
        return Bound(value, self.reason(partial, side))


def _logarithms(shares: Floats, noise: float) -> Floats:
    """A rough gain may leave less than nothing, so no flip is taken to leave less than can be told from 0."""
    least = max(min(noise, shares[0]) / 2, _CANCELLED * shares[0], math.ulp(0))
    return np.log(np.maximum(shares, least))
