"""How often each delivery can get through under any affordable plan, on one sample of the paper's model.

Buying more never cuts a supply, so each buyer may as well take a full *basket*. Where two of its
trades could carry goods, we grant that one does. Where only one could, its seller must be supplied,
and the best of the seller's own baskets for just those scenarios says how often it is.
"""

import itertools
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ...evaluators.arrays import Floats
from ...evaluators.rules.machine import charge
from .network import Network
from .scenarios import COUNTING, Scenarios

_BASKETS = 400
"""A buyer with more is taken to buy all that it could afford singly."""
_DEPTH = 2
"""Buyers further upstream are too."""
_STEPS = 3000


class Deliveries:
    """A `Sample` whose draws are scenarios. A plan wins a share of each: its production, of `unit`."""

    def __init__(self, scenarios: Scenarios, unit: Fraction) -> None:
        network = self._network = scenarios.network
        self._scenarios, self.size, self.unit = scenarios, scenarios.size, unit
        affordable = {k for k, trade in enumerate(network.trades) if network.affords([k], trade.buyer)}
        self._possible = scenarios.supplied(affordable, scenarios.survives)
        self._baskets = {
            node: _baskets(network, node, affordable) for node in {trade.seller for trade in network.trades}
        }
        self._known: dict[tuple[int, int, int], int] = {}
        hits = {k: self._most(network.trades[k].seller, scenarios.survives[k], _DEPTH) for k in network.deliveries}
        self._slopes = {k + 1: count * network.trades[k].capacity / unit for k, count in hits.items()}

    def ceiling(self, point: Floats) -> tuple[int, Mapping[int, Fraction]]:
        return 0, self._slopes

    def _most(self, node: int, lanes: int, depth: int) -> int:
        """Of these scenarios, the most in which a plan can supply the node."""
        lanes &= self._possible[node]
        if not depth or not lanes or not self._baskets[node]:
            return lanes.bit_count()
        if (key := (node, lanes, depth)) not in self._known:
            self._known[key] = self._best_basket(node, lanes, depth)
        return self._known[key]

    def _best_basket(self, node: int, lanes: int, depth: int) -> int:
        sellers = {trade: self._network.trades[trade].seller for trade in self._network.offers[node]}
        carrying = {k: lanes & self._scenarios.survives[k] & self._possible[seller] for k, seller in sellers.items()}
        hopes, best, everything = [], 0, lanes.bit_count()
        for basket in self._baskets[node]:
            once = twice = 0
            for trade in basket:
                once, twice = once | carrying[trade], twice | (once & carrying[trade])
            hopes.append((once.bit_count(), basket, once ^ twice))
            charge(3 * len(basket) + COUNTING, self.size)
            if depth == 1 and hopes[-1][0] == everything:
                break
        for hope, basket, alone in sorted(hopes, key=lambda entry: -entry[0]):
            for trade in basket if depth > 1 else ():
                if hope > best:
                    only = alone & carrying[trade]
                    hope -= only.bit_count() - self._most(sellers[trade], only, depth - 1)
            best = max(best, hope)
        return best


def _baskets(network: Network, node: int, affordable: set[int]) -> list[tuple[int, ...]]:
    """The sets of trades to which no other can be added. None for a source, or where there are too many."""
    offers, budget = [trade for trade in network.offers[node] if trade in affordable], network.nodes[node].budget
    costs = {trade: network.trades[trade].cost for trade in offers}
    if not offers or budget is None or sum(costs.values()) <= budget:
        return [tuple(offers)] if offers else []

    def extended(basket: tuple[int, ...], left: Fraction) -> Iterator[tuple[int, ...] | None]:
        fitting = [trade for trade in offers if trade not in basket and costs[trade] <= left]
        yield None if fitting else basket
        for trade in (trade for trade in fitting if not basket or trade > basket[-1]):
            yield from extended((*basket, trade), left - costs[trade])

    steps = list(itertools.islice(extended((), budget), _STEPS))
    found = [basket for basket in steps if basket is not None]
    return found if len(steps) < _STEPS and len(found) <= _BASKETS else []
