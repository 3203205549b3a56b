"""Replica placement: put three copies of each file on machines with limited room, so that the fewest requests fail.

A file is out of reach if all of its machines are off, and the machines of an office go off together if its network
does. The problem is that of Douceur and Wattenhofer, "Optimizing file availability in a secure serverless distributed
file system" (2001), with that shared cause added. The reference is their climbing by swaps of copies, here many at once
as an assignment problem. With few machines it is an integer program over their triples.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import linear_sum_assignment

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Floats, Instance, Integers, Plan, Reference, Size
from ..second.program import Program

# The numbers are those of files, of machines and of offices, and the copies that a machine has room for.
SIZES = {"tiny": (3, 4, 2, 3), "small": (12, 9, 3, 4), "realistic": (120, 40, 8, 10)}
COPIES, FEW_MACHINES, ROUNDS, NOISE = 3, 10, 5000, 0.2


@dataclass(frozen=True)
class Replicas(Instance):
    """`off` is each machine's own chance to be off, and `cut` each office's. A plan has a row for each file."""

    question = "Place three copies of each file on machines that may be off, so that the fewest requests fail."
    maximising = False

    requests: Integers
    off: Floats
    office: Integers
    cut: Floats
    room: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        files, machines, offices, room = SIZES[size]
        requests = np.ceil(rng.lognormal(3, 1, files)).astype(np.int64)
        off, cut = np.round(10 ** -rng.uniform(0.3, 2, machines), 3), np.round(rng.uniform(0.002, 0.02, offices), 3)
        return cls(requests, off, np.arange(machines) % offices, cut, room)

    def state(self) -> Problem:
        builder, files, machines = ProblemBuilder(), range(len(self.requests)), range(len(self.off))
        holds = builder.decisions_for(itertools.product(files, machines), "copy-")
        for machine in machines:
            builder.add_linear([holds[file, machine] for file in files], "<=", self.room)
        failed = builder.block("min")
        cut = [failed.event(chance) for chance in self.cut.tolist()]
        down = [failed.any_of([failed.event(float(self.off[k])), cut[self.office[k]]]) for k in machines]
        for file, requests in enumerate(self.requests.tolist()):
            builder.add_linear([holds[file, machine] for machine in machines], "=", COPIES)
            no_copy = [failed.any_of([-holds[file, machine], down[machine]]) for machine in machines]
            failed.add_reward(failed.all_of(no_copy), requests)
        return builder.build()

    def _all_down(self, machines: tuple[int, ...]) -> float:
        own: dict[int, float] = {}
        for machine in machines:
            own[self.office[machine]] = own.get(self.office[machine], 1) * self.off[machine]
        return float(np.prod([self.cut[office] + (1 - self.cut[office]) * off for office, off in own.items()]))

    def evaluate(self, plan: Plan) -> float | None:
        holds = plan.reshape(len(self.requests), -1)
        if (holds.sum(axis=1) != COPIES).any() or holds.sum(axis=0).max() > self.room:
            return None
        return float(self.requests @ [self._all_down(tuple(np.flatnonzero(row))) for row in holds])

    def reference(self) -> Reference:
        risks = {triple: self._all_down(triple) for triple in itertools.combinations(range(len(self.off)), COPIES)}
        exact = len(self.off) <= FEW_MACHINES
        homes = self._programmed(risks) if exact else self._climbed(risks)
        return Reference((homes[:, :, None] == np.arange(len(self.off))).any(axis=1).ravel(), exact)

    def _programmed(self, risks: dict[tuple[int, ...], float]) -> Integers:
        program, triples = Program(), np.array(list(risks))
        uses = np.array([[program.variable(1e4 * own * risk) for risk in risks.values()] for own in self.requests])
        for own in uses.tolist():
            program.require(dict.fromkeys(own, 1), 1, 1)
        for machine in range(len(self.off)):
            program.require(dict.fromkeys(uses[:, (triples == machine).any(axis=1)].flat, 1), most=self.room)
        return np.asarray(triples[program.minimise()[uses].argmax(axis=1)])

    def _climbed(self, risks: dict[tuple[int, ...], float]) -> Integers:
        rng, files, machines = np.random.default_rng(0), len(self.requests), len(self.off)
        table = np.full((machines,) * COPIES, np.inf)
        for order in itertools.permutations(np.array(list(risks)).T):
            table[order] = list(risks.values())
        homes = rng.permutation(machines)[np.arange(files * COPIES).reshape(files, COPIES) % machines]
        # Each round lifts one copy of every file, and puts those back as well as they can be, under noise that fades.
        for noise in np.maximum(0, np.linspace(NOISE, -NOISE / 10, ROUNDS)):
            homes = rng.permuted(homes, axis=1)
            free = np.repeat(np.arange(machines), self.room - np.bincount(homes[:, 1:].ravel(), minlength=machines))
            losses = self.requests[:, None] * table[homes[:, 1], homes[:, 2]]
            losses *= np.exp(noise * rng.standard_normal(losses.shape))
            homes[:, 0] = free[linear_sum_assignment(losses[:, free])[1]]
        return np.asarray(homes)
