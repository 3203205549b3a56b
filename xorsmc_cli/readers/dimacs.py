"""What the DIMACS-like formats share: a header, comments, clauses, XOR lines and weights."""

import gc
import re
from collections.abc import Container, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from .. import limits
from ..errors import ProblemError, shown
from ..model.numbers import parse_number
from ..model.problem import Clause, Formula, Linear, weight_pair
from .source import Source

_INTEGER = re.compile(r"[+-]?\d{1,4000}", re.ASCII)
_PLAIN_CLAUSES = re.compile(r"(^(?:[ \t]*+(?:-?[1-9][0-9]{0,9}+[ \t]++)++0[ \t]*+\n)++)", re.MULTILINE)
"""Lines that each hold one whole clause."""
_COMPLEX = re.compile(r"[-+\d.eE/ ]*\d ?\*?[ij]( 0)?|[-+\d.eE/]+ [-+\d.eE/]+ 0")
"""`0.4+0.2i`, or the two parts as two numbers before the closing 0."""
_BULK_CHARACTERS = 300_000


def integer(word: str, what: str) -> int:
    if not _INTEGER.fullmatch(word):
        raise ProblemError(f"expected {what}, found {shown(word)}")
    return int(word)


def natural(word: str, what: str, limit: int | None = None) -> int:
    number = integer(word, what)
    if number < 0:
        raise ProblemError(f"expected {what}, found {shown(word)}")
    if limit is not None and number > limit:
        raise ProblemError(f"expected {what} within the limit of {limit:,}, found {shown(word)}")
    return number


class Weights:
    """The weight lines of one block, each remembered with its line."""

    def __init__(self, source: Source, *, signed: bool = False) -> None:
        self._source, self._signed = source, signed
        self._given: dict[int, Fraction] = {}
        self.lines: dict[int, int] = {}

    def add(self, literal: int, text: str) -> None:
        weight = parse_number(text)
        if weight < 0 and not self._signed:
            raise ProblemError(
                f"expected a weight that is not negative, found {shown(text)}: only count on a CNF takes one"
            )
        if self._given.setdefault(literal, weight) != weight:
            raise ProblemError(f"expected one weight for literal {literal}, found a second")
        self.lines[abs(literal)] = self._source.line

    def one_sided(self) -> list[int]:
        """The variables that have a weight for only one sign."""
        return [abs(literal) for literal in self._given if -literal not in self._given]

    def pairs(self, counted: Container[int]) -> dict[int, tuple[Fraction, Fraction]]:
        pairs = {}
        for variable, line in self.lines.items():
            if variable in counted:
                with self._source.located(line):
                    pairs[variable] = weight_pair(self._given.get(variable), self._given.get(-variable))
        return pairs


