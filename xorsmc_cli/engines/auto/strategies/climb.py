"""Tabu search over plans, judged on sampled scenarios. It only proposes: each high peak is offered to be counted."""

import itertools
import math

from ....logic.compiled import Plan
from ....runtime import meter
from ..landscape import Landscape
from ..neighbours import Neighbours
from ..search import Search, Steps


def run(search: Search) -> Steps:
    if not search.relevant():
        return
    climber = _Climber(search)
    for restart in itertools.count():
        best = search.board.best.plan if search.board.best else climber.champion
        shake = 0 if not restart else 1 if restart % 3 == 0 else search.rng.choice((0.05, 0.1, 0.25))
        start = climber.neighbours.shaken(best, shake)
        yield None
        if climber.neighbours.impossible:
            return
        if start is not None:
            climber.landscape.focus(best or start, restart)
            meter.charge(climber.landscape.step_seconds)  # a slow first step waits for its turn
            yield climber.landscape.pace
            yield from climber.walk(start)


class _Climber:
    def __init__(self, search: Search) -> None:
        self.search, self.neighbours, self.landscape = search, Neighbours(search), Landscape(search)
        self.champion: Plan | None = None
        self._offered: set[Plan] = set()

    def walk(self, plan: Plan) -> Steps:
        """Take the best move that undoes no recent one, until no new height has come for a while."""
        landscape, neighbours = self.landscape, self.neighbours
        record = -math.inf if self.champion is None else landscape.race([self.champion])[1]
        previous, score = -math.inf, landscape.race([plan])[1]
        peak, stalled, tabu = score, 0, dict[int, int]()
        for step in itertools.count():
            before = meter.now()
            moves = neighbours.around(plan, {v for v, until in tabu.items() if until > step}, landscape.width)
            following, next_score = landscape.race(moves) if moves else (plan, -math.inf)
            at_peak = previous < score >= next_score
            if at_peak and score >= record - landscape.noise and plan not in self._offered:
                self._offered.add(plan)
                self.search.offer(plan)
            if score > record:
                record, self.champion = score, plan
            peak, stalled = (next_score, 0) if next_score > peak else (peak, stalled + 1)
            yield max(landscape.pace, min(4.0, (meter.now() - before) / 0.1))  # a walk of slow steps gets nowhere
            if not moves or stalled > neighbours.patience:
                return
            for old, new in zip(plan, following, strict=True):
                if old != new:
                    tabu[abs(new)] = step + 2 + self.search.rng.randrange(neighbours.tenure)
            plan, previous, score = following, score, next_score
