"""Annealing inside a kernel, where every count that matters is a small diagram or a sum of prices. It only proposes.

A move then costs about a microsecond, as only the nodes above its flips are valued again.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Self

import numpy as np

from ... import parameters
from ...evaluators.arrays import Floats, Rows, plan_of_row
from ...kernels import native
from ...model.conditions import Side
from ...model.numbers import ROUNDING
from ...runtime import meter
from ...search.claims import Search
from ...search.constraints import linear_constraints


class IncrementalAnnealer:
    def __init__(self, search: Search, kernel: native.Annealer) -> None:
        self._search, self._kernel = search, kernel

    @staticmethod
    def is_ready(search: Search) -> bool:
        """Whether there is one sum to improve from a plan, and each count has a diagram and plain limits."""
        if not search.goal.optimising or len(search.goal.alternatives) > 1 or search.shared.best is None:
            return False
        evaluators = (search.blocks[demand.block] for demand in search.demands())
        are_simple = all(condition.is_simple for condition in search.conditions() if condition.fixed)
        return are_simple and all(own.is_prices or own.diagram(0.0) for own in evaluators)

    @classmethod
    def of(cls, search: Search) -> Self | None:
        """It must be ready. None if the flips would bear on too many nodes."""
        weights, prices, diagrams, terms = _weights(search), np.zeros(search.decisions), [], []
        for block in dict.fromkeys(demand.block for demand in search.demands()):
            if found := search.blocks[block].diagram(parameters.DIAGRAM_WAIT):
                diagrams.append(found.passes.diagram)
                terms.append((float(weights[block] * found.unit), *_limits(search, block, found.unit)))
            else:
                prices += _slopes(search, block, weights[block])
        rows, _ = linear_constraints(search, search.sums(stated_only=True), search.side_clauses())
        room = min(parameters.INCREMENTAL_NODES * search.decisions, parameters.INCREMENTAL_ENTRIES)
        kernel = native.Annealer(*rows, prices, diagrams, np.array(terms).reshape(-1, 3), room)
        return cls(search, kernel) if kernel.fits else None

    def run(self, start: Rows, kept_share: float, seconds: float) -> Iterator[None]:
        """Cool from keeping that share of the losing moves, and offer each step's best plan if it is a new one."""
        self._kernel.start(offered := start, self._search.rng.getrandbits(64))
        steps = max(parameters.INCREMENTAL_STEPS, math.ceil(seconds / parameters.STEP_SECONDS))
        for step in range(steps):
            share = kept_share / parameters.INCREMENTAL_COOLING ** (step / (steps - 1))
            self._kernel.advance(share, meter.ticks_in(seconds / steps))
            if not np.array_equal(best := self._kernel.result()[0] > 0, offered):
                self._search.offer(plan_of_row(offered := best))
            yield None


def _weights(search: Search) -> dict[int, Fraction]:
    """What a unit of each count adds to the merit, on a scale on which no block adds more than 1."""
    [(terms, _, _)], weights = search.goal.alternatives, defaultdict[int, Fraction](Fraction)
    widest = max((abs(multiple) * search.blocks[block].total for multiple, block in terms), default=0) or 1
    for multiple, block in terms:
        weights[block] += search.goal.side * multiple / widest
    return weights


def _slopes(search: Search, block: int, weight: Fraction) -> Floats:
    """What each true decision adds to the merit through a block of prices."""
    gains = search.blocks[block].gains(np.zeros(search.decisions, bool), 0)
    assert gains is not None
    return (gains.flipped - gains.value) * float(weight * gains.unit)


def _limits(search: Search, block: int, unit: Fraction) -> tuple[float, float]:
    """The least and the most of its unit that the problem's conditions allow a count, with room for rounding."""
    ends = {Side.HIGH: [Fraction(-1)], Side.LOW: [Fraction(2)]}
    for condition in search.conditions():
        if condition.fixed and condition.block == block:
            margin = condition.side * ROUNDING * (1 if condition.comparison in ("<", ">") else -1)
            ends[condition.side].append(min(max(condition.level / unit * (1 + margin), Fraction(-1)), Fraction(2)))
    return float(max(ends[Side.HIGH])), float(min(ends[Side.LOW]))
