import csv
import gzip
import json
import signal
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import psutil
import pytest
import yaml

import xorsmc_cli as smc
from xorsmc_cli import bench
from xorsmc_cli.bench.rows import append_row

from .helpers import COMMAND, EXAMPLES, run
from .test_faults import eventually, gone


def outside(program):
    return {"command": ["{python}", "-c", program], "patterns": {"optimum": "^optimal", "value": r"^value (\S+)"}}


@pytest.fixture
def suite(tmp_path):
    def suite(configurations, instances="gates.smc", **more):
        document = {"data": str(EXAMPLES), "instances": instances, "configurations": configurations, **more}
        (path := tmp_path / "suite.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return path

    return suite


def test_every_kind_of_ending_is_a_row(suite, tmp_path):
    configurations = {
        "=ours": "optimize --jobs 1",
        "liar <&>": outside("print('value 7'); print('optimal')"),
        "aborts": outside("import os; os.abort()"),
        "absent": {"command": "no-such-solver", "patterns": {"satisfiable": "SAT"}},
        "hoards": outside("import time; held = b'x' * 2**29; time.sleep(60)"),
        "$slow^": outside("import time; print('value 5', flush=True); time.sleep(60)"),
    }
    path = suite(configurations, [{"files": "gates.smc", "expect": {"value": 6}}], timeout=4, memory="300M")
    reports = ["--csv", "runs.csv", "--junit", "runs.xml", "--plot", "runs.svg"]
    done = run("bench", path, "--json", "--jobs", "2", *reports, cwd=tmp_path)
    report = json.loads(done.stdout)
    assert done.returncode == 1
    assert [row["outcome"] for row in report["rows"]] == ["finished", "finished", "crash", "crash", "memory", "timeout"]
    assert [(fault["kind"], fault["run"][1]) for fault in report["faults"]] == [
        ("wrong", "liar <&>"),
        ("contradiction", "=ours"),
    ]
    assert [(score["solved"], score["par2"] == 8) for score in report["scores"]] == [(1, False)] + [(0, True)] * 5
    table = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (table[0]["configuration"], table[5]["value"]) == ("'=ours", "5")
    assert [len(ElementTree.parse(tmp_path / "runs.xml").findall(f".//{k}")) for k in ("failure", "error")] == [2, 2]


def test_an_interrupted_suite_resumes(suite, tmp_path):
    path = suite({"one": outside("import time; time.sleep(0.3); print('value 6')")}, seeds=list(range(6)))
    results = tmp_path / "rows.jsonl"
    process = subprocess.Popen([*COMMAND, "bench", path, "-o", results], stdout=-1, text=True)
    eventually(lambda: results.exists() and results.read_text())
    process.send_signal(signal.SIGTERM)
    assert "run again to resume" in process.communicate(timeout=60)[0] and process.returncode == 1
    results.write_text(results.read_text() + '{"instance": "gat')
    assert run("bench", path, "-o", results).returncode == 0
    assert results.read_text().count('"seed"') == 6 == len(bench.read_rows(results))
    assert run("bench", path, "-o", results, "--seed", "0", "--timeout", "9").returncode == 0
    assert results.read_text().count('"seed"') == 7


def test_regressions_against_a_baseline(suite, tmp_path):
    loaded = bench.read_suite(suite({"ours": "optimize", "other question": "solve --threshold 7"}))
    good, refuted = bench.run_suite(loaded, tmp_path / "old.jsonl")
    assert bench.judge(loaded, [good, refuted], [good, refuted]).passed
    open_ = replace(good, complete=False, status="SATISFIABLE", upper="8")
    changes = {
        "no longer solved": (good, open_),
        "slower": (good, replace(good, seconds=good.seconds * 2 + 2)),
        "a worse plan": (open_, replace(open_, value="5", lower="5")),
    }
    for said, (old, new) in changes.items():
        [fault] = bench.judge(loaded, [new, refuted], [old]).faults
        assert fault.kind == "regression" and said in fault.detail


def test_a_glob_that_matches_nothing_is_an_error(suite):
    with pytest.raises(smc.InputError, match="--data"):
        bench.read_suite(suite({"ours": "solve"}, "*.none"))


def test_a_baseline_that_shares_no_run_fails(suite, tmp_path):
    assert run("bench", suite({"old name": "solve"}), "-o", "old.jsonl", cwd=tmp_path).returncode == 0
    (tmp_path / "empty.jsonl").touch()
    for baseline in ("old.jsonl", "empty.jsonl"):
        done = run("bench", suite({"new name": "solve"}), "--baseline", baseline, cwd=tmp_path)
        assert done.returncode == 1 and "shares no run" in done.stdout + done.stderr


def test_a_count_is_held_against_the_expected_status(suite, write, tmp_path):
    files = {"refuted": "p cnf 1 2 / 1 0 / -1 0", "weightless": "p cnf 1 1 / c p weight 1 0 0 / 1 0"}
    instances = [{"files": write(text, name).name, "expect": "SATISFIABLE"} for name, text in files.items()]
    loaded = bench.read_suite(suite({"ours": "count"}, instances), data=tmp_path)
    faults = bench.judge(loaded, bench.run_suite(loaded, tmp_path / "rows.jsonl")).faults
    assert [(fault.kind, fault.row.instance) for fault in faults] == [("wrong", "refuted")]


def test_the_summary_tells_of_reused_rows_and_skipped_checks(suite, tmp_path):
    slow = {"slow": outside("import time; time.sleep(60)")}
    path = suite(slow, [{"files": "gates.smc", "expect": {"value": 6}}], timeout=0.2)
    first, second = (run("bench", path, "--junit", "runs.xml", cwd=tmp_path) for _ in range(2))
    assert first.returncode == 0 and "--require-solved" in first.stdout and "reused" not in first.stdout
    assert (
        "1 rows were reused" in second.stdout
        and ElementTree.parse(tmp_path / "runs.xml").find(".//skipped") is not None
    )


def test_a_row_stands_only_while_every_file_that_it_read_does(suite, write, tmp_path):
    write(gzip.compress(b"MARKOV 2  2 2  1  2 0 1  4 1 2 3 4"), "model.uai.gz")
    write("1 0", "model.uai.query")
    write("0", "seen")
    path = suite({"ours": "optimize --uai-result out"}, [{"files": "model.uai.gz", "arguments": "--evidence=seen"}])

    def answer():
        report = json.loads(run("bench", path, "--data", tmp_path, "--json", cwd=tmp_path).stdout)
        return report["rows"][0]["value"], report["reused"]

    assert [answer(), answer()] == [("7", 0), ("7", 1)]
    write("1 1", "model.uai.query")
    assert answer() == ("6", 0)
    write("1 0 0", "seen")
    assert answer() == ("2", 0)


def test_a_lost_run_is_made_again_on_resuming(suite, tmp_path):
    loaded = bench.read_suite(suite({"ours": "solve"}))
    [row] = bench.run_suite(loaded, results := tmp_path / "rows.jsonl")
    append_row(results, replace(loaded.runs[0].lost("a worker died"), fingerprint=row.fingerprint))
    [again] = bench.run_suite(loaded, results)
    assert again.complete and not again.reused


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL, signal.SIGTERM, None])
def test_nothing_outlives_bench(suite, tmp_path, number):
    """The solver starts a process in a session of its own, whose parent then exits."""
    daemon = "import os, time; os.fork() and os._exit(0); open('pid', 'w').write(str(os.getpid())); time.sleep(99)"
    program = (
        f"import os, subprocess, sys, time; subprocess.run([sys.executable, '-c', {daemon!r}], start_new_session=1)\n"
        "while not os.path.exists('end'): time.sleep(0.01)"
    )
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, bench would rightly ignore it
    process = subprocess.Popen([*COMMAND, "bench", suite({"one": outside(program)})], cwd=tmp_path, stdout=-1)
    signal.signal(signal.SIGHUP, inherited)
    orphan = psutil.Process(int(eventually(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())))
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number) if number else (tmp_path / "end").touch()
    process.communicate(timeout=60)
    assert gone([orphan, *family])
