"""A flow whose scenarios are listed as an integer program, with a copy of the network for each (the extensive form).

For a high count, each arc has a column for the share of its capacity that it carries. For a low one, each node has a
column for its side of a cut, and each arc one for crossing that cut (Wood, 1993).
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ... import parameters
from ...model.conditions import Side
from ...model.flows import SINK, SOURCE
from ...model.numbers import SAFELY_ABOVE
from ...presolve.expansion import Cases
from ...runtime import meter
from ..arrays import Floats, Ints, totals
from ..base import Cut, Formulation, Request
from ..flows.network import FlowNetwork
from .gates import GateRows
from .rows import stacked


class ListedFlows(Formulation):
    name = "listed flows"

    def __init__(self, network: FlowNetwork, parts: Sequence[Cases], request: Request) -> None:
        """The parts' flows must add up to the network's."""
        listed = [_ListedPart(network, cases, request) for cases in parts]
        slopes = {column: slope for part in listed for column, slope in part.slopes.items()}
        self._cut = Cut(Fraction(0), slopes, unit=network.form.unit)
        super().__init__(stacked([part.rows for part in listed]))

    def cut(self, level: Fraction, reach: Fraction) -> Cut:
        return self._cut


class _ListedPart:
    """The rows of one part's cases, and what each of its columns adds to the share."""

    def __init__(self, network: FlowNetwork, cases: Cases, request: Request) -> None:
        self._columns, self._gates = request.columns, GateRows(cases.graph, request.columns)
        nodes = 1 + int(max(network.tails.max(), network.heads.max()))
        tails, heads = (own[cases.places] for own in (network.tails, network.heads))
        tails, heads = (np.where(own > SINK, own + nodes * cases.numbers.astype(int), own) for own in (tails, heads))
        outer = np.nextafter(network.capacities[cases.places], np.inf if request.side is Side.HIGH else 0)
        capacities = _usable(tails, heads, outer)
        [kept] = capacities.nonzero()
        arrays = tails, heads, capacities, cases.graph.outputs
        arcs = list(zip(*(own[kept].tolist() for own in arrays), strict=True))
        earning = self._add_flows(arcs) if request.side is Side.HIGH else self._add_cuts(arcs)
        chances = [cases.chances[number] for number in cases.numbers[kept].tolist()]
        self.slopes = {column: chances[arc] * Fraction(arcs[arc][2]) for arc, column in earning.items()}
        self._gates.add_sums({})
        self.rows = self._gates.rows.finished()
        meter.charge(literals=20 * len(arcs))

    def _add_flows(self, arcs: list[tuple[int, int, float, int]]) -> dict[int, int]:
        """Returns the columns of the arcs into the sink, by their places. No node sends on more than it gets."""
        shares, balances = self._columns.new_fractions(len(arcs)), defaultdict(list)
        for share, (tail, head, capacity, literal) in zip(shares, arcs, strict=True):
            if (present := self._gates.column(literal)) != self._columns.true:
                self._gates.rows.add([(1, present), (-1, share)], 0)
            balances[tail].append((-capacity, share))
            balances[head].append((capacity, share))
        for node in balances.keys() - {SOURCE, SINK}:
            self._gates.rows.add(balances[node], 0)
        return {place: share for place, share in enumerate(shares) if arcs[place][1] == SINK}

    def _add_cuts(self, arcs: list[tuple[int, int, float, int]]) -> dict[int, int]:
        """Returns the columns of all arcs, by their places. A node's column is 1 on the source's side."""
        columns, nodes = self._columns, sorted({node for arc in arcs for node in arc[:2]} - {SOURCE, SINK})
        sides = dict(zip(nodes, columns.new_fractions(len(nodes)), strict=True))
        sides |= {SOURCE: columns.true, SINK: -columns.true}
        crossings = columns.new_fractions(len(arcs))
        for crosses, (tail, head, _, literal) in zip(crossings, arcs, strict=True):
            absent = self._gates.column(-literal)
            self._gates.rows.add([(1, crosses), (1, absent), (-1, sides[tail]), (1, sides[head])], 0)
        return dict(enumerate(crossings))


def _usable(tails: Ints, heads: Ints, capacities: Floats) -> Floats:
    """No arc carries more than can reach its tail, or leave its head. That changes no plan's largest flow."""
    nodes = 2 + int(max(tails.max(initial=0), heads.max(initial=0)))
    for _ in range(parameters.CAPACITY_ROUNDS):
        arriving, leaving = (SAFELY_ABOVE * totals(ends, capacities, nodes) for ends in (heads, tails))
        arriving[SOURCE] = leaving[SINK] = np.inf
        capacities = np.minimum(capacities, np.minimum(arriving[tails], leaving[heads]))
    return capacities
