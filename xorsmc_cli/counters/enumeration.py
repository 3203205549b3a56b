"""Counting by running a circuit on every setting of the counted variables, 64 to a machine word."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from ..logic.gates import Circuit
from ..logic.simulation import BATCH_WORDS, Lanes, Rows, Simulator, Words, pack
from ..runtime import meter

Shares = NDArray[np.float64]
"""For each row, its count as a share of the block's total weight."""

_VARIABLES = 36
_LIGHTEST = Fraction(1, 10**250)


def can_enumerate(chances: Sequence[Fraction]) -> bool:
    """Whether there are few enough scenarios, and none so light that a double would lose it."""
    return len(chances) <= _VARIABLES and math.prod(min(p, 1 - p) for p in chances) > _LIGHTEST


class Census:
    """The circuit's last inputs are the counted variables. Up to 18 of them span the lanes; we loop over the rest."""

    def __init__(self, circuit: Circuit, chances: Sequence[Fraction]) -> None:
        pairs = [np.array([float(1 - chance), float(chance)]) for chance in chances]
        inside = min(len(pairs), max(10, min(18, 31 - (circuit.true + len(circuit.gates)).bit_length())))
        self._outer, inner = pairs[: len(pairs) - inside], pairs[len(pairs) - inside :]
        self._simulator = Simulator(circuit, circuit.true - 1 - inside)
        self._inside = inside
        self._even = all(pair[0] == pair[1] for pair in inner)
        inner += [np.array([0.5, 0.5])] * (6 - inside)  # a word that is not full repeats its scenarios
        self.words = 1 << (len(inner) - 6)
        self._inner = inner
        per_row = self.words * (3e-10 * self._simulator.operations + (2e-9 if self._even else 1.2e-8))
        per_row += 3e-6 * self._simulator.operations * min(1, self.words / BATCH_WORDS * 2)
        self.seconds_per_row = 2 ** len(self._outer) * per_row
        """The nominal cost of one more row, if no gate were constant."""

    def shares(self, rows: Rows) -> Shares:
        shares = np.zeros(len(rows))
        batch = max(1, BATCH_WORDS // self.words)
        for setting in itertools.product((0, 1), repeat=len(self._outer)):
            weight = math.prod(pair[value] for pair, value in zip(self._outer, setting, strict=True))
            whole = np.hstack([rows, np.tile(np.array(setting, bool), (len(rows), 1))]) if setting else rows
            for start in range(0, len(rows), batch):
                words = self._simulator.run(whole[start : start + batch], self._lanes)
                shares[start : start + batch] += weight * self._weigh(words)
        return shares

    @cached_property
    def _lanes(self) -> Lanes:
        lane = np.arange(64 * self.words, dtype=np.uint32)
        return self._simulator.lanes(pack(lane >> np.arange(self._inside, dtype=np.uint32)[:, None] & 1 == 1))

    @cached_property
    def _byte_weights(self) -> tuple[Shares, Shares]:
        """The weight of each pattern of eight lanes, and what the other variables add at each byte."""
        low, high = (reduce(np.kron, reversed(part)) for part in (self._inner[:3], self._inner[3:]))
        return (np.arange(256)[:, None] >> np.arange(8) & 1) @ low, high

    def _weigh(self, words: Words) -> Shares:
        meter.charge(1e-5 + words.size * (2e-9 if self._even else 1.2e-8))
        if self._even:
            return np.asarray(np.bitwise_count(words).sum(axis=1) / (64 * self.words))
        patterns, places = self._byte_weights
        return np.asarray(patterns.take(words.view(np.uint8)) @ places)
