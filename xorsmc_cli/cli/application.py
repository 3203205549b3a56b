"""The course of a run that the shelter and supply commands share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import click

from .. import api
from ..errors import Stopped
from ..model.problem import Problem
from ..model.result import Result
from ..runtime.libraries import import_for_all
from ..writers.figures import require_plotting
from ..writers.json import result_json
from ..writers.smc import write_problem
from .session import Session

Subject = TypeVar("Subject")


@dataclass(frozen=True)
class Prepared(Generic[Subject]):
    subject: Subject
    """What was read."""
    stated: Callable[[], Problem]
    """The problem in full."""
    given: Sequence[int] | None
    """A plan to score."""
    outlined: Callable[[], Problem] | None = None
    """The same for the default engine, where an evaluator stands in for the constraints."""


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
            prepared = prepare()
            outlined = None if flags["engine"] == "xor" or flags["emit_only"] else prepared.outlined
            problem = (outlined or prepared.stated)()
            stated = prepared.stated() if outlined and flags["emit"] else problem
        if flags["emit"]:
            with session.abortable(timed=False):
                write_problem(stated, flags["emit"], [f"Written by xorsmc {click.get_current_context().info_name}."])
    except Stopped as stopped:
        result = session.timed(session.unanswered(stopped))
        session.print(result, result_json(result) | {key: None}, [f"UNKNOWN: stopped while reading ({stopped.reason})"])
        return None
    if flags["emit_only"] or flags["emit"] == "-":
        return None
    session.problem = problem
    import_for_all("xorsmc_cli.evaluators.structures")  # the report needs them as each worker does
    with session.named_errors():
        if prepared.given is not None:
            result = replace(
                api.count(problem, prepared.given, session.options, cancel=session.cancel), satisfiable=None
            )
        else:
            search = api.optimize if problem.blocks[0].kind == "max" else api.solve
            result = search(problem, session.options, progress=session.terminal.side_progress, cancel=session.cancel)
    return prepared.subject, session.timed(result)
