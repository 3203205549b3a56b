"""A ground program, as the grounder hands it over. Its nodes are numbered from 1, and a negative number negates one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Ground:
    decisions: Mapping[int, str]
    choices: Sequence[Mapping[int, Fraction]]
    """Each is a probabilistic fact or an annotated disjunction: at most one of its nodes is true."""
    bodies: Mapping[int, Sequence[tuple[int, ...]]]
    """Every other node is true if all of one of its bodies is."""
    queries: Mapping[str, int]
    utilities: Sequence[tuple[int, Fraction]] | None
    """None if the program states none."""


@dataclass(frozen=True)
class Refusal:
    cause: str
    line: int | None = None
