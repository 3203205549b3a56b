"""Static target assignment: give each interceptor one incoming threat, so that the least harm gets through on average.

Each interceptor stops each threat with a chance of its own, and several may take the same one. The problem is that of
Manne, "A target-assignment problem" (1958). The chances, the harms and the reference's cyclic exchanges are after
Ahuja, Kumar, Jha and Orlin, "Exact and heuristic algorithms for the weapon-target assignment problem" (2007). With few
interceptors the reference is an exact dynamic program over their subsets.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Floats, Instance, Integers, Plan, Reference, Size

# The numbers are those of interceptors and of threats.
SIZES = {"tiny": (3, 2), "small": (12, 8), "realistic": (80, 40)}
FEW_INTERCEPTORS, STARTS, ROUNDS = 12, 20, 2000


@dataclass(frozen=True)
class Interceptors(Instance):
    """`miss` and a plan have a row for each interceptor, and a column for each threat."""

    question = "Give each interceptor one threat, so that the least harm gets through on average."
    maximising = False

    miss: Floats
    harm: Integers

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        return cls(np.round(rng.uniform(0.1, 0.4, SIZES[size]), 2), rng.integers(25, 101, SIZES[size][1]))

    def state(self) -> Problem:
        builder, interceptors, threats = ProblemBuilder(), range(len(self.miss)), range(len(self.harm))
        takes = builder.decisions_for(itertools.product(interceptors, threats), "takes-")
        for interceptor in interceptors:
            builder.add_linear([takes[interceptor, threat] for threat in threats], "=", 1)
        harm = builder.block("min")
        for threat, misses in enumerate(self.miss.T.tolist()):
            passes = [harm.event(1, takes[k, threat], then=miss) for k, miss in enumerate(misses)]
            harm.add_reward(harm.all_of(passes), int(self.harm[threat]))
        return builder.build()

    def _left(self, takes: Plan) -> Floats:
        return np.asarray(self.harm * np.where(takes, self.miss, 1).prod(axis=0))

    def evaluate(self, plan: Plan) -> float | None:
        takes = plan.reshape(self.miss.shape)
        return float(self._left(takes).sum()) if (takes.sum(axis=1) == 1).all() else None

    def reference(self) -> Reference:
        if len(self.miss) <= FEW_INTERCEPTORS:
            return Reference(self._programmed().ravel(), True)
        rng = np.random.default_rng(0)
        found = [self._exchanged(rng) for _ in range(STARTS)]
        return Reference(min(found, key=lambda takes: self._left(takes).sum()).ravel(), False)

    def _programmed(self) -> Plan:
        subsets = np.arange(2 ** len(self.miss))
        members = subsets[:, None] >> np.arange(len(self.miss)) & 1 > 0
        parts = [subsets[subsets & whole == subsets] for whole in subsets]
        # An entry of `least` is the harm of the threats so far, if they share exactly that subset.
        least, choices = np.where(subsets, np.inf, 0), []
        for harm, misses in zip(self.harm, self.miss.T, strict=True):
            left = harm * np.where(members, misses, 1).prod(axis=1)
            best = np.array([own[np.argmin(left[own] + least[whole ^ own])] for whole, own in enumerate(parts)])
            least = left[best] + least[subsets ^ best]
            choices.append(best)
        takes, rest = np.zeros(self.miss.shape, dtype=np.bool_), subsets[-1]
        for threat, best in reversed(list(enumerate(choices))):
            takes[:, threat], rest = members[best[rest]], rest ^ best[rest]
        return takes

    def _exchanged(self, rng: np.random.Generator) -> Plan:
        """Each round frees at most one interceptor from each threat, and assigns those anew as well as they can be."""
        single = np.eye(len(self.harm), dtype=np.bool_)
        takes = single[rng.integers(len(self.harm), size=len(self.miss))]
        for _ in range(ROUNDS):
            drawn = (takes * rng.random((len(self.miss), 1))).argmax(axis=0)
            freed = drawn[takes.any(axis=0) & (rng.random(len(drawn)) < 0.9)]
            takes[freed] = False
            takes[freed] = single[linear_sum_assignment((self.miss[freed] - 1) * self._left(takes))[1]]
        return np.asarray(takes)
