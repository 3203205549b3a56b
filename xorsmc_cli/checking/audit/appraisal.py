"""What the audit can tell of one block's counts in its time: by an exact method if one ends, and else by samples."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from ...model.problem import Block
from ...model.result import Count
from .clock import Clock, size_of
from .listing import listed
from .residual import Program, Residual

Method = Callable[[Residual, Clock], Count | None]

ROUNDS = 32
"""The most random tests of one count."""
_FLOW_WIDTH, _FIRST_WIDTH, _TILTED_WIDTH, _LAST_WIDTH = 2**5, 2**8, 2**11, 2**16
"""Flows are found one scenario at a time, so fewer are drawn at first."""
_WIDER, _LEARNING = 64, 8
"""Plain draws go on if the stated count is within the first factor of their upper bound. Tilted ones grow only after
so many rounds, by which the tilts have settled."""
_MOST_BITS = 2**28
"""Of all masks together."""
_NEAR, _CLOSE = 10, Fraction(21, 20)
"""A count has been tested if the audit's lower bound is within the first factor of the stated one. Sampling ends
once its own bounds are within the second."""


def confirms(own: Count, stated: Count | None) -> bool:
    """Whether there were hits enough to test the stated count."""
    return own.exact or _NEAR * own.lower >= (stated.lower if stated else own.upper)


class Appraisal:
    def __init__(self, block: Block, rng: random.Random, risk: float, clock: Clock, *, is_worst: bool = False) -> None:
        """`risk` is that of each random test. With `is_worst`, only the least likely reward's literal counts."""
        self._is_worst = is_worst
        self.block, self._rng, self._risk, self._clock = block, rng, risk, clock
        self._failed: set[Method] = set()
        self._known: Count | None = None
        self._factors: dict[object, Any] = {}

    def count(self, witness: Sequence[int], stated: Count | None = None) -> Count | None:
        """Bounds on the count. With none `stated`, one quick round of samples is enough."""
        self._known = None
        self._clock.within(1, lambda: self._appraise(witness, stated))
        return self._known

    @cached_property
    def _program(self) -> Program:
        return Program(self.block, self._clock)

    def _appraise(self, witness: Sequence[int], stated: Count | None) -> None:
        """Tables are best eliminated. Clauses may well be too wide for that, so they get a few samples first."""
        residual, block = Residual(self._program, witness, self._clock), self.block
        if not residual.scale or () in residual.formula.clauses:
            self._known = Count.exactly(Fraction(0), "audit")
        elif self._is_worst:
            self._sample(residual, stated)
        elif self._exactly(listed, residual, 0.3) or (block.tables and self._exactly(self._eliminated, residual, 1)):
            return
        elif not block.signed:
            self._sample(residual, stated)

    def _exactly(self, method: Method, residual: Residual, share: float) -> bool:
        """A method that has failed on one plan is not tried on the next."""
        if method not in self._failed and (own := self._clock.within(share, lambda: method(residual, self._clock))):
            self._known = own
            return True
        self._failed.add(method)
        return False

    def _sample(self, residual: Residual, stated: Count | None) -> None:
        from .sampling import Sampler

        sampler, clock = Sampler(residual, self._rng, self._risk, self._clock), self._clock
        widest = min(_LAST_WIDTH, _MOST_BITS // (1 + size_of(self.block) + len(residual.coins)))
        before, width = clock.left, _FLOW_WIDTH if self.block.flows else _FIRST_WIDTH
        plain = sampler.worst if self._is_worst else sampler.plain
        own = self._known = plain(width)
        spent = before - clock.left
        if sampler.is_clausal and self._exactly(self._eliminated, residual, 0.3):
            return
        if not (self._is_worst or confirms(own, stated)) and self._exactly(self._compiled, residual, 0.6):
            return
        for done in range(1, ROUNDS):
            before = clock.left
            if stated is None or own.lower > stated.upper or own.upper < stated.lower:
                return
            can_widen = 4 * width <= widest and 10 * spent < before
            if confirms(own, stated) and (own.upper <= _CLOSE * own.lower or not can_widen):
                return
            if own.upper < _WIDER * stated.lower and 4 * width <= widest:
                new = plain(width := 4 * width)
            elif self._is_worst:
                return
            elif sampler.is_clausal:
                new = Count.between(sampler.sequential(width := width * (1 + can_widen)), own.upper)
            else:
                width = max(width, min(_TILTED_WIDTH, widest >> 3 << 3)) * (1 + (can_widen and done > _LEARNING))
                new = Count.between(sampler.tilted(width), own.upper)
            own = self._known = Count.between(max(own.lower, new.lower), min(own.upper, new.upper))
            spent = before - clock.left

    def _eliminated(self, residual: Residual, clock: Clock) -> Count | None:
        from .elimination import eliminated

        return eliminated(residual, clock, self._factors)

    @staticmethod
    def _compiled(residual: Residual, clock: Clock) -> Count | None:
        from .diagram import compiled

        return compiled(residual, clock)
