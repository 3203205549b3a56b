"""The commands that answer questions about a problem: solve, optimize, count and check."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

import click

from .. import api, checking
from ..errors import ProblemError
from ..model.problem import Problem
from ..model.result import Objective, Progress, Result
from ..readers.dimacs import integer
from ..readers.results import read_result
from ..version import __version__
from ..writers.json import result_json
from ..writers.text import competition_lines, result_lines
from . import flags
from .session import Session, Stopped


@click.command(short_help="Find a plan that meets every threshold, or show that none does.")
@flags.problem
@flags.threshold
@flags.searching
@flags.output
def solve(file: str, threshold: Fraction | None, **shared: Any) -> None:
    """Find decisions that satisfy FILE's formula and meet every block's threshold.

    FILE is .smc, DIMACS CNF, Max#SAT, .sdimacs or UAI, plain or compressed, or - for standard input.
    Exits with 10 if satisfiable, 20 if unsatisfiable and 0 if unknown.

    \b
    Example:
      xorsmc solve backup-links.smc --threshold 0.9
    """
    session = Session(shared, file)
    try:
        problem = _opened(session, file)
        if threshold is None and any(block.kind in ("max", "min") for block in problem.blocks):
            session.terminal.progress(
                Progress(0, "objective blocks ask nothing of solve: give --threshold, or use optimize")
            )
        with session.named_errors():
            options, cancel = session.options, session.cancel
            result = api.solve(problem, options, threshold=threshold, progress=session.terminal.progress, cancel=cancel)
    except Stopped as stopped:
        result = session.unanswered(stopped)
    _answer(session, result)


@click.command(short_help="Search for the best plan, with bounds (also: optimise).")
@flags.problem
@flags.searching
@flags.output
def optimize(file: str, **shared: Any) -> None:
    """Maximise the smallest count among FILE's max blocks, or minimise the largest among its min blocks.

    In a file with neither, the >= and > blocks are maximised. Each better plan is printed as it is
    found, and a run that is stopped prints its best plan and both bounds. Exits with 30 for a
    proved optimum, 10 for another plan, 20 if there is none and 0 if unknown.

    \b
    Example:
      xorsmc optimize backup-links.smc --timeout 60
    """
    session = Session(shared, file)
    try:
        problem = _opened(session, file)
        with session.named_errors():
            result = api.optimize(problem, session.options, progress=session.terminal.progress, cancel=session.cancel)
    except Stopped as stopped:
        result = replace(session.unanswered(stopped), objective=Objective(None, None, None))
    _answer(session, result)


def _literals(ctx: click.Context, param: click.Parameter, text: str) -> list[int]:
    try:
        return [k for word in text.removeprefix("v").replace(",", " ").split() if (k := integer(word, "a literal"))]
    except ProblemError as error:
        raise click.BadParameter(str(error)) from None


@click.command(short_help="Count each block under given decisions.")
@flags.problem
@click.option("--assume", default="", callback=_literals, metavar='"1 -2"', help="A literal for every decision.")
@flags.running
@flags.gap
@flags.output
def count(file: str, assume: list[int], **shared: Any) -> None:
    """Count each block of FILE under a full assignment of the decisions.

    A plain, projected or weighted CNF is one block. A count that is too hard to get exactly comes
    as an interval, which --timeout or --gap lets tighten for longer.

    \b
    Example:
      xorsmc count gates.smc --assume "-1 2"
    """
    session = Session(shared, file)
    try:
        problem = session.read(file, "count")
    except Stopped as stopped:
        result = session.timed(replace(session.unanswered(stopped), counting=True))
        session.terminal.print(result_json(result), ["s UNKNOWN", *result_lines(result)])
        return
    with session.named_errors():
        result = session.timed(
            api.count(problem, assume, session.options, progress=session.terminal.progress, cancel=session.cancel)
        )
    session.terminal.print(result_json(result), _count_lines(problem, result))


def _count_lines(problem: Problem, result: Result) -> Iterator[str]:
    if len(result.blocks) == 1 and result.blocks[0]:
        yield from competition_lines(problem, problem.blocks[0], result.blocks[0])
    yield from result_lines(result)


@click.command(short_help="Re-check a saved result.")
@flags.problem
@click.argument("result", type=flags.PATH)
@flags.threshold
@flags.running
@flags.output
def check(file: str, result: str, threshold: Fraction | None, **shared: Any) -> None:
    """Re-check a saved RESULT, text or JSON, from FILE alone.

    The witness is counted again, and an optimum or an unsatisfiable verdict is proved again. Exits
    with 0 if the result holds and 1 if not. A bound from a run that was stopped passes if a search
    cannot beat it; with --strict it must be proved.

    \b
    Example:
      xorsmc solve gates.smc --json --zero-exit > result.json
      xorsmc check gates.smc result.json
    """
    session = Session(shared, file)
    with session.abortable():
        saved = read_result(result, encoding=shared["encoding"])
    problem = session.read(file, "count" if saved.counting else "solve")
    with session.named_errors():
        verdict = checking.check(problem, saved, session.options, threshold=threshold, cancel=session.cancel)
    outcomes = {finding.outcome for finding in verdict.findings}
    holds = verdict.holds and not (shared["strict"] and "unrefuted" in outcomes)
    answer = "VERIFIED" if holds else "REJECTED" if "fails" in outcomes else "UNCONFIRMED"
    lines = [f"c {finding.outcome}: {finding.claim}" for finding in verdict.findings]
    session.terminal.print({"holds": holds, "findings": list(map(asdict, verdict.findings))}, [*lines, f"s {answer}"])
    click.get_current_context().exit(0 if holds else 1)


def _opened(session: Session, file: str) -> Problem:
    problem = session.read(file, "solve")
    sizes = f"{len(problem.decisions)} decisions, {len(problem.blocks)} block{'s' * (len(problem.blocks) != 1)}"
    session.terminal.progress(Progress(0, f"xorsmc {__version__} on {session.subject}: {sizes}"))
    return problem


def _answer(session: Session, result: Result) -> None:
    result = session.timed(result)
    objective = result.objective or Objective(None, None, None)
    reached = objective.upper if result.sense == "min" else objective.lower
    session.terminal.print(result_json(result), [*session.terminal.value_lines(reached), *result_lines(result)])
    session.exit(result.status)
