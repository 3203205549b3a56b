"""One run of a command: its clock, its signals and its terminal."""

import contextlib
import gc
import json
import logging
import math
import resource
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any

import click

from ..errors import ProblemError, XorsmcError
from ..model.options import Options
from ..model.problem import Problem
from ..model.result import Progress, Result, Status, Stop
from ..readers import read_problem
from ..readers.cnf import Purpose
from ..writers.tables import printable
from ..writers.text import bounds, progress_lines, value_line

_EXIT_CODES = {Status.SATISFIABLE: 10, Status.UNSATISFIABLE: 20, Status.OPTIMUM: 30, Status.UNKNOWN: 0}
_TICK = 0.05


class Stopped(XorsmcError):
    """The run had to stop while this process was itself reading or writing."""

    def __init__(self, reason: Stop) -> None:
        super().__init__(f"xorsmc: stopped early: {reason}")
        self.reason = reason


class Session:
    def __init__(self, flags: dict[str, Any], subject: str, **defaults: Any) -> None:
        """`flags` are the command's shared options, and `subject` the file that messages should name."""
        self._start = time.monotonic()
        self.flags, self.subject = flags, "<stdin>" if subject == "-" else subject
        self.cancel = threading.Event()
        self._abortable, self._read_seconds = False, 0.0
        self._bar: Any = None
        self._bounds = ""
        self._reached: Fraction | None = None
        given = {field.name: flags[field.name] for field in fields(Options) if flags.get(field.name) is not None}
        try:
            self._options = Options(**(defaults | given))
        except ProblemError as error:
            raise click.UsageError(str(error)) from None
        if self._options.repetitions and self._options.engine != "xor":
            raise click.UsageError("expected --engine xor with --repetitions")
        if flags.get("quiet"):
            logging.getLogger("xorsmc_cli").setLevel(logging.ERROR)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, self._on_signal)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def options(self) -> Options:
        """The options, with what is left of the time."""
        timeout = self._options.timeout
        return self._options if timeout is None else replace(self._options, timeout=max(0.0, timeout - self.seconds))

    @property
    def reading(self) -> dict[str, Any]:
        return {key: self.flags[key] for key in ("strict", "encoding")}

    @contextlib.contextmanager
    def abortable(self, *, timed: bool = True) -> Iterator[None]:
        """Work in this process, which a signal or a limit ends by raising `Stopped`."""
        before, self._abortable = self.seconds, True
        signal.setitimer(signal.ITIMER_REAL, _TICK * timed, _TICK)
        try:
            with self.named_errors():
                yield
        finally:
            self._abortable = False
            signal.setitimer(signal.ITIMER_REAL, 0)
            self._read_seconds += self.seconds - before
            gc.freeze()  # what was read stays to the end, and need not be traced again

    @contextlib.contextmanager
    def named_errors(self) -> Iterator[None]:
        """Work in the engines, whose complaints about the problem get its file's name."""
        try:
            yield
        except ProblemError as error:
            raise XorsmcError(f"{self.subject}: {error}") from None
        finally:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def read(self, file: str, purpose: Purpose) -> Problem:
        companions = {key: self.flags[key] for key in ("query", "evidence", "constraints")}
        with self.abortable():
            return read_problem(file, purpose=purpose, **companions, **self.reading)

    def unanswered(self, stopped: Stopped) -> Result:
        options = self._options
        return Result(
            status=Status.UNKNOWN,
            stopped=stopped.reason,
            seed=options.seed,
            engine=options.engine,
            repeatable=False,
        )

    def timed(self, result: Result) -> Result:
        return replace(result, seconds={"read": self._read_seconds, **result.seconds, "total": self.seconds})

    def progress(self, progress: Progress) -> None:
        """Show a step on standard output, in the competitions' lines. With `--json`, as `side_progress` does."""
        lines = progress_lines(replace(progress, seconds=self.seconds), self.flags["verbose"])
        self.show(progress, [*lines, *(() if self.flags["quiet"] else self.value_lines(progress.reached))])

    def value_lines(self, reached: Fraction | None) -> list[str]:
        """The `o` line for a value, unless it has been printed."""
        if reached is None or reached == self._reached:
            return []
        self._reached = reached
        return [value_line(reached)]

    def side_progress(self, progress: Progress) -> None:
        """For commands whose standard output is a table: steps go to standard error, with `-v`."""
        verbose = self.flags["verbose"]
        self.show(
            progress,
            progress_lines(replace(progress, seconds=self.seconds), True) if verbose else (),
            aside=True,
        )

    def show(self, progress: Progress, lines: Iterable[str], *, aside: bool = False) -> None:
        if self.flags["quiet"]:
            return
        aside |= self.flags["as_json"]
        if (lines := list(lines)) and (self.flags["verbose"] or not aside):
            if self._bar is not None:
                self._bar.clear()
            click.echo("\n".join(map(printable, lines)), err=aside)
        if self._bar is None and self.seconds > 0.5 and sys.stderr.isatty():
            self._bar = self._open_bar()
        self._bounds = bounds(progress.objective) if progress.objective else self._bounds
        if self._bar is not None:
            self._bar.set_postfix_str(self._bounds, refresh=False)
            self._bar.update(min(self.seconds, self._bar.total or math.inf) - self._bar.n)

    def print(self, document: dict[str, Any], lines: Iterable[str]) -> None:
        click.echo(json.dumps(document) if self.flags["as_json"] else "\n".join(map(printable, lines)))

    def exit(self, status: Status) -> None:
        click.get_current_context().exit(0 if self.flags["zero_exit"] else _EXIT_CODES[status])

    def _open_bar(self) -> Any:
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # its thread would rule out forking
        total = self._options.timeout if self._options.timeout != math.inf else None
        shape = "{bar:20} {n:.0f}/{total:.0f} s{postfix}" if total else "searching, {n:.0f} s{postfix}"
        return tqdm(total=total, bar_format=shape, leave=False, miniters=0, dynamic_ncols=True)

    def _on_signal(self, number: int, frame: object) -> None:
        reason = Stop.INTERRUPT if number != signal.SIGALRM else self._limit_passed()
        if reason is Stop.INTERRUPT:
            self.cancel.set()
        if reason and self._abortable:
            self._abortable = False
            raise Stopped(reason)

    def _limit_passed(self) -> Stop | None:
        if self.options.timeout == 0:
            return Stop.TIMEOUT
        if limit := self._options.memory_limit:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            return Stop.MEMORY if peak > limit else None
        return None
