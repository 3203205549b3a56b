"""The kernels for tables, beside plain twins that hold the whole joint table in fractions."""

import itertools
import math
import random
import signal
from fractions import Fraction

import numpy as np
import pytest

import xorsmc_cli as smc
from xorsmc_cli import parameters
from xorsmc_cli.evaluators.base import Query
from xorsmc_cli.evaluators.portfolio import Portfolios
from xorsmc_cli.kernels import native
from xorsmc_cli.model.numbers import log2

SUM, MAXIMUM, MINIMUM = range(3)
FOLDS = np.sum, np.max, np.min
exact = np.frompyfunc(Fraction, 1, 1)


def model(seed, variables=6, zeros=0.08):
    """Sizes, and tables whose scopes are in no order and cover all variables."""
    rng = random.Random(seed)
    sizes = [rng.choice((1, 2, 2, 3, 4)) for _ in range(variables)]
    scopes = [rng.sample(range(variables), rng.randint(0, 3)) for _ in range(rng.randint(3, 3 * variables))]
    tables = []
    for scope in [*scopes, *([v] for v in range(variables))]:
        shape = [sizes[v] for v in scope]
        entries = [(rng.random() > zeros * bool(scope[1:])) * 2 ** rng.uniform(-4, 4) for _ in range(math.prod(shape))]
        tables.append((scope, np.reshape(entries, shape)))
    return rng, sizes, tables


def spread(sizes, scope, table):
    return table.transpose(np.argsort(scope)).reshape([size if v in scope else 1 for v, size in enumerate(sizes)])


def joint(sizes, tables):
    return math.prod(exact(spread(sizes, scope, table)) for scope, table in tables)


def folded(table, order, operations):
    for variable in order:
        table = FOLDS[operations[variable]](table, axis=variable, keepdims=True)
    return table


def joint_logs(sizes, logs):
    tables = logs.tables()
    return sum(spread(sizes, scope, table) for scope, table, _ in tables), sum(error for *_, error in tables)


def logs_of(table):
    return np.vectorize(log2, otypes=[float])(table)


def product(tables):
    return native.Factors().times(tables)


def staged(rng, last):
    """An order of six variables, of which some are summed and the last are folded otherwise."""
    order, kept, operations = rng.sample(range(6), 6), rng.randint(0, 6), np.zeros(6, np.int8)
    operations[order[6 - kept :]] = last
    return order, operations, kept


@pytest.mark.parametrize("seed", range(40))
def test_each_semiring_eliminates_to_within_its_stated_error(seed):
    rng, sizes, tables = model(seed)
    order, operations = rng.sample(range(6), 6), np.array(rng.choices(range(3), (4, 2, 1), k=6), np.int8)
    given = {variable: rng.randrange(sizes[variable]) for variable in order[: rng.randint(0, 2)]}
    picked = joint(sizes, tables)[tuple(slice(given[v], given[v] + 1) if v in given else slice(None) for v in range(6))]
    true = folded(picked, order, operations).item()

    def result(factors):
        return factors.given(given).eliminate(order, operations).rest().constant()

    assert result(native.ExactFactors().times([(s, np.asarray(exact(t), object)) for s, t in tables]))[0] == true
    for factors in (product(tables), product(tables).widened()):
        number, exponent, error = result(factors)
        assert abs(Fraction(number) * Fraction(2) ** exponent - true) <= Fraction(error) * true and error < 1e-13
    log, _, error = result(product(tables).logarithms())
    assert log == pytest.approx(log2(true), abs=error, rel=0) and error < 1e-11


@pytest.mark.parametrize("seed", range(6))
def test_tables_of_many_tiles_agree_on_both_paths(seed):
    rng, sizes, tables = model(seed, variables=16, zeros=0.01)
    order, operations = rng.sample(range(16), rng.randint(3, 12)), np.array(rng.choices(range(2), k=16), np.int8)
    true = folded(math.prod(spread(sizes, *table) for table in tables), order, operations)
    found = []
    for vectors in (False, True):
        native.use_vectors(vectors)
        plain, logs = (
            kind.eliminate(order, operations).rest() for kind in (product(tables), product(tables).logarithms())
        )
        found.append([joint_logs(sizes, plain.logarithms())[0], joint_logs(sizes, logs)[0]])
    assert np.array_equal(*found)
    assert all(np.allclose(np.exp2(logs), true, rtol=1e-11, atol=0) for logs in found[0])


