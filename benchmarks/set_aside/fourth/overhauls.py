"""Generator maintenance scheduling: time each unit's overhaul, so that the load is lost in the fewest weeks on average.

A unit that is in service may still fail, and the crews can overhaul only so many at once. The problem is that of
Garver, "Adjusting maintenance schedules to levelize risk" (1972). The evaluator convolves each week's capacities. The
reference anneals over the starting weeks, after Satoh and Nara, "Maintenance scheduling by using simulated annealing
method" (1991). With few crews it is an integer program over the sets of units that a week may lack.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from xorsmc_cli import Problem, ProblemBuilder

from ..instance import Floats, Instance, Integers, Plan, Reference, Size
from ..methods import anneal
from ..second.program import Program
from ..third.exchanges import descend

# The numbers are those of units, of weeks and of crews, the longest overhaul, and the peak load's share of capacity.
SIZES = {"tiny": (3, 3, 2, 2, 0.7), "small": (9, 12, 2, 3, 0.56), "realistic": (32, 52, 4, 6, 0.76)}
MEGAWATTS = (20, 50, 80, 100, 150, 200, 350, 400)
STEPS = 40_000


@dataclass(frozen=True)
class Overhauls(Instance):
    """A plan marks each unit's starting week, and then has a row for each unit with the weeks in which it is out."""

    question = "Time the overhauls of generators, so that the load is lost in the fewest weeks on average."
    maximising = False

    capacity: list[int]
    availability: list[float]
    duration: list[int]
    load: Integers
    crews: int

    @classmethod
    def generate(cls, size: Size, rng: np.random.Generator) -> Self:
        units, weeks, crews, longest, peak = SIZES[size]
        capacity = rng.choice(MEGAWATTS, units)
        bulk = capacity / max(MEGAWATTS)
        availability = np.round(1 - rng.uniform(0.01, 0.05, units) - 0.07 * bulk, 2)
        duration = np.clip(np.round(longest * np.sqrt(bulk) + rng.normal(0, 0.4, units)), 1, longest).astype(int)
        season = 0.85 + 0.1 * np.cos(4 * np.pi * np.arange(weeks) / weeks) + rng.normal(0, 0.03, weeks)
        load = np.round(peak * capacity.sum() * season / season.max()).astype(np.int64)
        return cls(capacity.tolist(), availability.tolist(), duration.tolist(), load, crews)

    def _starts(self, unit: int) -> range:
        return range(len(self.load) - self.duration[unit] + 1)

    def _covering(self, unit: int, week: int) -> list[int]:
        """Return the starting weeks that have the unit out in this one."""
        return [start for start in self._starts(unit) if start <= week < start + self.duration[unit]]

    def state(self) -> Problem:
        builder, units, weeks = ProblemBuilder(), range(len(self.capacity)), range(len(self.load))
        starts = builder.decisions_for([(unit, week) for unit in units for week in self._starts(unit)], "start-")
        out = builder.decisions_for(itertools.product(units, weeks), "out-")
        for unit in units:
            builder.add_linear([starts[unit, week] for week in self._starts(unit)], "=", 1)
        for (unit, week), away in out.items():
            builder.add_linear([-away, *(starts[unit, start] for start in self._covering(unit, week))], "=", 1)
        shortfalls = [builder.block("count") for _ in weeks]
        for week, short in enumerate(shortfalls):
            builder.add_linear([out[unit, week] for unit in units], "<=", self.crews)
            running = [short.event(self.availability[unit], out[unit, week], then=0) for unit in units]
            short.add_linear(dict(zip(running, self.capacity, strict=True)), "<=", int(self.load[week]) - 1)
        builder.add_objective("min", dict.fromkeys(shortfalls, 1))
        return builder.build()

    def _risks(self, away: Sequence[int]) -> Floats:
        """Return each week's chance to lose the load, if it lacks these units."""
        step = int(np.gcd.reduce(self.capacity))
        chances = np.zeros(sum(self.capacity) // step + 1)
        chances[0] = 1
        for unit, (capacity, up) in enumerate(zip(self.capacity, self.availability, strict=True)):
            if unit not in away:
                running = up * chances[: -(capacity // step)]
                chances *= 1 - up
                chances[capacity // step :] += running
        return np.asarray(np.cumsum(chances)[(self.load - 1) // step])

    def _away(self, starts: Sequence[int]) -> list[tuple[int, ...]]:
        away: list[tuple[int, ...]] = [()] * len(self.load)
        for unit, start in enumerate(starts):
            for week in range(start, start + self.duration[unit]):
                away[week] += (unit,)
        return away

    def _plan(self, starts: Sequence[int]) -> Plan:
        marks = [week == start for unit, start in enumerate(starts) for week in self._starts(unit)]
        weeks = self._away(starts)
        return np.array([*marks, *(unit in away for unit in range(len(starts)) for away in weeks)])

    def evaluate(self, plan: Plan) -> float | None:
        ends = np.cumsum([len(self._starts(unit)) for unit in range(len(self.capacity))])
        starts = [int(marks.argmax()) for marks in np.split(plan, ends)[:-1]]
        if (plan != self._plan(starts)).any() or max(map(len, self._away(starts))) > self.crews:
            return None
        return float(sum(self._risks(away)[week] for week, away in enumerate(self._away(starts))))

    def reference(self) -> Reference:
        exact = self.crews <= 2
        return Reference(self._plan(self._programmed() if exact else self._annealed()), exact)

    def _programmed(self) -> Sequence[int]:
        program, units = Program(), range(len(self.capacity))
        risks = {away: self._risks(away) for k in range(self.crews + 1) for away in itertools.combinations(units, k)}
        starts = [[program.variable() for _ in self._starts(unit)] for unit in units]
        for own in starts:
            program.require(dict.fromkeys(own, 1), 1, 1)
        for week in range(len(self.load)):
            lacks = {away: program.variable(1e4 * risk[week], whole=False) for away, risk in risks.items()}
            program.require(dict.fromkeys(lacks.values(), 1), 1, 1)
            for unit in units:
                started = {starts[unit][start]: -1 for start in self._covering(unit, week)}
                program.require(started | {chosen: 1 for away, chosen in lacks.items() if unit in away}, 0, 0)
        found = program.minimise()
        return [int(found[own].argmax()) for own in starts]

    def _annealed(self) -> Sequence[int]:
        rng, risks, units = np.random.default_rng(0), functools.cache(self._risks), range(len(self.capacity))

        def loss(starts: list[int]) -> float:
            weeks = enumerate(self._away(starts))
            return float(sum(risks(away)[week] if len(away) <= self.crews else len(away) for week, away in weeks))

        def moved(starts: list[int], changes: dict[int, int]) -> list[int]:
            trial = starts.copy()
            for unit, week in changes.items():
                trial[unit] = min(max(week, 0), self._starts(unit)[-1])
            return trial

        def move(starts: list[int]) -> list[int]:
            unit, other = rng.integers(len(starts), size=2).tolist()
            shift, week = int(rng.choice((-2, -1, 1, 2))), int(rng.integers(len(self.load)))
            options = ({unit: starts[unit] + shift}, {unit: week}, {unit: starts[other], other: starts[unit]})
            return moved(starts, options[rng.integers(3)])

        def neighbours(starts: list[int]) -> Iterator[list[int]]:
            yield from (moved(starts, {unit: week}) for unit in units for week in self._starts(unit))
            yield from (moved(starts, {a: starts[b], b: starts[a]}) for a, b in itertools.combinations(units, 2))

        first = [int(rng.choice(self._starts(unit))) for unit in units]
        return descend(loss, anneal(loss, first, move, STEPS, rng), neighbours)
