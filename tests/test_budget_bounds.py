"""The bounds that take budgets whole, against every affordable plan on the very scenarios that they drew."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli.bounds.budgets.ceilings import Ceilings
from xorsmc_cli.bounds.budgets.decomposition import Decomposition
from xorsmc_cli.bounds.budgets.knapsacks import Knapsacks
from xorsmc_cli.evaluators.portfolio import Portfolios
from xorsmc_cli.kernels import native
from xorsmc_cli.presolve.clauses.encoding import numbering

from . import brute

WORDS = 6


def knapsacks_of(problem, raising):
    number = numbering(problem.decisions)
    sums = [([(weight, number[k]) for weight, k in terms], least) for terms, least in problem.formula.at_least()]
    return Knapsacks(sums, len(problem.decisions), raising)


def layered_problem(seed, flows, odd=True):
    """Two sources, two relays and two ends. Each buyer has a budget. Odd arcs need more, or lead back."""
    rng, builder = random.Random(seed), smc.ProblemBuilder()
    layers = [["a", "b"], ["c", "d"], ["e", "f"]]
    pairs = [pair for tails, heads in itertools.pairwise(layers) for pair in itertools.product(tails, heads)]
    signs = {pair: builder.decision() * (rng.choice((1, 1, -1)) if odd else 1) for pair in pairs}
    for buyer in "cdef":
        builder.add_linear(
            {k: rng.randint(2, 3) for (_, head), k in signs.items() if head == buyer},
            "<=",
            rng.randint(3 - odd, 4 + odd),
        )
    block, literals = builder.block("max"), list(signs.values())
    arcs = [(*pair, rng.randint(3, 9), [k, block.counted("0.6")]) for pair, k in signs.items()]
    for _ in range(3 * odd):
        needs = rng.choice(
            [rng.sample(literals, 2), [block.event("0.3", rng.choice(literals), "0.8")], [-rng.choice(literals)]]
        )
        arcs.append((*rng.sample("acdef", 2), rng.randint(1, 5), needs))
    if flows:
        block.add_arcs("s", "t", [*arcs, *(("s", k, None, []) for k in "ab"), *((k, "t", 20, []) for k in "ef")])
        return builder.build()
    supplied = {node: block.derived() for node in "abcdef"}
    for source in "ab":
        block.add_rule(supplied[source])
    for tail, head, size, needs in arcs:
        block.add_rule(carries := block.derived(), [supplied[tail], *needs])
        block.add_rule(supplied[head], [carries])
        block.add_reward(carries if size % 4 or not odd else supplied[head], size * (head in "ef"))
    return builder.build()


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def method_and_earnings(problem):
    """The second gives each affordable plan's share in each scenario of one word."""
    member = Portfolios(problem, smc.Options(), 1e-6, "test")[0].structural[-1]
    form, graph = member.form, member.form.structure.graph
    plans = [plan for plan in brute.settings(problem.decisions) if brute.holds(problem.formula, set(plan))]
    knapsacks, signs = knapsacks_of(problem, form.raising_literals), np.sign(plans).astype(np.int8)

    def earnings(seed, words):
        lanes = native.Drawer(graph.program).possible(signs, form.literals(graph), seed, words)
        if problem.blocks[0].flows:
            return np.array([member.network.kernel.largest_flows(own)[0] for own in lanes])
        return form.shares @ np.unpackbits(lanes.view(np.uint8), axis=2)

    return (
        Decomposition(member.network, knapsacks) if problem.blocks[0].flows else Ceilings(form, knapsacks)
    ), earnings


@pytest.mark.parametrize("flows", [False, True])
def test_no_affordable_plan_earns_more_than_the_bound(flows):
    tried = 0
    for seed in range(40):
        method, earnings = method_and_earnings(layered_problem(seed, flows))
        if finished(method.prepare()):
            earned = np.hstack([earnings(seed + k, 1) for k in range(WORDS)]) if flows else earnings(seed, WORDS)
            assert earned.sum(axis=1).max() <= finished(method.bound(seed, WORDS)) * (1 + 1e-12), seed
            assert earned.max() <= method.widest() * (1 + 1e-12), seed
            tried += 1
    assert tried > 30


@pytest.mark.parametrize("flows", [False, True])
def test_the_bound_and_the_plan_are_close_to_the_best_on_plain_layers(flows):
    for seed in range(3):
        method, earnings = method_and_earnings(layered_problem(seed, flows, odd=False))
        assert finished(method.prepare()) and method.knapsacks.affords(finished(method.plan(seed)))
        best = earnings(seed, 64).mean(axis=1).max()
        assert finished(method.bound(seed, 64)) / 64 / 64 <= 1.1 * best, seed


def test_baskets_and_packings_match_trying_every_set():
    for seed in range(30):
        rng, builder = random.Random(seed), smc.ProblemBuilder()
        items = [builder.decision() for _ in range(7)]
        for own in (items[:4], items[4:]):
            builder.add_linear({k: rng.randint(2, 6) for k in own}, "<=", rng.randint(0, 5))
        problem, worths = builder.build(), {k: rng.uniform(-1, 4) for k in items}
        knapsacks = knapsacks_of(problem, set(items))
        plans = (plan for plan in brute.settings(items) if brute.holds(problem.formula, set(plan)))
        sets = [{k for k in plan if k > 0} for plan in plans]
        full = [own for own in sets if not any(own < other for other in sets)]
        assert sorted(knapsacks.baskets(items, items, 200)) == sorted(tuple(sorted(own)) for own in full)
        assert len(knapsacks.baskets(items, (), 200)) == len(sets) and not knapsacks.baskets(items, (), len(sets) - 1)
        assert knapsacks.best(worths)[0] == pytest.approx(max(sum(map(worths.get, own)) for own in sets))


@pytest.mark.parametrize("flows", [False, True])
def test_a_search_on_samples_alone_brackets_the_optimum(flows):
    problem = layered_problem(1, flows, odd=False)
    best = smc.optimize(problem, smc.Options(jobs=1, timeout=20, counters=("enumeration",))).objective
    options = smc.Options(jobs=1, timeout=20, gap=0.15, eta=1e-4, counters=("sampling",), strategies=("samples",))
    found = smc.optimize(problem, options).objective
    assert found.lower <= best.upper and best.lower <= found.upper <= Fraction(12, 10) * found.lower
