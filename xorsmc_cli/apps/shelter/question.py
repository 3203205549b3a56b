"""What a planner asks of a road map."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from ...errors import ProblemError, shown
from ...model.numbers import Number, amount, exactly
from ...readers.sheets import cell_number
from ..labels import index_nodes, listed
from .roads import RoadMap

Measure = Literal["paths", "flows"]
Purpose = Literal["worst", "expected"]

REACH = 1 + 1e-9
"""A distance that only rounding has put past the limit is within it."""


@dataclass(frozen=True)
class Question:
    """Choose at most `max_shelters` of the `sites`, to maximise the fewest routes that any resident has.

    If roads fail, the aim is instead the smallest chance of reaching a shelter, or the expected people who do.
    """

    roads: RoadMap
    residents: tuple[int, ...]
    sites: tuple[int, ...]
    max_shelters: int
    measure: Measure
    failure: tuple[Fraction, ...] | None = None
    """For each of `roads.roads`, the chance that it is cut."""
    aim: Purpose = "worst"
    population: tuple[Fraction, ...] = ()
    """At each resident, unless that is 1 throughout."""
    max_distance: float | None = None

    @classmethod
    def of(
        cls,
        roads: RoadMap,
        residents: Iterable[object] | None,
        max_shelters: int,
        *,
        candidates: Iterable[object] | None = None,
        count: Measure = "paths",
        failure: Number | None = None,
        aim: Purpose = "worst",
        population: Mapping[str, Number] | None = None,
        max_distance: float | None = None,
    ) -> Question:
        """Nodes are given by label, and `failure` is a chance or the name of the roads' attribute for it.

        The `residents` are never sites, even if `candidates` lists them. With None, every node that has
        people is a resident, and may be a site.
        """
        if max_shelters < 0 or count not in ("paths", "flows") or aim not in ("worst", "expected"):
            raise ProblemError(
                "expected shelters that are not negative, paths or flows to count, and worst or expected"
            )
        if failure is None and (residents is None or aim != "worst" or population is not None):
            raise ProblemError(
                "expected a chance of failure: routes are counted only for the worst off of listed residents"
            )
        if max_distance is not None and not (max_distance >= 0 and roads.lengths()):
            raise ProblemError("expected a distance that is not negative")
        find, everywhere = index_nodes(roads.labels, roads.names), range(len(roads.labels))
        people = {find([k], "the population")[0]: amount(n, "a population") for k, n in (population or {}).items()}
        listed_homes = [] if residents is None else find(residents, "the residents")
        homes = (
            listed_homes if residents is not None else [k for k in everywhere if population is None or people.get(k)]
        )
        counts = () if population is None else tuple(people.get(home, Fraction(0)) for home in homes)
        if not homes or (counts and not any(counts)):
            raise ProblemError("expected at least one residential node, with people")
        sites = sorted(
            set(everywhere if candidates is None else find(candidates, "the sites")).difference(listed_homes)
        )
        chances = None if failure is None else tuple(_chances(roads, failure))
        return cls(roads, tuple(homes), tuple(sites), max_shelters, count, chances, aim, counts, max_distance)

    @cached_property
    def people(self) -> tuple[Fraction, ...]:
        return self.population or (Fraction(1),) * len(self.residents)

    @cached_property
    def is_detailed(self) -> bool:
        """Whether a report gives distances and loads: unless routes are counted on a map without lengths."""
        return self.failure is not None or self.roads.lengths_if_any() is not None

    def served(self, home: int) -> set[int]:
        """The sites that are close enough to a node."""
        if self.max_distance is None:
            return set(self.sites)
        import networkx as nx

        graph = nx.DiGraph(
            [(*arc, {"weight": way}) for arc, way in zip(self.roads.arcs, self.roads.lengths(), strict=True)]
        )
        graph.add_node(home)
        return set(self.sites).intersection(
            nx.single_source_dijkstra_path_length(graph, home, self.max_distance * REACH)
        )

    def require_routes(self) -> None:
        homes = self.residents if self.failure is None else ()
        if cut_off := [home for home in homes if self.roads.reachable(home).isdisjoint(self.served(home))]:
            raise ProblemError(f"no route leads to any site from {listed([self.roads.labels[k] for k in cut_off])}")


def _chances(roads: RoadMap, failure: Number) -> list[Fraction]:
    if isinstance(failure, str) and not re.match(r"[-+.\d]", failure):
        return roads.chances(failure)
    if not 0 <= (chance := cell_number(failure) if isinstance(failure, str) else exactly(failure)) <= 1:
        raise ProblemError(f"expected a chance of failure from 0 to 1, found {shown(failure)}")
    return [chance] * len(roads.roads)
