import itertools
import math
import random
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli import parameters
from xorsmc_cli.evaluators import ganak_calls
from xorsmc_cli.evaluators.base import Query
from xorsmc_cli.evaluators.diagram import Diagram
from xorsmc_cli.evaluators.portfolio import Portfolios
from xorsmc_cli.evaluators.scenarios.outcomes import draw
from xorsmc_cli.evaluators.statistics import Risk, log_tail, mean_interval
from xorsmc_cli.evaluators.tables import toulbar
from xorsmc_cli.evaluators.tables.model import Model
from xorsmc_cli.model.conditions import Side
from xorsmc_cli.model.options import COUNTERS
from xorsmc_cli.presolve.clauses import encoding
from xorsmc_cli.sat.cnf import Cnf
from xorsmc_cli.sat.gates import Gates

from . import brute, problems

LOOSE = 1 + Fraction(1, 10**11)


def dense(plan):
    return tuple(place if k > 0 else -place for place, k in enumerate(plan, 1))


def members(seed, name, **shape):
    """Each evaluator of each block of a random problem, with the block's true counts by plan."""
    problem, table = problems.problem(seed, tabled=name == "elimination" and seed % 2, **shape)
    portfolios = Portfolios(problem, smc.Options(counters=(name,)), 1e-6, "test")
    for index in range(len(problem.blocks)):
        true = {dense(plan): counts[index] for plan, counts in table.items()}
        if portfolios[index].block.scale:
            yield from ((member, true) for member in portfolios[index].members())


@pytest.mark.parametrize("name", [name for name in COUNTERS if name not in ("sweep", "convolution")])
def test_each_value_brackets_the_true_count(name):
    answered = 0
    for seed in range(25 if name in ("sampling", "particles", "hashing") else 80):
        for member, true in members(seed, name):
            query = Query(random.Random(seed).choice(sorted(true)), effort=0 if name != "diagram" else 1)
            if member.cost(query) <= query.seconds and member.applies(query) and (count := member.value(query)):
                assert count.lower <= true[query.plan] * LOOSE and true[query.plan] <= count.upper * LOOSE, seed
                assert count.lower <= count.count <= count.upper and (count.exact or not member.exact)
                assert count.rounded or not count.exact or count.count == true[query.plan], seed
                answered += 1
    assert answered > (0 if name == "complement" else 20)


@pytest.mark.parametrize("name", ["enumeration", "elimination", "diagram", "components", "ganak"])
def test_bounds_hold_wherever_their_reason_does(name):
    answered = 0
    for seed in range(60):
        rng = random.Random(seed)
        for (member, true), side in itertools.product(members(seed, name), Side):
            member.trees(side, Cnf(len(next(iter(true)))), 1.0)
            partial = [literal for literal in rng.choice(sorted(true)) if rng.random() < 0.5]
            if bound := member.bound(partial, side, 1.0):
                assert set(bound.reason) <= set(partial)
                assert all(
                    side * count <= side * bound.value for plan, count in true.items() if set(bound.reason) <= set(plan)
                ), seed
                answered += 1
    assert answered > 50


@pytest.mark.parametrize("name", ["elimination", "diagram", "ganak"])
def test_planes_bound_every_plan(name):
    answered = 0
    for seed in range(50):
        for (member, true), side in itertools.product(members(seed, name, monotone=True), Side):
            anchor, gates = random.Random(seed).choice([None, *sorted(true)]), Gates(len(next(iter(true))))
            member.trees(side, Cnf(len(next(iter(true)))), 1.0)
            if plane := member.cut(anchor, side, gates):
                answered += 1
                for plan, count in true.items():
                    held = {*plan, gates.true}
                    for operands, gate in gates.gates.items():
                        held.add(gate if held.issuperset(operands) else -gate)
                    linear = plane.base + plane.unit * sum(plane.slopes.get(literal, 0) for literal in held)
                    assert side * count <= side * linear and (count == linear or not plane.exact), seed
    assert answered > 20


