"""Timing social distancing: spend a budget on weekly measures, so that the sick bay is most likely never to overflow.

An infection is brought into a closed community now and then, and spreads as a chain binomial. A case lasts a week and
gives immunity, so measures that come too early only put the peak off. The model is after Yaesoubi and Cohen,
"Generalized Markov models of infectious disease spread" (2011), and the aim of a low peak after Morris, Rossine,
Plotkin and Levin, "Optimal, near-optimal, and robust epidemic control" (2021). The evaluator follows the chain exactly.
The reference tries every schedule of a short season, and otherwise anneals.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import binom

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Floats, Instance, Plan, Reference, Size
from ..methods import anneal
from ..third.exchanges import descend

# The numbers are those of people, of beds and of weeks, and the budget.
SIZES = {"tiny": (4, 1, 3, 4), "small": (30, 5, 8, 9), "realistic": (80, 9, 22, 26)}
# No measures, mild ones and strict ones leave these shares of all contacts, and have these costs.
CONTACTS, COSTS = (1, 0.65, 0.35), (0, 1, 3)
FEW_WEEKS, STEPS = 8, 8000


@dataclass(frozen=True)
class Distancing(Instance):
    """Each week has a reproduction number, and a person's chance to catch it outside. A plan has levels in binary."""

    question = "Time mild and strict distancing within a budget, so that the cases most likely never exceed the beds."
    maximising = True
    is_chance = True

    people: int
    beds: int
    reproduction: Floats
    imported: Floats
    budget: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        people, beds, weeks, budget = SIZES[size]
        winter = np.sin(np.pi * (np.arange(weeks) + 0.5) / weeks)
        imported = (0.2 + 0.6 * winter) * rng.uniform(0.5, 1.5, weeks) / people
        return cls(people, beds, (1.3 + 0.6 * winter) * rng.uniform(0.9, 1.1, weeks), imported, budget)

    @functools.cached_property
    def _tables(self) -> list[Floats]:
        """Return each week's chances by level, cases so far, last week's cases and new cases, short of an overflow."""
        tables = []
        for week, (reproduction, imported) in enumerate(zip(self.reproduction, self.imported, strict=True)):
            so_far, last = min(self.people, week * self.beds), self.beds if week else 0
            level, immune, ill, new = np.ogrid[: len(COSTS), : so_far + 1, : last + 1, : self.beds + 1]
            escapes = (1 - imported) * np.exp(-reproduction * np.array(CONTACTS)[level] * ill / self.people)
            tables.append(np.floor(1e8 * binom.pmf(new, self.people - immune, 1 - escapes)) / 1e8)
        return tables

    def state(self) -> Problem:
        builder = ProblemBuilder()
        levels = [builder.discrete_decision(len(COSTS), f"week-{week}") for week in range(len(self._tables))]
        prices = {bit: cost for level in levels for bit, cost in zip(level.bits, COSTS[1:], strict=True)}
        builder.add_linear(prices, "<=", self.budget)
        copes = builder.block("max")
        so_far, ill = copes.discrete(1), copes.discrete(1)
        for week, (level, table) in enumerate(zip(levels, self._tables, strict=True)):
            if week:
                before, so_far = so_far, copes.discrete(table.shape[1])
                signs = ((before, 1), (ill, 1), (so_far, -1))
                copes.add_linear({bit: sign << k for own, sign in signs for k, bit in enumerate(own.bits)}, "=", 0)
            last, ill = ill, copes.discrete(self.beds + 1)
            copes.add_factor([level, so_far, last, ill], table.ravel().tolist())
        return builder.build()

    def _chance(self, levels: Sequence[int]) -> float:
        chances = np.ones((1, 1))
        for level, table in zip(levels, self._tables, strict=True):
            by_new = np.einsum("si,sin->sn", chances[: table.shape[1]], table[level])
            chances = np.zeros((len(by_new) + self.beds, self.beds + 1))
            so_far, new = np.indices(by_new.shape, sparse=True)
            chances[so_far + new, new] = by_new
        return float(chances.sum())

    def _affordable(self, levels: Sequence[int]) -> bool:
        return sum(COSTS[level] for level in levels) <= self.budget

    def evaluate(self, plan: Plan) -> float | None:
        levels = (plan.reshape(-1, 2) @ (1, 2)).tolist()
        return self._chance(levels) if max(levels) < len(COSTS) and self._affordable(levels) else None

    def reference(self) -> Reference:
        rng, weeks, options = np.random.default_rng(0), len(self._tables), range(len(COSTS))

        @functools.cache
        def loss(levels: tuple[int, ...]) -> float:
            return 1 - self._chance(levels)

        def move(levels: tuple[int, ...]) -> tuple[int, ...]:
            while True:
                trial = np.array(levels)
                changed = rng.integers(weeks, size=rng.integers(1, 4))
                trial[changed] = rng.integers(len(COSTS), size=len(changed))
                if self._affordable(found := tuple(trial.tolist())) and found != levels:
                    return found

        def neighbours(levels: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
            for (a, b), (first, second) in itertools.product(
                itertools.combinations(range(weeks), 2), itertools.product(options, repeat=2)
            ):
                if self._affordable(trial := (*levels[:a], first, *levels[a + 1 : b], second, *levels[b + 1 :])):
                    yield trial

        if exact := weeks <= FEW_WEEKS:
            best = min(filter(self._affordable, itertools.product(options, repeat=weeks)), key=loss)
        else:
            best = descend(loss, anneal(loss, (0,) * weeks, move, STEPS, rng), neighbours)
        return Reference((np.array(best)[:, None] >> np.arange(2) & 1).ravel() > 0, exact)
