"""Branch and cut: the linear program as a relaxation, with evaluators' formulations and cuts, and those of samples.

A node's path lists its literals, and its merit bounds the objective. Separators cut off the program's fractional
points. A plan that the program picks is offered, and a clause against it joins the rows, with the evaluators' cuts
at that plan.
"""

import itertools
from collections import deque
from collections.abc import Collection, Generator, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import parameters
from ...evaluators.arrays import Floats, Inequalities, Ints, Rows
from ...evaluators.base import Cut
from ...evaluators.formulations.rows import broken, guarded, stacked
from ...model.conditions import Condition, Demand
from ...presolve.clauses.block import Plan
from ...runtime import meter
from ...search.claims import Search
from ...search.proposals import Completer
from ...search.tree import Batch, Relaxation
from .diving import dive
from .dominated import dominated
from .like_items import like_items
from .model import IntegerModel, anchor_of, helpful_literals
from .program import LinearProgram, Outcome, Row
from .pseudocosts import Pseudocosts, fractional
from .rows import clause_row, cut_rows, cuts_off, formula_rows, knapsack_rows, knapsacks, least_merit, most_merit


class Preferences(NamedTuple):
    """What some best plan satisfies. Two searches that went by different ones might each leave it to the other."""

    literals: list[int]
    pairs: list[tuple[int, int]]
    """The first literal of each is true if the second is."""


