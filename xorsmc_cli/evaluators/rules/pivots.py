"""What every flip would gain, from one run of the rules and one pass back.

The pass back marks, in each lane, the variables whose change would change the lane's target. A
link's importance is how often it is so marked among the lanes in which it is down (Birnbaum, 1969),
and a flip gains that times the change in the link's chance.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ...model.strata import dependents
from ..arrays import Floats, Rows, totals
from ..base import Gains
from .draws import Draws
from .machine import Machine, Values, charge, conjunction
from .wants import Wants

_COUNTING = 6
"""Counting the bits of an integer costs as much as this many operations on it."""


class Pivots:
    """On scenarios that stay the same. Blocks that ask about the same plan in turn share its runs."""

    def __init__(self, machine: Machine, parts: Sequence[Draws]) -> None:
        self._machine, self._parts = machine, parts
        network = machine.network
        self._lanes = sum(draws.lanes for draws in parts)
        self._decided = [place for place, link in enumerate(network.links) if link.decision]
        self._columns = np.array([network.links[place].decision - 1 for place in self._decided], int)
        self._changes = np.array([float(network.links[k].on - network.links[k].off) for k in self._decided])
        self._row, self._runs = b"?", list[_Run]()

    def share(self, wants: Wants, row: Rows) -> float:
        runs = self._runs_of(row)
        charge(_COUNTING * len(wants.shares), self._lanes)
        earned = (share * run.values[k].bit_count() for run in runs for k, share in wants.rough_shares.items())
        return sum(earned) / self._lanes

    def gains(self, wants: Wants, row: Rows) -> Gains:
        share, runs = self.share(wants, row), self._runs_of(row)
        net, down = np.sum([run.tally(wants, self._decided) for run in runs], axis=0)
        if not down.all() and (thinner := [run.thinned for run in runs if run.thinned]):
            net, down = np.where(
                down > 0, (net, down), np.sum([k.tally(wants, self._decided) for k in thinner], axis=0)
            )
        slopes = totals(self._columns, self._changes * net / np.maximum(down, 1), len(row))
        noise = math.sqrt(max(share * (1 - share), 1 / self._lanes) / self._lanes)
        return Gains(share, share + np.where(row, -slopes, slopes), wants.unit, noise)

    def _runs_of(self, row: Rows) -> "list[_Run]":
        if row.tobytes() != self._row:
            self._row, self._runs = row.tobytes(), []
            self._runs += [_Run(self._machine, draws, draws.links(row), self._tainted) for draws in self._parts]
        return self._runs

    @cached_property
    def _tainted(self) -> set[int]:
        """The atoms outside cycles that a link may make false by coming up."""
        rules = self._machine.network.rules
        return dependents(rules, (head for head, body in rules if min(body, default=0) < 0)) - self._machine.cyclic


class _Run:
    def __init__(self, machine: Machine, draws: Draws, links: list[int], tainted: set[int]) -> None:
        self._machine, self._draws, self._links, self._tainted = machine, draws, links, tainted
        self.values = machine.run(links, draws.lanes)
        self._down: list[int] = []

    @cached_property
    def thinned(self) -> "_Run | None":
        """A link that is never down shows nothing, so in this run each such link now and then is."""
        links, draws = list(self._links), self._draws
        for place, mask in draws.thinned.items():
            if links[place] == draws.everywhere:
                links[place] = mask
        return _Run(self._machine, draws, links, self._tainted) if links != self._links else None

    def tally(self, wants: Wants, places: Sequence[int]) -> Floats:
        """For each link: the targets that its coming up would win less those it would lose, and its lanes down."""
        draws, values, feeds = self._draws, self.values, self._feeds
        marked, earned = [0] * len(values), 0
        for literal, lanes in draws.targets(wants).items():
            marked[abs(literal)] |= lanes
            earned |= lanes & values[literal]
        self._machine.spread_back(marked, feeds, draws.lanes)
        may_lose = bool(self._tainted) or min(wants.shares) < 0
        net = []
        for place in places:
            pivotal = 0
            for lanes, (head,) in feeds[place + 1]:
                pivotal |= lanes & marked[head]
            pivotal ^= pivotal & self._links[place]
            net.append(pivotal.bit_count() - (2 * (pivotal & earned).bit_count() if may_lose else 0))
        self._down = self._down or [draws.lanes - self._links[place].bit_count() for place in places]
        charge((6 + 2 * _COUNTING) * len(places), draws.lanes)
        return np.array([net, self._down], float)

    @cached_property
    def _feeds(self) -> Mapping[int, list[tuple[int, tuple[int]]]]:
        """For each variable, the lanes in which its change would change each head that it feeds."""
        network, values, everywhere = self._machine.network, self.values, self._draws.everywhere
        feeds = defaultdict(list)
        for head, bodies in network.bodies.items():
            false = values[head] ^ everywhere
            fragile = _once(values, bodies, everywhere) if head in self._tainted else 0
            for body in bodies:
                for literal in body:
                    if abs(literal) in network.atoms or network.links[abs(literal) - 1].decision:
                        lanes = false | (fragile & values[literal]) if fragile else false
                        for other in body:
                            lanes = lanes & values[other] if other != literal else lanes
                        feeds[abs(literal)].append((lanes, (head,)))
        charge(2 * self._machine.size, self._draws.lanes)
        return feeds


def _once(values: Values, bodies: Sequence[Sequence[int]], everywhere: int) -> int:
    """The lanes in which exactly one of the bodies is true."""
    once = twice = 0
    for body in bodies:
        lanes = conjunction(values, body, everywhere)
        once, twice = once | lanes, twice | (once & lanes)
    return once ^ twice
