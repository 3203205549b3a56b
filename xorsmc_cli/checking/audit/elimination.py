"""The count of a narrow residual without rules, by summing out one variable after another."""

import decimal
import heapq
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from ...model.numbers import parse_number
from ...model.problem import Clause, Discrete, Table
from ...model.result import Count
from .clock import Clock
from .decimals import CONTEXT, as_decimal, bracketed
from .residual import Residual

_FLAT = Decimal("1.00001")
"""A factor whose entries are within this ratio becomes a constant, as a table whose rows sum to nearly 1 does."""
_ENTRIES_PER_LINE = 20
"""So many products take about as long as the clock allows for one line."""
_FACTOR_LINES = 10
"""The least that a factor takes, in lines."""
_MOST_ENTRIES, _KEPT_ENTRIES = 2**19, 2**10
"""An entry takes a hundred bytes, so these limit the largest factor and those that are kept for the next plan."""
_LONGEST_CLAUSE, _RUN_VARIABLES = 14, 6
_ZERO, _ONE = Decimal(0), Decimal(1)


class Factor(NamedTuple):
    scope: tuple[int, ...]
    """Each variable goes by its first bit. The last changes fastest."""
    entries: list[Decimal]
    """With no variables, the bounds on a constant."""
    token: object = None
    """What tells it from every other factor."""


class _TooWide(Exception):
    pass


def eliminated(residual: Residual, clock: Clock, made: dict[object, Any]) -> Count | None:
    """`made` keeps the factors of earlier plans, most of which a neighbouring plan needs again."""
    block = residual.block
    if block.rules or block.rewards or block.flows or block.signed or block.formula.linears:
        return None
    clock.afford(_FACTOR_LINES * len(residual.formula) + len(block.tables))
    try:
        with decimal.localcontext(CONTEXT):
            network = _Network(residual, clock, made)
            network.eliminate(residual.hidden, max)
            network.eliminate(residual.coins, operator.add)
    except _TooWide:
        return None
    return bracketed(residual.scale, network.lower, network.upper)


