"""Probabilistic partial set covering: buy the cheapest adverts, so that with chance 0.95 enough customers see one.

An advert reaches each customer of its audience with a chance of its own. The problem and this model of independent
coverage are from Wu and Küçükyavuz, "Probabilistic partial set covering with an oracle for chance constraints" (2019).
The evaluator is their oracle, a recursion for the number reached. The reference asks it about every plan of a few
adverts. Otherwise it anneals: it drops a few adverts, adds others greedily, and drops what is then needless.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import TIE, Floats, Instance, Integers, Plan, Reference, Size
from ..methods import anneal

# The numbers are those of adverts, of customers and of an advert's audience, and the customers to reach.
SIZES = {"tiny": (4, 3, 2, 1), "small": (16, 20, 8, 12), "realistic": (60, 60, 15, 36)}
SERVICE_LEVEL, FEW_ADVERTS, STEPS = 0.95, 16, 2000


@dataclass(frozen=True)
class Outreach(Instance):
    """`reach` has a row of chances for each advert, and a column for each customer. A plan marks adverts."""

    question = "Buy the cheapest adverts, so that with chance 0.95 enough customers see at least one."
    maximising = False

    reach: Floats
    cost: Integers
    enough: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        adverts, customers, audience, enough = SIZES[size]
        apart = np.linalg.norm(rng.random((adverts, 1, 3)) - rng.random((customers, 3)), axis=2)
        appeal = rng.uniform(0.3, 0.9, (adverts, 1)) * rng.uniform(0.5, 1.1, apart.shape)
        reach = np.round(appeal, 2) * (apart.argsort(axis=1).argsort(axis=1) < audience)
        return cls(reach, np.ceil(10 * reach.sum(axis=1) * rng.uniform(0.7, 1.3, adverts)).astype(np.int64), enough)

    def state(self) -> Problem:
        builder = ProblemBuilder()
        bought = builder.decisions_for(range(len(self.cost)), "advert-")
        builder.add_objective("min", dict(zip(bought.values(), self.cost.tolist(), strict=True)))
        campaign = builder.block(">=", SERVICE_LEVEL)
        reached = [
            campaign.any_of(campaign.all_of([bought[k], campaign.event(p)]) for k, p in enumerate(chances) if p)
            for chances in self.reach.T.tolist()
        ]
        campaign.add_linear(reached, ">=", self.enough)
        return builder.build()

    def _suffice(self, plans: Plan) -> Plan:
        """Say for each plan, a row, whether it reaches enough customers often enough."""
        fewer = np.zeros((self.enough, len(plans)))
        fewer[0] = 1
        for missed in np.exp(plans @ np.log1p(-self.reach)).T:
            one_more = fewer[:-1] * (1 - missed)
            fewer *= missed
            fewer[1:] += one_more
        return np.asarray(1 - fewer.sum(axis=0) >= SERVICE_LEVEL * (1 - TIE))

    def evaluate(self, plan: Plan) -> float | None:
        return float(self.cost @ plan) if self._suffice(plan[None])[0] else None

    def reference(self) -> Reference:
        adverts = len(self.cost)
        if adverts <= FEW_ADVERTS:
            plans = np.array(list(itertools.product((False, True), repeat=adverts)))
            plans = plans[self._suffice(plans)]
            return Reference(plans[(plans @ self.cost).argmin()], True)
        rng, single = np.random.default_rng(0), np.eye(adverts, dtype=np.bool_)

        def rebuilt(before: Plan) -> Plan:
            plan = before.copy()
            plan[rng.permutation(np.flatnonzero(plan))[: rng.integers(1, 4)]] = False
            while not (enough := self._suffice(plan | single)).any():
                gains = self.reach @ np.prod(1 - self.reach[plan], axis=0) / self.cost
                plan[np.argmax(gains * ~plan * rng.uniform(0.6, 1, adverts))] = True
            plan[np.argmax(enough / self.cost)] = True
            while (needless := plan & self._suffice(plan & ~single)).any():
                plan[np.argmax(needless * self.cost)] = False
            return plan

        start = rebuilt(np.zeros(adverts, dtype=np.bool_))
        return Reference(anneal(lambda plan: float(self.cost @ plan), start, rebuilt, STEPS, rng), False)
