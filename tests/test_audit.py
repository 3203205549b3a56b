"""The audit's own counts against brute force, and what it makes of true and of false results."""

import ast
import math
import random
import time
from dataclasses import replace
from fractions import Fraction

import pytest

import xorsmc_cli as smc
from xorsmc_cli.checking.audit import audited, betting, diagram, elimination, lanes, listing
from xorsmc_cli.checking.audit.clock import Clock
from xorsmc_cli.checking.audit.residual import Program, Residual
from xorsmc_cli.checking.audit.sampling import Sampler
from xorsmc_cli.engines.auto import supervisor

from . import problems
from .helpers import EXAMPLES, ROOT, run, run_json

ONE = smc.Options(jobs=1)
LINKS = EXAMPLES / "backup-links.smc"


def residuals(seeds):
    """Blocks of every kind under one plan each, with their true counts."""
    clock = Clock(600, math.inf, None, None)
    for seed in seeds:
        problem, table = problems.problem(seed, tabled=seed % 3 == 0, rules=seed % 4 == 0)
        plan = random.Random(seed).choice(list(table))
        for block, true in zip(problem.blocks, table[plan], strict=True):
            yield seed, Residual(Program(block, clock), plan, clock), true, clock


def test_each_method_against_brute_force():
    narrow = tight = plain = 0
    for seed, residual, true, clock in residuals(range(100)):
        assert listing.listed(residual, clock).count == true, seed
        if own := elimination.eliminated(residual, clock, {}):
            narrow += bool(true)
            assert true * Fraction("0.999") <= own.lower <= true <= own.upper <= true * Fraction("1.001"), seed
        if own := diagram.compiled(residual, clock):
            plain += bool(true)
            assert true * Fraction("0.999") <= own.lower <= true <= own.upper <= true * Fraction("1.001"), seed
        sampler = Sampler(residual, random.Random(seed), 1e-9, clock)
        own = sampler.plain(1024)
        floors = [sampler.tilted(256) for _ in range(3)] + [sampler.sequential(256)] * sampler.is_clausal
        assert max(own.lower, *floors) <= true <= own.upper, seed
        tight += 0 < own.upper < 2 * own.lower
    assert min(narrow, tight, plain) > 30


@pytest.mark.parametrize("chance", [0.002, 0.3, 0.998])
def test_the_bet_errs_no_more_often_than_it_may(chance):
    rng = random.Random(1)
    hits = [lanes.drawn(chance, 2000, rng).bit_count() for _ in range(400)]
    floors = {k: betting.mean_floor({1.0: k, 0.0: 2000 - k}, 0.05) for k in set(hits)}
    assert sum(hits) / 400 == pytest.approx(2000 * chance, abs=4 * math.sqrt(5 * chance * (1 - chance)))
    assert sum(floors[k] > chance for k in hits) <= 20 and max(floors.values()) > chance / 2


def test_it_shares_no_logic_with_the_solver():
    checking = ROOT / "xorsmc_cli" / "checking"
    for path in (*checking.glob("audit/*.py"), *(checking / f"{k}.py" for k in ("claims", "evidence", "frontier"))):
        nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        outside = {node.module.partition(".")[0] for node in nodes if node.level > 1 + (path.parent != checking)}
        assert outside <= {"model", "runtime"}, path


