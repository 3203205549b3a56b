"""A worker's view of the search, and the only way in which techniques make claims.

A plan is *wanted* if it satisfies `Search.formula` and `Search.conditions`. Those only ever tighten, so
what is once ruled out stays so. A plan whose counts are too loose to judge is *undecided*,
and holds every bound open until it has been counted more closely.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from .. import parameters
from ..evaluators.base import Query
from ..evaluators.portfolio import Portfolios
from ..model.conditions import Condition, Demand, Side
from ..model.numbers import ROUNDING, log2
from ..model.problem import Clause, Linear, Problem
from ..model.result import Count
from ..model.statistics import Effort, Statistics
from ..presolve.clauses.block import Plan
from ..presolve.clauses.encoding import encoded_formula, numbering
from ..presolve.subsumption import Sum, without_subsumed
from ..sat.cnf import Cnf
from .state import Fact, Incumbent, Nogood, SharedState, ValueBound
from .team import Team
from .watch import Watch


class Undecided(NamedTuple):
    """What is known of an undecided plan: its value, and the effort at which it was counted."""

    value: Count | None
    effort: int


class Search:
    """What every technique is handed. It says what is wanted, counts the plans that are offered, and takes claims."""

    def __init__(
        self, problem: Problem, blocks: Portfolios, shared: SharedState, slack: int, publish: Callable[[Fact], None]
    ) -> None:
        self.blocks, self.shared, self.goal, self.problem = blocks, shared, shared.goal, problem
        self.decisions = len(self.problem.decisions)
        self.rng = blocks.resources.rng
        self.undecided: dict[Plan, Undecided] = {}
        self.strategy = ""
        self.progress = 0.0
        """The shares of the gap that the running step has closed. The scheduler reads and resets it."""
        self.efforts: dict[str, Effort] = defaultdict(Effort)
        self._counters: Counter[str] = Counter()
        self.constraints = [
            replace(condition, level=condition.level * 2**slack)
            if condition.movable and not self.goal.optimising
            else condition
            for condition in self.goal.conditions
        ]
        """The problem's conditions, as a wanted plan must meet them."""
        self.absorbed: dict[Condition, list[Clause]] = {}
        """Those of them that have become clauses, which every technique honours as it does φ."""
        self._open = 0, self.constraints
        """How many were absorbed when the others were last listed, and those."""
        self.hint: Sequence[float] | None = None
        """For each decision, a value from 0 to 1 that a relaxation found promising."""
        self.watch: Watch | None = None
        self.team: Team | None = None
        self._send = publish
        self._known: dict[int, Count] = {}
        self._reach: dict[int, Fraction] = {}
        self._failures: Counter[tuple[int, ...]] = Counter()
        self._risked = any(not nogood.certain for nogood in shared.nogoods)
        self._exhausted: bool | None = None
        """Set once all wanted plans are undecided, to whether that is certain."""

    # What is wanted

    @cached_property
    def number(self) -> Mapping[int, int]:
        """For each literal of the problem's decisions, that of a plan."""
        return numbering(self.problem.decisions)

    def formula(self) -> Cnf:
        """A new CNF that holds φ, the absorbed conditions, and that some objective block is switched on."""
        cnf = self._encoded.copy()
        cnf.clauses += self.side_clauses()
        return cnf

    @cached_property
    def _encoded(self) -> Cnf:
        return encoded_formula(self.problem)

    def is_structured(self) -> bool:
        """Whether some block that matters is stated in more than clauses, or φ has budgets. A SAT solver's plans are
        then poor, and those of local search good."""
        evaluators = (self.blocks[demand.block] for demand in self.demands())
        return bool(self.problem.formula.linears) or any(own.structural and not own.is_prices for own in evaluators)

    @cached_property
    def is_graphs(self) -> bool:
        """Whether each block that matters was stated in more than clauses."""
        return all(self.blocks[demand.block].structural for demand in self.demands())

    @cached_property
    def arranges(self) -> bool:
        """Whether φ has an assignment's equalities, or as many clauses as an order does."""
        formula = self.problem.formula
        return any(linear.relation == "=" for linear in formula.linears) or len(formula.clauses) > 2 * self.decisions

    def rare_floors(self) -> list[Condition]:
        """The conditions that want a count to reach a level which is too small a share for samples to hit."""
        floors = (condition for condition in self.conditions() if condition.is_floor)
        return [
            condition
            for condition in floors
            if condition.level * parameters.SPARSE_ODDS <= self.blocks[condition.block].total
        ]

    def is_sparse(self) -> bool:
        """Whether no plan is known yet, and a block that must be met can be neither counted nor sampled."""
        elusive = () if self.shared.best else self.blocks.resources.elusive
        return bool(elusive) and any(self.blocks[condition.block] in elusive for condition in self.rare_floors())

    def side_clauses(self) -> list[Clause]:
        clauses = [clause for listed in self.absorbed.values() for clause in listed]
        return [*clauses, switches] if (switches := self.goal.switches()) else clauses

    def conditions(self) -> list[Condition]:
        if self._open[0] != len(self.absorbed):
            self._open = len(self.absorbed), [own for own in self.constraints if own not in self.absorbed]
        return [*self._open[1], *self._beating()]

    def demands(self) -> list[Demand]:
        """Each way in which the conditions or the objective pull on a block."""
        found = self.goal.objective if self.goal.optimising else ()
        return list(
            dict.fromkeys([*found, *(demand for condition in self.conditions() for demand in condition.demands)])
        )

    def sums(self, *, stated_only: bool = False) -> list[Sum]:
        """The linear constraints on a wanted plan: those of φ, and the conditions on blocks that only add up prices."""
        number, found = self.number, list(self.stated_sums)
        for condition in (own for own in self.conditions() if self.is_sum(own) and (own.fixed or not stated_only)):
            prices = tuple((int(price), number[k]) for k, price in self.problem.blocks[condition.block].rewards)
            found += Linear(prices, ">=" if condition.side is Side.HIGH else "<=", condition.whole_level).at_least()
        return found

    @cached_property
    def stated_sums(self) -> list[Sum]:
        """φ's linear constraints, but for those that another implies."""
        number, parts = self.number, self.problem.formula.at_least()
        return without_subsumed([([(weight, number[k]) for weight, k in terms], least) for terms, least in parts])

    def is_sum(self, condition: Condition) -> bool:
        return condition.is_simple and not condition.guard and self.blocks[condition.block].is_prices

    def relevant(self) -> list[int]:
        """The decisions on which any condition or the objective depends."""
        demands = self.demands()
        guards = {abs(demand.guard) for demand in demands} - {0}
        return sorted(guards.union(*(self.blocks[demand.block].relevant for demand in demands)))

    def known(self, block: int) -> Count:
        """An interval that holds the block's count under every plan."""
        if block not in self._known:
            self._known[block] = Count.between(Fraction(0), self.problem.blocks[block].total_weight())
        return self._known[block]

    def level(self, demand: Demand) -> Fraction:
        """A count that every wanted plan with the demand's guard reaches on its side."""
        alone = (condition for condition in self.conditions() if condition.blocks == (demand.block,))
        own = (k.level for k in alone if k.side is demand.side and k.guard in (0, demand.guard))
        return max([demand.side.opposite.end(self.known(demand.block)), *own], key=lambda level: demand.side * level)

    def is_sole_objective(self, demand: Demand) -> bool:
        """Whether a plan's value is that count."""
        goal, alone = self.goal, (((Fraction(1), demand.block),), Fraction(0), 0)
        return goal.optimising and list(goal.alternatives) == [alone] and demand.side is goal.side

    def admits(self, demand: Demand, reach: Fraction) -> bool:
        """Whether a plan could be wanted if the demand's count went no further than `reach`."""
        known = self.known(demand.block)
        own = (
            Count.between(Fraction(0), reach)
            if demand.side is Side.HIGH
            else Count.between(reach, max(reach, known.upper))
        )
        relevant = (
            condition
            for condition in self.conditions()
            if demand.block in condition.blocks and condition.guard in (0, demand.guard)
        )
        return all(
            condition.verdict(lambda k: own if k == demand.block else self.known(k)) is not False
            for condition in relevant
        )

    def watched(self) -> Watch | None:
        """The debugging mode's plan, for as long as it is wanted and has not been offered."""
        watch, cutoff = self.watch, self.shared.cutoff
        if watch is None or watch.plan in self.undecided or (self.shared.best and self.shared.best.plan == watch.plan):
            return None
        return watch if cutoff is None or self.goal.beats(watch.value, self.goal.beyond(cutoff)) else None

    # Statistics

    def statistics(self) -> Statistics:
        return Statistics(techniques=dict(self.efforts), counters=dict(self._counters))

    def remark(self, text: str) -> None:
        """Tell `--stats` how far the running technique has got, or why it declines."""
        self.efforts[self.strategy].remark = text

    # Plans

    def count(self, block: int, query: Query) -> Count:
        start = time.monotonic()
        count = self.blocks[block].value(query)
        self.efforts[self.strategy].counting += time.monotonic() - start
        self._counters[count.counter or count.method] += 1
        if self.watch and self.watch.plan == query.plan:
            self.watch.check_count(block, count)
        return count

    def offer(self, plan: Plan, effort: int = 0) -> Condition | None:
        """Count a plan that satisfies φ, and publish it if it is the best yet.

        Afterwards the plan is either undecided, or unwanted for the condition that is returned. Either
        way the caller need not propose it again.
        """
        effort = max(effort, self.undecided.pop(plan).effort) if plan in self.undecided else effort
        self.efforts[self.strategy].offers += 1
        counts = _Counts(self, plan, effort)
        best, reached, value = self.shared.best, self.shared.reached, None
        beating = [] if reached is None or (best and best.plan == plan) else self.goal.beating(reached)
        if not counts.broken([*self.goal.conditions, *beating], self._failures):
            found = counts.found()
            value = found.value
            if counts.meet(self.goal.conditions):
                self.publish(found)
        if condition := counts.broken([*self.constraints, *self._beating()], self._failures):
            self._failures[condition.blocks] += 1
            self._risked |= not all(counts(block).certain for block in condition.blocks)
        else:
            self._risked |= not (value is None or value.certain)
            self.undecided[plan] = Undecided(value, effort)
            if value and best and best.value and effort <= 0 and self.goal.beats(value.count, best.value.count):
                self.progress += parameters.PLAN_PROGRESS  # it looks better, though only a closer count can show that
        self._conclude()
        return condition

    def prune_undecided(self) -> None:
        if (cutoff := self.shared.cutoff) is not None:
            goal, plans = self.goal, self.undecided.items()
            self.undecided = {
                plan: own for plan, own in plans if own.value and goal.beats(goal.hoped(own.value), cutoff)
            }

    # Claims

    def forbid(self, clause: Iterable[int], *, certain: bool = True) -> None:
        """Publish a clause that every wanted plan satisfies."""
        self._risked |= not certain
        nogood = Nogood(tuple(clause), not self._risked)
        if nogood.certain and (watch := self.watched()):
            watch.require(not watch.extends([-literal for literal in nogood.clause]), f"a nogood of {self.strategy}")
        self.publish(nogood)
        self._honour(nogood)

    def bound_count(self, block: int, side: Side, value: Fraction, *, certain: bool = True) -> None:
        """State, without relying on nogoods or offers, that no plan takes the block's count beyond `value`."""
        if self.watch and certain:
            self.watch.check_bound(block, side, value, self.strategy)
        old, goal = self.known(block), self.goal
        lower, upper = (old.lower, value) if side is Side.HIGH else (value, old.upper)
        new = Count.between(min(max(lower, old.lower), old.upper), max(min(upper, old.upper), old.lower))

        def known(index: int) -> Count:
            return new if index == block else self.known(index)

        if certain:
            self._known[block] = new
        if goal.optimising:
            self.bound_value(
                goal.combined([demand.side.end(known(demand.block)) for demand in goal.objective]), certain
            )
        for guard in {
            condition.guard
            for condition in self.conditions()
            if block in condition.blocks and condition.verdict(known) is False
        }:
            self.exhaust(guard, certain=certain)

    def bound_wanted_count(self, demand: Demand, value: Fraction) -> None:
        """State that no wanted plan with the demand's guard, but those offered, takes its count beyond `value`."""
        goal = self.goal
        if (watch := self.watched()) and watch.extends([demand.guard] if demand.guard else []):
            watch.check_bound(demand.block, demand.side, value * (1 + demand.side * ROUNDING), self.strategy)
        if not self.admits(demand, value):
            self.exhaust(demand.guard)
        elif goal.optimising and demand in goal.objective:
            self._reach[demand.block] = value
            self.bound_wanted_value(
                goal.combined([self._reach.get(d.block, d.side.end(self.known(d.block))) for d in goal.objective])
            )

    def bound_value(self, value: Fraction | None, certain: bool) -> None:
        """State, without relying on nogoods or offers, that no plan has a better value. With None: there is no plan."""
        if self.watch and certain:
            is_true = value is not None and not self.goal.beats(self.watch.value, self.goal.beyond(value))
            self.watch.require(is_true, f"a bound of {self.strategy}")
        self.publish(ValueBound(None if value is None else self.goal.attainable(value), certain))

    def exhaust(self, guard: int = 0, *, certain: bool = True) -> None:
        """State that every wanted plan with this guard was offered. The caller may have relied on nogoods."""
        if not guard:
            self._exhausted = certain or bool(self._exhausted)
            self._conclude()
        elif certain and not any(guard in plan for plan in self.undecided):
            self.forbid([-guard])

    def bound_wanted_value(self, value: Fraction, *, certain: bool = True) -> None:
        """State that no wanted plan has a better value, other than those that were offered."""
        self._bound_with_undecided([value], certain)

    def publish(self, fact: Fact) -> None:
        best, gap = self.shared.best, self._gap()
        if not self.shared.record(fact):
            return
        effort, closed = self.efforts[self.strategy], _closed(gap, self._gap())
        if isinstance(fact, Nogood):
            effort.nogoods += 1
        elif isinstance(fact, ValueBound):
            effort.bounds += 1
            self.progress += closed
        else:
            effort.plans += 1
            if not best or best.plan != fact.plan:  # a narrower interval for the same plan only reflects more work
                self.progress += max(closed, parameters.PLAN_PROGRESS)
        self._send(fact)

    def _gap(self) -> tuple[Fraction, Fraction]:
        """The incumbent's value and the bound, with 0 for one that is not known."""
        bound = self.shared.bound
        return self.shared.reached or Fraction(0), (bound and bound.value) or Fraction(0)

    def hear(self, fact: Fact) -> None:
        """Take in a fact from another worker."""
        self.shared.record(fact)
        if isinstance(fact, Nogood):
            self._honour(fact)
        elif fact is self.shared.best and fact.value and fact.value.exact:
            self.undecided.pop(fact.plan, None)
        self._conclude()

    @property
    def is_risked(self) -> bool:
        """Whether something was ruled out by a random test."""
        return self._risked

    def adopt(self, undecided: Mapping[Plan, Undecided], *, is_risked: bool) -> None:
        """Take on what another worker's offers have left open, before a claim that rests on its work."""
        self.undecided = dict(undecided) | self.undecided
        self._risked |= is_risked

    def _honour(self, nogood: Nogood) -> None:
        """An undecided plan that the nogood rules out needs no closer count."""
        self._risked |= not nogood.certain
        if excluded := [plan for plan in self.undecided if all(plan[abs(k) - 1] != k for k in nogood.clause)]:
            for plan in excluded:
                del self.undecided[plan]
            self._conclude()

    def _beating(self) -> list[Condition]:
        cutoff = self.shared.cutoff
        return [] if cutoff is None else self.goal.beating(cutoff)

    def _conclude(self) -> None:
        if self._exhausted is not None and (self.goal.optimising or not self.undecided):
            self._bound_with_undecided([], self._exhausted)

    def _bound_with_undecided(self, values: list[Fraction], certain: bool) -> None:
        values += [self.goal.hoped(candidate.value) for candidate in self.undecided.values() if candidate.value]
        if (cutoff := self.shared.cutoff) is not None:
            values.append(self.goal.beyond(cutoff))
        value = (max if self.goal.maximising else min)(values, default=None)
        self.bound_value(value, certain and not self._risked)


