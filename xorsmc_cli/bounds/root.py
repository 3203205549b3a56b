"""Bound each block over all plans at once, and turn the conditions that are cheap to decide into clauses.

A condition is split on its decisions until both bounds agree on a verdict. Each part that fails gives a
clause. If every part gets a verdict, those clauses say all that the condition does.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import parameters
from ..evaluators.base import Query
from ..model.conditions import OPPOSITE, Condition
from ..model.problem import Clause
from ..search.claims import Search
from ..search.proposals import failing
from ..search.scheduler import Pause, Steps, budgets, spend


def tasks(search: Search) -> list[Steps]:
    return [_limits(search)]


def absorbing_tasks(search: Search) -> list[Steps]:
    return [_absorb_cheap_conditions(search)]


def _absorb_cheap_conditions(search: Search) -> Steps:
    """It takes the smallest first, and all in one step, so that no other technique sets up what is about to go."""
    search.absorbed |= {condition: [] for condition in search.constraints if condition.verdict(search.known)}
    sizes = [len(block.formula) + len(block.tables) + len(block.rules) for block in search.problem.blocks]
    ordered = sorted(search.constraints, key=lambda condition: sum(sizes[block] for block in condition.blocks))
    steps = (step for condition in ordered for step in _absorb(search, condition, parameters.STEP_SECONDS / 2))
    for _ in spend(steps, parameters.ABSORBING_SECONDS):
        pass
    for floor in search.rare_floors():
        if not search.is_sparse():
            search.blocks[floor.block].probe()
    yield from ()


def _limits(search: Search) -> Steps:
    demands = list(dict.fromkeys((demand.block, demand.side) for demand in search.demands()))
    for block, side in demands:
        search.bound_count(block, side, side.end(search.known(block)))
    for round_, budget in enumerate(itertools.takewhile(lambda budget: budget < parameters.ROOT_BUDGET, budgets())):
        for block, side in demands:
            evaluator = search.blocks[block]
            yield Pause(needs=budget * bool(round_) / len(demands) + evaluator.setup_seconds)
            search.bound_count(block, side, evaluator.bound((), side, budget).value)
        for condition in search.constraints if round_ == 1 else ():
            yield from _absorb(search, condition, math.inf)


def _absorb(search: Search, condition: Condition, setup: float) -> Iterator[None]:
    """Turn a condition into clauses, unless its blocks have none or would take more than `setup` to compile."""
    evaluators = [search.blocks[block] for block in condition.blocks]
    if condition in search.absorbed or any(own.self_sufficient or own.setup_seconds >= setup for own in evaluators):
        return
    variables = sorted({v for evaluator in evaluators for v in evaluator.relevant} - {abs(condition.guard)})
    opposite = replace(condition, comparison=OPPOSITE[condition.comparison])
    clauses: list[Clause] = []
    pending: list[tuple[int, ...]] = [()]
    for _ in range(parameters.ABSORBED_PARTS):
        if not pending:
            search.absorbed[condition] = clauses
            return
        decided = pending.pop()
        partial = [*filter(None, [condition.guard]), *decided]
        if len(decided) == len(variables):
            if (holds := _verdict(search, condition, partial)) is None:
                return
            reason = None if holds else partial
        else:
            reason = failing(search, condition, partial, parameters.FIRST_BUDGET)
            if reason is None and failing(search, opposite, partial, parameters.FIRST_BUDGET) is None:
                if len(variables) > parameters.ABSORBED_DECISIONS:
                    return
                pending += [(*decided, sign * variables[len(decided)]) for sign in (1, -1)]
        recent = clauses[-len(variables) - 1 :]
        if reason is not None and not any({-k for k in reason}.issuperset(clause) for clause in recent):
            clauses.append(tuple(-literal for literal in reason))
            search.forbid(clauses[-1])
        yield None


def _verdict(search: Search, condition: Condition, partial: Sequence[int]) -> bool | None:
    """Whether the condition holds once all of its decisions are made, or None if that is not certain."""
    true = set(partial)
    query = Query(tuple(v if v in true else -v for v in range(1, search.decisions + 1)), effort=-1)
    counts = {block: search.count(block, query) for block in condition.blocks}
    return condition.verdict(counts.__getitem__) if all(count.certain for count in counts.values()) else None
