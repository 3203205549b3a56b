"""Lists the scenarios that differ: a block becomes a reward for each case of its coins, on decisions alone.

It is tried with a budget that grows. What the last attempt got done says what the rest would take, so a graph with
too many cases costs next to nothing.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import parameters
from ..kernels import native
from ..runtime import meter
from .form import Form, Structure
from .graph import FALSE, Graph, Ints

_PASS_TICKS = 60


class Cases(NamedTuple):
    """What is left of a form's rewards in each case. Those that a case never earns are left out."""

    graph: Graph
    """It has no coins, and an output for each reward of each case."""
    places: Ints
    """Beside the outputs, which of the form's rewards each is."""
    numbers: Ints
    """Beside the outputs, the case of each."""
    chances: list[Fraction]
    """Of the cases, by their numbers."""

    def as_form(self, form: Form) -> Form:
        """The same block, with one reward for each distinct output."""
        amounts, kinds = defaultdict[int, Fraction](Fraction), form.share_classes[self.places]
        for output, number, kind in zip(self.graph.outputs.tolist(), self.numbers.tolist(), kinds, strict=True):
            amounts[output] += self.chances[number] * form.share_values[kind]
        meter.charge(literals=30 * len(kinds))
        if not any(amounts.values()):
            amounts[FALSE] = Fraction(1)
        listed = Structure(self.graph.with_outputs(np.array(list(amounts))), f"{form.structure.name}, listed")
        return Form(listed, np.arange(len(amounts)), list(amounts.values()), form.unit, weighted=form.weighted)


class Expansion:
    """The listing of one form's scenarios, which goes on from attempt to attempt."""

    def __init__(self, form: Form, joint_rewards: Ints | None = None) -> None:
        """Given `joint_rewards`, only those are listed, and all in the same cases, as a flow's arcs must be."""
        self._form, self._is_joint = form, joint_rewards is not None
        self._rewards = np.arange(len(form.places)) if joint_rewards is None else joint_rewards
        self._expander: native.Expander | None = None
        self._spent = meter.price(ticks=parameters.EXPANSION_FIRST_PASSES * _PASS_TICKS * form.structure.size)
        has_many_coins = form.structure.raw.is_coin.sum() > parameters.EXPANSION_FEW_COINS
        self.seconds = self._spent * (parameters.EXPANSION_DELAY if has_many_coins else 1)
        """What finishing is expected to take."""
        self._rest = 1.0
        """The share of the cases that seems to be left."""
        self._cases: Cases | None = None

    def attempt(self, seconds: float) -> Cases | None:
        """Go on for as long as the end seems to be within so many seconds."""
        deadline = meter.now() + seconds
        while self._cases is None and self.seconds <= deadline - meter.now():
            if self._expander is None:
                self._graph = self._form.structure.plain.only(self._form.places[self._rewards])
                self._expander = native.Expander(self._graph.program, self._is_joint)
            progress = self._expander.advance(int(self._spent / meter.price(ticks=1)))
            self._spent, self._rest = 2 * self._spent, self._rest * (1 - progress)
            most = parameters.EXPANSION_ARCS if self._is_joint else max(parameters.EXPANSION_CASES, len(self._rewards))
            is_too_many = self._expander.cases > most * min(1, 4 * (1 - self._rest))
            if is_too_many or self._expander.size > parameters.EXPANSION_SIZE:
                self.seconds = math.inf
            elif progress < 1:
                self.seconds = self._spent / (progress or parameters.EXPANSION_UNSEEN) / 2
            else:
                self._cases = self._listed(self._expander)
            if self._cases or self.seconds == math.inf:
                self._expander = None
        return self._cases

    def _listed(self, expander: native.Expander) -> Cases:
        parents, starts, settings, steps, places, arrays = expander.result()
        chances = [Fraction(1)]
        for parent, own in zip(parents[1:].tolist(), np.split(settings, starts[1:-1])[1:], strict=True):
            chances.append(chances[parent] * self._chance(own))
        meter.charge(literals=30 * len(chances))
        return Cases(
            Graph(self._graph.decision_count, self._graph.laws, *arrays), self._rewards[places], steps, chances
        )

    def _chance(self, literals: Ints) -> Fraction:
        """Give the chance that all of these literals of coins are true."""
        laws = self._graph.laws
        pairs = Counter(zip(self._graph.levels[np.abs(literals)].tolist(), (literals > 0).tolist(), strict=True))
        factors = ((laws[law].on if is_true else 1 - laws[law].on) ** times for (law, is_true), times in pairs.items())
        return math.prod(factors, start=Fraction(1))
