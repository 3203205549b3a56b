"""An SMC problem: a formula over decisions, and blocks whose counts depend on them."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from operator import itemgetter, neg
from typing import Literal, NamedTuple, TypeVar

from ..errors import LimitError, ProblemError, shown
from .flows import Flow
from .numbers import TIE, Number, amount, exactly, format_number, product, product_above
from .numerals import Numerals
from .service import Service
from .strata import Rule

Clause = tuple[int, ...]
Relation = Literal["<=", ">=", "="]
Comparison = Literal[">=", ">", "<=", "<"]
Kind = Literal[">=", ">", "<=", "<", "max", "min", "count"]
Sense = Literal["max", "min"]
Item = TypeVar("Item")
Assignment = Mapping[int, int] | Mapping[str, str]
Terms = tuple[tuple[Fraction, int], ...]
"""Pairs of a multiple and what it multiplies."""

COMPARISONS: tuple[Comparison, ...] = (">=", ">", "<=", "<")
KINDS: tuple[Kind, ...] = (*COMPARISONS, "max", "min", "count")
RELATIONS: tuple[Relation, ...] = ("<=", ">=", "=")
_RULE_LITERALS = 10
"""A rule takes as much memory as this many literals of a clause."""

_JOINT_ENTRIES = 2**17
"""A larger table is not searched for several children, as that reads all its entries in Python."""


@dataclass(frozen=True)
class Linear:
    """The sum of the coefficients of the true literals, compared with `bound`."""

    terms: tuple[tuple[int, int], ...]
    """Pairs of a coefficient and a literal."""
    relation: Relation
    bound: int

    def holds_at(self, total: int) -> bool:
        return total == self.bound or self.relation == ("<=" if total < self.bound else ">=")

    def at_least(self) -> Iterator[tuple[list[tuple[int, int]], int]]:
        """The same as one or two sums of positive terms, each with the least that it may be."""
        for sign in {">=": [1], "<=": [-1], "=": [1, -1]}[self.relation]:
            terms = [
                (abs(weight), literal if sign * weight > 0 else -literal) for weight, literal in self.terms if weight
            ]
            yield terms, sign * self.bound + sum(abs(weight) for weight, _ in self.terms if sign * weight < 0)


@dataclass(frozen=True)
class Formula:
    """A conjunction of clauses, XORs (an odd number of the literals is true) and linear constraints."""

    clauses: tuple[Clause, ...] = ()
    xors: tuple[Clause, ...] = ()
    linears: tuple[Linear, ...] = ()

    def __len__(self) -> int:
        return len(self.clauses) + len(self.xors) + len(self.linears)

    def variables(self) -> set[int]:
        in_linears = [literal for linear in self.linears for _, literal in linear.terms]
        return set(map(abs, chain.from_iterable(chain(self.clauses, self.xors, [in_linears]))))

    def at_least(self) -> Iterator[tuple[list[tuple[int, int]], int]]:
        """Give the linear constraints as sums of positive terms, each with the least that it may be."""
        return (part for linear in self.linears for part in linear.at_least())

    def violation(self, true: set[int]) -> str | None:
        """Describe the first constraint that a full assignment, given as its true literals, breaks."""
        for clause in self.clauses:
            if true.isdisjoint(clause):
                return f"the clause {' '.join(map(str, (*clause, 0)))}"
        for xor in self.xors:
            if not sum(literal in true for literal in xor) % 2:
                return f"the XOR {' '.join(map(str, (*xor, 0)))}"
        for linear in self.linears:
            total = sum(coefficient for coefficient, literal in linear.terms if literal in true)
            if not linear.holds_at(total):
                return f"a linear constraint ({total} is not {linear.relation} {linear.bound})"
        return None


@dataclass(frozen=True)
class Threshold:
    """A constant, or `value` times the count of another block."""

    value: Fraction
    block: int | None = None
    """The other block's index, from 0."""

    @classmethod
    def parse(cls, text: Number) -> Threshold:
        """Read a number, `@2` or `1.5*@2`. Blocks are numbered from 1 in text."""
        if not isinstance(text, str) or "@" not in text:
            return cls(amount(text, "a threshold"))
        multiple, _, number = text.partition("@")
        if not (number.isascii() and number.isdigit() and len(number) < 10) or multiple[-1:] not in ("", "*"):
            raise ProblemError("expected another block's count written as @2 or 1.5*@2")
        return cls(amount(multiple[:-1] if multiple else 1, "a multiple"), int(number) - 1)

    def __str__(self) -> str:
        if self.block is None:
            return format_number(self.value)
        return ("" if self.value == 1 else f"{format_number(self.value)}*") + f"@{self.block + 1}"


