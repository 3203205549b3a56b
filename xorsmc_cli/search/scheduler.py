"""Shares a worker among techniques, by the ticks that each has had and by what came of them.

A technique runs as one or more *tasks*, which are generators that yield between steps. As with SCIP's
heuristics, a budget grows with success. A task is charged the geometric mean of all its work and of its
*fruitless* work, which every success shrinks, and the task with the least charge for its priority goes
next. Tasks that find nothing thus share the work by priority. One that succeeds gets more, and backs
off again as it stops succeeding. No clock is read for any of this, so a seed repeats.

Several workers keep to one such schedule between them. Each technique has a home. Where its work can be divided, all
workers' work counts towards its charge, and the others join in once it has fallen behind what they have at home. So a
worker with little to do relieves a busy one, and a technique that is on course to end draws in every worker.
"""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from .. import parameters
from ..runtime import meter
from .claims import Search
from .state import Spent
from .team import Bulletin


class Pause(NamedTuple):
    """The facts that a task may report when it yields. Better plans and bounds are seen without a report."""

    needs: float = 0.0
    """The work that its next step will take, if that is much. It waits until it has earned that."""
    progress: float = 0.0
    """The share that its last step closed of what was left of its proof."""
    until: Callable[[], bool] | None = None
    """It has nothing to do until this holds."""
    keeps_turn: bool = False
    """It goes on at once, as others are waiting for what it has in hand."""


Steps = Iterator[Pause | None]
_NOTHING = Pause()


def budgets() -> Iterator[float]:
    """The work for each attempt at something that may not finish. It grows without end, up to `LAST_BUDGET`."""
    return itertools.accumulate(
        itertools.count(),
        lambda k, _: min(k * parameters.BUDGET_GROWTH, parameters.LAST_BUDGET),
        initial=parameters.FIRST_BUDGET,
    )


def spend(steps: Steps, budget: float) -> Generator[Pause | None, None, bool]:
    """Pass on steps until they have done so much work, and say whether they ended first."""
    while budget > 0:
        before = meter.now()
        try:
            pause = next(steps)
        except StopIteration:
            return True
        budget -= max(meter.now() - before, parameters.LEAST_STEP)
        yield pause
    return False


@dataclass(eq=False)
class Task:
    technique: parameters.Technique
    path: str
    """The `module:function` that listed it: the technique's `tasks`, or its `helper`."""
    steps: Steps
    pause: Pause = _NOTHING
    work: float = 0.0
    fruitless: float = 0.0
    charge: float = 0.0
    """What it will stand at after its next step."""
    latest: float = math.inf
    """The work of its last step."""

    @property
    def may_be_long(self) -> bool:
        """Whether its next step may take longer than most."""
        return max(self.latest, self.pause.needs) > parameters.STEP_SECONDS / 2

    def account(self, spent: float, progress: float) -> None:
        self.work, needs = self.work + spent, self.pause.needs
        self.fruitless = (self.fruitless + spent) * math.exp(-parameters.SUCCESS_WEIGHT * progress)
        least = max(self.fruitless, self.work / parameters.MOST_BOOST**2)
        mean = math.sqrt((self.work + needs) * (least + needs))
        self.charge = mean * (1 + self.technique.tiring * self.fruitless / parameters.TIRING_SECONDS)


