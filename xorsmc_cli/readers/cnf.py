"""Files with a `p cnf` header: plain, projected and weighted CNF, Max#SAT and stochastic SAT."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Literal

from .. import limits
from ..errors import ProblemError, shown
from ..model.numbers import amount
from ..model.problem import Block, Formula, Problem
from .dimacs import Scanner, Weights, integer
from .source import Source

Purpose = Literal["solve", "count", "both"]
"""A CNF with no decisions of its own is a formula to `solve`, a block to `count`, or `both` side by side."""


class CnfScanner(Scanner):
    header = "'p cnf VARIABLES CLAUSES'"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._lists: dict[str, dict[int, int]] = {}
        """The variables of the `max` and the `ind` lines, each with its line."""
        self._early_weights: list[tuple[int, Sequence[str]]] = []
        self._weights = Weights(source)
        self._prefix: list[tuple[str, list[int]]] = []
        self._chances: dict[int, Fraction] = {}
        self._quantified: set[int] = set()

    def problem(self, purpose: Purpose) -> Problem:
        self.scan()
        formula, mentioned = self.take_formula()
        self.check_total()
        for listed in self._lists.values():
            for variable, line in listed.items():
                with self.source.located(line):
                    self.variable(str(variable))
        if self._prefix:
            return self._stochastic(formula, mentioned)
        if "max" in self._lists:
            decisions = tuple(sorted(self._lists["max"]))
            return Problem(self.variables, Formula(), decisions, (self._block("max", formula),))
        if purpose == "solve":
            return Problem(self.variables, formula, self._declared())
        block = self._block("count", formula)
        if purpose == "count":
            return Problem(self.variables, Formula(), (), (block,))
        return Problem(2 * self.variables, formula, self._declared(), (_shifted(block, self.variables),))

    def header_rest(self, words: Sequence[str]) -> None:
        for line, early in self._early_weights:
            self.source.line = line
            self.weight(early, self._weights)
        self.source.line = self.header_line

    def comment(self, words: Sequence[str]) -> None:
        keys = [word.lower() for word in words[:2]]
        if keys == ["p", "weight"]:
            if self.variables < 0:
                self._early_weights.append((self.source.line, words[2:]))
            else:
                self.weight(words[2:], self._weights)
        elif keys == ["p", "show"]:
            self._list("ind", words[2:])
        elif len(keys) == 2 and keys[0] in ("max", "ind") and keys[1].lstrip("-")[:1].isdigit():
            self._list(keys[0], words[1:])  # otherwise it is prose, such as "c Max weight: 10"

    def keyword(self, key: str, words: Sequence[str]) -> None:
        if key == "w":
            if words[1:2] != ["-1"]:  # Cachet's mark for an unweighted variable
                self.weight(words, self._weights)
        elif key == "e":
            self._quantify(key, words)
        elif key == "r":
            chance = amount(words[0] if words else "", "a probability")
            if chance > 1:
                raise ProblemError(f"expected a probability of at most 1, found {shown(words[0])}")
            self._chances.update(dict.fromkeys(self._quantify(key, words[1:]), chance))
        elif key == "a":
            raise ProblemError("expected e or r: universal quantifiers are not supported")
        else:
            raise ProblemError(f"expected a clause or a c, x, w, e or r line, found {shown(key)}")

    def _list(self, name: str, words: Sequence[str]) -> None:
        variables = [integer(word, "a variable") for word in words]
        if variables[-1:] == [0]:
            variables.pop()
        self._lists.setdefault(name, {}).update(dict.fromkeys(variables, self.source.line))

    def _quantify(self, quantifier: str, words: Sequence[str]) -> list[int]:
        variables = [self.variable(word) for word in self.closed(words)]
        for variable in variables:
            if variable in self._quantified:
                raise ProblemError(f"expected each variable to be quantified once, found {variable} again")
            self._quantified.add(variable)
        if variables and (not self._prefix or self._prefix[-1][0] != quantifier):
            if quantifier == "r" and self._chances:
                raise ProblemError("expected an exist, random, exist prefix: deeper prefixes are not supported")
            self._prefix.append((quantifier, []))
        if variables:
            self._prefix[-1][1].extend(variables)
        return variables

    def _stochastic(self, formula: Formula, mentioned: set[int]) -> Problem:
        """As in QDIMACS, a variable with no quantifier belongs to the outermost existential level."""
        for line in self._weights.lines.values():
            raise self.source.error("expected probabilities in r lines, not weights, in a file with a prefix", line)
        quantifier, outermost = self._prefix[0]
        decisions = mentioned - self._quantified | set(outermost if quantifier == "e" else ())
        weights = {variable: (chance, 1 - chance) for variable, chance in self._chances.items()}
        block = Block("max", formula, tuple(sorted(weights)), weights=weights)
        return Problem(self.variables, Formula(), tuple(sorted(decisions)), (block,))

    def _block(self, kind: Literal["max", "count"], formula: Formula) -> Block:
        decisions, listed = self._lists.get("max", {}), self._lists.get("ind")
        if both := [variable for variable in listed or () if variable in decisions]:
            cause = f"{len(both)} variables, such as {both[0]}, are in both 'c max' and 'c ind'; read as decisions"
            self.source.warn(cause, (listed or {})[both[0]])
        counted = set(self._declared() if listed is None else listed).difference(decisions)
        for variable, line in self._weights.lines.items():
            if variable in decisions:
                raise self.source.error(f"expected a weight on a counted variable, but {variable} is a decision", line)
        if idle := [variable for variable in self._weights.lines if variable not in counted]:
            cause = f"{len(idle)} variables, such as {idle[0]}, are not counted, so their weights have no effect"
            self.source.warn(cause, self._weights.lines[idle[0]])
        return Block(kind, formula, tuple(sorted(counted)), weights=self._weights.pairs(counted))

    def _declared(self) -> tuple[int, ...]:
        if self.variables > limits.VARIABLES_IN_USE:
            cause = f"expected at most {limits.VARIABLES_IN_USE:,} variables, the limit where all of them take part"
            raise self.source.error(cause, self.header_line)
        return tuple(range(1, self.variables + 1))


def _shifted(block: Block, offset: int) -> Block:
    def shift(rows: Iterable[Iterable[int]]) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(k + offset if k > 0 else k - offset for k in row) for row in rows)

    formula = Formula(shift(block.formula.clauses), shift(block.formula.xors))
    weights = {variable + offset: pair for variable, pair in block.weights.items()}
    return Block(block.kind, formula, shift([block.counted])[0], weights=weights)
