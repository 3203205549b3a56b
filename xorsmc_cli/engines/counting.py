"""Counting the blocks of a problem under one plan, ever more closely until exact or stopped."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from .. import parameters
from ..model.options import Options
from ..model.problem import Block, Formula, Problem, plan_of
from ..model.result import Count, Guarantee, Progress, Result, Status, Stop
from ..model.statistics import Statistics
from ..runtime.channel import Channel
from ..runtime.notes import Notes
from ..runtime.pool import Death, Finished, Pool

log = logging.getLogger(__name__)


def run(
    problem: Problem,
    plan: Sequence[int],
    blocks: Sequence[int],
    options: Options,
    cancel: threading.Event | None,
    enough: Callable[[dict[int, Count]], bool] = lambda counts: False,
    report: Callable[[Progress], None] = lambda progress: None,
    last_effort: int | None = None,
) -> Result:
    """`plan` has one literal for each decision, in their order. `enough` may accept counts that are not yet exact.

    No effort above `last_effort` is tried.
    """
    if last_effort is None:
        is_unbounded = options.timeout is None and not options.gap
        last_effort = parameters.SETTLED_EFFORT if is_unbounded else parameters.MOST_EFFORT
    counts: list[Count | None] = [None] * len(problem.blocks)
    dense = plan_of(plan)
    deaths: list[Death] = []
    satisfiable = None
    with Pool(options, cancel) as pool:
        pool.start(f"{__name__}:work", problem, dense, list(blocks), options, last_effort, 0)
        for heard in pool.messages():
            if heard is None:
                report(Progress(pool.seconds))
                continue
            if isinstance(message := heard[1], bool):
                satisfiable = message
                continue
            if not isinstance(message, Death):
                index, counts[index] = message
                known = {index: count for index, count in enumerate(counts) if count}
                if len(known) == len(blocks) and enough(known):
                    break
                continue
            log.warning("warning: a worker was lost: %s", message.cause)
            deaths.append(message)
            if len(deaths) < parameters.MOST_LOST_WORKERS:
                left = [index for index in blocks if not ((count := counts[index]) and count.exact)]
                pool.start(f"{__name__}:work", problem, dense, left, options, last_effort, len(deaths))
    for index in blocks:
        counts[index] = counts[index] or _unknown(problem.blocks[index])
    starved = len(deaths) == parameters.MOST_LOST_WORKERS and deaths[-1].memory
    return Result(
        status=Status.UNKNOWN,
        counting=True,
        satisfiable=True if len(counts) == 1 and counts[0] and counts[0].lower > 0 else satisfiable,
        witness=tuple(plan),
        blocks=tuple(counts),
        guarantee=Guarantee(1.0 if all(count.certain for count in counts if count) else 1 - options.eta),
        stopped=pool.stopped or (Stop.MEMORY if starved else Stop.DONE),
        seed=options.seed,
        seconds={"count": pool.seconds, "total": pool.seconds},
        statistics=_statistics(problem, counts, pool),
    )


def _statistics(problem: Problem, counts: Sequence[Count | None], pool: Pool) -> Statistics:
    known = {index: count for index, count in enumerate(counts) if count}
    counters = Counter(count.counter or count.method for count in known.values())
    loose = (k for k, count in known.items() if count.method == "bounds" and count.lower <= 0 < count.upper)
    trivial = next((k + 1 for k in loose if known[k].upper == problem.blocks[k].total_weight()), None)
    ending = f"before the run was stopped ({pool.stopped})" if pool.stopped else "within its budget"
    obstacle = f"no method answered for block {trivial} {ending}" if trivial else ""
    return Statistics(pool.notes, counters=dict(counters), obstacle=obstacle)


def _unknown(block: Block) -> Count:
    total = block.total_weight()
    return Count(Fraction(0), -total if block.signed else Fraction(0), total, "bounds")


def work(
    channel: Channel,
    problem: Problem,
    plan: tuple[int, ...],
    blocks: list[int],
    options: Options,
    last_effort: int,
    attempt: int,
) -> None:
    from ..evaluators.base import Query
    from ..evaluators.portfolio import Portfolios
    from .queries import counted_together

    notes, left = Notes(channel), set(blocks)
    for index, count in counted_together(problem, plan, blocks, options, notes):
        channel.send((index, count))
        left.remove(index)
    blocks = [index for index in blocks if index in left]
    # Blocks with the same rules are lowered together, so those that need no count make way.
    kept = tuple(block if k in left else Block("count", Formula(), ()) for k, block in enumerate(problem.blocks))
    portfolios = Portfolios(
        replace(problem, blocks=kept), options, options.eta / parameters.MOST_LOST_WORKERS, f"count {attempt}"
    )
    portfolios.resources.notes = notes
    gap = 1 + Fraction(options.gap)
    for effort in range(last_effort + 1):
        for index in list(blocks):
            count = portfolios[index].value(Query(plan, effort))
            channel.send((index, count))
            if count.exact or 0 <= count.upper <= gap * count.lower:
                blocks.remove(index)
    if len(problem.blocks) == 1 and left:
        channel.send(_has_model(problem, plan, portfolios[0].value(Query(plan))))
    channel.send(Finished())


def _has_model(problem: Problem, plan: tuple[int, ...], count: Count) -> bool:
    """A count of 0 says so only without weights, as they may be 0 or cancel."""
    from ..presolve.clauses.block import CompiledBlock
    from ..sat.cnf import Cnf
    from ..sat.solvers import Sat

    [block] = problem.blocks
    if count.lower > 0 or count.upper < 0 or (count.exact and not block.weighted and not block.earns):
        return count.upper != 0
    bare = CompiledBlock(replace(block, weights={}, tables=(), rewards=(), flows=(), service=None), problem.decisions)
    sat = Sat(Cnf(bare.top))
    sat.cnf.clauses += [*((literal,) for literal in plan), *bare.clauses]
    return bool(sat.solve((), 2**31 - 1))
