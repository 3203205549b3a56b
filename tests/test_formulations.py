"""Sums, cut sets and listed scenarios: their counts, rows and optima, against a plain sum over all scenarios."""

import functools
import itertools
import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli.bounds.linear.program import LinearProgram, Row
from xorsmc_cli.evaluators.base import Columns, Query, Request
from xorsmc_cli.evaluators.diagram import Diagram
from xorsmc_cli.evaluators.formulations import cut_sets as cut_sets_module
from xorsmc_cli.evaluators.portfolio import Portfolios
from xorsmc_cli.model.conditions import Side
from xorsmc_cli.presolve import laws

from .helpers import watching

DECISIONS = 5
PLANS = [
    tuple(k if taken else -k for k, taken in enumerate(row, 1)) for row in itertools.product((0, 1), repeat=DECISIONS)
]


class Sketch:
    """A block, beside the truth of each of its literals under every plan and in every scenario."""

    COINS = 8

    def __init__(self, seed, kind, threshold=None):
        self.rng, self.builder = random.Random(seed), smc.ProblemBuilder()
        self.decisions = [self.builder.decision() for _ in range(DECISIONS)]
        self.block, self.truths, self.chances = self.builder.block(kind, threshold), {}, []
        for decision in self.decisions:
            self.note(decision, np.array([decision in plan for plan in PLANS])[:, None])
        self.holds, self.earnings = True, None

    def note(self, literal, truth):
        truth = np.broadcast_to(truth, (len(PLANS), 2**self.COINS))
        self.truths |= {literal: truth, -literal: ~truth}
        return literal

    def coin(self, *chances):
        self.chances.append(Fraction(self.rng.choice(chances)))
        return self.note(
            self.block.counted(self.chances[-1]), np.arange(2**self.COINS) >> len(self.chances) - 1 & 1 > 0
        )

    def derived(self, *bodies):
        head = self.block.derived()
        for body in bodies:
            self.block.add_rule(head, body)
        return self.note(head, np.any([np.all([self.truths[k] for k in body], axis=0) for body in bodies], axis=0))

    def require_sum(self, terms, relation, bound):
        self.block.add_linear(terms, relation, bound)
        total = sum(weight * self.truths[literal] for literal, weight in terms.items())
        self.holds &= total >= bound if relation == ">=" else total <= bound

    def require_clause(self, literals):
        self.block.add_clause(literals)
        self.holds &= np.any([self.truths[literal] for literal in literals], axis=0)

    def reward(self, literal, amount):
        self.block.add_reward(literal, amount)
        self.earnings = amount * self.truths[literal] + (0 if self.earnings is None else self.earnings)

    def counts(self):
        weights = np.ones(1, object)
        for chance in [*self.chances, *[Fraction(0)] * (self.COINS - len(self.chances))]:
            weights = np.concatenate([weights * (chance.denominator - chance.numerator), weights * chance.numerator])
        earned = self.holds * (1 if self.earnings is None else self.earnings)
        return {
            plan: Fraction(row.astype(object) @ weights, weights.sum()) for plan, row in zip(PLANS, earned, strict=True)
        }


