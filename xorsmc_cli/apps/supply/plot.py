"""Drawing the trades that a plan buys, tier by tier."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ...readers.source import FilePath
from ...writers.figures import figure
from ...writers.tables import printable
from ..report import amount_text
from .network import Network
from .planning import Design

_BOUGHT, _AT_RISK, _PASSED = "#0072b2", "#d55e00", "#d9dce1"
_FEW_TRADES = 70
"""Of more, those that were not bought are left out, and the nodes that have no others."""
_ROWS = 20
"""A longer tier shows its busiest nodes, and one box for all the rest."""
_NAME_CHARACTERS = 24
_SWEEPS = 4


@dataclass(frozen=True, order=True)
class _Box:
    tier: int
    node: int
    """-1 for the rest of its tier."""


def plot_design(design: Design, path: FilePath) -> None:
    network, chosen = design.network, set(design.trades or ())
    drawn = set(range(len(network.trades))) if len(network.trades) <= _FEW_TRADES or not chosen else chosen
    boxes = _boxes(network, drawn)
    bundles: dict[tuple[str, str], dict[tuple[_Box, _Box], Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for k in sorted(drawn, key=lambda k: (k in chosen, bool(network.threats[k]))):
        risky = ("bought, and a disaster can destroy it", _AT_RISK) if network.threats[k] else ("bought", _BOUGHT)
        trade = network.trades[k]
        bundles[risky if k in chosen else ("not bought", _PASSED)][boxes[trade.seller], boxes[trade.buyer]] += (
            trade.capacity
        )
    places = _places(set(boxes.values()), [pair for bundle in bundles.values() for pair in bundle])
    tiers, members = Counter(box.tier for box in places), Counter(boxes.values())
    widest = max((size for bundle in bundles.values() for size in bundle.values()), default=0) or 1
    with figure(path, (min(30, max(8, 2.6 * len(tiers))), max(4.5, 1 + 0.42 * max(tiers.values(), default=1)))) as axes:
        from matplotlib.collections import LineCollection

        for (label, colour), bundle in bundles.items():
            most = 0.4 if colour == _PASSED else 8 if len(members) < len(boxes) else 2.2
            widths = [0.5 + most * float(size / widest) for size in bundle.values()]
            segments = [(places[seller], places[buyer]) for seller, buyer in bundle]
            axes.add_collection(LineCollection(segments, colors=colour, linewidths=widths, alpha=0.75))
            axes.plot([], [], color=colour, linewidth=2, label=label)
        markets = {box for node, box in boxes.items() if network.nodes[node].market}
        for box, (x, y) in places.items():
            name = printable(network.nodes[box.node].name) if box.node >= 0 else f"{members[box]} others"
            text = name if len(name) <= _NAME_CHARACTERS else name[: _NAME_CHARACTERS - 3] + "..."
            frame = {
                "boxstyle": "round,pad=0.3",
                "facecolor": "#fff2c2" if box in markets else "white",
                "edgecolor": "#555",
            }
            axes.text(
                x,
                y,
                text,
                ha="center",
                va="center",
                fontsize=9,
                style="italic" if box.node < 0 else "normal",
                bbox=frame,
            )
        axes.set(xlim=(-0.35, max(tiers, default=0) + 0.35), ylim=(-1, 0))
        axes.set_axis_off()
        if bundles:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
        left_out = f"\n{len(network.trades) - len(drawn):,} trades that were not bought are left out" * (
            drawn is chosen
        )
        if design.production:
            title = f"Expected production {amount_text(design.production.count)}"
            axes.set_title(f"{title}. Markets are yellow; width shows capacity.{left_out}", fontsize=11)


def _boxes(network: Network, drawn: Collection[int]) -> dict[int, _Box]:
    traffic: dict[int, Fraction] = defaultdict(Fraction)
    for trade in (network.trades[k] for k in drawn):
        traffic[trade.seller] += trade.capacity
        traffic[trade.buyer] += trade.capacity
    tiers = defaultdict(list)
    for node in sorted(traffic, key=lambda node: (-traffic[node], node)):
        tiers[network.depths[node]].append(node)
    return {
        node: _Box(tier, node if len(nodes) <= _ROWS or rank < _ROWS // 2 else -1)
        for tier, nodes in tiers.items()
        for rank, node in enumerate(nodes)
    }


def _places(boxes: Collection[_Box], lines: Collection[tuple[_Box, _Box]]) -> Mapping[_Box, tuple[float, float]]:
    """Each tier is sorted by the mean height of its partners, a few times over, which untangles the lines."""
    partners, tiers = defaultdict(list), defaultdict(list)
    for seller, buyer in lines:
        partners[seller].append(buyer)
        partners[buyer].append(seller)
    for box in sorted(boxes):
        tiers[box.tier].append(box)
    heights = {box: (row + 0.5) / len(listed) for listed in tiers.values() for row, box in enumerate(listed)}
    for listed in [*tiers.values()] * _SWEEPS:
        listed.sort(key=lambda box: (box.node < 0, sum(map(heights.__getitem__, partners[box])) / len(partners[box])))
        heights |= {box: (row + 0.5) / len(listed) for row, box in enumerate(listed)}
    return {box: (box.tier, -height) for box, height in heights.items()}
