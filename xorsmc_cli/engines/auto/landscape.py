"""Quick scores of plans, for local search. They steer the search, and no claim rests on them.

Plans race on a small sample, and the best few go on to larger ones. All see the same scenarios, so
the noise between two of them is far less than that of either estimate.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...counters.enumeration import Census, Shares
from ...counters.portfolio import rows_of
from ...counters.sampling import Sample
from ...logic.compiled import Plan
from ...model.numbers import log2
from ...runtime import meter
from .search import Search

_FINALISTS = (8, 2, 1)
_GROWTH = 8
_HITS = 40
"""The first sample should have about this many scenarios of the rarer outcome."""
_FIRST_WORDS = 1024
_MOST_WORDS = 16384
_BROKEN = 1000.0


class Landscape:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._stages: dict[int, list[Census | Sample] | None] = {}
        """For each block, what judges each stage. None where only real counts can tell plans apart."""
        self._samples: dict[tuple[int, int], Sample] = {}
        self.noise = 0.0
        """How far below the best score a plan may be and still be the better one."""

    @property
    def width(self) -> int:
        """How many neighbours to look at in one step."""
        return 8 if None in self._stages.values() else 256

    @property
    def pace(self) -> float:
        return 6.0 if None in self._stages.values() else 1.0

    @property
    def step_seconds(self) -> float:
        """A guess at what the real counts of one step cost."""
        counted = (self._search.counters[index].block for index, judges in self._stages.items() if judges is None)
        return sum(self.width * 2e-6 * block.size for block in counted)

    def focus(self, plan: Plan, restart: int) -> None:
        """Size the samples for plans as good as this one. They grow as the search goes on."""
        self.noise = 0.0
        for index in self._search.blocks():
            counter = self._search.counters[index]
            census, self._stages[index] = counter.census, None
            if counter.simulator is None or not counter.block.total:
                continue
            share = float(self._search.count(index, plan).count / counter.block.total)
            share = share or 0.5 ** (1 + restart % 10)
            words = 1 << max(3, math.ceil(math.log2(_HITS / 64 / max(min(share, 1 - share + 0.01), 1e-30))))
            scenarios = 2 ** len(counter.block.counted) if census else math.inf
            if words > _FIRST_WORDS * 2 and scenarios > 64 * _MOST_WORDS:
                continue
            words <<= min(3, restart.bit_length() // 4)
            sizes = [min(words * _GROWTH**stage, _MOST_WORDS) for stage in range(len(_FINALISTS))]
            self._stages[index] = [census if census and scenarios <= 128 * n else self._sample(index, n) for n in sizes]
            if scenarios > 128 * sizes[-1]:
                self.noise = max(self.noise, 1.5 * math.sqrt((1 - share) / (share * 64 * sizes[-1])))

    def race(self, plans: Sequence[Plan]) -> tuple[Plan, float]:
        """The best of the plans, and its score on the largest samples."""
        last = len(_FINALISTS) - 1
        for stage, keep in enumerate(_FINALISTS):
            final = all(judges is None or judges[stage] is judges[last] for judges in self._stages.values())
            if final or len(plans) > keep:
                scores = self._scores(plans, stage)
                plans = [plans[place] for place in np.argsort(-scores, kind="stable")[:keep]]
            if final:
                break
        return plans[0], float(scores.max())

    def _sample(self, index: int, words: int) -> Sample:
        if (index, words) not in self._samples:
            counter = self._search.counters[index]
            assert counter.simulator is not None
            self._samples[index, words] = Sample(counter.simulator, counter.block.chances, words, self._search.rng)
        return self._samples[index, words]

    def _scores(self, plans: Sequence[Plan], stage: int) -> Shares:
        """The logarithm of the value, less a penalty for each broken rule that grows with the shortfall."""
        search, goal, rows = self._search, self._search.goal, rows_of(plans)
        meter.charge(1e-4 + 6e-8 * rows.size)
        logs = {}
        for index, judges in self._stages.items():
            total = search.counters[index].block.total
            if judges is None:
                found = np.array([log2(search.count(index, plan).count) for plan in plans])
            else:
                with np.errstate(divide="ignore"):
                    found = np.log2(judges[stage].shares(rows)) + log2(total)
            logs[index] = np.maximum(found, log2(total or total + 1) - 1e5)

        def active(guard: int) -> Shares:
            return np.asarray(rows[:, abs(guard) - 1] == (guard > 0) if guard else np.ones(len(rows), bool))

        scores = np.zeros(len(plans))
        for rule in goal.rules:
            level = max(log2(rule.level), -1e7) + (0 if rule.other is None else logs[rule.other])
            shortfall = level - logs[rule.block] if rule.wants_more else logs[rule.block] - level
            scores -= np.where(active(rule.guard) & (shortfall > 0), _BROKEN + shortfall, 0)
        if goal.optimising:
            sign = 1 if goal.maximising else -1
            values = np.array([np.where(active(guard), sign * logs[block], np.nan) for block, guard in goal.objective])
            # The mean breaks ties between plans whose worst block is the same.
            scores += 0.99 * np.nanmin(values, axis=0) + 0.01 * np.nanmean(values, axis=0)
        return scores
