"""The count of a residual whose coins settle everything, by a binary decision diagram (Bryant, 1986).

A set of scenarios is a diagram here, where `lanes.py` has a mask. It has a mask's operators, so the same code runs the
rules and the constraints. Its cost does not depend on the chances, so it reaches events that are too rare to draw.
"""

import decimal
from decimal import Decimal
from fractions import Fraction
from typing import Self

from ...model.result import Count
from .clock import Clock
from .decimals import CONTEXT, as_decimal, bracketed
from .lanes import Values, satisfying
from .residual import Residual

_NONE, _ALL = 0, 1
_MOST_STEPS = 2**19
"""A step leaves about 300 bytes behind."""
_STRIDE = 64
"""The clock is read once in so many steps."""


class _Nodes:
    """An edge is twice a node's number, plus 1 if it is negated. A coin's level is above those of all earlier ones."""

    def __init__(self, clock: Clock) -> None:
        self.listed = [(0, _NONE, _NONE)]
        """Each node's level, and its edges for false and for true."""
        self.coins = [0]
        """The coin of each level."""
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        self._clock = clock

    def coin(self, variable: int) -> int:
        self.coins.append(variable)
        return self._edge(len(self.coins) - 1, _NONE, _ALL)

    def both(self, one: int, other: int) -> int:
        if one > other:
            one, other = other, one
        if one in (_ALL, other):
            return other
        if one == _NONE or one ^ other == 1:
            return _NONE
        if (found := self._known.get((one, other))) is None:
            if not len(self._known) % _STRIDE:
                self._clock.check()
                if len(self._known) >= _MOST_STEPS:
                    raise MemoryError
            level = max(self.listed[one >> 1][0], self.listed[other >> 1][0])
            (low, high), (other_low, other_high) = self._sides(one, level), self._sides(other, level)
            found = self._known[one, other] = self._edge(level, self.both(low, other_low), self.both(high, other_high))
        return found

    def _sides(self, edge: int, level: int) -> tuple[int, int]:
        own, low, high = self.listed[edge >> 1]
        return (low ^ edge & 1, high ^ edge & 1) if own == level else (edge, edge)

    def _edge(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        node = level, low ^ low & 1, high ^ low & 1
        if (number := self._numbers.setdefault(node, len(self.listed))) == len(self.listed):
            self.listed.append(node)
        return 2 * number + (low & 1)


class _Scenarios(int):
    """An edge, with the operators of a mask. A plain 0 is the empty set here too."""

    nodes: _Nodes

    @classmethod
    def of(cls, edge: int, nodes: _Nodes) -> Self:
        made = cls(edge)
        made.nodes = nodes
        return made

    def __and__(self, other: int) -> Self:
        return self.of(self.nodes.both(int(self), int(other)), self.nodes)

    def __or__(self, other: int) -> Self:
        return self.of(self.nodes.both(int(self) ^ 1, int(other) ^ 1) ^ 1, self.nodes)

    def __xor__(self, other: int) -> Self:
        return (self | other) & self.of(int(self & other) ^ 1, self.nodes)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


def compiled(residual: Residual, clock: Clock) -> Count | None:
    block, nodes, coins = residual.block, _Nodes(clock), set(residual.coins)
    if residual.hidden or block.tables or block.flows or block.signed or not (total := residual.total(coins)):
        return None

    def source(variable: int) -> int:
        return _Scenarios.of(nodes.coin(variable) if variable in coins else int(variable in residual.true), nodes)

    values = Values(full := _Scenarios.of(_ALL, nodes), source)
    try:
        residual.program.derive(values)
        holds = satisfying(residual.formula, values, full, clock)
        earning = [(holds & values[literal], reward) for literal, reward in clock.paced(block.rewards)]
    except (MemoryError, RecursionError):
        return None
    with decimal.localcontext(CONTEXT):
        chances = _chances(nodes, residual, clock)
        share = sum((chances[edge] * as_decimal(k) for edge, k in earning or [(holds, Fraction(1))]), Decimal(0))
    return bracketed(residual.scale * total, share, share)


def _chances(nodes: _Nodes, residual: Residual, clock: Clock) -> list[Decimal]:
    """That of each edge. A negated one has its own, so nothing is ever subtracted."""
    tosses = [[as_decimal(weight / sum(pair)) for weight in pair] for pair in map(residual.weights, nodes.coins)]
    chances = [Decimal(0), Decimal(1)]
    for level, low, high in clock.paced(nodes.listed[1:]):
        true, false = tosses[level]
        chances += true * chances[high] + false * chances[low], true * chances[high ^ 1] + false * chances[low ^ 1]
    return chances
