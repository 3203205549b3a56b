"""Answers in the forms that the Model Counting Competition and the UAI inference competition ask for."""

import decimal
from collections.abc import Iterator
from fractions import Fraction

from ..errors import ProblemError
from ..model.numbers import format_number, log10, rounded, scientific
from ..model.problem import Problem
from ..model.result import Count, Result, Status
from ..readers.source import FilePath
from .files import write_lines


def counting_lines(problem: Problem, result: Result) -> Iterator[str]:
    """The four lines of the counting competition's format 1.2, for a problem with one block."""
    if len(result.blocks) != 1 or (count := result.blocks[0]) is None:
        return
    block = problem.blocks[0]
    projected = len(block.counted) + len(problem.decisions) < problem.variables
    yield f"s {Status.of(result.satisfiable)}"
    yield f"c s type {problem.task or 'p' * projected + 'w' * block.weighted + 'mc'}"
    if count.exact or count.method != "bounds":
        yield f"c s {'neg' * (count.count < 0)}log10-estimate {log10(abs(count.count)):.15g}"
        yield f"c s {'exact' if count.method == 'exact' else 'approx'} {_precision_and_value(count, block.weighted)}"


def write_uai_result(problem: Problem, result: Result, path: FilePath) -> None:
    """Write the query's assignment as a solution of the task MMAP, or a count as one of the task PR."""
    if problem.queries is None:
        raise ProblemError("expected a UAI model, to write the UAI competition's result")
    if result.counting:
        counts = [count for count in result.blocks if count and (count.exact or count.method != "bounds")]
        write_lines(path, ["PR", *(f"{log10(count.count):.15g}" for count in counts)])
        return
    true = set(result.witness or ())
    pairs = [number for variable, bits in problem.queries.items() for number in (variable, bits.value(true))]
    solution = " ".join(map(str, [len(pairs) // 2, *pairs]))
    write_lines(path, ["MMAP"] if result.assignment is None else ["MMAP", solution])


def _precision_and_value(count: Count, weighted: bool) -> str:
    if count.rounded or (weighted and count.method != "exact"):
        return f"double prec-sci {scientific(rounded(count.count, 15))}"
    if not weighted:
        return f"arb int {decimal.Decimal(format_number(Fraction(round(count.count)))):f}"
    text = format_number(count.count)
    return f"arb {'frac' if '/' in text else 'prec-sci' if 'e' in text else 'float'} {text}"
