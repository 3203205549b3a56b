"""The exact route for small widths: sum out the block, maximise out the decisions, read off the best plan.

All sums must come before any maximum. Where that makes the tables too wide, we branch on a few
decisions. A branch is dropped if an order that lets maxima come early, which can only raise the
result, shows that it holds no wanted plan (Park and Darwiche, 2003).
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial

from ....counters.elimination import EXACT_DOUBLES, WIDTH
from ....logic.cnf import Propagator
from ....logic.compiled import CompiledBlock
from ....logic.network import Elimination, Network, condition
from ....logic.ordering import Order, best_order, greedy_order, without
from ....model.numbers import TIE
from ....model.problem import Clause
from ....runtime import meter
from ..search import Search, Steps

_CLAUSES = 200_000
_LEAF_WIDTH = 21
_MOST_BRANCHING = 60
_INTEGER_ENTRIES = 20_000_000


def run(search: Search) -> Steps:
    index = search.sole_block()
    if index is None or "elimination" not in search.counters.resources.enabled:
        return
    block = search.counters[index].block
    meter.charge(1e-5 * len(block.clauses))
    yield None
    try:
        if len(block.clauses) <= _CLAUSES and block.total:
            yield from _Tables(search, block).explore()
    except FloatingPointError:
        return


class _Tables:
    """φ and the block as one network. Its value at a plan is the count, or 0 if the plan breaks φ."""

    def __init__(self, search: Search, block: CompiledBlock) -> None:
        self.search, self.block = search, block
        n, cnf = search.decisions, search.formula()
        shift = block.top - n
        formula = [tuple([k if abs(k) <= n else k + shift if k > 0 else k - shift for k in c]) for c in cnf.clauses]
        clauses = [*block.clauses, *formula]
        self.same = _equivalences(clauses, n)
        merged = ({self.same.get(literal, literal) for literal in clause} for clause in clauses)
        clauses = [tuple(sorted(clause)) for clause in merged if not any(-k in clause for k in clause)]
        self.forced = [k for k in (Propagator(clauses).simplify(()) or ((), ()))[1] if abs(k) <= n]
        self.residual = block.restrict((), clauses)
        self._network = partial(
            Network, self.residual.clauses, self.residual.counted, block.weights, block.definitions.undefined
        )
        self._top = cnf.top + shift
        self.network = self._network(self._top)
        self.chosen = {*range(1, n + 1), *range(block.top + 1, cnf.top + shift + 1)}
        for link, operands in self.network.links.items():
            if self.chosen.issuperset(operands):
                self.chosen.add(link)

    def explore(self) -> Steps:
        network, search = self.network, self.search
        stage = {v: 0 if v in network.hidden else 2 if v in self.chosen else 1 for v in network.variables}
        relaxed = best_order(network.scopes, {v: (min(s, 1), 3 * (s == 2)) for v, s in stage.items()}, WIDTH, 2)
        if relaxed is None:
            return
        pace = 0.2 if len(self.block.relevant) <= 30 else 1.0
        yield pace
        branching: list[int] = []
        while (exact := self._exact_order(stage, branching, max(_LEAF_WIDTH, relaxed.width))) is None:
            if len(branching) > _MOST_BRANCHING or not (wide := self._widest(stage, branching)):
                break
            branching += wide
            yield pace
        pending: list[tuple[Fraction, list[int]]] = [(self.block.total, [])]
        best = Fraction(0)
        pace = 0.1 if exact and exact.seconds * 2 ** len(branching) < 60 else 1.0  # the end is in sight
        while pending:
            bound, fixed = pending.pop()
            if bound <= best or not all(rule.accepts(bound) for rule in search.rules()):
                best = max(best, bound)
                continue
            leaf = exact is not None and len(fixed) == len(branching)
            meter.charge((exact if exact and leaf else relaxed).seconds / 2)  # it waits for its turn first
            yield pace
            if exact and leaf:
                best = max(best, self._solve(exact, fixed))
            elif exact is None:
                search.cap(self._eliminate(relaxed, [])[0])
                return
            else:
                children = [[*fixed, sign * branching[len(fixed)]] for sign in (1, -1)]
                pending += sorted((self._eliminate(relaxed, child)[0], child) for child in children)
            search.cap(max([best, *(bound for bound, _ in pending)]))
        search.cap(best)

    def _exact_order(self, stage: dict[int, int], branching: Sequence[int], width: int) -> Order | None:
        stages = {variable: (level, 0) for variable, level in stage.items() if variable not in branching}
        return best_order(without(self.network.scopes, branching), stages, width, 2)

    def _widest(self, stage: dict[int, int], branching: Sequence[int]) -> list[int]:
        """The decisions that most often share the widest tables: more of them, the wider those are."""
        stages = {variable: (level, 0) for variable, level in stage.items() if variable not in branching}
        order = greedy_order(without(self.network.scopes, branching), stages, _LEAF_WIDTH + _MOST_BRANCHING, None)
        load: Counter[int] = Counter()
        for others in order.neighbours if order else ():
            load.update({v: 1 << len(others) for v in others if v in self.chosen})
        return [v for v, _ in load.most_common(max(1, (order.width - _LEAF_WIDTH) // 3))] if order else []

    @cached_property
    def _integers(self) -> Network:
        return self._network(self._top, integers=True)

    def _eliminate(
        self, order: Order, fixed: Sequence[int], kept: set[int] | None = None
    ) -> tuple[Fraction, Elimination]:
        """The count, or a hair above it where it is a whole number too large for doubles and too costly without."""
        maximised, scale = self.chosen | self.network.hidden, self.network.scale * self.residual.scale
        found = Elimination(condition(self.network.factors, fixed), order.variables, maximised, kept)
        if self.block.weights:
            return self.block.settle(found.value * scale), found
        if found.value >= EXACT_DOUBLES:
            if order.entries > _INTEGER_ENTRIES:
                return found.value * scale * (1 + TIE / 1000), found
            found = Elimination(condition(self._integers.factors, fixed), order.variables, maximised, kept)
        return found.value * scale, found

    def _solve(self, order: Order, fixed: Sequence[int]) -> Fraction:
        value, elimination = self._eliminate(order, fixed, self.chosen)
        best = elimination.best(self.chosen)
        true = {*self.forced, *fixed, *(v if best[v] else -v for v in best)}
        decisions = range(1, self.search.decisions + 1)
        true.update([-variable for variable in decisions if variable not in true])  # in no table, so free
        if value and all(rule.accepts(value) for rule in self.search.rules()):
            self.search.offer(
                tuple(v if self.same.get(v, v) in true else -v for v in decisions), 2 * (order.seconds > 0.2)
            )
        return value


def _equivalences(clauses: Sequence[Clause], decisions: int) -> dict[int, int]:
    """Map each decision literal that two binary clauses tie to another onto the lower of the two."""
    pairs = {clause for clause in clauses if len(clause) == 2 and max(map(abs, clause)) <= decisions}
    same: dict[int, int] = {}
    for a, b in sorted(pairs):
        if ((-a, -b) in pairs or (-b, -a) in pairs) and a not in same and b not in same:
            low, high = sorted((a, b), key=abs)
            same |= {low: low, -low: -low, high: -low, -high: low}
    return same
