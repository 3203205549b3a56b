"""A problem as `.smc` text, which reads back as the same problem."""

from collections.abc import Iterable, Iterator, Sequence

from ..model.numbers import format_number
from ..model.problem import Formula, Problem
from ..readers.source import FilePath
from .files import write_lines


def write_problem(problem: Problem, path: FilePath, comments: Iterable[str] = ()) -> None:
    """Write the problem as `.smc`: whole or not at all, and compressed if the suffix says so."""
    write_lines(path, smc_lines(problem, comments))


def smc_lines(problem: Problem, comments: Iterable[str] = ()) -> Iterator[str]:
    yield from (f"c {line}" for comment in comments for line in comment.splitlines())
    constraints = len(problem.formula) + sum(len(block.formula) for block in problem.blocks)
    yield f"p smc {problem.variables} {constraints} {len(problem.blocks)}"
    yield from (f"n {variable} {name}" for variable, name in problem.names.items())
    mentioned = problem.formula.variables()
    yield from listing("d", [variable for variable in problem.decisions if variable not in mentioned])
    yield from formula_lines(problem.formula)
    for block in problem.blocks:
        threshold = "" if block.threshold is None else f" {block.threshold}"
        yield f"b {block.guard} {block.kind}{threshold}{' iff' if block.iff else ''}"
        yield from listing("y", block.counted) if block.counted else ["y 0"]
        for variable, (true, false) in block.weights.items():
            yield f"w {variable} {format_number(true)}"
            if true + false != 1:
                yield f"w -{variable} {format_number(false)}"
        yield from formula_lines(block.formula)


def listing(key: str, variables: Sequence[int]) -> Iterator[str]:
    for start in range(0, len(variables), 20):
        yield f"{key} {closed(variables[start : start + 20])}"


def formula_lines(formula: Formula) -> Iterator[str]:
    yield from map(closed, formula.clauses)
    yield from (f"x {closed(xor)}" for xor in formula.xors)
    for linear in formula.linears:
        terms = (str(literal) if weight == 1 else f"{weight}*{literal}" for weight, literal in linear.terms)
        yield " ".join(["l", *terms, linear.relation, str(linear.bound)])


def closed(literals: Iterable[int]) -> str:
    return " ".join([*map(str, literals), "0"])
