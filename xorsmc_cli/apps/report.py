"""Wording that the applications' reports share."""

from collections.abc import Iterator
from fractions import Fraction

from ..model.numbers import approximate
from ..model.result import Result, Status
from ..writers.text import STOPS, trust

_ANSWERS = {
    Status.OPTIMUM: "OPTIMUM: no plan is better",
    Status.SATISFIABLE: "SATISFIABLE: a plan was found",
    Status.UNSATISFIABLE: "UNSATISFIABLE: no plan meets the demand",
    Status.UNKNOWN: "UNKNOWN: no plan was found",
}


def amount_text(value: Fraction | int | None) -> str:
    """A whole number in full, with commas. Anything else to six digits."""
    if value is None:
        return "unknown"
    return f"{int(value):,}" if value.denominator == 1 and value < 10**30 else approximate(Fraction(value))


def closing_lines(result: Result) -> Iterator[str]:
    answer = "the given plan was scored" if result.counting else _ANSWERS[result.status]
    yield f"Answer:     {answer}{STOPS[result.stopped]}"
    yield f"Guarantee:  {trust(result.guarantee)}"
    yield f"Time:       {result.seconds['total']:.2f} s"
