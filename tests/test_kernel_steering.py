"""The kernels that steer local search, against brute force and closed forms."""

import itertools
import math

import numpy as np
import pytest

from xorsmc_cli.kernels import native
from xorsmc_cli.presolve.graph import AND, OR, SUM

from . import graphs

PLANS = np.array(list(itertools.product((False, True), repeat=7)))


def mender_of(matrix, least):
    rows, columns = (own.astype(np.int32) for own in matrix.nonzero())
    return native.Mender(rows, columns, matrix[rows, columns], least, matrix.shape[1])


def test_breakout_finds_a_plan_just_where_there_is_one():
    outcomes = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-4, 5, (6, 7)) * (rng.random((6, 7)) < 0.7) * 1.0
        least = matrix @ PLANS[rng.integers(len(PLANS))] + rng.integers(-1, 2, 6)
        rows, columns = (own.astype(np.int32) for own in matrix.nonzero())
        found = native.breakout(rows, columns, matrix[rows, columns], least, PLANS[seed % len(PLANS)], seed, 10**6)
        outcomes.append(found is not None)
        assert outcomes[-1] == (least <= PLANS @ matrix.T).all(axis=1).any(), seed
        assert found is None or (matrix @ found >= least).all(), seed
    assert 30 < sum(outcomes) < 170


def test_a_lister_gives_just_the_completions_that_meet_the_constraints():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-4, 5, (4, 7)) * (rng.random((4, 7)) < 0.6) * 1.0
        least, signs = (
            matrix @ PLANS[seed % len(PLANS)] - rng.integers(-1, 5, 4),
            rng.choice(np.int8([0, 0, 0, 1, -1]), 7),
        )
        rows, columns = (own.astype(np.int32) for own in matrix.nonzero())
        lister = native.Lister(rows, columns, matrix[rows, columns], least, 7)
        fits = (least <= PLANS @ matrix.T).all(axis=1) & (np.where(PLANS, signs, -signs) >= 0).all(axis=1)
        found, decision = lister.completions(signs, 128)
        assert not decision and sorted((found > 0).tolist()) == sorted(PLANS[fits].tolist()), seed
        if fits.sum() > 2:
            found, decision = lister.completions(signs, 2)
            assert not len(found) and decision and not signs[decision - 1], seed


def test_moves_leave_every_constraint_met_and_are_mostly_the_best():
    best, possible = 0, 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        matrix = rng.integers(-4, 5, (3, 7)) * (rng.random((3, 7)) < 0.7) * 1.0
        least = matrix @ PLANS[rng.integers(len(PLANS))] - rng.integers(0, 3, 3)
        plan, worths, frozen = PLANS[rng.integers(len(PLANS))], -rng.random(7), rng.random(7) < 0.1
        mender, units = mender_of(matrix, least), 1 + rng.random(3)
        excesses = np.maximum(least - (plan ^ np.eye(8, 7, -1, bool)) @ matrix.T, 0) @ (1 / units)
        excess, slacks, breaking = mender.state(plan, units)
        np.testing.assert_allclose(
            [excess, *slacks, *breaking], [excesses[0], *(matrix @ plan - least), *(excesses[1:] - excess)], atol=1e-12
        )
        seeds = np.append(-1, np.flatnonzero(~frozen)).astype(np.int32)
        gains, starts, flips = mender.moves(plan, worths, frozen, seeds, 24)
        allowed = (PLANS ^ plan)[(least <= PLANS @ matrix.T).all(axis=1) & ~((PLANS ^ plan) & frozen).any(axis=1)]
        for first, gain, own in zip(seeds, gains, np.split(flips, starts[1:]), strict=False):
            most = (allowed[allowed[:, first] | (first < 0)] @ worths).max(initial=-np.inf)
            if gain > -np.inf:
                assert np.isin(np.arange(7), own).tolist() in allowed.tolist() and (first < 0 or own[0] == first)
                assert gain == pytest.approx(worths[own].sum())
            best, possible = best + (-np.inf < most <= gain + 1e-9), possible + (most > -np.inf)
    assert best > 0.95 * possible > 300


def odds(chance):
    return math.log(chance / (1 - chance))


def test_the_mean_field_is_exact_on_a_tree_and_finite_on_any_graph():
    sketch = graphs.Sketch()
    links = [sketch.input("0.2", "0.7", 1), sketch.input("0.5"), sketch.input(0, 1, 2), sketch.input("0.9", "0.1", 3)]
    graph = sketch.graph([sketch.gate(OR, [sketch.gate(AND, links[:2]), sketch.gate(AND, [links[2], -links[3]])])])
    graph = graph.simplified()
    true = graphs.expected(graph, graphs.truth_table(graph)[0])
    for plan, changes in zip(graphs.PLANS, graphs.flips(true), strict=True):
        found, gains = native.mean_field(graph.program, graphs.rewards(graph, np.ones(1)), plan, 0.1)
        assert found == pytest.approx(odds(np.where(plan ^ graphs.PLANS, 0.1, 0.9).prod(axis=1) @ true))
        assert (gains * changes >= 0).all() and gains.all()
    for seed in range(100):
        graph = graphs.random_graph(seed).simplified()
        found, gains = native.mean_field(
            graph.program, graphs.rewards(graph, graphs.random_shares(graph, seed)), plan, 0.02
        )
        assert np.isfinite([found, *gains]).all(), seed


