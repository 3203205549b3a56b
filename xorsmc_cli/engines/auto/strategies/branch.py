"""Branch and bound on the decisions, a batch of nodes at a time, for blocks with few scenarios.

Each node runs every scenario through the block's circuit in three-valued logic. A scenario that
fails with the open decisions unknown fails in all completions, and one that holds holds in all.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ....counters.enumeration import Census, Shares
from ....logic.cnf import variables_of
from ....logic.compiled import CompiledBlock
from ....logic.sat import Sat
from ....model.goal import TESTS, Rule
from ....runtime import meter
from ..search import Search, Steps

Nodes = NDArray[np.int8]
"""One row for each node: 1, -1 or 0 for each decision that is true, false or open."""

_DECISIONS = 64
_SECONDS_PER_NODE = 4e-3


def run(search: Search) -> Steps:
    if len(relevant := search.relevant()) > _DECISIONS:
        return
    seconds = 2e-5
    for index in search.blocks():
        if (census := search.counters[index].census) is None or census.seconds_per_row > _SECONDS_PER_NODE:
            return
        seconds += census.seconds_per_row
    tree, batch = _Tree(search), max(2, min(512, int(0.02 / seconds)))
    order = _order(search, relevant)
    pending = [(0, np.zeros((1, search.decisions), np.int8))]
    while pending:
        depth, nodes = pending.pop()
        if depth < len(order):
            nodes = np.repeat(nodes, 2, axis=0)
            nodes[::2, order[depth] - 1], nodes[1::2, order[depth] - 1] = 1, -1
            nodes = tree.promising(nodes, order[depth])
            pending += [(depth + 1, nodes[start : start + batch]) for start in range(0, len(nodes), batch)][::-1]
        elif len(nodes):
            while (verdict := tree.sat.solve(_literals(nodes[0]))) is None:
                yield None
            if verdict:
                search.offer(tree.sat.model(search.decisions))
            pending.append((depth, tree.promising(nodes[1:], 0)))
        # Far from finishing, it can only stumble on plans, which local search does better.
        yield 1.0 if len(order) <= 32 else 4.0
    search.limit_rest(None)


class _Tree:
    def __init__(self, search: Search) -> None:
        self.search = search
        cnf = search.formula()
        self.constrained = variables_of(cnf.clauses)
        self.sat = Sat(cnf, "glucose4")
        self._censuses: dict[tuple[int, bool], Census] = {}

    def promising(self, nodes: Nodes, decided: int) -> Nodes:
        """The nodes that may hold a wanted plan, the most hopeful first."""
        if decided in self.constrained:
            nodes = nodes[[self.sat.solve(_literals(node), 100) is not False for node in nodes]]
        hope = np.zeros(len(nodes))
        for rule in self.search.rules():
            if rule.other is None and len(nodes):
                block = self.search.counters[rule.block].block
                shares = self._census(rule).shares(np.hstack([nodes >= 0, nodes <= 0]))
                keep = _may_pass(rule, block, shares)
                if rule.guard:
                    keep |= nodes[:, abs(rule.guard) - 1] != math.copysign(1, rule.guard)
                nodes, hope = nodes[keep], (hope + (shares if rule.wants_more else -shares))[keep]
        meter.charge(1e-4)
        return nodes[np.argsort(-hope, kind="stable")]

    def _census(self, rule: Rule) -> Census:
        if (key := (rule.block, rule.wants_more)) not in self._censuses:
            block = self.search.counters[rule.block].block
            assert block.circuit is not None
            self._censuses[key] = Census(block.circuit.relaxed(block.decisions, rule.wants_more), block.chances)
        return self._censuses[key]


def _may_pass(rule: Rule, block: CompiledBlock, shares: Shares) -> NDArray[np.bool_]:
    """The rule on shares of the total. Without weights, shares and the level are exact as doubles."""
    if not block.total:
        return np.full(len(shares), rule.accepts(Fraction(0)))
    level = min(rule.level / block.total, Fraction(2))
    if not block.weights:
        whole = math.floor if rule.comparison in (">", "<=") else math.ceil
        level = Fraction(whole(level * 2 ** len(block.counted)), 2 ** len(block.counted))
    return np.asarray(TESTS[rule.comparison](shares, max(float(level), 1e-300) if level else 0.0))


def _order(search: Search, relevant: list[int]) -> list[int]:
    """Guards first. Then, again and again, the decision that does most to close the shortest open clauses."""
    guards = search.goal.guards()
    order = [variable for variable in relevant if variable in guards]
    blocks = [search.counters[index].block for index in search.blocks()]
    if any(block.top >= block.counted.stop for block in blocks):  # circuits tend to be numbered inputs first
        return order + [variable for variable in relevant if variable not in guards]
    parts = Counter(frozenset(abs(k) for k in c if abs(k) <= b.decisions) for b in blocks for c in b.clauses)
    while len(order) < len(relevant):
        score = dict.fromkeys((variable for variable in relevant if variable not in order), 0.0)
        for part, times in parts.items():
            for variable in (left := part.difference(order)):
                score[variable] += times * 4.0 ** -len(left) * 2.0 ** -len(part)
        order.append(max(score, key=score.__getitem__))
    return order


def _literals(node: Nodes) -> list[int]:
    places = np.flatnonzero(node)
    return list(((places + 1) * node[places]).tolist())