class LinearRelaxation(Relaxation):
    best_first = True

    def __init__(self, search: Search, model: IntegerModel, preferences: Preferences | None = None) -> None:
        self.preferences = preferences
        """Unless they are given, `root` finds them."""
        self._search, self._model, self._columns, self._sampled = search, model, model.columns, model.sampled
        self._formulations, self._ranges = model.formulations, dict[Demand, tuple[Fraction, Fraction]]()
        """For each formulation, the level and the reach of its latest cut."""
        self._completer, self._knapsacks = Completer(search), knapsacks(search)
        self._helpful = np.append(helpful_literals(search), np.array(model.columns.branchable, int))
        self._pseudocosts = Pseudocosts(model.columns.top)
        self._root_merit: Fraction | None = None
        self._dive_credit = 0.0
        """The work that dives have earned and not yet had."""
        self._need = least_merit(search)
        self._loose = [demand for demand, cut in model.cuts.items() if not cut.exact and not cut.merit]
        self._centre = anchor_of(search).astype(float)
        self._cuts = dict(model.cuts)
        """The latest of each demand, which the rows of a sum of counts combine."""
        self.rows = [*self._range_rows(), *cut_rows(search, self._cuts, model.cuts), *self._rows_at(self._centre)]
        """The rows that stay for good."""
        self._recent: deque[Row] = deque(maxlen=parameters.CUT_AGE)
        self._programs: list[LinearProgram] = []
        """Each is for a subtree of the one before, and resolves a narrower range of merits."""

    def root(self) -> Batch:
        search = self._search
        high = most_merit(search, self.rows)
        self.rows += formula_rows(search, self._columns)
        if self.preferences is None:  # two reasons to prefer a plan might each rule out the one that the other keeps
            fixed = [-literal for literal in self._dominated()]
            self.preferences = Preferences(fixed, [] if fixed else list(like_items(search)))
        literals = [self._columns.true, *self.preferences.literals]
        self.rows += (clause_row((better, -worse)) for better, worse in self.preferences.pairs)
        self._refine(literals, min(least_merit(search), high), high)
        return Batch(np.array([literals], np.int32), np.array([high], object))

    def wanted(self, merits: NDArray[Any]) -> Rows:
        return np.asarray(merits >= least_merit(self._search), bool)

    def plunges(self, merit: Fraction, best: Fraction) -> bool:
        """It never plunges on a sample, whose best plan must come first."""
        is_near = best - merit <= parameters.PLUNGE_GAP * (best - least_merit(self._search))
        return not self._sampled and is_near

    def branch(self, nodes: Batch) -> Generator[Fraction | None, None, Batch | None]:
        literals, merit, is_root, refined = nodes.paths[0].tolist(), nodes.merits[0], nodes.share == 1, False
        while not self._programs[-1].fixed.issubset(literals):
            self._programs.pop()
        for round_ in itertools.count(1):
            if merit < (need := least_merit(self._search)):
                return None
            if is_root or need != self._need:
                self._need = need
                self._add_for_good(self._range_rows())
            self._check_watched_plan(need)
            outcome = yield from self._solved(literals, need, merit)
            if round_ == 1 and not is_root:
                self._pseudocosts.record(literals[-1], self._loss(merit, outcome))
            if outcome is None:
                return None
            literals, merit = literals + outcome.forced, min(merit, outcome.merit)
            self._root_merit = merit if is_root else self._root_merit
            yield merit
            if not refined and 0 < merit - need < parameters.LP_RESOLUTION * self._programs[-1].unit:
                refined = True
                self._refine(literals, need, merit)
                continue
            free = self._helpful[~np.isin(np.abs(self._helpful), np.abs(literals))]
            decisions = free[np.abs(free) <= self._search.decisions]
            is_whole = not len(fractional(outcome, decisions))
            patient = round_ < (parameters.ROOT_ROUNDS if is_whole or is_root else parameters.NODE_ROUNDS)
            if patient and self._separate(outcome, is_root, is_whole):
                continue
            if is_whole:
                yield from self._examine(outcome, literals, decisions)
            if not len(decisions) or not is_whole or not patient:
                break
        if outcome is None or not len(decisions):
            return None
        if not is_whole and not self._sampled and self._dive_credit >= 0:
            yield from self._dive(outcome, literals, decisions)
        literal = int(decisions[0]) if is_whole else (yield from self._chosen(outcome, literals, free))
        paths = [[*literals, sign * literal] for sign in (1, -1)]
        return Batch(np.array(paths, np.int32), np.array([merit, merit], object), nodes.share / 2)

    def _solved(
        self, literals: list[int], need: Fraction, merit: Fraction
    ) -> Generator[Fraction, None, Outcome | None]:
        """A long solve gives way now and then, with the bound that it has come to."""
        for _ in range(parameters.LP_PAUSES):
            before, outcome = meter.now(), self._programs[-1].solve(literals, need)
            self._dive_credit += parameters.LP_DIVE_SHARE * (meter.now() - before)
            if outcome is None or not outcome.is_paused:
                break
            yield min(merit, outcome.merit)
        return outcome

    def _dive(self, start: Outcome, literals: list[int], decisions: Ints) -> Iterator[None]:
        search, program = self._search, self._programs[-1]

        def solve(fixed: list[int]) -> Generator[None, None, Outcome | None]:
            for _ in range(parameters.NODE_ROUNDS):
                before, outcome = meter.now(), program.solve(fixed, least_merit(search))
                is_cut = outcome and self._separate(outcome, False, not len(fractional(outcome, decisions)))
                self._dive_credit -= meter.now() - before
                yield None
                if not (is_cut or (outcome and outcome.is_paused)):
                    break
            return outcome

        loss = (start.merit - least_merit(search)) * Fraction(search.rng.choice(parameters.LP_DIVE_LOSSES))
        if found := (yield from dive(solve, literals, start, decisions, loss, search.rng)):
            yield from self._examine(found, literals, decisions)

    def claim(self, merit: Fraction | None) -> None:
        search, goal, certain = self._search, self._search.goal, not self._sampled
        if merit is None:
            search.exhaust(certain=certain)
        elif goal.optimising and self.has_offered:
            search.bound_wanted_value(goal.side * merit, certain=certain)
        elif goal.optimising:  # no plan was left out, so the undecided ones need not hold the bound open
            cutoff = search.shared.cutoff
            search.bound_value(
                goal.side * (merit if cutoff is None else max(merit, goal.side * goal.beyond(cutoff))), certain
            )

    def identity(self) -> object:
        """Decisions mean the same in any program. Other columns do only where their rows are the same."""
        gates, rows = self._columns, (own.rows for own in self._formulations.values())
        if not gates.branchable:
            return self.preferences
        return self.preferences, gates.branchable, gates.gates, [[array.tobytes() for array in own] for own in rows]

    def portable(self, nodes: Batch) -> Batch:
        """Other literals than these were only implied."""
        is_kept = np.isin(np.abs(nodes.paths[0]), self._columns.branchable) | (
            np.abs(nodes.paths[0]) <= self._columns.true
        )
        return replace(nodes, paths=nodes.paths[:, is_kept])

    def _check_watched_plan(self, need: Fraction) -> None:
        """In the debugging mode, the best plan must be a solution of the rows so far, with a merit of its value."""
        if (watch := self._search.watched()) and not self._sampled:
            outcome, goal = self._programs[0].solve([self._columns.true, *watch.plan], need), self._search.goal
            holds = outcome is not None and not goal.beats(watch.value, goal.side * outcome.merit)
            watch.require(holds, "a row of the linear program")

    def _refine(self, literals: list[int], low: Fraction, high: Fraction) -> None:
        self._programs.append(program := LinearProgram(self._columns, literals, low, high))
        program.add(self.rows)
        program.add_inequalities(stacked([guarded(own.rows, d.guard) for d, own in self._formulations.items()]))
        program.add(self._recent, removable=True)

    def _add(self, rows: Collection[Row]) -> None:
        self._recent += rows
        for program in self._programs:
            program.add(rows, removable=True)

    def _add_for_good(self, rows: Collection[Row]) -> None:
        self.rows += rows
        for program in self._programs:
            program.add(rows)

    def _range_rows(self) -> list[Row]:
        """New cuts of the formulations, where the counts that wanted plans can have are now a much narrower range."""
        search, changed = self._search, dict[Demand, Cut]()
        for demand, formulation in self._formulations.items():
            level, reach = search.level(demand), demand.side.end(search.known(demand.block))
            if self._root_merit is not None and search.is_sole_objective(demand):
                reach = demand.side * min(demand.side * reach, self._root_merit)
            old = self._ranges.get(demand)
            if old is None or level != old[0] or abs(reach - level) < parameters.RESTART_GAP * abs(old[1] - level):
                self._ranges[demand], cut = (level, reach), formulation.cut(level, reach)
                changed |= {} if cut == self._cuts.get(demand) else {demand: cut}
        self._cuts |= changed
        return list(cut_rows(search, self._cuts, changed)) if changed else []

    def _dominated(self) -> list[int]:
        """Literals to leave false, where the rows say all that matters about a plan."""
        search, cuts = self._search, self._cuts
        exact = all(demand in cuts and cuts[demand].exact for demand in search.demands())
        plain = not (
            self._columns.top > self._columns.true
            or search.problem.formula.xors
            or any(d.guard for d in search.demands())
        )
        constant = any(abs(k) == self._columns.true for row in self.rows for k in row.coefficients)
        whole = not any(block.weighted for block in search.problem.blocks)
        return dominated(self.rows, search.decisions) if exact and plain and whole and not constant else []

    def _chosen(self, outcome: Outcome, literals: list[int], free: NDArray[np.int_]) -> Generator[None, None, int]:
        """The literal to branch on, which is true in the child that goes first."""
        if outcome.values is None:
            return int(free[0])
        candidates, costs = fractional(outcome, free), self._pseudocosts
        for literal in costs.untried(candidates, outcome.values)[: parameters.STRONG_BRANCHINGS].tolist():
            for own in (literal, -literal):
                probe = self._programs[-1].solve([*literals, own], least_merit(self._search))
                costs.record(own, self._loss(outcome.merit, probe))
                yield None
        return costs.best(candidates, outcome.values)

    def _loss(self, merit: Fraction, child: Outcome | None) -> float:
        """Measure how far a child's bound has fallen, in the unit of the first program."""
        return max(0.0, float((merit - (child.merit if child else least_merit(self._search))) / self._programs[0].unit))

    def _separate(self, outcome: Outcome, is_root: bool, is_whole: bool) -> bool:
        """Add rows that cut the program's point off, and say whether there are any."""
        if outcome.values is None:
            return False
        tolerance = 0.0 if is_whole else parameters.CUT_TOLERANCE
        values, parts = outcome.values, list[Inequalities]()
        for demand, own in self._formulations.items():
            is_on = not demand.guard or abs((demand.guard < 0) - values[abs(demand.guard)]) > parameters.LEAST_GUARD
            if is_on and (found := own.separate(values, self._ranges[demand][0], tolerance)):
                parts += filter(None, [broken(guarded(found, demand.guard), values) if demand.guard else found])
        for program in self._programs if parts else ():
            program.add_inequalities(stacked(parts), removable=True)
        if not parts and not self._sampled:
            self._search.hint = outcome.values[1 : self._search.decisions + 1].tolist()
        return (bool(self._sampled) and self._separate_samples(outcome, is_root)) or bool(parts)

    def _separate_samples(self, outcome: Outcome, is_root: bool) -> bool:
        assert outcome.values is not None
        point = np.clip(outcome.values[1 : self._search.decisions + 1], 0, 1)
        if is_root:
            self._centre += parameters.IN_OUT_STEP * (point - self._centre)
            self._search.hint = self._centre.tolist()
        for anchor in [self._centre, point] if is_root else [point]:
            if rows := [row for row in self._rows_at(anchor) if cuts_off(row, outcome)]:
                self._add(rows)
                return True
        return False

    def _rows_at(self, point: Floats) -> list[Row]:
        self._cuts |= {demand: separator.cut(point) for demand, separator in self._sampled.items()}
        rows = list(cut_rows(self._search, self._cuts, self._sampled))
        return [*rows, *(packed for row in rows for packed in knapsack_rows(row, self._knapsacks))]

    def _examine(self, outcome: Outcome, literals: list[int], free: Ints) -> Iterator[None]:
        """Offer the plan that the program has come to, and keep it from coming again."""
        search, self.has_offered = self._search, True
        chosen = [literal for literal in literals if abs(literal) <= search.decisions]
        chosen += [v if outcome.values is not None and outcome.values[v] > 0.5 else -v for v in np.abs(free).tolist()]
        if (plan := (yield from self._completer.complete(chosen))) is None:
            self._add([clause_row(-literal for literal in self._completer.conflict)])
        elif (failed := self._offer(plan)) is None:
            self._add([clause_row(-plan[variable - 1] for variable in search.relevant())])
            self._model.is_stalled |= any(demand in self._sampled for demand in search.goal.objective)
        elif not search.shared.settled():
            reason = [k for demand in failed.demands for k in search.blocks[demand.block].reason(plan, demand.side)]
            asked = (demand for demand in failed.demands if demand in self._loose)
            cuts = {d: cut for d in asked if (cut := search.blocks[d.block].cut(plan, d.side, self._columns))}
            self._cuts |= cuts
            self._add([clause_row(-k for k in (*reason, failed.guard) if k), *cut_rows(search, self._cuts, cuts)])

    def _offer(self, plan: Plan) -> Condition | None:
        """A plan that suits a small sample mostly fails by far, which a rough count shows."""
        screened = self._search.offer(plan, parameters.GLANCE) if self._sampled else None
        return screened or self._search.offer(plan)
