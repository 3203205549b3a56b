"""The course of a run that the shelter and supply commands share."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import click

from .. import api
from ..model.problem import Problem
from ..model.result import Result
from ..writers.figures import require_plotting
from ..writers.json import result_json
from ..writers.smc import write_problem
from .session import Session, Stopped

Subject = TypeVar("Subject")
Prepared = tuple[Subject, Problem, Sequence[int] | None]
"""What was read, the problem that it poses, and a plan to score if one was given."""


def answer(session: Session, prepare: Callable[[], Prepared[Subject]], key: str) -> tuple[Subject, Result] | None:
    """Build the problem, emit it, and solve it or score the plan that comes with it.

    Returns None if there is nothing left to print. `key` names the plan in JSON.
    """
    flags = session.flags
    if flags["emit_only"] and not flags["emit"]:
        raise click.UsageError("expected --emit with --emit-only")
    if flags["plot"]:
        require_plotting(flags["plot"])
    try:
        with session.abortable():
            subject, problem, given = prepare()
        if flags["emit"]:
            with session.abortable(timed=False):
                write_problem(problem, flags["emit"], [f"Written by xorsmc {click.get_current_context().info_name}."])
    except Stopped as stopped:
        result = session.timed(session.unanswered(stopped))
        session.terminal.print(
            result_json(result) | {key: None}, [f"UNKNOWN: stopped while reading ({stopped.reason})"]
        )
        return None
    if flags["emit_only"] or flags["emit"] == "-":
        return None
    with session.named_errors():
        if given is not None:
            return subject, session.timed(api.count(problem, given, session.options, cancel=session.cancel))
        search = api.optimize if problem.blocks[0].kind == "max" else api.solve
        return subject, session.timed(
            search(problem, session.options, progress=session.terminal.side_progress, cancel=session.cancel)
        )
