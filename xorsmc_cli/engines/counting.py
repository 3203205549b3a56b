"""Counting the blocks of a problem under one plan, ever more closely until exact or stopped."""

import logging
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction

from ..model.options import Options
from ..model.problem import Problem
from ..model.result import Count, Guarantee, Progress, Result, Status, Stop
from ..runtime.channel import Channel
from ..runtime.crew import Crew, Death, Finished

log = logging.getLogger(__name__)

_ATTEMPTS = 3
_SETTLED_EFFORT = 3
"""With no time limit, an interval is accepted at this effort: Ganak has then had about half a minute."""


def run(
    problem: Problem,
    plan: Sequence[int],
    blocks: Sequence[int],
    options: Options,
    cancel: threading.Event | None,
    enough: Callable[[dict[int, Count]], bool] = lambda counts: False,
    report: Callable[[Progress], None] = lambda progress: None,
) -> Result:
    """`plan` has one literal for each decision, in their order. `enough` may accept counts that are not yet exact."""
    counts: list[Count | None] = [None] * len(problem.blocks)
    dense = tuple(place if literal > 0 else -place for place, literal in enumerate(plan, 1))
    deaths: list[Death] = []
    with Crew(options, cancel) as crew:
        crew.start(f"{__name__}:work", problem, dense, list(blocks), options, 0)
        for heard in crew.messages():
            if heard is None:
                report(Progress(crew.seconds))
                continue
            if not isinstance(message := heard[1], Death):
                index, counts[index] = message
                known = {index: count for index, count in enumerate(counts) if count}
                if len(known) == len(blocks) and enough(known):
                    break
                continue
            log.warning("warning: a worker was lost: %s", message.cause)
            deaths.append(message)
            if len(deaths) < _ATTEMPTS:
                left = [index for index in blocks if not ((count := counts[index]) and count.exact)]
                crew.start(f"{__name__}:work", problem, dense, left, options, len(deaths))
    for index in blocks:
        counts[index] = counts[index] or Count.between(Fraction(0), problem.blocks[index].total_weight())
    starved = len(deaths) == _ATTEMPTS and deaths[-1].memory
    return Result(
        status=Status.UNKNOWN,
        counting=True,
        witness=tuple(plan),
        blocks=tuple(counts),
        guarantee=Guarantee(1.0 if all(count.certain for count in counts if count) else 1 - options.eta),
        stopped=crew.stopped or (Stop.MEMORY if starved else Stop.DONE),
        seed=options.seed,
        seconds={"count": crew.seconds, "total": crew.seconds},
    )


def work(
    channel: Channel,
    problem: Problem,
    plan: tuple[int, ...],
    blocks: list[int],
    options: Options,
    attempt: int,
) -> None:
    from ..counters.problem import MOST_EFFORT, Counters

    counters = Counters(problem, options, options.eta / _ATTEMPTS, f"count {attempt}")
    gap = 1 + Fraction(options.gap)
    for effort in range(1 + (_SETTLED_EFFORT if options.timeout is None and not options.gap else MOST_EFFORT)):
        for index in list(blocks):
            count = counters.count(index, plan, effort)
            channel.send((index, count))
            if count.upper <= gap * count.lower:
                blocks.remove(index)
    channel.send(Finished())
