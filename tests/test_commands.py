import json
import re
import shutil
import subprocess
from fractions import Fraction

import jsonschema
import pytest

import xorsmc_cli as smc
from xorsmc_cli.cli import xorsmc

from . import brute
from .helpers import EXAMPLES, ROOT, run, run_json

SCHEMA = json.loads((ROOT / "formats" / "result.schema.json").read_text())
GATES, LINKS = EXAMPLES / "gates.smc", EXAMPLES / "backup-links.smc"
OPTIMA = {
    "gates.smc": "6",
    "backup-links.smc": "0.92245",
    "screening.smc": "0.35",
    "leak.cnf": "4",
    "umbrella.sdimacs": "0.82",
    "orchard.uai": "0.1125",
}


@pytest.mark.parametrize("name", OPTIMA)
def test_examples_solve_check_and_convert(name, tmp_path):
    path, saved = EXAMPLES / name, tmp_path / "result"
    if name != "orchard.uai" and name != "backup-links.smc":
        problem = smc.read_problem(path).as_optimisation()
        assert brute.optimum(problem, brute.counts(problem)) == Fraction(OPTIMA[name])
    text = run("optimize", path)
    assert text.returncode == 30 and {line[:2] for line in text.stdout.splitlines()} == {"c ", "o ", "s ", "v "}
    saved.write_text(text.stdout)
    assert run("check", path, saved).returncode == 0
    assert run("convert", path, "-o", tmp_path / "converted.smc.gz").returncode == 0
    result = run_json("optimise", tmp_path / "converted.smc.gz")
    jsonschema.validate(result, SCHEMA)
    assert result["objective"] == dict.fromkeys(("value", "lower", "upper"), OPTIMA[name])


def test_a_plain_cnf_converts_for_both_of_its_uses():
    converted = run("convert", EXAMPLES / "weighted.cnf").stdout
    counted = run_json("count", "-", input=converted)
    jsonschema.validate(counted, SCHEMA)
    assert counted["blocks"][0]["count"] == "0.475"
    assert len(run_json("solve", "-", input=converted)["witness"]) == 3


def test_count_prints_the_competition_lines():
    lines = run("count", EXAMPLES / "weighted.cnf").stdout.splitlines()
    assert lines[:2] == ["s SATISFIABLE", "c s type pwmc"] and lines[3] == "c s exact arb float 0.475"
    assert float(lines[2].removeprefix("c s log10-estimate")) == pytest.approx(-0.3233064)
    assert f"c s exact arb int {2**90}" in run("count", "-", input="p cnf 90 0").stdout


def test_constraints_over_a_model():
    result = run_json("optimize", EXAMPLES / "orchard.uai", "--constraints", EXAMPLES / "frost.cnf")
    assert result["assignment"] == {"0": 1, "1": 1}
    assert Fraction(result["objective"]["value"]) == Fraction("0.25") * Fraction("0.5") * Fraction("0.725")


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["solve", GATES], 10, "v 1 -2 0"),
        (["solve", GATES, "--threshold", "7"], 20, "s UNSATISFIABLE"),
        (["solve", GATES, "--zero-exit"], 0, "s SATISFIABLE"),
        (["solve", GATES, "--timeout", "0"], 0, "s UNKNOWN"),
        (["solve", GATES, "--engine", "xor", "--threshold", "2", "--slack", "2"], 10, "T = "),
        (["count", GATES, "--assume", "-1 2"], 0, "block 1: 2 "),
        (["count", GATES, "--assume", "1"], 1, "none is assumed for 2"),
        (["solve", "missing.smc"], 1, "missing.smc: cannot read it"),
        (["solve", GATES, "--eta", "2"], 2, "eta"),
        (["solve", GATES, "--repetitions", "2"], 2, "--engine xor"),
        (["solve", EXAMPLES / "screening.smc", "--engine", "xor"], 1, "block 1 uses 'min'"),
        (["optimize", EXAMPLES / "weighted.cnf"], 1, "to optimise"),
        (["encode", GATES, "--repetitions", "99999999"], 1, "at most"),
        (["encode", LINKS, "--threshold", "0.5", "--repetitions", "99999"], 1, "limit"),
        (["--version"], 0, "pycryptosat 5."),
    ],
)
def test_exit_codes_and_messages(words, code, said):
    done = run(*words)
    assert done.returncode == code and said in done.stdout + done.stderr
    assert code != 1 or (not done.stdout.startswith("s ") and done.stderr.count("\n") == 1)


