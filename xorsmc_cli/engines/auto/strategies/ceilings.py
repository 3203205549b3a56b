"""Bound each block over all plans at once, by counting it with the decisions left open."""

from fractions import Fraction

from ....logic.cnf import Propagator
from ....model.result import Count
from ....runtime import meter
from ..search import Search, Steps


def run(search: Search) -> Steps:
    if not search.blocks():
        return
    _, true = Propagator(search.formula().clauses).simplify(()) or ((), set())
    forced = sorted(literal for literal in true if abs(literal) <= search.decisions)
    goal, indices = search.goal, search.blocks()
    known = {index: Count.between(Fraction(0), search.counters[index].block.total) for index in indices}
    capped = {block for block, _ in goal.objective if goal.maximising}
    floored = {block for block, _ in goal.objective if not goal.maximising}
    for rule in goal.rules:
        (capped if rule.wants_more else floored).add(rule.block)
        (floored if rule.wants_more else capped).update(rule.blocks[1:])
    _conclude(search, known)
    for effort in (-1, 1, 3):
        for index in indices:
            meter.charge(0.2 * 4**effort / len(indices))  # a slow count waits for its turn before it starts
            yield None
            counter, old = search.counters[index], known[index]
            known[index] = Count.between(
                max(old.lower, counter.at_least(forced, effort)) if index in floored else old.lower,
                min(old.upper, counter.at_most(forced, effort)) if index in capped else old.upper,
            )
            _conclude(search, known)


def _conclude(search: Search, known: dict[int, Count]) -> None:
    goal = search.goal
    if goal.optimising:
        search.limit(goal.combined([goal.hoped(known[block]) for block, _ in goal.objective]))
    for guard in {rule.guard for rule in search.rules() if rule.verdict(known.__getitem__) is False}:
        if guard:
            search.cut([-guard])
        else:
            search.limit_rest(None)
