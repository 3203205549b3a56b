"""Seat allocation on a network: divide the seats of flights through a hub among fares, for the most expected revenue.

A product is an itinerary of one or two flights at one fare. It sells the lesser of its seats and its random demand,
which makes this a program with simple recourse. The problem is that of de Boer, Freling and Piersma, "Mathematical
programming for network revenue management revisited" (2002), and like them it takes a few levels of each demand. The
reference is their stochastic program, in whole seats.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Instance, Integers, Plan, Reference, Size
from ..second.program import Program

# The numbers are those of the flights into the hub and of those out of it, of fares, of a flight's seats, of the levels
# of a demand, and of the bits of a product's seats.
SIZES = {"tiny": (1, 1, 3, 2, 2), "small": (2, 2, 30, 5, 4), "realistic": (5, 2, 150, 10, 6)}
# A fare has a multiple of the itinerary's price, and a share of its demand.
FARES = ((1, 0.75), (2.5, 0.25))
DEMAND_PER_SEAT = 1.3


@dataclass(frozen=True)
class Seats(Instance):
    """`uses` and `demand`, whose levels are equally likely, have a row for each product. A plan has seats in binary."""

    question = "Divide the seats of connecting flights among itineraries and fares, for the most expected revenue."
    maximising = True

    uses: Integers
    fare: Integers
    demand: Integers
    seats: int
    bits: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        spokes, fares, seats, levels, bits = SIZES[size]
        direct = np.eye(2 * spokes, dtype=np.int64)
        itineraries = np.array([*direct, *(first + second for first in direct[:spokes] for second in direct[spokes:])])
        price = (itineraries @ rng.uniform(60, 200, 2 * spokes)) * 0.8 ** (itineraries.sum(axis=1) - 1)
        interest = rng.uniform(0.5, 1.5, len(itineraries)) * np.where(itineraries.sum(axis=1) == 1, spokes / 2, 1)
        multiples, shares = np.array(FARES[:fares]).T
        mean = np.outer(interest, shares).ravel() * DEMAND_PER_SEAT * seats / (interest @ itineraries).mean()
        requests = np.sort(rng.poisson(rng.gamma(8, mean[:, None] / 8, (len(mean), 200 * levels))), axis=1)
        fare = np.round(np.outer(price, multiples).ravel() * rng.uniform(0.9, 1.1, len(mean))).astype(np.int64)
        return cls(np.repeat(itineraries, fares, axis=0), fare, requests[:, 100::200], seats, bits)

    def state(self) -> Problem:
        builder, bits = ProblemBuilder(), range(self.bits)
        held = builder.decisions_for(itertools.product(range(len(self.fare)), bits), "seats-")
        for aboard in self.uses.T:
            builder.add_linear({bit: 1 << k for (product, k), bit in held.items() if aboard[product]}, "<=", self.seats)
        revenue = builder.block("max")
        for product, (fare, demands) in enumerate(zip(self.fare.tolist(), self.demand.tolist(), strict=True)):
            levels = zip(demands, revenue.one_of([1] * len(demands)), strict=True)
            offered = [("seats", "desk", 1 << k, [held[product, k]]) for k in bits]
            wanted = [("desk", "sold", demand, [level]) for demand, level in levels]
            revenue.add_arcs("seats", "sold", [*offered, *wanted], fare)
        return builder.build()

    def evaluate(self, plan: Plan) -> float | None:
        held = plan.reshape(-1, self.bits) @ 2 ** np.arange(self.bits)
        if (held @ self.uses).max() > self.seats:
            return None
        return float(self.fare @ np.minimum(held[:, None], self.demand).mean(axis=1))

    def reference(self) -> Reference:
        program = Program()
        held = [program.variable(0, 2**self.bits - 1) for _ in self.fare]
        for aboard in self.uses.T:
            program.require(dict.fromkeys(itertools.compress(held, aboard), 1), most=self.seats)
        for own, fare, demands in zip(held, self.fare.tolist(), self.demand.tolist(), strict=True):
            for demand in demands:
                program.require({program.variable(-fare, demand, whole=False): 1, own: -1}, most=0)
        return Reference((program.minimise()[held, None] >> np.arange(self.bits) & 1).ravel() > 0, True)
