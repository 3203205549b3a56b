"""Counting the routes from one node to every other at once, by a sweep over the roads (Knuth's Simpath).

Roads are decided one at a time. All that the rest of the sweep needs to know is the state of the
*frontier*, the nodes with both decided and undecided roads: each is unused, finished, or an end of
a piece of route, and knows the piece's other end. A piece may stop for good at one node, the
destination. A pass forward counts the ways into each state and a pass back the ways on from it, and
their products give every destination's count.
"""

import random
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...runtime import meter

State = tuple[int, ...]
"""Whether the destination is fixed, and then an entry for each slot of the frontier."""

_UNUSED, _FINISHED, _OUTSIDE = 0, 1, 2
"""Larger entries are `_OUTSIDE` plus the slot of the piece's other end. With one-way roads, a tail's is negated."""
_MOVES = 12_000_000
_LAYER = 1_000_000
_HOPELESS = 6_000_000
"""An order whose estimate of the states is higher would pass `_MOVES`, and is not tried."""
_STATE_LITERALS = 16
_ORDERS = 60
_NODE_STATES, _FEW_STATES = 4, 1000
"""Placing a node in an order costs as much as so many states. A sweep with few needs no better order."""
_SHUFFLE = 20
"""Of nodes that tie, the one met first goes first, give or take so many places."""


class TooWide(Exception):
    """The map has too many states for the sweep."""


@dataclass(frozen=True)
class _Step:
    road: tuple[int, int]
    entering: tuple[int, ...]
    leaving: tuple[int, ...]


class Sweep:
    def __init__(self, arcs: Collection[tuple[int, int]], *, cycles: bool = False) -> None:
        """With `cycles`, a route may come with cycles that touch neither it nor each other."""
        self._arcs, self._cycles = set(arcs), cycles
        self._signed = cycles or any((head, tail) not in self._arcs for tail, head in arcs)
        neighbours: dict[int, list[int]] = defaultdict(list)
        for a, b in sorted({(min(arc), max(arc)) for arc in arcs}):
            neighbours[a].append(b)
            neighbours[b].append(a)
        states, order = _best_order(neighbours)
        if states > _HOPELESS:
            raise TooWide
        self.seconds = meter.price(literals=_STATE_LITERALS * states)
        """A guess at what `routes` takes."""
        self._steps = list(_steps(neighbours, order))
        self._slots, self._width = _assign_slots(self._steps)

    def routes(self, start: int) -> dict[int, int]:
        if start not in self._slots:
            return {}
        states: dict[State, int] = {(0,) * (1 + self._width): 0}
        layers, ways, total = [], [1], 0
        for step in self._steps:
            following: dict[State, int] = {}
            moves = array("i")
            for state, index in states.items():
                for after, destination in self._advance(state, step, start):
                    moves.extend((index, following.setdefault(after, len(following)), destination))
            onward = [0] * len(following)
            for index, target in zip(moves[::3], moves[1::3], strict=True):
                onward[target] += ways[index]
            layers.append((ways, moves))
            states, ways, total = following, onward, total + len(moves) // 3
            meter.charge(literals=2 * len(moves))
            if total > _MOVES or len(states) > _LAYER:
                raise TooWide
        found: Counter[int] = Counter()
        ways_on = [state[0] for state in states]
        for ways, moves in reversed(layers):
            before = [0] * len(ways)
            for index, target, destination in zip(moves[::3], moves[1::3], moves[2::3], strict=True):
                before[index] += ways_on[target]
                if destination >= 0:
                    found[destination] += ways[index] * ways_on[target]
            ways_on = before
        return {node: count for node, count in found.items() if count and node != start}

    def _advance(self, state: State, step: _Step, start: int) -> Iterator[tuple[State, int]]:
        """Each way to decide a road: the next state, and the destination if this fixes it."""
        slots, (a, b) = self._slots, step.road
        unused = list(state)
        if start in step.entering:
            unused[slots[start]] = _OUTSIDE
        directions = [arc for arc in ((a, b), (b, a)) if arc in self._arcs] if self._signed else [(a, b)]
        for entries in (
            unused,
            *(self._joined(unused, slots[tail], slots[head]) for tail, head in directions),
        ):
            if entries is None:
                continue
            destination = -1
            for node in step.leaving:
                entry, entries[slots[node]] = entries[slots[node]], _UNUSED
                if entry < 0 or (entry > _FINISHED and entries[0]):
                    break
                if entry > _FINISHED:
                    entries[0], destination = 1, node
                    if entry > _OUTSIDE:
                        entries[entry - _OUTSIDE] = -_OUTSIDE if self._signed else _OUTSIDE
            else:
                yield tuple(entries), destination

    def _joined(self, entries: list[int], tail: int, head: int) -> list[int] | None:
        """The entries once the road from slot `tail` to slot `head` is used, if it can be."""
        before, after = entries[tail], entries[head]
        if _FINISHED in (before, after) or (self._signed and (before < 0 or after > 0)):
            return None
        first, last = before - _OUTSIDE if before else tail, abs(after) - _OUTSIDE if after else head
        if first == head:  # it would close a cycle; where those are allowed, other ends are not recorded
            return None
        joined = entries.copy()
        joined[tail] = joined[head] = _FINISHED
        if first:
            joined[first] = (_OUTSIDE + last * (not self._cycles)) * (-1 if self._signed else 1)
        if last:
            joined[last] = _OUTSIDE + first * (not self._cycles)
        return joined


