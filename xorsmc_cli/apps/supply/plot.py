"""Drawing a network's tiers and the trades that a plan buys."""

from collections import defaultdict

from ...readers.source import FilePath
from ...writers.figures import figure
from ...writers.tables import printable
from ..report import amount_text
from .planning import Design

_BOUGHT, _AT_RISK, _PASSED = "#0072b2", "#d55e00", "#d9dce1"


def plot_design(design: Design, path: FilePath) -> None:
    network, chosen = design.network, set(design.trades or ())
    depth: dict[int, int] = {}
    for node in network.node_order:
        depth[node] = max((depth[network.trades[trade].seller] + 1 for trade in network.offers[node]), default=0)
    tiers = defaultdict(list)
    for node in sorted(depth):
        tiers[depth[node]].append(node)
    places = {
        node: (tier, -(row + 0.5) / len(nodes)) for tier, nodes in tiers.items() for row, node in enumerate(nodes)
    }
    height = min(30, max(4.5, 0.4 * max(map(len, tiers.values()))))
    with figure(path, (min(30, max(8, 2.2 * len(tiers))), height)) as axes:
        from matplotlib.collections import LineCollection

        groups = {
            ("not bought", _PASSED, 0.8): [k for k in range(len(network.trades)) if k not in chosen],
            ("bought", _BOUGHT, 2.0): [k for k in sorted(chosen) if not network.threats[k]],
            ("bought, and a disaster can destroy it", _AT_RISK, 2.0): [k for k in sorted(chosen) if network.threats[k]],
        }
        for (label, colour, width), trades in groups.items():
            segments = [(places[network.trades[k].seller], places[network.trades[k].buyer]) for k in trades]
            axes.add_collection(LineCollection(segments, colors=colour, linewidths=width, label=label))
        for index, place in enumerate(network.nodes):
            box = {
                "boxstyle": "round,pad=0.35",
                "facecolor": "#fff2c2" if place.market else "white",
                "edgecolor": "#555",
            }
            axes.text(*places[index], printable(place.name), ha="center", va="center", fontsize=9, bbox=box)
        axes.set(xlim=(-0.35, len(tiers) - 0.65), ylim=(-1, 0))
        axes.set_axis_off()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
        if design.production:
            axes.set_title(f"Expected production {amount_text(design.production.count)}; markets in yellow")