def test_a_diagram_has_the_gains_of_all_flips():
    answered = 0
    for seed in range(60):
        for member, true in members(seed, "diagram"):
            plan = random.Random(seed).choice(sorted(true))
            if isinstance(member, Diagram) and plan and member.value(Query(plan, effort=1)):
                flips = [(*plan[:k], -plan[k], *plan[k + 1 :]) for k in range(len(plan))]
                expected, noise = [float(true[flip]) for flip in flips], float(member.form.unit) * 1e-12
                gains = member.gains(np.array(plan) > 0, 0)
                assert gains.flipped * float(gains.unit) == pytest.approx(expected, abs=noise), seed
                answered += 1
    assert answered > 30


def chain(length, weight=None):
    """No two neighbours are both true."""
    builder = smc.ProblemBuilder()
    block = builder.block("count")
    variables = [block.counted(*weight or ()) for _ in range(length)]
    for a, b in itertools.pairwise(variables):
        block.add_clause([-a, -b])
    true, false = map(Fraction, weight or (1, 1))
    ends_true, ends_false = true, false
    for _ in range(length - 1):
        ends_true, ends_false = ends_false * true, (ends_true + ends_false) * false
    return builder.build(), ends_true + ends_false


@pytest.mark.parametrize(
    ("name", "length"),
    [("enumeration", 24), ("elimination", 300), ("diagram", 300), ("components", 300), ("ganak", 300)],
)
def test_large_counts_are_exact(name, length):
    problem, fibonacci = chain(length)
    assert smc.count(problem, options=smc.Options(counters=(name,))).blocks[0].count == fibonacci


@pytest.mark.parametrize(
    ("name", "length", "weight"),
    [
        ("enumeration", 22, ("0.3", "0.9")),
        ("elimination", 200, ("1e-2", "1e-2")),
        ("elimination", 200, ("3e2", "1e2")),
        ("elimination", 30, ("1e5000", "1e-400")),
        ("diagram", 200, ("3e2", "1e2")),
        ("components", 200, ("3e2", "1e2")),
        ("components", 30, ("1e5000", "1e-400")),
        ("ganak", 200, ("3e2", "1e2")),
        ("ganak", 200, ("1", "1e-9")),
        ("ganak", 3, ("1", "1e-400")),
        ("ganak", 30, ("1e5000", "1e-400")),
    ],
)
def test_weighted_counts_beyond_a_double(name, length, weight):
    problem, true = chain(length, weight)
    count = smc.count(problem, options=smc.Options(counters=(name,))).blocks[0]
    assert count.method == "exact" and brute.close(count.count, true)


def test_parity_systems_against_brute_force():
    for seed in range(200):
        rng = random.Random(seed)
        xors = tuple(tuple(problems.literal(rng, range(1, 9)) for _ in range(rng.randint(1, 5))) for _ in range(4))
        formula = smc.Formula(problems.formula(rng, range(1, 9), rng.randint(0, 1)).clauses, xors)
        block = smc.Block(
            "count", formula, (2, 3, 4, 5, 6), weights={2: (Fraction(1), Fraction(3))} if seed % 2 else {}
        )
        problem = smc.Problem(8, smc.Formula(), (1,), (block,))
        portfolio = Portfolios(problem, smc.Options(), 1e-6, "test")[0]
        assert [portfolio.value(Query((k,))).count for k in (1, -1)] == [
            brute.count(problem, block, (k,)) for k in (1, -1)
        ]


def test_a_dense_parity_system_is_counted_exactly():
    rng = random.Random(0)
    xors = tuple((row, *rng.sample(range(row + 1, 301), 50)) for row in range(1, 201))
    block = smc.Block("count", smc.Formula((), xors), tuple(range(1, 301)))
    assert smc.count(smc.Problem(300, smc.Formula(), (), (block,))).blocks[0].count == 2**100