@pytest.mark.parametrize("seed", range(30))
def test_the_best_values_attain_the_result(seed):
    rng, sizes, tables = model(seed)
    order, operations, kept = staged(rng, rng.choice((MAXIMUM, MINIMUM)))
    sums = folded(joint(sizes, tables), order[: 6 - kept], operations)
    best = product(tables).eliminate(order, operations, kept).best()
    assert sums[tuple(best.get(v, 0) for v in range(6))] == folded(sums, order, operations).item()


@pytest.mark.parametrize("seed", range(20))
def test_marginals_are_shares_of_the_joint_table(seed):
    rng, sizes, tables = model(seed, zeros=0.01)
    whole = joint(sizes, tables)
    found = (
        product(tables).logarithms().eliminate(rng.sample(range(6), 6), np.zeros(6, np.int8), 6).marginals().tables()
    )
    assert len(found) == 6
    for (variable,), logs, error in found:
        shares = whole.sum(axis=tuple({*range(6)} - {variable})) / whole.sum()
        assert logs == pytest.approx(logs_of(shares), abs=error, rel=0) and error < 1e-9


@pytest.mark.parametrize("high", [True, False])
@pytest.mark.parametrize("last", [MAXIMUM, MINIMUM])
def test_mini_buckets_bound_the_root_and_every_node(high, last):
    loose, side = 0, 1 if high else -1
    for seed in range(40):
        rng, sizes, tables = model(seed, zeros=0.05 * (seed % 2))
        order, operations, kept = staged(rng, last)
        buckets = product(tables).logarithms().eliminate(order, operations, kept, rng.choice((2, 8, 24)), high)
        root, _, error = buckets.rest().constant()
        nodes, bounds, branching, whole = (
            np.zeros((1, 0), np.int32),
            np.array([root]),
            buckets.inexact(),
            joint(sizes, tables),
        )
        loose += side * root > side * log2(folded(whole, order, operations).item()) + 1e-6
        for depth in range(1 if high and last == MINIMUM else len(branching) + 1):
            if depth:
                size = sizes[branching[depth - 1]]
                nodes = np.array([[*node, value] for node in nodes for value in range(size)], np.int32)
                bounds = buckets.look_ahead(nodes, bounds.repeat(size))
            true = folded(whole, [v for v in order if v not in branching[:depth]], operations)
            true = logs_of(true.transpose(order[::-1]).ravel())
            assert np.all(side * bounds + 3 * error >= side * true), seed
    assert loose > 1


@pytest.mark.parametrize("seed", range(20))
def test_reparameterisation_keeps_every_sum(seed):
    rng, sizes, tables = model(seed)
    graph = native.FactorGraph(product(tables).logarithms(), rng.sample(range(6), 6), 40)
    for ticks in (0, 1e3, 1e6):
        logs, error = joint_logs(sizes, graph.reparameterised(ticks))
        assert logs == pytest.approx(logs_of(joint(sizes, tables)), abs=error, rel=0) and error < 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_on_a_chain_the_tables_best_entries_come_to_agree(seed):
    rng = np.random.default_rng(seed)
    tables = [([v, v + 1], rng.uniform(0.1, 1, (3, 3))) for v in range(5)]
    graph = native.FactorGraph(product(tables).logarithms(), range(6), 40)
    shifted = graph.reparameterised(1e7).tables()
    assert sum(table.max() for _, table, _ in shifted) == pytest.approx(log2(joint([3] * 6, tables).max()))
    for variable, doubt in graph.doubts().items():
        homes = [np.moveaxis(table, scope.index(variable), 0) for scope, table, _ in shifted if variable in scope]
        peaks = sum(table.reshape(3, -1).max(axis=1) for table in homes)
        assert doubt == pytest.approx(np.log2(np.exp2(peaks - peaks.max()).sum()))


