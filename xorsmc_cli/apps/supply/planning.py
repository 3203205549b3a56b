"""Designing a supply chain, and scoring a plan."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ... import api
from ...errors import ProblemError, shown
from ...model.numbers import Number, approximate
from ...model.options import Options
from ...model.result import Count, Result
from .encoding import supply_problem
from .network import Network

GAP = 0.01
TIMEOUT = 30.0
"""The bound is loose on fragile networks, so a run with default options needs a time limit too."""


@dataclass(frozen=True)
class Design:
    network: Network
    result: Result

    @property
    def trades(self) -> list[int] | None:
        witness = self.result.witness
        return None if witness is None else [literal - 1 for literal in witness if literal > 0]

    @property
    def plan(self) -> list[tuple[str, str]] | None:
        """The trades to buy, as pairs of a seller and a buyer, or None if no plan was found."""
        return None if self.trades is None else [self.network.pair(trade) for trade in self.trades]

    @property
    def production(self) -> Count | None:
        """The plan's expected production."""
        return self.result.blocks[0] if self.result.blocks else None

    @property
    def undisturbed(self) -> Fraction | None:
        """The plan's production if no disaster happens."""
        return None if self.trades is None else self.network.undisturbed(set(self.trades))


def design(
    network: Network,
    options: Options | None = None,
    *,
    min_production: Number | None = None,
    progress: api.Report | None = None,
    cancel: threading.Event | None = None,
) -> Design:
    """The plan with the most expected production or, with `min_production`, one that reaches it."""
    search = api.optimize if min_production is None else api.solve
    options = options or Options(gap=GAP, timeout=TIMEOUT)
    return Design(network, search(supply_problem(network, min_production), options, progress=progress, cancel=cancel))


def evaluate(
    network: Network,
    plan: Iterable[tuple[object, object]],
    options: Options | None = None,
    *,
    cancel: threading.Event | None = None,
) -> Design:
    """The expected production of the given trades."""
    assumed = plan_literals(network, plan)
    return Design(network, api.count(supply_problem(network), assumed, options or Options(gap=GAP), cancel=cancel))


def plan_literals(network: Network, plan: Iterable[tuple[object, object]]) -> list[int]:
    chosen = set(network.find_trades(plan))
    for index, node in enumerate(network.nodes):
        if node.budget is not None and not network.affords(chosen, index):
            spent = approximate(network.spending(chosen, index))
            raise ProblemError(
                f"the plan has {shown(node.name)} spend {spent}, over its budget of {approximate(node.budget)}"
            )
    return [k + 1 if k in chosen else -k - 1 for k in range(len(network.trades))]
