"""The kernels' entry points as a fuzzing target.

The kernels' own tests are run once, and their calls recorded. An input then chooses a call, and changes the arguments
of it or of the calls that made its objects. A kernel may answer or raise an ordinary error, and must stop when told.
Nothing guides this by coverage. It finds most on a build with XORSMC_SANITIZE, loaded as in the Makefile's `sanitize`.
"""

import contextlib
import copy
import itertools
import mmap
import os
import pickle
import random
import resource
import signal
import time
import traceback
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest

from xorsmc_cli.kernels import native

from ..helpers import ROOT

_SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")
_WHOLE = [0, 1, -1, 2, 41, 64, 65, 513, -(2**31), *([] if _SANITIZED else [2**31 - 1, 2**40, 2**63 - 1])]
"""AddressSanitizer ends the process where an allocation fails."""
_REAL = [0.0, 1.0, -1.0, 2.0, 5e-324, 1e308, np.inf, -np.inf, np.nan]
_ORDINARY = (ValueError, TypeError, AttributeError, LookupError, ArithmeticError, MemoryError, RuntimeError)
_KEPT, _ENTRIES, _HISTORY, _BATCH = 40, 2000, 4, 100
_ALLOWED_SECONDS, _STOPPING_SECONDS, _BATCH_SECONDS = 0.02, 1, 6


@dataclass(eq=False)
class Call:
    number: int
    name: str
    function: object
    arguments: tuple
    named: dict
    needs: list
    """The calls that made its objects, and the first few that used them."""


class Told(BaseException):
    """Raised by a signal handler, to stop a kernel."""


class Recorder:
    def __init__(self):
        self.calls = defaultdict(list)
        self._objects, self._numbers = {}, itertools.count()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self):
        """By now the modules are imported, whose annotations need the classes themselves."""
        with pytest.MonkeyPatch.context() as patch:
            for name, entry in list(vars(native).items()):
                for method, function in list(vars(entry).items()) if isinstance(entry, type) else ():
                    if callable(function) and not method.startswith("_"):
                        patch.setattr(entry, method, self._wrapped(f"{name}.{method}", function))
                if callable(entry) and not name.startswith("_") and name != "use_vectors":
                    patch.setattr(native, name, self._wrapped(name, entry))
            return (yield)

    def _wrapped(self, name, function):
        def wrapper(*arguments, **named):
            histories = []
            try:
                stored = self._stored(arguments, histories)
            except OverflowError:
                return function(*arguments, **named)
            call = Call(next(self._numbers), name, function, stored, named, [k for one in histories for k in one])
            result = function(*arguments, **named)
            for history in histories:
                history += [call] * (len(history) < _HISTORY or name.endswith("advance"))
            if _is_native(result):
                self._objects[id(result)] = result, [call]
            kept = self.calls[name]
            kept.insert(random.Random(call.number).randint(0, len(kept)), call)
            del kept[_KEPT:]
            return result

        return wrapper

    def _stored(self, value, histories):
        """A copy in which a kernel's object is the call that made it. What is too large raises `OverflowError`."""
        if _is_native(value) and id(value) in self._objects:
            histories.append(history := self._objects[id(value)][1])
            return history[0]
        if _is_native(value) or (value.size if isinstance(value, np.ndarray) else _length(value)) > _ENTRIES:
            raise OverflowError
        if type(value) in (list, tuple):
            return type(value)(self._stored(item, histories) for item in value)
        return copy.deepcopy(value)


def _length(value):
    return len(value) if hasattr(value, "__len__") else 0


def _is_native(value):
    return type(value).__module__ == native.__name__


