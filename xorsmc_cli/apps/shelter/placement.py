"""Placing shelters, and scoring a placement."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from ... import api
from ...errors import ProblemError
from ...model.numbers import Number
from ...model.options import Options
from ...model.result import Count, Result
from ..labels import listed
from .encoding import shelter_outline, shelter_problem
from .question import Question

if TYPE_CHECKING:
    from .outlook import Outlook

TIMEOUT = 30.0
"""On a real map no proof will come, so a run with default options needs a time limit."""
GAP = 0.005
"""How closely a given placement is scored by default."""


@dataclass(frozen=True)
class Placement:
    question: Question
    result: Result

    @property
    def nodes(self) -> list[int] | None:
        witness = self.result.witness
        return None if witness is None else [self.question.sites[k - 1] for k in witness if k > 0]

    @property
    def shelters(self) -> list[str] | None:
        """The shelters' labels, or None if no plan was found."""
        return None if self.nodes is None else [self.question.roads.labels[node] for node in self.nodes]

    @property
    def routes(self) -> dict[str, Count | None]:
        """Each resident's routes to the shelters."""
        labels = (self.question.roads.labels[home] for home in self.question.residents)
        return dict(zip(labels, self.result.blocks if self.question.failure is None else (), strict=False))

    @cached_property
    def outlook(self) -> Outlook:
        """Distances and loads, and where roads fail every node's chance."""
        from .outlook import outlook_of

        return outlook_of(self.question, self.nodes or [], self.result.seed)

    @cached_property
    def chances(self) -> list[float] | None:
        """Where roads fail, each resident's chance of reaching a shelter: as counted if they have a block."""
        question, counts = self.question, [count for count in self.result.blocks if count]
        if question.failure is None:
            return None
        if question.aim == "worst" and len(counts) == len(question.residents):
            return [float(count.count) for count in counts]
        return [(self.outlook.chances or ())[home] for home in question.residents]


def place(
    question: Question,
    options: Options | None = None,
    *,
    min_routes: Number | None = None,
    progress: api.Report | None = None,
    cancel: threading.Event | None = None,
) -> Placement:
    """The best placement or, with `min_routes`, one that gives every resident that many."""
    question.require_routes()
    search = api.optimize if min_routes is None else api.solve
    options = options or Options(timeout=TIMEOUT)
    problem = (shelter_problem if options.engine == "xor" else shelter_outline)(question, min_routes)
    return Placement(question, search(problem, options, progress=progress, cancel=cancel))


def evaluate(
    question: Question,
    shelters: Iterable[object],
    options: Options | None = None,
    *,
    cancel: threading.Event | None = None,
) -> Placement:
    """Score the given shelters."""
    question = with_shelters(question, shelters)
    problem, options = shelter_outline(question), options or Options(gap=GAP, timeout=TIMEOUT)
    return Placement(question, api.count(problem, problem.decisions, options, cancel=cancel))


def with_shelters(question: Question, shelters: Iterable[object]) -> Question:
    """The question with the given shelters as its only sites."""
    labels = question.roads.labels
    nodes = question.roads.find(shelters, "the shelters")
    if barred := [labels[node] for node in nodes if node not in question.sites]:
        raise ProblemError(f"expected shelters on candidate sites that are not residential, found {listed(barred)}")
    if len(nodes) > question.max_shelters:
        raise ProblemError(f"expected at most {question.max_shelters} shelters, found {len(nodes)}")
    return replace(question, sites=tuple(sorted(nodes)))