@pytest.mark.parametrize("method", ["annealed", "guided"])
def test_local_search_finds_the_best_state_of_small_models(method):
    hits = 0
    for seed in range(30):
        _, sizes, tables = model(seed, zeros=0)
        graph, whole = native.TableSearch(product(tables).logarithms(), range(6), 1e3), joint(sizes, tables)
        states = [getattr(graph, method)(dict.fromkeys(range(6), 0), 0.3, 1e5, attempt) for attempt in range(10)]
        hits += max(whole[tuple(state.values())] for state in states) == whole.max()
    assert hits >= 28


@pytest.mark.parametrize("seed", range(3))
def test_guided_search_finds_a_planted_colouring_and_forgets_its_weights(seed):
    rng = random.Random(seed)
    pairs = (rng.sample(range(150), 2) for _ in range(520))
    edges = [(a, b) for a, b in pairs if a % 3 != b % 3]
    tables = [*((edge, 1 - 0.5 * np.eye(3)) for edge in edges), *(([v], np.ones(3)) for v in range(150))]
    search = native.TableSearch(product(tables).logarithms(), range(150), 1e3)
    first, again = (search.guided({}, 1, 2e8, seed) for _ in range(2))
    assert all(first[a] != first[b] for a, b in edges) and first == again


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("by_fill", [False, True])
def test_each_variable_of_an_order_is_the_cheapest_at_its_turn(seed, by_fill):
    rng, sizes, tables = model(seed, variables=25)
    delays, bits = np.array(rng.choices((0, 1e12), k=25), float), np.log2(sizes)
    order = product(tables).order(delays, 99, "stop", by_fill)
    around = {v: {u for scope, _ in tables if v in scope for u in scope} - {v} for v in range(25)}

    def cost(v):
        missing = (bits[a] * bits[b] for a, b in itertools.combinations(around[v], 2) if b not in around[a])
        degree = sum(bits[u] for u in around[v])
        return delays[v] + (sum(missing) + degree / 80 if by_fill else degree)

    for variable, parent, size in zip(order.variables, order.parents, order.bits, strict=True):
        assert cost(variable) <= min(map(cost, around)) + 1e-3
        others = around.pop(variable)
        assert size == pytest.approx(bits[[variable, *others]].sum(), abs=1e-9)
        assert parent == min(others, key=order.variables.index, default=-1)
        for other in others:
            around[other] = (around[other] | others) - {other, variable}
    assert not around and order.entries == pytest.approx(np.exp2(order.bits).sum())


def grid(side):
    cells = np.arange(side * side).reshape(side, side)
    pairs = (pair for lines in (cells, cells.T) for line in lines.tolist() for pair in itertools.pairwise(line))
    return [(pair, np.array([[1.0, 2], [3, 1]])) for pair in pairs]


def test_an_order_stops_or_clamps_at_its_limit():
    factors, delays = product(grid(12)), np.zeros(144)
    assert factors.order(delays, 11, "stop").entries == math.inf
    order = factors.order(delays, 5, "clamp")
    assert order.width <= 5 and sorted([*order.variables, *order.clamped]) == list(range(144))


def test_a_count_too_wide_for_memory_is_conditioned_once_the_budget_allows(monkeypatch):
    builder = smc.ProblemBuilder()
    block = builder.block("count")
    cells = [block.counted() for _ in range(25)]
    for (a, b), table in grid(5):
        block.add_factor([cells[a], cells[b]], table.ravel().astype(int).tolist())
    rows = np.array(list(itertools.product((0, 1), repeat=5)))
    link = np.array([[1, 2], [3, 1]], object)
    within, between = link[rows[:, :-1], rows[:, 1:]].prod(axis=1), link[rows[:, None], rows[None]].prod(axis=2)
    true = (within @ np.linalg.matrix_power(between * within, 4)).sum()
    monkeypatch.setattr(parameters, "ELIMINATION_WIDTH", 3)
    portfolios = Portfolios(builder.build(), smc.Options(counters=("elimination",)), 1e-6, "test")
    tables = next(member for member in portfolios[0].members() if member.name == "elimination")
    assert tables.value(Query((), effort=-9)) is None
    assert any("declined" in note and "bits wide" in note for note in portfolios.resources.notes.values())
    assert tables.value(Query((), precise=True)).count == true


