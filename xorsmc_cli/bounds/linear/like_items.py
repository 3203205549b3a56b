"""Pairs of literals of which a best plan need never have the worse without the better.

One literal dominates another if trading them harms no count and no constraint, with ties going to the lower number.
Each such trade moves a plan up in one order, so some best plan allows none.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction

import numpy as np

from ... import parameters
from ...evaluators.base import Likeness
from ...runtime import meter
from ...search.claims import Search
from .dominated import ranks
from .model import helpful_literals


def like_items(search: Search) -> Iterator[tuple[int, int]]:
    """The better literal and the worse one. Pairs that follow from others are left out."""
    formula, number, demands = search.problem.formula, search.number, search.demands()
    if search.decisions * len(demands) > parameters.LIKE_ITEMS_ENTRIES:
        return
    clauses = [*([number[k] for k in clause] for clause in (*formula.clauses, *formula.xors)), *search.side_clauses()]
    tied = {abs(literal) for clause in clauses for literal in clause} | {abs(demand.guard) for demand in demands}
    blocks = [(search.blocks[demand.block], search.blocks[demand.block].likeness(demand.side)) for demand in demands]
    groups: dict[Hashable, dict[int, list[Fraction | int]]] = defaultdict(dict)
    for literal in (literal for literal in helpful_literals(search).tolist() if abs(literal) not in tied):
        found = [
            own.get(literal)
            or (None if block.may_raise(literal) or block.may_raise(-literal) else Likeness("absent", ()))
            for block, own in blocks
        ]
        if len(likenesses := [likeness for likeness in found if likeness]) == len(found):
            merits = [merit for likeness in likenesses for merit in likeness.merits]
            groups[tuple(likeness.place for likeness in likenesses)][literal] = merits
    meter.charge(literals=10 * search.decisions * len(demands))
    alike = [group for group in groups.values() if 1 < len(group) <= parameters.LIKE_ITEMS_GROUP]
    weights: dict[int, Counter[int]] = defaultdict(Counter)
    """The weight of each literal in each linear constraint."""
    for row, (terms, _) in enumerate(formula.at_least() if alike else ()):
        for weight, literal in terms:
            weights[number[literal]][row] += weight
            weights[-number[literal]][row] -= weight
    for group in alike:
        rows = sorted({row for literal in group for row in weights[literal]})
        listed = [[*merits, *(weights[literal][row] for row in rows)] for literal, merits in group.items()]
        meter.charge(literals=4 * len(group) * len(listed[0]))
        yield from _covering_pairs(list(group), np.array([ranks(own) for own in zip(*listed, strict=True)]))


def _covering_pairs(literals: list[int], merits: np.ndarray) -> Iterator[tuple[int, int]]:
    """`merits` has a column for each literal."""
    no_worse = np.ones((len(literals), len(literals)), bool)
    for row in merits:
        no_worse &= row[:, None] >= row
    dominates = no_worse & (~no_worse.T | np.tri(len(literals), k=-1, dtype=bool).T)
    for better, worse in np.argwhere(dominates & ~(dominates @ dominates)).tolist():
        yield literals[better], literals[worse]
