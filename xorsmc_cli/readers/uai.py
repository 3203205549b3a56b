"""UAI graphical models with their evidence and query files, and the marginal MAP problem that they pose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from .. import limits
from ..errors import LimitError, ProblemError, shown
from ..model.builder import ProblemBuilder
from ..model.numbers import amount
from ..model.problem import Problem
from .dimacs import natural
from .source import Source


@dataclass(frozen=True)
class Table:
    scope: tuple[int, ...]
    entries: tuple[Fraction, ...]
    line: int


@dataclass(frozen=True)
class Model:
    sizes: tuple[int, ...]
    tables: tuple[Table, ...]


class Words:
    """A file as a stream of words, whatever its line breaks. `#` starts a comment."""

    def __init__(self, source: Source) -> None:
        self._words = (word for line in source.lines("#") for word in line.partition("#")[0].split())

    def next(self, what: str) -> str:
        for word in self._words:
            return word
        raise ProblemError(f"expected {what}, found the end of the file")

    def natural(self, what: str, limit: int | None = None) -> int:
        return natural(self.next(what), what, limit)

    def below(self, what: str, size: int) -> int:
        number = self.natural(what)
        if number >= size:
            raise ProblemError(f"expected {what} below {size}, found {shown(number)}")
        return number

    def rest(self) -> list[str]:
        return list(self._words)

    def end(self) -> None:
        for word in self._words:
            raise ProblemError(f"expected the end of the file, found {shown(word)}")


def read_model(source: Source) -> Model:
    words = Words(source)
    with source.located():
        if (kind := words.next("MARKOV or BAYES")).upper() not in ("MARKOV", "BAYES"):
            raise ProblemError(f"expected MARKOV or BAYES, found {shown(kind)}")
        count = words.natural("a number of variables", limits.TABLE_ENTRIES)
        sizes = tuple(_size(words) for _ in range(count))
        scopes, room = [], limits.TABLE_ENTRIES
        for _ in range(words.natural("a number of tables", limits.TABLE_ENTRIES)):
            scope = tuple(words.below("a variable", count) for _ in range(words.natural("a scope's size", 1000)))
            if len(set(scope)) < len(scope):
                raise ProblemError("expected each variable once in a scope")
            room -= math.prod(sizes[variable] for variable in scope)
            if room < 0:
                raise LimitError(f"expected tables within the limit of {limits.TABLE_ENTRIES:,} entries in all")
            scopes.append(scope)
        tables = []
        for number, scope in enumerate(scopes):
            size = math.prod(sizes[variable] for variable in scope)
            if (found := words.natural("a table's size")) != size:
                raise ProblemError(f"expected {size} entries in table {number}, found {shown(found)}")
            line = source.line
            entries = tuple(amount(words.next("a table entry"), "a table entry") for _ in range(size))
            tables.append(Table(scope, entries, line))
        words.end()
    return Model(sizes, tuple(tables))


def _size(words: Words) -> int:
    if not (size := words.natural("a domain size", limits.TABLE_ENTRIES)):
        raise ProblemError("expected a domain size of at least 1, found 0")
    return size


def read_evidence(source: Source, model: Model) -> dict[int, int]:
    """A count and then pairs of a variable and its value. Older files put a number of samples, 1, first."""
    length = len(Words(source).rest())
    words = Words(source)
    evidence: dict[int, int] = {}
    with source.located():
        if not length:
            return evidence
        if length % 2 == 0 and words.natural("a number of evidence samples") != 1:
            raise ProblemError("expected one sample: a count, then that many pairs of a variable and its value")
        for _ in range(words.natural("a number of observed variables")):
            variable = words.below("a variable", len(model.sizes))
            value = words.below(f"a value of variable {variable}", model.sizes[variable])
            if evidence.setdefault(variable, value) != value:
                raise ProblemError(f"expected one value for variable {variable}, found a second")
        words.end()
    return evidence


def read_query(source: Source, model: Model) -> list[int]:
    words = Words(source)
    with source.located():
        count = words.natural("a number of query variables")
        query = [words.below("a variable", len(model.sizes)) for _ in range(count)]
        if len(set(query)) < count:
            raise ProblemError("expected each query variable once")
        words.end()
    return query


def marginal_map(
    model: Model, query: Sequence[int], evidence: dict[int, int], constraints: Problem | None = None
) -> Problem:
    """One `max` block that sums out all but the query variables.

    In `constraints`, variable i is the i-th query variable, and higher numbers are further decisions.
    """
    builder = ProblemBuilder()
    queries = {v: builder.discrete_decision(model.sizes[v], f"x{v}") for v in query}
    if constraints is not None:
        for variable in query[: constraints.variables]:
            if model.sizes[variable] != 2:
                raise ProblemError(
                    f"expected binary query variables, but {variable} has {model.sizes[variable]} values"
                )
        for _ in range(constraints.variables - len(query)):
            builder.decision()
        for clause in constraints.formula.clauses:
            builder.add_clause(clause)
        for xor in constraints.formula.xors:
            builder.add_xor(xor)
    block = builder.block("max")
    variables = [queries.get(v) or block.discrete(size) for v, size in enumerate(model.sizes)]
    for variable, value in evidence.items():
        for literal in variables[variable].literals(value):
            (builder if variable in queries else block).add_clause([literal])
    for table in model.tables:
        block.add_factor([variables[variable] for variable in table.scope], table.entries)
    return replace(builder.build(), queries=queries)
