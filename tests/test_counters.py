import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli.counters.ganak import count_here
from xorsmc_cli.counters.problem import Counters
from xorsmc_cli.counters.sampling import draw
from xorsmc_cli.counters.statistics import Risk, log_tail, mean_interval
from xorsmc_cli.logic.simulation import unpack
from xorsmc_cli.model.options import COUNTERS

from . import brute, problems

LOOSE = 1 + Fraction(1, 10**11)


def dense(plan):
    return tuple(place if k > 0 else -place for place, k in enumerate(plan, 1))


@pytest.mark.parametrize("name", COUNTERS)
def test_each_counter_alone_brackets_the_true_count(name):
    used = 0
    for seed in range(40 if name in ("sampling", "hashing") else 100):
        problem, table = problems.problem(seed)
        counters = Counters(problem, smc.Options(counters=(name,)), 1e-6, "test")
        for plan in random.Random(seed).sample(sorted(table), min(2, len(table))):
            for index, true in enumerate(table[plan]):
                count = counters.count(index, dense(plan))
                assert count.lower <= true * LOOSE and true <= count.upper * LOOSE, seed
                assert count.lower <= count.count <= count.upper
                used += count.counter == name
    assert used > (0 if name == "complement" else 20)


@pytest.mark.parametrize("name", ["elimination", "ganak"])
def test_partial_plans_are_bounded_on_both_sides(name):
    for seed in range(60):
        problem, table = problems.problem(seed)
        counters, rng = Counters(problem, smc.Options(counters=(name,)), 1e-6, "test"), random.Random(seed)
        partial = {k for k in dense(rng.choice(sorted(table))) if rng.random() < 0.5}
        for index in range(len(problem.blocks)):
            true = [counts[index] for plan, counts in table.items() if partial <= set(dense(plan))]
            assert counters[index].at_least(sorted(partial)) <= min(true) * LOOSE, seed
            assert counters[index].at_most(sorted(partial)) * LOOSE >= max(true), seed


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


@pytest.mark.parametrize(("name", "length"), [("enumeration", 24), ("elimination", 300), ("ganak", 300)])
def test_large_counts_are_exact(name, length):
    problem, fibonacci = chain(length)
    assert smc.count(problem, options=smc.Options(counters=(name,))).blocks[0].count == fibonacci


@pytest.mark.parametrize(
    ("name", "length", "weight"),
    [
        ("enumeration", 22, ("0.3", "0.9")),
        ("elimination", 200, ("1e-2", "1e-2")),
        ("elimination", 200, ("3e2", "1e2")),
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
        counters = Counters(problem, smc.Options(), 1e-6, "test")
        assert [counters.count(0, (k,)).count for k in (1, -1)] == [brute.count(problem, block, (k,)) for k in (1, -1)]


def test_a_dense_parity_system_is_counted_exactly():
    rng = random.Random(0)
    xors = tuple((row, *rng.sample(range(row + 1, 301), 50)) for row in range(1, 201))
    block = smc.Block("count", smc.Formula((), xors), tuple(range(1, 301)))
    assert smc.count(smc.Problem(300, smc.Formula(), (), (block,))).blocks[0].count == 2**100


def test_hashing_brackets_a_large_count():
    problem, fibonacci = chain(40)
    count = Counters(problem, smc.Options(counters=("hashing",)), 1e-3, "test").count(0, (), 1)
    assert count.method == "hashing" and not count.certain
    assert fibonacci / 4 < count.lower <= fibonacci <= count.upper < fibonacci * 4


def test_a_threshold_inside_an_interval_is_not_guessed(write):
    problem = smc.read_problem(write("p smc 2 1 1 / b 0 >= 0.75 / w 1 0.5 / w 2 0.5 / 1 2 0"))
    assert smc.solve(problem, smc.Options(counters=("sampling",), timeout=1.5, jobs=1)).status == "UNKNOWN"
    for threshold, status in (("0.74", "SATISFIABLE"), ("0.76", "UNSATISFIABLE")):
        result = smc.solve(problem, smc.Options(counters=("sampling",), jobs=1), threshold=threshold)
        assert (result.status, result.guarantee.confidence) == (status, 0.99)


def test_ganak_traps(capfd):
    assert count_here([()], [], {}) == 0
    assert count_here([(5, 9), (-5, 9), (5, -9), (-5, -9)], [5], {5: Fraction(1), -5: Fraction(2)}) == 0
    assert count_here([(1, 2)], [1, 2], {1: Fraction(1, 4), -1: Fraction(3, 4)}) == Fraction(5, 4)
    assert count_here([(1, 2)], [], {}) == 1


def test_drawn_bits_have_their_chances():
    chances = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 1000), Fraction(7, 8)]
    shares = unpack(draw(chances, 2**14, random.Random(0))).mean(axis=1)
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
