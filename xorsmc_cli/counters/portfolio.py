"""One interface to all the counters, chosen by the block's shape and by a budget.

Each unit of *effort* allows four times the work. Exact counters are tried from the cheapest up. If
none fits the budget, samples give an interval, and hashing takes over where too few of them hit.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..logic.compiled import CompiledBlock, Plan, Residual
from ..logic.simulation import Rows, Simulator
from ..logic.unweighted import Unweighted, unweighted
from ..model.result import Count
from .complement import count_complement
from .elimination import eliminate
from .enumeration import Census, can_enumerate
from .ganak import Ganak
from .hashing import count_by_hashing
from .sampling import Sample, sample_circuit, sample_clauses
from .statistics import Risk

_CACHED_COUNTS = 100_000
_CREDIT = 4
"""A counter earns credit by success, up to this much, and is not tried at an effort where it has none left."""


@dataclass
class Resources:
    """What the counters of one process share."""

    enabled: Collection[str]
    risk: Risk
    rng: random.Random
    ganak: Ganak = field(default_factory=Ganak)


def rows_of(plans: Sequence[Plan]) -> Rows:
    return np.array(plans, np.int32).reshape(len(plans), -1) > 0 if plans[0] else np.zeros((len(plans), 0), bool)


class BlockCounter:
    def __init__(self, block: CompiledBlock, resources: Resources) -> None:
        self.block, self._resources = block, resources
        self._known: dict[bytes, tuple[Count, int]] = {}
        self._credit: dict[tuple[str, int], int] = {}

    @cached_property
    def simulator(self) -> Simulator | None:
        """Runs the block on scenarios, if it is a circuit."""
        return Simulator(self.block.circuit, self.block.decisions) if self.block.circuit else None

    @cached_property
    def census(self) -> Census | None:
        if "enumeration" in self._resources.enabled and can_enumerate(self.block.chances) and self.block.circuit:
            return Census(self.block.circuit, self.block.chances)
        return None

    @cached_property
    def unweighted(self) -> Unweighted:
        return unweighted(self.block, Fraction(1, 4)).narrowed()

    def count(self, plan: Plan, effort: int = 0) -> Count:
        """The block's count under a plan. Bounds only ever tighten as effort grows."""
        key = bytes([plan[variable - 1] > 0 for variable in self.block.relevant])
        known, spent = self._known.get(key, (None, -1))
        if known is None or (not known.exact and spent < effort):
            known = tighter(known, self._count(plan, effort))
            if len(self._known) > _CACHED_COUNTS:
                self._known.clear()
            self._known[key] = known, effort
        return known

    def at_most(self, partial: Sequence[int], effort: int = -1) -> Fraction:
        """A certain upper bound on the count of every plan that extends `partial`."""
        block, true = self.block, set(partial)
        open_ = [v for v in block.relevant if v not in true and -v not in true]
        helpful = [k for v in open_ for k in (v, -v) if not block.holds(-k)]
        residual = block.restrict([*partial, *helpful])
        count = self._exact(residual, effort, "relaxed")
        return min(block.ceiling(residual), block.total if count is None else count.upper)

    def at_least(self, partial: Sequence[int], effort: int = -1) -> Fraction:
        """A certain lower bound: the count of the models that rely on no decision outside `partial`."""
        block, true = self.block, set(partial)
        unsure = {k for v in block.relevant if v not in true and -v not in true for k in (v, -v)}
        clauses = [tuple([k for k in clause if k not in unsure]) for clause in block.clauses]
        count = self._exact(block.restrict(partial, clauses), effort, "strengthened")
        return Fraction(0) if count is None else count.lower

    def exactly(self, residual: Residual, effort: int) -> Fraction | None:
        """Ganak's count of any residual over the block's variables and further existential ones."""
        if not residual.clauses:
            return residual.scale
        return self._try("ganak", effort, lambda: self._ganak(residual, effort), "extended")

    def _count(self, plan: Plan, effort: int) -> Count:
        block, budget = self.block, 4.0**effort
        if not block.total:
            return Count.exactly(Fraction(0), "propagation")
        census = self.census if len(block.counted) <= 22 or effort or block.size < 20_000 else None
        if census and census.seconds_per_row < 5e-3 + 3e-6 * block.size:
            return self._enumerate(census, plan)
        residual = block.restrict(plan)
        enumerable = census if census and census.seconds_per_row < 0.6 * budget else None
        if count := self._exact(residual, effort, "plan", enumerable.seconds_per_row / 2 if enumerable else None):
            return count
        if enumerable:
            return self._enumerate(enumerable, plan)
        if "complement" in self._resources.enabled and self._seems_certain(plan):
            value = self._try("complement", effort, lambda: count_complement(block, plan, int(20_000 * budget)))
            if value is not None:
                return Count.exactly(value, "complement")
        if (value := self._try("ganak", effort, lambda: self._ganak(residual, effort))) is not None:
            return Count.exactly(value, "ganak")
        return self._approximate(plan, residual, effort)

    def _exact(self, residual: Residual, effort: int, use: str, rival: float | None = None) -> Count | None:
        """Elimination, if it beats the `rival` counter's seconds. Ganak follows for all but whole plans."""
        if not residual.clauses:
            return Count.exactly(self.block.settle(residual.scale), "propagation")
        seconds = rival or 0.4 * 4.0**effort
        value = self._try("elimination", effort, lambda: eliminate(self.block, residual, seconds), use)
        if value is not None:
            return Count.exactly(value, "elimination")
        if (
            use != "plan"
            and (value := self._try("ganak", effort, lambda: self._ganak(residual, effort), use)) is not None
        ):
            return Count.exactly(value, "ganak")
        return None

    def _try(
        self, name: str, effort: int, attempt: Callable[[], Fraction | None], use: str = "plan"
    ) -> Fraction | None:
        key = f"{name} {use}", effort
        credit = self._credit.get(key, 1 + (name != "ganak") + max(effort, 0))
        if name not in self._resources.enabled or not credit:
            return None
        value = attempt()
        self._credit[key] = credit - 1 if value is None else min(credit + 1, _CREDIT)
        return value

    def _ganak(self, residual: Residual, effort: int) -> Fraction | None:
        seconds = (0.5 + 2e-5 * len(residual.clauses)) * 4.0**effort
        return self._resources.ganak.count(self.block, residual, max(seconds, 0.2))

    def _enumerate(self, census: Census, plan: Plan) -> Count:
        share = Fraction(census.shares(rows_of([plan]))[0])
        return Count.exactly(self.block.settle(share * self.block.total), "enumeration")

    def _seems_certain(self, plan: Plan) -> bool:
        if self.simulator is None:
            return False
        return bool(Sample(self.simulator, self.block.chances, 16, self._resources.rng).shares(rows_of([plan]))[0] == 1)

    def _approximate(self, plan: Plan, residual: Residual, effort: int) -> Count:
        block, budget = self.block, 4.0**effort
        enabled, risk, rng = self._resources.enabled, self._resources.risk, self._resources.rng
        count = Count.between(Fraction(0), block.ceiling(residual))
        if "sampling" in enabled and self.simulator:
            count = tighter(
                count, sample_circuit(block, self.simulator, rows_of([plan]), 0.04 * budget, risk.draw(), rng)
            )
        elif "sampling" in enabled:
            count = tighter(count, sample_clauses(block, residual, 0.1 * budget, risk.draw(), rng))
        if "hashing" in enabled and count.upper > count.lower * (1 + Fraction(2, 2**effort)):
            plain = self.unweighted if effort < 2 else unweighted(block, Fraction(1, 4**effort)).narrowed()
            if hashed := count_by_hashing(plain, plan, 16 * 3**effort, 1.5 * budget, risk.draw(), rng):
                count = tighter(count, hashed)
        return count if block.weighted else _whole(count)


def tighter(old: Count | None, new: Count) -> Count:
    """What two counts of the same thing say together."""
    if old is None or (new.exact and new.certain):
        return new
    lower, upper = max(old.lower, new.lower), min(old.upper, new.upper)
    if lower > upper:  # one of them is the rare error that the guarantee allows for
        return old if old.certain else new
    best = new if old.method == "bounds" or new.upper - new.lower <= old.upper - old.lower else old
    certain = old.certain and new.certain
    return replace(best, count=min(max(best.count, lower), upper), lower=lower, upper=upper, certain=certain)


def _whole(count: Count) -> Count:
    lower = Fraction(math.ceil(count.lower))
    upper = max(lower, Fraction(math.floor(count.upper)))
    return replace(count, count=min(max(Fraction(round(count.count)), lower), upper), lower=lower, upper=upper)
