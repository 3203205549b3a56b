"""Counting by variable elimination, where the residual's width is small."""

from fractions import Fraction

from ..logic.compiled import CompiledBlock, Residual
from ..logic.network import Elimination, Network
from ..logic.ordering import Order, best_order

WIDTH = 24
"""A table of 2^24 doubles takes 128 MB, and a bucket holds a few at once."""

EXACT_DOUBLES = 2**53


def network_of(block: CompiledBlock, residual: Residual, *, integers: bool = False) -> Network:
    hidden = block.definitions.undefined
    return Network(residual.clauses, residual.counted, block.weights, hidden, block.top, integers=integers)


def order_for(block: CompiledBlock, network: Network, seconds: float) -> Order | None:
    """Hidden variables go first: a maximum taken after a sum would lose models."""
    stages = {v: (v not in network.hidden, 3 * (v <= block.decisions)) for v in network.variables}
    order = best_order(network.scopes, stages, min(WIDTH, int(seconds / 1.2e-8).bit_length()))
    return order if order and 6e-9 * order.entries <= seconds else None


def eliminate(block: CompiledBlock, residual: Residual, seconds: float) -> Fraction | None:
    """The count, or None if it would take more than about `seconds`.

    Decisions that are left in the residual are maximised wherever they fall in the order. That can
    only raise the result, so it bounds the count of every completion.
    """
    if len(residual.clauses) > 4e4 * seconds + 5000:
        return None
    try:
        network = network_of(block, residual)
        if (order := order_for(block, network, seconds)) is None:
            return None
        maximised = network.hidden.union(block.relevant)
        value = Elimination(network.factors, order.variables, maximised).value
    except FloatingPointError:
        return None
    if block.weights:
        return block.settle(value * residual.scale * network.scale)
    if value >= EXACT_DOUBLES:
        if 8e-8 * order.entries > seconds:
            return None
        value = Elimination(network_of(block, residual, integers=True).factors, order.variables, maximised).value
    return residual.scale * value
