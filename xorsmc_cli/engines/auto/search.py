"""A worker's view of the search, and the only way in which strategies make claims.

A plan is *wanted* if it satisfies φ and `Search.rules`. Those only ever tighten, so what is once
ruled out stays so. A plan whose counts are too loose to judge goes on the *shelf*, where it holds
every bound open until it has been counted more closely.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ...counters.problem import Counters
from ...logic.cnf import Cnf
from ...logic.compiled import Plan
from ...model.goal import Rule
from ...model.result import Count
from ...runtime import meter
from .board import Board, Bound, Cut, Fact, Found

Steps = Iterator[float | None]
"""A strategy: it yields between steps. A number above 1 asks for that much less of the time."""


@dataclass(frozen=True)
class Shelved:
    value: Count | None
    effort: int


class Search:
    def __init__(self, counters: Counters, board: Board, slack: int, publish: Callable[[Fact], None]) -> None:
        self.counters, self.board, self.goal = counters, board, board.goal
        self.decisions = counters.compiled.decisions
        self.rng = counters.resources.rng
        self.shelf: dict[Plan, Shelved] = {}
        self.strategy = ""
        self.seconds: dict[str, float] = defaultdict(float)
        self._publish = publish
        self._start = self._improved = meter.now()
        self._constraints = [
            replace(rule, level=rule.level * 2**slack) if rule.is_floor and not self.goal.optimising else rule
            for rule in self.goal.rules
        ]
        self._failures: Counter[int] = Counter()
        self._risked = any(not cut.certain for cut in board.cuts)
        self._exhausted: bool | None = None
        """Set once all wanted plans are on the shelf, to whether that is certain."""

    def rules(self) -> list[Rule]:
        bar = self.board.bar
        return self._constraints if bar is None else [*self._constraints, *self.goal.beating(bar)]

    def blocks(self) -> list[int]:
        """The blocks on whose counts anything depends."""
        ruled = {block for rule in self.goal.rules for block in rule.blocks}
        return sorted(ruled.union(block for block, _ in self.goal.objective if self.goal.optimising))

    def relevant(self) -> list[int]:
        """The decisions on which any rule or the objective depends."""
        return sorted(self.goal.guards().union(*(self.counters[index].block.relevant for index in self.blocks())))

    def sole_block(self) -> int | None:
        """The block, if all that is asked is for one unguarded count to be large."""
        rules = [*self.goal.rules, *(self.goal.beating(Fraction(1)) if self.goal.optimising else ())]
        if len(rules) == 1 and rules[0].wants_more and rules[0].other is None and not rules[0].guard:
            return rules[0].block
        return None

    def formula(self) -> Cnf:
        """A new CNF of φ. An optimum must also switch some objective block on."""
        cnf = self.counters.compiled.formula()
        if self.goal.optimising:
            cnf.add(guard or cnf.true for _, guard in self.goal.objective)
        return cnf

    def count(self, block: int, plan: Plan, effort: int = 0) -> Count:
        start = time.monotonic()
        count = self.counters.count(block, plan, effort)
        self.seconds["count"] += (spent := time.monotonic() - start)
        self.seconds[self.strategy] -= spent
        return count

    def offer(self, plan: Plan, effort: int = 0) -> Rule | None:
        """Count a plan that satisfies `formula`, and publish it if it is the best yet.

        Afterwards the plan is either on the shelf, or unwanted for the rule that is returned. Either
        way the caller need not propose it again.
        """
        true, counts = set(plan), dict[int, Count]()
        effort = max(effort, self.shelf.pop(plan).effort if plan in self.shelf else 0)

        def count(block: int) -> Count:
            if block not in counts:
                counts[block] = self.count(block, plan, effort)
            return counts[block]

        def broken(rules: Iterable[Rule]) -> Rule | None:
            """The rules whose blocks are counted already go first, and then those that failed most."""
            active = (rule for rule in rules if rule.applies(true))
            ordered = sorted(active, key=lambda rule: (rule.block not in counts, -self._failures[rule.block]))
            return next((rule for rule in ordered if rule.verdict(count) is False), None)

        best, reached, value = self.board.best, self.board.reached, None
        beating = [] if reached is None or (best and best.plan == plan) else self.goal.beating(reached)
        if not broken([*self.goal.rules, *beating]):
            for block, guard in self.goal.objective:
                if not guard or guard in true:
                    count(block)
            listed = tuple(map(counts.get, range(len(self.counters.problem.blocks))))
            value = self.goal.value(true, listed) if self.goal.optimising else None
            if all(rule.verdict(count) for rule in self.goal.rules if rule.applies(true)):
                self.state(Found(plan, listed, value, self.strategy))
        if rule := broken(self.rules()):
            self._failures[rule.block] += 1
            self._risked |= not all(counts[block].certain for block in rule.blocks)
        else:
            self._risked |= not (value is None or value.certain)
            self.shelf[plan] = Shelved(value, effort)
        self._conclude()
        return rule

    def cut(self, clause: Iterable[int]) -> None:
        """Publish a clause that every wanted plan satisfies."""
        self.state(Cut(tuple(clause), not self._risked))

    def limit(self, value: Fraction, *, certain: bool = True) -> None:
        """State, without relying on cuts or offers, that no plan has a better value."""
        self.state(Bound(value if self.goal.weighted else self.goal.printable(value), certain))

    def cap(self, value: Fraction, *, certain: bool = True) -> None:
        """State likewise that no plan gives the sole block a larger count."""
        if self.goal.optimising:
            self.limit(value, certain=certain)
        elif not self.rules()[0].accepts(value):
            self.state(Bound(None, certain))

    def limit_rest(self, value: Fraction | None, *, certain: bool = True) -> None:
        """State that no wanted plan has a better value, other than those that were offered.

        With no value: every wanted plan was offered. The caller may have relied on cuts.
        """
        if value is None:
            self._exhausted = certain or bool(self._exhausted)
            self._conclude()
        else:
            self._bound_with_shelf([value], certain)

    def state(self, fact: Fact) -> None:
        if self.board.record(fact):
            self._publish(fact)
            if isinstance(fact, Found) and fact.source != "refine":
                self._improved = meter.now()

    def improving(self) -> bool:
        """Whether a better plan has come in the latest third of the search."""
        return self._improved - self._start > 2 * (meter.now() - self._improved)

    def hear(self, fact: Fact) -> None:
        """Take in a fact from another worker."""
        self._risked |= isinstance(fact, Cut) and not fact.certain
        self.board.record(fact)
        self._conclude()

    def prune_shelf(self) -> None:
        if (bar := self.board.bar) is not None:
            hopeful = self.goal.beating(bar)[0].accepts
            self.shelf = {p: s for p, s in self.shelf.items() if s.value and hopeful(self.goal.hoped(s.value))}

    def _conclude(self) -> None:
        if self._exhausted is not None and (self.goal.optimising or not self.shelf):
            self._bound_with_shelf([], self._exhausted)

    def _bound_with_shelf(self, values: list[Fraction], certain: bool) -> None:
        values += [self.goal.hoped(shelved.value) for shelved in self.shelf.values() if shelved.value]
        if (bar := self.board.bar) is not None:
            values.append(bar)
        value = (max if self.goal.maximising else min)(values, default=None)
        if value is not None and not self.goal.weighted:
            value = self.goal.printable(value)
        self.state(Bound(value, certain and not self._risked))


class CutFeed:
    """Copies the board's new cuts into one solver's CNF."""

    def __init__(self, board: Board, cnf: Cnf) -> None:
        self._board, self._cnf, self._fed = board, cnf, 0

    def feed(self) -> None:
        self._cnf.clauses += [cut.clause for cut in self._board.cuts[self._fed :]]
        self._fed = len(self._board.cuts)
