"""Runs on a Dask cluster. Each task carries its instance, so the workers need no shared disk.

Only the client writes rows, one for each task, so a task that the scheduler runs again after
losing a worker is neither lost nor doubled.
"""

import itertools
import tempfile
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import MissingExtraError, XorsmcError
from .process import crashed
from .rows import Row
from .runner import run_locally
from .runs import Run

_CONNECT_SECONDS = 10
_QUEUED = 16
"""Tasks sent ahead of the workers' threads. The rest of the instances stay on the client's disk."""


def run_on_cluster(runs: Sequence[Run], address: str) -> Generator[Row, None, None]:
    try:
        import distributed
    except ImportError:
        raise MissingExtraError("--scheduler", "cluster") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise XorsmcError(f"{address}: cannot reach a Dask scheduler: {str(error).splitlines()[0]}") from None
    with client:
        waiting, sent, finished = iter(runs), dict[Any, Run](), dask.as_completed()
        while True:
            room = sum(client.nthreads().values()) + _QUEUED - len(sent)
            for run in itertools.islice(waiting, max(0, room)):
                sent[future := client.submit(run_shipped, run, run.files(), pure=False)] = run
                finished.add(future)
            if not sent:
                return
            run = sent.pop(future := next(finished))
            if future.status == "cancelled":
                raise XorsmcError(f"{address}: lost the scheduler; run again to resume")
            yield future.result() if future.status == "finished" else crashed(run, repr(future.exception()))


def run_shipped(run: Run, files: Mapping[str, bytes]) -> Row:
    with tempfile.TemporaryDirectory(prefix="xorsmc-") as folder:
        for name, content in files.items():
            (target := Path(folder, name)).parent.mkdir(exist_ok=True)
            target.write_bytes(content)
        [row] = run_locally([replace(run, path=Path(folder, run.path.name))], 1)
        return row
