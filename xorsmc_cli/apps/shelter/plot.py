"""Drawing a map with its residents and shelters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...readers.source import FilePath
from ...writers.figures import figure
from ...writers.tables import printable
from ..report import amount_text
from .placement import Placement

_SPRING_NODES = 400
_PIVOTS = 40


def plot_placement(placement: Placement, path: FilePath) -> None:
    """At real coordinates where the file has them. Otherwise only the parts with a resident or a shelter, laid out."""
    question, shelters = placement.question, placement.nodes or []
    roads = question.roads
    with figure(path, (8, 6)) as axes:
        from matplotlib.collections import LineCollection

        real = len(roads.coordinates) == len(roads.labels)
        places = roads.coordinates if real else _layout(roads.arcs, [*question.residents, *shelters])
        segments = [(places[a], places[b]) for a, b in roads.arcs if a in places]
        axes.add_collection(LineCollection(segments, colors="#a0a4ab", linewidths=1, zorder=1))
        groups = [
            (list(places), None, "o", "#6c717a", 14 if len(places) < 200 else 1),
            (question.residents, "resident", "s", "#d55e00", 90),
            (shelters, "shelter", "^", "#0072b2", 150),
        ]
        for nodes, label, marker, colour, size in groups:
            xs, ys = ([places[node][axis] for node in nodes] for axis in (0, 1))
            axes.scatter(xs, ys, s=size, marker=marker, color=colour, label=label, zorder=2)
            for node in nodes if label else ():
                text = printable(roads.labels[node])
                axes.annotate(
                    text, places[node], xytext=(7, 7), textcoords="offset points", color=colour, weight="bold"
                )
        in_degrees = real and all(abs(x) <= 180 and abs(y) < 85 for x, y in places.values())
        axes.set_aspect(1 / math.cos(math.radians(places[question.residents[0]][1])) if in_degrees else 1, "datalim")
        axes.margins(0.08)
        axes.set_axis_off()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
        if counts := [count.count for count in placement.result.blocks if count]:
            axes.set_title(f"{len(shelters)} shelters; the worst-off resident has {amount_text(min(counts))} routes")


def _layout(arcs: Sequence[tuple[int, int]], marked: Sequence[int]) -> Mapping[int, tuple[float, float]]:
    import networkx as nx

    graph = nx.Graph(arcs)
    graph.add_nodes_from(marked)
    places, left = dict[int, tuple[float, float]](), 0.0
    for nodes in nx.connected_components(graph):
        if not nodes.isdisjoint(marked):
            part = graph.subgraph(nodes).copy()
            scale = math.sqrt(len(nodes))
            found = nx.kamada_kawai_layout(part) if len(nodes) <= _SPRING_NODES else _by_pivots(part)
            places |= {node: (left + scale * (1 + x), scale * y) for node, (x, y) in found.items()}
            left += 2.2 * scale
    return places


def _by_pivots(graph: Any) -> dict[int, tuple[float, float]]:
    """Pivot MDS (Brandes and Pich, 2006): the two main axes of the distances to a few nodes."""
    import networkx as nx
    import numpy as np

    nodes = list(graph)
    lengths = (nx.single_source_shortest_path_length(graph, pivot) for pivot in nodes[:: len(nodes) // _PIVOTS])
    squares = np.array([[length[node] for node in nodes] for length in lengths], float).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    return dict(zip(nodes, map(tuple, points / np.abs(points).max()), strict=True))
