"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on random compound moves. It only proposes plans.

It values each move as a whole. That costs far less than the gains of all flips, and is right where those mislead: two
stops of a tour that trade places gain nothing like the sum of their four flips.
"""

import itertools
import math
from collections.abc import Generator

import numpy as np

from ... import parameters
from ...evaluators.arrays import Floats, Rows, row_of
from ...runtime import meter
from ...search.claims import Search
from ...search.proposals import first_plan_pause
from ...search.scheduler import Pause, Steps
from .incremental import IncrementalAnnealer
from .merit import Merit
from .slack import Slacks


def tasks(search: Search) -> list[Steps]:
    return [_run(search)] if _applies(search) and not search.arranges else []


def arranging_tasks(search: Search) -> list[Steps]:
    """These are for assignments and orders, where no lone flip gives a plan, and so gains say little."""
    return [_run(search)] if _applies(search) and search.arranges else []


def _applies(search: Search) -> bool:
    return search.is_graphs and not any(demand.guard for demand in search.demands())


def _run(search: Search) -> Steps:
    yield Pause(needs=parameters.ANNEALING_FIRST_SECONDS * (search.shared.best is None))
    annealer, seconds = _Annealer(search), parameters.ANNEALING_FIRST_SECONDS
    incremental, is_tried = None, False
    heats = itertools.cycle(parameters.ANNEALING_HEATS)
    for kept_share in itertools.cycle(parameters.INCREMENTAL_KEPT_SHARES) if annealer.applies else ():
        if not is_tried and (is_tried := IncrementalAnnealer.is_ready(search)):
            yield Pause(needs=parameters.STEP_SECONDS)
            incremental = IncrementalAnnealer.of(search)
        if incremental and search.shared.best:
            yield from incremental.run(row_of(search.shared.best.plan), kept_share, seconds)
        elif not (yield from annealer.run(next(heats), seconds)):
            yield Pause(needs=seconds)
        seconds = min(2 * seconds, parameters.ANNEALING_LONGEST_SECONDS)
        if seconds == parameters.ANNEALING_LONGEST_SECONDS and annealer.is_small:
            return


class _Annealer:
    def __init__(self, search: Search) -> None:
        self._search, self._merit, self._slacks = search, Merit(search), Slacks(search)
        self._rng = np.random.default_rng(search.rng.getrandbits(64))
        self._useful = np.array(search.relevant(), int) - 1
        self.applies = self._slacks.is_all and len(self._useful) > 1
        self.is_small = 2 ** len(self._useful) < parameters.ANNEALING_EVALUATIONS
        self._plan_seconds, self._start = 0.0, self._slacks.thriftiest()

    def run(self, heat: float, seconds: float) -> Generator[Pause, None, bool]:
        """Anneal from the incumbent, or else from the last run's best. Say whether the evaluators could value the
        moves."""
        self._slacks.refresh()
        merit, incumbent, spent = self._merit, self._search.shared.best, 0.0
        row = row_of(incumbent.plan) if incumbent else self._start
        if (
            merit.fineness < parameters.MOST_FINENESS
            and 0 < 4 * self._plan_seconds * parameters.ANNEALING_EVALUATIONS < seconds
        ):
            merit.fineness += 1
        best, top, loss, size = row, -math.inf, 0.0, parameters.ANNEALING_BATCH
        while spent < seconds:
            before, rows = meter.now(), self._neighbours(row, size)
            if (values := merit.of_plans(np.vstack([row, *rows]))) is None:
                return False
            self._plan_seconds = (meter.now() - before) / (1 + len(rows))
            changes = np.full(len(rows), np.inf) if self._slacks.excess(row) else values[1:] - values[0]
            loss = loss or _typical_loss(changes)
            temperature = heat * loss / parameters.ANNEALING_COOLING ** (spent / seconds)
            [accepted] = (changes + temperature * self._rng.exponential(size=len(rows)) > 0).nonzero()
            size = min(max(size + 1 - len(accepted), 2), parameters.ANNEALING_BATCH)
            if len(accepted):
                row, value = rows[accepted[0]], values[1 + accepted[0]]
                best, top = (row, value) if value > top else (best, top)
                if merit.is_priced and value >= 0:
                    merit.offer(row)
                    best, top = (row, -math.inf) if self._slacks.refresh() else (best, top)
            spent += meter.now() - before
            yield first_plan_pause(self._search)
        if top > -math.inf and not self._merit.is_priced:
            merit.offer(best)
        self._start = best
        return True

    def _neighbours(self, row: Rows, size: int) -> list[Rows]:
        """Draw up to so many plans near this one that meet the constraints."""
        rng, frozen, row = self._rng, np.zeros(len(row), bool), row.copy()
        taken = self._useful[(row ^ self._slacks.thriftiest())[self._useful]]
        seeds = rng.choice(taken if len(taken) and rng.random() < 0.2 else self._useful, size)
        if rng.random() < parameters.SECOND_FLIP_SHARE:
            frozen[seeds[0]], row[seeds[0]] = True, not row[seeds[0]]
            seeds = np.setdiff1d(
                np.clip(
                    seeds[0]
                    + rng.integers(-parameters.SECOND_FLIP_DISTANCE, parameters.SECOND_FLIP_DISTANCE + 1, size),
                    0,
                    len(row) - 1,
                ),
                seeds[0],
            )
        found = []
        for _, flips in self._slacks.moves(row, -rng.random(len(row)), frozen, seeds, width=2):
            found.append(row.copy())
            found[-1][flips] ^= True
        meter.charge(calls=40 + 4 * size, entries=4 * len(row))
        return [found[place] for place in rng.permutation(len(found))]


def _typical_loss(changes: Floats) -> float:
    """Pick one of the smaller losses, as a move that ruins the plan says nothing of the others. With few, give 0."""
    losses = -changes[changes < 0]
    return float(np.quantile(losses, 0.3)) if len(losses) > 2 else 0.0
