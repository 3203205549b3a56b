"""Wording that the applications' reports share."""

from collections.abc import Iterator
from fractions import Fraction

from ..model.numbers import approximate
from ..model.result import Result, Status, Stop
from ..writers.text import trust

_STOPS = {
    Stop.DONE: "",
    Stop.GAP: ", within the gap of the best possible",
    Stop.TIMEOUT: ", stopped at the time limit",
    Stop.MEMORY: ", stopped at the memory limit",
    Stop.INTERRUPT: ", interrupted",
}
_ANSWERS = {
    Status.OPTIMUM: "OPTIMUM: no plan is better",
    Status.SATISFIABLE: "SATISFIABLE: a plan was found",
    Status.UNSATISFIABLE: "UNSATISFIABLE: no plan meets the demand",
    Status.UNKNOWN: "UNKNOWN: no plan was found",
}


def amount_text(value: Fraction | None) -> str:
    """A whole number in full, with commas. Anything else to six digits."""
    if value is None:
        return "unknown"
    return f"{int(value):,}" if value.denominator == 1 and value < 10**30 else approximate(value)


def closing_lines(result: Result) -> Iterator[str]:
    answer = "the given plan was scored" if result.counting else _ANSWERS[result.status]
    yield f"Answer:     {answer}{_STOPS[result.stopped]}"
    yield f"Guarantee:  {trust(result.guarantee)}"
    yield f"Time:       {result.seconds['total']:.2f} s"
