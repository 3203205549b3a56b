"""Moves from one plan to another that keep φ true."""

from collections.abc import Container, Sequence

from ...logic.cnf import variables_of
from ...logic.compiled import Plan
from ...logic.sat import Sat
from ...runtime import meter
from .search import Search

_REPAIRED_MOVES = 64


class Neighbours:
    """A move flips one decision, and then as few others as it takes to mend φ."""

    def __init__(self, search: Search) -> None:
        self._rng, self._decisions = search.rng, search.decisions
        self._relevant = search.relevant()
        cnf, goal = search.formula(), search.goal
        floors = [(rule.block, rule.guard) for rule in goal.rules if rule.is_floor]
        for index, guard in (*floors, *(goal.objective if goal.optimising and goal.maximising else ())):
            for clause in search.counters[index].block.clauses:
                if all(abs(literal) <= search.decisions for literal in clause):  # or the count is 0
                    cnf.add([-(guard or cnf.true), *clause])
        self._constrained = variables_of(cnf.clauses)
        self._sat = Sat(cnf, "glucose4")
        self._useless = self._useless_literals(search)
        self.impossible = False
        self.tenure = max(2, min(10, len(self._relevant) // 4))
        self.patience = max(8, min(60, len(self._relevant) // 2))

    def around(self, plan: Plan, frozen: Container[int], most: int) -> list[Plan]:
        """Up to `most` neighbours, in random order."""
        flips = [-plan[v - 1] for v in self._relevant if v not in frozen and -plan[v - 1] not in self._useless]
        self._rng.shuffle(flips)
        found: dict[Plan | None, None] = {}
        repairs = 0
        for flip in flips[:most]:
            if abs(flip) not in self._constrained:
                found[(*plan[: abs(flip) - 1], flip, *plan[abs(flip) :])] = None
            elif (repairs := repairs + 1) <= _REPAIRED_MOVES:
                found[self._nearest([flip], plan)] = None
        meter.charge(len(found) * (2e-6 + 3e-8 * len(plan)))
        return [other for other in found if other is not None]

    def shaken(self, plan: Plan | None, share: float) -> Plan | None:
        """A plan with about `share` of its decisions drawn afresh."""
        rng = self._rng
        if plan is None:
            plan, share = tuple(range(1, self._decisions + 1)), 1
        return self._nearest([], [rng.choice((k, -k)) if rng.random() < share else k for k in plan])

    def _nearest(self, required: Sequence[int], wished: Sequence[int]) -> Plan | None:
        """A model with the required literals. A wish is given up, at random, only from a conflict."""
        plan = {abs(literal): literal for literal in (*wished, *required)}
        wishes = [k for k in wished if abs(k) in self._constrained and -k not in required]
        self._rng.shuffle(wishes)
        meter.charge(6e-7 * len(plan))
        while (verdict := self._sat.solve([*required, *wishes], 500)) is False:
            if not (blamed := [literal for literal in self._sat.core() if literal not in required]):
                self.impossible |= not required
                return None
            wishes.remove(self._rng.choice(blamed))
            meter.charge(1e-7 * len(wishes))
        if verdict is None:
            return None
        plan.update((abs(k), k) for k in self._sat.model(self._decisions) if abs(k) in self._constrained)
        return tuple(plan.values())

    def _useless_literals(self, search: Search) -> set[int]:
        """Flips that can raise no count, where more is all that is asked."""
        goal = search.goal
        if not goal.maximising or any(not rule.wants_more or rule.other is not None for rule in goal.rules):
            return set()
        blocks = [search.counters[index].block for index in search.blocks()]
        guards = goal.guards()
        literals = (k for variable in self._relevant if variable not in guards for k in (variable, -variable))
        return {literal for literal in literals if not any(block.holds(literal) for block in blocks)}
