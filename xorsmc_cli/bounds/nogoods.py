"""Logic-based Benders decomposition (Hooker and Ottosson, 2003): propose a plan, count it, and learn a nogood.

It needs nothing of a block but counts, so it is the one technique that settles every problem in the end.
"""

from .. import parameters
from ..evaluators.base import Query
from ..sat.solvers import Sat, XorSat
from ..search.claims import Search
from ..search.proposals import NogoodFeed, dismiss
from ..search.scheduler import Pause, Steps


def tasks(search: Search) -> list[Steps]:
    return [_run(search)]


def _run(search: Search) -> Steps:
    if search.decisions > parameters.FEW_DECISIONS and search.is_structured():
        yield Pause(needs=parameters.BLIND_WAIT)
    problem, cnf = search.problem, search.formula()
    has_xors = any(part.xors for part in (problem.formula, *(block.formula for block in problem.blocks)))
    sat = XorSat(cnf, search.rng.getrandbits(32)) if has_xors else Sat(cnf)
    slow = sum(search.blocks[block].setup_seconds for block in range(len(problem.blocks))) > Query(()).seconds
    if slow and sat.solve((), parameters.STEP_CONFLICTS):
        search.offer(sat.model(search.decisions), parameters.GLANCE)
    feed, copied, wait = NogoodFeed(search, cnf), set[tuple[int, int]](), parameters.STEP_SECONDS
    while True:
        feed.feed()
        for condition in (condition for condition in search.conditions() if condition.is_floor):
            evaluator = search.blocks[condition.block]
            if (condition.block, condition.guard) not in copied and not evaluator.self_sufficient:
                copied.add((condition.block, condition.guard))  # it needs at least one model
                yield Pause(needs=evaluator.setup_seconds)
                evaluator.block.copy(cnf, condition.guard or cnf.true)
        verdict = sat.solve((), parameters.STEP_CONFLICTS)
        if verdict is False:
            search.exhaust()
            return
        if verdict:
            failed = search.offer(plan := sat.model(search.decisions))
            yield Pause(needs=wait)  # a quick exact method may settle the problem before a nogood is worth making
            cnf.add(-literal for literal in dismiss(search, plan, failed))
            wait = 0.0
        yield None