def verdict(problem, answer, seconds=0.0):
    """What the audit says of an answer, after a run that seems to have taken so long."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("xorsmc_cli.checking.audit.clock.LEAST_SECONDS", max(seconds, 1))
        return audited(problem, ONE, None, lambda options: answer)


def counted(problem, value):
    count = smc.Count.exactly(Fraction(value), "")
    return smc.Result(status=smc.Status.UNKNOWN, counting=True, witness=problem.decisions, blocks=(count,))


def series_of_pairs(pairs, chance):
    """A system that fails if both parts of any pair do."""
    builder = smc.ProblemBuilder()
    block = builder.block("count")
    block.add_clause([fails := block.derived()])
    for _ in range(pairs):
        block.add_rule(fails, [block.counted(chance), block.counted(chance)])
    return builder.build(), 1 - (1 - Fraction(chance) ** 2) ** pairs


def chain(length):
    """No two neighbours are true, which Fibonacci numbers count. The sum holds always, and rules out elimination."""
    builder, ways = smc.ProblemBuilder(), (1, 2)
    block = builder.block("count")
    bits = [block.counted() for _ in range(length)]
    block.add_linear(bits, "<=", length)
    for place in range(1, length):
        block.add_clause([-bits[place - 1], -bits[place]])
        ways = ways[1], sum(ways)
    return builder.build(), ways[1]


@pytest.mark.parametrize(
    ("case", "wrong"),
    [
        (series_of_pairs(4, "0.1"), "1.000001"),
        (series_of_pairs(60, "0.1"), "1.2"),
        (series_of_pairs(60, "0.1"), "0.8"),
        (series_of_pairs(15, "1e-6"), "0.1"),
        (chain(80), "0.1"),
    ],
    ids=["listed", "sampled high", "sampled low", "rare", "sparse"],
)
def test_a_true_count_is_agreed_and_a_false_one_withdrawn(case, wrong):
    problem, true = case
    assert verdict(problem, counted(problem, true)).audit == "agrees"
    refuted = verdict(problem, counted(problem, true * Fraction(wrong)))
    assert (refuted.audit, refuted.blocks) == ("disagrees", (None,)) and "block 1" in refuted.refuted


def test_false_verdicts_are_refuted_by_other_plans():
    builder = smc.ProblemBuilder()
    decisions, block = [builder.decision() for _ in range(40)], builder.block("max")
    builder.add_linear(decisions, "=", 5)
    for decision in decisions:
        block.add_rule(won := block.derived(), [decision, block.counted("0.5")])
        block.add_reward(won, decision)
    problem, worst = builder.build(), tuple(k if k <= 5 else -k for k in decisions)
    value = Fraction(15, 2)
    plan = smc.Result(status=smc.Status.SATISFIABLE, witness=worst, objective=smc.Objective(value, value, Fraction(95)))
    plan = replace(plan, blocks=(smc.Count.exactly(value, ""),))
    assert verdict(problem, plan).audit == "agrees"
    refuted = verdict(problem, replace(plan, status=smc.Status.OPTIMUM, objective=smc.Objective(value, value, value)))
    assert (refuted.status, refuted.witness, refuted.objective) == ("UNKNOWN", None, smc.Objective(None, None, None))
    assert verdict(problem, replace(plan, witness=tuple(decisions))).audit == "disagrees"
    gates = smc.read_problem(EXAMPLES / "gates.smc")
    assert verdict(gates, smc.Result(status=smc.Status.UNSATISFIABLE)).audit == "disagrees"


def test_a_frontier_that_misses_its_best_end_is_refuted(write):
    problem = smc.read_problem(write("p smc 4 2 1 / o max @1 / o min 1 2 / b 0 count / 1 3 0 / 2 4 0"))
    found = smc.frontier(problem, ONE)
    assert found.audit == "agrees" and len(found.points) == 3
    refuted = verdict(problem, replace(found, points=found.points[:-1]))
    assert (refuted.audit, refuted.status, refuted.points) == ("disagrees", "UNKNOWN", ())


def test_a_fault_in_the_engine_prints_no_answer(monkeypatch):
    from click.testing import CliRunner

    from xorsmc_cli import cli

    honest = supervisor.Supervisor._result
    wrong = smc.Count.exactly(Fraction("0.93"), "diagram")
    monkeypatch.setattr(supervisor.Supervisor, "_result", lambda self: replace(honest(self), blocks=(wrong,)))
    monkeypatch.setattr("signal.signal", lambda *handler: None)
    monkeypatch.setattr("signal.setitimer", lambda *timer: None)
    done = CliRunner().invoke(cli.xorsmc, ["optimize", str(LINKS), "--jobs", "1"])
    answer = done.stdout[done.stdout.index("s UNKNOWN") :]
    assert done.exit_code == 0 and "fault in xorsmc" in answer and "lower none, upper none" in answer
    assert CliRunner().invoke(cli.xorsmc, ["optimize", str(LINKS), "--jobs", "1", "--no-audit"]).exit_code == 30


def test_the_commands_report_it():
    assert run_json("optimize", LINKS)["audit"] == "agrees"
    assert "audit inconclusive" in run("count", EXAMPLES / "weighted.cnf", "--no-audit").stdout


def test_it_gives_up_at_the_time_limit():
    problem, true = series_of_pairs(60, "0.1")

    def late(options):
        time.sleep(0.02)
        return counted(problem, true / 2)

    assert audited(problem, smc.Options(timeout=0.01), None, late).audit == "inconclusive"


def test_the_worst_off_client_of_a_service():
    """The clients stand in a row, behind one more link each."""
    builder = smc.ProblemBuilder()
    site, block = builder.decision(), builder.block("count")
    links = [(node + 1, node, [block.counted("0.97")]) for node in range(25)]
    block.add_service(links, [(0, site)], [(node, 3, None) for node in range(26)], worst=True)
    problem, true = builder.build(), Fraction("0.97") ** 25
    outcomes = [verdict(problem, counted(problem, true * Fraction(k, 10))).audit for k in (8, 10, 12)]
    assert outcomes == ["disagrees", "agrees", "disagrees"]
