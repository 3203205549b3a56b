"""Shelter placement as an SMC problem, with one decision for each site."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ... import limits
from ...errors import LimitError, ProblemError
from ...model.builder import BlockBuilder, ProblemBuilder
from ...model.numbers import Number
from ...model.problem import Problem
from .paths import add_routes
from .question import Question
from .theory import RoutesTheory, SafetyTheory, groups_of, most_routes

_STATED_ARCS = 200
"""A map with up to so many, in all its copies, goes to the engine as rules, which it can often count exactly."""
_RULE_LITERALS = 10
"""A rule takes as much memory as this many literals of a clause."""


def shelter_problem(question: Question, min_routes: Number | None = None) -> Problem:
    """The k-th decision places a shelter on the k-th site. With `min_routes`, the decision question.

    There is a block for each resident or, for the expected number of safe people, one in all.
    """
    builder, shelter = _started(question, min_routes)
    if question.failure is None:
        for home in question.residents:
            served = question.served(home)
            add_routes(_block(builder, min_routes), question, home, {k: v for k, v in shelter.items() if k in served})
        return replace(builder.build(), theory=RoutesTheory(question))
    if _RULE_LITERALS * _arcs(question) > limits.ENCODED_LITERALS:
        raise LimitError(f"expected a question whose rules take at most {limits.ENCODED_LITERALS:,} literals")
    if question.aim == "worst":
        for home in question.residents:
            block = builder.block("max")
            block.add_clause([_safe(block, question, shelter, [home])[home]])
    else:
        safe = _safe(block := builder.block("max"), question, shelter, list(question.residents))
        for home, people in zip(question.residents, question.people, strict=True):
            block.add_reward(safe[home], people)
    return builder.build()


def shelter_outline(question: Question, min_routes: Number | None = None) -> Problem:
    """The same for the default engine. Where an evaluator stands in for a block, that has only its largest count."""
    if question.failure is not None and _arcs(question) <= _STATED_ARCS * (
        len(question.residents) if _shares_rules(question) else 1
    ):
        return shelter_problem(question, min_routes)
    builder, _ = _started(question, min_routes)
    if question.failure is None:
        for _ in question.residents:
            block = _block(builder, min_routes)
            for _ in range((len(question.sites) * most_routes(question)).bit_length()):
                block.counted()
        return replace(builder.build(), theory=RoutesTheory(question))
    for _ in groups_of(question):
        builder.block("max").counted(1 if question.aim == "worst" else sum(question.people, Fraction(0)), 0)
    return replace(builder.build(), theory=SafetyTheory(question))


def _started(question: Question, min_routes: Number | None) -> tuple[ProblemBuilder, dict[int, int]]:
    if min_routes is not None and question.failure is not None:
        raise ProblemError("expected either a number of routes or a chance of failure")
    builder = ProblemBuilder()
    shelter = {site: builder.decision(question.roads.labels[site]) for site in question.sites}
    builder.add_linear(shelter.values(), "<=", question.max_shelters)
    return builder, shelter


def _block(builder: ProblemBuilder, min_routes: Number | None) -> BlockBuilder:
    return builder.block("max") if min_routes is None else builder.block(">=", min_routes)


def _shares_rules(question: Question) -> bool:
    """Whether each resident has a block, so that no one block holds many copies of the map."""
    return question.aim == "worst" and len(groups_of(question)) == len(question.residents)


def _arcs(question: Question) -> int:
    many = question.aim == "worst" or question.max_distance is not None
    return len(question.roads.arcs) * (len(question.residents) if many else 1)


def _safe(block: BlockBuilder, question: Question, shelter: Mapping[int, int], homes: list[int]) -> dict[int, int]:
    """Safety spreads back along the roads from the shelters. With a limit on distance, each resident has their own."""
    roads, assumed = question.roads, question.failure or ()
    up = {road: block.counted(1 - chance) for road, chance in zip(roads.roads, assumed, strict=True)}
    found: dict[int, int] = {}
    for group in [homes] if question.max_distance is None else [[home] for home in homes]:
        safe = [block.derived() for _ in roads.labels]
        for site in sorted(question.served(group[0])):
            block.add_rule(safe[site], [shelter[site]])
        for tail, head in roads.arcs:
            block.add_rule(safe[tail], [safe[head], up[min(tail, head), max(tail, head)]])
        found |= {home: safe[home] for home in group}
    return found
