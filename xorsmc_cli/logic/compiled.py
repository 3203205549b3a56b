"""A problem as the engines see it: clauses over densely numbered variables.

The decisions are variables 1 to n everywhere, so a *plan* is a tuple whose k-th item is k or -k.
In a block the counted variables come next, and the existential ones last.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..model.numbers import log2, product, rounded
from ..model.problem import Block, Clause, Formula, Problem
from ..runtime import meter
from .cnf import Cnf, Propagator, variables_of
from .gates import Circuit
from .gauss import without_solved_parities
from .linear import add_linear
from .skolem import Definitions, define

Plan = tuple[int, ...]

_ANALYSED_CLAUSES = 300_000
_WEIGHTED_DIGITS = 13
_SNAPPED_BITS = 36


def encode(formula: Formula, cnf: Cnf, number: Mapping[int, int]) -> None:
    """Add a formula to `cnf`, with `number` mapping its literals. XORs go in as clauses and natively too."""
    for clause in formula.clauses:
        literals = tuple([number[literal] for literal in clause])
        if len(set(map(abs, literals))) == len(literals):
            cnf.clauses.append(literals)
        else:
            cnf.add(literals)
    for xor in formula.xors:
        cnf.xors.append((*(number[literal] for literal in xor), -cnf.true))
        cnf.add_parity(cnf.xors[-1][:-1])
    for linear in formula.linears:
        add_linear(cnf, [(weight, number[k]) for weight, k in linear.terms], linear.relation, linear.bound)
    meter.charge(2e-6 * len(cnf.clauses))


def numbering(variables: Iterable[int]) -> dict[int, int]:
    """Map the variables to 1, 2, 3 and so on, and their negations likewise."""
    return {sign * old: sign * new for new, old in enumerate(variables, 1) for sign in (1, -1)}


@dataclass(frozen=True)
class Residual:
    """What is left of a block under some decisions: its count is `scale` times that of `clauses`."""

    clauses: Sequence[Clause]
    counted: Sequence[int]
    scale: Fraction


class CompiledBlock:
    """A block after unit propagation. Counted variables that no clause constrains are folded into `scale`."""

    def __init__(self, block: Block, decisions: Sequence[int]) -> None:
        n = self.decisions = len(decisions)
        self.weighted = bool(block.weights)
        block = without_solved_parities(block, decisions)
        others = sorted(block.formula.variables().difference(decisions, block.counted))
        first = numbering([*decisions, *block.counted, *others])
        cnf = Cnf(len(first) // 2)
        encode(block.formula, cnf, first)
        weights = {}
        for variable, pair in block.weights.items():
            for literal, weight in zip((first[variable], -first[variable]), pair, strict=True):
                weights[literal] = weight
                if not weight:
                    cnf.add([-literal])
        clauses, true = Propagator(cnf.clauses).simplify(()) or ([()], set())
        clauses += [(literal,) for literal in sorted(true) if abs(literal) <= n]
        left, counted = variables_of(clauses), range(n + 1, n + 1 + len(block.counted))
        self.scale = _weight_outside(left, counted, true, weights) if all(clauses) else Fraction(0)
        self.counted = range(n + 1, n + 1 + len(left.intersection(counted)))
        second = numbering([*range(1, n + 1), *sorted(variable for variable in left if variable > n)])
        self.top = len(second) // 2
        self.clauses = [tuple([second[literal] for literal in clause]) for clause in clauses]
        self.xors = [
            tuple(second[k] for k in xor if k in second)
            for xor in cnf.xors
            if all(k in second or -k in true for k in xor) and any(k in second for k in xor)
        ]
        """Implied by the clauses, and there for Gauss-Jordan elimination."""
        self.weights = {second[literal]: weight for literal, weight in weights.items() if literal in second}
        self.total = self.scale * _weight_outside(set(), self.counted, set(), self.weights)
        self.size = sum(map(len, self.clauses))
        self.propagator = Propagator(self.clauses)
        self.relevant = [v for v in range(1, n + 1) if self.holds(v) or self.holds(-v)]
        """The decisions that the count may depend on."""
        meter.charge(1.5e-6 * self.size + 1e-5 * len(weights) + 1e-6 * n)

    def holds(self, literal: int) -> bool:
        """Whether any clause has the literal. If none does, making it true never raises the count."""
        return literal in self.propagator.occurrences

    @cached_property
    def definitions(self) -> Definitions:
        if len(self.clauses) > _ANALYSED_CLAUSES:
            return Definitions(None, frozenset(range(self.counted.stop, self.top + 1)))
        return define(self.clauses, self.counted.stop - 1)

    @property
    def circuit(self) -> Circuit | None:
        return self.definitions.circuit

    @cached_property
    def chances(self) -> list[Fraction]:
        """For each counted variable, the share of its weight that is on true."""
        weights = self.weights
        return [weights[v] / (weights[v] + weights[-v]) if v in weights else Fraction(1, 2) for v in self.counted]

    def weight(self, scenario: Iterable[int]) -> Fraction:
        """What one setting of all the counted variables adds to the count."""
        return self.scale * product(self.weights[literal] for literal in scenario if literal in self.weights)

    def restrict(self, literals: Iterable[int], clauses: Sequence[Clause] | None = None) -> Residual:
        """The residual of the block, or of other `clauses` over its variables, once `literals` are true."""
        propagator = self.propagator if clauses is None else Propagator(clauses)
        meter.charge(2e-5 + (4e-7 if clauses is None else 7e-7) * self.size + 2e-6 * len(self.weights))
        if (simplified := propagator.simplify(literals)) is None:
            return Residual((), (), Fraction(0))
        left = variables_of(simplified[0])
        scale = self.scale * _weight_outside(left, self.counted, simplified[1], self.weights)
        return Residual(simplified[0], [variable for variable in self.counted if variable in left], scale)

    def ceiling(self, residual: Residual) -> Fraction:
        """The count if all of the residual's clauses always held."""
        return residual.scale * _weight_outside(set(), residual.counted, set(), self.weights)

    def settle(self, value: Fraction) -> Fraction:
        """Clean a count that was computed in doubles.

        The true count is a multiple of one over the weights' common denominator. Where those
        multiples are far enough apart, the nearest one is the count itself.
        """
        if not self.weighted or not value:
            return value
        if log2(value) - log2(self.scale) + sum(map(math.log2, self._denominators)) > _SNAPPED_BITS:
            return rounded(value, _WEIGHTED_DIGITS)
        quantum = self.scale / math.prod(self._denominators)
        return round(value / quantum) * quantum

    @cached_property
    def _denominators(self) -> list[int]:
        weights = self.weights
        return [math.lcm(weights[v].denominator, weights[-v].denominator) for v in self.counted if v in weights]

    def copy(self, cnf: Cnf, active: int) -> dict[int, int]:
        """Add a copy with fresh local variables that binds only if `active`. Returns how literals map."""
        image = {k: k for v in self.relevant for k in (v, -v)}
        for variable in range(self.decisions + 1, self.top + 1):
            image[variable] = cnf.variable()
            image[-variable] = -image[variable]
        off = () if active == cnf.true else (-active,)
        cnf.clauses += [(*off, *[image[literal] for literal in clause]) for clause in self.clauses]
        for xor in self.xors:
            slack = cnf.variable()
            cnf.xors.append((*(image.get(literal, literal) for literal in xor), slack))
            cnf.add([*off, -slack])
        meter.charge(3e-7 * self.size)
        return image


def _weight_outside(
    left: set[int], counted: Iterable[int], true: set[int], weights: Mapping[int, Fraction]
) -> Fraction:
    """The weight of the counted variables that are not `left`: each is either fixed or free."""
    factors, doublings = [], 0
    for variable in counted:
        if variable not in left:
            fixed = variable if variable in true else -variable if -variable in true else 0
            if variable in weights:
                factors.append(weights[fixed] if fixed else weights[variable] + weights[-variable])
            elif not fixed:
                doublings += 1
    return product(factors) * (1 << doublings)


class CompiledProblem:
    """Compiles each block on first use."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.decisions = len(problem.decisions)
        self.number = numbering(problem.decisions)
        self._blocks: dict[int, CompiledBlock] = {}

    def block(self, index: int) -> CompiledBlock:
        if index not in self._blocks:
            self._blocks[index] = CompiledBlock(self.problem.blocks[index], self.problem.decisions)
        return self._blocks[index]

    def formula(self) -> Cnf:
        """A new CNF that holds φ."""
        cnf = Cnf(self.decisions)
        encode(self.problem.formula, cnf, self.number)
        return cnf
