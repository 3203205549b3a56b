"""Iterated local search (Lourenço, Martin and Stützle, 2003) on the gains of all flips. It only proposes plans.

A step forces a few flips, mends the constraints at the least loss, and then takes the flip with the best gain for its
cost until none fits, and compound moves for as long as they gain. Every choice uses all gains from one pass. Where
those are sampled, a round explores on a small sample and then settles on a larger one.
"""

import itertools
import math
from collections.abc import Generator

import numpy as np

from ... import parameters
from ...evaluators.arrays import Floats, Rows, plan_of_row, row_of, rows_of
from ...runtime import meter
from ...search.claims import Search
from ...search.proposals import Completer
from ...search.scheduler import Pause, Steps
from .beam import combinations
from .merit import Merit, View
from .slack import Slacks

_CONSTRAINT_LITERALS = 20
"""Reading a constraint of φ into arrays costs as much as handling so many literals."""


def tasks(search: Search) -> list[Steps]:
    """These are for blocks that are counted exactly, and are stated in more than clauses."""
    return [_run(search)] if search.is_structured() and not _is_sampled(search) else []


def sampled_tasks(search: Search) -> list[Steps]:
    return [_run(search)] if search.is_structured() and _is_sampled(search) else []


def clause_tasks(search: Search) -> list[Steps]:
    return [] if search.is_structured() else [_run(search)]


def _is_sampled(search: Search) -> bool:
    evaluators = (search.blocks[demand.block] for demand in search.demands())
    return any(own.self_sufficient and not any(k.exact and k.suffices() for k in own.structural) for own in evaluators)


def _run(search: Search) -> Steps:
    evaluators = [search.blocks[demand.block] for demand in search.demands()]
    yield Pause(needs=sum(k.setup_seconds for k in evaluators if not k.structural))
    yield Pause(needs=sum(k.block.analysis_seconds for k in evaluators if not k.structural))
    yield Pause(needs=meter.price(literals=_CONSTRAINT_LITERALS * len(search.problem.formula)))
    for evaluator in (own for own in evaluators if not own.structural):
        evaluator.gains(
            np.ones(search.decisions, bool), 0
        )  # the first gains may wait for a diagram, so each has a step
        yield None
    if search.relevant():
        yield from _LocalSearch(search).run()


