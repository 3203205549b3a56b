"""Chance-constrained network design: contract the cheapest lanes, so that with chance 0.95 some route stays open.

Lanes close together in listed scenarios, and the route from the plant to the market is chosen afterwards. The problem
is that of Song and Luedtke, "Branch-and-cut approaches for chance-constrained formulations of reliable network design
problems" (2013). The reference is the integer program with a flow for each scenario. With many scenarios it anneals:
it drops a few lanes, adds cheapest routes for scenarios that have none, and drops what is then needless.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import networkx as nx
import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Instance, Integers, Plan, Reference, Size, plan_of
from ..methods import anneal
from ..second.program import Program

# The numbers are those of hubs, of the near hubs that each has lanes to, of scenarios, and of those that may be lost.
SIZES = {"tiny": (4, 2, 4, 1), "small": (14, 3, 40, 2), "realistic": (70, 5, 500, 25)}
FEW_SCENARIOS, STEPS = 50, 4000


@dataclass(frozen=True)
class Lanes(Instance):
    """The plant is hub 0, and the market is the last. `closed` has a row for each scenario. A plan marks lanes."""

    question = "Contract the cheapest lanes, so that in 19 scenarios out of 20 some route to the market is open."
    maximising = False

    lanes: list[tuple[int, int]]
    cost: Integers
    closed: Plan
    market: int
    spared: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        hubs, near, scenarios, spared = SIZES[size]
        while True:
            place = rng.random((hubs, 2))
            place = place[place[:, 0].argsort()]
            apart = np.linalg.norm(place[:, None] - place, axis=2)
            pairs = {(hub, int(other)) for hub in range(hubs) for other in apart[hub].argsort()[1 : near + 1]}
            lanes = sorted((a, b) for a, b in pairs | {(b, a) for a, b in pairs} if b != 0 and a != hubs - 1)
            tails, heads = np.array(lanes).T
            cost = np.ceil(100 * apart[tails, heads] * rng.uniform(0.7, 1.3, len(lanes))).astype(np.int64)
            from_storm = np.linalg.norm(rng.random((scenarios, 1, 2)) - (place[tails] + place[heads]) / 2, axis=2)
            risk = rng.exponential(0.03, len(lanes)) + 0.4 * np.exp(-((from_storm / 0.15) ** 2))
            drawn = cls(lanes, cost, rng.random(risk.shape) < risk, hubs - 1, spared)
            if drawn.evaluate(np.ones(len(lanes), dtype=np.bool_)) is not None:
                return drawn

    def state(self) -> Problem:
        builder = ProblemBuilder()
        hired = builder.decisions_for(self.lanes, "lane-")
        builder.add_objective("min", dict(zip(hired.values(), self.cost.tolist(), strict=True)))
        delivered = builder.block(">=", f"{len(self.closed) - self.spared}/{len(self.closed)}")
        scenarios = delivered.one_of([1] * len(self.closed))
        up = {
            lane: delivered.all_of([hired[lane], -delivered.any_of(scenarios[k] for k in np.flatnonzero(closed))])
            for lane, closed in zip(self.lanes, self.closed.T, strict=True)
        }
        delivered.add_clause([delivered.reachable(nx.DiGraph(self.lanes), [0], up)[self.market]])
        return builder.build()

    def evaluate(self, plan: Plan) -> float | None:
        reached = np.zeros((self.market + 1, len(self.closed)), dtype=np.bool_)
        reached[0] = True
        for _ in range(self.market):
            for lane in np.flatnonzero(plan):
                tail, head = self.lanes[lane]
                reached[head] |= reached[tail] & ~self.closed[:, lane]
        return float(self.cost @ plan) if (~reached[-1]).sum() <= self.spared else None

    def reference(self) -> Reference:
        if len(self.closed) <= FEW_SCENARIOS:
            return Reference(self._programmed(), True)
        return Reference(plan_of(len(self.lanes), self._annealed()), False)

    def _programmed(self) -> Plan:
        program = Program()
        hired = [program.variable(cost) for cost in self.cost.tolist()]
        served = [program.variable() for _ in self.closed]
        program.require(dict.fromkeys(served, 1), len(served) - self.spared)
        for own, closed in zip(served, self.closed, strict=True):
            balances: list[dict[int, float]] = [{} for _ in range(self.market)] + [{own: -1}]
            for lane in np.flatnonzero(~closed):
                (tail, head), flow = self.lanes[lane], program.variable(whole=False)
                balances[tail][flow], balances[head][flow] = -1, 1
                program.require({flow: 1, hired[lane]: -1}, most=0)
            for balance in balances[1:]:
                program.require(balance, 0, 0)
        return program.minimise()[hired] > 0

    def _annealed(self) -> set[int]:
        rng, everywhere = np.random.default_rng(0), 2 ** len(self.closed) - 1
        open_in = [sum(1 << k for k in np.flatnonzero(~closed).tolist()) for closed in self.closed.T]
        network = nx.DiGraph([(*ends, {"lane": lane}) for lane, ends in enumerate(self.lanes)])

        def unserved(hired: Iterable[int]) -> int:
            reached, growing = [everywhere] + [0] * self.market, True
            links = [(*self.lanes[lane], open_in[lane]) for lane in sorted(hired)]
            while growing:
                growing = False
                for tail, head, scenarios in links:
                    if fresh := reached[tail] & scenarios & ~reached[head]:
                        reached[head], growing = reached[head] | fresh, True
            return int(everywhere ^ reached[-1])

        hopeless = unserved(range(len(self.lanes)))

        def route(hired: set[int], scenario: int) -> list[int]:
            prices = self.cost * rng.uniform(0.5, 1.5, len(self.cost)) * ~plan_of(len(self.cost), hired)
            own = np.where(self.closed[scenario], math.inf, prices).tolist()
            _, hubs = nx.bidirectional_dijkstra(network, 0, self.market, lambda _, __, data: own[data["lane"]])
            return [network.edges[ends]["lane"] for ends in nx.utils.pairwise(hubs)]

        def rebuilt(before: set[int]) -> set[int]:
            hired = set(rng.permutation(sorted(before)).tolist()[rng.geometric(0.2) :])
            while (left := unserved(hired)).bit_count() > self.spared:
                mendable = left & ~hopeless
                hired.update(route(hired, rng.choice([k for k in range(len(self.closed)) if mendable >> k & 1])))
            for lane in sorted(hired, key=lambda lane: -self.cost[lane] * rng.random()):
                if unserved(hired - {lane}).bit_count() <= self.spared:
                    hired.remove(lane)
            return hired

        return anneal(lambda hired: float(self.cost[list(hired)].sum()), rebuilt(set()), rebuilt, STEPS, rng)
