"""Count the plans on the shelf more closely, until each is accepted or ruled out."""

import itertools

from ....counters.problem import MOST_EFFORT
from ....model.numbers import log2
from ....runtime import meter
from ..search import Search, Shelved, Steps


def run(search: Search) -> Steps:
    def promise(shelved: Shelved) -> float:
        return log2(shelved.value.count) * (1 if search.goal.maximising else -1) if shelved.value else 0.0

    for turn in itertools.count():
        search.prune_shelf()
        waiting = [(plan, shelved) for plan, shelved in search.shelf.items() if shelved.effort < MOST_EFFORT]
        meter.charge(2e-3 + 2e-5 * len(waiting))
        if search.shelf and not waiting:
            return
        if waiting:
            # Mostly the likeliest plan, and now and then the least examined, so that none waits forever.
            plan, shelved = max(waiting, key=lambda item: (-item[1].effort * (turn % 2), promise(item[1])))
            meter.charge(0.25 * 4**shelved.effort)  # a slow count waits for its turn before it starts
            yield 4.0 if search.improving() else 1.0
            search.prune_shelf()  # a plan that has been overtaken meanwhile is not worth it
            if plan in search.shelf:
                search.offer(plan, shelved.effort + 1)
        yield None