class _LocalSearch:
    def __init__(self, search: Search) -> None:
        self._search, self._rng, self._completer = search, search.rng, Completer(search)
        self._merit = Merit(search)
        self._slacks = Slacks(search, caps_price=not self._merit.bonuses)
        self._useful = np.zeros(search.decisions, bool)
        self._useful[np.array(search.relevant(), int) - 1] = True
        if self._merit.bonuses:
            self._useful[self._merit.bonuses.columns] = False
        self._offered: set[bytes] = set()
        self._record = -math.inf, 0.0
        """The highest rank that it has offered."""
        self._offered_at = meter.now()
        self._grain = 0.0
        """What the last flip of a step tends to gain."""
        self._spent = 0.0
        """The work of the running step."""
        self._diving_credit = self._hint_credit = 0.0
        """The work that a linear program, and rounding the relaxation, have earned and not yet had."""
        self._hint = search.hint
        self._view_seconds: dict[int, float] = {}
        """For each fineness, what the latest plan's gains took."""

    def run(self) -> Steps:
        search, champion = self._search, (yield from self._hastened(self._first()))
        if best := search.shared.best:
            champion = max(
                champion, (yield from self._completed(row_of(best.plan), parameters.SOFTNESSES[0])), key=self._rank
            )
        yield from self._offer(champion)
        yield from self._offer_thriftiest()
        champion = max(champion, (yield from self._hastened(self._stingy())), key=self._rank)
        if not self._slacks.is_simple:
            champion = max(champion, (yield from self._dived(champion, 0, 0)), key=self._rank)
        yield from self._offer(champion)
        blocks, plans = len(champion.aims) + len(champion.margins), 1 << int(self._useful.sum())
        fruitless, seconds = 0, parameters.WALK_FIRST_SECONDS
        for number in itertools.count():
            before = champion
            champion = yield from self._round(champion, number, seconds * blocks**0.5)
            yield from self._offer(champion)
            fruitless = fruitless + 1 if np.array_equal(champion.row, before.row) else 0
            yield Pause(
                progress=0.0 if fruitless else parameters.PLAN_PROGRESS
            )  # its count may be too close to call for a while
            if fruitless > parameters.FRUITLESS_ROUNDS * plans:
                return
            seconds = min(2 * seconds, parameters.WALK_LONGEST_SECONDS)

    def _hastened(self, descent: Generator[Pause | None, None, View]) -> Generator[Pause | None, None, View]:
        """Run a descent without yielding. If it takes too long for that, offer the plan that costs nothing
        meanwhile."""
        deadline = meter.now() + parameters.FIRST_DESCENT_SECONDS * self._search.is_structured()
        try:
            while meter.now() < deadline:
                next(descent)
        except StopIteration as stop:
            view: View = stop.value
            return view
        yield from self._offer_thriftiest()
        return (yield from descent)

    def _offer_thriftiest(self) -> Generator[None, None, None]:
        if self._search.shared.best is None:
            yield from self._offer(self._merit.view(self._slacks.thriftiest()), parameters.GLANCE)

    def _round(self, champion: View, number: int, seconds: float) -> Generator[Pause | None, None, View]:
        """Rounds come in pairs: one from the champion, and one from a fresh start. Each pair has finer gains."""
        merit, (pair, fresh) = self._merit, divmod(number, 2)
        finest = min(pair + 1, parameters.MOST_FINENESS)
        merit.fineness = max(
            (k for k in range(finest) if self._view_seconds.get(k, 0) < parameters.EXPLORING_SECONDS), default=0
        )
        found = yield from self._walk(self._fresh_start(pair) if fresh else champion.row, seconds)
        if not number and self._rank(found) > self._rank(champion):
            yield from self._offer(found)
        merit.fineness = finest
        best = self._search.shared.best
        if found.is_sampled and found.row is not champion.row:
            found = yield from self._walk(found.row, seconds)
        rivals = [found.row, champion.row, *(rows_of([best.plan]) if best else ())]
        return max(map(merit.view, rivals), key=self._rank)

    def _first(self) -> Generator[Pause | None, None, View]:
        """Build a first plan greedily. Separate budgets are instead spent all at once a few times, from everything."""
        slacks = self._slacks
        if not slacks.knapsacks:
            return (yield from self._started(slacks.thriftiest(), parameters.SOFTNESSES[-2]))
        best = self._merit.view(slacks.thriftiest() ^ self._useful)
        for share in parameters.FIRST_REPACKINGS:
            view = yield from self._repacked(best, share, 0)
            best = max(view, best, key=self._rank)
        return best

    def _stingy(self) -> Generator[Pause | None, None, View]:
        """Start from everything, and give up what gains least. That keeps the parts which only pay together."""
        return (yield from self._started(self._slacks.thriftiest() ^ self._useful, parameters.SOFTNESSES[-2]))

    def _started(self, row: Rows, softness: float) -> Generator[Pause | None, None, View]:
        """Descend from a start. Where flips cannot mend it, a linear program finds a plan near it."""
        view = yield from self._completed(row, softness)
        return (yield from self._dived(view, 1.0, 0)) if self._slacks.excess(view.row) else view

    def _dived(self, view: View, reluctance: float, blur: float) -> Generator[Pause | None, None, View]:
        """The best plan for the gains, blurred at random, if each flip also lost so many times a typical gain."""
        before, changes = meter.now(), view.changes(parameters.SOFTNESSES[0])
        toll = reluctance * (np.abs(changes).mean() or 1)
        row = self._slacks.best_plan(view.row, changes * np.exp([self._rng.gauss(0, blur) for _ in changes]) - toll)
        self._spent += meter.now() - before
        self._diving_credit -= meter.now() - before
        return view if row is None else (yield from self._completed(row, parameters.SOFTNESSES[0]))

    def _fresh_start(self, pair: int) -> Rows:
        """Start from a relaxation's point, or from many random decisions, as a chain may help only as a whole."""
        if self._search.hint is not None and pair % parameters.UNHINTED_STARTS != 1:
            return self._rounded_hint()
        tosses = np.array([self._rng.random() for _ in self._useful])
        taken = self._useful & (tosses < self._slacks.plenty * self._rng.choice((1, self._rng.random())))
        return self._slacks.thriftiest() ^ taken

    def _rounded_hint(self) -> Rows:
        """Round the relaxation's point at random thresholds near a half, so that what is nearly whole keeps its
        value."""
        thriftiest, hint = self._slacks.thriftiest(), np.array(self._search.hint)
        bars = np.array([self._rng.uniform(0.25, 0.75) for _ in hint])
        return np.asarray(thriftiest ^ (bars < np.abs(hint - thriftiest) * parameters.HINT_GENEROSITY))

    def _walk(self, row: Rows, seconds: float) -> Generator[Pause | None, None, View]:
        """Kick and descend again and again, accepting some losses as annealing does, and give the best plan seen."""
        current = best = yield from self._started(row, self._rng.choice(parameters.SOFTNESSES))
        spent, stalled, taken, safest = 0.0, 0, 0, None
        while spent < seconds and stalled < self._patience(best):
            if self._is_due(best):
                yield from self._offer(best)
            if self._slacks.refresh():
                current = best = yield from self._completed(best.row, parameters.SOFTNESSES[0])
            pause = parameters.WALK_PATIENCE if best.is_safe else parameters.FAILING_PATIENCE
            if (taken := taken + 1) % pause == 0 and self._merit.reweigh(current):
                best, current = self._merit.view(best.row), self._merit.view(current.row)
            self._spent = 0.0
            trial = yield from self._step(current)
            fits, value = self._rank(trial)
            if (fits, value + parameters.WALK_HEAT * self._grain * self._rng.expovariate(1)) >= self._rank(current):
                current = trial
            best, stalled = (trial, 0) if (fits, value) > self._rank(best) else (best, stalled + 1)
            if len(trial.margins) and trial.is_safe and (safest is None or (fits, value) > self._rank(safest)):
                safest = trial
            spent += self._spent
            self._diving_credit += parameters.WALK_SIDE_SHARE * self._spent
            self._hint_credit += parameters.WALK_SIDE_SHARE * self._spent
        if safest and self._beats_incumbent(safest):
            yield from self._offer(safest)
        return best

    def _patience(self, best: View) -> int:
        return parameters.WALK_PATIENCE * (1 + int((best.row ^ self._slacks.thriftiest()).sum()))

    def _is_due(self, best: View) -> bool:
        """Say whether a walk's best plan is worth a count before the walk ends. A sampled count takes long."""
        if self._merit.is_enough(best):
            return True
        fits, value = self._rank(best)
        if not best.is_sampled:
            return (fits, value) > self._record
        is_clear = (fits, value - parameters.CLEAR_GAIN) > self._record
        return is_clear and best.is_safe and meter.now() > self._offered_at + parameters.COUNT_SECONDS / 2

    def _beats_incumbent(self, view: View) -> bool:
        best = self._search.shared.best
        return best is None or view.value > self._merit.view(row_of(best.plan)).value

    def _step(self, view: View) -> Generator[Pause | None, None, View]:
        rng, before = self._rng, meter.now()
        if self._search.hint is not self._hint and self._hint_credit > 0:
            self._hint, spent = self._search.hint, self._spent
            view = yield from self._completed(self._rounded_hint(), parameters.SOFTNESSES[0])
            self._hint_credit -= self._spent - spent
            return view
        if self._diving_credit > 0 and not self._slacks.is_simple:
            return (yield from self._dived(view, rng.choice(parameters.GAIN_BLURS), rng.choice(parameters.GAIN_BLURS)))
        if (
            len(view.aims) + len(view.margins) > 1
            and rng.random() < parameters.BEAM_SHARE
            and not self._slacks.excess(view.row)
        ):
            found = combinations(view, self._slacks, rng.choice(parameters.BEAM_DEPTHS), rng)
            self._spent += meter.now() - before
            for flips in rng.sample(found[: parameters.BEAM_SHORTLIST], min(len(found), 1)):
                return (yield from self._completed(_flipped(view.row, flips.tolist()), parameters.SOFTNESSES[0]))
        if self._slacks.knapsacks and rng.random() < parameters.REPACKING_SHARE:
            return (
                yield from self._repacked(
                    view, rng.choice(parameters.REPACKED_BUDGETS), rng.choice(parameters.GAIN_BLURS)
                )
            )
        kicked = self._kick(view)
        return (yield from self._completed(view.row ^ kicked, rng.choice(parameters.SOFTNESSES), kicked))

    def _repacked(self, view: View, share: float, blur: float) -> Generator[Pause | None, None, View]:
        """Spend a share of the separate budgets afresh, each as a knapsack on gains that are blurred at random."""
        rng, slacks, before = self._rng, self._slacks, meter.now()
        worths = view.changes(parameters.SOFTNESSES[0]) * np.where(view.row ^ slacks.thriftiest(), -1, 1)
        worths = (worths + parameters.REPACKING_TIE * np.abs(worths).mean()) * np.exp(
            [rng.gauss(0, blur) for _ in worths]
        )
        row, wanted = view.row, max(1, round(share * len(slacks.knapsacks)))
        for knapsack in rng.sample(range(len(slacks.knapsacks)), len(slacks.knapsacks)):
            old, row = row, slacks.repacked(row, worths, knapsack)
            if not (wanted := wanted - (not np.array_equal(old, row))):
                break
        self._spent += meter.now() - before
        return (yield from self._completed(row, parameters.SOFTNESSES[0]))

    def _kick(self, view: View) -> Rows:
        """Give up a few decisions, or take a few that do not fit. The promising ones are likelier."""
        taken = view.row ^ self._slacks.thriftiest()
        pool = np.flatnonzero(self._useful & (taken if self._rng.random() < 0.5 else ~taken))
        pool = pool if len(pool) else np.flatnonzero(self._useful)
        _, cost = self._slacks.effects(view.row)
        worth = view.changes(self._rng.choice(parameters.SOFTNESSES))[pool] / np.maximum(
            np.abs(cost[pool]), self._slacks.least_cost
        )
        ranked, kicked = pool[np.argsort(-worth, kind="stable")], np.zeros(len(taken), bool)
        for _ in range(self._rng.choice(parameters.KICKED_FLIPS) if len(pool) else 0):
            rank = len(pool) * self._rng.random() if taken[pool[0]] else (len(pool) + 1) ** self._rng.random() - 1
            kicked[ranked[int(rank)]] = True
        return kicked

    def _completed(self, row: Rows, softness: float, held: Rows | None = None) -> Generator[Pause | None, None, View]:
        """Mend the constraints, and descend to a local optimum.

        No decision is flipped twice, so it ends. The `held` ones are given back only if nothing else helps.
        """
        frozen = np.zeros(len(row), bool)
        held, may_thin = frozen.copy() if held is None else held, True
        while True:
            view = yield from self._viewed(row)
            if may_thin and self._merit.is_enough(view):
                view, may_thin = (yield from self._thinned(view, frozen | held)), False
                frozen, row = frozen | (row ^ view.row), view.row
            before, flips = meter.now(), self._next(view, softness, frozen | held)
            if not flips and held.any() and self._slacks.excess(row):
                flips = self._next(view, softness, frozen)
            self._spent += meter.now() - before
            if not flips:
                return (yield from self._exchanged(view, softness, held))
            row = _flipped(row, flips)
            frozen[flips] = True

    def _thinned(self, view: View, frozen: Rows) -> Generator[None, None, View]:
        """While many decisions are spare, give up ever more at once, first those that lose least for their cost."""
        slacks, size = self._slacks, parameters.SPARE_FLIPS
        while size:
            breaking, cost = slacks.effects(view.row)
            [spare] = ((breaking <= 0) & (cost < 0) & ~frozen & self._merit.stays_enough(view)).nonzero()
            if len(spare) < 2 * parameters.SPARE_FLIPS:
                break
            losses = np.maximum(-view.changes(parameters.SOFTNESSES[-1])[spare], 0)
            chosen = spare[np.lexsort((cost[spare], losses / -cost[spare]))[:size]]
            trial = yield from self._viewed(_flipped(view.row, chosen.tolist()))
            if self._merit.is_enough(trial) and slacks.excess(trial.row) <= slacks.excess(view.row):
                view, size = trial, 1 + size * 3 // 2
            else:
                size = len(chosen) // 2
        return view

    def _viewed(self, row: Rows) -> Generator[None, None, View]:
        before, view = meter.now(), self._merit.view(row)
        self._view_seconds[self._merit.fineness] = meter.now() - before
        self._spent += meter.now() - before
        yield None
        return view

    def _exchanged(self, view: View, softness: float, held: Rows) -> Generator[None, None, View]:
        """Make the compound moves whose flips gain in sum, where the plan then really is better."""
        slacks = self._slacks
        while not (slacks.excess(view.row) or self._merit.is_enough(view)):
            before, changes = meter.now(), view.changes(softness)
            worths = np.where(held, 0, changes) / np.maximum(slacks.effects(view.row)[1], slacks.least_cost)
            seeds = np.argsort(-worths, kind="stable")[: min(parameters.MOVE_SEEDS, int((worths > 0).sum()))]
            moves = list(itertools.islice(slacks.moves(view.row, changes, held, seeds), parameters.MOVE_TRIALS))
            self._spent += meter.now() - before
            for flips in {frozenset(flips): flips for gain, flips in moves if gain > 0}.values():
                if self._rank(trial := (yield from self._viewed(_flipped(view.row, flips)))) > self._rank(view):
                    view = trial
                    break
            else:
                break
        return view

    def _next(self, view: View, softness: float, frozen: Rows) -> list[int]:
        slacks, changes = self._slacks, view.changes(softness)
        excess, (breaking, cost) = slacks.excess(view.row), slacks.effects(view.row)
        if excess:
            return self._mending(view.row, changes, frozen, breaking)
        allowed = (breaking <= 0) & ~frozen
        if self._merit.is_enough(view):
            worth = np.where(allowed & self._merit.stays_enough(view), -cost, 0)
        else:
            worth = np.where(allowed & (changes > 0), changes / np.maximum(cost, slacks.least_cost), 0)
        if worth[best := int(worth.argmax())] <= 0:
            return []
        self._grain += (abs(changes[best]) - self._grain) / parameters.GRAIN_MEMORY
        leaders = slacks.leaders(worth)
        return sorted({best, *leaders[: len(leaders) // parameters.BULK_FLIPS]})

    def _mending(self, row: Rows, changes: Floats, frozen: Rows, breaking: Floats) -> list[int]:
        """Some of the flips that mend the plan at the least loss. The gains are then taken anew."""
        [mending] = ((breaking < 0) & ~frozen).nonzero()
        ranked = mending[np.argsort(changes[mending] / breaking[mending], kind="stable")]
        needed = int(np.searchsorted(np.cumsum(-breaking[ranked]), self._slacks.excess(row)))
        if needed < parameters.BULK_FLIPS or not self._slacks.is_packing:
            for _, flips in self._slacks.moves(row, changes, frozen, np.array([-1])):
                return flips[: (len(flips) + 1) // 2]
        return [int(k) for k in ranked[: 1 + needed // parameters.BULK_FLIPS]]

    def _rank(self, view: View) -> tuple[float, float]:
        return -self._slacks.excess(view.row), view.value

    def _offer(self, view: View, effort: int = 0) -> Generator[None, None, None]:
        if view.row.tobytes() in self._offered or self._slacks.excess(view.row) or not self._merit.is_hopeful(view):
            return
        self._offered.add(view.row.tobytes())
        self._record = max(self._record, self._rank(view))
        wishes = plan_of_row(view.row)
        plan = wishes if self._slacks.is_all else (yield from self._completer.nearest(wishes))
        if plan is not None:
            failed = self._search.offer(plan, effort)
            self._offered_at = meter.now()
            self._merit.learn(failed is not None and failed.fixed)


def _flipped(row: Rows, flips: list[int]) -> Rows:
    row = row.copy()
    row[flips] ^= True
    return row