def _changed(value, rng):
    if isinstance(value, np.ndarray) and value.ndim:
        if not value.size or rng.random() < 0.2:
            shape, axis = list(value.shape), rng.randrange(value.ndim)
            shape[axis] = max(0, shape[axis] + rng.choice([-1, 1, -(10**6), 64]))
            return np.resize(value, shape)
        value = value.copy()
        place = rng.randrange(value.size)
        other = value.flat[rng.randrange(value.size)] if rng.random() < 0.4 else _changed(value.item(place), rng)
        with contextlib.suppress(OverflowError, ValueError):
            value.flat[place] = other
        return value
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return rng.choice([value + 1, value - 1, value + 2, value - 2, -value, rng.choice(_WHOLE), rng.choice(_WHOLE)])
    if isinstance(value, float):
        return rng.choice(_REAL)
    if isinstance(value, dict):
        pairs = _changed(list(value.items()), rng)
        return dict(pair for pair in pairs if len(pair) == 2 and isinstance(pair[0], int | str))
    if isinstance(value, list | tuple | str | bytes) and value:
        place = rng.randrange(len(value))
        other = value[(k := rng.randrange(len(value))) : k + 1]
        if isinstance(value, list | tuple) and rng.random() < 0.7:
            other = type(value)([_changed(value[place], rng)])
        return value[:place] + other * rng.choice([1, 1, 1, 0, 2]) + value[place + 1 :]
    return value


def _filled(value, made):
    if isinstance(value, Call):
        return made[value]
    return type(value)(_filled(item, made) for item in value) if type(value) in (list, tuple) else copy.deepcopy(value)


def _sequence(last):
    calls, pending = {last}, [last]
    while pending:
        pending += (fresh := set(pending.pop().needs) - calls)
        calls |= fresh
    return sorted(calls, key=lambda call: call.number)


def prepared():
    """Records the calls, and gives the function that takes an input."""
    recorder, files = Recorder(), map(str, ROOT.glob("tests/test_kernel*.py"))
    pytest.main(["-q", "--tb=no", "-p", "no:cacheprovider", *files], [recorder])
    names = sorted(recorder.calls)
    assert names, "no call was recorded"
    print(f"{len(names)} entry points: {' '.join(names)}", flush=True)
    if not _SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    latest = mmap.mmap(-1, 2**26)
    """The calls that a child is making."""

    def tell(number, frame):
        raise Told

    signal.signal(signal.SIGPROF, tell)

    def run(data):
        """A child makes the calls, so that the campaign outlives a crash."""
        if not (child := os.fork()):
            try:
                resource.setrlimit(resource.RLIMIT_CPU, (_BATCH_SECONDS, _BATCH_SECONDS))
                for number in range(_BATCH):
                    attempt(random.Random(data + bytes([number])))
            except BaseException:
                traceback.print_exc()
                os._exit(1)
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            calls = pickle.loads(latest)
            with np.printoptions(threshold=_ENTRIES):
                raise type(f"Fault-{calls[-1][0]}", (Exception,), {})("\n".join(map(str, calls)))

    def attempt(rng):
        made, story = {}, []
        calls = _sequence(rng.choice(recorder.calls[rng.choice(names)]))
        changes = rng.choices(calls + calls[-1:] * len(calls), k=rng.randint(1, 3))
        for call in calls:
            arguments = list(call.arguments)
            for _ in range(changes.count(call) * bool(arguments)):
                place = rng.choice([k for k, value in enumerate(arguments) if not isinstance(value, Call)] or [0])
                arguments[place] = _changed(arguments[place], rng)
            story.append((call.name, [getattr(value, "name", value) for value in arguments]))
            latest.seek(0)
            latest.write(pickle.dumps(story))
            start = time.process_time()
            try:
                try:
                    signal.setitimer(signal.ITIMER_PROF, _ALLOWED_SECONDS)
                    made[call] = call.function(*_filled(arguments, made), **call.named)
                finally:
                    signal.setitimer(signal.ITIMER_PROF, 0)
            except (*_ORDINARY, Told):
                pass
            assert time.process_time() - start < _STOPPING_SECONDS, f"{call.name} did not stop when it was told"

    return run
