"""Coordinates for a map that has none, so that distances on paper follow distances by road."""

import math
from collections.abc import Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray

_PAIRS = 2_500_000
"""How many distances one part of the map may use. A large part is placed against only some of its nodes."""
_ROUNDS = 60


def lay_out(arcs: Sequence[tuple[int, int]], marked: Sequence[int]) -> dict[int, tuple[float, float]]:
    """Places for the connected parts that have a marked node, side by side."""
    graph = nx.Graph(arcs)
    graph.add_nodes_from(marked)
    places, left = dict[int, tuple[float, float]](), 0.0
    for part in nx.connected_components(graph):
        if not part.isdisjoint(marked):
            nodes = sorted(part)
            anchors = np.arange(0, len(nodes), math.ceil(len(nodes) ** 2 / _PAIRS))
            lengths = (nx.single_source_shortest_path_length(graph, nodes[anchor]) for anchor in anchors)
            points = _points(np.array([[row[node] for node in nodes] for row in lengths], np.float32).T, anchors)
            points += left - points.real.min()
            places |= {node: (float(point.real), float(point.imag)) for node, point in zip(nodes, points, strict=True)}
            left = 1.1 * float(points.real.max()) + 1
    return places


def _points(distances: NDArray[np.float32], anchors: NDArray[np.int_]) -> NDArray[np.complex64]:
    """Classical scaling for a start, and then stress majorisation. A point is a complex number."""
    squares = distances[:, :: len(anchors) // 50 + 1] ** 2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.svd(squares, full_matrices=False)[0]
    points = axes[:, 0] + 1j * axes[:, min(1, axes.shape[1] - 1)]
    noise = np.random.default_rng(0).normal(size=(len(points), 2)) @ [1, 1j]
    points = (points / np.abs(points).max() * distances.max() / 2 + noise / 2).astype(np.complex64)
    weights = 1 / np.maximum(distances, 1) ** 2
    for _ in range(_ROUNDS):
        apart = points[:, None] - points[anchors]
        pull = (apart * (weights * distances / (np.abs(apart) + 1e-6))).sum(axis=1)
        points = (weights @ points[anchors] + pull) / weights.sum(axis=1)
    return np.asarray(points, np.complex64)
