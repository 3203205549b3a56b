"""The flow model with each trade at its expected capacity, as a linear program.

A largest flow is concave in the capacities, so this overstates every plan (Jensen's inequality). The
solver only picks *prices*, which start from 0 at the sources and are at least 1 at the markets.
Whatever they are, no flow is larger than the sum of each capacity times the rise in price across it. That sum is exact.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from scipy import optimize, sparse

from ...evaluators.arrays import Rows
from ...model.knapsack import best_packing
from ...runtime import meter
from .network import Network

_PACKINGS = 2000
_PRICE_STEPS = 2**20
_TRADE_LITERALS = 200
"""One solution costs as much as handling this many literals for each trade."""
_SPARE = Fraction(1, 4)
"""Of its capacity, what a trade is worth beside its flow: in a disaster it may carry more."""


class Averages:
    """Its variables are the flows on the trades, each of which is bought in the share that it is used."""

    def __init__(self, network: Network) -> None:
        self._network, trades = network, network.trades
        self._sizes = [
            trade.capacity * _survival(network, k) * (k in network.worthwhile and network.affords([k], trade.buyer))
            for k, trade in enumerate(trades)
        ]
        shape, every = (len(network.nodes), len(trades)), np.arange(len(trades))
        self._into = sparse.csr_array((np.ones(len(trades)), ([k.buyer for k in trades], every)), shape)
        self._out = sparse.csr_array((np.ones(len(trades)), ([k.seller for k in trades], every)), shape)
        self._buys = np.array(list(map(bool, network.offers)))
        self._sells = self._buys & [node.market for node in network.nodes]

    def bound(self) -> Fraction | None:
        """On the expected production of any affordable plan."""
        if (solved := self._solve({})) is None:
            return None
        network, nodes = self._network, len(self._network.nodes)
        duals = np.round(-solved.ineqlin.marginals * _PRICE_STEPS).clip(0, _PRICE_STEPS).astype(int).tolist()
        kept, tolls = ([Fraction(k, _PRICE_STEPS) for k in duals[start : start + nodes]] for start in (0, nodes))
        tolls = [toll * (node.capacity is not None) for toll, node in zip(tolls, network.nodes, strict=True)]
        leaving = [
            price + sells if offers else toll
            for price, toll, offers, sells in zip(kept, tolls, network.offers, self._sells.tolist(), strict=True)
        ]
        arriving = [price - toll for price, toll in zip(leaving, tolls, strict=True)]
        worths = {
            k: size * max(arriving[trade.buyer] - leaving[trade.seller], 0)
            for k, (trade, size) in enumerate(zip(network.trades, self._sizes, strict=True))
        }
        bought = (trade for node in range(nodes) for trade in self._basket(node, worths, bounding=True))
        through = (toll * node.capacity for toll, node in zip(tolls, network.nodes, strict=True) if node.capacity)
        return sum(map(worths.__getitem__, bought), Fraction(0)) + sum(through)

    def plan(self) -> list[int]:
        """From the markets back, each tier buys the trades on which the program sends the most."""
        network, decided = self._network, dict[int, bool]()
        for depth in sorted(set(network.depths.values()) - {0}, reverse=True):
            if (solved := self._solve(decided)) is None:
                break
            flows = (Fraction(max(flow, 0.0)) * network.unit for flow in solved.x.tolist())
            worths = {k: flow + _SPARE * size for k, (flow, size) in enumerate(zip(flows, self._sizes, strict=True))}
            for node in (node for node, own in network.depths.items() if own == depth):
                basket = self._basket(node, worths, bounding=False)
                decided |= {trade: trade in basket for trade in network.offers[node]}
        return [trade for trade, bought in decided.items() if bought]

    def _basket(self, node: int, worths: Mapping[int, Fraction], bounding: bool) -> list[int]:
        """The best affordable trades. Where that takes too long: all of them for a bound, and else none."""
        network = self._network
        offers, budget = [trade for trade in network.offers[node] if worths[trade] > 0], network.nodes[node].budget
        items = [(network.trades[trade].cost, worths[trade]) for trade in offers]
        packed = range(len(offers)) if budget is None else best_packing(items, budget, _PACKINGS)
        return [offers[place] for place in packed] if packed is not None else offers * bounding

    def _solve(self, decided: Mapping[int, bool]) -> optimize.OptimizeResult | None:
        """Rows say that no node sells more than it gets, passes more than its capacity, or overspends."""
        network, unit = self._network, self._network.unit
        meter.charge(literals=_TRADE_LITERALS * len(network.trades))
        sizes = [float(size / unit) * decided.get(k, True) for k, size in enumerate(self._sizes)]
        rates = [
            float(trade.cost / budget) / size if size and (budget := network.nodes[trade.buyer].budget) else 0.0
            for trade, size in zip(network.trades, sizes, strict=True)
        ]
        open_ = np.array([k not in decided for k in range(len(sizes))])
        kept = _rows(self._buys, self._out - self._into)
        passing = _rows(self._buys, self._into) + _rows(~self._buys, self._out)
        limits = [1.0 + sum(sizes) if k.capacity is None else float(k.capacity / unit) for k in network.nodes]
        solved = optimize.linprog(
            self._sells @ kept,
            sparse.vstack([kept, passing, self._into * (np.array(rates) * open_)]),
            [*[0.0] * len(limits), *limits, *[1.0] * len(limits)],
            bounds=[(0, size) for size in sizes],
        )
        return solved if solved.success else None


def _rows(wanted: Rows, matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(matrix * wanted[:, None])


def _survival(network: Network, trade: int) -> Fraction:
    """At least its chance: whatever the events before it did, each threat is as likely as its least row says."""
    return math.prod((1 - min(network.events[k].chances) for k in set(network.threats[trade])), start=Fraction(1))
