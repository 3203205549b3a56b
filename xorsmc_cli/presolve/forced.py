"""Derives the counted variables that clauses leave one value under every plan that satisfies φ.

A table cannot have a derived parent. So an action that a policy takes is stated as a counted variable, with clauses
that force it. Drawing that at random would spoil most scenarios, and nearly all once there are many such steps. The
block that results counts the same, but only under plans that satisfy φ.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from .. import parameters
from ..model.problem import Block, Clause, Formula
from ..model.strata import Rule, dependents, needs_of, strata
from ..sat.cnf import Cnf, variables_of
from ..sat.solvers import Sat
from .clauses.encoding import encode, numbering


def with_forced_coins_derived(
    block: Block, decisions: Sequence[int], formula: Formula, sure: Sequence[Clause]
) -> Block:
    """The block must have no tables. The `sure` clauses hold in every scenario that has a chance."""
    if not block.formula.clauses or len(formula) + len(block.formula) > parameters.FORCING_CONSTRAINTS:
        return block
    free, is_decision = set(block.counted).difference(block.weights), set(decisions)
    existential = block.variables().difference(decisions, block.counted, block.derived())
    unsettled = dependents(block.rules, existential)  # a scenario may have models with either value of these
    known = is_decision.union(block.weights, block.derived() - unsettled)
    forcing: dict[int, list[Clause]] = defaultdict(list)
    for clause in block.formula.clauses:
        own = [literal for literal in set(clause) if abs(literal) not in known]
        if len(own) == 1 and abs(own[0]) in free and not is_decision.isdisjoint(map(abs, clause)):
            forcing[abs(own[0])].append(clause)
    if not forcing:
        return block
    premises = _Premises(block, decisions, formula, sure)
    forced = premises.always_forced(forcing)
    rules = [
        Rule(variable, tuple(-literal for literal in clause if literal != variable))
        for variable in sorted(forced)
        for clause in forcing[variable]
        if variable in clause and -variable not in clause
    ]
    cycles = (stratum for stratum in strata(needs_of([*block.rules, *rules])) if len(stratum) > 1)
    if not forced or any(not forced.isdisjoint(cycle) for cycle in cycles):
        return block
    clauses = premises.still_needed(forced, rules)
    rules += [Rule(variable, (variable,)) for variable in sorted(forced)]  # it is derived, even if nothing raises it
    return replace(
        block,
        formula=replace(block.formula, clauses=clauses),
        counted=tuple(variable for variable in block.counted if variable not in forced),
        rules=(*block.rules, *rules),
    )


class _Premises:
    """Puts questions to a SAT solver that knows φ and the sure clauses."""

    def __init__(self, block: Block, decisions: Sequence[int], formula: Formula, sure: Sequence[Clause]) -> None:
        self._clauses, self._formula, self._sure = block.formula.clauses, formula, sure
        variables = variables_of([*self._clauses, *sure])
        self._number = numbering([*decisions, *sorted(variables.difference(decisions))])

    def always_forced(self, forcing: dict[int, list[Clause]]) -> set[int]:
        """Find the variables that one of their clauses forces, wherever the block's clauses hold."""
        cnf, found = self._with(self._clauses), set()
        sat = Sat(cnf, easy=True)
        for variable, clauses in forcing.items():
            rests = [cnf.any_of([self._number[k] for k in clause if abs(k) != variable]) for clause in clauses]
            if sat.solve(rests, parameters.FORCING_CONFLICTS) is False:
                found.add(variable)
        return found

    def still_needed(self, forced: set[int], rules: Sequence[Rule]) -> tuple[Clause, ...]:
        """The clauses, but for those over forced variables that the rules for those and the other clauses imply."""
        number, bodies = self._number, defaultdict(list)
        cnf = self._with([clause for clause in self._clauses if forced.isdisjoint(map(abs, clause))])
        for head, body in rules:
            bodies[head].append(-cnf.any_of([-number[literal] for literal in body]))
        for head in sorted(forced):
            derived = cnf.any_of(bodies[head])
            cnf.clauses += [(derived, -number[head]), (-derived, number[head])]
        sat = Sat(cnf, easy=True)
        return tuple(
            clause
            for clause in self._clauses
            if forced.isdisjoint(map(abs, clause))
            or sat.solve([-number[k] for k in clause], parameters.FORCING_CONFLICTS) is not False
        )

    def _with(self, clauses: Sequence[Clause]) -> Cnf:
        cnf = Cnf(len(self._number) // 2)
        encode(self._formula, cnf, self._number)
        cnf.clauses += [tuple(self._number[literal] for literal in clause) for clause in (*clauses, *self._sure)]
        return cnf