@dataclass(frozen=True)
class Discrete:
    """A variable with `size` values, as the bits of its value, lowest first."""

    bits: tuple[int, ...]
    size: int = 2

    def literals(self, value: int) -> Clause:
        """The literals that are all true exactly at `value`."""
        return tuple(bit if value >> place & 1 else -bit for place, bit in enumerate(self.bits))

    def value(self, true: set[int]) -> int:
        return sum(1 << place for place, bit in enumerate(self.bits) if bit in true)


@dataclass(frozen=True)
class Table:
    """Multiplies a scenario's weight by one of its entries. The scope's last variable changes fastest."""

    scope: tuple[Discrete, ...]
    """Over decisions and counted variables. Bits that spell no value give an entry of 0."""
    entries: Numerals

    def variables(self) -> list[int]:
        return [bit for variable in self.scope for bit in variable.bits]


@dataclass(frozen=True)
class Block:
    """The weight of the settings of `counted` that extend to a model of `formula`, and what is asked of it."""

    kind: Kind
    formula: Formula
    counted: tuple[int, ...]
    guard: int = 0
    """A literal, or 0 for always."""
    threshold: Threshold | None = None
    iff: bool = False
    weights: Mapping[int, tuple[Fraction, Fraction]] = field(default_factory=dict)
    """A counted variable's weight when true, and when false."""
    tables: tuple[Table, ...] = ()
    rules: tuple[Rule, ...] = ()
    rewards: tuple[tuple[int, Fraction], ...] = ()
    """If there are any, a scenario's weight is multiplied by the sum of those whose literals are true."""
    flows: tuple[Flow, ...] = ()
    """Further rewards, which are added to that sum."""
    service: Service | None = None
    """Likewise."""

    def variables(self) -> set[int]:
        """Those that a constraint, a table, a rule, a reward, a flow or a service mentions."""
        tabled = (table.variables() for table in self.tables)
        return self.formula.variables().union(self._heads, map(abs, self.premises()), *tabled)

    def last_variable(self, decisions: Iterable[int]) -> int:
        """New variables can be numbered after this one."""
        return max([0, *decisions, *self.counted, *self.variables()])

    def premises(self) -> Iterator[int]:
        """The literals in the rules' bodies, those with rewards and those of flows and a service, with repeats."""
        served = self.service.literals() if self.service else ()
        bodies = chain(map(itemgetter(1), self.rules), (arc.needs for flow in self.flows for arc in flow.arcs))
        return chain(chain.from_iterable(bodies), map(itemgetter(0), self.rewards), served)

    def derived(self) -> set[int]:
        return set(self._heads)

    @cached_property
    def _heads(self) -> set[int]:
        return set(map(itemgetter(0), self.rules))

    @cached_property
    def weighted(self) -> bool:
        """Whether its count may be no whole number, and is compared with a tie's tolerance."""
        if self.weights or self.tables or not all(flow.is_whole for flow in self.flows):
            return True
        served = (client.reward for client in self.service.clients) if self.service else ()
        return any(reward.denominator > 1 for reward in chain(map(itemgetter(1), self.rewards), served))

    @property
    def earns(self) -> bool:
        """Whether a scenario's weight is multiplied by rewards of any kind."""
        return bool(self.rewards or self.flows or self.service)

    def without_service(self, decisions: Iterable[int], literals: int) -> Block:
        """An equally counting block, with rules in its place. Raises `LimitError` past so many `literals`."""
        if (service := self.service) is None:
            return self
        if service.worst:
            raise LimitError("expected a block for each client, as rules cannot state the worst off of them")
        if _RULE_LITERALS * service.rule_count > literals:
            raise LimitError(f"expected a service that takes at most {literals:,} literals as rules")
        rules, served = service.as_rules(1 + self.last_variable(decisions))
        rewards = zip(served, (client.reward for client in service.clients), strict=True)
        return replace(self, rules=(*self.rules, *rules), rewards=(*self.rewards, *rewards), service=None)

    def is_prices(self, decisions: Iterable[int]) -> bool:
        """Whether it only adds up whole rewards, one each on some literals of decisions."""
        if not self.rewards or self.formula or self.rules or self.counted or self.weighted:
            return False
        is_alone = not self.flows and not self.service
        return is_alone and len(variables := self.variables()) == len(self.rewards) and variables <= set(decisions)

    def most_reward(self) -> Fraction:
        """A bound on what one scenario's weight is multiplied by."""
        if not self.earns:
            return Fraction(1)
        carried = (flow.worth * (flow.limit or 0) for flow in self.flows)
        return sum(carried, self._most_from_literals()) + (self.service.most if self.service else 0)

    def _most_from_literals(self) -> Fraction:
        rewarded = set(map(itemgetter(0), self.rewards))
        if rewarded and rewarded.isdisjoint(map(neg, rewarded)):
            return Fraction(sum(k * times for k, times in _tally(list(map(itemgetter(1), self.rewards)))))
        sums: dict[int, Fraction] = defaultdict(Fraction)
        for literal, reward in self.rewards:
            sums[literal] += reward
        larger = (max(sums.get(variable, 0), sums.get(-variable, 0)) for variable in set(map(abs, sums)))
        return Fraction(sum(larger))

    @cached_property
    def _weight_tally(self) -> list[tuple[tuple[Fraction, Fraction], int]]:
        return _tally(self.weights.values())

    @cached_property
    def signed(self) -> bool:
        """Whether a weight is negative. Such a block can be counted, and no more."""
        return any(weight < 0 for pair, _ in self._weight_tally for weight in pair)

    def total_weight(self) -> Fraction:
        """A bound on the count under any plan: for plain constraints, the count if every scenario were a model."""
        return self._total

    @cached_property
    def _total(self) -> Fraction:
        children = self.children
        summed = sum(len(child.bits) for listed in children.values() for child in listed)
        unweighted = len(self.counted) - len(self.weights) - summed
        factors = [(abs(true) + abs(false)) ** times for (true, false), times in self._weight_tally]
        widths = (math.prod(child.size for child in children.get(index, ())) for index in range(len(self.tables)))
        largest = [table.entries.row_sums(width)[1] for table, width in zip(self.tables, widths, strict=True)]
        return product(factors) * product_above(largest) * (1 << unweighted) * self.most_reward()

    def child_tables(self) -> set[int]:
        """Tables whose last variables can be summed out one after another, as a Bayesian network's can."""
        return self._in_order(self._owners)

    @cached_property
    def children(self) -> dict[int, tuple[Discrete, ...]]:
        """The same, with the variables that each gives the chances of. A table has several where its rows add up to
        the same only over them all, as do those of one variable with many values that is spelled in bits."""
        owners, found = dict(self._owners), {index: self.tables[index].scope[-1:] for index in self.child_tables()}
        free = set(self.counted).difference(self.weights, owners) if found else set()
        lone = dict(found)
        for index, own in found.items():
            table = self.tables[index]
            are_even = _are_rows_even(table)
            while len(own) < len(table.scope) and free.issuperset(bits := table.scope[-len(own) - 1].bits):
                if len(table.entries) > _JOINT_ENTRIES or next(are_even):
                    break
                free.difference_update(bits)
                owners.update(dict.fromkeys(bits, index))
                found[index] = own = table.scope[-len(own) - 1 :]
        return found if found == lone or self._in_order(owners) >= found.keys() else lone

    @cached_property
    def _owners(self) -> dict[int, int]:
        """For each bit of a table's last variable that has no weight and no earlier owner, that table."""
        free = set(self.counted).difference(self.weights) if self.tables else set()
        owners: dict[int, int] = {}
        for index, table in enumerate(self.tables):
            bits = table.scope[-1].bits if table.scope else ()
            if bits and free.issuperset(bits) and len(set(table.variables())) == len(table.variables()):
                free.difference_update(bits)
                owners.update(dict.fromkeys(bits, index))
        return owners

    def _in_order(self, owners: Mapping[int, int]) -> set[int]:
        """The tables that own bits, but for those on a cycle or above one."""
        parents = {
            k: {owners[bit] for bit in self.tables[k].variables() if bit in owners} - {k} for k in owners.values()
        }
        waiting = Counter(parent for listed in parents.values() for parent in listed)
        leaves = [index for index in parents if not waiting[index]]
        for leaf in leaves:
            waiting.subtract(parents[leaf])
            leaves += [parent for parent in parents[leaf] if not waiting[parent]]
        return set(leaves)


