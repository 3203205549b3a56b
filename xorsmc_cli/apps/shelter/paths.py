"""The routes from one resident as the constraints of a block.

A block counts sets of arcs in which one unit of flow leaves the resident, is conserved, and ends at
a shelter. That is a path together with any cycles apart from it: the paper's measure. Forbidding
cycles, by vertex elimination (Rankooh and Rintanen, 2022), leaves exactly the simple paths.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ... import limits
from ...errors import LimitError
from ...model.builder import BlockBuilder
from .question import Question

_PAIRWISE = 8


def add_routes(block: BlockBuilder, question: Question, home: int, shelter: Mapping[int, int]) -> None:
    roads = question.roads
    nodes = roads.reachable(home) if question.measure == "paths" else set(range(len(roads.labels)))
    used = {(tail, head): block.counted() for tail, head in roads.arcs if tail in nodes and head != home}
    entering, leaving = defaultdict(list), defaultdict(list)
    for (tail, head), arc in used.items():
        leaving[tail].append(arc)
        entering[head].append(arc)
        if tail < head and (head, tail) in used:
            block.add_clause([-arc, -used[head, tail]])
    block.add_clause(leaving[home])
    for node in sorted(nodes):
        _at_most_one(block, entering[node])
        _at_most_one(block, leaving[node])
        for arc in leaving[node] if node != home else ():
            block.add_clause([-arc, *entering[node]])
        for arc in entering[node]:
            block.add_clause([-arc, *leaving[node], *([shelter[node]] if node in shelter else [])])
    if question.measure == "paths":
        _forbid_cycles(block, used)


def _at_most_one(block: BlockBuilder, arcs: Sequence[int]) -> None:
    if len(arcs) > _PAIRWISE:
        block.add_linear(arcs, "<=", 1)
    else:
        for a, b in itertools.combinations(arcs, 2):
            block.add_clause([-a, -b])


def _forbid_cycles(block: BlockBuilder, used: Mapping[tuple[int, int], int]) -> None:
    """Remove nodes, fewest detours first. `links[u][w]` says that used arcs lead from u to w through removed nodes."""
    links: dict[int, dict[int, int]] = defaultdict(dict)
    into: dict[int, set[int]] = defaultdict(set)
    for (tail, head), arc in used.items():
        links[tail][head] = arc
        into[head].add(tail)

    def detours(node: int) -> tuple[int, int]:
        return len(into[node]) * len(links[node]), node

    left = {*links, *into}
    heap, made = sorted(map(detours, left)), 0
    while heap:
        entry = heapq.heappop(heap)
        if (node := entry[1]) not in left or entry != detours(node):
            continue
        left.remove(node)
        if (made := made + 20 * entry[0]) > limits.ENCODED_LITERALS:
            raise LimitError(
                f"expected a road map whose paths take at most {limits.ENCODED_LITERALS:,} literals to encode"
            )
        for tail in sorted(into[node]):
            first = links[tail].pop(node)
            for head, second in links[node].items():
                if head == tail:
                    block.add_clause([-first, -second])
                    continue
                before = [links[tail][head]] if head in links[tail] else []
                link = links[tail][head] = block.existential()
                into[head].add(tail)
                block.add_clause([-first, -second, link])
                block.add_clause([-link, first, *before])
                block.add_clause([-link, second, *before])
                for earlier in before:
                    block.add_clause([-earlier, link])
        for head in links[node]:
            into[head].discard(node)
        for neighbour in {*into[node], *links[node]}:
            heapq.heappush(heap, detours(neighbour))
