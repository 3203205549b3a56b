import bz2
import gzip
import itertools
import json
import lzma
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import xorsmc_cli as smc
from xorsmc_cli.model.numbers import format_number, parse_number

from . import brute, problems
from .helpers import EXAMPLES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p cnf 3 1 / c ind 1 0 / 1 2 3 0", 2),
        ("p cnf 3 1 / c p show 1 0 / c p show 2 0 / 1 2 3 0", 4),
        ("p cnf 3 1 / c p show 1 / c p weight 1 0.25 / 1 2 3 0", 1),
        ("p cnf 2 1 / 1 2 0 / -1 0", 1),
        ("p cnf 3 1 / 1 2 / 3 0", 7),
        ("p cnf 3 1 / 1 / 2 3 0 / ", 7),
        ("p cnf 2 1 / 1 2 0 / % / 0", 3),
        ("p cnf 4 1 / -2 0", 8),
        ("p cnf 3 1 / x1 2 0", 4),
        ("p cnf 2 2 / x-1 2 0 / 1 0", 1),
        ("p cnf 2 1 / c p weight 1 0.25 0 / c p weight -1 0.75 0 / 1 2 0", "1.25"),
        ("p cnf 1 0 / c p weight 1 0.1 0 / c p weight -1 9/10 0", 1),
        ("c ind 2 0 / p cnf 2 2 / 2 0 / -2 0", 0),
        ("c p weight 1 0.5 0 / p cnf 1 1 / 1 0", "0.5"),
        ("p cnf 2 1 /  / -1 2 0", 3),
        ("p cnf 2 2 / 1 0 2 0", 1),
        ("p cnf 2 1 / 0", 0),
        ("p cnf 2 1 / x 0", 0),
        ("p cnf 2 1 / x 1 1 2 0", 2),
        ("p cnf 20000 0", 2**20000),
        ("p smc 1000000000 1 1 / b 0 count / 7 1000000000 0", 3),
        ("p smc 2 1 1 / b 0 count / y 0 / 1 2 0", 1),
        ("p smc 2 2 1 / b 0 count / w 1 1e-400 / w 2 1e800 / w -2 0 / 1 0 2 0", "1e400"),
    ],
    ids=lambda value: str(value)[:60] if isinstance(value, str) else "",
)
def test_awkward_counts(write, text, expected):
    assert smc.count(smc.read_problem(write(text), purpose="count")).blocks[0].count == Fraction(expected)


def test_a_wrong_clause_count_is_a_warning_or_an_error(write, caplog):
    path = write("p cnf 2 1 / 1 2 0 / -1 0")
    assert len(smc.read_problem(path).formula) == 2
    assert "input:1: warning: expected 1 constraints" in caplog.text
    with pytest.raises(smc.InputError, match="input:1"):
        smc.read_problem(path, strict=True)


