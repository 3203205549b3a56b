"""Counting a block with flows: exactly by cases where few are needed, and otherwise on random scenarios."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ... import parameters
from ...model.conditions import Side
from ...model.problem import Block
from ...model.result import Count
from ...presolve.clauses.block import Plan
from ...presolve.expansion import Cases, Expansion
from ...presolve.laws import Laws
from ...runtime import meter
from ...sat.gates import Gates
from ..arrays import Floats, Rows, partial_of, signs_of
from ..base import Bound, Cut, Formulation, Gains, Query, Request, Resources, Sample
from ..formulations.flows import ListedFlows
from ..graph import GraphEvaluator
from ..intervals import tighter
from ..statistics import Moments
from .cuts import FlowSample
from .network import WORD, ArcScenarios, FlowNetwork

_CLOSED = 2.0**-59
"""Bounds that are this close, relatively, are the same double."""
_ARC_TICKS, _GAIN_TICKS = 20, 80
"""About what each arc adds to solving a scenario, and to finding the gains of all flips in it."""


class FlowEvaluator(GraphEvaluator):
    """The bounds and cuts that both evaluators of flows offer."""

    def __init__(self, network: FlowNetwork, resources: Resources) -> None:
        super().__init__(network.form, resources)
        self.network = network

    def extremes(self, partial: Sequence[int], seconds: float) -> tuple[float, float]:
        """The least share that the plan's completions can have, and how much more they might."""
        return self.network.bounds(signs_of(partial, self.form.decisions)[0], meter.ticks_in(seconds))

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound:
        """An open decision that can push the count only one way is set to push it outwards."""
        signs = signs_of(partial, self.form.decisions)[0]
        signs = np.where(signs, signs, side * self.form.directions)
        low, doubt = self.extremes(partial_of(signs), parameters.FLOW_BOUND_SHARE * seconds)
        return self.bounded(self.beyond(low + doubt * (side is Side.HIGH), side), partial, side)

    def cut(self, anchor: Plan | None, side: Side, gates: Gates) -> Cut | None:
        """Where nothing is left to chance, a sample's cuts are certain."""
        if self.form.structure.graph.is_coin.any():
            return None
        sample = FlowSample(self.network, side, 1, self.resources.rng)
        base, slopes = sample.separate(
            np.array(anchor, float).clip(0, 1) if anchor else np.full(self.form.decisions, 0.5)
        )
        unit = side * sample.unit / sample.size
        return Cut(unit * base + sample.unit * (side is Side.LOW), slopes, unit=unit)


class FlowCases(FlowEvaluator):
    """The exact count, by splitting on arcs until the least and the largest flow of each case agree."""

    name = "enumeration"

    def cost(self, query: Query) -> float:
        return parameters.FLOW_CASES_SHARE * query.seconds

    def value(self, query: Query) -> Count | None:
        low, doubt = self.extremes(query.plan, self.cost(query))
        return self.counted(low, precise=query.precise) if doubt <= _CLOSED * low else None

    def formulation(self, request: Request) -> Formulation | None:
        """Each part of the network is listed on its own, so that the cases of independent ones do not multiply."""
        deadline, listed = meter.now() + request.seconds, list[Cases]()
        for expansion in self._expansions:
            if (cases := expansion.attempt(deadline - meter.now())) is None:
                return None
            listed.append(cases)
            if (arcs := sum(len(own.places) for own in listed)) > parameters.EXPANSION_ARCS:
                return None
        self.resources.notes[f"{self.form.structure.name}, listed"] = f"{arcs:,} arcs in all cases"
        return ListedFlows(self.network, listed, request)

    @cached_property
    def _expansions(self) -> list[Expansion]:
        return [Expansion(self.form, joint_rewards=arcs) for arcs in self.network.parts]


