"""An integer program over φ and linear cuts, solved by CP-SAT in exact integer arithmetic.

Counts too large or too fine for it are measured in coarser units and rounded up, which keeps every
cut valid.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from ...logic.compiled import Plan
from ...logic.gates import Gates
from ...runtime import meter
from .search import Search

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar, LinearExprT, LiteralT

_LARGEST = 2**46
_IMPORT_SECONDS = 0.35


@dataclass(frozen=True)
class LinearCut:
    """The block's count is at most `base` plus the gains of the plan's true literals."""

    block: int
    base: Fraction
    gains: Mapping[int, Fraction]


class Master:
    def __init__(self, search: Search) -> None:
        self._search = search
        self.cuts: list[LinearCut] = []
        self.gates = Gates(search.decisions)
        """Functions of the plan, which cuts may use as they do decisions."""
        self._proposed: list[Plan] = []
        self._budget = 1.0

    @staticmethod
    def can_hold(search: Search) -> bool:
        linears = search.counters.problem.formula.linears
        return all(abs(line.bound) + sum(abs(weight) for weight, _ in line.terms) < 2**60 for line in linears)

    def add(self, cut: LinearCut) -> None:
        self.cuts.append(cut)

    def propose(self) -> Generator[None, None, Plan | None]:
        """The wanted plan that the cuts rate highest, which the caller must offer. None when there is none."""
        if not self._proposed:
            meter.charge(_IMPORT_SECONDS)
            yield None
        from ortools.sat.python import cp_model

        search = self._search
        while True:
            program = _Program(cp_model.CpModel(), search, self.gates, self.cuts, self._proposed)
            solver = cp_model.CpSolver()
            solver.parameters.num_workers = 1
            solver.parameters.linearization_level = 2
            solver.parameters.catch_sigint_signal = False
            solver.parameters.max_deterministic_time = self._budget
            status = solver.solve(program.model)
            meter.charge(0.01 + 3 * solver.deterministic_time + 5e-6 * sum(len(cut.gains) for cut in self.cuts))
            if status == cp_model.INFEASIBLE:
                search.limit_rest(None)
            if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
                return None
            if status != cp_model.OPTIMAL:
                self._budget *= 2
            if status != cp_model.UNKNOWN:
                if program.unit is not None:
                    search.limit_rest(program.unit * math.ceil(solver.best_objective_bound))
                plan = tuple(
                    v if solver.value(flag) else -v for v, flag in enumerate(program.flags[: search.decisions], 1)
                )
                self._proposed.append(plan)
                return plan
            yield None


class _Program:
    def __init__(
        self, model: CpModel, search: Search, gates: Gates, cuts: list[LinearCut], excluded: list[Plan]
    ) -> None:
        self.model, self._search = model, search
        self.flags: list[IntVar] = [model.new_bool_var("") for _ in range(gates.top)]
        model.add_bool_or([self._literal(gates.true)])
        for operands, gate in gates.gates.items():
            model.add_bool_and([self._literal(k) for k in operands]).only_enforce_if(self._literal(gate))
            model.add_bool_or([self._literal(k) for k in (gate, *(-literal for literal in operands))])
        self.unit: Fraction | None = None
        """What 1 of the objective stands for, if there is one."""
        self._add_formula(excluded)
        for rule in search.rules():
            for cut in cuts if rule.is_floor else ():
                if cut.block == rule.block:
                    unit = self._unit(rule.level or max([cut.base, *cut.gains.values()]), [rule.block])
                    need = math.floor(rule.level / unit) + 1 if rule.comparison == ">" else math.ceil(rule.level / unit)
                    self._require(cut, unit, need, need, rule.guard)
        goal = search.goal
        if goal.optimising and goal.maximising and (bound := search.board.bound) and bound.value:
            self._add_objective(cuts)

    def _add_formula(self, excluded: list[Plan]) -> None:
        search, model = self._search, self.model
        formula, number = search.counters.problem.formula, search.counters.compiled.number
        clauses = [*(tuple(number[k] for k in clause) for clause in formula.clauses)]
        relevant = search.relevant() if excluded else []
        clauses += [tuple(-plan[variable - 1] for variable in relevant) for plan in excluded]
        if search.goal.optimising and all(guards := tuple(guard for _, guard in search.goal.objective)):
            clauses.append(guards)
        for clause in clauses:
            model.add_bool_or([self._literal(literal) for literal in clause])
        for xor in formula.xors:
            model.add_bool_xor([self._literal(number[literal]) for literal in xor])
        for linear in formula.linears:
            total = self._sum([(weight, number[literal]) for weight, literal in linear.terms])
            if linear.relation != ">=":
                model.add(total <= linear.bound)
            if linear.relation != "<=":
                model.add(total >= linear.bound)

    def _add_objective(self, cuts: list[LinearCut]) -> None:
        search, goal = self._search, self._search.goal
        tops = [
            min(
                [
                    search.counters.problem.blocks[block].total_weight(),
                    *(cut.base + sum(cut.gains.values()) for cut in cuts if cut.block == block),
                ]
            )
            for block, _ in goal.objective
        ]
        self.unit = self._unit(top := goal.combined(tops), [block for block, _ in goal.objective])
        most = math.ceil(top / self.unit)
        value = self.model.new_int_var(0, most, "")
        for block, guard in goal.objective:
            for cut in cuts:
                if cut.block == block:
                    self._require(cut, self.unit, value, most, guard)
        self.model.maximize(value)

    def _unit(self, largest: Fraction, blocks: list[int]) -> Fraction:
        if any(self._search.counters.problem.blocks[block].weights for block in blocks):
            return largest / 2**40 or Fraction(1)
        return Fraction(max(1, math.ceil(largest / _LARGEST)))

    def _require(self, cut: LinearCut, unit: Fraction, need: LinearExprT, most: int, guard: int) -> None:
        """The cut's sum reaches `need`, which is at most `most`, so no term has to be larger."""
        whole = not self._search.counters.problem.blocks[cut.block].weights

        def units(value: Fraction) -> int:
            return min(most, math.ceil((math.floor(value) if whole else value) / unit))

        total = self._sum([(units(gain), literal) for literal, gain in cut.gains.items() if gain])
        constraint = self.model.add(total + units(cut.base) >= need)
        if guard:
            constraint.only_enforce_if(self._literal(guard))

    def _sum(self, terms: list[tuple[int, int]]) -> LinearExprT:
        from ortools.sat.python.cp_model import LinearExpr

        flags = [self.flags[abs(literal) - 1] for _, literal in terms]
        signed = LinearExpr.weighted_sum(flags, [weight if literal > 0 else -weight for weight, literal in terms])
        return signed + sum(weight for weight, literal in terms if literal < 0)

    def _literal(self, literal: int) -> LiteralT:
        return self.flags[literal - 1] if literal > 0 else ~self.flags[-literal - 1]
