"""What a placement means for each resident and each shelter."""

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...evaluators.base import Resources
from ...evaluators.statistics import Risk
from .geography import nearest_of, road_matrix
from .question import Question
from .safety import Town

_SECONDS = 0.4
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 256, 2**16


@dataclass(frozen=True)
class Outlook:
    distances: Sequence[float]
    """From each node to its nearest shelter on the undamaged map, or infinity if none serves it."""
    nearest: Sequence[int | None]
    by_length: bool
    """If not, the map has no lengths, and distances count roads."""
    loads: Mapping[int, Fraction]
    """For each shelter, the people to whom it is the nearest."""
    chances: Sequence[float] | None
    """Where roads fail: each node's chance of reaching a shelter, as estimated on `scenarios` fresh ones."""
    scenarios: int


def outlook_of(question: Question, shelters: Sequence[int], seed: int) -> Outlook:
    roads = question.roads
    lengths = roads.lengths() if question.max_distance is not None else roads.lengths_if_any()
    limit = math.inf if question.max_distance is None else question.max_distance
    distances, ends = nearest_of(road_matrix(roads, lengths), shelters, limit)
    nearest = [end if end >= 0 else None for end in ends.tolist()]
    loads: dict[int | None, Fraction] = defaultdict(Fraction)
    for home, people in zip(question.residents, question.people, strict=True):
        loads[nearest[home]] += people
    chances, scenarios = None, 0
    if question.failure is not None:
        everyone = replace(question, residents=tuple(range(len(roads.labels))))
        town = Town(everyone, (), Resources((), Risk(0), random.Random(f"{seed} report")))
        affordable = _SECONDS / town.outages.scenario_seconds / (1 if town.outages.two_way else 1 + len(shelters) / 8)
        scenarios = 2 ** int(math.log2(min(max(affordable, _FEWEST_SCENARIOS), _MOST_SCENARIOS)))
        chances = (
            np.bitwise_count(town.safe(np.array(shelters, np.int32), scenarios)).sum(axis=1) / scenarios
        ).tolist()
    return Outlook(
        distances.tolist(), nearest, lengths is not None, {k: loads[k] for k in shelters}, chances, scenarios
    )
