"""Decentralised planning: tell two brigades which house to go to, by what each has seen, so that the least burns.

Fire grows and spreads along a row of houses. A brigade sees only whether there are flames at its own house, and may be
wrong. This is the FireFighting problem of Oliehoek, Spaan and Vlassis, "Optimal and approximate Q-value functions for
decentralized POMDPs" (2008), with houses of unequal worth. The reference alternates exact best responses from many
starts, as in Nair, Tambe, Yokoo, Pynadath and Marsella, "Taming decentralized POMDPs" (2003). Over a short horizon it
answers every policy of one brigade.
"""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Floats, Instance, Integers, Plan, Reference, Size, in_thousandths

# The numbers are those of houses, of levels of fire and of steps.
SIZES = {"tiny": (2, 2, 2), "small": (3, 3, 3), "realistic": (4, 3, 5)}
SPREADS, GROWS, DOUSED, FLAMES = 0.8, 0.4, 0.6, (0.2, 0.5, 0.8)
FEW_POLICIES, STARTS = 3000, 40


@dataclass(frozen=True)
class Brigades(Instance):
    """`start` has each house's chances of its first level. A plan has a house in binary for each brigade and history.

    Histories of sightings are listed by length, and then as binary numbers whose first digit is the first sighting.
    """

    question = "Send two brigades to houses, each by the flames that it has seen, so that the least burns on average."
    maximising = False

    worth: Integers
    start: Floats
    steps: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        houses, levels, steps = SIZES[size]
        return cls(rng.integers(2, 6, houses), in_thousandths(rng.uniform(0.5, 1.5, (houses, levels))), steps)

    def _near(self, house: int) -> list[int]:
        return [other for other in (house - 1, house + 1) if 0 <= other < len(self.worth)]

    def _next_level(self, level: int, exposed: bool, brigades: int) -> list[float]:
        """Return the chances of a house's next level. It is exposed if a neighbour burns."""
        if brigades:
            target, chance = (0, 1.0) if brigades > 1 else (max(level - 1, 0), DOUSED if exposed else 1)
        else:
            target, chance = min(level + 1, self.start.shape[1] - 1), SPREADS if exposed else GROWS * (level > 0)
        return [round(chance * (k == target) + (1 - chance) * (k == level), 3) for k in range(self.start.shape[1])]

    def state(self) -> Problem:
        builder, (houses, levels) = ProblemBuilder(), self.start.shape
        histories = [seen for step in range(self.steps) for seen in itertools.product((0, 1), repeat=step)]
        policies = [
            {seen: builder.discrete_decision(houses, f"{name}-{''.join(map(str, seen))}") for seen in histories}
            for name in "AB"
        ]
        burnt = builder.block("min")
        fires = [burnt.add_conditional([], [chances]) for chances in self.start.tolist()]
        sightings: list[list[int]] = [[], []]
        for step in range(self.steps):
            places = [burnt.discrete(houses) for _ in policies]
            for place, policy, flames in zip(places, policies, sightings, strict=True):
                for seen in itertools.product((0, 1), repeat=step):
                    otherwise = [-literal if saw else literal for literal, saw in zip(flames, seen, strict=True)]
                    for bit, told in zip(place.bits, policy[seen].bits, strict=True):
                        burnt.add_clause([*otherwise, -told, bit])
                        burnt.add_clause([*otherwise, told, -bit])
            before, fires = fires, []
            for house, worth in enumerate(self.worth.tolist()):
                parents = [*places, before[house], *(before[other] for other in self._near(house))]
                settings = itertools.product(*(range(parent.size) for parent in parents))
                rows = [self._next_level(own, any(near), (a, b).count(house)) for a, b, own, *near in settings]
                fires.append(burnt.add_conditional(parents, rows))
                for power, bit in enumerate(fires[-1].bits):
                    burnt.add_reward(bit, worth << power)
            if step + 1 < self.steps:
                chances = [FLAMES[own[at]] for at in range(houses) for own in np.ndindex((levels,) * houses)]
                for place, flames in zip(places, sightings, strict=True):
                    flames += burnt.add_conditional([place, *fires], [[round(1 - p, 3), p] for p in chances]).bits
        return builder.build()

    @functools.cached_property
    def _model(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the first belief, the moves and costs by both places and state, and sightings by place and state."""
        houses, levels = self.start.shape
        states = np.array(list(np.ndindex((levels,) * houses)))
        moves = np.empty((houses, houses, len(states), len(states)))
        for a, b, state in np.ndindex(moves.shape[:3]):
            own = states[state]
            rows = [self._next_level(int(own[k]), own[self._near(k)].any(), (a, b).count(k)) for k in range(houses)]
            moves[a, b, state] = np.array(rows)[range(houses), states].prod(axis=1)
        flames = np.array(FLAMES)[states.T]
        first = self.start[range(houses), states].prod(axis=1)
        return first, moves, moves @ (states @ self.worth), np.stack([1 - flames, flames], axis=1)

    def _bits(self) -> Integers:
        return np.arange((len(self.worth) - 1).bit_length())

    def evaluate(self, plan: Plan) -> float | None:
        policies = plan.reshape(2, 2**self.steps - 1, -1) @ 2 ** self._bits()
        if policies.max() >= len(self.worth):
            return None
        first, moves, costs, sights = self._model

        def to_go(belief: Floats, left: int, right: int) -> float:
            if left >= policies.shape[1]:
                return 0
            a, b = policies[0, left], policies[1, right]
            after = belief @ moves[a, b]
            return float(belief @ costs[a, b]) + sum(
                to_go(after * sights[a, i] * sights[b, j], 2 * left + 1 + i, 2 * right + 1 + j)
                for i, j in itertools.product((0, 1), repeat=2)
            )

        return to_go(first, 0, 0)

    def _response(self, other: Integers) -> tuple[float, Integers, Integers]:
        """Return the least cost beside the other brigade's policy, a policy that has it, and that other policy."""
        first, moves, costs, sights = self._model
        houses, outlooks = len(self.worth), []
        # Each own past of places and sightings has a belief, which is over the other's history and the state.
        beliefs = first[None, None]
        for step in range(self.steps):
            there = other[2**step - 1 : 2 ** (step + 1) - 1]
            outlooks.append(np.tensordot(beliefs, costs[:, there], ((1, 2), (1, 2))))
            if step + 1 < self.steps:
                after = (beliefs.swapaxes(0, 1) @ moves[:, there]).transpose(2, 0, 1, 3)
                seen = after[:, :, None, :, None] * (sights[:, :, None, None] * sights[there])
                beliefs = seen.reshape(-1, 2 * len(there), len(first))
        for later, earlier in itertools.pairwise(reversed(outlooks)):
            earlier += later.min(axis=1).reshape(-1, houses, 2).sum(axis=2)
        pasts, policy = np.zeros(1, dtype=np.int64), []
        for outlook in outlooks:
            policy.append(outlook[pasts].argmin(axis=1))
            pasts = (2 * (houses * pasts + policy[-1])[:, None] + (0, 1)).ravel()
        return float(outlooks[0].min()), np.concatenate(policy), other

    def _equilibrium(self, policy: Integers) -> tuple[float, Integers, Integers]:
        best = self._response(policy)
        while (answer := self._response(best[1]))[0] < best[0] - 1e-12:
            best = answer
        return best

    def reference(self) -> Reference:
        houses, histories = len(self.worth), 2**self.steps - 1
        if exact := houses**histories <= FEW_POLICIES:
            found = [self._response(np.array(policy)) for policy in np.ndindex((houses,) * histories)]
        else:
            # Half of the starts ignore what is seen, and give all histories of one length the same house.
            rng, lengths = np.random.default_rng(0), 2 ** np.arange(self.steps)
            blind = np.repeat(rng.integers(houses, size=(STARTS, self.steps)), lengths, axis=1)
            found = [self._equilibrium(policy) for policy in (*blind, *rng.integers(houses, size=blind.shape))]
        _, *policies = min(found, key=lambda own: own[0])
        return Reference((np.array(policies)[:, :, None] >> self._bits() & 1).ravel() > 0, exact)