def test_hashing_brackets_a_large_count():
    problem, fibonacci = chain(40)
    count = Portfolios(problem, smc.Options(counters=("hashing",)), 1e-3, "test")[0].value(Query((), 1))
    assert count.method == "hashing" and not count.certain
    assert fibonacci / 4 < count.lower <= fibonacci <= count.upper < fibonacci * 4


def test_a_threshold_inside_an_interval_is_not_guessed(write):
    problem = smc.read_problem(write("p smc 2 1 1 / b 0 >= 0.75 / w 1 0.5 / w 2 0.5 / 1 2 0"))
    assert smc.solve(problem, smc.Options(counters=("sampling",), timeout=1.5, jobs=1)).status == "UNKNOWN"
    for threshold, status in (("0.74", "SATISFIABLE"), ("0.76", "UNSATISFIABLE")):
        result = smc.solve(problem, smc.Options(counters=("sampling",), jobs=1), threshold=threshold)
        assert (result.status, result.guarantee.confidence) == (status, 0.99)


def test_ganak_traps(capfd):
    assert ganak_calls.count([()], [], {}) == 0
    assert ganak_calls.count([(5, 9), (-5, 9), (5, -9), (-5, -9)], [5], {5: Fraction(1), -5: Fraction(2)}) == 0
    assert ganak_calls.count([(1, 2)], [1, 2], {1: Fraction(1, 4), -1: Fraction(3, 4)}) == Fraction(5, 4)
    assert ganak_calls.count([(1, 2)], [], {}) == 1


def test_drawn_bits_have_their_chances():
    chances = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 1000), Fraction(7, 8)]
    shares = draw(chances, 2**20, random.Random(0)).mean(axis=0)
    expected = np.array(chances, float)
    assert np.all(np.abs(shares - expected) < 4 * np.sqrt(expected * (1 - expected) / 2**20))


def test_tails_match_the_binomial_formula():
    for trials, least, chance in ((10, 3, 0.2), (64, 33, 0.25), (5, 5, 0.5)):
        exact = sum(math.comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(least, trials + 1))
        assert math.exp(log_tail(trials, least, chance)) == pytest.approx(exact)


def test_an_interval_contains_the_exact_binomial_one():
    for hits in (0, 1, 30, 99, 100):
        low, high = mean_interval(hits / 100, 100, 0.1)
        assert hits == 0 or math.exp(log_tail(100, hits, low)) <= 0.05 * (1 + 1e-9)
        assert hits == 100 or math.exp(log_tail(100, 100 - hits, 1 - high)) <= 0.05 * (1 + 1e-9)


def test_shares_of_risk_never_pass_the_total():
    risk = Risk(0.01)
    assert 0.0099 < sum(risk.draw() for _ in range(10_000)) < 0.01


def test_a_count_on_the_edge_of_a_tie_is_made_again_in_fractions():
    """The threshold is 10^-20 to either side of where the count stops being equal to it."""
    problem, true = chain(30, ("0.3141592653", "0.9"))
    for nudge, status in ((-1, "SATISFIABLE"), (1, "UNSATISFIABLE")):
        threshold = smc.Threshold(true / (1 - brute.TIE) * (1 + Fraction(nudge, 10**20)))
        asked = replace(problem, blocks=(replace(problem.blocks[0], kind=">=", threshold=threshold),))
        assert smc.solve(asked, smc.Options(jobs=1, timeout=60)).status == status


def test_toulbar2_proposes_the_most_probable_scenario_if_it_is_installed(monkeypatch):
    rng, builder = random.Random(1), smc.ProblemBuilder()
    block = builder.block("max")
    variables = [builder.discrete_decision(3) for _ in range(5)]
    factors = {pair: [rng.randint(0, 99) for _ in range(9)] for pair in itertools.combinations(range(5), 2)}
    for (a, b), entries in factors.items():
        block.add_factor([variables[a], variables[b]], entries)

    def weight(values):
        return math.prod(entries[3 * values[a] + values[b]] for (a, b), entries in factors.items())

    portfolios = Portfolios(builder.build(), smc.Options(), 1e-6, "test")
    compiled = portfolios[0].block
    model = Model(compiled, compiled.restrict(()), (), Side.HIGH)
    found = next(toulbar.proposals(model, portfolios.resources))
    assert weight([found[v.bits[0]] for v in variables]) == max(map(weight, itertools.product(range(3), repeat=5)))
    monkeypatch.setitem(sys.modules, "pytoulbar2", None)
    assert not list(toulbar.proposals(model, portfolios.resources))
    assert "not installed" in portfolios.resources.notes["toulbar2"]


