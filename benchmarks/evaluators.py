"""Plain evaluators of plans, written apart from the solver's own, for benchmarks and tests to trust."""

from collections import Counter
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from xorsmc_cli.apps.shelter import RoadMap
from xorsmc_cli.apps.supply import Network


def destroyed(network: Network, samples: int, seed: int) -> NDArray[np.bool_]:
    """For each trade and each sample of the joint distribution, whether a disaster destroys it."""
    rng = np.random.default_rng(seed)
    happened = np.zeros((len(network.events), samples), bool)
    lost = np.zeros((len(network.trades), samples), bool)
    for index in network.event_order:
        event = network.events[index]
        table = np.array(event.chances, float).reshape((2,) * len(event.parents))
        happened[index] = rng.random(samples) < table[tuple(happened[k].astype(int) for k in event.parents)]
        lost[list(event.destroys)] |= happened[index]
    return lost


def production(network: Network, chosen: Collection[int], samples: int = 400_000) -> float:
    """Expected production, by spreading supply until nothing changes."""
    lost = destroyed(network, samples, seed=2024)
    supplied = np.ones((len(network.nodes), samples), bool)
    supplied[[trade.buyer for trade in network.trades]] = False
    trades, reached = [(network.trades[k], ~lost[k]) for k in chosen], -1
    while reached != (reached := int(supplied.sum())):
        for trade, spared in trades:
            supplied[trade.buyer] |= supplied[trade.seller] & spared
    sold = ((trade, spared) for trade, spared in trades if network.nodes[trade.buyer].market)
    return sum(float(trade.capacity) * float((supplied[trade.seller] & spared).mean()) for trade, spared in sold)


def paths(roads: RoadMap, start: int) -> Counter[int]:
    """The simple paths from a node to each other, by walking every one."""
    found: Counter[int] = Counter()

    def walk(node: int, visited: set[int]) -> None:
        for onward in roads.successors[node]:
            if onward not in visited:
                found[onward] += 1
                walk(onward, visited | {onward})

    walk(start, {start})
    return found
