"""Counting by XOR hashing: list the models in a few random cells, and scale up.

With q XORs a cell holds X of the N models, where E[X] = m = N / 2^q and Var[X] <= m. By Cantelli's
inequality X >= m + k sqrt(m) has chance at most 1 / (1 + k^2), and so has X <= m - k sqrt(m). For
all T cells to stray to the same side has that chance to the power T. So the smallest cell bounds m
from below and the largest bounds it from above. The cells that choose q are not among the T.
"""

import math
import random
import statistics
from collections.abc import Sequence
from fractions import Fraction

from ..logic.cnf import Cnf
from ..logic.parity import random_cell
from ..logic.sat import XorSat
from ..logic.unweighted import Unweighted
from ..model.numbers import round_down, round_up, rounded
from ..model.result import Count
from ..runtime import meter

_STRAY = 0.3
"""The chance that we allow one cell to stray, which sets T. Near this value the bounds are tightest for the work."""


class _OutOfTime(Exception):
    pass


def count_by_hashing(
    plain: Unweighted, plan: Sequence[int], cell: int, seconds: float, risk: float, rng: random.Random
) -> Count | None:
    """Aim at cells of about `cell` models. None if the work passes `seconds`."""
    residual = plain.block.restrict(plan)
    support = sorted(set(residual.counted).intersection(plain.support))
    outside = residual.scale / plain.block.scale if residual.scale else Fraction(0)
    deadline = meter.now() + seconds

    def size(q: int, most: int) -> int:
        """How many models a random cell holds, up to `most`."""
        if (xors := random_cell(support, q, rng)) is None:
            return 0
        sat = XorSat(cnf := Cnf(plain.block.top), rng.getrandbits(32))
        cnf.clauses += residual.clauses
        cnf.xors += [*xors, *plain.block.xors]
        cnf.clauses += [(literal,) for literal in plan if plain.block.xors]
        for found in range(most):
            while (verdict := sat.solve((), 2000)) is None or meter.now() > deadline:
                if meter.now() > deadline:
                    raise _OutOfTime
            if not verdict:
                return found
            cnf.add([-literal for literal in sat.values(support)])
        return most

    try:
        if (all_models := size(0, 2 * cell)) < 2 * cell:
            return _scaled(plain, outside, all_models, all_models, all_models, certain=True)
        occupied, empty = 0, len(support) + 1
        while empty - occupied > 1:
            q = (occupied + empty) // 2
            occupied, empty = (q, empty) if size(q, 2) == 2 else (occupied, q)
        q = max(1, occupied - cell.bit_length() + 2)
        while (pilot := size(q, 2 * cell)) == 2 * cell or (pilot < cell / 2 and q > 1):
            q += 1 if pilot == 2 * cell else -1
        cells = max(1, math.ceil(math.log(risk / 2) / math.log(_STRAY)))
        sizes = [size(q, 8 * cell) for _ in range(cells)]
    except _OutOfTime:
        return None
    k = math.sqrt((risk / 2) ** (-1 / cells) - 1)
    low = (math.sqrt(min(sizes) + k * k / 4) - k / 2) ** 2
    high = (math.sqrt(max(sizes) + k * k / 4) + k / 2) ** 2
    lower = max(math.floor(Fraction(low) * 2**q), 2 * cell)
    upper = 2 ** len(support) if max(sizes) == 8 * cell else min(math.ceil(Fraction(high) * 2**q), 2 ** len(support))
    middle = round(Fraction(statistics.mean(sizes)) * 2**q)
    return _scaled(plain, outside, middle, lower, max(upper, lower), certain=False)


def _scaled(plain: Unweighted, outside: Fraction, middle: int, lower: int, upper: int, certain: bool) -> Count:
    low, high = outside * plain.low * lower, outside * plain.high * upper
    if low == high and certain:
        return Count.exactly(low, "hashing")
    low, high = round_down(low, 8), round_up(high, 8)
    estimate = rounded(outside * plain.unit * middle, 8)
    return Count(min(max(estimate, low), high), low, high, "hashing", "hashing", certain)
