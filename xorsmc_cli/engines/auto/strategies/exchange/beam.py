"""Several flips at once, found by beam search on the sum of their single gains.

Where the worst of many blocks decides, no one exchange helps them all, and a few together may.
"""

import random

import numpy as np

from .....evaluators.arrays import Floats, Ints
from .....runtime import meter
from .merit import View, softened
from .room import Room

_CANDIDATES = 48
"""To give up, and half as many again to take for each of three rankings."""
_WIDTH = 160
_MOST_CONSTRAINTS = 32


def combinations(view: View, room: Room, depth: int, rng: random.Random) -> list[Ints]:
    """For each number of flips up to `depth`, the best set that fits, if it seems to gain. The best come first."""
    flips = _candidates(view, room, rng)
    slacks, moves = room.matrix(view.row, flips)
    if len(slacks) > _MOST_CONSTRAINTS or not len(flips):
        return []
    lines = np.vstack([view.aims - view.aims[:, 0].min(), view.margins])  # small numbers, as singles must do
    steps = np.vstack([lines[:, 1 + flips] - lines[:, :1], moves]).astype(np.float32)
    states, used = np.append(lines[:, 0], slacks).astype(np.float32)[:, None], np.zeros((1, len(flips)), bool)
    aims, costs = len(view.aims), room.effects(view.row)[1][flips]
    tolls = costs * _going_rate(view.changes(1.0)[flips], costs) * rng.uniform(0.5, 1.5)
    tags, found = np.array([rng.random() for _ in flips]), []
    softness, now = rng.uniform(0.02, 0.3), softened(lines[:aims, :1], view.margins[:, :1], 0)[0]
    for left in reversed(range(depth)):
        grown = (states[:, :, None] + steps[:, None, :]).reshape(len(steps), -1)
        own, margins, fits = grown[:aims], grown[aims : len(lines)], (grown[len(lines) :] >= 0).all(axis=0)
        overspent = np.asarray((states[len(lines) :] < 0).any(axis=0))
        allowed = (~used & ~(overspent[:, None] & (costs > 0))).ravel()
        merits = np.where(allowed & fits, softened(own, margins, 0), -np.inf)
        if merits[best := int(merits.argmax())] > now:
            found.append((merits[best], np.append(flips[used[best // len(flips)]], flips[best % len(flips)])))
        [places] = allowed.nonzero()
        paid, digests = (((used @ each)[:, None] + each).ravel()[places] for each in (tolls, tags))
        scores = softened(own[:, places], margins[:, places], view.width(softness * (1 + left))) - paid
        leaders = _top(scores, 4 * _WIDTH)
        kept = places[leaders[np.sort(np.unique(digests[leaders].round(9), return_index=True)[1])[:_WIDTH]]]
        states, used = grown[:, kept], used[kept // len(flips)]
        used[np.arange(len(kept)), kept % len(flips)] = True
        meter.charge(calls=80, entries=5 * grown.size + 12 * len(allowed))
        if not len(kept):
            break
    return [chosen for _, chosen in sorted(found, key=lambda pair: -pair[0])]


def _top(scores: Floats, number: int) -> Ints:
    leaders = np.argpartition(-scores, number)[:number] if len(scores) > number else np.arange(len(scores))
    return leaders[np.argsort(-scores[leaders])]


def _candidates(view: View, room: Room, rng: random.Random) -> Ints:
    """The decisions that are cheapest to give up, and those that give most, to all blocks or to the worst."""
    taken, worth = view.row ^ room.thriftiest(), np.maximum(np.abs(room.effects(view.row)[1]), room.least_cost)
    rankings = [
        np.argsort(-view.changes(softness) / worth, kind="stable") for softness in (100.0, 1.0, rng.random() / 3)
    ]
    listed = [rankings[1][taken[rankings[1]]][:_CANDIDATES], *(k[~taken[k]][: 3 * _CANDIDATES // 2] for k in rankings)]
    return np.setdiff1d(np.concatenate(listed), view.switches)


def _going_rate(changes: Floats, costs: Floats) -> float:
    """What a unit of the budgets buys at the margin: between the best flip that spends, and the best that saves."""
    spending, saving = (changes[side] / costs[side] for side in (costs > 0, costs < 0))
    best = float(spending.max(initial=0))
    return (best + float(saving.min())) / 2 if len(saving) else best
