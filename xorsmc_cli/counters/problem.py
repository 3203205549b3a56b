"""The counters of all of a problem's blocks."""

import random

from ..logic.compiled import CompiledProblem, Plan
from ..model.options import Options
from ..model.problem import Problem
from ..model.result import Count
from .portfolio import BlockCounter, Resources, tighter
from .statistics import Risk

MOST_EFFORT = 9


class Counters:
    def __init__(self, problem: Problem, options: Options, risk: float, stream: str) -> None:
        """`stream` names the random numbers, so that every process of a run has its own."""
        self.problem = problem
        self.compiled = CompiledProblem(problem)
        self.resources = Resources(options.counters, Risk(risk), random.Random(f"{options.seed} {stream}"))
        self._counters: dict[int, BlockCounter] = {}

    def __getitem__(self, index: int) -> BlockCounter:
        if index not in self._counters:
            self._counters[index] = BlockCounter(self.compiled.block(index), self.resources)
        return self._counters[index]

    def count(self, index: int, plan: Plan, effort: int = 0) -> Count:
        """The application's count if it has one. The general counters join in when that is not tight enough."""
        theory = self.problem.theory
        own = theory.count(index, plan, effort, self.resources) if theory else None
        if own and (own.exact or effort < 2):
            return own
        return tighter(own, self[index].count(plan, effort - 2 if own else effort))
