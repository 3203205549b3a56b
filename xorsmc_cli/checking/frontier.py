"""The claims of a frontier: each point's own, and for a complete one that no plan lies beyond them all."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..model.numbers import ROUNDING, TIE, approximate
from ..model.pareto import Archive, Frontier, Point, beyond
from ..model.pricing import worth
from ..model.problem import Aim, Problem
from ..model.result import Result, Status
from .claims import Claims
from .evidence import Evidence
from .verdict import Finding


def frontier_findings(problem: Problem, frontier: Frontier, evidence: Evidence) -> Iterator[Finding]:
    points, senses = frontier.points, tuple(aim.sense for aim in problem.aims)
    has_points = frontier.status in (Status.SATISFIABLE, Status.OPTIMUM)
    yield Finding.of(has_points == bool(points), "the status agrees with having points")
    fitting = all(len(point.values) == len(senses) and len(point.blocks) == len(problem.blocks) for point in points)
    yield Finding.of(bool(senses) and fitting and frontier.senses in ((), senses), "the objectives are the problem's")
    for number, point in enumerate(points, 1):
        own = Result(
            status=Status.SATISFIABLE,
            witness=point.witness,
            blocks=point.blocks,
            guarantee=frontier.guarantee,
            names=frontier.names,
        )
        findings = [*Claims(problem, own, None, evidence).findings()]
        findings += [_value(aim, point, rank, problem.is_weighted(aim)) for rank, aim in enumerate(problem.aims)]
        if doubt := next((finding for finding in findings if finding.outcome != "holds"), None):
            yield replace(doubt, claim=f"at point {number}, {doubt.claim}")
        else:
            route = next((finding.route for finding in findings if finding.route != "plain"), findings[0].route)
            yield Finding("holds", f"point {number} meets the constraints, and has its counts and values", route)
    archive = Archive(problem)
    distinct = all([archive.add(point) for point in points]) and len(archive.points) == len(points)  # noqa: C419
    yield Finding.of(distinct, "no point is as good as another on every objective")
    if frontier.status in (Status.OPTIMUM, Status.UNSATISFIABLE):
        for corner in archive.corners:
            found, route = evidence.has_plan(beyond(problem, corner, TIE))
            levels = (
                f"objective {k} beyond {approximate(abs(m))}"
                for k, m in enumerate(corner, 1)
                if isinstance(m, Fraction)
            )
            yield Finding.of(
                None if found is None else not found, f"no plan has {' and '.join(levels) or 'what is asked'}", route
            )


def _value(aim: Aim, point: Point, rank: int, weighted: bool) -> Finding:
    claim = f"value {rank + 1} agrees with the counts"
    counts = [(multiple, point.blocks[block]) for multiple, block in aim.blocks]
    if any(count is None for multiple, count in counts if multiple):
        return Finding("unconfirmed", claim)
    noise = ROUNDING * weighted * sum(abs(multiple) * count.upper for multiple, count in counts if count)
    own = worth(aim, set(point.witness), point.blocks)
    return Finding.of(own.lower - noise <= point.values[rank].count <= own.upper + noise, claim)