def _closed(old: tuple[Fraction, Fraction], new: tuple[Fraction, Fraction]) -> float:
    """The share of the old gap that is gone. Counts may lie many powers apart, so logarithms serve where they can."""
    if old[0] == old[1] or old == new:
        return 0.0
    if min(*old, *new) > 0 and (width := abs(log2(old[1] / old[0]))) > 1:
        return max(0.0, 1 - abs(log2(new[1] / new[0])) / width)
    return float(max(Fraction(0), 1 - abs((new[1] - new[0]) / (old[1] - old[0]))))


class _Counts:
    """One plan's counts, each made when a condition first needs it."""

    def __init__(self, search: Search, plan: Plan, effort: int) -> None:
        self._search, self._query, self._true = search, Query(plan, effort), set(plan)
        self._made: dict[int, Count] = {}

    def __call__(self, block: int) -> Count:
        if block not in self._made:
            aims = (condition.level for condition in self._search.goal.conditions if condition.blocks == (block,))
            self._made[block] = self._search.count(block, self._query._replace(aim=next(aims, None)))
        return self._made[block]

    def broken(self, conditions: Iterable[Condition], failures: Counter[tuple[int, ...]]) -> Condition | None:
        """The conditions whose blocks are counted already go first, and then those that failed most."""
        active = (condition for condition in conditions if condition.applies(self._true))
        ordered = sorted(
            active, key=lambda condition: (not self._made.keys() >= set(condition.blocks), -failures[condition.blocks])
        )
        return next((condition for condition in ordered if self._verdict(condition) is False), None)

    def meet(self, conditions: Iterable[Condition]) -> bool:
        return all(self._verdict(condition) for condition in conditions if condition.applies(self._true))

    def found(self) -> Incumbent:
        search, goal = self._search, self._search.goal
        for demand in goal.objective:
            if not demand.guard or demand.guard in self._true:
                self(demand.block)
        listed = tuple(map(self._made.get, range(len(search.problem.blocks))))
        value = goal.value(self._true, listed) if goal.optimising else None
        return Incumbent(self._query.plan, listed, value, search.strategy)

    def _verdict(self, condition: Condition) -> bool | None:
        """Where only rounding leaves it open, the counts are made again in fractions."""
        verdict = condition.verdict(self)
        if verdict is None and all(self(block).exact for block in condition.blocks):
            for block in condition.blocks:
                self._made[block] = self._search.count(block, self._query._replace(precise=True))
            verdict = condition.verdict(self)
        return verdict
