"""Linear comparisons of counts, which can be judged on intervals. Thresholds and objectives both come down to them."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from .numbers import ROUNDING
from .problem import Comparison, Terms
from .result import Count

TESTS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
OPPOSITE: dict[Comparison, Comparison] = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
MIRRORED: dict[Comparison, Comparison] = {">=": "<=", ">": "<", "<=": ">=", "<": ">"}


class Side(IntEnum):
    """Which way a count should lie. As a number it is the sign that makes more of it better."""

    HIGH = 1
    LOW = -1

    @property
    def opposite(self) -> Side:
        return Side(-self)

    def times(self, multiple: Fraction) -> Side:
        """Where a count should lie, for this multiple of it to lie on this side."""
        return self if multiple > 0 else self.opposite

    def end(self, count: Count) -> Fraction:
        return count.upper if self is Side.HIGH else count.lower


class Demand(NamedTuple):
    """Where `guard` is true, the goal wants the block's count on this side."""

    block: int
    side: Side
    guard: int


@dataclass(frozen=True)
class Condition:
    """If `guard` is true, the sum of the terms compares so with `level`. Any tie is already part of the numbers."""

    terms: Terms
    """Each block once, and no multiple of 0. The multiple of a sole block is 1."""
    comparison: Comparison
    level: Fraction
    guard: int = 0
    movable: bool = False
    """Whether a guarantee's factor may move it: a plain `>=` or `>` with a number, and without `iff`."""
    fixed: bool = True
    """Whether the problem states it. The others say that a plan beats the best one so far."""

    @classmethod
    def of(cls, terms: Terms, comparison: Comparison, level: Fraction, guard: int = 0, fixed: bool = True) -> Condition:
        terms = collected(terms)
        if len(terms) == 1:
            [(multiple, block)] = terms
            terms, level = ((Fraction(1), block),), level / multiple
            comparison = comparison if multiple > 0 else MIRRORED[comparison]
        return cls(terms, comparison, level, guard, fixed=fixed)

    @property
    def side(self) -> Side:
        return Side.HIGH if self.comparison in (">=", ">") else Side.LOW

    @cached_property
    def blocks(self) -> tuple[int, ...]:
        return tuple(block for _, block in self.terms)

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        return tuple(Demand(block, self.side.times(multiple), self.guard) for multiple, block in self.terms)

    @property
    def is_simple(self) -> bool:
        """Whether it compares one count with a number."""
        return len(self.terms) == 1

    @property
    def block(self) -> int:
        """Of a simple condition."""
        return self.blocks[0]

    @property
    def is_floor(self) -> bool:
        """Whether it asks for one count above a number that a count of 0 does not meet."""
        return self.is_simple and self.side is Side.HIGH and not self.accepts(Fraction(0))

    @property
    def whole_level(self) -> int:
        """The whole number nearest to the level that meets it."""
        below, above = math.floor(self.level), math.ceil(self.level)
        return {">=": above, ">": below + 1, "<=": below, "<": above - 1}[self.comparison]

    def applies(self, true: Container[int]) -> bool:
        return not self.guard or self.guard in true

    def accepts(self, total: Fraction) -> bool:
        return bool(TESTS[self.comparison](total, self.level))

    def verdict(self, count: Callable[[int], Count]) -> bool | None:
        """True or False if it comes out so everywhere within the counts' bounds, else None.

        A count's rounding may decide nothing, except whether one count beats another by half a tie.
        """
        least = most = Fraction(0)
        for multiple, block in self.terms:
            lower, upper = (own := count(block)).lower, own.upper
            if own.rounded and (self.fixed or not self.is_simple):
                lower, upper = lower * (1 - ROUNDING), upper * (1 + ROUNDING)
            if self.is_simple:
                least, most = lower, upper
            else:
                least += multiple * (lower if multiple > 0 else upper)
                most += multiple * (upper if multiple > 0 else lower)
        return verdict if (verdict := self.accepts(least)) == self.accepts(most) else None


def collected(terms: Iterable[tuple[Fraction, int]]) -> Terms:
    sums: dict[int, Fraction] = defaultdict(Fraction)
    for multiple, block in terms:
        sums[block] += multiple
    return tuple((multiple, block) for block, multiple in sums.items() if multiple)


def summed(terms: Terms, constant: Fraction, counts: Sequence[Count | None]) -> Count:
    """A constant plus multiples of counts, all of which must be there."""
    known = [(multiple, count) for multiple, block in collected(terms) if (count := counts[block]) is not None]
    assert len(known) == len(collected(terms))
    return Count(
        constant + sum(multiple * count.count for multiple, count in known),
        constant + sum(multiple * Side.LOW.times(multiple).end(count) for multiple, count in known),
        constant + sum(multiple * Side.HIGH.times(multiple).end(count) for multiple, count in known),
        next((count.method for _, count in known if not count.exact), "exact"),
        certain=all(count.certain for _, count in known),
        rounded=any(count.rounded for _, count in known),
    )