def test_particles_are_right_on_average():
    """A row of 60 bits has a Fibonacci number of settings in which no two neighbours are true."""
    builder = smc.ProblemBuilder()
    block = builder.block("count")
    for pair in itertools.pairwise([block.counted() for _ in range(60)]):
        block.add_clause([-bit for bit in pair])
    portfolio = Portfolios(builder.build(), smc.Options(counters=("particles",)), 1e-3, "test")[0]
    mean = sum(2 ** portfolio.guess(()) for _ in range(100)) / 100
    assert mean == pytest.approx(((1 + 5**0.5) / 2) ** 62 / 5**0.5, rel=0.1)


def test_many_clauses_are_renumbered_like_few(monkeypatch):
    rng, number = random.Random(1), encoding.numbering(random.Random(2).sample(range(1, 60), 40))
    clauses = [tuple(rng.sample(sorted(number), rng.randrange(5))) for _ in range(200)]
    monkeypatch.setattr(parameters, "ARRAY_CLAUSES", 0)
    assert encoding.renumbered(clauses, number) == [tuple(number[k] for k in clause) for clause in clauses]


@pytest.mark.parametrize(("kind", "best"), [("max", max), ("min", min)])
def test_independent_clauses_get_their_best_plan_proposed(kind, best):
    rng, builder = random.Random(1), smc.ProblemBuilder()
    decisions, block = [builder.decision() for _ in range(8)], builder.block(kind)
    clauses = [([rng.choice((k, -k)) for k in rng.sample(decisions, 2)], rng.randint(1, 9) / 10) for _ in range(30)]
    for literals, chance in clauses:
        block.add_clause([*literals, block.event(chance)])

    def value(plan):
        return math.prod(chance for literals, chance in clauses if set(plan).isdisjoint(literals))

    portfolio = Portfolios(builder.build(), smc.Options(counters=("particles",)), 1e-3, "test")[0]
    proposed = next(portfolio.windows(None, Side.HIGH if kind == "max" else Side.LOW, Cnf(8)))
    assert value(proposed) == pytest.approx(best(map(value, itertools.product(*((k, -k) for k in decisions)))))


@pytest.mark.parametrize("name", ["enumeration", "diagram"])
def test_a_chance_near_one_keeps_its_small_side(name):
    builder = smc.ProblemBuilder()
    block = builder.block("count")
    block.add_rule(
        top := block.derived(), [block.event(1 - Fraction(1, 3 * 10**17)), block.event(1 - Fraction(1, 10**18))]
    )
    block.add_clause([top])
    count = Portfolios(builder.build(), smc.Options(counters=(name,)), 1e-6, "test")[0].value(Query(()))
    assert float(1 - count.count) == pytest.approx(1e-17 / 3 + 1e-18, rel=1e-9, abs=0)


def test_a_sampled_reward_may_pass_a_double():
    builder, reward = smc.ProblemBuilder(), 10**400
    block = builder.block("count")
    first, second, third = (block.event("0.5") for _ in range(3))
    block.add_reward(block.all_of([first, second, third]), reward)
    block.add_reward(block.all_of([first, -second]), 1)
    [*_, sampler] = Portfolios(builder.build(), smc.Options(counters=("sampling",)), 1e-6, "test")[0].structural
    count = sampler.value(Query(()))
    assert count.lower <= Fraction(reward, 8) <= count.upper < reward
