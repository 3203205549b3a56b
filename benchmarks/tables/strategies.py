"""What each strategy earns: a problem of the kind that it is for, with all strategies and without that one."""

import random
from collections.abc import Iterator
from pathlib import Path

from xorsmc_cli import ProblemBuilder, write_problem
from xorsmc_cli.bench import Row
from xorsmc_cli.model.options import STRATEGIES

from ..harness import Harness
from ..manual import markdown
from . import cells

_SECONDS = 15
_PROBLEMS = {
    "bounds": ("", "projects-50", "optimize"),
    "components": ("ssat", "rand-9-50-550-25.97", "optimize"),
    "branch": ("ssat", "SC-22", "optimize"),
    "scenarios": ("maxcount", "GuidanceService", "optimize"),
    "dominance": ("ssat-hard", "toilet_a_08_05.3", "optimize"),
    "linear": ("kinds", "backbone-germany50", "optimize"),
    "hashing": ("sparse", "sparse-80-2", "solve --slack 3"),
    "windows": ("mmap", "wcsp_15", "optimize"),
    "exchange": ("networks", "fair-0-gender", "optimize"),
    "samples": ("networks", "influence-340", "optimize"),
}
"""`cuts` has none. It is there since it is complete, whatever the problem. One with no folder is generated here."""


def table(harness: Harness) -> Iterator[str]:
    lines = []
    for strategy, (folder, pattern, command) in _PROBLEMS.items():
        others = ",".join(name for name in STRATEGIES if name != strategy)
        runs = {"with": {"run": f"{command} --jobs 1"}, "without": {"run": f"{command} --jobs 1 --strategies {others}"}}
        files = harness.files(folder, pattern) if folder else _projects(harness, pattern)
        rows = harness.bench(f"strategies-{strategy}", files, runs, _SECONDS)
        lines += [[f"`{strategy}`", f"`{name}`", *map(_outcome, own.values())] for name, own in rows.items()]
    yield from markdown("Strategy | Problem | With it | Without it", lines, 2)


def _projects(harness: Harness, name: str) -> dict[str, Path]:
    """Fund the projects whose returns are likeliest to pass the budget by a third. Each may do badly or well."""
    rng, builder = random.Random(1), ProblemBuilder()
    costs = {builder.decision(): rng.randint(10, 60) for _ in range(50)}
    builder.add_linear(costs, "<=", budget := sum(costs.values()) // 4)
    enough, returns = builder.block("max"), {}
    for funded, cost in costs.items():
        risk = rng.uniform(0.1, 1)
        for factor, outcome in zip((1 - risk, 1.1, 1 + 1.5 * risk), enough.one_of([3, 4, 3]), strict=True):
            returns[enough.all_of([funded, outcome])] = 1 + int(factor * cost)
    enough.add_linear(returns, ">=", budget * 4 // 3)
    write_problem(builder.build(), path := harness.scratch("strategies") / f"{name}.smc")
    return {name: path} if harness.wants(name) else {}


def _outcome(row: Row) -> str:
    if row.complete:
        return f"settled in {row.seconds:.1f} s"
    return " to ".join(cells.short(end) for end in row.bounds) if any(row.bounds) else "no answer"
