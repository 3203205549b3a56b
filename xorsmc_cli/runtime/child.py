"""A child process that runs one function, is silent, and does not outlive its parent.

A fork starts in a millisecond and shares the problem's memory, so it is used where it is safe: on
Linux, in a process with one thread, native ones included. Elsewhere, or with XORSMC_START=spawn, a
new interpreter starts.
"""

import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import time
import traceback
import weakref
from pathlib import Path
from typing import NamedTuple, NoReturn

from .channel import Channel
from .libraries import resolve

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_STOPS = {signal.SIGINT, signal.SIGTERM}
_channels: weakref.WeakSet[Channel] = weakref.WeakSet()


class Crash(NamedTuple):
    """A child's last message, if its function raised."""

    error: BaseException
    summary: str


class Child:
    """Runs `function(channel, *arguments)`, named as `module:function` so that only the child imports it."""

    def __init__(self, function: str | None, *arguments: object, own_group: bool = True) -> None:
        """With `own_group`, a terminal's Ctrl-C misses the child, and killing it kills its own children too.

        With no function, the first message gives that and its arguments.
        """
        mine, theirs = socket.socketpair()
        self.channel, self._own_group, self._ended = Channel(mine), own_group, False
        _channels.add(self.channel)
        parent = os.getpid()
        if function and os.environ.get("XORSMC_START") != "spawn" and may_fork():
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
            try:
                self.pid = os.fork()
                if not self.pid:
                    _run(theirs, parent, own_group, (function, arguments))
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        else:
            self.pid = _spawn(theirs, parent, own_group)
            if function:
                self.channel.post((function, arguments))
        theirs.close()

    def terminate(self, seconds: float) -> None:
        """Ask the child to end, and kill it once it has had this long to clean up."""
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGTERM)
        self.channel.receive(seconds)
        self.kill()

    def kill(self) -> int | None:
        """End the child and wait for it. Returns its exit code, negative for a signal, the first time."""
        if self._ended:
            return None
        self._ended = True
        for kill in (os.kill, os.killpg) if self._own_group else (os.kill,):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                kill(self.pid, signal.SIGKILL)
        self.channel.socket.close()
        try:
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except ChildProcessError:  # the host program reaps children itself
            return None


def may_fork() -> bool:
    """A fork copies the locks that other threads hold, and not the threads that would release them."""
    try:
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1  # noqa: PTH208
    except OSError:
        return False


def follow_parent(parent: int, how: signal.Signals = signal.SIGKILL) -> None:
    """Arrange for this process to get a signal when `parent` dies, even by SIGKILL and even inside native code."""
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, how)
    else:
        threading.Thread(target=_watch, args=(parent, how), daemon=True).start()
    if os.getppid() != parent:
        os._exit(1)


def adopt_orphans() -> None:
    """Make every descendant whose own parent dies a child of this process, so that none gets out of its sight."""
    if sys.platform == "linux":
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def _prctl(option: int, value: int) -> None:
    import ctypes

    ctypes.CDLL(None).prctl(option, int(value))


def _watch(parent: int, how: signal.Signals) -> None:
    """Only a group's leader signals the group: any other may share it with the script that started us."""
    while os.getppid() == parent:
        time.sleep(0.2)
    kill = os.killpg if os.getpgrp() == os.getpid() else os.kill
    kill(os.getpid(), how)


def _spawn(end: socket.socket, parent: int, own_group: bool) -> int:
    root = str(Path(__file__).parents[2])
    program = (
        f"import os, socket, sys; sys.path[:] = {[*filter(None, map(str, sys.path)), root]!r}; "
        f"from {__name__} import _run; _run(socket.socket(fileno=os.dup(0)), {parent}, {own_group}, None)"
    )
    actions = [(os.POSIX_SPAWN_DUP2, end.fileno(), 0)]
    command = [sys.executable, "-P", "-c", program]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return os.posix_spawn(sys.executable, command, environment, file_actions=actions, setsigmask=_STOPS)


def _run(end: socket.socket, parent: int, own_group: bool, call: tuple[str, tuple[object, ...]] | None) -> NoReturn:
    try:
        _detach(parent, own_group)
        channel = Channel(end)
        _channels.add(channel)
        try:
            name, arguments = call or channel.receive()
            resolve(name)(channel, *arguments)
        except BaseException as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            channel.send(Crash(error, f"{error!r} at {Path(place.filename).name}:{place.lineno}"))
    finally:
        os._exit(0)


def _detach(parent: int, own_group: bool) -> None:
    if own_group:
        os.setpgid(0, 0)
    follow_parent(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    for channel in _channels:
        channel.socket.close()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(nowhere, stream)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
