"""The parent's side of a run: it owns the clock, the memory limit and Ctrl-C, and ends every child."""

import os
import threading
import time
from collections.abc import Iterator
from types import TracebackType
from typing import Any, NamedTuple, Self

from ..errors import XorsmcError
from ..model.options import Options
from ..model.result import Stop
from . import memory
from .channel import wait
from .child import Crash
from .hosts import Host, Process, ThisMachine
from .interrupts import Interrupts
from .notes import Note

_TICK = 0.05


class Death(NamedTuple):
    """A child has gone without finishing."""

    cause: str
    memory: bool = False
    blameless: bool = False
    """Whether its machine was lost, which says nothing about its work."""


class Finished:
    """A child's last message when it has nothing more to do."""


class Pool:
    """A context in which Ctrl-C stops the run instead of raising."""

    def __init__(self, options: Options, cancel: threading.Event | None, *, may_be_remote: bool = False) -> None:
        """With `may_be_remote`, the children run on the options' cluster, if those name one."""
        self.children: list[Process] = []
        self.stopped: Stop | None = None
        self.notes: dict[str, str] = {}
        """The children's latest note on each topic."""
        self._options, self._cancel = options, cancel
        self._start = self._measured = time.monotonic()
        self._address = options.scheduler if may_be_remote else None
        self._host: Host = ThisMachine(options.workers())
        self._starved: set[Process] = set()
        self._interrupts = Interrupts()

    def __enter__(self) -> Self:
        if self._address is not None:
            from .cluster import Cluster

            self._host = Cluster(self._address, self._options)
        self._interrupts.listen()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> bool:
        for child in self.children:
            child.kill()
        self._host.close()
        self._interrupts.restore()
        if kind is KeyboardInterrupt:
            self.stopped = Stop.INTERRUPT
        return kind is KeyboardInterrupt

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def capacity(self) -> int:
        """How many children may run now. On a cluster that changes as its workers come and go."""
        return self._host.capacity

    def start(self, function: str, *arguments: object) -> Process:
        self.children.append(self._host.start(function, *arguments))
        return self.children[-1]

    def messages(self) -> Iterator[tuple[Process, Any] | None]:
        """What the children say, and None at every tick, until all have ended or the run must stop.

        A child that fails is heard as a `Death`. One of the library's own errors is raised here.
        """
        while self.children and not self.must_stop():
            wait([child.channel for child in self.children], _TICK)
            for child in list(self.children):
                yield from ((child, message) for message in self._hear(child))
            self._limit_memory()
            yield None

    def _hear(self, child: Process) -> Iterator[Any]:
        for message in child.channel.poll():
            if isinstance(message, Note):
                self.notes[message.topic] = message.text
            elif isinstance(message, Finished):
                self._dismiss(child)
                return
            elif isinstance(message, Crash):
                yield self._crashed(child, message)
                return
            else:
                yield message
        if child.channel.closed and not self.must_stop():
            yield self._lost(child)

    def _crashed(self, child: Process, crash: Crash) -> Death:
        self._dismiss(child)
        if isinstance(crash.error, XorsmcError):
            raise crash.error
        return Death(crash.summary, isinstance(crash.error, MemoryError))

    def _lost(self, child: Process) -> Death:
        code = self._dismiss(child) or 0
        if child.host_fault:
            return Death(child.host_fault, blameless=True)
        if child in self._starved:
            return Death("it passed the memory limit", memory=True)
        return Death(f"it got signal {-code}" if code < 0 else f"it exited with code {code}")

    def _dismiss(self, child: Process) -> int | None:
        self.children.remove(child)
        return child.kill()

    def must_stop(self) -> bool:
        if self._interrupts.heard or (self._cancel is not None and self._cancel.is_set()):
            self.stopped = Stop.INTERRUPT
        elif self._options.timeout is not None and self.seconds >= self._options.timeout:
            self.stopped = Stop.TIMEOUT
        if self.stopped is not Stop.INTERRUPT and self._host.is_lost(is_late=self.stopped is not None):
            self.stopped = Stop.INTERRUPT
        return self.stopped is not None

    def _limit_memory(self) -> None:
        """Past the limit, kill the largest process below this one. Its parent then goes on without it."""
        limit = self._options.memory_limit
        if limit is None or time.monotonic() < self._measured + _TICK:
            return
        for exactly in (False, True):  # the quick sum is never the smaller one
            sizes = {(k, pid): size for k in self.children for pid, size in k.resident(shared_once=exactly).items()}
            excess = sum([*sizes.values(), *memory.resident([os.getpid()], shared_once=exactly).values()]) - limit
            if excess <= 0:
                break
        self._measured = time.monotonic()
        if excess > 0 and sizes:
            child, pid = max(sizes, key=sizes.__getitem__)
            self._starved |= {child} if pid == child.pid else set()
            child.starve(pid)