def test_the_xor_guarantee_follows_the_threshold_and_the_repetitions():
    problem = smc.read_problem(GATES)

    def guarantee(threshold, **options):
        return smc.solve(problem, smc.Options(engine="xor", slack=3, **options), threshold=threshold).guarantee

    assert guarantee(4).factor == 8 and guarantee(4).confidence >= 0.99
    assert guarantee(5).factor == 10
    assert guarantee("3.2").factor == 10
    assert guarantee(4, repetitions=1).confidence < guarantee(4, repetitions=5).confidence < 0.99


@pytest.mark.parametrize(("threshold", "satisfiable"), [("0.02", True), ("40", False)])
def test_the_encoded_formula_has_the_engine_s_verdict(threshold, satisfiable, tmp_path):
    assert (
        run("encode", LINKS, "--threshold", threshold, "--slack", "4", "-o", out := tmp_path / "f.cnf").returncode == 0
    )
    assert (smc.solve(smc.read_problem(out, strict=True)).witness is not None) == satisfiable
    if shutil.which("cryptominisat5"):
        assert subprocess.run(["cryptominisat5", out], capture_output=True).returncode == (10 if satisfiable else 20)


TAMPERING = {
    "flipped decision": lambda r: r["witness"].__setitem__(0, -r["witness"][0]),
    "missing decision": lambda r: r["witness"].pop(),
    "over the budget": lambda r: r.update(witness=[1, 2, 3, 4, 5, 6], blocks=[None]),
    "count": lambda r: r["blocks"][0].update(count="0.93", lower="0.93", upper="0.93"),
    "count alone": lambda r: r["blocks"][0].update(count="0.93"),
    "value": lambda r: r["objective"].update(value="0.93"),
    "lower bound": lambda r: r["objective"].update(lower="0.93", upper="0.93"),
    "lower bound behind a wide interval": lambda r: r.update(
        status="SATISFIABLE",
        blocks=[{"count": "0.99", "lower": "0", "upper": "1", "method": "sampling"}],
        objective={"value": "0.99", "lower": "0.99", "upper": "1"},
    ),
    "upper bound": lambda r: r["objective"].update(upper="0.9"),
    "open bounds": lambda r: r["objective"].update(upper="1"),
    "unsatisfiable": lambda r: r.update(status="UNSATISFIABLE", witness=None, blocks=[None], objective=None),
    "a lesser optimum": lambda r: r.update(
        witness=[-1, -2, -3, -4, -5, 6], blocks=[None], objective=dict.fromkeys(r["objective"], "0.6")
    ),
}


@pytest.mark.parametrize("change", TAMPERING)
def test_check_rejects_a_tampered_result(change, write):
    problem = smc.read_problem(LINKS)
    result = smc.result_json(smc.optimize(problem))
    assert smc.check(problem, smc.read_result(write(json.dumps(result)))).holds
    TAMPERING[change](result)
    assert smc.check(problem, smc.read_result(write(json.dumps(result)))).findings[-1].outcome == "fails"


def test_check_rejects_a_tampered_o_line(write):
    printed = run("optimize", LINKS).stdout
    assert run("check", LINKS, write(printed.replace("o 0.92245", "o 0.99"))).returncode == 1


def test_check_remembers_the_threshold(write):
    for flag in ("--json", "-q"):
        saved = write(run("solve", GATES, "--threshold", "7", flag).stdout)
        assert run("check", GATES, saved).returncode == 0
        assert run("check", GATES, saved, "--threshold", "6").returncode == 1
    assert run("check", GATES, write(run("count", GATES, "--assume", "1 2").stdout)).returncode == 0


def test_the_builder_takes_a_bayesian_network():
    builder = smc.ProblemBuilder()
    cover = builder.decision("cover")
    block = builder.block("min")
    nodes = block.add_bayesian_network(
        {"wet": (["sky"], [[1, 0], [0.6, 0.4], [0.1, 0.9]]), "sky": ([], [["1/2", "1/3", "1/6"]])}
    )
    block.add_clause(nodes["wet"].literals(1))
    block.add_factor([cover], [1, 0.5])
    assert smc.optimize(builder.build()).objective.value == (Fraction(4, 30) + Fraction(9, 60)) / 2
    with pytest.raises(smc.ProblemError, match="sum to 1"):
        block.add_conditional([], [[0.5, 0.6]])


@pytest.mark.parametrize("name", xorsmc.commands)
def test_help_has_an_example(name):
    assert re.search(rf"Example:\n(.*\n)?\s+xorsmc {name}", run(name, "--help").stdout)


def test_shell_completion(monkeypatch):
    for name, value in {
        "_XORSMC_COMPLETE": "bash_complete",
        "COMP_WORDS": "xorsmc solve --eng",
        "COMP_CWORD": "2",
    }.items():
        monkeypatch.setenv(name, value)
    assert run().stdout.split() == ["plain,--engine"]