@dataclass(frozen=True)
class Aim:
    """An `o` line: a sum to make large or small. A true literal counts as 1."""

    sense: Sense
    literals: Terms = ()
    blocks: Terms = ()
    """By their indices, from 0."""
    constant: Fraction = Fraction(0)


class Requirement(NamedTuple):
    """An aim's sum must compare so with a level. No file states one: they come from thresholds and ranking."""

    aim: Aim
    comparison: Comparison
    level: Fraction


@dataclass(frozen=True)
class Problem:
    """Find values for `decisions` that satisfy `formula` (the paper's φ) and every block."""

    variables: int
    formula: Formula
    decisions: tuple[int, ...]
    blocks: tuple[Block, ...] = ()
    names: Mapping[int, str] = field(default_factory=dict)
    queries: Mapping[int, Discrete] | None = field(default=None, compare=False)
    """For a graphical model: the decisions that spell each query variable."""
    theory: object | None = field(default=None, compare=False)
    """An application's own evaluators, as an `evaluators.theory.Theory`. They change no count's meaning."""
    task: str | None = field(default=None, compare=False)
    """For a CNF that is to be counted: `mc`, `wmc`, `pmc` or `pwmc`, as the counting competition calls it."""
    aims: tuple[Aim, ...] = ()
    """In the order of their rank. A problem that has any has no `max` or `min` block."""
    requirements: tuple[Requirement, ...] = ()
    labels: tuple[str, ...] = field(default=(), compare=False)
    """What each block stands for, where the input says so."""
    vocabulary: Mapping[int, tuple[str, tuple[str, ...]]] = field(default_factory=dict, compare=False)
    """For a network with names: each query variable's own, and those of its values."""
    grounding: float | None = field(default=None, compare=False)
    """For a logic program: the seconds that grounding it took."""
    given: Problem | None = field(default=None, compare=False)
    """Where something was observed: a problem with no decisions, whose one count is the weight of the observations.
    Every count and aim here is joint with them. Dividing it by that weight, which no plan changes, conditions it."""
    conditional: bool = False
    """Whether thresholds and answers are those quotients, as in ProbLog. If not, they are joint, beside a posterior."""
    states: Mapping[str, tuple[Discrete, tuple[str, ...]]] = field(default_factory=dict, compare=False)
    """For a graphical model: every variable by name, with the names of its states if it has any."""

    def assignment(self, witness: Iterable[int]) -> Assignment | None:
        """For a graphical model: each query variable's value, by name if it has one."""
        true = set(witness)
        values = (
            None if self.queries is None else {variable: bits.value(true) for variable, bits in self.queries.items()}
        )
        if values and self.vocabulary:
            return {name: (*listed, "?")[min(values[k], len(listed))] for k, (name, listed) in self.vocabulary.items()}
        return values

    def witness(self, plan: Iterable[int]) -> tuple[int, ...]:
        """A plan, in which the k-th decision is variable k, under the problem's own numbers."""
        return tuple(v if k > 0 else -v for v, k in zip(self.decisions, plan, strict=True))

    def literal(self, word: int | str) -> int:
        """A literal, given as a number or as a name with or without a minus before it."""
        if not isinstance(word, str) or re.fullmatch(r"[+-]?[0-9]{1,18}", word):
            return int(word)
        for sign, name in ((1, word), (-1, word.removeprefix("-"))):
            if named := [variable for variable, known in self.names.items() if known == name]:
                if len(named) > 1:
                    raise ProblemError(f"expected a number, as {shown(name)} names both {named[0]} and {named[1]}")
                return sign * named[0]
        raise ProblemError(f"expected a literal or a variable's name, found {shown(word)}")

    def objective_blocks(self) -> list[int]:
        """The `max` and `min` blocks or, in a problem with none, the `>=` and `>` blocks."""
        for kinds in () if self.aims else (("max", "min"), (">=", ">")):
            if found := [index for index, block in enumerate(self.blocks) if block.kind in kinds]:
                return found
        return []

    def with_threshold(self, threshold: Number) -> Problem:
        """The decision problem with `threshold` in place of each objective block's own, or on the first aim."""
        if self.aims:
            return self.reaching(self.aims[0], exactly(threshold))
        level = Threshold(amount(threshold, "a threshold"))
        asked: dict[Kind, Kind] = {"max": ">=", "min": "<="}
        return self._with_objectives(
            "to put the threshold in",
            (replace(block, kind=asked.get(block.kind, block.kind), threshold=level) for block in self.blocks),
        )

    def as_optimisation(self) -> Problem:
        """The problem with its objective blocks marked `max` or `min`."""
        if self.aims:
            return self
        if {"max", "min"} <= {block.kind for block in self.blocks}:
            raise ProblemError("expected max blocks or min blocks to optimise, but the problem has both")
        return self._with_objectives(
            "to optimise",
            (
                replace(block, kind="min" if block.kind == "min" else "max", threshold=None, iff=False)
                for block in self.blocks
            ),
        )

    @property
    def sense(self) -> Sense:
        """Of `optimize`."""
        return self.aims[0].sense if self.aims else "min" if any(b.kind == "min" for b in self.blocks) else "max"

    def is_weighted(self, aim: Aim) -> bool:
        return any(self.blocks[block].weighted for _, block in aim.blocks)

    def reaching(self, aim: Aim, level: Fraction, tie: Fraction = TIE) -> Problem:
        """The problem in which the aim must be at least as good as `level`, or within a relative `tie` if weighted."""
        allowed = abs(level) * tie * self.is_weighted(aim)
        needed = (
            Requirement(aim, ">=", level - allowed) if aim.sense == "max" else Requirement(aim, "<=", level + allowed)
        )
        return replace(self, requirements=(*self.requirements, needed))

    def passing(self, aim: Aim, level: Fraction, tie: Fraction = TIE) -> Problem:
        """The problem in which it must be better, and by more than that."""
        margin = abs(level) * tie * self.is_weighted(aim)
        needed = Requirement(aim, ">", level + margin) if aim.sense == "max" else Requirement(aim, "<", level - margin)
        return replace(self, requirements=(*self.requirements, needed))

    def _with_objectives(self, purpose: str, changed: Iterable[Block]) -> Problem:
        chosen = set(self.objective_blocks())
        if not chosen:
            raise ProblemError(f"expected a max, min, >= or > block {purpose}, but the problem has none")
        blocks = (new if index in chosen else self.blocks[index] for index, new in enumerate(changed))
        return replace(self, blocks=tuple(blocks))


