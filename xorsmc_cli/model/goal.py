"""What a problem asks of its counts: conditions that a plan must meet, and a value to improve."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from .conditions import OPPOSITE, Condition, Demand, Side, collected, summed
from .numbers import TIE, round_down, round_up
from .problem import COMPARISONS, Aim, Comparison, Problem, Terms
from .result import Count


@dataclass(frozen=True)
class Goal:
    """A plan's value is the worst count among the objective blocks that it switches on.

    Guards are numbered as in a plan: the k-th decision is variable k.
    """

    conditions: tuple[Condition, ...]
    objective: tuple[Demand, ...]
    optimising: bool
    maximising: bool
    weighted: bool
    """Whether an objective block has weights."""

    @staticmethod
    def of(problem: Problem, optimising: bool) -> Goal:
        """Of a problem that is `priced`."""
        guarded = {abs(block.guard) for block in problem.blocks}
        place = {variable: k for k, variable in enumerate(problem.decisions, 1) if variable in guarded}
        guards = [place[b.guard] if b.guard > 0 else -place.get(-b.guard, 0) for b in problem.blocks]
        conditions = (*_thresholds(problem, guards), *_requirements(problem))
        if problem.aims and optimising:
            return Total.of_aim(problem, problem.aims[0], conditions)
        listed = [index for index, block in enumerate(problem.blocks) if block.kind in ("max", "min")]
        maximising = all(problem.blocks[index].kind == "max" for index in listed)
        objective = tuple(Demand(index, Side.HIGH if maximising else Side.LOW, guards[index]) for index in listed)
        return Goal(conditions, objective, optimising, maximising, any(problem.blocks[k].weighted for k in listed))

    @property
    def side(self) -> Side:
        return Side.HIGH if self.maximising else Side.LOW

    @property
    def alternatives(self) -> Sequence[tuple[Terms, Fraction, int]]:
        """The value is the worst of these sums, each with a constant, among those whose guards are true."""
        return [(((Fraction(1), demand.block),), Fraction(0), demand.guard) for demand in self.objective]

    def switches(self) -> tuple[int, ...]:
        """Guards of which a plan must have one, if there are any."""
        guards = tuple(dict.fromkeys(guard for _, _, guard in self.alternatives))
        return guards if self.optimising and all(guards) and not any(-guard in guards for guard in guards) else ()

    def beyond(self, bar: Fraction) -> Fraction:
        """What a value must pass to beat `bar`: half a tie, which leaves the other half to rounding."""
        return bar + self.side * abs(bar) * TIE / 2 if self.weighted else bar

    def beating(self, bar: Fraction) -> list[Condition]:
        """The conditions that a plan meets exactly when its value beats `bar`."""
        comparison: Comparison = ">" if self.maximising else "<"
        level = self.beyond(bar)
        return [Condition.of(terms, comparison, level - k, guard, fixed=False) for terms, k, guard in self.alternatives]

    def beats(self, value: Fraction, bar: Fraction) -> bool:
        return self.side * value > self.side * self.beyond(bar)

    def value(self, true: Container[int], counts: Sequence[Count | None]) -> Count:
        active = [counts[demand.block] for demand in self.objective if not demand.guard or demand.guard in true]
        known = [count for count in active if count is not None]
        worst = min if self.maximising else max
        return Count(
            worst(count.count for count in known),
            worst(count.lower for count in known),
            worst(count.upper for count in known),
            worst(known, key=lambda count: count.count).method,
            certain=all(count.certain for count in known),
            rounded=any(count.rounded for count in known),
        )

    def combined(self, bounds: Sequence[Fraction]) -> Fraction:
        """A bound on every plan's value, given how far each of the objective's demands can be met."""
        worst, best = (min, max) if self.maximising else (max, min)
        always = [bound for bound, demand in zip(bounds, self.objective, strict=True) if not demand.guard]
        return worst(always) if always else best(bounds)

    def utmost(self, problem: Problem) -> Fraction:
        """The bound that needs no counting."""
        high = (problem.blocks[d.block].total_weight() if d.side is Side.HIGH else Fraction(0) for d in self.objective)
        return self.combined(list(high))

    def attainable(self, bound: Fraction) -> Fraction:
        """A bound moved inwards to the next value that whole counts can give."""
        return bound if self.weighted else Fraction(self.side * math.floor(self.side * bound))

    def next_after(self, value: Fraction) -> Fraction:
        """The least that a better value can be."""
        return self.beyond(value) if self.weighted else self.attainable(value) + self.side

    def printable(self, bound: Fraction) -> Fraction:
        """A bound that is attainable, or else loosened to a readable length."""
        if not self.weighted:
            return self.attainable(bound)
        return round_up(bound) if self.maximising else round_down(bound)

    def assured(self, value: Count) -> Fraction:
        """The end of a value's interval that the plan is known to reach."""
        return self.side.opposite.end(value)

    def hoped(self, value: Count) -> Fraction:
        """The other end."""
        return self.side.end(value)


