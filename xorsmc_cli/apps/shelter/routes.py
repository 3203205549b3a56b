"""The number of routes from a resident to every node.

Road maps are nearly trees. A simple path crosses each biconnected part of the map at most once, so
the parts are swept apart and their counts multiplied.
"""

from collections import defaultdict

import networkx as nx

from .frontier import Sweep
from .question import Measure
from .roads import RoadMap


class Routes:
    def __init__(self, roads: RoadMap, measure: Measure) -> None:
        self._roads, self._cycles = roads, measure == "flows"
        arcs = set(roads.arcs)
        parts = nx.biconnected_component_edges(nx.Graph(roads.arcs))
        both_ways = ([arc for a, b in part for arc in ((a, b), (b, a)) if arc in arcs] for part in parts)
        # A detached cycle may lie anywhere, so flows need the map in one piece.
        self._parts = [list(roads.arcs)] if self._cycles else list(both_ways)
        self._parts_at: dict[int, set[int]] = defaultdict(set)
        for index, part in enumerate(self._parts):
            for arc in part:
                for node in arc:
                    self._parts_at[node].add(index)
        self._sweeps: dict[int, Sweep] = {}
        self._within: dict[tuple[int, int], dict[int, int]] = {}

    def leaving(self, home: int) -> dict[int, int]:
        """Raises `TooWide` where a part of the map is too tangled to sweep."""
        found, pending = {home: 1}, [(index, home) for index in self._parts_at[home]]
        while pending:
            index, entry = pending.pop()
            for node, routes in self._across(index, entry).items():
                found[node] = found[entry] * routes
                pending += [(other, node) for other in self._parts_at[node] if other != index]
        del found[home]
        return found

    def seconds(self, home: int) -> float:
        """A guess at what `leaving` takes, from the largest part in reach. It may raise `TooWide` too."""
        reach = self._roads.reachable(home)
        parts = [index for index, part in enumerate(self._parts) if part and any(tail in reach for tail, _ in part)]
        return self._sweep(max(parts, key=lambda index: len(self._parts[index]))).seconds if parts else 0.0

    def _sweep(self, index: int) -> Sweep:
        if index not in self._sweeps:
            self._sweeps[index] = Sweep(self._parts[index], cycles=self._cycles)
        return self._sweeps[index]

    def _across(self, index: int, entry: int) -> dict[int, int]:
        if (index, entry) not in self._within:
            self._within[index, entry] = self._sweep(index).routes(entry)
        return self._within[index, entry]