def _best_order(neighbours: Mapping[int, Sequence[int]]) -> tuple[int, list[int]]:
    rng, nodes = random.Random(0), list(neighbours)
    best = _greedy_order(neighbours, nodes[0], rng) if nodes else (0, [])
    for attempt in range(_ORDERS):
        may_pay = best[0] >= _NODE_STATES * attempt * len(nodes) + _FEW_STATES
        if not may_pay or best[0] >= _HOPELESS**2:
            break
        best = min(best, _greedy_order(neighbours, rng.choice(nodes), rng))
    return best


def _greedy_order(neighbours: Mapping[int, Sequence[int]], first: int, rng: random.Random) -> tuple[int, list[int]]:
    """Take next the node that widens the frontier least. Returns an estimate of the states, and the order."""
    waiting = {node: len(around) for node, around in neighbours.items()}
    placed: dict[int, None] = {}
    candidates, width, states = {first: 0.0}, 0, 0
    unplaced = iter(neighbours)

    def widening(node: int) -> int:
        return bool(waiting[node]) - sum(waiting[other] == 1 for other in neighbours[node] if other in placed)

    while len(placed) < len(neighbours):
        candidates = candidates or {next(node for node in unplaced if node not in placed): 0.0}
        node = min(candidates, key=lambda node: (widening(node), waiting[node] > 1, candidates[node]))
        del candidates[node]
        width += widening(node)
        states += 3**width
        placed[node] = None
        for other in neighbours[node]:
            waiting[other] -= 1
            if other not in placed:
                candidates.setdefault(other, len(placed) + rng.uniform(0, _SHUFFLE))
    return states, list(placed)


def _steps(neighbours: Mapping[int, Sequence[int]], order: Sequence[int]) -> Iterator[_Step]:
    place = {node: index for index, node in enumerate(order)}
    waiting = {node: len(around) for node, around in neighbours.items()}
    for node in order:
        for other in sorted((k for k in neighbours[node] if place[k] < place[node]), key=waiting.__getitem__):
            road = other, node
            entering = tuple(end for end in road if waiting[end] == len(neighbours[end]))
            for end in road:
                waiting[end] -= 1
            yield _Step(road, entering, tuple(end for end in road if not waiting[end]))


def _assign_slots(steps: Sequence[_Step]) -> tuple[dict[int, int], int]:
    slots: dict[int, int] = {}
    free: list[int] = []
    width = 0
    for step in steps:
        for node in step.entering:
            slots[node] = free.pop() if free else (width := width + 1)
        free += [slots[node] for node in step.leaving]
    return slots, width
