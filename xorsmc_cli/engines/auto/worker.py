"""A worker of the default engine: it takes turns among the strategies, by work done rather than by time."""

import importlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ...evaluators.portfolio import Portfolios
from ...model.options import Options
from ...model.problem import Problem
from ...runtime.channel import Channel
from ...runtime.crew import Finished
from .board import Board, Cut, Fact, Shift, Working
from .search import Search
from .strategies import bounds, refine
from .turns import Steps, Turns

_AWAY = 0.05
"""With several workers, the part of its share that a strategy keeps on those that are not its home."""
_REFINING_SHARE = 2.0
_ASIDE_SECONDS, _ASIDE_PACE = 10.0, 20.0
"""Where only `hashing` is likely to get anywhere, the other strategies wait so long, and then go at this pace."""
_FIRST = -1.0
"""The delay of what must come before everything else."""


@dataclass(frozen=True)
class Strategy:
    share: float
    delay: float
    """How much work the others get first, so that the cheap ones answer small problems."""
    home: int | None
    """Its worker, of the first two, or None for both. Later workers run the `random` strategies."""
    random: bool = False


STRATEGIES = {
    "cuts": Strategy(share=0.3, delay=0.0, home=0),
    "bounds": Strategy(share=0.2, delay=0.004, home=0),
    "branch": Strategy(share=2.0, delay=0.012, home=0),
    "scenarios": Strategy(share=2.0, delay=0.012, home=1, random=True),
    "dominance": Strategy(share=0.7, delay=0.05, home=0),
    "linear": Strategy(share=1.5, delay=0.03, home=0),
    "hashing": Strategy(share=1.0, delay=0.04, home=1, random=True),
    "windows": Strategy(share=1.5, delay=0.03, home=1, random=True),
    "climb": Strategy(share=1.3, delay=0.04, home=1, random=True),
    "exchange": Strategy(share=4.0, delay=0.002, home=1, random=True),
    "samples": Strategy(share=1.5, delay=0.02, home=0),
}
"""Each is a module of `strategies` with a function `tasks`, and is imported when its turn first comes."""


def work(channel: Channel, problem: Problem, board: Board, options: Options, shift: Shift) -> None:
    def announce() -> None:
        repeatable = not blocks.resources.helper.was_cut_short
        channel.send(Working(search.strategy, dict(search.seconds), repeatable))

    def publish(fact: Fact) -> None:
        if not isinstance(fact, Cut):
            announce()
        channel.send(fact)

    blocks = portfolios_for(problem, options, shift.number)
    search = Search(problem, blocks, board, options.slack or 0, publish)
    for strategy in steps(search, options, shift):
        for fact in channel.poll():
            search.hear(fact)
        if strategy != search.strategy:
            search.strategy = strategy
            announce()
    announce()
    channel.send(Finished())


def portfolios_for(problem: Problem, options: Options, number: int) -> Portfolios:
    """For the run's worker of that number. The workers' shares sum to eta."""
    return Portfolios(problem, options, options.eta / ((number + 1) * (number + 2)), f"worker {number}")


def steps(search: Search, options: Options, shift: Shift) -> Iterator[str]:
    """Before each step, the strategy whose turn it is. It ends once the search is settled, or none has more to try."""
    turns = _turns(search, options, shift)
    if shift.start is not None:
        search.strategy = "refine"
        search.offer(shift.start)
    aside: set[str] = set()
    while not search.board.settled():
        if refine.has_work(search) and not turns.has("refine") and "refine" not in shift.banned:
            turns.add("refine", refine.run(search), share=_REFINING_SHARE)
        if not aside and turns.has("hashing") and search.is_sparse():
            turns.postpone(aside := {*STRATEGIES, "refine"} - {"hashing"}, _ASIDE_SECONDS)
        if not turns:
            return
        yield turns.next_name
        search.strategy, before = turns.next_name, time.monotonic()
        turns.step(_ASIDE_PACE if search.strategy in aside and search.is_sparse() else 1.0)
        search.seconds[search.strategy] += time.monotonic() - before


def _turns(search: Search, options: Options, shift: Shift) -> Turns:
    turns, chosen = Turns(), options.chosen_strategies() - shift.banned

    def start(name: str, share: float) -> Steps:
        tasks: Callable[[Search], Iterable[Steps]] = importlib.import_module(f"{__package__}.strategies.{name}").tasks
        listed = list(tasks(search))
        for steps in listed:
            turns.add(name, steps, share / len(listed))
        yield from ()

    if "bounds" in chosen:
        turns.add("bounds", bounds.absorb_cheap_conditions(search), share=1.0, delay=_FIRST)
    for name, strategy in STRATEGIES.items():
        if name in chosen:
            at_home = strategy.home in (None, shift.seat) if shift.seat < 2 else strategy.random
            share = strategy.share * (1 if at_home or shift.seats == 1 else _AWAY)
            turns.add(name, start(name, share), share, strategy.delay)
    return turns
