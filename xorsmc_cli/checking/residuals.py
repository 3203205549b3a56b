"""Each kind of constraint as the plain route sees it: what is left of it once some literals are true."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from ..model.numbers import parse_number
from ..model.problem import Block, Discrete, Table

Weight = Fraction | int
"""What a constraint comes to once it is settled: 1 if it holds, 0 if it does not, or a table's entry."""


class Clause(NamedTuple):
    literals: tuple[int, ...]

    def variables(self) -> Iterable[int]:
        return map(abs, self.literals)

    def given(self, true: set[int]) -> Clause | Weight:
        if not true.isdisjoint(self.literals):
            return 1
        left = tuple([literal for literal in self.literals if -literal not in true])
        return Clause(left) if left else 0

    def forced(self) -> int:
        return self.literals[0] if len(self.literals) == 1 else 0


class Parity(NamedTuple):
    literals: tuple[int, ...]
    odd: bool

    def variables(self) -> Iterable[int]:
        return map(abs, self.literals)

    def given(self, true: set[int]) -> Parity | Weight:
        odd = (self.odd + sum(literal in true for literal in self.literals)) % 2 == 1
        left = tuple([literal for literal in self.literals if literal not in true and -literal not in true])
        return Parity(left, odd) if left else int(not odd)

    def forced(self) -> int:
        if len(self.literals) > 1:
            return 0
        return self.literals[0] if self.odd else -self.literals[0]


class Sum(NamedTuple):
    """The coefficients of the true literals add up to something that stands in `relation` to `bound`."""

    terms: tuple[tuple[int, int], ...]
    relation: str
    bound: int

    def variables(self) -> Iterable[int]:
        return (abs(literal) for _, literal in self.terms)

    def given(self, true: set[int]) -> Sum | Weight:
        bound = self.bound - sum(worth for worth, literal in self.terms if literal in true)
        left = tuple([(worth, k) for worth, k in self.terms if k not in true and -k not in true])
        least, most = sum(min(worth, 0) for worth, _ in left), sum(max(worth, 0) for worth, _ in left)
        capped, floored = self.relation != ">=", self.relation != "<="
        if (capped and least > bound) or (floored and most < bound):
            return 0
        if (capped and most > bound) or (floored and least < bound):
            return Sum(left, self.relation, bound)
        return 1

    def forced(self) -> int:
        return 0


class Entries(NamedTuple):
    """A table, with the literals of its scope that are already true."""

    scope: tuple[Discrete, ...]
    values: Values
    known: frozenset[int]

    def variables(self) -> Iterable[int]:
        bits = (bit for variable in self.scope for bit in variable.bits)
        return (bit for bit in bits if bit not in self.known and -bit not in self.known)

    def given(self, true: set[int]) -> Entries | Weight:
        known = self.known.union(literal for bit in self.variables() for literal in (bit, -bit) if literal in true)
        if any((rest := self._replace(known=known)).variables()):
            return rest
        place = 0
        for variable in self.scope:
            if (value := variable.value(set(known))) >= variable.size:
                return 0
            place = place * variable.size + value
        return parse_number(self.values.words[place])

    def forced(self) -> int:
        return 0


class Values:
    """Compared by identity, so that two equal tables still weigh twice."""

    def __init__(self, table: Table) -> None:
        self.words = list(table.entries.words())


class Derivation(NamedTuple):
    """Each `shown` variable is true exactly if the rules force it. A value that the search tries supports nothing."""

    rules: frozenset[tuple[int, frozenset[int]]]
    derived: frozenset[int]
    shown: frozenset[int]
    """The derived variables that other constraints mention, and that the search has not set."""
    tried: frozenset[int] = frozenset()
    """Literals that the search has set, and the rules have not settled."""
    settled: frozenset[int] = frozenset()
    """And the reverse."""

    def variables(self) -> Iterable[int]:
        return self.shown.union(abs(k) for _, body in self.rules for k in body if abs(k) not in self.derived)

    def given(self, true: set[int]) -> Derivation | Weight:
        tried = self.tried.union(k for variable in self.shown for k in (variable, -variable) if k in true)
        shown = self.shown.difference(map(abs, tried))
        known = {
            k
            for variable in self.variables()
            if variable not in self.derived
            for k in (variable, -variable)
            if k in true
        }
        asked, rules, settled = shown.union(map(abs, tried)), self.rules, set(self.settled)
        open_ = ({head for head, _ in rules} | asked).difference(map(abs, settled))
        while True:
            rules = frozenset(
                (h, body - known) for h, body in rules if h not in known and not any(-k in known for k in body)
            )
            possible = _closure(rules, lambda literal: literal < 0 or literal not in self.derived)
            known = {head for head, body in rules if not body} | {-variable for variable in open_ - possible}
            if not known:
                break
            settled |= known
            open_ = open_.difference(map(abs, known))
        if any(-literal in settled for literal in tried):
            return 0
        rest = self._replace(rules=_needed(rules, asked), shown=shown, tried=tried - settled)
        return rest._replace(settled=frozenset(k for k in settled if abs(k) in shown)) if shown or rest.tried else 1

    def forced(self) -> int:
        return min(self.settled, default=0)


def _closure(rules: Iterable[tuple[int, frozenset[int]]], is_given: Callable[[int], bool]) -> set[int]:
    """The heads that follow, if the literals that pass the test are true."""
    found: set[int] = set()
    pending = [(head, {k for k in body if not is_given(k)}) for head, body in rules]
    while fresh := {head for head, body in pending if body <= found}:
        found |= fresh
        pending = [(head, body) for head, body in pending if head not in found]
    return found


def _needed(
    rules: frozenset[tuple[int, frozenset[int]]], asked: Iterable[int]
) -> frozenset[tuple[int, frozenset[int]]]:
    needed = set(asked)
    while fresh := {abs(k) for head, body in rules if head in needed for k in body} - needed:
        needed |= fresh
    return frozenset(rule for rule in rules if rule[0] in needed)


Constraint = Clause | Parity | Sum | Entries | Derivation


def constraints_of(block: Block) -> Iterator[Constraint]:
    formula = block.formula
    yield from (Clause(tuple(sorted(set(clause)))) for clause in formula.clauses)
    yield from (Parity(xor, odd=True) for xor in formula.xors)
    yield from (Sum(linear.terms, linear.relation, linear.bound) for linear in formula.linears)
    yield from (Entries(table.scope, Values(table), frozenset()) for table in block.tables)
    if shown := block.derived() & formula.variables():
        rules = frozenset((head, frozenset(body)) for head, body in block.rules)
        yield Derivation(rules, frozenset(block.derived()), frozenset(shown))
