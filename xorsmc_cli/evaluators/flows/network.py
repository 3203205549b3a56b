"""All that a block earns as one network, whose arcs are present where outputs of the block's graph are true."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ... import parameters
from ...kernels import native
from ...model.flows import SINK, Arc, as_one_network
from ...model.numbers import SAFELY_ABOVE
from ...model.problem import Block
from ...model.strata import Rule
from ...presolve.form import Form, Structure, graph_of
from ...presolve.graph import Draft
from ...presolve.laws import Laws
from ...presolve.splitting import connected
from ...presolve.supports import supports
from ..arrays import Floats, Ints, Rows, Signs, signs_of_rows

Words = NDArray[np.uint64]
"""A row for each arc or node, with a bit for each scenario."""

WORD = 64


class FlowNetwork:
    """Each arc is one of the form's rewards, and its capacity the amount. So a flow is a share of the form's unit."""

    def __init__(self, form: Form, arcs: Sequence[Arc]) -> None:
        self.form, self._graph = form, form.structure.graph
        self.tails, self.heads = np.array([arc[:2] for arc in arcs], np.int32)[form.places].T.copy()
        self.capacities, self._literals = form.shares, form.literals(self._graph)
        self.kernel = native.Network(self.tails, self.heads, self.capacities)
        self._drawer = native.Drawer(self._graph.program)

    @classmethod
    def of(cls, block: Block, decisions: Sequence[int], laws: Laws) -> FlowNetwork | None:
        """Make the block's network, unless it is no function of coins and decisions, or can earn nothing."""
        if not (arcs := as_one_network(block.rewards, block.flows)):
            return None
        needs, amounts = [arc.needs for arc in arcs], [Fraction(arc.capacity or 0) for arc in arcs]
        form = presence_form(block, decisions, laws, needs, range(len(arcs)), amounts)
        return None if form is None else cls(form, arcs)

    def possible(self, signs: Signs, seed: int, words: int) -> Words:
        """For each partial plan and each arc, the scenarios in which some completion may have the arc."""
        return self._drawer.possible(signs, self._literals, seed, words)

    def drawn(self, signs: Signs, seed: int, words: int) -> Floats:
        """One plan's largest flow in each scenario."""
        return self.kernel.largest_flows(self.possible(signs, seed, words)[0])[0]

    def certain(self, seed: int, words: int) -> Words:
        """For each arc, scenarios in which every plan has it."""
        [absent] = self._drawer.possible(np.zeros((1, self.form.decisions), np.int8), -self._literals, seed, words)
        return np.asarray(~absent)

    def never(self, signs: Signs) -> Rows:
        """Whether each arc is absent in every scenario, under every completion of the partial plan."""
        graph = self._graph
        return native.Sampler(graph.program, [self.form.rewards(graph)]).extremes(signs) < 0

    def widest(self, signs: Signs) -> float:
        """No completion of the partial plan has a larger flow in any scenario."""
        return SAFELY_ABOVE * sum(self.bounds(signs, 0))

    def bounds(self, signs: Signs, ticks: int) -> tuple[float, float]:
        """The least share that the completions of a partial plan can have, and how much more they might."""
        found, deadline = [], native.ticks() + ticks
        for done, cases in enumerate(self._cases):
            found.append(cases.bounds(signs, max(deadline - native.ticks(), 0) // (len(self._cases) - done)))
        return math.fsum(low for low, _ in found), math.fsum(doubt for _, doubt in found)

    @cached_property
    def _cases(self) -> list[native.Cases]:
        graphs = (self._graph.only(self.form.places[arcs]) for arcs in self.parts)
        return [
            native.Cases(k.program, self.parallel(arcs), k.outputs) for k, arcs in zip(graphs, self.parts, strict=True)
        ]

    @cached_property
    def parts(self) -> list[Ints]:
        """Sets of the arcs that share no node but the source and the sink, so that their flows add up."""
        most = max(1, min(parameters.FLOW_PARTS, parameters.FLOW_PARTS_SIZE // self._graph.size))
        nodes, inner = 1 + int(max(self.tails.max(), self.heads.max())), np.minimum(self.tails, self.heads) > SINK
        labels = np.array(connected(nodes, zip(self.tails[inner].tolist(), self.heads[inner].tolist(), strict=True)))
        own = np.unique(labels[np.maximum(self.tails, self.heads)], return_inverse=True)[1]
        parts = own * min(most, size := int(own.max()) + 1) // size
        return [np.flatnonzero(parts == part) for part in range(min(most, size))]

    def parallel(self, arcs: Ints, shares: Floats | float = 1.0) -> native.Network:
        """A network of these arcs, which may repeat, with these shares of their capacities."""
        return native.Network(self.tails[arcs], self.heads[arcs], self.capacities[arcs] * shares)

    @cached_property
    def supports(self) -> list[list[int]]:
        """For each arc, the decisions that its presence may depend on."""
        decisions = self.form.decisions
        found = supports(self._graph, range(1, decisions + 1), decisions)
        return [found.get(abs(literal), []) for literal in self._literals.tolist()]

    @cached_property
    def pairs(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The `supports` as two arrays, of decisions from 0 and of their arcs, sorted by decision."""
        listed = sorted((decision - 1, arc) for arc, own in enumerate(self.supports) for decision in own)
        decisions, arcs = np.array(listed, np.int32).reshape(-1, 2).T.copy()
        return decisions, arcs

    @cached_property
    def is_joint(self) -> Rows:
        """Whether each arc depends on several decisions."""
        return np.array([len(own) > 1 for own in self.supports])


class ArcScenarios:
    """Draws that all plans share. An arc with one decision is drawn once, with that false and with it true."""

    def __init__(self, network: FlowNetwork, seed: int, words: int) -> None:
        self._network, self._seed, self._words, self.size = network, seed, words, WORD * words
        extremes = np.repeat(np.array([[-1], [1]], np.int8), network.form.decisions, axis=1)
        self._off, self._on = network.possible(extremes, seed, words)

    def present(self, row: Rows) -> Words:
        network, (decisions, arcs) = self._network, self._network.pairs
        if network.is_joint.any():
            return np.asarray(network.possible(signs_of_rows(row[None]), self._seed, self._words)[0])
        present, taken = self._off.copy(), arcs[row[decisions]]
        present[taken] = self._on[taken]
        return np.asarray(present)

    def toggled(self, row: Rows, present: Words) -> Words:
        """For each of the network's `pairs`, where flipping the decision makes the arc come or go."""
        network, (decisions, arcs) = self._network, self._network.pairs
        toggled = self._differing[arcs]
        for decision in np.unique(decisions[network.is_joint[arcs]]).tolist():
            own, flipped = decisions == decision, row ^ (np.arange(len(row)) == decision)
            toggled[own] = (self.present(flipped) ^ present)[arcs[own]]
        return toggled

    @cached_property
    def changeable(self) -> Words:
        """For each arc, where it may be present under some plans and absent under others."""
        network = self._network
        if not network.is_joint.any():
            return self._differing
        [possible] = network.possible(np.zeros((1, network.form.decisions), np.int8), self._seed, self._words)
        return np.where(
            network.is_joint[:, None], possible & ~network.certain(self._seed, self._words), self._differing
        )

    @cached_property
    def _differing(self) -> Words:
        return np.asarray(self._off ^ self._on)


def presence_form(
    block: Block,
    decisions: Sequence[int],
    laws: Laws,
    needs: Sequence[tuple[int, ...]],
    places: Sequence[int],
    amounts: Sequence[Fraction],
) -> Form | None:
    """The block with other rewards. Each is earned where the constraints hold, and all the `needs` at its place do."""
    first = 1 + block.last_variable(decisions)
    rules = (*block.rules, *(Rule(head, body) for head, body in enumerate(needs, first)))
    rewards = tuple((first + place, amount) for place, amount in zip(places, amounts, strict=True))
    plain = replace(block, rules=rules, rewards=rewards, flows=(), service=None)
    if (lowered := graph_of(plain, decisions, laws)) is None or not lowered.scale:
        return None
    structure = Structure((draft := Draft(lowered.graph)).finished(lowered.outputs(draft)))
    return Form(structure, np.arange(len(rewards)), amounts, lowered.scale, weighted=block.weighted)


def ones(words: Words) -> Ints:
    """The scenarios of each row."""
    return np.asarray(np.bitwise_count(words).sum(axis=-1, dtype=np.int64))
