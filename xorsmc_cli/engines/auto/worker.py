"""A worker of the default engine: it takes turns among the strategies, by work done rather than by time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from ...counters.problem import Counters
from ...model.options import Options
from ...model.problem import Problem
from ...runtime import meter
from ...runtime.channel import Channel
from ...runtime.crew import Finished
from .board import Board, Cut, Fact, Working
from .search import Search, Steps
from .strategies import branch, ceilings, climb, cuts, elimination, hashing, linear, refine, scenarios
from .supervisor import Shift

_AWAY = 0.1
"""With several workers, the part of its share that a strategy keeps on those that are not its home."""


@dataclass(frozen=True)
class Strategy:
    start: Callable[[Search], Steps]
    share: float
    delay: float
    """How much work the others get first, so that the cheap ones answer small problems."""
    home: int | None = None
    """Its worker, of the first two, or None for both. Later workers run the `random` strategies."""
    random: bool = False


STRATEGIES = {
    "cuts": Strategy(cuts.run, 0.5, 0.0, home=0),
    "ceilings": Strategy(ceilings.run, 0.3, 0.05, home=0),
    "elimination": Strategy(elimination.run, 1.0, 0.004, home=0),
    "branch": Strategy(branch.run, 1.0, 0.01, home=1),
    "scenarios": Strategy(scenarios.run, 2.0, 0.008, random=True),
    "climb": Strategy(climb.run, 2.0, 0.02, home=1, random=True),
    "linear": Strategy(linear.run, 1.5, 0.1, home=0),
    "hashing": Strategy(hashing.run, 1.0, 0.03, home=1, random=True),
    "refine": Strategy(refine.run, 1.0, 0.01, home=1),
}


@dataclass
class _Turn:
    name: str
    steps: Steps
    share: float
    due: float


def work(channel: Channel, problem: Problem, board: Board, options: Options, shift: Shift) -> None:
    def announce() -> None:
        channel.send(Working(search.strategy, dict(search.seconds), not counters.resources.ganak.was_cut_short))

    def publish(fact: Fact) -> None:
        if not isinstance(fact, Cut):
            announce()
        channel.send(fact)

    risk = options.eta / ((shift.number + 1) * (shift.number + 2))  # these shares sum to eta
    counters = Counters(problem, options, risk, f"worker {shift.number}")
    search = Search(counters, board, options.slack or 0, publish)
    turns = _turns(search, options, shift)
    while not board.settled() and (ready := [turn for turn in turns if search.shelf or turn.name != "refine"]):
        turn = min(ready, key=lambda turn: turn.due)
        for idle in turns:  # waiting for work earns no credit
            idle.due = max(idle.due, turn.due)
        if turn.name != search.strategy:
            search.strategy = turn.name
            announce()
        work_before, time_before = meter.now(), time.monotonic()
        try:
            pace = next(turn.steps) or 1.0
        except StopIteration:
            turns.remove(turn)
        else:
            turn.due += pace * (meter.now() - work_before + 1e-4) / turn.share
        search.seconds[turn.name] += time.monotonic() - time_before
        for fact in channel.poll():
            search.hear(fact)
    announce()
    channel.send(Finished())


def _turns(search: Search, options: Options, shift: Shift) -> list[_Turn]:
    turns = []
    if (theory := search.counters.problem.theory) is not None:
        turns.append(_Turn("theory", theory.strategy(search), 12.0, -0.25))
    for name, strategy in STRATEGIES.items():
        if name in options.strategies or name == "refine":
            at_home = strategy.home in (None, shift.seat) if shift.seat < 2 else strategy.random
            share = strategy.share * (1 if at_home or shift.seats == 1 else _AWAY)
            turns.append(_Turn(name, strategy.start(search), share, strategy.delay))
    return [turn for turn in turns if turn.name not in shift.banned]
