"""The gates of a graph without coins as rows of an integer program.

Each literal that is asked for gets a column, which may be 1 only where the literal is true. That is exact, but that the
heads of a cycle may support each other. Sums that differ only in their levels share one row, in which a column for each
level adds the step up to it (Luedtke, Ahmed and Nemhauser, 2010).
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping

from ...model.numbers import EXACT_DOUBLES
from ...presolve.graph import AND, INPUT, SUM, TRUE, Graph
from ...runtime import meter
from ..base import Columns
from .rows import RowList

Terms = tuple[tuple[int, int], ...]
"""The positive weights of a sum, each with a literal of a column."""


class GateRows:
    def __init__(self, graph: Graph, columns: Columns) -> None:
        self._graph, self._columns = graph, columns
        self.rows = RowList()
        self.sums: dict[Terms, dict[int, int]] = defaultdict(dict)
        """For each sum, the least that it must be where each of its switches is true. `add_sums` writes their rows."""
        self._known = {TRUE: columns.true, -TRUE: -columns.true}
        self._terms: dict[int, Terms] = {}
        self._pending: list[tuple[int, int]] = []
        meter.charge(literals=12 * graph.size)

    def column(self, literal: int) -> int:
        column = self._named(literal)
        while self._pending:
            self._require(*self._pending.pop())
        return column

    def add_sums(self, floors: Mapping[Terms, int]) -> None:
        """No wanted plan has a sum below its floor, which is 0 unless it is given."""
        for terms, needs in self.sums.items():
            floor = floors.get(terms, 0)
            levels = sorted({least for least in needs.values() if least > floor}, reverse=True)
            if len(needs) == 1:
                steps = dict.fromkeys(levels, *needs)
            else:
                steps = {level: self._columns.variable() for level in levels}
                implied = ((switch, steps[least]) for switch, least in needs.items() if least > floor)
                for switch, step in (*implied, *itertools.pairwise(steps.values())):
                    self.rows.add([(1, -switch), (1, step)], 1)
            excuses = [(level - lower, -steps[level]) for level, lower in itertools.pairwise([*levels, floor])]
            self.rows.add([*terms, *excuses], max(levels, default=floor))
        self._columns.branchable += sorted({abs(switch) for needs in self.sums.values() for switch in needs})

    def _named(self, literal: int) -> int:
        graph, node = self._graph, abs(literal)
        if literal not in self._known and graph.kinds[node] == INPUT:
            self._known[literal] = int(graph.decisions[node]) * (1 if graph.laws[graph.law_of(literal)].on else -1)
        elif literal not in self._known:
            self._known[literal] = self._columns.variable()
            self._pending.append((self._known[literal], literal))
        return self._known[literal]

    def _require(self, switch: int, literal: int) -> None:
        """Add rows by which the gate's literal is true where the switch is. A sum that it needs, or a gate with one
        use, takes no column."""
        graph, node, sign = self._graph, abs(literal), 1 if literal > 0 else -1
        if graph.kinds[node] == SUM:
            self._require_sum(switch, literal)
        elif (graph.kinds[node] == AND) != (literal > 0):
            self.rows.add([(1, -switch), *((1, self._named(sign * k)) for k in graph.operands_of(node))], 1)
        else:
            for operand in graph.operands_of(node):
                if (kind := graph.kinds[abs(operand)]) == SUM or (kind != INPUT and graph.uses[abs(operand)] == 1):
                    self._pending.append((switch, sign * operand))
                else:
                    self.rows.add([(1, -switch), (1, self._named(sign * operand))], 1)

    def _require_sum(self, switch: int, literal: int) -> None:
        graph, node, sign = self._graph, abs(literal), 1 if literal > 0 else -1
        weights, level = graph.weights[graph.starts[node] : graph.starts[node + 1]].tolist(), int(graph.levels[node])
        if literal not in self._terms:
            columns = (self._named(sign * operand) for operand in graph.operands_of(node))
            self._terms[literal] = tuple(sorted(zip(weights, columns, strict=True)))
        if 2 * sum(weights) < EXACT_DOUBLES:
            needs = self.sums[self._terms[literal]]
            needs[switch] = max(needs.get(switch, 0), level if literal > 0 else sum(weights) - level + 1)
