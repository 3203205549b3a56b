"""An SMC problem: a formula over decisions, and blocks whose counts depend on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Literal

from ..errors import ProblemError
from .numbers import Number, amount, format_number, product

if TYPE_CHECKING:
    from ..engines.theory import Theory

Clause = tuple[int, ...]
Relation = Literal["<=", ">=", "="]
Comparison = Literal[">=", ">", "<=", "<"]
Kind = Literal[">=", ">", "<=", "<", "max", "min", "count"]

COMPARISONS: tuple[Comparison, ...] = (">=", ">", "<=", "<")
KINDS: tuple[Kind, ...] = (*COMPARISONS, "max", "min", "count")
RELATIONS: tuple[Relation, ...] = ("<=", ">=", "=")


@dataclass(frozen=True)
class Linear:
    """The sum of the coefficients of the true literals, compared with `bound`."""

    terms: tuple[tuple[int, int], ...]
    """Pairs of a coefficient and a literal."""
    relation: Relation
    bound: int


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
            if total != linear.bound and linear.relation != ("<=" if total < linear.bound else ">="):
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

    def total_weight(self) -> Fraction:
        """The count if every setting of the counted variables were a model."""
        unweighted = len(self.counted) - len(self.weights)
        return product(true + false for true, false in self.weights.values()) * (1 << unweighted)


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
class Problem:
    """Find values for `decisions` that satisfy `formula` (the paper's φ) and every block."""

    variables: int
    formula: Formula
    decisions: tuple[int, ...]
    blocks: tuple[Block, ...] = ()
    names: Mapping[int, str] = field(default_factory=dict)
    queries: Mapping[int, Discrete] | None = field(default=None, compare=False)
    """For a graphical model: the decisions that spell each query variable."""
    theory: Theory | None = field(default=None, compare=False)
    """An application's faster ways to count and search. They change no count's meaning."""

    def witness(self, plan: Iterable[int]) -> tuple[int, ...]:
        """A plan, in which the k-th decision is variable k, under the problem's own numbers."""
        return tuple(v if k > 0 else -v for v, k in zip(self.decisions, plan, strict=True))

    def objective_blocks(self) -> list[int]:
        """The `max` and `min` blocks or, in a problem with none, the `>=` and `>` blocks."""
        for kinds in (("max", "min"), (">=", ">")):
            if found := [index for index, block in enumerate(self.blocks) if block.kind in kinds]:
                return found
        return []

    def with_threshold(self, threshold: Number) -> Problem:
        """The decision problem with `threshold` in place of each objective block's own."""
        level = Threshold(amount(threshold, "a threshold"))
        asked: dict[Kind, Kind] = {"max": ">=", "min": "<="}
        return self._with_objectives(
            "to put the threshold in",
            (replace(block, kind=asked.get(block.kind, block.kind), threshold=level) for block in self.blocks),
        )

    def as_optimisation(self) -> Problem:
        """The problem with its objective blocks marked `max` or `min`."""
        if {"max", "min"} <= {block.kind for block in self.blocks}:
            raise ProblemError("expected max blocks or min blocks to optimise, but the problem has both")
        return self._with_objectives(
            "to optimise",
            (
                replace(block, kind="min" if block.kind == "min" else "max", threshold=None, iff=False)
                for block in self.blocks
            ),
        )

    def _with_objectives(self, purpose: str, changed: Iterable[Block]) -> Problem:
        chosen = set(self.objective_blocks())
        if not chosen:
            raise ProblemError(f"expected a max, min, >= or > block {purpose}, but the problem has none")
        blocks = (new if index in chosen else self.blocks[index] for index, new in enumerate(changed))
        return replace(self, blocks=tuple(blocks))


def weight_pair(true: Fraction | None, false: Fraction | None) -> tuple[Fraction, Fraction]:
    """Both of a variable's weights, where a missing one is 1 minus the other."""
    if true is not None and false is not None:
        return true, false
    given = true or false or Fraction(0)
    if given > 1:
        raise ProblemError("expected a weight for both signs of the variable, as this one is above 1")
    return (1 - given, given) if true is None else (given, 1 - given)
