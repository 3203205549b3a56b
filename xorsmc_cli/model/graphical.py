"""Factor tables and Bayesian networks, as weighted clauses of a block."""

from __future__ import annotations

import graphlib
import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

from ..errors import ProblemError, shown
from .numbers import Number, amount, approximate
from .problem import Discrete

if TYPE_CHECKING:
    from .builder import BlockBuilder

Name = TypeVar("Name", bound=Hashable)

ROW_TOLERANCE = Fraction(1, 10**4)
"""How far from 1 a row of probabilities may sum, as rounded decimals do. It is then rescaled."""


def add_factor(block: BlockBuilder, scope: Sequence[Discrete | int], table: Sequence[Number]) -> None:
    """Each entry becomes a coin that must come up true where the entry applies.

    Elsewhere the coin is free and its two weights sum to 1. Entries are divided by the largest to
    make them probabilities, and the block is scaled back.
    """
    entries = [amount(entry, "a table entry") for entry in table]
    largest = max(entries, default=Fraction(0))
    for elsewhere, entry in zip(_settings(scope, len(entries), "entries"), entries, strict=True):
        if not entry:
            block.add_clause(elsewhere)
        elif entry < largest:
            block.add_clause([*elsewhere, block.counted(entry / largest)])
    if largest not in (0, 1):
        block.scale(largest)


def add_conditional(
    block: BlockBuilder, parents: Sequence[Discrete | int], rows: Sequence[Sequence[Number]]
) -> Discrete:
    """Each row gets a coin for each value, and the first coin that comes up true picks the value.

    The variable is then a function of the coins, so the block's total weight stays 1 and samples of
    the coins are samples of the network.
    """
    size = len(rows[0]) if rows else 1
    child = block.discrete(size, counted=False)
    for elsewhere, row in zip(_settings(parents, len(rows), "rows"), rows, strict=True):
        if len(row) != size:
            raise ProblemError(f"expected {size} probabilities in every row, found {len(row)}")
        left = Fraction(1)
        for value, chance in enumerate(distribution(row)):
            if not chance:
                continue
            coins = [block.counted(chance / left)] if chance < left else []
            for literal in child.literals(value):
                block.add_clause([*elsewhere, *(-coin for coin in coins), literal])
            elsewhere += coins
            left -= chance
    return child


def distribution(row: Sequence[Number]) -> list[Fraction]:
    """A row of probabilities that sums to exactly 1."""
    chances = [amount(entry, "a probability") for entry in row]
    total = sum(chances, Fraction(0))
    if abs(total - 1) > ROW_TOLERANCE:
        raise ProblemError(f"expected probabilities that sum to 1, found a sum of {approximate(total)}")
    return [chance / total for chance in chances]


def parents_first(parents: Mapping[Name, Sequence[Name]]) -> list[Name]:
    """The names, each after all of its parents."""
    for name, listed in parents.items():
        for parent in listed:
            if parent not in parents:
                raise ProblemError(f"{shown(name)} depends on {shown(parent)}, which is not defined")
    try:
        return list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        raise ProblemError(f"expected no cycle, found {' -> '.join(map(str, error.args[1]))}") from None


def _settings(scope: Sequence[Discrete | int], given: int, what: str) -> Iterator[list[int]]:
    """For each setting of the scope, in table order, the clause that holds everywhere else."""
    variables = [Discrete((item,)) if isinstance(item, int) else item for item in scope]
    expected = math.prod(variable.size for variable in variables)
    if given != expected:
        raise ProblemError(f"expected {expected} {what} in the table, found {given}")
    choices = [[variable.literals(value) for value in range(variable.size)] for variable in variables]
    return ([-literal for part in setting for literal in part] for setting in itertools.product(*choices))
