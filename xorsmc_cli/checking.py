"""Re-checking a saved result from the problem alone: recount its witness, and re-prove what it rules out."""

import threading
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from .api import solve
from .engines import counting
from .model.goal import Goal, Rule
from .model.numbers import TIE, Number, approximate
from .model.options import Options
from .model.problem import Comparison, Formula, Problem, Threshold
from .model.result import Count, Objective, Result, Status

Outcome = Literal["holds", "fails", "unconfirmed", "unrefuted"]
"""`unconfirmed`: the answer itself could not be shown in time. `unrefuted`: only an interim bound could not."""


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    claim: str


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...]

    @property
    def holds(self) -> bool:
        return all(finding.outcome in ("holds", "unrefuted") for finding in self.findings)


def check(
    problem: Problem,
    result: Result,
    options: Options | None = None,
    *,
    threshold: Number | None = None,
    cancel: threading.Event | None = None,
) -> Verdict:
    """Test every claim of a result, with other random numbers than it used. It stops at the first that fails.

    Without a timeout in `options`, each proof gets time in proportion to what the result took.
    """
    findings = []
    for finding in _Check(problem, result, options or Options(), threshold, cancel).findings():
        findings.append(finding)
        if finding.outcome == "fails":
            break
    return Verdict(tuple(findings))


