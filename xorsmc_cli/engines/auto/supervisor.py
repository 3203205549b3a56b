"""The default engine's side in the caller: it starts workers, relays facts between them, and writes the result."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ... import parameters
from ...errors import XorsmcError
from ...evaluators.winners import Winner
from ...model.goal import Goal
from ...model.options import Options
from ...model.problem import Problem, plan_of
from ...model.result import Guarantee, Progress, Result, Status, Stop
from ...model.statistics import Effort, Statistics
from ...runtime.hosts import Process
from ...runtime.pool import Death, Pool
from ...search.errands import Errand, Errands, Fetch
from ...search.ledger import Handover, Ledger, Report
from ...search.state import Fact, Incumbent, Nogood, SharedState, WorkerSettings, Working
from ...search.team import Bulletin, Idle
from .roles import Roles

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Worker:
    process: Process
    settings: WorkerSettings
    heard: float
    """When it last said what it was doing, in the run's seconds."""
    working: Working = field(default_factory=lambda: Working("start", Statistics(), repeatable=True))
    bulletin: Bulletin | None = None
    """The latest that it was sent, without the facts."""
    facts: list[Fact] = field(default_factory=list)
    """The facts that wait for its next bulletin."""
    posted: int = 0
    idle_after: int = -1
    """How many messages it had heard when it last had nothing to do."""

    @property
    def number(self) -> int:
        return self.settings.number

    def post(self, message: object) -> None:
        self.posted += 1
        self.process.channel.post(message)

    def statistics(self, now: float | None) -> Statistics:
        """A worker that is cut off `now` could not report its last step, so that time is added here."""
        if now is None or self.idle_after == self.posted:
            return self.working.statistics
        unreported = Statistics(techniques={self.working.strategy: Effort(seconds=now - self.heard)})
        return Statistics.merged([self.working.statistics, unreported])


