"""Drops the linear constraints that another one implies term by term, so that an idle budget hides no structure."""

from collections import Counter, defaultdict
from collections.abc import Sequence

Sum = tuple[list[tuple[int, int]], int]
"""Positive weights of literals, and the least that the true ones may add up to."""


def as_budget(own: Sum) -> tuple[Counter[int], int]:
    """Say the same of the opposite literals: their prices, and the most that the true ones may cost."""
    (terms, least), prices = own, Counter[int]()
    for weight, literal in terms:
        prices[-literal] += weight
    return prices, prices.total() - least


def without_subsumed(sums: Sequence[Sum]) -> list[Sum]:
    """A budget with all of another's prices and no more room subsumes it."""
    if len(sums := [(terms, least) for terms, least in sums if least > 0]) < 2:
        return sums
    (prices, rooms), holding = zip(*map(as_budget, sums), strict=True), defaultdict(list)
    for place, budget in enumerate(prices):
        for literal in budget:
            holding[literal].append(place)
    gone: set[int] = set()
    for place in reversed(range(len(sums))):
        own, rivals = prices[place].items(), min((holding[k] for k in prices[place]), key=len, default=[])
        tighter = (other for other in rivals if other != place and other not in gone and rooms[other] <= rooms[place])
        if any(all(prices[other][literal] >= price for literal, price in own) for other in tighter):
            gone.add(place)
    return [own for place, own in enumerate(sums) if place not in gone]
