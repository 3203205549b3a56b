"""The short script that a user would write: again and again, take the best gain for its price on a fixed sample."""

import time
from collections.abc import Iterator

from xorsmc_cli import Problem

from .simulator import Simulator, prices, shortfalls, value

_LAZY = 250
"""With more decisions, a gain is measured again only when it comes to the top (Leskovec and others, 2007)."""
_SCENARIOS, _LAZY_SCENARIOS = 4096, 512
_TIE_BREAK = 0.1


def plan(problem: Problem, seconds: float) -> set[int]:
    deadline, chosen = time.monotonic() + seconds, set[int]()
    for chosen, counts in plans(problem, deadline):  # noqa: B007
        if problem.aims and max(shortfalls(problem, counts)) <= 0:
            break
    return chosen


def plans(problem: Problem, deadline: float) -> Iterator[tuple[set[int], list[float]]]:
    """Each plan on the way, with its counts on the sample."""
    (costs, left), lazy = prices(problem), len(problem.decisions) > _LAZY
    simulator, chosen = Simulator(problem, _LAZY_SCENARIOS if lazy else _SCENARIOS, seed=1), set[int]()
    gains = dict.fromkeys(costs, float("inf"))
    while gains := {k: gain if lazy else float("inf") for k, gain in gains.items() if costs[k] <= left}:
        now, fresh = _merit(problem, simulator.counts(chosen)), set[int]()
        while (best := max(gains, key=gains.__getitem__)) not in fresh:
            if time.monotonic() > deadline:
                return
            gains[best] = (_merit(problem, simulator.counts(chosen | {best})) - now) / costs[best]
            fresh.add(best)
        chosen, left = chosen | {best}, left - costs[best]
        del gains[best]
        yield chosen, simulator.counts(chosen)


def _merit(problem: Problem, counts: list[float]) -> float:
    lacking = [max(short, 0) for short in shortfalls(problem, counts)]
    if problem.aims:
        return -sum(lacking) if lacking else counts[0]
    merit = value(problem, (), counts) * (1 - max(lacking, default=0)) + _TIE_BREAK * sum(counts) / len(counts)
    return merit if problem.sense == "max" else -merit
