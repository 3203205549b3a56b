"""Supply-chain design as an SMC problem with one weighted block.

The counted variables are the coins of the disasters' Bayesian network, and a tree of coins that
picks one delivery in proportion to its capacity. The block holds if that delivery gets through.
Scaled by the total capacity, its probability is the expected production.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ...model.builder import BlockBuilder, ProblemBuilder
from ...model.numbers import Number
from ...model.problem import Problem
from .network import Network
from .theory import SupplyTheory


def supply_problem(network: Network, min_production: Number | None = None) -> Problem:
    """The k-th decision buys the k-th trade. With `min_production`, the decision question."""
    builder = ProblemBuilder()
    buy = [builder.decision(" -> ".join(network.pair(trade))) for trade in range(len(network.trades))]
    for node, offers in zip(network.nodes, network.offers, strict=True):
        if offers and node.budget is not None:
            scale = math.lcm(*(network.trades[trade].cost.denominator for trade in offers))
            costs = {buy[trade]: int(network.trades[trade].cost * scale) for trade in offers}
            builder.add_linear(costs, "<=", math.floor(node.budget * scale))
    block = builder.block("max") if min_production is None else builder.block(">=", min_production)
    happens: dict[int, int] = {}
    for index in network.event_order:
        event = network.events[index]
        rows = [[1 - chance, chance] for chance in event.chances]
        happens[index] = block.add_conditional([happens[parent] for parent in event.parents], rows).bits[0]

    def all_of(literals: Sequence[int]) -> int:
        gate = block.existential()
        block.add_clause([gate, *(-literal for literal in literals)])
        for literal in literals:
            block.add_clause([-gate, literal])
        return gate

    live = network.flow(buy, happens, all_of)
    _pick(block, [(network.trades[trade].capacity, live[trade]) for trade in network.deliveries], [])
    block.scale(sum((network.trades[trade].capacity for trade in network.deliveries), Fraction(0)))
    return replace(builder.build(), theory=SupplyTheory(network))


def _pick(block: BlockBuilder, deliveries: Sequence[tuple[Fraction, int]], elsewhere: list[int]) -> None:
    if len(deliveries) < 2:
        block.add_clause([*elsewhere, *(live for _, live in deliveries)])
        return
    first, second = deliveries[: len(deliveries) // 2], deliveries[len(deliveries) // 2 :]
    weights = [sum((capacity for capacity, _ in half), Fraction(0)) for half in (first, second)]
    coin = block.counted(weights[0] / sum(weights))
    _pick(block, first, [*elsewhere, -coin])
    _pick(block, second, [*elsewhere, coin])
