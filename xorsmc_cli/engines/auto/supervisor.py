"""The default engine's side in the caller: it starts workers, relays facts between them, and writes the result."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...errors import XorsmcError
from ...model.goal import Goal
from ...model.options import Options
from ...model.problem import Problem, plan_of
from ...model.result import Guarantee, Progress, Result, Status, Stop
from ...runtime.child import Child
from ...runtime.crew import Crew, Death
from .board import Board, Cut, Fact, Found, Shift, Working

log = logging.getLogger(__name__)

_SOLO_SECONDS = 0.15
"""Most small problems are over by then, and starting more workers would only slow them."""
_STRIKES = 2
"""A strategy that has taken down this many workers is not run again."""


@dataclass
class _Worker:
    shift: Shift
    working: Working = field(default_factory=lambda: Working("start", {}, repeatable=True))


class Supervisor:
    def __init__(
        self,
        problem: Problem,
        optimising: bool,
        options: Options,
        report: Callable[[Progress], None],
        cancel: threading.Event | None,
    ) -> None:
        self._problem, self._options, self._report = problem, options, report
        self._board = Board(problem, Goal.of(problem, optimising), options)
        self._seats = options.workers()
        self._crew = Crew(options, cancel)
        self._workers: dict[Child, _Worker] = {}
        self._strikes: Counter[str] = Counter()
        self._starved = False
        self._first: tuple[int, ...] | None = None

    def run(self, start: Sequence[int] | None = None, enough: float | None = None) -> Result:
        """`start` is a witness to try first. After `enough` seconds, any plan will do."""
        self._first = None if start is None else plan_of(start)
        waiting = list(range(1, self._seats))
        with self._crew as crew:
            self._start(0)
            for heard in crew.messages():
                if heard is not None:
                    self._hear(*heard)
                    if self._board.settled():
                        break
                    continue
                self._report(Progress(crew.seconds))
                if enough is not None and crew.seconds > enough and self._board.best:
                    crew.stopped = Stop.TIMEOUT
                while waiting and crew.children and crew.seconds > _SOLO_SECONDS:
                    self._start(waiting.pop(0))
        return self._result()

    def _start(self, seat: int) -> None:
        banned = frozenset(name for name, strikes in self._strikes.items() if strikes >= _STRIKES)
        shift = Shift(len(self._workers), seat, self._seats, banned, self._first)
        child = self._crew.start(f"{__package__}.worker:work", self._problem, self._board, self._options, shift)
        self._workers[child] = _Worker(shift)

    def _hear(self, child: Child, message: Fact | Working | Death) -> None:
        worker = self._workers[child]
        if isinstance(message, Working):
            worker.working = message
        elif isinstance(message, Death):
            strategy = worker.working.strategy
            log.warning("warning: a worker was lost in %r: %s", strategy, message.cause)
            self._strikes[strategy] += 1
            self._starved |= message.memory
            if self._strikes["start"] <= _STRIKES:
                self._start(worker.shift.seat)
            elif not message.memory and self._board.best is None:
                raise XorsmcError(f"no worker could start: {message.cause}")
        elif self._board.record(message):
            for other in self._crew.children:
                if other is not child:
                    other.channel.post(message)
            if not isinstance(message, Cut) and self._board.goal.optimising:
                source = message.source if isinstance(message, Found) else ""
                self._report(
                    Progress(
                        self._crew.seconds,
                        source=source,
                        objective=self._board.objective(),
                        reached=self._board.reached,
                    )
                )

    def _result(self) -> Result:
        board, options = self._board, self._options
        best, bound, settled = board.best, board.bound, board.settled()
        if best:
            status = Status.OPTIMUM if board.goal.optimising and settled is Stop.DONE else Status.SATISFIABLE
        else:
            status = Status.UNSATISFIABLE if settled else Status.UNKNOWN
        certain = (best is None or best.certain) and (bound is None or bound.certain)
        seconds: Counter[str] = Counter()
        for worker in self._workers.values():
            seconds.update(worker.working.seconds)
        return Result(
            status=status,
            witness=self._problem.witness(best.plan) if best else None,
            blocks=best.counts if best else (None,) * len(self._problem.blocks),
            objective=board.objective(),
            guarantee=Guarantee(1.0 if certain else 1 - options.eta, 2 ** (options.slack or 0)),
            stopped=settled or self._crew.stopped or (Stop.MEMORY if self._starved else Stop.DONE),
            seed=options.seed,
            seconds={**seconds, "total": self._crew.seconds},
            repeatable=bool(settled) and [w.working.repeatable for w in self._workers.values()] == [True],
        )
