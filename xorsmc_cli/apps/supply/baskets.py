"""Baskets: sets of trades that one buyer can afford together."""

import itertools
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ...model.knapsack import best_packing
from .network import Network
from .scenarios import Scenarios, union

_BASKETS, _STEPS = 400, 3000
"""The most that are listed for one buyer, and the most sets that are tried to find them."""
_PACKINGS = 2000
"""A market whose knapsack has more states is filled greedily."""


def full_baskets(network: Network, node: int, affordable: set[int]) -> list[tuple[int, ...]]:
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


def tier_by_tier(scenarios: Scenarios) -> set[int]:
    """A first plan for the paper's model. From the sources down, each buyer does the best for itself.

    One that sells on makes its own supply as likely as it can, and any other buys the most deliveries.
    """
    network, plan = scenarios.network, set[int]()
    sellers, supplied = {trade.seller for trade in network.trades}, [scenarios.everywhere] * len(network.nodes)
    for node in (node for node in network.node_order if network.offers[node]):
        affordable = (k for k in network.offers[node] if network.affords([k], node))
        carrying = {k: scenarios.survives[k] & supplied[network.trades[k].seller] for k in affordable}
        basket = (_surest if node in sellers else _richest)(network, node, carrying)
        supplied[node] = union(carrying[trade] for trade in basket)
        plan.update(basket)
    return plan


def _surest(network: Network, node: int, carrying: Mapping[int, int]) -> tuple[int, ...]:
    """`carrying` has the scenarios in which each trade would bring goods."""
    baskets = full_baskets(network, node, set(carrying))
    baskets = baskets or [_filled(network, node, {trade: lanes.bit_count() for trade, lanes in carrying.items()})]
    return max(baskets, key=lambda basket: union(carrying[trade] for trade in basket).bit_count())


def _richest(network: Network, node: int, carrying: Mapping[int, int]) -> tuple[int, ...]:
    worths = {k: float(network.trades[k].capacity / network.unit) * lanes.bit_count() for k, lanes in carrying.items()}
    trades, budget = list(worths), network.nodes[node].budget
    items = [(network.trades[trade].cost, worths[trade]) for trade in trades]
    packed = None if budget is None else best_packing(items, budget, _PACKINGS)
    return _filled(network, node, worths) if packed is None else tuple(trades[place] for place in packed)


def _filled(network: Network, node: int, worths: Mapping[int, float]) -> tuple[int, ...]:
    """The cheapest trades for their worth first, as long as they fit."""
    basket: list[int] = []
    for trade in sorted(filter(worths.get, worths), key=lambda k: network.trades[k].cost / Fraction(worths[k])):
        if network.affords([*basket, trade], node):
            basket.append(trade)
    return tuple(basket)
