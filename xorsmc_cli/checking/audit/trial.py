"""Holds a result's claims against what the audit can find out in its time."""

import functools
import itertools
import logging
import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ...model.pareto import Frontier
from ...model.problem import Block, Problem
from ...model.result import Audit, Count, Result, Status
from ...model.service import Service
from ..answers import findings_of
from ..evidence import Recount, Wanted
from ..verdict import Finding, OutOfTime, Route
from .appraisal import ROUNDS, Appraisal, confirms
from .clock import Clock, size_of
from .rivals import rivals

log = logging.getLogger(__name__)

_FALSE_ALARM = 1e-10
_BLOCK_LINES = 50
"""The claims about a block take as long to go through as so many lines."""
_RIVALS, _RIVALS_SHARE = 16, 0.6
"""Up to so many plans are tried against a bound. After the first, they leave this share of the time unused."""


def tried(problem: Problem, answer: Result | Frontier, clock: Clock) -> tuple[Audit, str]:
    """The outcome, and the claim that was refuted if one was."""
    try:
        clock.afford(len(problem.decisions) + len(problem.formula) + _BLOCK_LINES * len(problem.blocks))
        for finding in _findings(problem, answer, trial := _Trial(problem, answer, clock)):
            if finding.outcome == "fails":
                return Audit.DISAGREES, finding.claim
    except (OutOfTime, MemoryError):
        return Audit.INCONCLUSIVE, ""
    except Exception as error:  # a fault in the safety net must not cost the answer
        log.warning("warning: the audit was lost: %r", error)
        return Audit.INCONCLUSIVE, ""
    return Audit.AGREES if trial.tests and all(trial.tests) else Audit.INCONCLUSIVE, ""


def _findings(problem: Problem, answer: Result | Frontier, trial: "_Trial") -> Iterator[Finding]:
    if isinstance(answer, Result) and not answer.guarantee.confidence:  # such a vote promises only the counts
        kept = {key: getattr(answer, key) for key in ("witness", "blocks", "evidence", "guarantee")}
        answer = Result(status=Status.UNKNOWN, counting=answer.witness is not None, **kept)
    return findings_of(problem, replace(answer, names={}), None, trial)


