"""Runs an engine on a problem with observations, and weighs those to condition its answer."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from .. import parameters
from ..errors import ProblemError
from ..model.observations import Answer, Scale, conditional, posterior
from ..model.options import Options
from ..model.problem import Problem
from ..model.result import Count, Progress, Result, Stop
from ..runtime.libraries import import_for_all
from . import counting

Report = Callable[[Progress], None]

_RANDOM = {"sampling", "particles", "hashing"}
"""A posterior does without these counters, so that it never lowers the confidence of the answer."""


def observed(
    problem: Problem,
    options: Options,
    report: Report,
    cancel: threading.Event | None,
    run: Callable[[Options, Count | None], Answer],
) -> Answer:
    """`run` gives the joint answer. It is told the observations' weight if its numbers will be divided by that."""
    if problem.given is None:
        return run(options, None)
    weighing = _Weighing(problem.given, options, report, cancel)
    if problem.given.blocks[0].tables:
        import_for_all("xorsmc_cli.evaluators.tables")
    return (_conditional if problem.conditional else _with_posterior)(problem, weighing, run)


def divided(report: Report, weight: Count | None) -> Report:
    """Passes on each step of a joint search as the conditional step that it is."""
    if weight is None:
        return report
    scale = Scale.dividing(weight)

    def passing(step: Progress) -> None:
        objective = step.objective and scale.objective(step.objective, is_rounded=True)
        reached = objective.lower if objective and step.reached is not None else None
        values = tuple(value * scale.middle for value in step.values) if scale.middle else ()
        report(replace(step, objective=objective, reached=reached, values=values))

    return passing


class _Weighing:
    """Weighs the observations, within the limits of the whole run."""

    def __init__(self, given: Problem, options: Options, report: Report, cancel: threading.Event | None) -> None:
        self.options: Options = options
        self._given, self._report, self._cancel = given, report, cancel
        self._start, self.seconds, self.stopped = time.monotonic(), 0.0, Stop.DONE

    @property
    def spent(self) -> float:
        return time.monotonic() - self._start

    def left(self, share: float = 1.0, most: float = math.inf) -> float | None:
        """After an interrupt no time is left."""
        limit = math.inf if self.options.timeout is None else share * max(0.0, self.options.timeout - self.spent)
        return 0.0 if self.stopped is Stop.INTERRUPT else None if min(limit, most) == math.inf else min(limit, most)

    def weigh(self, options: Options, effort: int | None = None) -> Count:
        result = counting.run(self._given, (), [0], options, self._cancel, report=self._report, last_effort=effort)
        self.seconds, self.stopped = self.seconds + result.seconds["total"], result.stopped
        assert result.blocks[0] is not None
        return result.blocks[0]

    def finished(self, answer: Answer, weight: Count) -> Answer:
        seconds = {phase: spent for phase, spent in answer.seconds.items() if phase != "total"}
        answer = replace(answer, evidence=weight, seconds=seconds | {"evidence": self.seconds, "total": self.spent})
        if isinstance(answer, Result) and self.stopped is not Stop.DONE:
            return replace(answer, repeatable=False)
        return answer


def _conditional(problem: Problem, weighing: _Weighing, run: Callable[[Options, Count | None], Answer]) -> Answer:
    """The weight and the answer each get half of eta."""
    options = replace(weighing.options, eta=max(weighing.options.eta / 2, 1e-100))
    weight = weighing.weigh(replace(options, timeout=weighing.left(parameters.CONDITIONAL_SHARE), gap=options.gap / 2))
    if not weight.upper:
        raise ProblemError("the evidence is impossible: its probability is 0")
    answer = conditional(problem, run(replace(options, timeout=weighing.left()), weight), weight)
    if (confidence := answer.guarantee.confidence - options.eta * (not weight.certain)) < 1:
        confidence = max(0.0, min(round(confidence, 15), 1 - weighing.options.eta))
    stopped = (
        answer.stopped
        if answer.stopped is not Stop.DONE and weighing.stopped is not Stop.INTERRUPT
        else weighing.stopped
    )
    guarantee = replace(answer.guarantee, confidence=confidence)
    return weighing.finished(replace(answer, guarantee=guarantee, stopped=stopped), weight)


def _with_posterior(problem: Problem, weighing: _Weighing, run: Callable[[Options, Count | None], Answer]) -> Answer:
    """A search may take all the time that there is, so under a limit the weight is tried first."""
    options: Options = weighing.options
    weight: Count | None = None
    certain = replace(options, counters=(*(name for name in options.counters if name not in _RANDOM), "implicant"))
    if options.timeout is not None:
        first = weighing.left(parameters.POSTERIOR_SHARE, parameters.POSTERIOR_SECONDS)
        weight = weighing.weigh(replace(certain, timeout=first), parameters.POSTERIOR_EFFORT)
    answer, was_interrupted = run(replace(options, timeout=weighing.left()), None), weighing.stopped is Stop.INTERRUPT
    earned = int(math.log(weighing.spent / parameters.COUNT_SECONDS, parameters.EFFORT_GROWTH))
    may_do_better = weighing.stopped is Stop.TIMEOUT or earned > parameters.POSTERIOR_EFFORT
    if weight is None or (not weight.exact and answer.stopped is Stop.DONE and may_do_better):
        most = 0 if answer.stopped is Stop.INTERRUPT else max(parameters.POSTERIOR_SECONDS, weighing.spent)
        left = weighing.left(most=most)
        if weight is None or left is None or left > parameters.POSTERIOR_RETRY * weighing.seconds:
            again = weighing.weigh(replace(certain, timeout=left), max(earned, parameters.POSTERIOR_EFFORT))
            weight = again if weight is None or again.upper - again.lower < weight.upper - weight.lower else weight
    answer = replace(answer, stopped=Stop.INTERRUPT) if was_interrupted else answer
    if isinstance(answer, Result):
        answer = replace(answer, posterior=posterior(answer, weight))
    return weighing.finished(answer, weight)
