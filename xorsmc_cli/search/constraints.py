"""The constraints on a plan as sparse rows, with a column for each decision."""

from collections.abc import Sequence

import numpy as np

from ..evaluators.arrays import Inequalities, totals
from ..model.numbers import EXACT_DOUBLES
from ..model.problem import Clause
from ..presolve.subsumption import Sum
from ..runtime import meter
from .claims import Search


def linear_constraints(search: Search, first: Sequence[Sum], last: Sequence[Clause]) -> tuple[Inequalities, bool]:
    """Some sums, φ's clauses and further clauses, in that order. And whether doubles hold them all exactly."""
    number, decisions = search.number, search.decisions
    clauses = [*([number[k] for k in clause] for clause in search.problem.formula.clauses), *last]
    sums = [*first, *(([(1, k) for k in dict.fromkeys(clause)], 1) for clause in clauses)]
    scales = [1 + 2 * max(sum(weight for weight, _ in terms), abs(least)) // EXACT_DOUBLES for terms, least in sums]
    entries = [(row, weight / scales[row], k) for row, (terms, _) in enumerate(sums) for weight, k in terms]
    meter.charge(literals=3 * len(entries))
    rows, weights, literals = np.array(entries, float).reshape(-1, 3).T
    rows, literals = rows.astype(int), literals.astype(int)
    least = np.array([least / scale for (_, least), scale in zip(sums, scales, strict=True)])
    least = least - totals(rows, weights * (literals < 0), len(sums))
    cells, places = np.unique(rows * decisions + np.abs(literals) - 1, return_inverse=True)
    coefficients, (rows, columns) = totals(places, weights * np.sign(literals), len(cells)), np.divmod(cells, decisions)
    found = Inequalities(rows.astype(np.int32), columns.astype(np.int32), coefficients, least)
    return found, max(scales, default=1) == 1