def _are_rows_even(table: Table) -> Iterator[bool]:
    """Over the last variable, the last two and so on: whether each row adds up to about the same, or to nothing."""
    sums = table.entries.roughly()
    for variable in reversed(table.scope):
        sums = list(map(sum, zip(*(sums[k :: variable.size] for k in range(variable.size)), strict=True)))
        filled = list(filter(None, sums))
        yield 2 * len(filled) > len(sums) and 100 * min(filled) > 99 * max(filled)


def _tally(items: Collection[Item]) -> list[tuple[Item, int]]:
    """Each object with its number of repeats. Fractions are slow to hash or add, and the readers share equal ones."""
    objects = dict(zip(map(id, items), items, strict=True))
    return [(objects[identity], times) for identity, times in Counter(map(id, items)).items()]


def weight_pair(true: Fraction | None, false: Fraction | None) -> tuple[Fraction, Fraction]:
    """Both of a variable's weights, where a missing one is 1 minus the other."""
    if true is not None and false is not None:
        return true, false
    given = true or false or Fraction(0)
    if not 0 <= given <= 1:
        side = "above 1" if given > 1 else "negative"
        raise ProblemError(f"expected a weight for both signs of the variable, as this one is {side}")
    return (1 - given, given) if true is None else (given, 1 - given)


def plan_of(witness: Iterable[int]) -> tuple[int, ...]:
    """The reverse of `Problem.witness`."""
    return tuple(place if literal > 0 else -place for place, literal in enumerate(witness, 1))
