"""The supply command."""

from __future__ import annotations

import os
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from . import flags
from .application import Prepared, answer
from .session import Session

if TYPE_CHECKING:
    from ..apps.supply.network import Network


@click.command(short_help="Design a supply chain that withstands disasters.")
@click.argument("path", metavar="NETWORK", type=flags.PATH)
@click.option("--min-production", type=flags.NUMBER, metavar="P", help="Ask only whether some plan can expect P.")
@click.option("--evaluate", metavar="PLAN", help="Score a plan: 'a>b,c>d', a saved JSON result, or an edge list.")
@flags.application
def supply(path: str, min_production: Fraction | None, evaluate: str | None, **shared: Any) -> None:
    """Choose the trades of NETWORK that give the most expected production within every buyer's budget.

    NETWORK is a YAML file or a folder in the paper's layout. By default the search stops within 1%
    of the best possible (--gap 0.01) or after 30 seconds.

    \b
    Example:
      xorsmc supply bakery.yaml
    """
    from ..apps import supply as app
    from ..apps.supply.planning import GAP, TIMEOUT, plan_literals

    session = Session(shared, path, gap=GAP, timeout=None if shared["engine"] == "xor" else TIMEOUT)

    def prepare() -> Prepared[Network]:
        network = app.read_network(path, **session.reading)
        if evaluate is None:
            return network, app.supply_problem(network, min_production), None
        inline = not evaluate or ((">" in evaluate or ":" in evaluate) and not os.path.isfile(evaluate))  # noqa: PTH113
        pairs = _pairs(evaluate) if inline else app.read_plan(evaluate, **session.reading)
        return network, app.supply_problem(network, min_production), plan_literals(network, pairs)

    if answered := answer(session, prepare, "plan"):
        design = app.Design(*answered)
        session.terminal.print(app.design_json(design), app.design_lines(design))
        if shared["plot"]:
            app.plot_design(design, shared["plot"])


def _pairs(text: str) -> list[tuple[str, str]]:
    pairs = [item.replace("->", ">").split(">" if ">" in item else ":") for item in text.split(",") if item.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise click.BadParameter("expected trades such as 'farm>mill,mill>town'", param_hint="--evaluate")
    return [(seller, buyer) for seller, buyer in pairs]