def test_a_uai_scope_keeps_its_written_order(write):
    write("1 0", "model.uai.query")
    result = smc.optimize(smc.read_problem(write("MARKOV 2  2 3  1  2 1 0  6 1 2 3 4 5 6", "model.uai")))
    assert (result.objective.value, result.assignment) == (12, {0: 1})


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "end of the file"),
        ("My problem / p smc 1 0 0", 1, "comment starts with"),
        ("p smc 2 1", 1, "header"),
        ("p smc 2 1 0 / 1 3 0 / ", 2, "from 1 to 2"),
        ("p smc 2 3 0 / 1 0 / 2 0 / -3 0 / ", 4, "from 1 to 2"),
        ("p smc 2 1 0 / 1 2 / c the end", 2, "end with 0"),
        ("p smc 20 1 0 / 1_0 0", 2, "a literal"),
        ("p smc 2 0 1", 1, "1 blocks"),
        ("p smc 2 0 1 / b 0 max / b 0 max", 3, "found more"),
        ("p smc 2 1 1 / 1 0 / b 0 >= 1 / y 1 0", 4, "is a decision"),
        ("p smc 2 0 1 / b 0 >= @2", 2, "@1 to @1"),
        ("p smc 2 0 1 / b 0 >= -1", 2, "not negative"),
        ("p smc 2 0 1 / b 0 >= 0,5", 2, "with a point"),
        ("p smc 2 0 1 / b 0 >= 1/0", 2, "a number"),
        ("p smc 2 0 1 / b 0 max iff", 2, "end of the line"),
        ("p smc 2 0 1 / b 0 max / y 1 0 / w 1 2", 4, "both signs"),
        ("p smc 2 0 1 / b 0 max / y 1 0 / w 2 0.5", 4, "counted variable"),
        ("p smc 2 0 1 / b 0 max / w 1 nan", 3, "a number"),
        ("p smc 2 1 0 / l 1.5*1 <= 2", 2, "integer coefficient"),
        ("p smc 2 0 0 / y 1 0", 2, "a b line"),
        ("p smc 2 0 1 / b 0 max / t 1 2 0 1 2 3", 3, "2\\^2 entries"),
        ("p smc 2 0 1 / b 0 max / t 1 1 0 1 2 3 4", 3, "once"),
        ("p smc 2 0 1 / b 0 max / t 1 0 1 -2", 3, "not negative"),
        ("p smc 2 0 1 / b 0 max / y 1 0 / t 2 0 1 2", 4, "neither"),
        ("p cnf 3 0 / a 1 0", 2, "universal"),
        ("p cnf 3 0 / r 0.5 1 0 / e 2 0 / r 0.5 3 0", 4, "deeper"),
        ("p cnf 3 0 / r 1.5 1 0", 2, "at most 1"),
        ("c ind 4 0 / p cnf 3 0", 1, "from 1 to 3"),
        ("MARKOV 1 / 2 / 1 / 1 0 / 3 1 1 1", 5, "2 entries"),
        ("MARKOV 1 / 2 / 1 / 1 0 / 2 1", 5, "end of the file"),
        ("p smc 2000000000 0 0", 1, "limit"),
        ("p cnf 900000000 0", 1, "limit"),
        ("p smc 1 0 1 / b 0 >= 2^999999999999", 2, "limit"),
        ("p smc 1 0 1 / b 0 >= 1e999999999", 2, "limit"),
        ("MARKOV 2 / 100000 100000 / 1 / 2 0 1", 4, "limit"),
    ],
)
def test_errors_name_the_line_and_the_cause(write, text, line, cause):
    with pytest.raises(smc.InputError, match=cause) as error:
        smc.read_problem(write(text))
    assert error.value.line == line


@pytest.mark.parametrize("top", [500, 10**9])
def test_long_files_read_the_same_in_bulk(write, top):
    rng = random.Random(0)
    clauses = tuple(
        tuple(problems.literal(rng, range(1, top)) for _ in range(rng.randint(1, 9))) for _ in range(60_000)
    )
    text = f"p smc {top} 60000 0\n" + "".join(" ".join(map(str, clause)) + " 0\n" for clause in clauses)
    problem = smc.read_problem(write(text.encode()))
    assert problem.formula.clauses == clauses
    assert set(problem.decisions) == {abs(k) for clause in clauses for k in clause}
    with pytest.raises(smc.InputError, match=":60002: expected a variable"):
        smc.read_problem(write(f"{text}{top + 1} 0\n".encode()))


def test_a_compressed_file_is_measured_before_it_is_parsed(write, monkeypatch):
    monkeypatch.setattr(smc.limits, "FILE_BYTES", 2**20)
    with pytest.raises(smc.InputError, match="limit of 1 MiB"):
        smc.read_problem(write(gzip.compress(b"p cnf 1 1\n" + b"1 0\n" * 2**19)))


def test_writing_then_reading_is_the_identity(tmp_path):
    for seed in range(300):
        problem, _ = problems.problem(seed, objective=(None, "max", "min")[seed % 3])
        problem = replace(problem, names={variable: f"é {variable}" for variable in problem.decisions[:2]})
        smc.write_problem(problem, path := tmp_path / f"problem.smc{('', '.gz', '.xz', '.bz2')[seed % 4]}")
        assert smc.read_problem(path, strict=True) == problem