@dataclass(frozen=True)
class Total(Goal):
    """A plan's value is a constant plus multiples of counts, as on an `o` line."""

    terms: Terms
    constant: Fraction

    @classmethod
    def of_aim(cls, problem: Problem, aim: Aim, conditions: tuple[Condition, ...]) -> Total:
        terms, side = collected(aim.blocks), Side.HIGH if aim.sense == "max" else Side.LOW
        objective = tuple(Demand(block, side.times(multiple), 0) for multiple, block in terms)
        return cls(conditions, objective, True, side is Side.HIGH, problem.is_weighted(aim), terms, aim.constant)

    @property
    def alternatives(self) -> Sequence[tuple[Terms, Fraction, int]]:
        return [(self.terms, self.constant, 0)]

    def value(self, true: Container[int], counts: Sequence[Count | None]) -> Count:
        return summed(self.terms, self.constant, counts)

    def combined(self, bounds: Sequence[Fraction]) -> Fraction:
        return self.constant + sum(multiple * bound for (multiple, _), bound in zip(self.terms, bounds, strict=True))

    def attainable(self, bound: Fraction) -> Fraction:
        return self.constant + self._step * super().attainable((bound - self.constant) / self._step)

    def next_after(self, value: Fraction) -> Fraction:
        return self.beyond(value) if self.weighted else self.attainable(value) + self.side * self._step

    @property
    def _step(self) -> Fraction:
        """With whole counts, any two values differ by a multiple of this."""
        top = math.gcd(*(multiple.numerator for multiple, _ in self.terms)) or 1
        return Fraction(top, math.lcm(*(multiple.denominator for multiple, _ in self.terms)))


def _thresholds(problem: Problem, guards: Sequence[int]) -> Iterator[Condition]:
    for index, (block, guard) in enumerate(zip(problem.blocks, guards, strict=True)):
        if block.threshold is None or block.kind not in COMPARISONS:
            continue
        level, other = block.threshold.value, block.threshold.block
        if block.weighted or (other is not None and problem.blocks[other].weighted):
            level *= 1 + TIE if block.kind in (">", "<=") else 1 - TIE  # where a count stops being equal to it
        if other is None:
            condition = Condition.of(((Fraction(1), index),), block.kind, level, guard)
        else:
            condition = Condition.of(((Fraction(1), index), (-level, other)), block.kind, Fraction(0), guard)
        yield replace(condition, movable=other is None and condition.is_floor and not block.iff)
        if block.iff and guard:
            yield replace(condition, guard=-guard, comparison=OPPOSITE[condition.comparison])


def _requirements(problem: Problem) -> Iterator[Condition]:
    for aim, comparison, level in problem.requirements:
        yield Condition.of(aim.blocks, comparison, level - aim.constant)
