"""The audit's limits. It runs in the caller's process, so each of its loops looks at this clock."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Self, TypeVar

from ...model.problem import Block
from ...runtime import memory
from ...runtime.interrupts import Interrupts
from ..verdict import OutOfTime

Item = TypeVar("Item")

LEAST_SECONDS = 0.05
"""The audit may work so long however short the run was."""
_MARGIN = 0.85
"""It aims at this share of its time, since it cannot stop at once."""
_TICK = 0.01
_STRIDE = 64
LINE_SECONDS = 2e-6
"""What the steps that cannot look at the clock take for each line of a block, in all."""
_ENTRIES_PER_LINE = 8


def size_of(block: Block) -> int:
    """About as many lines of rules as would take the same work."""
    terms = sum(len(linear.terms) for linear in block.formula.linears)
    entries = sum(1 + len(table.entries) // _ENTRIES_PER_LINE for table in block.tables)
    arcs = sum(len(flow.arcs) for flow in block.flows)
    if service := block.service:
        arcs += len(service.links) + sum(1 + len(client.sites or ()) // _ENTRIES_PER_LINE for client in service.clients)
    return len(block.formula) + len(block.rules) + len(block.rewards) + terms + entries + arcs


class Clock:
    """The least time is that of the processor, so that a busy machine seldom changes the outcome."""

    def __init__(
        self, seconds: float, deadline: float, memory_limit: int | None, cancel: threading.Event | None
    ) -> None:
        """A run that was cancelled is still audited, unless Ctrl-C comes again."""
        now = time.monotonic()
        self._end, self._deadline = now + _MARGIN * seconds, now + _MARGIN * (deadline - now)
        self._least = time.thread_time() + _MARGIN * LEAST_SECONDS
        self._memory_limit, self._cancel = memory_limit, None if cancel is None or cancel.is_set() else cancel
        self._interrupts = Interrupts()
        self._kept = self._next = 0.0

    def __enter__(self) -> Self:
        self._interrupts.listen()
        return self

    def __exit__(self, *error: object) -> None:
        self._interrupts.restore()

    @property
    def left(self) -> float:
        """The seconds that the work in hand may still take."""
        now = time.monotonic()
        return min(self._deadline - now, max(self._end - now, self._least - time.thread_time())) - self._kept

    def check(self) -> None:
        if (now := time.monotonic()) < self._next:
            return
        is_cancelled = self._interrupts.heard or (self._cancel is not None and self._cancel.is_set())
        if is_cancelled or (left := self.left) <= 0 or (self._memory_limit and memory.own() > self._memory_limit):
            raise OutOfTime
        self._next = now + min(left, _TICK)

    def afford(self, lines: int) -> None:
        """Give up at once unless there is time to go over so many lines without a pause."""
        self.check()
        if lines > _STRIDE and lines * LINE_SECONDS > self.left:
            raise OutOfTime

    def paced(self, items: Sequence[Item]) -> Iterator[Item]:
        """The items, with a look at the clock now and then."""
        return chain.from_iterable(self._strides(items))

    def within(self, share: float, work: Callable[[], Item]) -> Item | None:
        """What the work gives, or None if it takes more than this share of the time that is left."""
        kept, self._next = self._kept, 0.0
        self._kept += (1 - share) * max(0.0, self.left)
        try:
            return work()
        except OutOfTime:
            return None
        finally:
            self._kept = kept

    def _strides(self, items: Sequence[Item]) -> Iterator[Sequence[Item]]:
        for start in range(0, len(items), _STRIDE):
            self.check()
            yield items[start : start + _STRIDE]
