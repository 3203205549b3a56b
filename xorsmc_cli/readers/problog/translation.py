"""A ground ProbLog program as a problem: its nodes become rules, and its utilities rewards and prices."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ...errors import ProblemError
from ...model.problem import Aim, Block, Formula, Problem
from ...model.strata import Rule, negative_cycle
from .ground import Ground


def translate(ground: Ground, counting: bool) -> Problem:
    """With no decisions, a problem for `counting` has a block for each query."""
    number = {node: variable for variable, node in enumerate(ground.decisions, 1)}
    for node in (*(node for choice in ground.choices for node in choice), *ground.bodies):
        number[node] = len(number) + 1
    top = len(number)
    number |= {-node: -variable for node, variable in number.items()}
    rules = [
        Rule(number[node], tuple(number[k] for k in body))
        for node, listed in ground.bodies.items()
        for body in listed or [(node,)]
    ]
    weights: dict[int, tuple[Fraction, Fraction]] = {}
    for choice in ground.choices:
        left, earlier = Fraction(1), list[int]()
        for node, chance in choice.items():
            coin = (top := top + 1) if earlier else number[node]
            weights[coin] = (share := chance / left if left else left), 1 - share
            rules += [Rule(number[node], (*earlier, coin))] * bool(earlier)
            left -= chance
            earlier.append(-coin)
    if negative_cycle(rules):
        raise ProblemError("expected no cycle through a negation")
    base = Block("count", Formula(), tuple(sorted(weights)), weights=weights, rules=tuple(rules))
    names = {number[node]: name for node, name in ground.decisions.items()}
    problem = Problem(top, Formula(), tuple(names), names=names)
    if counting and not names and ground.queries:
        blocks = tuple(replace(base, formula=Formula(((number[node],),))) for node in ground.queries.values())
        return replace(problem, blocks=blocks, labels=tuple(ground.queries))
    if ground.utilities is None and not ground.queries:
        raise ProblemError("expected a query/1 or a utility/2, found neither")
    worths = [(node, Fraction(1)) for node in ground.queries.values()] if ground.utilities is None else ground.utilities
    return _with_objective(problem, base, [(number[node], worth) for node, worth in worths if worth])


def _with_objective(problem: Problem, base: Block, worths: Sequence[tuple[int, Fraction]]) -> Problem:
    """One `max` block if nothing is negative. Otherwise gains, losses and the decisions' own prices are added up."""
    if all(worth > 0 for _, worth in worths):
        return replace(
            problem, blocks=(replace(base, kind="max", rewards=tuple(worths) or ((problem.variables, Fraction(0)),)),)
        )
    prices = tuple((worth, literal) for literal, worth in worths if abs(literal) in problem.names)
    blocks: list[Block] = []
    terms, labels = [], []
    for sign, label in ((1, "expected gains"), (-1, "expected losses")):
        if rewards := tuple((k, abs(worth)) for k, worth in worths if sign * worth > 0 and abs(k) not in problem.names):
            terms.append((Fraction(sign), len(blocks)))
            blocks.append(replace(base, rewards=rewards))
            labels.append(label)
    return replace(problem, blocks=tuple(blocks), aims=(Aim("max", prices, tuple(terms)),), labels=tuple(labels))
