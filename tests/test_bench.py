import csv
import json
import signal
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import yaml

import xorsmc_cli as smc
from xorsmc_cli import bench

from .helpers import COMMAND, EXAMPLES, run
from .test_faults import eventually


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


def test_a_cluster_loses_a_worker_but_no_row(suite, tmp_path):
    """A real scheduler and two workers, all on loopback."""
    pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    card, results, started = tmp_path / "scheduler.json", tmp_path / "rows.jsonl", tmp_path / "started"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", card]
    processes = [
        subprocess.Popen([sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0", *local], **quiet)
    ]
    try:
        address = json.loads(eventually(lambda: card.exists() and card.read_text()))["address"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny", *local]
        processes += [subprocess.Popen(command, **quiet) for _ in range(2)]
        started.mkdir()
        program = (
            "import os, sys, time, psutil; assert 'formats' not in sys.argv[1]; "
            f"open(f'{started}/{{psutil.Process().parent().ppid()}}', 'w'); time.sleep(1); "
            "print('value', len(open(sys.argv[1] + '.query').read().split()))"
        )
        path = suite({"slow": outside(program), "ours": "solve --threshold 0.1"}, "orchard.uai", seeds=list(range(5)))
        processes.append(subprocess.Popen([*COMMAND, "bench", path, "-o", results, "--scheduler", address], **quiet))
        victim = eventually(lambda: [p for p in processes[1:3] if (started / str(p.pid)).exists()])[0]
        victim.kill()
        assert processes[-1].wait(120) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    rows = bench.read_rows(results)
    assert len(rows) == len(results.read_text().splitlines()) == 10
    assert {(row.configuration, row.status, row.value) for row in rows} == {
        ("slow", "SATISFIABLE", "3"),
        ("ours", "SATISFIABLE", None),
    }