class Scanner:
    """Reads constraints as they stream by, and hands every other line to a subclass."""

    header = ""
    optional_header_words = 0

    def __init__(self, source: Source) -> None:
        self.source = source
        self.variables = -1
        self.header_line = 0
        self.linears: list[Linear] = []
        self._clauses: list[Clause] = []
        self._xors: list[Clause] = []
        self._named: set[int] = set()
        self._bulk_variables: list[Any] = []
        self._open: list[int] = []
        self._open_line = 0
        self._promised = self._taken = 0

    def keyword(self, key: str, words: Sequence[str]) -> None:
        """Read a line that starts with a word, given in lower case as `key`."""
        raise NotImplementedError

    def comment(self, key: str, words: Sequence[str]) -> None:
        """Read a line whose first word, `key`, starts with a c."""

    def header_rest(self, dialect: str, words: Sequence[str]) -> None:
        """Read the header's word after `p`, and what follows its two counts."""

    def scan(self) -> None:
        # Millions of new tuples would trigger collections that can free none of them.
        collecting = gc.isenabled()
        gc.disable()
        try:
            with self.source.located():
                self._scan()
        finally:
            if collecting:
                gc.enable()
        if self.variables < 0:
            raise self.source.error(f"expected the header {self.header}")
        self._require_closed()

    def take_formula(self) -> tuple[Formula, set[int]]:
        """The constraints since the last call, and their variables."""
        variables, self._named = self._named | Formula((), tuple(self._xors), tuple(self.linears)).variables(), set()
        if self._bulk_variables:
            from .bulk import united

            variables |= united(self._bulk_variables)
        formula = Formula(tuple(self._clauses), tuple(self._xors), tuple(self.linears))
        self._taken += len(formula)
        for collected in (self._clauses, self._xors, self.linears, self._bulk_variables):
            collected.clear()
        return formula, variables

    def check_total(self, others: int = 0) -> None:
        if self._taken + others != self._promised:
            cause = f"expected {self._promised} constraints as the header says, found {self._taken + others}"
            self.source.warn(cause, self.header_line)

    def literal(self, word: str) -> int:
        literal = integer(word, "a literal")
        if not 0 < abs(literal) <= self.variables:
            raise ProblemError(f"expected a variable from 1 to {self.variables}, found {shown(word)}")
        return literal

    def variable(self, word: str) -> int:
        variable = self.literal(word)
        if variable < 0:
            raise ProblemError(f"expected a variable without a sign, found {shown(word)}")
        return variable

    def closed(self, words: Sequence[str]) -> Sequence[str]:
        """The words before a line's closing 0."""
        if not words or words[-1] != "0":
            raise ProblemError("expected the line to end with 0")
        return words[:-1]

    def weight(self, words: Sequence[str], weights: Weights) -> None:
        if _COMPLEX.fullmatch(" ".join(words[1:])):
            raise ProblemError("expected a real weight: complex weights are not supported")
        if len(words) < 2 or list(words[2:]) not in ([], ["0"]):
            raise ProblemError("expected a literal and its weight, such as -3 0.25")
        weights.add(self.literal(words[0]), words[1])

    def _scan(self) -> None:
        lines = self.source.lines("cC", _PLAIN_CLAUSES)
        for line in lines:
            if line.endswith("\n"):
                self._plain_clauses(line)
            elif (words := line.split()) == ["%"]:  # SATLIB files end with "%" and "0"
                break
            elif words:
                self._line(words)
        for line in lines:
            if line.startswith("c"):
                self._line(line.split())
            elif line.strip() not in ("", "0"):
                raise ProblemError("expected nothing but 0 after the closing %")

    def _plain_clauses(self, text: str) -> None:
        if len(text) > _BULK_CHARACTERS and not self._open:
            from .bulk import parse_clauses

            if parsed := parse_clauses(text, self.variables):
                self._clauses += parsed[0]
                self._bulk_variables.append(parsed[1])
                return
        elif not self._open:
            clauses = [tuple(map(int, line.split()[:-1])) for line in text.splitlines()]
            if max(named := set(map(abs, chain.from_iterable(clauses)))) <= self.variables:
                self._clauses += clauses
                self._named |= named
                return
        for line in text.splitlines():
            self._line(line.split())
            self.source.line += 1

    def _line(self, words: Sequence[str]) -> None:
        key = words[0].lower()
        if key[0] == "c":
            self.comment(key, words[1:])
        elif key == "p" and self.variables < 0:
            self._header(words)
        elif self.variables < 0:
            raise ProblemError(f"expected the header {self.header} first, found {shown(words[0])}")
        elif not key[0].isalpha():
            self._clause_words(words)
        else:
            self._require_closed()
            if key[0] == "x":
                listed = [key[1:], *words[1:]] if key[1:] else words[1:]
                self._xors.append(tuple(map(self.literal, self.closed(listed))))
            else:
                self.keyword(key, words[1:])

    def _header(self, words: Sequence[str]) -> None:
        if not 0 <= len(words) - len(self.header.split()) <= self.optional_header_words:
            raise ProblemError(f"expected the header {self.header}")
        self.variables = natural(words[2], "a number of variables", limits.VARIABLE_NUMBER)
        self._promised = natural(words[3], "a number of constraints")
        self.header_line = self.source.line
        self.header_rest(words[1].lower(), words[4:])

    def _clause_words(self, words: Sequence[str]) -> None:
        for word in words:
            if word == "0":
                self._clauses.append(tuple(self._open))
                self._named.update(map(abs, self._open))
                self._open.clear()
            else:
                self._open.append(self.literal(word))
                self._open_line = self.source.line

    def _require_closed(self) -> None:
        if self._open:
            raise self.source.error("expected the clause to end with 0", self._open_line)