def test_an_underflow_never_passes_for_a_zero():
    factors = product([([0], np.array([1, 1e-200]))] * 2 + [([0], np.array([0, 1.0]))])
    with pytest.raises(FloatingPointError):
        factors.eliminate([0], np.zeros(1, np.int8))
    assert factors.logarithms().eliminate([0], np.zeros(1, np.int8)).rest().constant()[0] == pytest.approx(
        -400 * log2(Fraction(10))
    )


def test_decimals_are_read_as_python_reads_them():
    rng = random.Random(1)
    words = [
        f"{rng.random() * 10 ** rng.randint(-25, 17):.{rng.randint(0, 18)}{rng.choice('ffe')}}" for _ in range(5000)
    ]
    words += ["9007199254740993", "1.", "007", "0", "5e22", "5e23", "1.5E3", "1e-99999", "18446744073709551617"]
    assert native.decimals(" ".join(words)).tolist() == list(map(float, words))
    ratios = [f"{rng.randrange(10 ** rng.randint(1, 15))}/{rng.randint(1, 10 ** rng.randint(1, 15))}" for _ in words]
    assert native.decimals(" ".join(ratios)).tolist() == [float(Fraction(ratio)) for ratio in ratios]


def test_arguments_that_do_not_fit_are_refused():
    factors, sums = product(grid(2)), np.zeros(4, np.int8)
    split = factors.logarithms().eliminate(range(4), sums + 1, 4, 2)
    for call in (
        lambda: factors.times([([0], np.ones(3))]),
        lambda: factors.times([([0, 0], np.ones((2, 2)))]),
        lambda: factors.times([([0], np.ones((2, 2)))]),
        lambda: factors.given({0: 2}),
        lambda: factors.constant(),
        lambda: factors.order(np.zeros(3), 9, "stop"),
        lambda: factors.eliminate([0, 0], sums),
        lambda: factors.eliminate([0], sums[:2]),
        lambda: factors.eliminate([0], sums + 3),
        lambda: factors.eliminate([0], sums, 2),
        lambda: factors.eliminate([0], sums, 0, 4),
        lambda: split.look_ahead(np.full((1, 1), 2, np.int32), np.zeros(1)),
        lambda: split.look_ahead(np.zeros((1, 9), np.int32), np.zeros(1)),
        lambda: native.FactorGraph(factors.logarithms(), range(3), 1),
        lambda: native.FactorGraph(factors.logarithms(), range(5), 1),
        lambda: native.TableSearch(factors.logarithms(), range(4), 1).annealed({0: 2}, 0.1, 1, 1),
        lambda: native.TableSearch(factors.logarithms(), range(4), 1).guided({}, 0, 1, 1),
        lambda: native.decimals("1 x"),
        lambda: native.decimals("1/0"),
    ):
        with pytest.raises(ValueError, match=r"expected|convert"):
            call()
    with pytest.raises(MemoryError):
        product([([0, v], np.ones((2, 2))) for v in range(1, 60)]).eliminate([0], np.zeros(60, np.int8))


def test_a_signal_stops_a_long_elimination():
    def stop(*_):
        raise TimeoutError

    factors, before = product(grid(20)).logarithms(), native.ticks()
    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
    with pytest.raises(TimeoutError):
        factors.eliminate(range(400), np.zeros(400, np.int8))
    signal.signal(signal.SIGVTALRM, previous)
    assert native.ticks() - before < 400 * 2**20
