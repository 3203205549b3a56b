"""A problem as the engines take it: one in which aims and requirements speak of blocks alone."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace
from fractions import Fraction

from .conditions import Condition, summed
from .problem import Aim, Block, Formula, Linear, Problem, Requirement
from .result import Count


def priced(problem: Problem) -> Problem:
    """The literals of each aim become a further block, whose rewards are their prices as whole numbers.

    A requirement on literals alone joins φ instead.
    """
    if not problem.aims and not problem.requirements:
        return problem
    blocks, made = list(problem.blocks), dict[Aim, Aim]()

    def by_blocks(aim: Aim) -> Aim:
        if aim not in made:
            prices, unit, constant = _prices(aim)
            terms = (*aim.blocks, (unit, len(blocks))) if prices else aim.blocks
            if prices:
                blocks.append(Block("count", Formula(), (), rewards=tuple((k, Fraction(price)) for price, k in prices)))
            made[aim] = Aim(aim.sense, (), terms, constant)
        return made[aim]

    aims = tuple(map(by_blocks, problem.aims))
    linears = [_linear(needed) for needed in problem.requirements if not needed.aim.blocks]
    rest = tuple(needed._replace(aim=by_blocks(needed.aim)) for needed in problem.requirements if needed.aim.blocks)
    formula = replace(problem.formula, linears=(*problem.formula.linears, *linears))
    return replace(problem, formula=formula, blocks=tuple(blocks), aims=aims, requirements=rest)


def worth(aim: Aim, true: Container[int], counts: Sequence[Count | None]) -> Count:
    """An aim's sum under a witness, given the counts of its blocks."""
    constant = aim.constant + sum(multiple for multiple, literal in aim.literals if literal in true)
    return summed(aim.blocks, constant, counts)


def _prices(aim: Aim) -> tuple[list[tuple[int, int]], Fraction, Fraction]:
    """The literals' part as a constant plus a unit times a sum of positive whole prices. The unit is a loss."""
    net: dict[int, Fraction] = defaultdict(Fraction)
    constant = aim.constant
    for multiple, literal in aim.literals:
        net[abs(literal)] += multiple if literal > 0 else -multiple
        constant += multiple * (literal < 0)
    size = Fraction(
        math.gcd(*(k.numerator for k in net.values())) or 1, math.lcm(*(k.denominator for k in net.values()))
    )
    unit = size if aim.sense == "min" else -size
    prices = [(int(abs(multiple / unit)), v if multiple / unit > 0 else -v) for v, multiple in net.items() if multiple]
    return prices, unit, constant + sum(multiple for multiple in net.values() if multiple / unit < 0)


def _linear(needed: Requirement) -> Linear:
    prices, unit, constant = _prices(needed.aim)
    condition = Condition.of(((unit, 0),), needed.comparison, needed.level - constant)
    return Linear(tuple(prices), ">=" if condition.side > 0 else "<=", condition.whole_level)
