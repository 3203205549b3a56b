"""Getting a suite's missing rows, from local processes or from a cluster."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path

from ..runtime.channel import wait
from ..runtime.child import Child, Crash
from .process import crashed
from .rows import Row, append_row, read_rows
from .runs import Run
from .suite import Suite


def run_suite(
    suite: Suite,
    results: str | Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """The suite's rows, in its order. Each new one is appended to `results` at once.

    A row already there is kept unless its instance, configuration or limits have changed. After
    Ctrl-C, the rows so far are returned.
    """
    results = Path(results)
    digests = {path: run.digest() for path, run in {run.path: run for run in suite.runs}.items()}
    prints = {run.key: run.fingerprint(digests[run.path]) for run in suite.runs}
    earlier = read_rows(results) if results.exists() else []
    rows = {row.key: row for row in earlier if prints.get(row.key) == row.fingerprint and not fresh}
    for row in rows.values():
        progress(row)
    missing = [run for run in suite.runs if run.key not in rows]
    if scheduler is None:
        source = run_locally(missing, jobs)
    else:
        from .cluster import run_on_cluster

        source = run_on_cluster(missing, scheduler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(source):
        for row in source:
            row = replace(row, fingerprint=prints[row.key])
            append_row(results, row)
            rows[row.key] = row
            progress(row)
    return [rows[run.key] for run in suite.runs if run.key in rows]


def run_locally(runs: Sequence[Run], jobs: int) -> Generator[Row, None, None]:
    waiting, active = list(reversed(runs)), dict[Child, Run]()
    try:
        while waiting or active:
            while waiting and len(active) < jobs:
                run = waiting.pop()
                active[Child(f"{__package__}.process:serve", run)] = run
            wait([child.channel for child in active], None)
            for child in list(active):
                if (heard := child.channel.poll()) or child.channel.closed:
                    child.kill()
                    run, message = active.pop(child), heard[0] if heard else None
                    cause = message.summary if isinstance(message, Crash) else "the run's process was killed"
                    yield message if isinstance(message, Row) else crashed(run, cause)
    finally:
        for child in active:
            child.kill()
