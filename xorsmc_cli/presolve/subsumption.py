"""Drops the linear constraints that another one implies term by term, so that an idle budget hides no structure."""

from collections import Counter, defaultdict
from collections.abc import Sequence

Sum = tuple[list[tuple[int, int]], int]
"""Positive weights of literals, and the least that the true ones may add up to."""


def without_subsumed(sums: Sequence[Sum]) -> list[Sum]:
    """Read a sum as a budget on its false literals. One with all of another's prices and no more room subsumes it."""
    if len(sums := [(terms, least) for terms, least in sums if least > 0]) < 2:
        return sums
    prices, holding = [Counter[int]() for _ in sums], defaultdict(list)
    for place, (terms, _) in enumerate(sums):
        for weight, literal in terms:
            prices[place][literal] += weight
            holding[literal].append(place)
    rooms = [own.total() - least for own, (_, least) in zip(prices, sums, strict=True)]
    gone: set[int] = set()
    for place in reversed(range(len(sums))):
        own, rivals = prices[place].items(), min((holding[k] for k in prices[place]), key=len, default=[])
        tighter = (other for other in rivals if other != place and other not in gone and rooms[other] <= rooms[place])
        if any(all(prices[other][literal] >= price for literal, price in own) for other in tighter):
            gone.add(place)
    return [own for place, own in enumerate(sums) if place not in gone]
