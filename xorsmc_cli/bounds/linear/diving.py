"""Rounds the program's point to a plan, many decisions at a time, and solves again after each. No claim rests on it.

A large program takes long to solve, so a dive must need far fewer solves than it has decisions. Those that are nearest
to whole go first. They go in ever larger numbers while that costs little, and one by one, both ways, once it does not.
"""

import random
from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np

from ... import parameters
from ...evaluators.arrays import Ints
from .program import Outcome
from .pseudocosts import fractional

Solve = Callable[[list[int]], Generator[None, None, Outcome | None]]


def dive(
    solve: Solve, literals: list[int], start: Outcome, decisions: Ints, allowed_loss: Fraction, rng: random.Random
) -> Generator[None, None, Outcome | None]:
    """A solution with whole `decisions`, which are given as their helpful literals, or None if the dive gets stuck.

    Rounding goes on in bulk while it loses no more than its share of `allowed_loss`.
    """
    outcome, size = start, 1 + len(fractional(start, decisions)) // parameters.LP_DIVE_FIRST_PARTS
    threshold = rng.choice(parameters.LP_DIVE_THRESHOLDS)
    while outcome.values is not None and len(left := fractional(outcome, decisions)):
        truths = np.abs((left < 0) - outcome.values[np.abs(left)])
        doubts = np.where(truths > threshold, (1 - truths) / (1 - threshold), truths / max(threshold, 1e-9))
        rounded = np.where(truths > threshold, left, -left)[np.argsort(doubts, kind="stable")][:size].tolist()
        found = yield from solve([*literals, *rounded])
        if found and outcome.merit - found.merit <= allowed_loss * len(rounded) / len(left):
            size *= 2
        elif len(rounded) > 1:
            size = max(1, len(rounded) // 4)
            continue
        elif (other := (yield from solve([*literals, -rounded[0]]))) and not (found and found.merit >= other.merit):
            found, rounded = other, [-rounded[0]]
        if found is None:
            return None
        outcome, literals = found, [*literals, *rounded]
    return outcome if outcome.values is not None else None
