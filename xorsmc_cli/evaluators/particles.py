"""Estimates and lower bounds for counts that are a tiny share of the scenarios, with easy SAT calls alone.

A few partial scenarios are extended one variable at a time, in each way that still has a model, and
are thinned out at random so that their weights stay right on average (Rubinstein, 2013). What they
weigh at the end is an unbiased estimate E of the count N. So the product of E / N over any number
of runs passes 1 / risk with chance at most risk (Ville's inequality), which bounds N from below.
"""

import math
import random
import statistics
from array import array
from collections.abc import Sequence
from fractions import Fraction

from .. import parameters
from ..kernels import native
from ..model.numbers import log2, power_of_two, round_down, rounded
from ..model.result import Count
from ..presolve.clauses.block import CompiledBlock, Residual
from ..runtime import meter
from ..sat.cnf import flattened
from .base import BlockEvaluator, Query

_VARIABLE_TICKS = 60
"""Completing one partial scenario takes about so many for each variable."""
_BLUR = 1e-6
"""This much of the logarithm is given away, which covers the rounding of doubles."""
_DIGITS = 4


class Particles(BlockEvaluator):
    name = "particles"
    exact = False

    def cost(self, query: Query) -> float:
        """It names the cost of one run, which is enough for an answer."""
        block = self.block
        each = meter.price(ticks=_VARIABLE_TICKS * block.top) * len(block.counted)
        return math.inf if block.signed else each * parameters.PARTICLES * 2 ** max(query.effort, 0)

    def value(self, query: Query) -> Count | None:
        block, residual = self.block, self.block.restrict(query.plan)
        if not residual.scale:
            return Count.exactly(residual.scale, "propagation")
        swarm, risk = _Swarm(block, residual, self.resources.rng), self.resources.risk.draw()
        deadline = meter.now() + query.seconds * (1 if query.aim else parameters.PARTICLE_SHARE)
        aim, logs, floor = log2(query.aim) if query.aim and query.aim > 0 else None, list[float](), -math.inf
        runs = (parameters.PARTICLE_RUNS if aim is None else parameters.PARTICLE_AIMED_RUNS) << max(query.effort, 0)
        while meter.now() < deadline and (log := swarm.run(parameters.PARTICLES << max(query.effort, 0))) is not None:
            if log == -math.inf:
                return Count.exactly(Fraction(0), self.name)
            logs.append(log)
            floor = max(floor, (math.fsum(logs) + math.log2(risk)) / len(logs) - _BLUR)
            decided = aim is not None and (floor > aim or max(logs) < aim - parameters.PARTICLE_HOPELESS_BITS)
            if decided or len(logs) == runs:
                break
        if not logs:
            return None
        lower, upper = round_down(power_of_two(floor, up=False)), block.ceiling(residual)
        estimate = rounded(statistics.mean(power_of_two(log, up=False) for log in logs), _DIGITS)
        return Count(min(max(estimate, lower), upper), lower, upper, "sampling", self.name, certain=False)

    def guess(self, partial: Sequence[int]) -> float | None:
        if not (residual := self.block.restrict(partial)).scale:
            return -math.inf
        return _Swarm(self.block, residual, self.resources.rng).run(parameters.PARTICLES)


class _Swarm:
    def __init__(self, block: CompiledBlock, residual: Residual, rng: random.Random) -> None:
        self._rng, self._log, chances = rng, log2(block.ceiling(residual)), array("d", [0, 0]) * block.top
        for variable in residual.counted:
            chance = block.chances[variable - block.counted.start]
            chances[2 * variable - 2], chances[2 * variable - 1] = float(chance), float(1 - chance)
        literals = flattened(residual.clauses)
        meter.charge(literals=len(literals) / 4 + 10 * len(residual.counted))
        self._kernel = native.Swarm(literals, chances)

    def run(self, size: int) -> float | None:
        """The logarithm of one estimate. None if the solver gave up."""
        log = self._kernel.run(size, self._rng.getrandbits(64), parameters.PARTICLE_CONFLICTS)
        return None if log is None else self._log + log
