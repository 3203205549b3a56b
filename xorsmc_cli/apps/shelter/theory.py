"""What the engines may use about shelters: a route ends at one site, so every count is linear in the plan."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ...engines.theory import Theory
from ...model.result import Count
from .roads import Question

if TYPE_CHECKING:
    from ...counters.portfolio import Resources
    from ...engines.auto.search import Search, Steps
    from ...logic.compiled import Plan


class ShelterTheory(Theory):
    def __init__(self, question: Question) -> None:
        self._question = question

    @cached_property
    def _table(self) -> list[list[int]] | None:
        """The routes from each resident to each site, unless the map is too tangled."""
        from .frontier import TooWide
        from .routes import Routes

        routes = Routes(self._question.roads, self._question.measure)
        try:
            found = [routes.leaving(home) for home in self._question.residents]
        except TooWide:
            return None
        return [[row.get(site, 0) for site in self._question.sites] for row in found]

    def count(self, block: int, plan: Plan, effort: int, resources: Resources) -> Count | None:
        if self._table is None:
            return None
        routes = sum(routes for routes, literal in zip(self._table[block], plan, strict=True) if literal > 0)
        return Count.exactly(Fraction(routes), "sweep")

    def strategy(self, search: Search) -> Steps:
        from ...engines.auto.master import LinearCut, Master

        if self._table is None:
            return
        search.offer(self._greedy(self._table))
        yield None
        master = Master(search)
        for block, row in enumerate(self._table):
            master.add(LinearCut(block, Fraction(0), {site: Fraction(routes) for site, routes in enumerate(row, 1)}))
        while (plan := (yield from master.propose())) is not None:
            search.offer(plan)
            yield None

    def _greedy(self, table: list[list[int]]) -> Plan:
        """A first plan: again and again, the site that does most for the worst-off residents."""
        sites, chosen, totals = list(zip(*table, strict=True)), set[int](), [0] * len(table)
        for _ in range(min(self._question.max_shelters, len(sites), 50)):
            outcomes = {
                k: [a + b for a, b in zip(totals, site, strict=True)]
                for k, site in enumerate(sites, 1)
                if k not in chosen
            }
            best = max(outcomes, key=lambda k: sorted(outcomes[k]))
            chosen.add(best)
            totals = outcomes[best]
        return tuple(k if k in chosen else -k for k in range(1, len(sites) + 1))
