"""The audit: every result is tried, in a few moments, by a route that starts from the problem as it was read.

The route is plain Python on the model's own classes. It uses no presolve, evaluator, kernel or library, and no other
process. `trial` holds the result's claims against it, and docs/guarantees.md bounds its false alarms.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from ...model.observations import Answer
from ...model.options import Options
from ...model.pareto import Frontier
from ...model.problem import Problem
from ...model.result import Audit, Objective, Status
from .clock import LEAST_SECONDS, LINE_SECONDS, Clock, size_of

_SHARE = 0.1
"""The most of a run that the audit may take, unless that is less than `LEAST_SECONDS`."""
_RESERVED_SHARE, _RESERVED_PER_LINE = 0.03, 2e-5
"""Under a time limit, the search leaves the audit this share of it, and so many seconds for each line."""


def audited(
    problem: Problem, options: Options | None, cancel: threading.Event | None, run: Callable[[Options], Answer]
) -> Answer:
    """Run an engine, and audit its answer within the same limits."""
    options, start = options or Options(), time.monotonic()
    if not options.audit:
        return run(options)
    limit = math.inf if options.timeout is None else options.timeout
    answer = run(options if limit == math.inf else replace(options, timeout=limit - _reserve(problem, limit)))
    ended = time.monotonic()
    with Clock(_SHARE * (ended - start), start + limit, options.memory_limit, cancel) as clock:
        from .trial import tried

        audit, refuted = tried(problem, answer, clock)
    spent = time.monotonic() - ended
    seconds = {phase: own for phase, own in answer.seconds.items() if phase != "total"}
    answer = replace(answer, audit=audit, seconds=seconds | {"audit": spent, "total": ended - start + spent})
    return _withdrawn(answer, refuted) if audit is Audit.DISAGREES else answer


def _reserve(problem: Problem, limit: float) -> float:
    lines = len(problem.decisions) + len(problem.formula) + sum(map(size_of, problem.blocks))
    if lines * LINE_SECONDS > _SHARE * limit:  # it could not even go over the problem
        return min(_SHARE * limit, LEAST_SECONDS)
    return min(_SHARE * limit, max(LEAST_SECONDS, _RESERVED_SHARE * limit + _RESERVED_PER_LINE * lines))


def _withdrawn(answer: Answer, refuted: str) -> Answer:
    """The answer with no claim left in it."""
    answer = replace(answer, status=Status.UNKNOWN, refuted=refuted, evidence=None)
    if isinstance(answer, Frontier):
        return replace(answer, points=())
    return replace(
        answer,
        witness=answer.witness if answer.counting else None,
        blocks=(None,) * len(answer.blocks),
        objective=answer.objective and Objective(None, None, None),
        posterior=None,
        assignment=None,
        satisfiable=None,
        levels=(),
    )