def test_numbers_survive_their_text():
    rng = random.Random(0)
    for _ in range(400):
        value = Fraction(rng.getrandbits(rng.choice((3, 70, 30_000))), rng.choice((1, 3, 8, 10**400, 2**900)))
        assert parse_number(format_number(value)) == value
    assert [format_number(Fraction(text)) for text in ("1e-400", "1e400", "3/8")] == ["1e-400", "1e400", "0.375"]


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "spaced": lambda text: ("\n" + text.replace("\n", " \n\n ")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(write, way):
    for name in ("screening.smc", "leak.cnf", "weighted.cnf", "umbrella.sdimacs", "orchard.uai"):
        text = (EXAMPLES / name).read_text()
        clean = smc.read_problem(write(text.encode(), "clean"), purpose="count")
        assert smc.read_problem(write(SAVED[way](text)), purpose="count", strict=True) == clean


def test_letter_case_and_legacy_encodings(write, caplog):
    text = (EXAMPLES / "backup-links.smc").read_text()
    assert smc.read_problem(write(text.upper().encode())).blocks == smc.read_problem(write(text.encode())).blocks
    smc.read_problem(write("c café\np smc 1 0 0".encode("cp1252")), strict=True)
    named = write("p smc 1 0 0\nn 1 Łódź".encode("cp1250"))
    assert smc.read_problem(named, encoding="cp1250").names == {1: "Łódź"}
    smc.read_problem(named)
    assert ":2: warning" in caplog.text and "--encoding" in caplog.text


def mutated(content, rng):
    words = content.replace(b"\n", b" \n ").split(b" ")
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(words))
        odd = (
            b"",
            b"0",
            b"-1",
            b"9" * 5000,
            b"1e400",
            b"\xff",
            b"\0",
            b"\n",
            b"x",
            b"[",
            b"{",
            b"*a",
            b":",
            b'"',
            b"<",
        )
        words[place] = rng.choice((rng.choice(odd), rng.choice(words), words[place][:-1]))
    return b" ".join(words).replace(b" \n ", b"\n")[: rng.choice((None, None, rng.randrange(len(content))))]


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_mutated_files_give_a_result_or_a_located_error(write, path):
    readers = {
        ".query": lambda file: smc.read_problem(EXAMPLES / "orchard.uai", query=file),
        ".evid": lambda file: smc.read_problem(EXAMPLES / "orchard.uai", evidence=file),
        ".graphml": smc.shelter.read_roads,
        ".yaml": smc.supply.read_network,
        "suite.yaml": lambda file: smc.bench.read_suite(file, data=EXAMPLES),
    }
    read, rng, refused = readers.get(path.name, readers.get(path.suffix, smc.read_problem)), random.Random(0), 0
    for _ in range(tries := 100 if path.suffix == ".pl" else 300):  # grounding starts a process
        try:
            read(write(mutated(path.read_bytes(), rng)))
        except smc.InputError as error:
            assert error.line and "\n" not in str(error) and len(str(error)) < 400
            refused += 1
    assert refused > tries / 10


def test_mutated_results_give_a_verdict_or_a_located_error(write):
    problem, rng, refused = smc.read_problem(EXAMPLES / "umbrella.sdimacs"), random.Random(0), 0
    result = smc.optimize(problem)
    for text in (json.dumps(smc.result_json(result)), "\n".join(smc.result_lines(result))):
        for _ in range(60):
            try:
                refused += not smc.check(problem, smc.read_result(write(mutated(text.encode(), rng)))).holds
            except smc.InputError as error:
                refused += bool(error.line)
    assert refused > 40


def test_uai_models_against_their_tables(write):
    for seed in range(60):
        rng = random.Random(seed)
        sizes = [rng.randint(1, 5) for _ in range(4)]
        scopes = [rng.sample(range(4), rng.randint(0, 3)) for _ in range(rng.randint(1, 4))]
        tables = [
            {row: rng.choice(problems.WEIGHTS) for row in itertools.product(*(range(sizes[v]) for v in scope))}
            for scope in scopes
        ]
        query, observed = rng.sample(range(4), rng.randint(0, 3)), rng.randrange(4)
        seen = rng.randrange(sizes[observed])
        marginals = {}
        for state in itertools.product(*map(range, sizes)):
            if state[observed] == seen:
                weight = math.prod(t[tuple(state[v] for v in s)] for s, t in zip(scopes, tables, strict=True))
                key = tuple(state[v] for v in query)
                marginals[key] = marginals.get(key, 0) + weight
        words = ["MARKOV", 4, *sizes, len(scopes), *(k for scope in scopes for k in (len(scope), *scope))]
        words += [k for table in tables for k in (len(table), *table.values())]
        write(" ".join(map(str, [len(query), *query])), "m.uai.query")
        write(f"{'1 / ' * (seed % 2)}1 {observed} {seen}", "m.uai.evid")
        result = smc.optimize(smc.read_problem(write(" ".join(map(str, words)), "m.uai")), smc.Options(jobs=1))
        assert brute.close(result.objective.value, max(marginals.values()), brute.TIE), seed
        assert brute.close(marginals[tuple(result.assignment[v] for v in query)], result.objective.value), seed
