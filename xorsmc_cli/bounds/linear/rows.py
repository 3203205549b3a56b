"""The formula, the gates and the evaluators' cuts as rows of an integer program."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ... import parameters
from ...evaluators.base import Cut
from ...model.conditions import Demand
from ...model.knapsack import best_packing
from ...runtime import meter
from ...sat.gates import Gates
from ...search.claims import Search
from .program import Outcome, Row

Knapsack = tuple[list[tuple[int, int]], int]
"""The literals that spend a budget, each after its price, and the capacity."""


def clause_row(literals: Iterable[int]) -> Row:
    return Row(dict.fromkeys(literals, 1), 1)


def formula_rows(search: Search, gates: Gates) -> Iterator[Row]:
    """XORs are left out, and met when a plan is completed."""
    formula, number = search.problem.formula, search.number
    yield from (clause_row(number[literal] for literal in clause) for clause in formula.clauses)
    yield from map(clause_row, search.side_clauses())
    for terms, least in formula.at_least():
        coefficients: dict[int, int] = defaultdict(int)
        for weight, literal in terms:
            coefficients[number[literal]] += weight
        yield Row(coefficients, least)
    for operands, gate in gates.gates.items():
        yield from (clause_row([-gate, operand]) for operand in operands)
        yield clause_row([gate, *(-operand for operand in operands)])


def cut_rows(search: Search, cuts: Mapping[Demand, Cut], changed: Container[Demand]) -> Iterator[Row]:
    """A row for each sum of counts that has a cut for every term, and a changed one among them.

    The merit is the value, or its negative where that should be low. With no objective, it is the least margin by
    which any condition holds.
    """
    goal = search.goal
    sums = [(terms, goal.side, -k, guard, True) for terms, k, guard in goal.alternatives if goal.optimising]
    for condition in (condition for condition in search.conditions() if condition.fixed):
        whole = condition.is_simple and not search.problem.blocks[condition.block].weighted
        level = Fraction(condition.whole_level if whole else condition.level)
        sums.append((condition.terms, condition.side, level, condition.guard, not goal.optimising))
    for terms, side, level, guard, ranked in sums:
        multiples = {Demand(block, side.times(multiple), guard): side * multiple for multiple, block in terms}
        if multiples.keys() <= cuts.keys() and any(demand in changed for demand in multiples):
            yield _row([(multiple, cuts[d]) for d, multiple in multiples.items()], side * level, guard, ranked)


def _row(parts: Sequence[tuple[Fraction, Cut]], least: Fraction, guard: int, ranked: bool) -> Row:
    """Multiplied out, so that whole slopes stay whole: fractions are many times slower."""
    scale = math.lcm(*((multiple * cut.unit).denominator for multiple, cut in parts))
    coefficients: dict[int, Fraction | int] = defaultdict(int)
    for multiple, cut in parts:
        least -= multiple * cut.base
        factor = int(multiple * cut.unit * scale)
        for literal, slope in cut.slopes.items():
            coefficients[literal] += factor * slope
    merits = ranked - sum(multiple * cut.merit for multiple, cut in parts)
    return Row(coefficients, least * scale, guard, int(scale * merits))


def least_merit(search: Search) -> Fraction:
    """Give the least merit that a wanted plan has."""
    goal, cutoff = search.goal, search.shared.cutoff
    if not goal.optimising:
        return Fraction(0)
    if cutoff is not None:
        return goal.side * goal.next_after(cutoff)
    worst = [
        goal.side * (constant + sum(k * goal.side.opposite.times(k).end(search.known(block)) for k, block in terms))
        for terms, constant, _ in goal.alternatives
    ]
    return min(worst)


def most_merit(search: Search, rows: Iterable[Row]) -> Fraction:
    """Bound the merit before any solve. With no objective, any merit above 0 is as good as another."""
    goal, ranked = search.goal, [row for row in rows if row.ranked]
    tops = [(sum(max(c, 0) for c in row.coefficients.values()) - row.least) / Fraction(row.ranked) for row in ranked]
    always = [top for top, row in zip(tops, ranked, strict=True) if not row.guard]
    if not goal.optimising:
        return max(min(always, default=max(tops)), Fraction(0))
    return min([goal.side * goal.combined([d.side.end(search.known(d.block)) for d in goal.objective]), *always])


def cuts_off(row: Row, outcome: Outcome) -> bool:
    """Whether the program's solution falls short of the row by enough to be worth adding it."""
    assert outcome.values is not None
    literals, least = np.fromiter(row.coefficients, int), row.least + row.ranked * outcome.merit
    scale = max(1, int(abs(least)), *(abs(int(k)) for k in row.coefficients.values()))
    slopes = np.array([slope / scale for slope in row.coefficients.values()], float)
    values = outcome.values[np.abs(literals).astype(int)]
    is_on = not row.guard or (outcome.values[abs(row.guard)] > 0.5) == (row.guard > 0)
    return is_on and bool(
        slopes @ np.where(literals > 0, values, 1 - values) < float(least / scale) - parameters.LEAST_VIOLATION
    )


def knapsacks(search: Search) -> list[Knapsack]:
    """The small budgets with unequal prices, other than one on all decisions, which branching tightens as well."""
    return [
        ([(price, -literal) for price, literal in terms], capacity)
        for terms, least in search.sums()
        if len(terms) < min(parameters.KNAPSACK_ITEMS, search.decisions) and least > 0
        if (capacity := sum(price for price, _ in terms) - least) >= 0
        if len({price for price, _ in terms}) > 1 or capacity % terms[0][0]
    ]


def knapsack_rows(row: Row, budgets: Sequence[Knapsack]) -> Iterator[Row]:
    """Within one budget, a row's literals add up to no more than the knapsack's optimum, which the program misses."""
    for terms, capacity in budgets:
        meter.charge(literals=100 * len(terms))
        worths = {k: row.coefficients.get(k, 0) - row.coefficients.get(-k, 0) for _, k in terms}
        items = [(price, Fraction(worths[literal])) for price, literal in terms]
        if (
            max(worths.values()) > 0
            and (packed := best_packing(items, capacity, parameters.KNAPSACK_STATES)) is not None
        ):
            yield Row({k: -worth for k, worth in worths.items() if worth > 0}, -sum(items[k][1] for k in packed))
