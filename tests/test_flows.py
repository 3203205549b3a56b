"""Flows as rewards, against NetworkX on every scenario."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli.bounds.linear.program import LinearProgram, Row
from xorsmc_cli.checking.plain import PlainBlock
from xorsmc_cli.evaluators.base import Columns, Query, Request
from xorsmc_cli.evaluators.portfolio import Portfolios
from xorsmc_cli.model.conditions import Side
from xorsmc_cli.presolve.clauses.rules import without_rules

from . import brute
from .helpers import EXAMPLES

ONE = smc.Options(jobs=1, timeout=20, eta=1e-6)


def random_problem(seed, kind="max", sizes=(1, 2, 3, "0.5", None)):
    """Three decisions, and a block with flows beside rules, a table, a clause and a reward."""
    rng, builder = random.Random(seed), smc.ProblemBuilder()
    decisions = [builder.decision() for _ in range(3)]
    builder.add_linear(decisions, "<=", 2)
    block = builder.block(kind)
    coins = [block.counted(rng.choice(["0.3", "0.9", "0.5"]) if seed % 4 else None) for _ in range(3)]
    known = [*decisions, *coins]

    def some(most):
        return [rng.choice((1, 1, -1)) * variable for variable in rng.sample(known, rng.randint(0, most))]

    if seed % 3 == 1:
        block.add_factor([rng.choice(known), child := block.counted()], ["0.2", "0.8", "0.6", "0.3"])
        known.append(child)
    heads = [block.derived() for _ in range(2)]
    for head, other in (heads, heads[::-1]):
        block.add_rule(head, [other, *some(1)])
        block.add_rule(head, [rng.choice(known), *some(1)])
    known += heads
    if seed % 5 == 2:
        block.add_clause([rng.choice(known), -rng.choice(known)])
    if seed % 2:
        block.add_reward(rng.choice(known), 2)
    for _ in range(1 + (seed % 6 == 0)):
        pairs = [(0, 2), (0, 3), (2, 1), (3, 1), *((rng.randrange(5), rng.randrange(5)) for _ in range(4))]
        arcs = [(a, b, rng.choice(sizes) or (None if b != 1 else 4), some(2)) for a, b in pairs]
        block.add_arcs(0, 1, arcs, rng.choice((1, 2, "1/3") if seed % 4 else (2,)))
    return builder.build()


def largest_flow(flow, true):
    present = [arc for arc in flow.arcs if true.issuperset(arc.needs) and arc.tail != arc.head]
    step = Fraction(1, math.lcm(*(arc.capacity.denominator for arc in present if arc.capacity)))
    graph = nx.DiGraph()
    graph.add_nodes_from((0, 1))
    for place, arc in enumerate(present):
        graph.add_edge(arc.tail, ("arc", place), **{} if arc.capacity is None else {"capacity": arc.capacity // step})
        graph.add_edge(("arc", place), arc.head)
    return step * nx.maximum_flow_value(graph, 0, 1, flow_func=nx.flow.edmonds_karp)


def true_count(problem, plan):
    [block], total = problem.blocks, Fraction(0)
    for scenario in brute.settings(block.counted):
        if brute.holds(block.formula, true := brute.derive(block.rules, {*plan, *scenario})):
            earned = sum(reward for literal, reward in block.rewards if literal in true)
            earned += sum(flow.worth * largest_flow(flow, true) for flow in block.flows)
            weights = [block.weights.get(abs(k), (1, 1))[k < 0] for k in scenario]
            total += math.prod([earned, *weights, *(brute.entry(table, true) for table in block.tables)])
    return total


def test_files_the_plain_route_and_clauses_all_give_the_true_count(tmp_path):
    for seed in range(16):
        problem, plan = random_problem(seed), tuple(k if seed >> k & 1 else -k for k in (1, 2, 3))
        [block], true = problem.blocks, true_count(problem, plan)
        smc.write_problem(problem, tmp_path / "flow.smc")
        assert smc.read_problem(tmp_path / "flow.smc").blocks[0].flows == block.flows
        assert PlainBlock(block, problem.decisions).count(plan) == true <= block.total_weight(), seed
        clausal = replace(problem, blocks=(without_rules(block, problem.decisions),))
        count = Portfolios(clausal, ONE, 1e-6, "test")[0].value(Query(plan, 2))
        assert count.exact and brute.close(count.count, true) and clausal.blocks[0].weighted == block.weighted, seed


def test_the_example_is_solved_checked_and_encoded():
    problem = smc.read_problem(EXAMPLES / "pipes.smc", strict=True)
    result = smc.optimize(problem, ONE)
    assert (result.status, result.witness) == ("OPTIMUM", (1, -2, 3))
    assert brute.close(result.objective.value, Fraction(9, 10) * 6 + Fraction(6, 10) * 5)
    assert {finding.outcome for finding in smc.check(problem, result).findings} == {"holds"}
    paper = replace(ONE, engine="xor", eta=0.1, repetitions=3)
    assert smc.solve(problem, paper, threshold="0.5").status == "SATISFIABLE"
    assert smc.solve(problem, paper, threshold=2000).status == "UNSATISFIABLE"
    assert smc.encode(problem, paper, threshold=4).formula.xors


def test_a_graph_may_have_several_ends_and_nodes_that_limit_or_fail():
    graph, builder = nx.Graph(), smc.ProblemBuilder()
    graph.add_edges_from([("a", "m"), ("b", "m"), ("x", "m"), ("m", "y"), ("y", "b")], capacity=4)
    graph.nodes["m"]["capacity"], graph.nodes["b"]["capacity"] = 5, 3
    block = builder.block("count")
    block.add_flow(graph, "ab", "xy", {"m": block.counted("0.5"), ("b", "y"): [block.counted("0.25")]})
    expected = Fraction(1, 8) * 7 + Fraction(3, 8) * 5 + Fraction(1, 8) * 3
    assert PlainBlock(builder.build().blocks[0], ()).count(()) == expected
    with pytest.raises(smc.ProblemError, match="edges or nodes"):
        block.add_flow(graph, "a", "x", {("a", "x"): 1})


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("a s t 1 0", ":4: expected an f line"),
        ("f s s", ":4: .*differ"),
        ("f s t 0", ":4: .*no closing 0"),
        ("f s t / a s t 1", ":5: .*end with 0"),
        ("f s t / a s t -1 0", ":5: .*not negative"),
        ("f s t / a s t 0", ":5: .*a capacity"),
        ("f s t / a s m inf 0 / a m t INF 1 0", ":4: .*capacity on every path"),
        ("f s t / a s t 1 1 0 / a s t 1 -2 0", ":6: .*2 is one"),
        ("f s t / a s T 1 0", ":4: .*no arc enters the sink 't'"),
    ],
)
def test_faults_name_their_line(write, lines, said):
    with pytest.raises(smc.InputError, match=said):
        smc.read_problem(write(f"p smc 2 0 1 / b 0 count / y 1 0 / {lines}"), strict=True)


def evaluators_of(problem):
    return Portfolios(problem, ONE, 1e-6, "test")[0].structural


@pytest.mark.parametrize("seed", range(12))
def test_values_gains_bounds_and_cuts_hold_for_every_plan(seed):
    problem, rng = random_problem(seed), random.Random(seed)
    true = {plan: true_count(problem, plan) for plan in brute.settings(problem.decisions)}
    cases, sampling = evaluators_of(problem)
    close = float(max(true.values())) / 20
    for plan, value in true.items():
        assert brute.close(cases.value(Query(plan)).count, value)
        count = sampling.value(Query(plan, -4))
        assert count.lower <= value * (1 + brute.TIE) and value <= count.upper * (1 + brute.TIE)
        gains = sampling.gains(np.array(plan) > 0, 1)
        flipped = [true[tuple(-k if abs(k) == decision else k for k in plan)] for decision in problem.decisions]
        assert gains.flipped * float(gains.unit) == pytest.approx(flipped, abs=close)
        partial = rng.sample(plan, rng.randint(0, 2))
        assert cases.bound(partial, Side.LOW, 1).value <= value <= cases.bound(partial, Side.HIGH, 1).value
    for side in Side:
        sample, anchor = sampling.sample(side, 2**15), rng.choice(list(true))
        for point in (np.array([rng.random() for _ in anchor]), 1.0 * (np.array(anchor) > 0)):
            base, slopes = sample.separate(point)
            wins = {plan: (base + sum(slopes.get(k, 0) for k in plan)) / sample.size for plan in true}
            heights = {plan: sample.unit * (won if side is Side.HIGH else 1 - won) for plan, won in wins.items()}
            assert all(side * (heights[plan] - value) >= -close for plan, value in true.items())
        assert heights[anchor] == pytest.approx(true[anchor], abs=close)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_and_the_worst_plan_are_proved(seed):
    problem = random_problem(seed, kind := ("max", "min")[seed % 2])
    values = [true_count(problem, plan) for plan in brute.settings(problem.decisions) if min(plan) < 0]
    result = smc.optimize(problem, ONE)
    assert result.status == "OPTIMUM"
    assert brute.close(result.objective.value, {"max": max, "min": min}[kind](values), brute.TIE)


def test_huge_capacities_beside_tiny_ones_lose_nothing():
    for seed in range(12):
        problem = random_problem(seed, sizes=("1e-9", "0.7", 3, "1e12", "1e40", "1e400"))
        for plan in ((1, 2, -3), (-1, -2, 3)):
            count = Portfolios(problem, ONE, 1e-6, "test")[0].value(Query(plan))
            true = true_count(problem, plan)
            assert brute.close(count.count, true) if count.exact else count.lower <= true <= count.upper, seed


def test_rare_failures_are_counted_exactly_on_a_network_with_too_many_scenarios_to_list():
    builder, failure = smc.ProblemBuilder(), Fraction(1, 10**11)
    block = builder.block("count")
    block.add_arcs("s", "t", [("s", "t", size, [block.counted(1 - failure)]) for size in range(1, 32)])
    count = Portfolios(builder.build(), ONE, 1e-6, "test")[0].value(Query(()))
    assert count.exact and brute.close(count.count, 496 * (1 - failure), Fraction(1, 10**12))


@pytest.mark.parametrize("kind", ["max", "min"])
def test_a_network_that_leaves_nothing_to_chance_gets_a_certain_proof(kind):
    rng, builder = random.Random(3), smc.ProblemBuilder()
    pairs = [(a, b) for a in (0, 2, 3, 4) for b in (1, 2, 3, 4) if a != b]
    changed = [builder.decision() for _ in pairs]
    builder.add_linear(changed, "<=", 3)
    sign = 1 if kind == "max" else -1
    builder.block(kind).add_arcs(
        0, 1, [(*pair, rng.randint(1, 30), [sign * k]) for pair, k in zip(pairs, changed, strict=True)]
    )
    problem = builder.build()
    plans = ({k if k in own else -k for k in changed} for own in itertools.combinations(changed, 3))
    best = sign * max(sign * largest_flow(problem.blocks[0].flows[0], plan) for plan in plans)
    result = smc.optimize(problem, replace(ONE, strategies=("linear",)))
    assert (result.status, result.objective.value, result.guarantee.confidence) == ("OPTIMUM", best, 1)


@pytest.mark.parametrize("side", Side)
def test_listed_flows_give_each_plan_its_count(side):
    formulated = 0
    for seed in range(30):
        problem, columns = random_problem(seed), Columns(3)
        portfolio = Portfolios(problem, smc.Options(counters=("enumeration",)), 1e-9, "test")[0]
        level, reach = (Fraction(0), portfolio.total)[::side]
        if not (formulation := portfolio.formulation(Request(side, level, np.zeros(3, bool), columns, 1.0))):
            continue
        program, cut = LinearProgram(columns, [columns.true], side * level, side * reach), formulation.cut(level, reach)
        program.add_inequalities(formulation.rows)
        program.add([Row({k: side * cut.unit * slope for k, slope in cut.slopes.items()}, -side * cut.base, ranked=1)])
        errors = [
            program.solve([columns.true, *plan], side * level).merit - side * true_count(problem, plan)
            for plan in brute.settings([1, 2, 3])
        ]
        assert min(errors) >= 0, seed
        formulated += max(errors) < 1e-6  # a cycle's heads may support each other
    assert formulated > 15


def test_independent_flows_are_counted_and_proved_without_listing_their_cases_together():
    """A stall sells the lesser of its stock and its demand. Its second unit earns less, so greed is right."""
    rng, builder = random.Random(1), smc.ProblemBuilder()
    units = builder.decisions_for(itertools.product(range(40), range(2)), "unit-")
    builder.add_linear(units.values(), "<=", 25)
    sales, worths = builder.block("max"), []
    for stall in range(40):
        price, first, second = rng.randint(1, 9), *(Fraction(rng.randint(1, 9), 10) for _ in range(2))
        stock = [("depot", "stall", 1, [units[stall, k]]) for k in range(2)]
        buyers = [("stall", "sold", 1, [sales.event(chance)]) for chance in (first, second)]
        sales.add_arcs("depot", "sold", [*stock, *buyers], price)
        worths += [price * (first + second - first * second), price * first * second]
    result = smc.optimize(builder.build(), smc.Options(jobs=1, strategies=("linear",)))
    assert (result.status, result.guarantee.confidence) == ("OPTIMUM", 1)
    assert result.objective.value == sum(sorted(worths)[-25:])
