"""Splits a lone output into parts that share no coin, so that their chances multiply under every plan."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from .. import parameters
from .graph import AND, INPUT, OR, Draft, Graph


def independent_parts(graph: Graph) -> tuple[int, list[Graph]]:
    """A sign, and graphs with one output each. The output with that sign is true just where all of theirs are.

    There are none unless at least two have coins.
    """
    [output] = graph.outputs.tolist()
    top = abs(output)
    if graph.kinds[top] not in (AND, OR) or (np.abs(graph.operands) == top).any():
        return 1, []
    inner = 1 if graph.kinds[top] == AND else -1
    labels, groups = components(graph, top, through_decisions=False), defaultdict(list)
    for literal in graph.operands_of(top):
        groups[labels[abs(literal)]].append(inner * literal)
    coins = np.bincount(labels, graph.is_coin)
    ranked = sorted(groups, key=lambda label: -coins[label])
    own = min(parameters.SEPARATE_PARTS, int(np.count_nonzero(coins[ranked])) - 1)
    rest = [literal for label in ranked[own:] for literal in groups[label]]
    conjunctions = [*(groups[label] for label in ranked[:own]), rest] if own > 0 else []
    return inner * (1 if output > 0 else -1), [_with_output(graph, literals) for literals in conjunctions]


def factors(graph: Graph, literal: int, most_decisions: int) -> list[Graph]:
    """Graphs that share no coin, whose outputs are all true just where the literal of the graph's one output is.

    There are none if one would have more decisions.
    """
    top, sign = abs(literal), 1 if literal > 0 else -1
    if graph.kinds[top] != (AND if literal > 0 else OR) or (np.abs(graph.operands) == top).any():
        return []
    labels, groups = np.array(components(graph, top, through_decisions=False)), defaultdict(list)
    for operand in graph.operands_of(top):
        groups[int(labels[abs(operand)])].append(sign * operand)
    below = graph.owners != top
    pairs = np.unique(np.column_stack([labels[graph.owners], graph.decisions[np.abs(graph.operands)]])[below], axis=0)
    if np.bincount(pairs[pairs[:, 1] > 0, 0]).max(initial=0) > most_decisions:
        return []
    return [_with_output(graph, literals) for literals in groups.values()]


def components(graph: Graph, top: int, *, through_decisions: bool) -> list[int]:
    """Label each node with the least node of its connected component, once the `top` is taken out.

    Plain decisions connect their users only if that is asked for.
    """
    nodes = np.abs(graph.operands)
    joins = (graph.owners != top) & ((graph.kinds != INPUT) | graph.is_coin | through_decisions)[nodes]
    return connected(len(graph.kinds), zip(graph.owners[joins].tolist(), nodes[joins].tolist(), strict=True))


def connected(nodes: int, edges: Iterable[tuple[int, int]]) -> list[int]:
    """Label each of so many nodes with the least that the edges connect it to."""
    leaders = list(range(nodes))

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    for edge in edges:
        one, other = sorted(map(leader, edge))
        leaders[other] = one
    return [leader(node) for node in range(len(leaders))]


def _with_output(graph: Graph, conjuncts: list[int]) -> Graph:
    draft = Draft(graph)
    return draft.finished(np.array([draft.gate(AND, conjuncts)]))
