"""Counting by drawing scenarios in proportion to their weight, and seeing how many have a model."""

import random
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..logic.cnf import Cnf
from ..logic.compiled import CompiledBlock, Residual
from ..logic.sat import Sat
from ..logic.simulation import BATCH_WORDS, Rows, Simulator, Words, unpack
from ..model.numbers import round_down, round_up, rounded
from ..model.result import Count
from ..runtime import meter
from .enumeration import Shares
from .statistics import mean_interval


def draw(chances: Sequence[Fraction], words: int, rng: random.Random) -> Words:
    """One row of random bits for each chance, each bit 1 with exactly that chance.

    A bit is 1 if a uniform number is below the chance. Their binary digits are compared until all
    lanes have differed, which takes about as many rounds as the number of lanes has digits.
    """
    source = np.random.SFC64(rng.getrandbits(64))
    columns = np.zeros((len(chances), words), np.uint64)
    for column, chance in zip(columns, chances, strict=True):
        rest, undecided, rounds = chance.numerator, ~column, 0
        while rest and (rounds % 4 or undecided.any()):
            digit, rest = divmod(2 * rest, chance.denominator)
            differing = source.random_raw(words) & undecided
            undecided = undecided ^ differing
            if digit:
                column |= differing
            rounds += 1
        meter.charge(rounds * (4e-6 + 3e-9 * words))
    return columns


class Sample:
    """A fixed set of scenarios, on which plans can be compared with little noise between them."""

    def __init__(self, simulator: Simulator, chances: Sequence[Fraction], words: int, rng: random.Random) -> None:
        self.size = 64 * words
        self._simulator = simulator
        part = min(words, simulator.max_words)
        self._parts = [simulator.lanes(draw(chances, part, rng)) for _ in range(words // part)]

    def shares(self, rows: Rows) -> Shares:
        hits = np.zeros(len(rows))
        for lanes in self._parts:
            batch = max(1, BATCH_WORDS // lanes.words)
            for start in range(0, len(rows), batch):
                words = self._simulator.run(rows[start : start + batch], lanes)
                hits[start : start + batch] += np.bitwise_count(words).sum(axis=1)
        return hits / self.size


def sample_circuit(
    block: CompiledBlock, simulator: Simulator, row: Rows, seconds: float, risk: float, rng: random.Random
) -> Count:
    """The number of samples is fixed before any is drawn, as the bound requires."""
    assert block.circuit is not None
    part = simulator.max_words
    cost = (block.circuit.size + 20 * len(block.counted)) * (1e-6 + 8e-10 * part)
    parts = max(1, int(seconds / (cost + 1e-3)))
    share = sum(Sample(simulator, block.chances, part, rng).shares(row)[0] for _ in range(parts)) / parts
    return estimate(share, share, 64 * part * parts, block.total, risk)


def sample_clauses(block: CompiledBlock, residual: Residual, seconds: float, risk: float, rng: random.Random) -> Count:
    """Ask a SAT solver about each scenario. One that it cannot decide widens the bounds."""
    sat = Sat(Cnf(block.top), "glucose4")
    sat.cnf.clauses += residual.clauses
    words = max(1, int(seconds / (4e-5 + 3e-7 * len(residual.clauses))) // 64)
    chances = [block.chances[variable - block.counted.start] for variable in residual.counted]
    variables, deadline = np.array(residual.counted, int), meter.now() + 3 * seconds
    verdicts = [
        sat.solve(np.where(scenario, variables, -variables).tolist(), 1000) if meter.now() < deadline else None
        for scenario in unpack(draw(chances, words, rng)).T
    ]
    low, high = verdicts.count(True) / len(verdicts), 1 - verdicts.count(False) / len(verdicts)
    return estimate(low, high, len(verdicts), block.ceiling(residual), risk)


def estimate(low: float, high: float, samples: int, total: Fraction, risk: float) -> Count:
    """The count, given that the samples' mean share of `total` is between `low` and `high`."""
    lower = round_down(total * Fraction(mean_interval(low, samples, risk)[0]), 8)
    upper = min(total, round_up(total * Fraction(mean_interval(high, samples, risk)[1]), 8))
    middle = rounded(total * Fraction((low + high) / 2), 8)
    return Count(min(max(middle, lower), upper), lower, upper, "sampling", "sampling", certain=False)