class Scheduler:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._tasks: dict[str, list[Task]] = defaultdict(list)
        """The tasks by their paths. Those of one path divide the technique's priority among them."""
        self.spent: dict[str, Spent] = defaultdict(Spent)
        self._credited: dict[str, Spent] = {}
        """What the tasks of each path have been charged of other workers' work."""
        self._bulletin = Bulletin()
        self._holder: Task | None = None

    def add(self, technique: parameters.Technique, path: str, tasks: Callable[[Search], Iterable[Steps]]) -> None:
        """Listing the tasks is their first step."""

        def start() -> Steps:
            self._tasks[path] += [Task(technique, path, steps) for steps in tasks(self._search)]
            self._credited.pop(path, None)
            yield from ()

        self._tasks[path].append(Task(technique, path, start()))

    def run(self) -> Iterator[Task]:
        """Before each step, give the task that takes it. It ends once nothing is left to do."""
        while not self._search.shared.settled() and (task := self._holder or self._next()):
            yield task
            self._step(task)

    def _next(self) -> Task | None:
        sparse, team = self._search.is_sparse(), self._search.team
        if team and team.bulletin is not self._bulletin:
            self._bulletin = team.bulletin
            self._charge_for_others()

        def due(task: Task) -> float:
            technique = task.technique
            aside = sparse and technique.counting
            is_away = aside or (technique.clausal and self._search.is_graphs)
            priority = technique.priority * (parameters.AWAY_PRIORITY if is_away else 1) * (part := self._part_in(task))
            delay = (
                technique.delay
                + parameters.SPARSE_DELAY * aside
                + parameters.AWAY_DELAY * (part == parameters.AWAY_PRIORITY)
            )
            return delay + self._technique_charge(task) / priority

        taken = (own for own in self._tasks.values() if own and self._part_in(own[0]))
        ready = ([task for task in own if not task.pause.until or task.pause.until()] for own in taken)
        return min((min(own, key=attrgetter("charge")) for own in ready if own), key=due, default=None)

    def _technique_charge(self, task: Task) -> float:
        """The technique's charge if this task goes next. One that has hardly run is charged at least the work of all
        its siblings, or each of many new tasks would go before every other technique."""
        siblings = self._tasks[task.path]
        setting_up = sum(own.work for own in siblings) if task.work < parameters.STEP_SECONDS else 0.0
        return max(task.charge * len(siblings), setting_up)

    def _part_in(self, task: Task) -> float:
        """The share of its technique's priority that the task has on this worker."""
        technique, bulletin = task.technique, self._bulletin
        if self._search.team is None or technique.home is None:
            return 1.0
        is_home = technique.tasks in bulletin.homes or technique.tasks in bulletin.kept
        if task.path == technique.helper:
            return 0.0 if is_home else parameters.HELPING_PRIORITY
        if technique.divisible and bulletin.has_company:
            return parameters.TEAM_HEURISTICS * (1.0 if is_home else parameters.HELPING_PRIORITY)
        return 1.0 if is_home else 0.0 if technique.helper else parameters.AWAY_PRIORITY

    def _charge_for_others(self) -> None:
        """A tree's owner is charged its helpers' work, and they are charged the owner's too."""
        for path, tasks in self._tasks.items():
            if tasks and ((technique := tasks[0].technique).helper or technique.divisible):
                paths = {path, technique.tasks} if path == technique.helper else {technique.helper or path}
                total = sum((self._bulletin.spent.get(own, Spent()) for own in paths), Spent())
                news, self._credited[path] = total - self._credited.get(path, Spent()), total
                for task in tasks if news.work > 0 else ():
                    task.account(news.work / len(tasks), max(news.progress, 0.0) / len(tasks))

    def _step(self, task: Task) -> None:
        search = self._search
        search.strategy, search.progress = task.technique.name, 0.0
        started, before = time.monotonic(), meter.now()
        try:
            pause = next(task.steps) or _NOTHING
            spent = max(meter.now() - before, task.pause.needs, parameters.LEAST_STEP)
            task.pause, progress = pause, search.progress + pause.progress / len(self._tasks[task.path])
            task.account(spent, progress)
            task.latest = spent
            self._holder = task if pause.keeps_turn else None
            if search.team:
                self.spent[task.path] += Spent(spent, progress)
        except StopIteration:
            self._tasks[task.path].remove(task)
            self._holder = None
        effort = search.efforts[search.strategy]
        effort.seconds += time.monotonic() - started
        effort.ticks += round((meter.now() - before) / meter.price(ticks=1))
        effort.steps += 1