class _Check:
    def __init__(
        self,
        problem: Problem,
        result: Result,
        options: Options,
        threshold: Number | None,
        cancel: threading.Event | None,
    ) -> None:
        threshold = result.threshold if threshold is None else threshold
        self.optimising = result.objective is not None or result.status is Status.OPTIMUM
        if self.optimising:
            problem = problem.as_optimisation()
        elif threshold is not None:
            problem = problem.with_threshold(threshold)
        self.problem, self.result, self.cancel = problem, result, cancel
        self.options = replace(options, engine="auto", seed=options.seed + result.seed + 7919, slack=None, gap=0)
        self.goal = Goal.of(problem, self.optimising)
        self.spent = 0.0

    def findings(self) -> Iterator[Finding]:
        result = self.result
        expects_witness = result.counting or result.status in (Status.SATISFIABLE, Status.OPTIMUM)
        yield _test(expects_witness == (result.witness is not None), "the status agrees with having a witness")
        value = None
        if result.witness is not None:
            complete = sorted(map(abs, result.witness)) == list(self.problem.decisions)
            yield _test(complete, "the witness sets every decision once, and nothing else")
            value = yield from self._witness(sorted(result.witness, key=abs))
        if result.status is Status.UNSATISFIABLE:
            yield self._none_exists(self.problem, "no plan meets the thresholds", interim=False)
        elif self.optimising:
            yield from self._bounds(result.objective or Objective(None, None, None), value)

    def _witness(self, witness: list[int]) -> Generator[Finding, None, Count | None]:
        problem, result, goal, true = self.problem, self.result, self.goal, set(witness)
        if not result.counting:
            broken = problem.formula.violation(true)
            yield _test(
                broken is None,
                "the witness satisfies the formula" + (f", but it breaks {broken}" if broken else ""),
            )
        if result.assignment is not None and problem.queries is not None:
            spelled = {variable: bits.value(true) for variable, bits in problem.queries.items()}
            yield _test(result.assignment == spelled, "the assignment is what the witness spells")
        if len(result.blocks) > len(problem.blocks):
            yield Finding("fails", f"the problem has {len(result.blocks)} blocks")
        plan = {place if literal > 0 else -place for place, literal in enumerate(witness, 1)}
        rules = [rule for rule in goal.rules if rule.applies(plan) and not result.counting]
        active = [block for block, guard in goal.objective if self.optimising and (not guard or guard in plan)]
        claimed = {index: count for index, count in enumerate(result.blocks) if count}
        needed = sorted({*claimed, *active, *(block for rule in rules for block in rule.blocks)})
        counts = self._recount(witness, needed, lambda counts: self._decides(counts, claimed, rules))
        for index, claim in claimed.items():
            yield _agrees(claim, counts[index], f"block {index + 1}", bool(problem.blocks[index].weights))
        for rule in rules:
            text = f"block {rule.block + 1}, counted as {approximate(counts[rule.block].count)}, meets its threshold"
            if result.engine == "xor" and rule.is_floor:
                rule = replace(rule, level=rule.level / Fraction(result.guarantee.factor))
                text += " to within the stated factor"
            verdict = rule.verdict(counts.__getitem__)
            yield Finding("unconfirmed", text) if verdict is None else _test(verdict, text)
        if not self.optimising:
            return None
        yield _test(bool(active), "the witness switches an objective block on")
        indices = range(len(problem.blocks))
        stated = goal.value(plan, [claimed.get(index) or counts.get(index) for index in indices])
        if result.objective and (value := result.objective.value) is not None:
            inside = not (_above(stated.lower, value, goal.weighted) or _above(value, stated.upper, goal.weighted))
            yield _test(inside, "the witness's value agrees with its counts")
        return goal.value(plan, [_joined(claimed.get(index), counts.get(index)) for index in indices])

    def _recount(
        self, witness: list[int], needed: list[int], enough: Callable[[dict[int, Count]], bool]
    ) -> dict[int, Count]:
        recount = counting.run(self.problem, witness, needed, self._timed(interim=False), self.cancel, enough)
        self.spent += recount.seconds["total"]
        return {index: count for index, count in enumerate(recount.blocks) if count}

    @staticmethod
    def _decides(counts: dict[int, Count], claimed: dict[int, Count], rules: list[Rule]) -> bool:
        """Whether the counts are as tight as the claims, give or take, and settle every rule."""
        close = all(_width(counts[index]) <= 4 * _width(claim) for index, claim in claimed.items())
        return close and all(rule.verdict(counts.__getitem__) is not None for rule in rules)

    def _bounds(self, objective: Objective, value: Count | None) -> Iterator[Finding]:
        goal, optimal = self.goal, self.result.status is Status.OPTIMUM
        reached, limit = (objective.lower, objective.upper)[:: 1 if goal.maximising else -1]
        if value is not None:
            if reached is not None:
                yield _test(not goal.beats(reached, goal.assured(value)), "the witness reaches the bound on its side")
            if optimal and objective.lower is None and objective.upper is None:
                reached = limit = goal.assured(value)
        elif reached is not None or objective.value is not None:
            yield Finding("fails", "a value is backed by a witness")
        if optimal:
            met = reached is not None and limit is not None and not goal.beats(limit, reached)
            yield _test(met, "the bounds of an optimum have met")
        if limit is not None:
            yield self._none_exists(self._beating(limit), f"no plan is better than {approximate(limit)}", not optimal)

    def _beating(self, limit: Fraction) -> Problem:
        kind: Comparison = ">" if self.goal.maximising else "<"
        level = limit * (1 + TIE if self.goal.maximising else 1 - TIE) if self.goal.weighted else limit
        blocks = (
            replace(block, kind=kind, threshold=Threshold(level)) if block.kind in ("max", "min") else block
            for block in self.problem.blocks
        )
        return replace(self.problem, blocks=tuple(blocks))

    def _none_exists(self, problem: Problem, claim: str, interim: bool) -> Finding:
        guards = tuple(block.guard for block in self.problem.blocks if block.kind in ("max", "min"))
        if self.optimising and all(guards):
            formula = problem.formula
            problem = replace(problem, formula=Formula((*formula.clauses, guards), formula.xors, formula.linears))
        factor = Fraction(self.result.guarantee.factor)
        if factor > 1 and (self.result.engine == "xor" or not self.optimising):
            problem, claim = self._raised(problem, factor), f"{claim}, to within the stated factor"
        again = solve(problem, self._timed(interim), cancel=self.cancel)
        self.spent += again.seconds["total"]
        if again.status is Status.UNKNOWN:
            return Finding("unrefuted" if interim else "unconfirmed", claim)
        return _test(again.status is Status.UNSATISFIABLE, claim)

    def _raised(self, problem: Problem, factor: Fraction) -> Problem:
        """The problem with every floor on a count multiplied. A whole count above 0 is at least 1."""
        blocks = list(problem.blocks)
        for rule in self.goal.rules:
            block = blocks[rule.block]
            if rule.is_floor and block.threshold and block.kind in (">=", ">") and not block.iff:
                level = max(block.threshold.value, Fraction(0 if block.weights else 1))
                blocks[rule.block] = replace(block, threshold=Threshold(level * factor))
        return replace(problem, blocks=tuple(blocks))

    def _timed(self, interim: bool) -> Options:
        if self.options.timeout is not None:
            return replace(self.options, timeout=max(0.0, self.options.timeout - self.spent))
        took = self.result.seconds.get("total", 0.0)
        return replace(self.options, timeout=5 + took if interim else 60 + 10 * took)


def _test(holds: bool, claim: str) -> Finding:
    return Finding("holds" if holds else "fails", claim)


def _above(a: Fraction, b: Fraction, weighted: bool) -> bool:
    return a > b * (1 + TIE * weighted)


def _width(count: Count) -> Fraction:
    return count.upper - count.lower


def _agrees(claim: Count, count: Count, what: str, weighted: bool) -> Finding:
    text = f"{what}, counted as {approximate(count.count)}, has the stated count"
    sound = claim.lower <= claim.count <= claim.upper and (claim.exact or claim.method != "exact")
    if not sound or _above(claim.lower, count.upper, weighted) or _above(count.lower, claim.upper, weighted):
        return Finding("fails", text)
    return Finding("unconfirmed" if claim.exact and not count.exact else "holds", text)


def _joined(claim: Count | None, count: Count | None) -> Count | None:
    """What a recount and a claim that agrees with it say together."""
    if claim is None or count is None or count.exact:
        return count
    return replace(count, lower=max(count.lower, claim.lower), upper=min(count.upper, claim.upper))
