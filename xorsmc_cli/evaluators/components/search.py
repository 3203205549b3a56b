"""The kernel that searches components, in terms of a block: its variables' roles, its weights, and its counts."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Self

from ... import parameters
from ...kernels import native
from ...model.numbers import EXACT_DOUBLES
from ...model.problem import Clause
from ...presolve.clauses.block import CompiledBlock, Plan
from ...runtime import meter
from ...sat.cnf import Cnf, flattened

TOO_DEEP = "declined, as its stack has outgrown the memory that is set aside"

_DECISION, _COIN, _DEFINED, _EXISTENTIAL = range(4)
_ROUNDED_VARIABLES = 2**17
"""A share is rounded at most four times for each variable, which must stay within `ROUNDING`."""


class ComponentSearch:
    """The kernel for clauses over a block's variables and some `extra` ones, which it treats as decisions."""

    def __init__(
        self, block: CompiledBlock, clauses: Sequence[Clause], extra: int = 0, *, maximises: bool, exact: bool
    ) -> None:
        self._block, self.exact = block, exact or (bool(block.weights) and block.top > _ROUNDED_VARIABLES)
        local = range(block.counted.stop, block.top + 1)
        undefined = local if block.analysis_seconds else block.definitions.undefined
        roles = [_DECISION] * block.decisions + [_COIN] * len(block.counted)
        roles += [_EXISTENTIAL if variable in undefined else _DEFINED for variable in local] + [_DECISION] * extra
        pairs = {own: (_split(own), _split(1 - own)) for own in set(block.chances)}
        chances = [chance for own in block.chances for chance in pairs[own]]
        wholes = [k for own in block.chances for k in (own.numerator, own.denominator - own.numerator)]
        literals = flattened(clauses)
        meter.charge(literals=len(literals) / 4 + len(roles) + 10 * len(block.counted))
        self._kernel = native.ComponentSearch(
            literals, bytes(roles), chances, wholes if self.exact else None, maximises, parameters.COMPONENT_CACHE_BYTES
        )
        self.start = self._kernel.start

    @classmethod
    def under(cls, block: CompiledBlock, formula: Cnf, *, exact: bool) -> Self:
        """A search for the best plan that satisfies the formula."""
        clauses = [*block.clauses, *block.moved_above(formula.clauses)]
        return cls(block, clauses, formula.top - block.decisions, maximises=True, exact=exact)

    def advance(self, seconds: float, threshold: Fraction = Fraction(0)) -> bool:
        """Search on for a count above the threshold, and say whether the search has ended."""
        share = min(threshold / self._block.total, Fraction(1))
        return self._kernel.advance(_split(share), seconds / meter.price(ticks=1))

    @property
    def left(self) -> float:
        return self._kernel.left

    def take_plan(self) -> Plan | None:
        literals = self._kernel.take_plan()
        return None if literals is None else tuple(sorted(literals, key=abs)[: self._block.decisions])

    def result(self) -> tuple[Fraction, bool]:
        """The count, or a bound if that is below the threshold, and whether it may be off by `ROUNDING`.

        Rounding never moves a number past one that a double holds. So a count without weights, all of whose parts
        are whole numbers that are no greater, cannot come out too low while it is small.
        """
        block, (mantissa, exponent, whole) = self._block, self._kernel.result()
        if whole is not None:
            return block.total * Fraction(whole, math.prod(own.denominator for own in block.chances)), False
        value = block.total * Fraction(mantissa) * Fraction(2) ** exponent
        return value, bool(block.weights and value) or value >= block.scale * EXACT_DOUBLES


def _split(share: Fraction) -> tuple[float, int]:
    """The nearest mantissa and exponent, at any magnitude."""
    exponent = share.numerator.bit_length() - share.denominator.bit_length()
    return float(share * Fraction(2) ** -exponent), exponent
