"""What a plan's production looks like beyond its mean, and what it hangs on. All are estimates on fresh scenarios."""

import random
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .network import Model, Network
from .scenarios import Scenarios
from .theory import simulator_for

Entry = TypeVar("Entry", tuple[int, float], tuple[int, float, float])

_SCENARIOS = {"paper": 2**14, "flow": 2**9}
_LISTED = 5
_EXAMINED = {"paper": 24, "flow": 10}
"""The likeliest trades and disasters are each taken away, and the scenarios run again."""
_SPARE = 0.1
"""A trade that others can replace still counts for this share of its capacity, as one disaster may hit them all."""
_WORST = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Outlook:
    scenarios: int
    median: float
    worst: float
    """What production falls to or below in one scenario of twenty."""
    trades: Sequence[tuple[int, float]]
    """Those without which the most would be lost, on average, and how much."""
    disasters: Sequence[tuple[int, float, float]]
    """Those whose own damage costs the most on average: how often each happens, and that cost."""


def outlook_of(network: Network, model: Model, chosen: Collection[int], seed: int) -> Outlook:
    scenarios = Scenarios.drawn(network, _SCENARIOS[model], rng := random.Random(f"{seed} report"))
    simulator, unit, chosen = simulator_for(scenarios, model), float(network.unit), set(chosen)
    production, changes = simulator.production(chosen) * unit, simulator.gains(chosen)[1]
    many = scenarios if model == "paper" else Scenarios.drawn(network, _SCENARIOS["paper"], rng)
    chances = {event: lanes.bit_count() / many.size for event, lanes in many.happens.items()}

    def threat(event: int) -> float:
        hit = chosen.intersection(network.events[event].destroys)
        return chances[event] * sum(_SPARE * float(network.trades[k].capacity) / unit - changes[k] for k in hit)

    def difference(trades: set[int], survives: list[int] | None = None) -> float:
        return abs(float(simulator.production(trades, survives).mean() * unit - production.mean()))

    trades = [
        (k, difference(chosen - {k})) for k in sorted(chosen, key=changes.__getitem__)[: _EXAMINED[model] // 2 + 2]
    ]
    suspects = sorted(filter(threat, chances), key=threat, reverse=True)[: _EXAMINED[model]]
    disasters = [(k, chances[k], difference(chosen, scenarios.survivors(chances.keys() - {k}))) for k in suspects]
    median, worst = np.quantile(production, [0.5, _WORST], method="inverted_cdf").tolist()
    return Outlook(scenarios.size, median, worst, _largest(trades), _largest(disasters))


def _largest(entries: list[Entry]) -> list[Entry]:
    return sorted((entry for entry in entries if entry[-1] > _ROUNDING), key=lambda entry: -entry[-1])[:_LISTED]