@pytest.mark.parametrize("kind", [SUM, OR])
def test_the_mean_field_rises_with_each_step_towards_a_reward_that_needs_them_all(kind):
    sketch = graphs.Sketch()
    steps = [sketch.input(0, "0.5", decision) for decision in (1, 2, 3)]
    if kind == SUM:
        goal = sketch.gate(SUM, [*steps, sketch.input("0.5")], [5, 6, 7, 1], 18)
    else:
        heads = [sketch.gate(OR, steps[:1]), sketch.gate(OR), sketch.gate(OR)]
        for place in (1, 2):
            sketch.connect(heads[place], sketch.gate(AND, [heads[place - 1], steps[place]]))
            sketch.connect(heads[place - 1], sketch.gate(AND, [heads[place], steps[place]]))
        goal = heads[2]
    graph = sketch.graph([goal]).simplified()
    found = [native.mean_field(graph.program, graphs.rewards(graph, np.ones(1)), plan, 0.02) for plan in graphs.PLANS]
    towards = np.where(graphs.PLANS, -1, 1)
    assert (graphs.flips(np.array([own for own, _ in found])) * towards > 0).all()
    assert (np.array([gains for _, gains in found]) * towards > 0).all()


def test_arrays_that_do_not_fit_are_refused():
    mender, plan, seeds = mender_of(np.ones((1, 2)), np.ones(1)), np.ones(2, bool), np.array([2], np.int32)
    graph = graphs.random_graph(1).simplified()
    for call in (
        lambda: native.Mender(seeds, seeds, np.ones(1), np.ones(1), 3),
        lambda: mender.state(plan, np.ones(2)),
        lambda: mender.moves(plan, np.ones(2), plan, seeds, 1),
        lambda: mender.moves(plan, np.full(2, np.nan), plan, seeds[:0], 1),
        lambda: native.mean_field(graph.program, graphs.rewards(graph, graphs.random_shares(graph, 1)), plan, 0.1),
    ):
        with pytest.raises(ValueError, match="expected"):
            call()


def annealer_of(graph, shares, matrix, least, prices, terms, room=10**6):
    rows, columns = (own.astype(np.int32) for own in matrix.nonzero())
    compiler = native.Compiler(graph.program, 0, False)
    assert compiler.advance(graph.outputs, 10**12, 10**7)
    diagram = compiler.diagram(graph.program, graphs.rewards(graph, shares))
    return native.Annealer(rows, columns, matrix[rows, columns], least, prices, [diagram], np.array([terms]), room)


def test_annealing_values_plans_as_the_truth_table_does_and_keeps_to_its_limits():
    optimal = 0
    for seed in range(150):
        rng, graph = np.random.default_rng(seed), graphs.random_graph(seed, coins=8).simplified()
        shares, start = graphs.random_shares(graph, seed), seed % len(graphs.PLANS)
        true = graphs.expected(graph, shares @ graphs.truth_table(graph))
        matrix, prices = rng.integers(-2, 3, (2, graphs.DECISIONS)) * 1.0, rng.normal(0, 0.1, graphs.DECISIONS)
        least, weight, most = matrix @ graphs.PLANS[start] - rng.integers(0, 3, 2), rng.normal(), true[start] + 0.2137
        is_allowed = (least <= graphs.PLANS @ matrix.T).all(axis=1) & (true <= most)
        merits = np.where(is_allowed, weight * true + graphs.PLANS @ prices, -np.inf)
        annealer = annealer_of(graph, shares, matrix, least, prices, (weight, -1, most))
        annealer.start(graphs.PLANS[start], seed)
        annealer.advance(0.3, 10**5)
        plan, merit = annealer.result()
        assert merit == pytest.approx(merits[graphs.PLANS.tolist().index((plan > 0).tolist())], abs=1e-12), seed
        optimal += merit > merits.max() - 1e-12
    assert optimal > 140


def test_an_annealer_refuses_a_start_that_breaks_a_row_and_diagrams_that_do_not_fit():
    graph, at_least_one = graphs.random_graph(2).simplified(), (np.ones((1, graphs.DECISIONS)), np.ones(1))
    arguments = graph, graphs.random_shares(graph, 2), *at_least_one, np.zeros(graphs.DECISIONS), (1.0, -1.0, 2.0)
    for call in (
        lambda: annealer_of(*arguments).start(graphs.PLANS[0], 1),
        lambda: annealer_of(*arguments).advance(0.1, 1),
        lambda: annealer_of(*arguments, room=0).start(graphs.PLANS[-1], 1),
    ):
        with pytest.raises(ValueError, match="expected"):
            call()
