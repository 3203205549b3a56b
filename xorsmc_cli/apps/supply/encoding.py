"""Supply-chain design as an SMC problem with one block, whose count is the expected production.

Rules derive the disasters from coins, one for each row of their tables. In the paper's model, further
rules say which trades carry goods, and each delivery is a reward. In the flow model the flows are
existential numbers, and counted bits spell a level: a scenario counts once for each level that some flow passes.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from ...errors import ProblemError
from ...model.builder import BlockBuilder, ProblemBuilder
from ...model.numbers import Number
from ...model.problem import Problem
from .network import Model, Network
from .theory import SupplyTheory


def supply_problem(network: Network, min_production: Number | None = None, model: Model = "paper") -> Problem:
    """The k-th decision buys the k-th trade. With `min_production`, the decision question."""
    builder, block = _started(network, min_production, model)
    happens: dict[int, int] = {}
    for index in network.event_order:
        event, happens[index] = network.events[index], block.derived()
        settings = itertools.product(*((-happens[parent], happens[parent]) for parent in event.parents))
        for setting, chance in zip(settings, event.chances, strict=True):
            block.add_rule(happens[index], [*setting, block.counted(chance)])
    usable = [[k + 1, *(-happens[event] for event in threats)] for k, threats in enumerate(network.threats)]
    (_add_supply if model == "paper" else _add_flows)(block, network, usable)
    return replace(builder.build(), theory=SupplyTheory(network, model))


def supply_outline(network: Network, min_production: Number | None = None, model: Model = "paper") -> Problem:
    """The same for the default engine and affordable plans. An evaluator stands in for the block."""
    builder, block = _started(network, min_production, model)
    block.counted(network.most_production(model), 0)
    return replace(builder.build(), theory=SupplyTheory(network, model))


def _started(network: Network, min_production: Number | None, model: Model) -> tuple[ProblemBuilder, BlockBuilder]:
    if model not in ("paper", "flow"):
        raise ProblemError("expected the model to be paper or flow")
    builder = ProblemBuilder()
    buy = [builder.decision(" -> ".join(network.pair(trade))) for trade in range(len(network.trades))]
    for node, offers in zip(network.nodes, network.offers, strict=True):
        if offers and node.budget is not None:
            scale = math.lcm(*(network.trades[trade].cost.denominator for trade in offers))
            costs = {buy[trade]: int(network.trades[trade].cost * scale) for trade in offers}
            builder.add_linear(costs, "<=", math.floor(node.budget * scale))
    return builder, builder.block("max") if min_production is None else builder.block(">=", min_production)


def _add_supply(block: BlockBuilder, network: Network, usable: Sequence[list[int]]) -> None:
    supplied, carrying = [block.derived() for _ in network.nodes], [block.derived() for _ in network.trades]
    for node in (node for node, offers in enumerate(network.offers) if not offers):
        block.add_rule(supplied[node])
    for trade, carries, needs in zip(network.trades, carrying, usable, strict=True):
        block.add_rule(carries, [supplied[trade.seller], *needs])
        block.add_rule(supplied[trade.buyer], [carries])
    for delivery in network.deliveries:
        block.add_reward(carrying[delivery], network.trades[delivery].capacity)
    if not network.deliveries:
        block.add_clause([])


def _add_flows(block: BlockBuilder, network: Network, usable: Sequence[list[int]]) -> None:
    """A market keeps all that it gets: passing goods on could add nothing."""

    def number(make: Callable[[], int], most: Fraction) -> dict[int, int]:
        return {make(): 1 << place for place in range(int(most / network.grain).bit_length())}

    entering, leaving = defaultdict[int, dict[int, int]](dict), defaultdict[int, dict[int, int]](dict)
    for trade, needs in zip(network.trades, usable, strict=True):
        flow = number(block.existential, trade.capacity)
        block.add_linear(flow, "<=", int(trade.capacity / network.grain))
        for bit, literal in itertools.product(flow, needs):
            block.add_clause([-bit, literal])
        entering[trade.buyer] |= flow
        leaving[trade.seller] |= flow
    production: dict[int, int] = {}
    for index, node in enumerate(network.nodes):
        if node.capacity is not None:
            block.add_linear(
                entering[index] if network.offers[index] else leaving[index], "<=", int(node.capacity / network.grain)
            )
        if network.offers[index]:
            block.add_linear(leaving[index] | ({} if node.market else _negated(entering[index])), "<=", 0)
            production |= entering[index] if node.market else {}
    block.add_linear(production | _negated(number(block.counted, network.unit)), ">=", 1)
    block.scale(network.grain)


def _negated(terms: dict[int, int]) -> dict[int, int]:
    return {bit: -worth for bit, worth in terms.items()}
