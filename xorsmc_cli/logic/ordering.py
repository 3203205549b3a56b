"""Greedy elimination orders on an interaction graph whose neighbourhoods are bit sets."""

import heapq
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..runtime import meter

_SECONDS = 0.25
"""Give up on an order after this much work, plus a little for each variable."""


@dataclass(frozen=True)
class Order:
    variables: list[int]
    neighbours: list[list[int]]
    """For each variable, those that share its table when its turn comes."""

    @property
    def width(self) -> int:
        return max(map(len, self.neighbours), default=0)

    @property
    def entries(self) -> int:
        return sum(2 << len(others) for others in self.neighbours)

    @property
    def seconds(self) -> float:
        """The nominal cost of eliminating in this order."""
        return 2.5e-5 * len(self.variables) + 6e-9 * self.entries


def best_order(
    scopes: Sequence[Sequence[int]], stages: Mapping[int, tuple[int, int]], limit: int, patience: float = 0.5
) -> Order | None:
    """An order of width at most `limit`, searched for about as long as `patience` times its own cost.

    `stages` gives each variable a stage, which the order obeys, and a handicap that only delays it.
    """
    start = meter.now()
    best = greedy_order(scopes, stages, limit + 6, None)
    for attempt in range(8):
        if best is None or (attempt and best.width > limit + 3):
            break
        if (meter.now() - start) * (2 if attempt else 8) > patience * 6e-9 * best.entries:
            break
        other = greedy_order(scopes, stages, best.width, random.Random(attempt))
        if other is None and meter.now() - start > _SECONDS:
            break
        best = other if other and other.entries < best.entries else best
    return best if best and best.width <= limit else None


def greedy_order(
    scopes: Sequence[Sequence[int]],
    stages: Mapping[int, tuple[int, int]],
    limit: int,
    rng: random.Random | None,
) -> Order | None:
    """By least degree or, given `rng` to break ties, by least fill. None once the width passes `limit`."""
    names = list(stages)
    place = {variable: index for index, variable in enumerate(names)}
    around = [0] * len(names)
    for scope in scopes:
        clique = sum([1 << place[variable] for variable in scope])
        for variable in scope:
            around[place[variable]] |= clique
    work = sum(map(len, scopes))

    def key(index: int) -> tuple[int, float, float, int]:
        nonlocal work
        stage, handicap = stages[names[index]]
        degree = around[index].bit_count()
        if rng is None or degree > limit + 1:
            work += 2
            return stage, (degree + handicap) * (1 if rng is None else 10**4), 0, index
        work += degree
        fill = sum([(around[index] & ~around[other]).bit_count() for other in _members(around[index])])
        return stage, fill + handicap**2, degree + 2 * rng.random(), index

    current = {index: key(index) for index in range(len(names))}
    heap = sorted(current.values())
    order = Order([], [])
    step = 5e-7 + 1e-10 * len(names)
    while heap and work * step < _SECONDS + (1e-4 * len(names) if rng is None else 0):
        entry = heapq.heappop(heap)
        if current.get(index := entry[3]) != entry:
            continue
        del current[index]
        clique = around[index] & ~(1 << index)
        if clique.bit_count() > limit:
            break
        others = list(_members(clique))
        order.variables.append(names[index])
        order.neighbours.append([names[other] for other in others])
        touched = 0
        work += 4 + 2 * len(others)
        for other in others:
            if rng is not None and clique & ~around[other]:
                touched |= around[other]
            around[other] = (around[other] | clique) & ~(1 << index)
        work += touched.bit_count()
        second = (k for k in _members(touched & ~clique) if k in current and (around[k] & clique).bit_count() > 1)
        for other in (*others, *second):
            current[other] = key(other)
            heapq.heappush(heap, current[other])
    meter.charge(work * step)
    return order if len(order.variables) == len(names) else None


def _members(bits: int) -> Iterator[int]:
    while bits:
        index = bits.bit_length() - 1
        yield index
        bits ^= 1 << index


def without(scopes: Iterable[Sequence[int]], gone: Iterable[int]) -> list[list[int]]:
    dropped = set(gone)
    return [[variable for variable in scope if variable not in dropped] for scope in scopes]
