"""Tracing an outbreak to its sources: name the first cases whose spread best matches who is known to have been ill.

Each contact passes the infection on with a chance of its own. A mismatch is a case whom the sources do not infect, or a
healthy person whom they do, and the aim is the fewest on average. This is the k-effectors problem of Lappas, Terzi,
Gunopulos and Mannila, "Finding effectors in social networks" (2010). The reference is greedy with exchanges, on a
sample. With few cases it tries every plan on that sample.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import networkx as nx
import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Instance, Plan, Reference, Size, plan_of
from ..third.exchanges import exchanged_purchase
from ..third.scenarios import JUDGING_SAMPLE, Scenarios

# The numbers are those of people, of each one's usual contacts, and of sources, and the fewest cases.
SIZES = {"tiny": (6, 2, 2, 4), "small": (30, 4, 3, 12), "realistic": (500, 6, 15, 70)}
SEARCH_SAMPLE, FEW_PLANS = 2**13, 2000


@dataclass(frozen=True)
class Effectors(Instance):
    """Each edge of `contacts` has a `risk`. A plan marks the sources among the `cases`."""

    question = "Name the sources of an outbreak, so that their spread differs least on average from the known cases."
    maximising = False

    contacts: nx.Graph
    cases: list[int]
    sources: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        people, degree, sources, fewest = SIZES[size]
        contacts = nx.connected_watts_strogatz_graph(people, degree, 0.1, seed=int(rng.integers(2**31)))
        for data in contacts.edges.values():
            data["risk"] = round(rng.uniform(0.3, 2.1) / (degree + 1), 2)
        cases: set[int] = set()
        while len(cases) < fewest:
            passed = nx.create_empty_copy(contacts)
            passed.add_edges_from((a, b) for a, b, risk in contacts.edges(data="risk") if rng.random() < risk)
            first = rng.choice(people, sources, replace=False).tolist()
            cases = {case for source in first for case in nx.node_connected_component(passed, source)}
        return cls(contacts, sorted(cases), sources)

    def state(self) -> Problem:
        builder = ProblemBuilder()
        first = builder.decisions_for(self.cases, "source-")
        builder.add_linear(first.values(), "=", self.sources)
        mismatches = builder.block("min")
        passes = {(a, b): mismatches.event(risk) for a, b, risk in self.contacts.edges(data="risk")}
        for person, infected in mismatches.reachable(self.contacts, first, passes).items():
            mismatches.add_reward(-infected if person in first else infected)
        return builder.build()

    def _scenarios(self, number: int) -> tuple[Scenarios, dict[int, dict[int, int]]]:
        """Return scenarios, and for each person and contact those in which it would pass the infection on."""
        scenarios = Scenarios([risk for _, _, risk in self.contacts.edges(data="risk")], number)
        passes: dict[int, dict[int, int]] = {person: {} for person in self.contacts}
        for (a, b), coin in zip(self.contacts.edges, scenarios.coins, strict=True):
            passes[a][b] = passes[b][a] = coin
        return scenarios, passes

    @staticmethod
    def _spread(scenarios: Scenarios, passes: dict[int, dict[int, int]], sources: Iterable[int]) -> dict[int, int]:
        """Return the scenarios in which each person is infected, for those who ever are."""
        infected = dict.fromkeys(sources, scenarios.cases[0])
        wave = set(infected)
        while wave:
            current, wave = wave, set()
            for person in current:
                for other, coin in passes[person].items():
                    if (grown := (before := infected.get(other, 0)) | infected[person] & coin) != before:
                        infected[other] = grown
                        wave.add(other)
        return infected

    def _mismatches(self, scenarios: Scenarios, infected: dict[int, int]) -> float:
        cases = set(self.cases)
        return len(cases) + sum(scenarios.chance(own) * (-1 if k in cases else 1) for k, own in infected.items())

    def evaluate(self, plan: Plan) -> float | None:
        if plan.sum() != self.sources:
            return None
        scenarios, passes = self._scenarios(JUDGING_SAMPLE)
        return self._mismatches(scenarios, self._spread(scenarios, passes, itertools.compress(self.cases, plan)))

    def reference(self) -> Reference:
        scenarios, passes = self._scenarios(SEARCH_SAMPLE)
        alone, cases = [self._spread(scenarios, passes, [case]) for case in self.cases], len(self.cases)

        def loss(plan: Plan) -> float:
            infected: dict[int, int] = {}
            for spread in itertools.compress(alone, plan):
                for person, own in spread.items():
                    infected[person] = infected.get(person, 0) | own
            return self._mismatches(scenarios, infected)

        if math.comb(cases, self.sources) <= FEW_PLANS:
            plans = (plan_of(cases, chosen) for chosen in itertools.combinations(range(cases), self.sources))
            return Reference(min(plans, key=loss), scenarios.exact)
        return Reference(exchanged_purchase(loss, np.ones(cases, dtype=np.int64), self.sources), False)
