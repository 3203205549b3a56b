"""Stochastic unit commitment: fix a day ahead which generators run in each hour, at the least expected cost.

Starting a unit and keeping it on both cost, and it must stay on, or off, for some hours. Once the load is known, the
units that are on carry it in order of their fuel's price, and the rest is bought dearly. The two-stage program is that
of Carøe and Schultz, "A two-stage stochastic program for unit commitment under uncertainty in a hydro-thermal power
system" (1998), with thermal units alone and no least output. The reference solves its extensive form.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Instance, Integers, Plan, Reference, Size
from ..second.program import Program

# The numbers are those of units, of hours and of scenarios.
SIZES = {"tiny": (2, 3, 2), "small": (5, 8, 10), "realistic": (15, 24, 30)}
# A fuel has a price, and its units a usual capacity, a cost to start per megawatt, and the hours that a switch lasts.
FUELS = ((16, 400, 12, 6), (24, 150, 6, 3), (45, 60, 2, 1))
OUTSIDE_PRICE = 150


@dataclass(frozen=True)
class Commitment(Instance):
    """`load` has a row for each scenario. A plan has two marks for each unit and hour: it is on, and it starts."""

    question = "Fix which generators run in each hour, so that an uncertain load is met at the least expected cost."
    maximising = False

    price: Integers
    capacity: Integers
    running_cost: Integers
    starting_cost: Integers
    span: Integers
    load: Integers

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        units, hours, scenarios = SIZES[size]
        price, usual, starting, span = np.array(FUELS)[np.arange(1, units + 1) % len(FUELS)].T
        capacity = usual * rng.uniform(0.7, 1.3, units)
        costs = capacity * rng.uniform(3, 7, units), capacity * starting * rng.uniform(0.7, 1.3, units)
        forecast = capacity.sum() * (0.6 - 0.22 * np.cos(2 * np.pi * (np.arange(hours) / hours - 0.12)))
        error = rng.normal(0, 0.05, (scenarios, 1)) + np.cumsum(rng.normal(0, 0.02, (scenarios, hours)), axis=1)
        sizes, running, starts, load = (
            np.round(k).astype(np.int64) for k in (capacity, *costs, forecast * (1 + error))
        )
        return cls(price, sizes, running, starts, span, load)

    def _slots(self) -> Iterator[tuple[int, int, range]]:
        """Yield each unit and hour, and the later hours that a switch then binds. Before the day, all units are off."""
        hours = self.load.shape[1]
        for unit, hour in itertools.product(range(len(self.price)), range(hours)):
            yield unit, hour, range(hour + 1, min(hour + self.span[unit], hours))

    def state(self) -> Problem:
        builder, on, costs = ProblemBuilder(), dict[tuple[int, int], int](), dict[int, int]()
        starts = {}
        for unit, hour, _ in self._slots():
            on[unit, hour], starts[unit, hour] = (builder.decision(f"{k}-{unit}-{hour}") for k in ("on", "start"))
            costs |= {on[unit, hour]: int(self.running_cost[unit]), starts[unit, hour]: int(self.starting_cost[unit])}
        for unit, hour, bound in self._slots():
            now, start, before = on[unit, hour], starts[unit, hour], [on[unit, hour - 1]] if hour else []
            builder.add_clause([start, -now, *before])
            for later in (hour, *bound):
                builder.add_clause([-start, on[unit, later]])
            for was_on in before:
                builder.add_clause([-start, -was_on])
                for later in bound:
                    builder.add_clause([-was_on, now, -on[unit, later]])
        # The cost is that of buying the whole load outside, less what each cheaper tier of units saves on the next.
        outside, saved = builder.block("count"), builder.block("count")
        outside.add_reward(outside.all_of([]), f"{OUTSIDE_PRICE * self.load.sum()}/{len(self.load)}")
        scenarios = saved.one_of([1] * len(self.load))
        loads = [(hour, "load", int(load), [scenarios[k]]) for (k, hour), load in np.ndenumerate(self.load)]
        for price, dearer in itertools.pairwise([*np.unique(self.price).tolist(), OUTSIDE_PRICE]):
            tier = [("fuel", t, int(self.capacity[k]), [own]) for (k, t), own in on.items() if self.price[k] <= price]
            saved.add_arcs("fuel", "load", [*tier, *loads], dearer - price)
        builder.add_objective("min", dict([*costs.items(), (outside, 1), (saved, -1)]))
        return builder.build()

    def evaluate(self, plan: Plan) -> float | None:
        on, starts = np.moveaxis(plan.reshape(len(self.price), -1, 2), 2, 0)
        switches = np.diff(on.astype(np.int64), prepend=0)
        hasty = any(switches[unit, hour] and switches[unit, bound].any() for unit, hour, bound in self._slots())
        if hasty or (starts != (switches > 0)).any():
            return None
        left, spent = self.load, 0
        for unit in self.price.argsort():
            output = np.minimum(left, self.capacity[unit] * on[unit])
            left, spent = left - output, spent + self.price[unit] * output.sum()
        fixed = (self.running_cost @ on + self.starting_cost @ starts).sum()
        return float(fixed + (spent + OUTSIDE_PRICE * left.sum()) / len(self.load))

    def reference(self) -> Reference:
        program, hours = Program(), self.load.shape[1]
        costs = np.column_stack([self.running_cost, self.starting_cost]).tolist()
        marks = np.array([[[program.variable(cost) for cost in own] for _ in range(hours)] for own in costs])
        on, starts = np.moveaxis(marks, 2, 0)
        for unit, hour, _ in self._slots():
            program.require({starts[unit, hour]: 1, on[unit, hour]: -1} | ({on[unit, hour - 1]: 1} if hour else {}), 0)
            earlier = hour - self.span[unit]
            recent = dict.fromkeys(starts[unit, max(earlier + 1, 0) : hour + 1], 1)
            program.require(recent | {on[unit, hour]: -1}, most=0)
            program.require(recent | {on[unit, max(earlier, 0)]: int(earlier >= 0)}, most=1)
        prices = [*np.unique(self.price).tolist(), OUTSIDE_PRICE]
        for (_, hour), load in np.ndenumerate(self.load):
            outputs = [program.variable(price / len(self.load), math.inf, whole=False) for price in prices]
            program.require(dict.fromkeys(outputs, 1), int(load))
            for price, output in zip(prices[:-1], outputs, strict=False):
                tier = {on[unit, hour]: -self.capacity[unit] for unit in np.flatnonzero(self.price == price)}
                program.require(tier | {output: 1}, most=0)
        return Reference(program.minimise()[marks.ravel()] > 0, True)
