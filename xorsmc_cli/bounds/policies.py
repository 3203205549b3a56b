"""Bounds on a count under one budget at a time, from the best policy that may adapt to what it sees.

A plan is a policy that ignores what it sees, so none does better. Where the objective is a price, the least budget with
which a policy meets a condition bounds that price.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction

from .. import parameters
from ..model.conditions import Demand
from ..model.numbers import first_whole
from ..presolve.subsumption import as_budget
from ..search.claims import Search
from ..search.scheduler import Pause, Steps, budgets


def tasks(search: Search) -> list[Steps]:
    return [
        _run(search, demand)
        for demand in search.demands()
        if search.blocks[demand.block].structural and not demand.guard
    ]


def _run(search: Search, demand: Demand) -> Steps:
    """Each round has a finer grid, and the budgets that better plans have tightened."""
    for seconds in itertools.takewhile(lambda seconds: seconds < parameters.POLICY_SECONDS, budgets()):
        yield Pause(needs=seconds)
        answered = _bound_price(search, demand, seconds)
        longest = sorted(search.sums(), key=lambda own: -len(own[0]))[: parameters.POLICY_BUDGETS * (not answered)]
        for prices, room in map(as_budget, longest):
            if room >= 0 and (bound := _ask(search, demand, prices, room, seconds)):
                search.bound_wanted_count(demand, bound(room))
                answered = True
            yield None
        if not answered:
            return


def _bound_price(search: Search, demand: Demand, seconds: float) -> bool:
    """Say whether the objective is a price, and the demand's evaluator has answered."""
    goal = search.goal
    if not goal.optimising or len(goal.objective) != 1 or (own := goal.objective[0]).guard:
        return False
    if not search.blocks[own.block].is_prices:
        return False
    number, prices = search.number, Counter[int]()
    for literal, price in search.problem.blocks[own.block].rewards:
        prices[-own.side * number[literal]] += int(price)
    best = prices.total() * (own.side > 0)
    room = min(max(math.floor((best - search.level(own)) * int(own.side)), 0), prices.total())
    if (bound := _ask(search, demand, prices, room, seconds)) is None:
        return False
    least = first_whole(lambda budget: search.admits(demand, bound(budget)), room + 1)
    search.bound_wanted_count(own, Fraction(best - own.side * least))
    return True


def _ask(
    search: Search, demand: Demand, prices: Mapping[int, int], room: int, seconds: float
) -> Callable[[int], Fraction] | None:
    members, level = search.blocks[demand.block].structural, search.level(demand)
    return next(filter(None, (own.within_budget(prices, room, demand.side, level, seconds) for own in members)), None)