class Supervisor:
    def __init__(
        self,
        problem: Problem,
        optimising: bool,
        options: Options,
        report: Callable[[Progress], None],
        cancel: threading.Event | None,
    ) -> None:
        self._problem, self._options, self._report = problem, options, report
        self._shared = SharedState(problem, Goal.of(problem, optimising), options)
        self._pool = Pool(options, cancel, may_be_remote=True)
        self._is_alone = (options.jobs if options.scheduler else options.workers()) == 1
        self._workers: dict[Process, _Worker] = {}
        """All that were ever started."""
        self._team: list[_Worker] = []
        """Those that run now. A replacement has the place of the one that was lost."""
        self._roles, self._ledger, self._errands = Roles(), Ledger(), Errands()
        self._winners: dict[str, Winner] = {}
        self._strikes: Counter[str] = Counter()
        self._starved = self._has_crashed = False
        self._first: tuple[int, ...] | None = None
        self._next_bulletin = 0.0

    def run(self, start: Sequence[int] | None = None, enough: float | None = None) -> Result:
        """`start` is a witness to try first. After `enough` seconds, any plan will do."""
        self._first = None if start is None else plan_of(start)
        with self._pool as pool:
            self._start(0)
            for heard in pool.messages():
                if heard is not None:
                    self._hear(self._workers[heard[0]], heard[1])
                    if self._shared.settled():
                        break
                    continue
                self._report(Progress(pool.seconds))
                if enough is not None and pool.seconds > enough and self._shared.best:
                    pool.stopped = Stop.TIMEOUT
                if not self._is_alone and self._coordinate():
                    break
        return self._result()

    def _coordinate(self) -> bool:
        """Start workers where there is room, pass on the news, and say whether none has anything left to do."""
        now, by_number = self._pool.seconds, {worker.number: worker for worker in self._team}
        if now > parameters.SOLO_SECONDS and self._strikes["start"] <= parameters.STRIKES:
            while len(self._team) < self._pool.capacity:
                self._start(len(self._team))
        for number, wake in self._ledger.wakes(now):
            if number in by_number:
                by_number[number].post(wake)
        if now > self._next_bulletin or self._is_idle():
            self._send_bulletins()
        return self._is_idle() and not self._ledger.is_awaited

    def _is_idle(self) -> bool:
        return all(worker.idle_after == worker.posted for worker in self._team)

    def _start(self, place: int) -> None:
        banned = frozenset(name for name, strikes in self._strikes.items() if strikes >= parameters.STRIKES)
        settings = WorkerSettings(len(self._workers), banned, self._first, self._is_alone, self._has_crashed)
        child = self._pool.start(f"{__package__}.worker:work", self._problem, self._shared, self._options, settings)
        self._workers[child] = worker = _Worker(child, settings, self._pool.seconds)
        self._team.insert(place, worker)
        if not self._is_alone:
            self._assign_roles()
            for news in (*self._winners.values(), *self._ledger.listings):
                worker.post(news)

    def _assign_roles(self) -> None:
        self._roles.assign([worker.number for worker in self._team], self._ledger.favourites)
        self._send_bulletins()

    def _send_bulletins(self) -> None:
        roles, self._next_bulletin = self._roles, self._pool.seconds + Bulletin(len(self._team)).seconds
        for worker in self._team:
            own = roles.homes(worker.number), roles.kept(worker.number), roles.others(worker.number)
            bulletin = Bulletin(len(self._team), *own, dict(self._ledger.favourites))
            if bulletin != worker.bulletin or worker.facts:
                worker.post(bulletin._replace(facts=worker.facts))
                worker.bulletin, worker.facts = bulletin, []

    def _hear(self, worker: _Worker, message: Any) -> None:
        if isinstance(message, Working):
            worker.working, worker.heard = message, self._pool.seconds
            self._roles.record(worker.number, message.spent)
        elif isinstance(message, Report):
            if answer := self._ledger.report(worker.number, message, self._pool.seconds):
                worker.post(answer)
        elif isinstance(message, Handover):
            for other in self._team if self._ledger.offer(worker.number, message) else ():
                other.post(message.listing)
            self._next_bulletin = 0.0
        elif isinstance(message, Fetch):
            worker.post(self._errands.fetch(worker.number, message))
        elif isinstance(message, Errand):
            self._errands.add(message)
            for other in (other for other in self._team if other is not worker):
                other.post(message)
        elif isinstance(message, Winner):
            if message.beats(self._winners.get(message.topic)):
                self._winners[message.topic] = message
                for other in self._team:
                    other.post(message)
        elif isinstance(message, Idle):
            worker.idle_after = message.heard
        elif isinstance(message, Death):
            self._replace(worker, message)
        elif self._shared.record(message):
            self._pass_on(worker, message)

    def _replace(self, worker: _Worker, death: Death) -> None:
        """Until a worker has crashed, none tells of every change of technique, and so none is blamed."""
        strategy, place = worker.working.strategy, self._team.index(worker)
        is_known = not death.blameless and (worker.settings.is_watched or strategy == "start")
        log.warning("warning: a worker was lost%s: %s", f" in {strategy!r}" * is_known, death.cause)
        self._team.remove(worker)
        self._ledger.lose(worker.number)
        self._errands.lose(worker.number)
        self._strikes[strategy] += is_known
        self._starved |= death.memory
        self._has_crashed |= not death.blameless
        can_start = self._strikes["start"] <= parameters.STRIKES
        if can_start and len(self._team) < self._pool.capacity:
            self._start(place)
        elif not can_start and not death.memory and self._shared.best is None:
            raise XorsmcError(f"no worker could start: {death.cause}")
        else:
            self._assign_roles()

    def _pass_on(self, source: _Worker, fact: Fact) -> None:
        """A plan goes out at once, since the ledger's next answer may rest on it."""
        for other in self._team:
            if other is not source and isinstance(fact, Incumbent):
                other.post(fact)
            elif other is not source:
                other.facts.append(fact)
        if not isinstance(fact, Nogood) and self._shared.goal.optimising:
            name, shared = fact.source if isinstance(fact, Incumbent) else "", self._shared
            self._report(
                Progress(self._pool.seconds, source=name, objective=shared.objective(), reached=shared.reached)
            )

    def _result(self) -> Result:
        shared, options = self._shared, self._options
        best, bound, settled = shared.best, shared.bound, shared.settled()
        if best:
            status = Status.OPTIMUM if shared.goal.optimising and settled is Stop.DONE else Status.SATISFIABLE
        else:
            status = Status.UNSATISFIABLE if settled else Status.UNKNOWN
        certain = (best is None or best.certain) and (bound is None or bound.certain)
        statistics = self._statistics()
        return Result(
            status=status,
            witness=self._problem.witness(best.plan) if best else None,
            blocks=best.counts if best else (None,) * len(self._problem.blocks),
            objective=shared.objective(),
            guarantee=Guarantee(1.0 if certain else 1 - options.eta, 2 ** (options.slack or 0)),
            stopped=settled or self._pool.stopped or (Stop.MEMORY if self._starved else Stop.DONE),
            seed=options.seed,
            seconds={**statistics.phases(), "total": self._pool.seconds},
            repeatable=bool(settled) and [w.working.repeatable for w in self._workers.values()] == [True],
            statistics=statistics,
        )

    def _statistics(self) -> Statistics:
        pool = self._pool
        parts = (own.statistics(pool.seconds if k in pool.children else None) for k, own in self._workers.items())
        statistics = Statistics.merged([Statistics(pool.notes), *parts])
        return replace(statistics, obstacle=self._obstacle(statistics) if self._shared.has_trivial_bound() else "")

    def _obstacle(self, statistics: Statistics) -> str:
        """The remarks of the techniques, and what ended the run before they got further."""
        remarks = [f"{name} {effort.remark}" for name, effort in statistics.techniques.items() if effort.remark]
        stop = self._pool.stopped or (Stop.MEMORY if self._starved else None)
        return "; ".join([*remarks, f"the run was stopped ({stop})" if stop else "no technique had more to try"])
