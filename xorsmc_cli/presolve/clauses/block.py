"""A block as clauses and tables over densely numbered variables.

The decisions are variables 1 to n everywhere, so a *plan* is a tuple whose k-th item is k or -k.
In a block the counted variables come next, and the existential ones last.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ... import parameters
from ...model.conditions import Side
from ...model.numbers import DIGITS, SNAPPED_BITS, log2, product, rounded
from ...model.problem import Block, Clause, Discrete, Table
from ...model.result import Count
from ...runtime import meter
from ...sat.cnf import Cnf, Propagator, variables_of
from ...sat.gates import Circuit
from ..barren import without_barren_tables
from ..conditionals import without_tables
from ..tabulation import with_linears_as_tables
from .definitions import ANALYSIS_PASSES, Definitions, define
from .encoding import encode, numbering, renumbered
from .gauss import without_solved_parities
from .rules import without_rules

Plan = tuple[int, ...]


class Residual(NamedTuple):
    """What is left of a block's clauses under some decisions: its count is `scale` times that of `clauses`."""

    clauses: Sequence[Clause]
    counted: Sequence[int]
    scale: Fraction


class CompiledBlock:
    """A block after unit propagation. Counted variables that nothing constrains are folded into `scale`."""

    def __init__(self, block: Block, decisions: Sequence[int]) -> None:
        n = self.decisions = len(decisions)
        self.weighted, self.signed = block.weighted, block.signed
        block = without_barren_tables(without_rules(block, decisions))
        self._source, self._source_decisions = block, decisions
        block = with_linears_as_tables(without_solved_parities(block, decisions))
        number = numbering(
            [*decisions, *block.counted, *sorted(block.variables().difference(decisions, block.counted))]
        )
        cnf = Cnf(len(number) // 2)
        encode(block.formula, cnf, number)
        weights = {sign * number[v]: pair[sign < 0] for v, pair in block.weights.items() for sign in (1, -1)}
        cnf.clauses += [(-literal,) for literal, weight in weights.items() if not weight]
        tabled = {number[bit] for table in block.tables for bit in table.variables()}
        clauses, true = _propagated(cnf.clauses)
        clauses += [(literal,) for literal in sorted(true) if abs(literal) <= n or abs(literal) in tabled]
        left, counted = variables_of(clauses) | tabled, range(n + 1, n + 1 + len(block.counted))
        self.scale = _weight_outside(left, counted, true, weights) if all(clauses) else Fraction(0)
        self.counted = range(n + 1, n + 1 + len(left.intersection(counted)))
        dense = numbering([*range(1, n + 1), *sorted(variable for variable in left if variable > n)])
        self.top = len(dense) // 2
        unchanged = max(left, default=0) <= self.top
        self.clauses = clauses if unchanged else renumbered(clauses, dense)
        self.xors = [
            tuple(dense[k] for k in xor if k in dense)
            for xor in cnf.xors
            if all(k in dense or -k in true for k in xor) and any(k in dense for k in xor)
        ]
        """Implied by the clauses, and there for Gauss-Jordan elimination."""
        self.weights = {dense[literal]: weight for literal, weight in weights.items() if literal in dense}
        self.tables = _renumbered(
            block.tables, {bit: dense[number[bit]] for t in block.tables for bit in t.variables()}
        )
        self.size = sum(map(len, self.clauses))
        self._held = {*chain.from_iterable(self.clauses), *(sign * dense[v] for v in tabled for sign in (1, -1))}
        self.relevant = [v for v in range(1, n + 1) if self.may_raise(v) or self.may_raise(-v)]
        """The decisions that the count may depend on."""

    def may_raise(self, literal: int) -> bool:
        """Say whether any clause or table has the literal. If none does, making it true never raises the count."""
        return literal in self._held

    def reason(self, partial: Iterable[int], side: Side) -> tuple[int, ...]:
        """The literals of a partial plan that may keep the count from reaching further on that side."""
        return tuple(literal for literal in partial if self.may_raise(-side * literal))

    @cached_property
    def total(self) -> Fraction:
        """A bound on the count under any plan. Without tables, it is the weight of all scenarios."""
        if self.tables:
            return self._source.total_weight() if self.scale else self.scale
        return self.scale * _weight_outside(set(), self.counted, set(), self.weights)

    @cached_property
    def lowered(self) -> CompiledBlock:
        """The same block with coins and clauses in place of its tables."""
        decisions = self._source_decisions
        return (
            CompiledBlock(without_tables(self._source, decisions, by_rules=False), decisions) if self.tables else self
        )

    @cached_property
    def entries(self) -> int:
        return sum(len(table.entries) for table in self.tables)

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self.clauses)

    @cached_property
    def definitions(self) -> Definitions:
        if len(self.clauses) > parameters.CIRCUIT_CLAUSES:
            return Definitions(None, frozenset(range(self.counted.stop, self.top + 1)))
        return define(self.clauses, self.counted.stop - 1)

    @property
    def circuit(self) -> Circuit | None:
        return None if self.tables else self.definitions.circuit

    @property
    def analysis_seconds(self) -> float:
        """What asking for `definitions` or `circuit` would cost now."""
        return 0.0 if "definitions" in vars(self) else meter.price(literals=ANALYSIS_PASSES * self.size)

    @cached_property
    def chances(self) -> list[Fraction]:
        """For each counted variable, the share of its weight that is on true."""
        weights, half = self.weights, Fraction(1, 2)
        return [weights[v] / (weights[v] + weights[-v]) if v in weights else half for v in self.counted]

    def weight(self, scenario: Iterable[int]) -> Fraction:
        """What one setting of all the counted variables adds to the count."""
        return self.scale * product(self.weights[literal] for literal in scenario if literal in self.weights)

    def restrict(self, literals: Iterable[int], clauses: Sequence[Clause] | None = None) -> Residual:
        """The residual of the block's clauses, or of other `clauses` over its variables, once `literals` are true."""
        propagator = self.propagator if clauses is None else Propagator(clauses)
        if (simplified := propagator.simplify(literals)) is None:
            return Residual((), (), Fraction(0))
        left = variables_of(simplified[0])
        scale = self.scale * _weight_outside(left, self.counted, simplified[1], self.weights)
        return Residual(simplified[0], [variable for variable in self.counted if variable in left], scale)

    def forces_a_decision(self, partial: Sequence[int]) -> bool:
        """If so, some completion has no model, and the residual speaks only for the others."""
        _, true = self.propagator.simplify(partial) or ((), set())
        return any(abs(literal) <= self.decisions for literal in true.difference(partial))

    def relaxed(self, partial: Sequence[int], side: Side) -> Residual:
        """A residual that bounds the count of every completion on that side, if its decisions are existential.

        From above, each open decision may differ between scenarios. From below, no model may rely on one.
        """
        true = set(partial)
        unsure = {k for v in self.relevant if v not in true and -v not in true for k in (v, -v)}
        if side is Side.HIGH or not unsure:
            return self.restrict([*partial, *sorted(k for k in unsure if not self.may_raise(-k))])
        return self.restrict(partial, [tuple([k for k in clause if k not in unsure]) for clause in self.clauses])

    def ceiling(self, residual: Residual) -> Fraction:
        """The count if all of the residual's clauses always held."""
        return residual.scale * _weight_outside(set(), residual.counted, set(), self.weights)

    def from_doubles(self, value: Fraction, counter: str) -> Count:
        """A count that was computed in doubles. Without weights, that must have been exact.

        With weights, the true count is a multiple of one over their common denominator. Where those
        multiples are far enough apart, the nearest one is the count itself.
        """
        if not self.weighted or not value:
            return Count.exactly(value, counter)
        bits = log2(abs(value / self.scale)) + sum(map(math.log2, self._denominators))
        if self.tables or bits > SNAPPED_BITS:
            return Count.exactly(rounded(value, DIGITS), counter, rounded=True)
        quantum = self.scale / math.prod(self._denominators)
        return Count.exactly(round(value / quantum) * quantum, counter, rounded=True)

    @cached_property
    def _denominators(self) -> list[int]:
        weights = self.weights
        return [math.lcm(weights[v].denominator, weights[-v].denominator) for v in self.counted if v in weights]

    def moved_above(self, clauses: Iterable[Clause]) -> list[Clause]:
        """Clauses over the decisions and variables of their own, with the latter numbered after the block's."""
        last, shift = self.decisions, self.top - self.decisions
        return [tuple([k + shift if k > last else k - shift if k < -last else k for k in own]) for own in clauses]

    def copy(self, cnf: Cnf, active: int) -> dict[int, int]:
        """Add the clauses with fresh local variables, binding only if `active`. Returns how literals map."""
        image = {k: k for v in self.relevant for k in (v, -v)}
        for variable in range(self.decisions + 1, self.top + 1):
            image[variable] = cnf.variable()
            image[-variable] = -image[variable]
        off = () if active == cnf.true else (-active,)
        cnf.clauses += [(*off, *map(image.__getitem__, clause)) for clause in self.clauses]
        for xor in self.xors:
            slack = cnf.variable()
            cnf.xors.append((*(image.get(literal, literal) for literal in xor), slack))
            cnf.add([*off, -slack])
        return image


def _propagated(clauses: list[Clause]) -> tuple[list[Clause], set[int]]:
    """The clauses that unit propagation leaves, and the literals that it makes true. The first is the constant's."""
    [true], *rest = clauses
    if min(map(len, rest), default=2) > 1 and {true, -true}.isdisjoint(chain.from_iterable(rest)):
        return rest, {true}
    return Propagator(clauses).simplify(()) or ([()], set())


def _renumbered(tables: Iterable[Table], number: Mapping[int, int]) -> list[Table]:
    images: dict[Discrete, Discrete] = {}
    for variable in (variable for table in tables for variable in table.scope):
        if variable not in images:
            images[variable] = Discrete(tuple([number[bit] for bit in variable.bits]), variable.size)
    return [Table(tuple(map(images.__getitem__, table.scope)), table.entries) for table in tables]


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
