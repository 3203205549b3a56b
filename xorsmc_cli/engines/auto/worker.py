"""A worker of the default engine: it runs the scheduler, and exchanges facts with the parent between steps."""

import functools
import os
import time
from collections.abc import Iterable

from ... import parameters
from ...evaluators.base import Query
from ...evaluators.portfolio import Portfolios
from ...model.options import Options
from ...model.problem import Problem, plan_of
from ...model.result import Count
from ...runtime.channel import Channel
from ...runtime.libraries import resolve
from ...runtime.notes import Notes
from ...runtime.pool import Finished
from ...search.claims import Search
from ...search.scheduler import Scheduler, Steps
from ...search.state import Fact, SharedState, ValueBound, WorkerSettings, Working
from ...search.team import Team
from ...search.watch import Watch


def work(channel: Channel, problem: Problem, shared: SharedState, options: Options, settings: WorkerSettings) -> None:
    _Worker(channel, problem, shared, options, settings).run()
    channel.send(Finished())


class _Worker:
    def __init__(
        self, channel: Channel, problem: Problem, shared: SharedState, options: Options, settings: WorkerSettings
    ) -> None:
        self._channel, self._settings = channel, settings
        self._held: dict[bool, ValueBound] = {}
        """The latest bounds, certain or not, that the parent has yet to hear of. A tree may give one for each node."""
        self._notes = Notes(channel, parameters.BULLETIN_SECONDS)
        blocks = portfolios_for(self._notes, problem, options, settings.number)
        self._search = search = Search(problem, blocks, shared, options.slack or 0, self._publish)
        self._team = Team(channel, settings.number, search.hear)
        self._scheduler, self._announced = Scheduler(search), 0.0
        if not settings.is_alone:
            search.team = blocks.resources.team = self._team
            self._team.wait()  # for its roles
        if (listed := os.environ.get("XORSMC_BEST_PLAN")) is not None and shared.goal.optimising:
            _start_watching(search, listed)
        prepare(self._scheduler, search, options, settings)

    def run(self) -> None:
        """Take steps until there are none. One of a team then waits, as another may yet have work for it."""
        self._take_steps()
        self._announce()
        while self._search.team:
            self._team.idle()
            if self._take_steps() or self._held:
                self._announce()

    def _take_steps(self) -> bool:
        """Take steps until there are none, and say whether there were any."""
        search, task = self._search, None
        for task in self._scheduler.run():
            has_turned, search.strategy = task.technique.name != search.strategy, task.technique.name
            self._attend(is_urgent=self._cannot_wait(has_turned=has_turned, may_be_long=task.may_be_long))
        return task is not None

    def _cannot_wait(self, *, has_turned: bool, may_be_long: bool) -> bool:
        """Say whether the parent must hear the news before the next step. The run may be stopped during a long one."""
        if has_turned and self._settings.is_watched:
            return True
        return may_be_long and (bool(self._held) or (has_turned and self._settings.is_alone))

    def _attend(self, *, is_urgent: bool) -> None:
        """Exchange news with the parent."""
        self._team.poll()
        if is_urgent or time.monotonic() > self._announced + self._team.bulletin.seconds:
            self._announce()
        self._team.tell_of_diagrams()

    def _announce(self) -> None:
        search, self._announced = self._search, time.monotonic()
        repeatable = not search.blocks.resources.sandbox.was_cut_short
        self._notes.flush()
        self._channel.send(Working(search.strategy, search.statistics(), repeatable, dict(self._scheduler.spent)))
        while self._held:
            self._channel.send(self._held.popitem()[1])

    def _publish(self, fact: Fact) -> None:
        """The parent ends the run on hearing that it is settled, so it must have the statistics by then."""
        if isinstance(fact, ValueBound):
            self._held[fact.certain] = fact
        if self._search.shared.settled():
            self._announce()
        if not isinstance(fact, ValueBound):
            self._channel.send(fact)


def _start_watching(search: Search, listed: str) -> None:
    """`listed` has the plan's true decisions."""
    from ...checking.plain import PlainBlock

    problem, true = search.problem, set(listed.split())
    witness = [variable if str(variable) in true else -variable for variable in problem.decisions]
    plan, counts = plan_of(witness), [PlainBlock(own, problem.decisions).count(witness) for own in problem.blocks]
    value = search.goal.value(set(plan), [Count.exactly(count, "plain") for count in counts]).count
    search.watch = Watch(plan, counts, value)
    for block in range(len(counts)):
        search.count(block, Query(plan))


def portfolios_for(notes: Notes, problem: Problem, options: Options, number: int) -> Portfolios:
    """The evaluators of the run's worker of that number. The workers' shares of eta sum to eta."""
    risk = options.eta / ((number + 1) * (number + 2))
    blocks = Portfolios(problem, options, risk, f"worker {number}", within_formula=True)
    blocks.resources.notes = notes
    return blocks


def prepare(scheduler: Scheduler, search: Search, options: Options, settings: WorkerSettings) -> None:
    """Give the scheduler the chosen techniques, and offer the plan that is to be tried first."""
    chosen = {"refine", *options.chosen_strategies()} - settings.banned
    for technique in (technique for technique in parameters.TECHNIQUES if technique.name in chosen):
        for path in [technique.tasks, technique.helper] if search.team and technique.helper else [technique.tasks]:
            scheduler.add(technique, path, functools.partial(_tasks, path))
    if settings.start is not None:
        search.strategy = "refine"
        search.offer(settings.start)


def _tasks(path: str, search: Search) -> Iterable[Steps]:
    return list(resolve(f"xorsmc_cli.{path}")(search))
