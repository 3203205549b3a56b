"""Linear bounds on counts, with an integer program to choose plans.

A block with few scenarios is written out whole. One whose decisions only ever help gets cuts.
Take any plan as an anchor. A scenario that another plan gains over it has a model in which some
clause holds only by a newly chosen decision. So count(x) <= count(anchor) + the sum, over the new
decisions v, of the weight of the scenarios that have a model relying on v. Around the empty plan
this is exact when each scenario relies on one decision, as a route does on its shelter.
"""

import itertools
from collections import defaultdict
from collections.abc import Generator, Sequence
from fractions import Fraction

from ....counters.elimination import order_for
from ....counters.portfolio import BlockCounter
from ....logic.cnf import Cnf, Propagator
from ....logic.compiled import Plan
from ....logic.gates import Gates
from ....logic.network import Elimination, Network
from ....model.numbers import TIE
from ....model.problem import Clause
from ..master import LinearCut, Master
from ..search import Search, Steps

_MARGINAL_SECONDS = 1.0
_EXPANSION = 2_000_000


def run(search: Search) -> Steps:
    goal = search.goal
    wanted = {rule.block for rule in goal.rules if rule.is_floor}
    wanted.update(block for block, _ in goal.objective if goal.optimising and goal.maximising)
    if not Master.can_hold(search):
        return
    master, helpful = Master(search), dict[int, list[int]]()
    # With one block and no budgets to trade off, the scenario strategy does this better.
    expanding = search.sole_block() is None or bool(search.counters.problem.formula.linears)
    for index in sorted(wanted):
        cut = _expansion(search, index, master.gates) if expanding else None
        if cut is None and (literals := _helpful(search.counters[index])):
            helpful[index] = literals
            empty = dict(enumerate(range(1, search.decisions + 1), 1)) | {abs(k): -k for k in literals}
            cut = yield from _cut(search, index, literals, tuple(empty.values()))
        if cut is not None:
            master.add(cut)
        yield None
    while master.cuts and (proposal := (yield from master.propose())) is not None:
        rule = search.offer(proposal)
        yield None
        if (
            rule
            and rule.block in helpful
            and (cut := (yield from _cut(search, rule.block, helpful[rule.block], proposal)))
        ):
            master.add(cut)


def _expansion(search: Search, index: int, gates: Gates) -> LinearCut | None:
    """The count itself, as a sum over one copy of the block's circuit for each scenario."""
    block = search.counters[index].block
    if len(block.counted) > 20 or "enumeration" not in search.counters.resources.enabled:
        return None
    if block.circuit is None or block.circuit.size << len(block.counted) > _EXPANSION:
        return None
    gains: dict[int, Fraction] = defaultdict(Fraction)
    for scenario in itertools.product(*((variable, -variable) for variable in block.counted)):
        fixed = (gates.true if literal > 0 else -gates.true for literal in scenario)
        outputs = block.circuit.copy(gates, [*range(1, block.decisions + 1), *fixed])
        gains[gates.all_of(outputs)] += block.weight(scenario)
    gains.pop(-gates.true, None)
    return LinearCut(index, gains.pop(gates.true, Fraction(0)), gains)


def _helpful(counter: BlockCounter) -> list[int]:
    """The block's decision literals, if each decision occurs in one sign only."""
    block = counter.block
    literals = [literal for variable in block.relevant for literal in (variable, -variable) if block.holds(literal)]
    return literals if len(literals) == len(block.relevant) else []


def _cut(search: Search, index: int, helpful: Sequence[int], anchor: Plan) -> Generator[None, None, LinearCut | None]:
    counter = search.counters[index]
    block, chosen = counter.block, set(anchor)
    if not (base := search.count(index, anchor)).certain:
        return None
    relying = {  # for each new decision, the clauses that it may save, without their decisions
        literal: [
            tuple([k for k in clause if abs(k) > block.decisions])
            for clause in block.propagator.occurrences[literal]
            if chosen.isdisjoint(clause)
        ]
        for literal in helpful
        if literal not in chosen
    }
    if (gains := _gains_at_once(search, counter, helpful, relying)) is None:
        gains = {}
        for literal, clauses in relying.items():
            cnf = Cnf(block.top)
            cnf.add([cnf.all_of([-k for k in clause]) for clause in clauses])
            if (gain := counter.exactly(block.restrict(helpful, [*block.clauses, *cnf.clauses]), 0)) is None:
                return None
            gains[literal] = gain
            yield None
    return LinearCut(index, base.upper, gains)


def _gains_at_once(
    search: Search, counter: BlockCounter, helpful: Sequence[int], relying: dict[int, list[Clause]]
) -> dict[int, Fraction] | None:
    """All the gains from one pass of elimination and one pass back, on the block with every decision chosen."""
    block = counter.block
    if "elimination" not in search.counters.resources.enabled:
        return None
    cnf = Cnf(block.top)
    signals = {k: cnf.any_of([cnf.all_of([-other for other in c]) for c in cs]) for k, cs in relying.items()}
    clauses = [*block.clauses, *cnf.clauses]
    residual = block.restrict(helpful, clauses)
    if not residual.scale:
        return dict.fromkeys(relying, Fraction(0))
    _, true = Propagator(clauses).simplify(helpful) or ((), set())
    try:
        network = Network(residual.clauses, residual.counted, block.weights, block.definitions.undefined, cnf.top)
        variables = set(network.variables)
        order = None if network.hidden & variables else order_for(block, network, _MARGINAL_SECONDS)
        if order is None:
            return None
        elimination = Elimination(network.factors, order.variables, set(), variables)
        chances = elimination.marginals()
    except FloatingPointError:
        return None
    total = elimination.value * network.scale * residual.scale * (1 + TIE / 1000)  # a margin for rounding
    return {
        literal: total
        * Fraction(chances[abs(signal)][int(signal > 0)] if abs(signal) in chances else -signal not in true)
        for literal, signal in signals.items()
    }
