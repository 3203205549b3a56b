"""Lazily added XOR copies with a vote, in an incremental CryptoMiniSat.

A round aims at plans whose counts reach some values, and hashes `depth` levels below them. Such a
plan loses one copy with chance at most 1 / (1 + 2^depth) (Cantelli), and each vote forgives as many
lost copies as that makes likely. Proposals are counted, so no union bound over plans is needed: a
refutation is wrong only if one fixed plan, the best, loses a vote. A round that aims above what is
wanted proposes better plans, and its refutation proves only that weaker bound.
"""

import itertools
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from ....counters.statistics import log_tail
from ....logic.linear import at_least
from ....logic.sat import XorSat
from ....logic.unweighted import Unweighted
from ....model.goal import Rule
from ....model.numbers import log2
from ....runtime import meter
from ..search import CutFeed, Search, Steps
from .cuts import try_plan

_LITERALS = 4_000_000
_WEIGHTS = 3000
_DENSE = 64
_SCOUTING = (1, 2, 3, 5, 8)
_PROVING = (2, 4, 8, 16, 32)
"""How many copies each stage of a round has."""


@dataclass
class _Vote:
    rule: Rule
    plain: Unweighted
    q: int
    copies: list[int] = field(default_factory=list)


def run(search: Search) -> Steps:
    goal = search.goal
    hashed = {rule.block for rule in goal.rules if rule.is_floor}
    hashed.update(block for block, _ in goal.objective if goal.optimising and goal.maximising)
    weights = sum(len(search.counters.problem.blocks[index].weights) for index in hashed)
    if not hashed or weights > _WEIGHTS:
        return
    meter.charge(1e-3 * weights)  # turning weights into bits waits for its turn
    yield None
    for _ in _rounds(search):
        # Where a fair share of all scenarios is wanted, samples tell plans apart far more finely than cells do.
        floors = (rule for rule in search.rules() if rule.is_floor)
        dense = all(rule.level * _DENSE > search.counters[rule.block].block.total for rule in floors)
        yield 4.0 if dense else 1.0


def _rounds(search: Search) -> Steps:
    reach, depths = 1, itertools.cycle((3, 8, 5))
    for number in itertools.count(1):
        conflicts = 4000 * (number & -number)
        before = search.board.reached
        if number % 3:
            risk = search.counters.resources.risk.draw()
            depth = math.ceil(math.log2(_SCOUTING[-1] * len(_SCOUTING) * max(1, len(search.rules())) / risk))
            yield from _round(search, depth + reach, depth, _SCOUTING, risk, conflicts)
            reach = reach + 1 if search.board.reached != before else reach - 1 if reach > -1 else 2
        else:
            depth = next(depths)
            yield from _round(
                search, _height(search), depth, _PROVING, search.counters.resources.risk.draw(), conflicts
            )


def _height(search: Search) -> int:
    """How many levels above the best plan a proof should aim: halfway to the bound, in levels."""
    bound, bar = search.board.bound, search.board.bar
    if bound is None or not bound.value or bar is None or not search.goal.maximising or search.goal.rules:
        return 0
    return max(0, int(log2(bound.value) - log2(bar or Fraction(1))) // 2)


def _round(
    search: Search, height: int, depth: int, stages: Sequence[int], risk: float, conflicts: int
) -> Generator[None, None, None]:
    """Look for plans at 2^`height` times what is wanted, with a vote that they lose with chance `risk`."""
    sat = XorSat(cnf := search.formula(), search.rng.getrandbits(32))
    cuts, bar = CutFeed(search.board, cnf), search.board.bar
    votes = []
    for rule in search.rules():
        if rule.is_floor:
            plain = search.counters[rule.block].unweighted
            aim = rule.level * Fraction(2) ** height / plain.high if plain.high else Fraction(0)
            votes.append(_Vote(rule, plain, min(max(0, levels(aim) - depth), len(plain.support))))
            yield None
    for copies in stages:
        if copies * sum(vote.plain.block.size for vote in votes) > _LITERALS:
            return
        quorum = copies - forgiven(copies, depth, risk / len(stages) / max(1, len(votes)))
        for vote in votes:
            while len(vote.copies) < (copies if vote.q else 1):
                vote.copies.append(active := cnf.variable())
                vote.plain.add_hashed_copy(cnf, active, vote.q, search.rng)
            cnf.add([-(vote.rule.guard or cnf.true), at_least(cnf, vote.copies, quorum if vote.q else 1)])
        for _ in range(2 if copies < stages[-1] else 8):
            cuts.feed()
            while (verdict := sat.solve((), 1000)) is None and (conflicts := conflicts - 1000) > 0:
                yield None
            if verdict is False:
                _refuted(search, votes, height, bar)
            elif verdict:
                try_plan(search, sat.model(search.decisions), cnf)
            yield None
            if not verdict or search.board.bar != bar:
                return


def _refuted(search: Search, votes: Sequence[_Vote], height: int, bar: Fraction | None) -> None:
    if not any(vote.q for vote in votes):
        search.limit_rest(None)
    elif height <= 0:
        search.limit_rest(None, certain=False)
    elif bar is not None and not any(vote.q and vote.rule in search.goal.rules for vote in votes):
        search.limit_rest(max(vote.rule.level for vote in votes if vote.q) * 2**height, certain=False)


def forgiven(copies: int, depth: int, risk: float) -> int:
    """The fewest lost copies to allow, so that a plan `depth` levels above the hash loses more with chance `risk`."""
    return next(k for k in range(copies + 1) if log_tail(copies, k + 1, 1 / (1 + 2.0**depth)) <= math.log(risk))


def levels(size: Fraction) -> int:
    """The largest q with 2^q at most `size`, or -1."""
    return math.floor(size).bit_length() - 1
