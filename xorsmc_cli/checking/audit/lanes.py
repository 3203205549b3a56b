"""Many scenarios at once. Each has a *lane*, one bit of an integer, so a set of them is a mask.

A number for each lane is a list of *planes*: the masks of its binary digits, lowest first. `diagram.py` runs
`satisfying` and the rules on its own sets, so those may use only `&`, `|`, `^` and tests against 0.
"""

import functools
import operator
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction

from ...model.flows import Flow
from ...model.problem import Discrete, Formula, Linear
from ..flows import largest_flow
from .clock import Clock

_PATHS = 10
"""A largest flow goes over its arcs about so often."""


class Values(dict[int, int]):
    """The lanes in which each literal is true. `source` gives a variable's when they are first asked for."""

    def __init__(self, full: int, source: Callable[[int], int]) -> None:
        self.full, self._source = full, source

    def __missing__(self, literal: int) -> int:
        lanes = self[literal] = self._source(literal) if literal > 0 else self.full ^ self[-literal]
        return lanes


def drawn(chance: float, width: int, rng: random.Random) -> int:
    """Each lane is true with exactly this chance, below 1: if its random digits spell a smaller number."""
    true, tied = 0, (1 << width) - 1
    while tied and chance:
        chance, parting = 2 * chance, tied & rng.getrandbits(width)
        if chance >= 1:
            chance, true = chance - 1, true | parting
        tied ^= parting
    return true


def patterns(variables: int) -> list[int]:
    """The masks of so many variables, when lane k holds the setting that k spells."""
    masks: list[int] = []
    for place in range(variables):
        width = 1 << place
        masks = [*(mask | mask << width for mask in masks), (1 << width) - 1 << width]
    return masks


def added(terms: Iterable[tuple[int, int]], clock: Clock) -> list[int]:
    """The planes of a sum, in which each amount, a whole number that is not negative, counts in its mask's lanes."""
    columns, planes = defaultdict[int, list[int]](list), list[int]()
    for amount, mask in terms:
        while amount and mask:
            columns[place := amount.bit_length() - 1].append(mask)
            amount ^= 1 << place
    while columns:
        total, column = 0, clock.paced(columns.pop(len(planes), []))
        for one in column:
            odd = one ^ (other := next(column, 0))
            if carry := one & other | odd & total:
                columns[len(planes) + 1].append(carry)
            total ^= odd
        planes.append(total)
    return planes


def at_least(planes: Sequence[int], level: int, full: int) -> int:
    if level <= 0 or level >> len(planes):
        return full if level <= 0 else 0
    reached = full
    for place, plane in enumerate(planes):
        reached = reached & plane if level >> place & 1 else reached | plane
    return reached


def classes(planes: Sequence[int], lanes: int, lowest: int) -> dict[int, int]:
    """The lanes by their numbers, in which the digits below the `lowest` place are taken as 0."""
    found = {0: lanes} if lanes else {}
    for place in range(lowest, len(planes)):
        halves = ((number, mask, mask & planes[place]) for number, mask in found.items())
        found = {k: own for n, mask, high in halves for k, own in ((n, mask ^ high), (n + (1 << place), high)) if own}
    return found


def satisfying(formula: Formula, values: Values, lanes: int, clock: Clock) -> int:
    """Those of the lanes in which the formula holds."""
    for clause in clock.paced(formula.clauses):
        met = 0
        for literal in clause:
            met |= values[literal]
        if not (lanes := lanes & met):
            return 0
    for xor in clock.paced(formula.xors):
        odd = 0
        for literal in xor:
            odd ^= values[literal]
        lanes &= odd
    for linear in formula.linears:
        lanes &= _compared(linear, values, clock)
    return lanes


def settings(scope: Sequence[Discrete], values: Values, clock: Clock) -> dict[int, int]:
    """The lanes by the place of their setting in a table."""
    places = {0: values.full}
    for variable in scope:
        earlier, places = places, {}
        for value in range(variable.size):
            clock.check()
            lanes = functools.reduce(operator.and_, map(values.__getitem__, variable.literals(value)), values.full)
            places |= {k * variable.size + value: mask & lanes for k, mask in earlier.items() if mask & lanes}
    return places


def carried(flow: Flow, values: Values, lanes: int, clock: Clock) -> Iterator[tuple[int, Fraction]]:
    """The lanes in groups that have the same arcs, each with what the flow earns there."""
    present = [functools.reduce(operator.and_, map(values.__getitem__, arc.needs), lanes) for arc in flow.arcs]
    while lanes:
        clock.afford(_PATHS * len(present))
        lane, alike = lanes & -lanes, lanes
        for mask in present:
            alike &= mask if mask & lane else ~mask
        lanes ^= alike
        yield alike, flow.worth * largest_flow(arc for arc, mask in zip(flow.arcs, present, strict=True) if mask & lane)


def _compared(linear: Linear, values: Values, clock: Clock) -> int:
    """A negative term is its size on the opposite literal, less that size."""
    planes = added(((abs(k), values[x if k > 0 else -x]) for k, x in clock.paced(linear.terms)), clock)
    level = linear.bound - sum(k for k, _ in linear.terms if k < 0)
    reaches = values.full if linear.relation == "<=" else at_least(planes, level, values.full)
    return reaches if linear.relation == ">=" else reaches & (values.full ^ at_least(planes, level + 1, values.full))