class _Trial:
    """Evidence that can refute a bound, and never prove one."""

    def __init__(self, problem: Problem, answer: Result | Frontier, clock: Clock) -> None:
        self.tests: list[bool] = []
        """For each question, whether the answer to it was worth anything."""
        self._problem, self._clock, self._rng = problem, clock, random.Random(f"{answer.seed} audit")
        plans = answer.points if isinstance(answer, Frontier) else (answer,)
        self._witnesses = [plan.witness for plan in plans if plan.witness is not None]
        self._waiting = len(self._witnesses) + (answer.evidence is not None)
        self._answer = answer
        self._boost = 1
        self._appraisals: dict[tuple[int, ...], Appraisal] = {}
        self._sources = {_identity(block): block for block in problem.blocks}
        self._counts: dict[tuple[tuple[int, ...], tuple[int, ...]], Count | None] = {}
        questions = 2 + len(problem.aims)
        self._risk = _FALSE_ALARM / (ROUNDS * (1 + len(problem.blocks)) * (1 + len(plans) + questions * _RIVALS))

    def recount(
        self,
        problem: Problem,
        witness: Sequence[int],
        blocks: Mapping[int, Count | None],
        enough: Callable[[Recount], bool],
    ) -> Recount:
        """The counts share the time. Where that is too little for any, some are tested well and the rest believed."""
        self._clock.check()
        plan, counts = tuple(witness), {}
        floor = self._joint() if problem is self._problem.given else None
        for done, (index, stated) in enumerate(blocks.items()):
            share = min(1.0, self._boost / max(1, self._waiting * len(blocks) - done))
            own = self._clock.within(share, functools.partial(self._count, problem, index, plan, stated))
            if floor and not (own and own.lower > floor):
                own = Count.between(floor, max(floor, (own or self._anything(problem.blocks[index])).upper))
            self.tests.append(own is not None and confirms(own, stated))
            self._boost = min(self._boost * (1 if own else 2), sys.maxsize)
            counts[index] = own or stated or self._anything(problem.blocks[index])
        self._waiting -= 1
        self.tests.append(True)
        return Recount(counts, dict.fromkeys(blocks, "plain"))

    def has_plan(self, wanted: Wanted) -> tuple[bool | None, Route]:
        judged: list[bool] = []
        found = self._clock.within(1, lambda: any(self._rivals(wanted, judged)))
        is_tested = any(judged) or (found is not None and not judged)
        self.tests.append(is_tested or wanted.is_out_of_reach(lambda k: self._anything(wanted.problem.blocks[k])))
        return found or None, "plain"

    def keep_time(self) -> None:
        self._clock.check()

    def _joint(self) -> Fraction | None:
        """Bound the observations' weight from below by what they weigh with the witness, which is easier to count."""
        answer = self._answer
        if not isinstance(answer, Result) or answer.posterior is None or answer.witness is None:
            return None
        joint = self._count(self._problem, 0, answer.witness, answer.blocks[0])
        return joint.lower if joint else None

    def _rivals(self, wanted: Wanted, judged: list[bool]) -> Iterator[bool]:
        """Whether each is wanted. `judged` gathers whether each could be counted."""
        enough = _RIVALS_SHARE * self._clock.left
        near = self._rng.choice(self._witnesses or [()])
        for plan in itertools.islice(rivals(wanted.problem, near, self._rng, self._clock), _RIVALS):
            missing: list[int] = []

            def count(index: int, plan: tuple[int, ...] = plan, missing: list[int] = missing) -> Count:
                if (own := self._count(wanted.problem, index, plan, None)) is None:
                    missing.append(index)
                return own or self._anything(wanted.problem.blocks[index])

            yield wanted.includes(plan, count)
            judged.append(not missing)
            if any(judged) and self._clock.left < enough:
                return

    def _count(self, problem: Problem, index: int, plan: tuple[int, ...], stated: Count | None) -> Count | None:
        self._clock.check()
        block = problem.blocks[index]
        if problem.theory is not None and index < len(self._problem.blocks) and _is_outline(block):
            return None
        if (asked := (key := _identity(block), plan)) not in self._counts:
            appraisal: Appraisal | None
            if block.service:
                appraisal = self._of_service(problem, block, block.service, plan)
            elif (appraisal := self._appraisals.get(key)) is None:
                appraisal = self._appraisals[key] = Appraisal(
                    self._sources.setdefault(key, block), self._rng, self._risk, self._clock
                )
            self._counts[asked] = appraisal.count(plan, stated)
        return self._counts[asked]

    def _of_service(self, problem: Problem, block: Block, service: Service, plan: tuple[int, ...]) -> Appraisal:
        """As rules, with a copy of the network for each site that the plan opens."""
        self._clock.afford(size_of(block))
        self._clock.afford(4 * (opened := service.under(set(plan))).rule_count)
        rules = replace(block, service=replace(opened, worst=False)).without_service(problem.decisions, sys.maxsize)
        return Appraisal(rules, self._rng, self._risk, self._clock, is_worst=service.worst)

    def _anything(self, block: Block) -> Count:
        block = self._sources.get(_identity(block), block)
        return Count.between(-block.total_weight() if block.signed else Fraction(0), block.total_weight())


def _identity(block: Block) -> tuple[int, ...]:
    """Claims change only what is asked of a block, so it is known again by its parts."""
    parts = block.formula, block.counted, block.weights, block.tables, block.rules
    return tuple(map(id, (*parts, block.rewards, block.flows, block.service)))


def _is_outline(block: Block) -> bool:
    """An application's evaluator may stand in for all of a block's constraints."""
    return not (block.formula or block.rules or block.earns)
