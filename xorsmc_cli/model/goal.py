"""What a problem asks of its counts, as plain rules that can be judged on intervals."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .numbers import TIE, round_down, round_up
from .problem import COMPARISONS, Comparison, Problem
from .result import Count

TESTS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
_OPPOSITE: dict[Comparison, Comparison] = {">=": "<", ">": "<=", "<=": ">", "<": ">="}


@dataclass(frozen=True)
class Rule:
    """If `guard` is true, the block's count compares so with `level`, times the `other` block's count.

    The tolerance of weighted counts is already part of `level`.
    """

    block: int
    guard: int
    comparison: Comparison
    level: Fraction
    other: int | None = None

    @classmethod
    def of(
        cls,
        block: int,
        guard: int,
        comparison: Comparison,
        level: Fraction,
        other: int | None,
        weighted: bool,
    ) -> Rule:
        if weighted:
            level *= 1 + TIE if comparison in (">", "<=") else 1 - TIE
        return cls(block, guard, comparison, level, other)

    @property
    def wants_more(self) -> bool:
        return self.comparison in (">=", ">")

    @property
    def is_floor(self) -> bool:
        """Whether it asks for a count above a constant that a count of 0 does not meet."""
        return self.wants_more and self.other is None and not self.accepts(Fraction(0))

    @property
    def blocks(self) -> tuple[int, ...]:
        return (self.block,) if self.other is None else (self.block, self.other)

    def applies(self, true: Container[int]) -> bool:
        return not self.guard or self.guard in true

    def accepts(self, count: Fraction, other: Fraction | int = 1) -> bool:
        return bool(TESTS[self.comparison](count, self.level * other))

    def verdict(self, count: Callable[[int], Count]) -> bool | None:
        """True or False if the rule comes out so everywhere within the counts' bounds, else None."""
        own = count(self.block)
        other = Count.exactly(Fraction(1), "") if self.other is None else count(self.other)
        low = self.accepts(own.lower, other.upper)
        return low if low == self.accepts(own.upper, other.lower) else None


@dataclass(frozen=True)
class Goal:
    """The rules and the objective, with guards numbered as in a plan: the k-th decision is variable k."""

    rules: tuple[Rule, ...]
    objective: tuple[tuple[int, int], ...]
    """Each objective block with its guard."""
    optimising: bool
    maximising: bool
    weighted: bool
    """Whether an objective block has weights."""

    @classmethod
    def of(cls, problem: Problem, optimising: bool) -> Goal:
        guarded = {abs(block.guard) for block in problem.blocks}
        place = {variable: k for k, variable in enumerate(problem.decisions, 1) if variable in guarded}
        guards = [place[b.guard] if b.guard > 0 else -place.get(-b.guard, 0) for b in problem.blocks]
        objective = [index for index, block in enumerate(problem.blocks) if block.kind in ("max", "min")]
        return cls(
            rules=tuple(_rules(problem, guards)),
            objective=tuple((index, guards[index]) for index in objective),
            optimising=optimising,
            maximising=all(problem.blocks[index].kind == "max" for index in objective),
            weighted=any(problem.blocks[index].weights for index in objective),
        )

    def guards(self) -> set[int]:
        """The decisions that switch a rule or an objective block on."""
        return ({abs(rule.guard) for rule in self.rules} | {abs(guard) for _, guard in self.objective}) - {0}

    def beating(self, bar: Fraction) -> list[Rule]:
        """The rules that a plan meets exactly when its value is better than `bar`."""
        comparison: Comparison = ">" if self.maximising else "<"
        return [Rule.of(block, guard, comparison, bar, None, self.weighted) for block, guard in self.objective]

    def beats(self, value: Fraction, bar: Fraction) -> bool:
        """Whether `value` is better than `bar` by more than a tie."""
        return self.beating(bar)[0].accepts(value)

    def value(self, true: Container[int], counts: Sequence[Count | None]) -> Count:
        """A plan's value: the worst count among the objective blocks that it switches on."""
        active = [counts[block] for block, guard in self.objective if not guard or guard in true]
        known = [count for count in active if count is not None]
        worst = min if self.maximising else max
        return Count(
            worst(count.count for count in known),
            worst(count.lower for count in known),
            worst(count.upper for count in known),
            worst(known, key=lambda count: count.count).method,
            certain=all(count.certain for count in known),
        )

    def combined(self, bounds: Sequence[Fraction]) -> Fraction:
        """A bound on every plan's value, given one on the count of each objective block."""
        worst, best = (min, max) if self.maximising else (max, min)
        always = [bound for bound, (_, guard) in zip(bounds, self.objective, strict=True) if not guard]
        return worst(always) if always else best(bounds)

    def printable(self, bound: Fraction) -> Fraction:
        """A bound as a whole number where counts are whole, and otherwise loosened to a readable length."""
        if not self.weighted:
            return Fraction(math.floor(bound) if self.maximising else math.ceil(bound))
        return round_up(bound) if self.maximising else round_down(bound)

    def assured(self, value: Count) -> Fraction:
        """The end of a value's interval that the plan is known to reach."""
        return value.lower if self.maximising else value.upper

    def hoped(self, value: Count) -> Fraction:
        """The other end."""
        return value.upper if self.maximising else value.lower


def _rules(problem: Problem, guards: Sequence[int]) -> Iterator[Rule]:
    for index, (block, guard) in enumerate(zip(problem.blocks, guards, strict=True)):
        if block.threshold is None or block.kind not in COMPARISONS:
            continue
        level, other = block.threshold.value, block.threshold.block
        weighted = bool(block.weights or (other is not None and problem.blocks[other].weights))
        yield Rule.of(index, guard, block.kind, level, other, weighted)
        if block.iff and guard:
            yield Rule.of(index, -guard, _OPPOSITE[block.kind], level, other, weighted)