class FlowSampling(FlowEvaluator):
    """An interval, gains and cuts from a maximum flow in each random scenario."""

    name = "sampling"
    exact = False

    def __init__(self, network: FlowNetwork, resources: Resources) -> None:
        super().__init__(network, resources)
        self._word_seconds = meter.price(ticks=WORD * _ARC_TICKS * len(network.tails) + 2 * self.form.structure.size)
        """A guess at first, and then what a word of scenarios took in the latest count."""
        self._steering: dict[int, ArcScenarios] = {}

    def suffices(self) -> bool:
        return True

    def cost(self, query: Query) -> float:
        return parameters.INTERVAL_SHARE * query.seconds

    def value(self, query: Query) -> Count:
        """The first cases give certain bounds too, which are the closer ones where failures are rare."""
        least, spread = self.extremes(query.plan, 0)
        if not spread and (sure := self.counted(least, precise=query.precise)):
            return Count.exactly(sure.count, "propagation", rounded=sure.rounded)
        low, doubt = self.extremes(query.plan, parameters.FLOW_CASES_SHARE * self.cost(query))
        signs, risk, moments = signs_of(query.plan, self.form.decisions), self.resources.risk.draw(), Moments()
        widest = self.network.widest(signs[0])
        words = math.ceil(self.cost(query) / self._word_seconds)
        before = meter.now()
        for left in range(words, 0, -self._call_words):
            moments.add(
                self.network.drawn(signs, self.resources.rng.getrandbits(64), min(left, self._call_words)) / widest
            )
        self._word_seconds = (meter.now() - before) / words
        self.resources.notes[f"{self.form.structure.name}, sampling"] = f"{WORD * words:,} scenarios in the last count"
        coins = int(self.form.structure.graph.is_coin.sum())
        count = moments.count(self.form.unit * Fraction(widest), risk, self.name, coins)
        lower, upper = self.beyond(low, Side.LOW), self.beyond(low + doubt, Side.HIGH)
        return tighter(count, Count.between(lower, upper))

    def gains(self, row: Rows, fineness: int) -> Gains:
        if fineness not in self._steering:
            words = min(self._steering_words * parameters.EFFORT_GROWTH**fineness, self._call_words)
            self._steering[fineness] = ArcScenarios(self.network, self.resources.rng.getrandbits(64), words)
        scenarios, network = self._steering[fineness], self.network
        present = scenarios.present(row)
        values, changes = network.kernel.gains(present, *network.pairs, scenarios.toggled(row, present), len(row))
        meter.charge(calls=30)
        share, noise = float(values.mean()), float(values.std()) / math.sqrt(scenarios.size)
        return Gains(share, share + changes / scenarios.size, self.form.unit, noise)

    def sample(self, side: Side, size: int) -> Sample:
        words = math.ceil(size * parameters.FLOW_DRAW_TICKS / (WORD * _ARC_TICKS * len(self.network.tails)))
        return FlowSample(self.network, side, min(words, self._call_words), self.resources.rng)

    @cached_property
    def _call_words(self) -> int:
        return max(1, min(parameters.FLOW_CALL_WORDS // len(self.network.tails), parameters.FLOW_CALL_WORDS // WORD))

    @cached_property
    def _steering_words(self) -> int:
        each = meter.price(ticks=WORD * _GAIN_TICKS * len(self.network.tails))
        return max(1, min(parameters.FLOW_GAINS_WORDS, round(parameters.SAMPLED_GAINS_SECONDS / each)))


def earnings(block: Block, plan: Plan, scenarios: int, resources: Resources) -> Floats:
    """What each of about so many fresh scenarios earns, for rewards or flows on decisions that are numbered from 1."""
    if (network := FlowNetwork.of(block, range(1, len(plan) + 1), Laws())) is None:
        return np.zeros(scenarios)
    shares = network.drawn(signs_of(plan, len(plan)), resources.rng.getrandbits(64), math.ceil(scenarios / WORD))
    return shares * float(network.form.unit)
