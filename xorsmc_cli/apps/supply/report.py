"""A design as tables for people, and as JSON."""

from collections.abc import Iterator
from typing import Any

from ...model.numbers import round_up
from ...writers.json import count_json, number, result_json
from ...writers.tables import table_lines
from ..report import amount_text, closing_lines
from .planning import Design


def design_json(design: Design) -> dict[str, Any]:
    network, chosen, document = design.network, set(design.trades or ()), result_json(design.result)
    document.pop("names", None)
    spending = {
        node.name: {"spent": number(network.spending(chosen, index)), "budget": number(node.budget)}
        for index, node in enumerate(network.nodes)
        if network.offers[index]
    }
    return document | {
        "plan": None if design.plan is None else [list(pair) for pair in design.plan],
        "spending": spending,
        "production": design.production and count_json(design.production),
        "no_disaster": number(design.undisturbed),
    }


def design_lines(design: Design) -> Iterator[str]:
    network, result = design.network, design.result
    yield f"Network:    {len(network.nodes):,} nodes, {len(network.trades):,} trades, {len(network.events):,} disasters"
    if design.trades is not None:
        chosen, buyers = (
            set(design.trades),
            [node for node in range(len(network.nodes)) if network.offers[node]],
        )
        trades = [
            [*network.pair(k), amount_text(network.trades[k].cost), amount_text(network.trades[k].capacity)]
            for node in buyers
            for k in network.offers[node]
            if k in chosen
        ]
        yield from ("", *table_lines(["Seller", "Buyer", "Cost", "Capacity"], trades, left=2))
        spending = [
            [
                node.name,
                amount_text(network.spending(chosen, k)),
                "no limit" if node.budget is None else amount_text(node.budget),
            ]
            for k in buyers
            for node in [network.nodes[k]]
        ]
        yield from ("", *table_lines(["Buyer", "Spends", "Budget"], spending), "")
        if count := design.production:
            interval = f"from {amount_text(count.lower)} to {amount_text(count.upper)}, on fresh samples"
            yield f"Production: {amount_text(count.count)} expected ({'exact' if count.exact else interval})"
        yield f"            {amount_text(design.undisturbed)} with no disaster"
    if result.objective and result.objective.upper is not None:
        yield f"Bound:      no plan can expect more than {amount_text(round_up(result.objective.upper, 6))}"
    yield from closing_lines(result)
