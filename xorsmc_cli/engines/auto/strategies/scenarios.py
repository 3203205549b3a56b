"""Counterexample scenarios, as a MaxSAT problem that grows only as far as it must.

The solver holds a copy of the block for each scenario on which some earlier plan failed, as a soft
constraint with the scenario's weight. Unsatisfiable cores prove that every plan loses some of that
weight (the OLL algorithm: Morgado, Dodaro and Marques-Silva, 2014), which bounds the count from
above whatever the other scenarios do. A plan that loses no more, and fails nowhere else, is optimal.
"""

import itertools
import math
from collections.abc import Generator
from fractions import Fraction

import numpy as np

from ....counters.complement import Failures
from ....counters.portfolio import BlockCounter, rows_of
from ....counters.sampling import draw
from ....logic.cnf import Cnf, variables_of
from ....logic.compiled import Plan
from ....logic.cores import Cores
from ....logic.sat import Sat
from ....logic.simulation import unpack
from ....model.problem import Clause
from ....runtime import meter
from ..search import Search, Steps

_LITERALS = 12_000_000
_PROVABLE_SCENARIOS = 3000
_WORDS = 16


def run(search: Search) -> Steps:
    index = search.sole_block()
    if index is None or not search.counters[index].block.total:
        return
    counter = search.counters[index]
    block, known = counter.block, set[Clause]()
    cores = Cores(sat := Sat(search.formula(), "glucose4"))
    covered = Fraction(0)
    while sat.literals < _LITERALS:
        verdict = cores.step()
        if verdict is False:
            search.limit_rest(None)  # φ itself has no model
            return
        search.cap(block.settle(block.total - cores.lost))
        if verdict:
            plan = sat.model(search.decisions)
            share, failing = yield from _examine(search, counter, plan, known, 1 + len(known) // 4)
            if not failing or _worth_counting(search, Fraction(share) * block.total, block.total):
                search.offer(plan)
            if not failing:
                return
            for scenario in failing:
                known.add(scenario)
                covered += (weight := block.weight(scenario))
                cores.add(_copy(counter, scenario, sat.cnf), weight)
        # Once scenarios conflict, a proof needs copies of nearly all the weight that the best plan loses.
        gap = block.total - max((rule.level for rule in search.rules()), default=0)
        hopeless = cores.found > 3 and gap * len(known) > _PROVABLE_SCENARIOS * covered
        yield 8.0 if hopeless else 1.0 if cores.found else 0.4


def _worth_counting(search: Search, estimate: Fraction, total: Fraction) -> bool:
    """Where counts are only intervals they are slow too, so a plan must then close a third of the gap."""
    best = search.board.best
    if best and best.value and not best.value.exact:
        return 3 * (total - estimate) < 2 * (total - best.value.count)
    return all(rule.accepts(estimate) for rule in search.rules())


def _copy(counter: BlockCounter, scenario: Clause, cnf: Cnf) -> int:
    """A literal that requires the block to have a model in the scenario."""
    block = counter.block
    if block.circuit:
        fixed = (cnf.true if literal > 0 else -cnf.true for literal in scenario)
        return cnf.all_of(block.circuit.copy(cnf, [*range(1, block.decisions + 1), *fixed]))
    meter.charge(1e-6 * block.size)
    if (simplified := block.propagator.simplify(scenario)) is None:
        return -cnf.true
    clauses = [*simplified[0], *((k,) for k in sorted(simplified[1]) if abs(k) <= block.decisions)]
    image = {v: v if v <= block.decisions else cnf.variable() for v in sorted(variables_of(clauses))}
    active = cnf.variable()
    cnf.clauses += [(-active, *[image[k] if k > 0 else -image[-k] for k in clause]) for clause in clauses]
    return active


def _examine(
    search: Search, counter: BlockCounter, plan: Plan, known: set[Clause], wanted: int
) -> Generator[None, None, tuple[float, list[Clause]]]:
    """Estimate the plan's share of the total weight, and find new scenarios on which it fails, heavy ones first."""
    block = counter.block
    columns = draw(block.chances, _WORDS, search.rng)
    flags, variables = unpack(columns).T, np.array(block.counted, int)
    if counter.simulator is None:
        return _examine_by_solver(counter, plan, np.where(flags, variables, -variables).tolist(), known, wanted)
    holds = unpack(counter.simulator.run(rows_of([plan]), counter.simulator.lanes(columns)))[0]
    failed = flags[~holds]
    logs = np.array([[math.log(max(float(side), 1e-300)) for side in (p, 1 - p)] for p in block.chances]).reshape(-1, 2)
    failed = failed[np.argsort(-np.where(failed, logs[:, 0], logs[:, 1]).sum(axis=1), kind="stable")]
    drawn = dict.fromkeys(map(tuple, np.where(failed, variables, -variables).tolist()))
    failing = [scenario for scenario in drawn if scenario not in known][:wanted]
    meter.charge(3e-4 + 1e-7 * failed.size)
    if not failing:
        failures = Failures(block, plan)
        for scenario in sorted(known):
            failures.exclude(scenario)
        while not failing and not failures.exhausted:
            failing = list(itertools.islice(iter(lambda: failures.next(3000), None), wanted))
            yield None
    return float(holds.mean()), failing


def _examine_by_solver(
    counter: BlockCounter, plan: Plan, drawn: list[list[int]], known: set[Clause], wanted: int
) -> tuple[float, list[Clause]]:
    """With no circuit, a solver tries the drawn scenarios and then, if they are few, all the others."""
    block = counter.block
    sat = Sat(Cnf(block.top), "glucose4")
    sat.cnf.clauses += [*block.clauses, *((literal,) for literal in plan)]
    everything = itertools.product(*((v, -v) for v in block.counted)) if len(block.counted) <= 12 else ()
    failing: dict[Clause, None] = {}
    tried = held = 0
    for scenario in itertools.chain(map(tuple, drawn), everything):
        tried += 1
        if sat.solve(scenario, 2000) is not False:
            held += 1
        elif scenario not in known:
            failing[scenario] = None
        if len(failing) >= wanted and tried >= 32:
            break
    return held / tried, list(failing)[:wanted]
