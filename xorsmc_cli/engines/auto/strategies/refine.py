"""Count the plans on the shelf more closely, until each is accepted or ruled out."""

import itertools
from fractions import Fraction

from ....evaluators.base import MOST_EFFORT, Query
from ..search import Search, Shelved
from ..turns import Pause, Steps

_WHILE_IMPROVING = 2.0
"""While better plans keep coming, most on the shelf will be overtaken before it matters."""


def has_work(search: Search) -> bool:
    return any(shelved.effort < MOST_EFFORT for shelved in search.shelf.values())


def run(search: Search) -> Steps:
    def promise(shelved: Shelved) -> Fraction:
        return search.goal.side * shelved.value.count if shelved.value else Fraction(0)

    for turn in itertools.count():
        search.prune_shelf()
        waiting = [(plan, shelved) for plan, shelved in search.shelf.items() if shelved.effort < MOST_EFFORT]
        if not waiting:
            return
        # Mostly the likeliest plan, and now and then the least examined, so that none waits forever.
        plan, shelved = max(waiting, key=lambda item: (-item[1].effort * (turn % 2), promise(item[1])))
        effort = max(0, shelved.effort + 1)
        yield Pause(_WHILE_IMPROVING if search.improving() else 1.0, needs=Query(plan, effort - 1).seconds / 2)
        search.prune_shelf()
        if plan in search.shelf:
            search.offer(plan, effort)