class _Network:
    """A variable is a table's, with the values that agree with what is true, or else a single bit."""

    def __init__(self, residual: Residual, clock: Clock, made: dict[object, Any]) -> None:
        self.lower = self.upper = _ONE
        self._clock, self._true, self._made = clock, residual.true, made
        self._factors: dict[int, dict[object, Factor]] = defaultdict(dict)
        self._owners: dict[int, Discrete] = {}
        self._values: dict[int, tuple[int, ...]] = {}
        tables = residual.block.tables
        for variable in {variable for table in clock.paced(tables) for variable in table.scope}:
            if any(self._owners.setdefault(bit, variable) != variable for bit in variable.bits):
                raise _TooWide
        self._wide = {bit for bit, owner in self._owners.items() if (owner.bits, owner.size) != ((bit,), 2)}
        for index, table in enumerate(clock.paced(tables)):
            values = [self._values[self._name(variable.bits[0])] for variable in table.scope if variable.bits]
            self._add((index, *values), self._of_table, table)
        for clause in clock.paced(residual.formula.clauses):
            self._add(None, self._of_clause, clause)
        for xor in clock.paced(residual.formula.xors):
            self._add(None, self._of_literals, xor, lambda true: Decimal(true % 2))
        for coin in clock.paced(residual.coins):
            if coin in residual.block.weights:
                self._add(
                    None, self._of_literals, (coin,), [*map(as_decimal, residual.weights(coin)[::-1])].__getitem__
                )

    def eliminate(self, bits: Sequence[int], combine: Callable[[Decimal, Decimal], Decimal]) -> None:
        """The variable that joins the fewest new entries goes first."""
        costs = {variable: self._cost(variable) for variable in self._clock.paced(sorted(set(map(self._name, bits))))}
        heap = sorted((cost, variable) for variable, cost in costs.items())
        while heap:
            cost, variable = heapq.heappop(heap)
            if costs.get(variable) == cost:
                del costs[variable]
                for other in costs.keys() & self._sum_out(variable, combine):
                    costs[other] = self._cost(other)
                    heapq.heappush(heap, (costs[other], other))

    def _cost(self, variable: int) -> int:
        scopes = [factor.scope for factor in self._factors[variable].values()]
        return self._size(set[int]().union(*scopes)) * (len(scopes) > 1)

    def _sum_out(self, variable: int, combine: Callable[[Decimal, Decimal], Decimal]) -> set[int]:
        """Returns the variables that shared a factor with it."""
        self._clock.check()
        bucket, rest = self._factors.pop(variable, {}), set[int]()
        for key, factor in bucket.items():
            rest.update(factor.scope)
            for other in factor.scope:
                self._factors[other].pop(key, None)
        self._add((combine, variable, self._values[variable], *bucket), self._message, variable, bucket, combine)
        return rest

    def _message(
        self, variable: int, bucket: dict[object, Factor], combine: Callable[[Decimal, Decimal], Decimal]
    ) -> Factor:
        joint = Factor((variable,), [_ONE] * len(self._values[variable]))
        for factor in sorted(bucket.values(), key=lambda factor: len(factor.entries)):
            scope = (variable, *sorted({*joint.scope, *factor.scope} - {variable}))
            if (size := self._size(scope)) > _MOST_ENTRIES:
                raise _TooWide
            self._clock.afford(size // _ENTRIES_PER_LINE)
            joint = Factor(scope, list(map(operator.mul, self._spread(joint, scope), self._spread(factor, scope))))
        step = self._size(joint.scope[1:])
        message = joint.entries[:step]
        for start in range(step, len(joint.entries), step):
            message = list(map(combine, message, joint.entries[start : start + step]))
        return Factor(joint.scope[1:], message)

    def _add(self, key: object, make: Callable[..., Factor], *arguments: object) -> None:
        """Take in a factor, which is made only if the key is new."""
        if (factor := self._made.get(key)) is None:
            scope, entries, _ = make(*arguments)
            least, most = min(entries, default=_ZERO), max(entries, default=_ZERO)
            scope = () if most <= least * _FLAT else tuple([k for k in scope if len(self._values[k]) > 1])
            factor = Factor(scope, entries if scope else [least, most], object())
            if key and len(factor.entries) <= _KEPT_ENTRIES:
                self._made[key] = factor
        for variable in factor.scope:
            self._factors[variable][factor.token] = factor
        if not factor.scope:
            self.lower, self.upper = self.lower * factor.entries[0], self.upper * factor.entries[1]

    def _spread(self, factor: Factor, scope: Sequence[int]) -> Iterable[Decimal]:
        """The factor's entry at each setting of a scope that holds its own. The runs of a wide one mostly repeat."""
        if factor.scope == scope:
            return factor.entries
        strides, stride, entries = {}, 1, factor.entries
        for variable in reversed(factor.scope):
            strides[variable], stride = stride, stride * len(self._values[variable])
        steps = [[strides.get(variable, 0) * k for k in range(len(self._values[variable]))] for variable in scope]
        starts, places = _sums(steps[:-_RUN_VARIABLES]), _sums(steps[-_RUN_VARIABLES:])
        runs = {start: [entries[start + place] for place in places] for start in set(starts)}
        return itertools.chain.from_iterable(map(runs.__getitem__, starts))

    def _of_table(self, table: Table) -> Factor:
        """A variable that stands twice in the scope moves by both of its strides."""
        self._clock.afford(4 * len(table.entries) // _ENTRIES_PER_LINE)
        strides, stride = defaultdict[int, int](int), 1
        for variable in reversed(table.scope):
            if variable.bits:
                strides[self._name(variable.bits[0])] += stride
            stride *= variable.size
        places = _sums([[value * stride for value in self._values[variable]] for variable, stride in strides.items()])
        words = map(list(table.entries.words()).__getitem__, places)
        entries = map(Decimal, words) if table.entries.are_decimals else map(cache(_from_word), words)
        return Factor(tuple(strides), list(entries))

    def _of_clause(self, clause: Clause) -> Factor:
        """Over distinct single bits, just one entry is 0."""
        scope = tuple(map(abs, clause))
        if len(scope) > _LONGEST_CLAUSE or len(set(scope)) < len(scope) or not self._wide.isdisjoint(scope):
            return self._of_literals(clause, lambda true: _ONE if true else _ZERO)
        entries = [_ONE] * (1 << len(clause))
        entries[sum(1 << place for place, literal in enumerate(reversed(clause)) if literal < 0)] = _ZERO
        return Factor(tuple(map(self._name, scope)), entries)

    def _of_literals(self, literals: Clause, entry: Callable[[int], Decimal]) -> Factor:
        """`entry` takes the number of the literals that are true."""
        scope = tuple(sorted({self._name(abs(literal)) for literal in literals}))
        if self._size(scope) >> _LONGEST_CLAUSE:
            raise _TooWide
        steps = [[sum(map(literals.count, true)) for true in self._settings(variable)] for variable in scope]
        return Factor(scope, list(map(entry, _sums(steps))))

    def _settings(self, variable: int) -> Iterator[Clause]:
        return map(self._owners[variable].literals, self._values[variable])

    def _name(self, bit: int) -> int:
        if bit in self._values:
            return bit
        owner, true = self._owners.get(bit) or self._owners.setdefault(bit, Discrete((bit,))), self._true
        known = sum(1 << place for place, own in enumerate(owner.bits) if own in true or -own in true)
        value = owner.value(true) if known else 0
        self._values[owner.bits[0]] = tuple([k for k in range(owner.size) if k & known == value])
        return owner.bits[0]

    def _size(self, scope: Iterable[int]) -> int:
        return math.prod([len(self._values[variable]) for variable in scope])


def _sums(steps: Sequence[Sequence[int]]) -> list[int]:
    """Each way to take one number from each list, summed. The last list changes fastest."""
    sums = [0]
    for listed in steps:
        sums = [total + step for total in sums for step in listed]
    return sums


def _from_word(word: str) -> Decimal:
    return as_decimal(parse_number(word))
