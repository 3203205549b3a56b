"""Propose a plan, count it, and learn a clause that rules out its kind. Complete for every problem.

A cut is sound because the failed rule is judged again on bounds that hold for all plans that keep
the cut's literals: from above with the other decisions existential, from below with them unusable.
"""

from collections.abc import Sequence
from fractions import Fraction

from ....logic.cnf import Cnf
from ....logic.compiled import Plan
from ....logic.sat import Sat, XorSat
from ....model.goal import Rule
from ....model.result import Count
from ....runtime import meter
from ..search import CutFeed, Search, Steps

_SHRINK_SECONDS = 0.15


def run(search: Search) -> Steps:
    problem, cnf = search.counters.problem, search.formula()
    has_xors = any(part.xors for part in (problem.formula, *(block.formula for block in problem.blocks)))
    sat = XorSat(cnf, search.rng.getrandbits(32)) if has_xors else Sat(cnf)
    cuts, copied = CutFeed(search.board, cnf), set[tuple[int, int]]()
    while True:
        cuts.feed()
        for rule in search.rules():
            if rule.is_floor and (rule.block, rule.guard) not in copied:  # it needs at least one model
                copied.add((rule.block, rule.guard))
                search.counters[rule.block].block.copy(cnf, rule.guard or cnf.true)
        verdict = sat.solve((), 2000)
        if verdict is False:
            search.limit_rest(None)
            return
        if verdict:
            try_plan(search, sat.model(search.decisions), cnf)
        yield None


def try_plan(search: Search, plan: Plan, cnf: Cnf) -> None:
    """Offer a plan. Then publish a cut against it or, if it is on the shelf, exclude it from `cnf` alone."""
    if rule := search.offer(plan):
        if not search.board.settled():
            search.cut(-literal for literal in _reason(search, rule, plan))
    elif not search.board.settled():
        cnf.add(-plan[variable - 1] for variable in search.relevant())


def _reason(search: Search, rule: Rule, plan: Plan) -> list[int]:
    """Few of the plan's literals that make the rule fail by themselves."""
    needed: set[int] = set()
    for index, too_low in zip(rule.blocks, (rule.wants_more, not rule.wants_more), strict=False):
        block = search.counters[index].block
        # A count that is too low can rise only by a flip to a literal that some clause holds.
        chosen = (plan[variable - 1] for variable in block.relevant)
        needed.update(literal for literal in chosen if block.holds(-literal if too_low else literal))
    fixed = [rule.guard] if rule.guard else []
    literals = sorted(needed.difference(fixed), key=abs)
    search.rng.shuffle(literals)
    deadline = meter.now() + _SHRINK_SECONDS
    step = max(1, len(literals) // 2)
    while literals and step:
        start = 0
        while start < len(literals) and meter.now() < deadline:
            rest = literals[:start] + literals[start + step :]
            if _fails(search, rule, [*fixed, *rest]):
                literals = rest
            else:
                start += step
        step //= 2
    return [*fixed, *literals]


def _fails(search: Search, rule: Rule, partial: Sequence[int]) -> bool:
    def bounds(index: int) -> Count:
        counter = search.counters[index]
        as_own, as_other = index == rule.block, index == rule.other
        upper_matters, lower_matters = (as_own, as_other) if rule.wants_more else (as_other, as_own)
        return Count.between(
            counter.at_least(partial) if lower_matters else Fraction(0),
            counter.at_most(partial) if upper_matters else counter.block.total,
        )

    return rule.verdict(bounds) is False