def a_sum(sketch):
    rng, scale, terms = sketch.rng, sketch.rng.choice((1, 1, 10**9)), {}
    for decision in [*sketch.decisions, *rng.sample(sketch.decisions, 2)]:
        term = sketch.derived([rng.choice((decision, decision, -decision)), sketch.coin("0.1", "0.5", "0.9", "1e-9")])
        terms |= dict.fromkeys(rng.sample([term, term, term, decision], 2), rng.choice((-3, 4, 4, 7, 9)) * scale + 1)
    terms[sketch.coin("0.3")] = 2 * scale
    sketch.require_sum(terms, rng.choice(("<=", ">=")), sum(terms.values()) // 3)


def cut_sets(sketch):
    rng, rarity = sketch.rng, sketch.rng.choice((("0.9", "0.6"), ("0.99", "0.999"), ("0.9999999",), ("1e-13", "3e-13")))
    parts = [sketch.derived([k, sketch.coin(*rarity)]) for k in sketch.decisions[:2]]
    parts += [sketch.derived([sketch.coin(*rarity)], [k, sketch.coin(*rarity)]) for k in sketch.decisions[2:]]
    shape = rng.choice(("product", "overlapping", "mixed", "rewards"))
    for listed in (
        [parts[::2], parts[1::2]] if shape == "product" else [rng.sample(parts, rng.randint(2, 4)) for _ in range(4)]
    ):
        if shape == "rewards":
            sketch.reward(sketch.derived(listed[:2], *([k] for k in listed[2:])), rng.randint(1, 5))
        else:
            sketch.require_clause([-k if shape == "mixed" and rng.random() < 0.2 else k for k in listed])


def listed(sketch):
    rng, bits = sketch.rng, [sketch.coin("0.5", "0.3") for _ in range(3)]
    relation, base = rng.choice(("<=", ">=")), [rng.randint(1, 9) for _ in sketch.decisions]
    for signs in itertools.product((1, -1), repeat=3):
        scenario = sketch.derived([sign * bit for sign, bit in zip(signs, bits, strict=True)])
        for _ in range(rng.randint(1, 2)):
            terms = {k: weight + rng.randint(-3, 3) or 1 for k, weight in zip(sketch.decisions, base, strict=True)}
            sketch.require_sum(terms | {-scenario: 99 if relation == ">=" else -99}, relation, rng.randint(8, 16))


def listed_levels(sketch):
    """The scenarios ask for the same two sums, each at its own levels."""
    rng, bits = sketch.rng, [sketch.coin("0.5", "0.3") for _ in range(3)]
    sums = [{rng.choice((k, k, -k)): rng.randint(1, 9) for k in sketch.decisions} for _ in range(2)]
    for signs in itertools.product((1, -1), repeat=3):
        scenario = sketch.derived([sign * bit for sign, bit in zip(signs, bits, strict=True)])
        for terms in sums:
            sketch.require_sum(terms | {-scenario: 99}, ">=", rng.randint(5, 16))


def listed_rules(sketch):
    """Rules that share operands, which presolve rewrites after the scenarios are listed."""
    rng, bits = sketch.rng, [sketch.coin("0.5", "0.3") for _ in range(3)]
    shared = [sketch.derived(*([k] for k in rng.sample(sketch.decisions, 2))) for _ in range(2)]
    for _ in range(3):
        bodies = [
            [rng.choice(shared), rng.choice(sketch.decisions), rng.choice((1, -1)) * rng.choice(bits)] for _ in range(5)
        ]
        sketch.reward(sketch.derived(*bodies), rng.randint(1, 5))


def product(sketch):
    rng, rarity = sketch.rng, sketch.rng.choice((("0.9", "0.6"), ("0.999",), ("1e-13", "3e-13")))
    for own in (sketch.decisions[:3], sketch.decisions[2:]):
        parts = [sketch.coin(*rarity), *(sketch.derived([rng.choice((k, k, -k)), sketch.coin(*rarity)]) for k in own)]
        sketch.require_sum(dict.fromkeys(parts, 1), ">=", rng.randint(1, 2))


def sums_with_causes(sketch):
    rng, causes = sketch.rng, [sketch.coin("0.2", "0.5") for _ in range(2)]
    for _ in range(rng.randint(1, 2)):
        coins = [sketch.coin("0.3", "0.8") for _ in range(3)]
        terms = [
            sketch.derived([k, coin], [k, rng.choice(causes)]) for k, coin in zip(sketch.decisions, coins, strict=False)
        ]
        weights = {literal: rng.randint(50, 99) for literal in (*terms, *sketch.decisions[3:])}
        sketch.require_sum(weights, rng.choice(("<=", ">=")), 190)


def first_of_lists(sketch):
    """Each list earns the amount of its first item that is there. Some items are there just where they are chosen."""
    rng = sketch.rng
    there = [
        sketch.derived([k, sketch.coin("0.9", "0.4", "1e-9")], [sketch.coin("0.2", "0")]) for k in sketch.decisions[:3]
    ]
    there += [rng.choice((k, -k)) for k in sketch.decisions[3:]]
    for _ in range(rng.randint(2, 5)):
        order = rng.sample(there, rng.randint(3, 5))
        for place, item in enumerate(order):
            sketch.reward(sketch.derived([item, *(-earlier for earlier in order[:place])]), rng.randint(1, 9))
        sketch.reward(rng.choice((1, -1)) * sketch.derived([-item for item in order]), rng.randint(1, 30))


SHAPES = {
    first_of_lists: ("sampling",),
    a_sum: ("convolution",),
    sums_with_causes: ("convolution", "sampling"),
    cut_sets: ("sampling",),
    product: ("diagram",),
    listed: ("enumeration",),
    listed_levels: ("enumeration",),
    listed_rules: ("enumeration",),
}


@functools.cache
def true_counts(shape, seed):
    shape(sketch := Sketch(seed, "count"))
    return sketch.builder.build(), sketch.counts()


def evaluators(shape, seed):
    problem, counts = true_counts(shape, seed)
    return Portfolios(problem, smc.Options(counters=SHAPES[shape]), 1e-9, "test")[0], counts


@pytest.mark.parametrize("shape", SHAPES)
def test_counts_hold_the_truth_and_are_tight_on_their_small_side(shape):
    tight = 0
    for seed in range(30):
        portfolio, counts = evaluators(shape, seed)
        plan, total = random.Random(seed).choice(PLANS), portfolio.source.total_weight()
        true, found = counts[plan], [member.value(Query(plan, -1)) for member in portfolio.structural]
        for count in filter(None, found):
            error = count.rounded * min(true, total - true) / 10**10
            assert count.lower - error <= true <= count.upper + error, seed
        tight += any(count and count.upper - count.lower <= min(true, total - true) / 5 for count in found)
    assert tight > 22


@pytest.mark.parametrize(
    ("shape", "side"), [pair for pair in itertools.product(SHAPES, Side) if pair != (product, Side.LOW)]
)
def test_no_row_cuts_off_a_wanted_plan_and_most_others_are_cut_off(shape, side):
    unwanted = cut_off = 0
    for seed in range(24):
        (portfolio, counts), rng, columns = evaluators(shape, seed), np.random.default_rng(seed), Columns(DECISIONS)
        ranked = sorted(counts.values(), key=lambda count: side * count)
        level, reach, anchor = ranked[rng.integers(len(ranked))], ranked[-1], rng.random(DECISIONS) < 0.5
        if not (formulation := portfolio.formulation(Request(side, level, anchor, columns, 0.4))):
            continue
        program, cut = LinearProgram(columns, [columns.true], side * level, side * reach), formulation.cut(level, reach)
        program.add_inequalities(formulation.rows)
        program.add([Row({k: side * cut.unit * slope for k, slope in cut.slopes.items()}, -side * cut.base, ranked=1)])
        for point in [*(np.array(PLANS) > 0), *np.clip(rng.normal(0.5, 0.5, (15, DECISIONS)), 0, 1)]:
            if rows := formulation.separate(np.concatenate([[0], point, np.zeros(columns.top - DECISIONS)]), level, 0):
                program.add_inequalities(rows)
        for plan, count in counts.items():
            outcome = program.solve([columns.true, *plan], side * level)
            if side * count >= side * level:
                assert outcome and outcome.merit >= side * count, seed
            else:
                unwanted, cut_off = unwanted + 1, cut_off + (outcome is None)
    assert cut_off > unwanted / 4 > 30


@pytest.mark.parametrize("kind", ["max", "min", ">=", "<="])
@pytest.mark.parametrize("shape", [a_sum, cut_sets, listed])
def test_the_program_proves_the_optimum(shape, kind):
    proved = 0
    for seed in range(6):
        counts, rng = true_counts(shape, seed)[1], random.Random(seed)
        prices, level = {k: rng.choice((1, 1, 2)) for k in range(1, DECISIONS + 1)}, rng.choice(sorted(counts.values()))
        shape(sketch := Sketch(seed, kind, None if kind in ("max", "min") else level))
        costs = {plan: sum(prices.get(k, 0) for k in plan) for plan in PLANS}
        if kind in ("max", "min"):
            sketch.builder.add_linear(prices, "<=", 3)
            values = {plan: counts[plan] for plan in PLANS if costs[plan] <= 3}
        else:
            sketch.builder.add_objective("min", prices)
            sign = 1 if kind == ">=" else -1
            values = {plan: costs[plan] for plan in PLANS if sign * (counts[plan] - level) >= -level / 10**9}
        best = (max if kind == "max" else min)(values.values())
        options = smc.Options(jobs=1, strategies=("linear", "bounds"), counters=(*SHAPES[shape], "diagram"))
        with watching(values, kind == "max"):
            result = smc.optimize(sketch.builder.build(), options)
        assert result.status == "UNKNOWN" or abs(result.objective.value - best) <= best / 10**9, seed
        proved += result.status == "OPTIMUM"
    assert proved >= 5


@pytest.mark.parametrize(
    ("place", "name", "fault", "step"),
    [
        (laws.Laws, "product", lambda self, one, other: one, "presolve"),
        (cut_sets_module, "SAFETY", -0.2, "a row of the linear program"),
        (Diagram, "beyond", lambda self, share, side: self.form.unit * Fraction(share) * Fraction(9, 10), "a bound"),
    ],
)
def test_the_debugging_mode_stops_at_a_planted_fault(place, name, fault, step, monkeypatch):
    sketch = Sketch(1, "max")
    parts = [sketch.derived([sketch.coin("0.6")], [k, sketch.coin("0.7", "0.8", "0.9")]) for k in sketch.decisions[:4]]
    for pair in (parts[:2], parts[2:]):
        sketch.require_clause(pair)
    sketch.builder.add_linear(sketch.decisions, "<=", 4)
    sketch.builder.add_clause([-sketch.decisions[4]])
    options = smc.Options(
        jobs=1, strategies=("bounds",) if step == "a bound" else ("linear",), counters=("diagram", "sampling")
    )
    with watching({plan: count for plan, count in sketch.counts().items() if plan[4] < 0}, True):
        smc.optimize(sketch.builder.build(), options)
        monkeypatch.setattr(place, name, fault)
        with pytest.raises(smc.XorsmcError, match=f"excluded by {step}"):
            smc.optimize(sketch.builder.build(), options)


@pytest.mark.parametrize("relation", ["<=", ">=", "="])
def test_the_builder_lists_scenarios_with_constraints_of_their_own(relation):
    rng, builder = random.Random(relation), smc.ProblemBuilder()
    decisions, block = [builder.decision() for _ in range(DECISIONS)], builder.block("count")
    chances, rows = [3, 0, 0, 1, 2], [[rng.randint(-2, 2) for _ in decisions] for _ in range(5)]
    for scenario, row in zip(block.one_of(chances), rows, strict=True):
        block.add_linear(dict(zip(decisions, row, strict=True)), relation, 1, when=scenario)
    portfolio, allowed = (
        Portfolios(builder.build(), smc.Options(), 0.1, "test")[0],
        {"<=": (-1, 0), ">=": (0, 1), "=": (0,)},
    )
    for plan in PLANS:
        holds = np.isin(np.sign(np.array(rows) @ (np.array(plan) > 0) - 1), allowed[relation])
        assert float(portfolio.value(Query(plan)).count) == pytest.approx(holds @ np.array(chances) / 6)


@pytest.mark.parametrize("relation", ["=", "<="])
def test_an_action_that_a_policy_forces_is_derived_only_where_the_formula_always_forces_it(relation):
    builder = smc.ProblemBuilder()
    block, policy = builder.block("max"), builder.decisions_for(itertools.product((1, -1), repeat=2))
    seen, action, works = block.counted("0.3"), block.counted(), block.counted()
    for shown in (1, -1):
        builder.add_linear([policy[shown, 1], policy[shown, -1]], relation, 1)
        for taken in (1, -1):
            block.add_clause([-policy[shown, taken], -shown * seen, taken * action])
    block.add_factor([seen, action, works], ["0.5", "0.5", "0.9", "0.1", "0.4", "0.6", "0.2", "0.8"])
    block.add_reward(works)
    problem = builder.build()
    [*_, sampler] = Portfolios(problem, smc.Options(), 0.1, "test", within_formula=True)[0].structural
    assert sampler.form.unit == (1 if relation == "=" else 2)
    best = Fraction("0.59") if relation == "=" else Fraction("0.84")  # with no action forced, both count
    assert smc.optimize(problem, smc.Options(jobs=1)).objective.value == best


def test_an_action_that_follows_an_existential_variable_is_not_forced(tmp_path):
    """Variable 3 is existential, so both values of variable 2 have a model."""
    path = tmp_path / "follows.smc"
    path.write_text("p smc 4 4 1\nd 1 0\nb 0 max\ny 2 0\nr 4 3 0\n-1 -4 2 0\n-1 4 -2 0\n1 -2 0\n")
    assert smc.optimize(smc.read_problem(path), smc.Options(jobs=1, audit=False)).objective.value == 2


def test_a_dive_takes_rewards_beyond_a_double():
    builder, reward = smc.ProblemBuilder(), 2**1100
    block, chosen = builder.block("max"), builder.decisions_for(range(4))
    builder.add_linear(list(chosen.values()), "<=", 2)
    for ends in itertools.combinations(chosen.values(), 2):
        block.add_reward(block.any_of(ends), reward)
    assert smc.optimize(builder.build(), smc.Options(jobs=1, strategies=("linear",))).objective.value == 5 * reward


@pytest.mark.parametrize("failure", ["1e-3", "1e-7"])
@pytest.mark.parametrize("kind", ["split", "whole"])
def test_a_ring_that_seldom_splits_is_counted_to_a_percent(failure, kind):
    """A ring splits if any two of its links fail."""
    size, failure, builder = 200, Fraction(failure) / 10, smc.ProblemBuilder()
    ring, block = nx.cycle_graph(size), builder.block("count")
    reached = block.reachable(ring, [0], {edge: block.event(1 - failure) for edge in ring.edges}).values()
    for clause in [[-k for k in reached]] if kind == "split" else [[k] for k in reached]:
        block.add_clause(clause)
    splits = 1 - (1 - failure) ** size - size * failure * (1 - failure) ** (size - 1)
    count = Portfolios(builder.build(), smc.Options(counters=("sampling",)), 1e-6, "test")[0].value(Query(()))
    assert count.lower <= (splits if kind == "split" else 1 - splits) <= count.upper < count.lower + splits / 50
    assert math.log10(splits) < -3
