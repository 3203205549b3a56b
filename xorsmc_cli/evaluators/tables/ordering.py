"""Greedy orders in which to eliminate the variables of a network of tables."""

import heapq
import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from ...runtime import meter

Stages = Mapping[int, tuple[int, int]]
"""For each variable a stage, which the order obeys, and a handicap that only delays it."""
Overflow = Literal["stop", "clamp", "split"]
"""What to do when every table would be too large: give up, fix a variable instead, or go on as mini-buckets do."""

BUCKET_CALLS = 22
"""What eliminating one variable costs beyond its entries, as so many NumPy calls."""
_FILL_DEGREE = 40
"""Counting the edges that a variable would add takes its degree squared, and past this tells nothing more."""
_SPLIT_BITS = 48
"""Where tables will be split anyway, edges between the neighbours of wider variables are no longer recorded."""
_SLACK_BITS = 10
"""Least fill beats least degree by at most about this much, so a worse first order is not followed up."""
_ATTEMPTS = 8


@dataclass
class Order:
    variables: list[int] = field(default_factory=list)
    neighbours: list[set[int]] = field(default_factory=list)
    """For each variable, those that share its table when its turn comes."""
    bits: list[float] = field(default_factory=list)
    """The logarithm of that table's size."""
    clamped: list[int] = field(default_factory=list)

    @cached_property
    def width(self) -> float:
        return max(self.bits, default=0)

    @cached_property
    def entries(self) -> float:
        return sum(2.0 ** min(bits, 2 * _SPLIT_BITS) for bits in self.bits)

    @property
    def seconds(self) -> float:
        return meter.price(calls=BUCKET_CALLS * len(self.variables), entries=self.entries)


class Graph:
    """Which variables share a table."""

    def __init__(self, scopes: Iterable[Sequence[int]], sizes: Mapping[int, int], stages: Stages) -> None:
        """Variables that have no stage are left out, as if they were fixed."""
        self._stages = stages
        self._bits = {variable: math.log2(sizes[variable]) for variable in stages}
        self._binary = set(self._bits.values()) <= {1}
        self._around: dict[int, set[int]] = {variable: set() for variable in stages}
        for scope in scopes:
            present = [variable for variable in scope if variable in stages]
            for variable in present:
                self._around[variable].update(present)
        for variable, others in self._around.items():
            others.discard(variable)
        self._edges = sum(map(len, self._around.values()))

    def best_order(self, limit: float, patience: float) -> Order | None:
        """An order whose tables have at most 2^`limit` entries, sought for up to `patience` times its own cost."""
        start = meter.now()
        best = self.order(limit + _SLACK_BITS, "stop")
        for attempt in range(_ATTEMPTS):
            hopeless = best is None or (attempt > 0 and best.width > limit + attempt % 3)
            if hopeless or best is None or meter.now() - start > patience * meter.price(entries=best.entries):
                break
            other = self.order(best.width, "stop", random.Random(attempt), by_fill=True)
            best = other if other and other.entries < best.entries else best
        return best if best and best.width <= limit else None

    def order(
        self, limit: float, overflow: Overflow, rng: random.Random | None = None, *, by_fill: bool = False
    ) -> Order | None:
        """By least degree or by least fill, with `rng` to break ties."""
        around = {variable: set(others) for variable, others in self._around.items()}
        work = self._edges / 4

        def key(variable: int) -> tuple[int, float, int]:
            nonlocal work
            stage, handicap = self._stages[variable]
            others, noise = around[variable], rng.random() if rng else 0
            if not by_fill or len(others) > _FILL_DEGREE:
                work += 3
                return stage, (self._size(others) + handicap + noise) * (_FILL_DEGREE**2 if by_fill else 1), variable
            work += 3 + len(others) * (1 + len(others) / 16)
            fill = sum([len(others - around[other]) for other in others]) - len(others)
            return stage, fill + handicap**2 + (self._size(others) + noise) / _FILL_DEGREE, variable

        current = {variable: key(variable) for variable in around}
        heap, order = sorted(current.values()), Order()
        while heap:
            entry = heapq.heappop(heap)
            if current.get(variable := entry[2]) != entry:
                continue
            bits = self._size(around[variable]) + self._bits[variable]
            if bits > limit and overflow == "stop":
                break
            if bits > limit and overflow == "clamp":
                heapq.heappush(heap, entry)
                variable = max([variable, *around[variable]], key=lambda other: len(around[other]))
                order.clamped.append(variable)
            else:
                order.variables.append(variable)
                order.neighbours.append(around[variable])
                order.bits.append(bits)
            joined = bits <= (_SPLIT_BITS if overflow == "split" else limit)
            del current[variable]
            for other in (others := around.pop(variable)):
                around[other] |= others if joined else set()
                around[other] -= {other, variable}
            for other in others:
                current[other] = key(other)
                heapq.heappush(heap, current[other])
            work += 4 + len(others) * (1 + len(others) / 16)
        meter.charge(literals=work)
        return None if current else order

    def _size(self, variables: set[int]) -> float:
        return len(variables) if self._binary else sum(map(self._bits.__getitem__, variables))
