"""The paper's supply-chain baseline: sample average approximation, as a CP-SAT model.

Scenarios come from the true joint distribution, and equal ones are merged. Supply is monotone, so
one-sided implications suffice, and a node that no disaster upstream tells apart shares its variables.
"""

import math
from collections import Counter

from ortools.sat.python import cp_model

from xorsmc_cli.apps.supply import Network

from .evaluators import destroyed

SCENARIOS = 100


def plan(network: Network, seconds: float, seed: int = 1) -> list[int] | None:
    model, trades = cp_model.CpModel(), network.trades
    buy = [model.new_bool_var("") for _ in trades]
    for node, offers in zip(network.nodes, network.offers, strict=True):
        if offers and node.budget is not None:
            scale = math.lcm(*(trades[k].cost.denominator for k in offers))
            model.add(sum(int(trades[k].cost * scale) * buy[k] for k in offers) <= math.floor(node.budget * scale))
    variables = list(buy)
    gates: dict[tuple[bool, tuple[int, ...]], int] = {}

    def gate(needs_all: bool, inputs: tuple[int, ...]) -> int:
        if (needs_all, inputs) not in gates:
            gates[needs_all, inputs] = len(variables)
            variables.append(output := model.new_bool_var(""))
            for group in [[k] for k in inputs] if needs_all else [list(inputs)]:
                model.add_bool_or([~output, *(variables[k] for k in group)])
        return gates[needs_all, inputs]

    gains: Counter[int] = Counter()
    scale = math.lcm(*(trade.capacity.denominator for trade in trades))
    for lost in destroyed(network, SCENARIOS, seed).T:
        supplied: dict[int, tuple[int, ...]] = {}
        for index in network.node_order:
            live = {k: gate(True, (k, *supplied[trades[k].seller])) for k in network.offers[index] if not lost[k]}
            supplied[index] = (gate(False, tuple(live.values())),) if network.offers[index] else ()
            if network.nodes[index].market:
                gains.update({flag: int(trades[k].capacity * scale) for k, flag in live.items()})
    model.maximize(sum(gain * variables[flag] for flag, gain in gains.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    solver.parameters.linearization_level = 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return [k for k, flag in enumerate(buy) if solver.value(flag)]
