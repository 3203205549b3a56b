"""Running one solver under limits of time and memory, from a child process that it cannot outlive."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from typing import IO

from ..runtime.channel import Channel
from ..runtime.child import follow_parent
from ..runtime.memory import resident
from .answers import read_answer
from .rows import Row
from .runs import Run

_GRACE = 2.0
"""Seconds between asking a solver for its best answer and killing it."""
_OUTPUT_BYTES = 256 * 2**20
_KEPT_BYTES = 32 * 2**20


def serve(channel: Channel, run: Run) -> None:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            row, code = _watch(run, output, errors)
        except OSError as error:
            channel.send(crashed(run, f"cannot start {error.filename or 'the solver'}: {error.strerror}"))
        else:
            channel.send(read_answer(run, row, code, _tail(output), _tail(errors)))


def crashed(run: Run, message: str) -> Row:
    instance, name, seed = run.key
    return Row(
        instance=instance,
        configuration=name,
        seed=seed,
        outcome="crash",
        seconds=0.0,
        timeout=run.timeout,
        message=message,
    )


def command_line(run: Run) -> list[str]:
    words, path = run.configuration.words, str(run.path.absolute())
    if not run.configuration.patterns:
        limits = ["--timeout", str(run.timeout), "--memory-limit", f"{run.memory}B", "--seed", str(run.seed)]
        return [
            sys.executable,
            "-P",
            "-m",
            "xorsmc_cli",
            words[0],
            path,
            *limits,
            *words[1:],
            *run.arguments,
            "--json",
        ]
    values = {"{file}": path, "{seed}": run.seed, "{timeout}": f"{run.timeout:g}", "{python}": sys.executable}
    filled = [*words, *run.arguments] if any("{file}" in word for word in words) else [*words, "{file}", *run.arguments]
    for name, value in values.items():
        filled = [word.replace(name, str(value)) for word in filled]
    return filled


def _watch(run: Run, output: IO[bytes], errors: IO[bytes]) -> tuple[Row, int]:
    watcher = os.getpid()

    def prepare() -> None:
        follow_parent(watcher)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    start, peak, outcome = time.monotonic(), 0, "finished"
    solver = subprocess.Popen(command_line(run), stdout=output, stderr=errors, preexec_fn=prepare)
    deadline = start + run.timeout + (0 if run.configuration.patterns else _GRACE / 2)  # ours stops by itself
    while solver.poll() is None:
        sizes = resident([solver.pid])
        peak = max(peak, sum(sizes.values()))
        if sum(sizes.values()) > run.memory * (1 if run.configuration.patterns else 1.25):  # ours sheds work first
            outcome = _stop(sizes, signal.SIGKILL, "memory")
        elif max(output.tell(), errors.tell()) > _OUTPUT_BYTES:
            outcome = _stop(sizes, signal.SIGKILL, "crash")
        elif time.monotonic() > deadline:
            outcome = _stop(sizes, signal.SIGINT if outcome == "finished" else signal.SIGKILL, "timeout")
            deadline += _GRACE
        with contextlib.suppress(subprocess.TimeoutExpired):
            solver.wait(min(0.1, 0.005 + (time.monotonic() - start) / 20))
    seconds = round(time.monotonic() - start, 3)
    return replace(crashed(run, ""), outcome=outcome, seconds=seconds, memory=peak), solver.returncode


def _stop(processes: dict[int, int], how: signal.Signals, outcome: str) -> str:
    for pid in processes:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, how)
    return outcome


def _tail(stream: IO[bytes]) -> str:
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - _KEPT_BYTES))
    return stream.read().decode(errors="replace")
