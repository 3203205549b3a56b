"""The incumbent, the bounds and the nogoods. The parent and each worker keep a copy, and messages keep them in step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from .. import parameters
from ..model.goal import Goal
from ..model.options import Options
from ..model.problem import Clause, Problem
from ..model.result import Count, Objective, Stop
from ..model.statistics import Statistics


class Incumbent(NamedTuple):
    """A plan that meets every condition, as counted."""

    plan: tuple[int, ...]
    counts: tuple[Count | None, ...]
    value: Count | None
    source: str

    @property
    def certain(self) -> bool:
        return all(count.certain for count in self.counts if count)


class ValueBound(NamedTuple):
    """No plan has a better value than this. With no value: there is no plan."""

    value: Fraction | None
    certain: bool


class Nogood(NamedTuple):
    """A clause that holds in every plan still worth finding."""

    clause: Clause
    certain: bool


@dataclass(frozen=True)
class Spent:
    """The work that the scheduler has charged a technique, and the sum of the progress that came of it."""

    work: float = 0.0
    progress: float = 0.0

    def __add__(self, other: Spent) -> Spent:
        return Spent(self.work + other.work, self.progress + other.progress)

    def __sub__(self, other: Spent) -> Spent:
        return Spent(self.work - other.work, self.progress - other.progress)


class Working(NamedTuple):
    """Which technique a worker has turned to, and where its time has gone."""

    strategy: str
    statistics: Statistics
    repeatable: bool
    spent: Mapping[str, Spent] = {}


class WorkerSettings(NamedTuple):
    """What tells one worker from another."""

    number: int = 0
    """Counts every worker ever started in the run. It picks the random numbers and the share of eta."""
    banned: frozenset[str] = frozenset()
    start: tuple[int, ...] | None = None
    """A plan to try first."""
    is_alone: bool = True
    """Whether the run can never have a second worker at once."""
    is_watched: bool = False
    """Whether it tells of every change of technique, so that one which takes it down can be named."""


Fact = Incumbent | ValueBound | Nogood


class SharedState:
    def __init__(self, problem: Problem, goal: Goal, options: Options) -> None:
        self.goal = goal
        self.best: Incumbent | None = None
        self.nogoods: list[Nogood] = []
        self._margin = max(1 + Fraction(str(options.gap)), Fraction(2 ** (options.slack or 0)))
        self._bounds: dict[bool, ValueBound] = {}
        """The best certain bound, and the best one that rests on random tests."""
        self._clauses: set[Clause] = set()
        blocks = [problem.blocks[demand.block] for demand in goal.objective]
        entries = sum(len(table.entries) for block in blocks for table in block.tables)
        if goal.optimising and entries < parameters.PARENT_ENTRIES:
            self._bounds[True] = ValueBound(goal.utmost(problem), certain=True)
        self._trivial = self._bounds.get(True)

    def record(self, fact: Fact) -> bool:
        """Take in a fact, and say whether it was news."""
        if isinstance(fact, Nogood):
            if fact.clause in self._clauses:
                return False
            self._clauses.add(fact.clause)
            self.nogoods.append(fact)
        elif isinstance(fact, Incumbent):
            if not self._improves(fact):
                return False
            self.best = fact
        else:
            if not self._tightens(fact, self._bounds.get(True) if fact.certain else self.bound):
                return False
            self._bounds[fact.certain] = fact
        return True

    @property
    def reached(self) -> Fraction | None:
        """The value that the best plan is known to have."""
        return self.goal.assured(self.best.value) if self.best and self.best.value else None

    @property
    def cutoff(self) -> Fraction | None:
        """Only plans that beat this are worth finding."""
        if (reached := self.reached) is None:
            return None
        return reached * self._margin if self.goal.maximising == (reached > 0) else reached / self._margin

    @property
    def bound(self) -> ValueBound | None:
        """The tightest bound. A random one that the best plan contradicts was the rare error, and is dropped."""
        certain, likely = self._bounds.get(True), self._bounds.get(False)
        if likely is None or not self._tightens(likely, certain):
            return certain
        if self.best and (likely.value is None or self.goal.beats(self.reached or Fraction(0), likely.value)):
            return certain
        return likely

    def has_trivial_bound(self) -> bool:
        """Whether the search for an optimum is open, and has no bound but the one that needs no counting."""
        if not self.goal.optimising or self.settled():
            return False
        return self.bound is None or not self._tightens(self.bound, self._trivial)

    def settled(self) -> Stop | None:
        """Why the search is over, if it is."""
        bound, reached, cutoff = self.bound, self.reached, self.cutoff
        if (bound and bound.value is None) or (self.best and not self.goal.optimising):
            return Stop.DONE
        if bound is None or bound.value is None or reached is None or cutoff is None:
            return None
        if not self.goal.beats(bound.value, reached):
            return Stop.DONE
        return None if self.goal.beats(bound.value, cutoff) else Stop.GAP

    def objective(self) -> Objective | None:
        if not self.goal.optimising:
            return None
        value = self.best.value.count if self.best and self.best.value else None
        reached, limit = self.reached, self.bound.value if self.bound else None
        if reached is not None and self.settled() is Stop.DONE:
            value = limit = reached
        elif limit is not None:
            limit = self.goal.printable(limit)
            value = value and (min(value, limit) if self.goal.maximising else max(value, limit))
        return Objective(value, reached, limit) if self.goal.maximising else Objective(value, limit, reached)

    def _improves(self, found: Incumbent) -> bool:
        if self.best is None or self.best.value is None or found.value is None:
            return self.best is None
        old, new = self.best.value, found.value
        if self.goal.assured(new) == self.goal.assured(old):
            return (new.upper - new.lower, not new.certain) < (old.upper - old.lower, not old.certain)
        return (self.goal.assured(new) > self.goal.assured(old)) == self.goal.maximising

    def _tightens(self, new: ValueBound, old: ValueBound | None) -> bool:
        if old is None or old.value is None or new.value is None:
            return old is None or old.value is not None
        return new.value < old.value if self.goal.maximising else new.value > old.value
