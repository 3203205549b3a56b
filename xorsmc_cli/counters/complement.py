"""Counting a block that almost always holds, by listing the scenarios where it fails."""

from collections.abc import Sequence
from fractions import Fraction

from ..logic.cnf import Cnf
from ..logic.compiled import CompiledBlock, Plan
from ..logic.sat import Sat
from ..model.problem import Clause

_MOST = 32


class Failures:
    """Finds the scenarios on which a plan has no model: the solutions of the negated circuit."""

    def __init__(self, block: CompiledBlock, plan: Plan) -> None:
        assert block.circuit is not None
        self._counted = block.counted
        self._sat = Sat(cnf := Cnf(block.counted.stop - 1))
        fixed = [cnf.true if literal > 0 else -cnf.true for literal in plan]
        cnf.add([-output for output in block.circuit.copy(cnf, [*fixed, *block.counted])])
        self.exhausted = False

    def exclude(self, scenario: Sequence[int]) -> None:
        self._sat.cnf.add([-literal for literal in scenario])

    def next(self, conflicts: int) -> Clause | None:
        """Another one. None if there is none, which sets `exhausted`, or if `conflicts` were too few."""
        verdict = self._sat.solve((), conflicts)
        self.exhausted = verdict is False
        if not verdict:
            return None
        scenario = self._sat.model(self._counted.stop - 1)[self._counted.start - 1 :]
        self.exclude(scenario)
        return scenario


def count_complement(block: CompiledBlock, plan: Plan, conflicts: int) -> Fraction | None:
    failures, lost = Failures(block, plan), Fraction(0)
    for _ in range(_MOST):
        if (scenario := failures.next(conflicts)) is None:
            break
        lost += block.weight(scenario)
    return block.settle(block.total - lost) if failures.exhausted else None
