"""The budgets that hold a count back, as knapsacks that share no decision.

Only the literals that can do nothing but raise the count are kept in them, and the rest of φ is left out. That lets
more plans in, so a bound holds all the more. Spending more then never hurts, so a best plan fills every knapsack.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from ... import parameters
from ...evaluators.arrays import Signs, signs_of
from ...model.knapsack import best_packing
from ...presolve.subsumption import Sum, as_budget
from ...runtime import meter

Basket = tuple[int, ...]
"""Literals that are affordable together."""


class Knapsacks:
    def __init__(self, sums: Sequence[Sum], decisions: int, raising: Collection[int]) -> None:
        self._decisions = decisions
        self.prices: dict[int, int] = {}
        self.owners: dict[int, int] = {}
        """The knapsack of each literal that has a price."""
        self.items: list[list[int]] = []
        self.rooms: list[int] = []
        for prices, room in map(as_budget, sorted(sums, key=lambda own: len(own[0]))):
            kept = {
                k: price for k, price in prices.items() if k in raising and -k not in raising and k not in self.prices
            }
            if 0 <= room < sum(kept.values()):
                self.prices |= kept
                self.owners |= dict.fromkeys(kept, len(self.rooms))
                self.items.append(list(kept))
                self.rooms.append(room)
        self.literals = {abs(literal): literal for literal in self.prices}
        """For each decision that has a price, the literal that pays it."""

    @cached_property
    def extremes(self) -> Signs:
        """Two partial plans: one that pays for nothing, and one that only leaves out what is too dear by itself."""
        dear = [-literal for literal in self.prices if not self.affords([literal])]
        return np.vstack([signs_of(own, self._decisions) for own in ([-literal for literal in self.prices], dear)])

    def affords(self, literals: Iterable[int]) -> bool:
        return all(total <= self.rooms[owner] for owner, total in self._spent(literals).items())

    def baskets(self, scope: Collection[int], filled: Collection[int], most: int) -> list[Basket] | None:
        """The affordable sets of these literals that have no room for any of `filled`. None if it meets over `most`."""
        listed = list(scope)

        def grown(basket: Basket, start: int, rooms: Mapping[int, int]) -> Iterator[Basket | None]:
            fitting = [(place, k) for place, k in enumerate(listed) if self.prices[k] <= rooms[self.owners[k]]]
            yield None if any(k in filled and k not in basket for _, k in fitting) else basket
            for place, k in fitting:
                if place >= start:
                    yield from grown(
                        (*basket, k), place + 1, {**rooms, self.owners[k]: rooms[self.owners[k]] - self.prices[k]}
                    )

        cheapest = sorted(listed, key=self.prices.__getitem__)[: most.bit_length()]
        if len(listed) > parameters.KNAPSACK_ITEMS or (2 ** len(cheapest) > most and self.affords(cheapest)):
            return None
        found = list(islice(grown((), 0, {self.owners[k]: self.rooms[self.owners[k]] for k in listed}), most + 1))
        meter.charge(literals=len(found) * (4 + len(listed) / 2))
        return [basket for basket in found if basket is not None] if len(found) <= most else None

    def best(self, worths: Mapping[int, float], taken: Collection[int] = ()) -> tuple[float, list[int]]:
        """No affordable literals add more worth to those `taken` than a number. The list has some that come close."""
        total, chosen, spent = 0.0, list[int](), self._spent(taken)
        for owner, (items, room) in enumerate(zip(self.items, self.rooms, strict=True)):
            wanted = [k for k in items if worths.get(k, 0) > 0 and k not in taken]
            most, packed = self._packed(wanted, worths, room - spent[owner])
            total, chosen = total + most, chosen + packed
        return total, chosen

    def _packed(self, items: list[int], worths: Mapping[int, float], room: int) -> tuple[float, list[int]]:
        """A large knapsack is filled greedily, and bounded by taking a part of the first item that is left out."""
        meter.charge(literals=40 * len(items))
        places = best_packing([(self.prices[k], worths[k]) for k in items], room, parameters.KNAPSACK_STATES)
        if places is not None:
            return sum(worths[items[place]] for place in places), [items[place] for place in places]
        packed, most = list[int](), None
        for item in sorted(items, key=lambda k: self.prices[k] / Fraction(worths[k])):
            if self.prices[item] <= room:
                packed, room = [*packed, item], room - self.prices[item]
            elif most is None:
                most = sum(map(worths.__getitem__, packed)) + worths[item] * (room / self.prices[item])
        return sum(map(worths.__getitem__, packed)) if most is None else most, packed

    def _spent(self, literals: Iterable[int]) -> Counter[int]:
        spent = Counter[int]()
        for literal in literals:
            spent[self.owners[literal]] += self.prices[literal]
        return spent
