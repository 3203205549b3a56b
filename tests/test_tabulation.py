"""Linear constraints that become tables."""

import random
from dataclasses import replace

import xorsmc_cli as smc
from xorsmc_cli.presolve.tabulation import with_linears_as_tables

from . import brute, problems


def test_every_plan_keeps_its_count():
    tabulated = 0
    for seed in range(150):
        rng, (problem, _) = random.Random(seed), problems.problem(seed, tabled=True)
        block = problem.blocks[0]
        bits = [bit for table in block.tables for bit in table.variables()]
        terms = tuple((rng.randint(-3, 4), problems.literal(rng, bits)) for _ in range(3 * bool(bits)))
        linear = smc.Linear(terms, rng.choice(("<=", ">=", "=")), rng.randint(0, 3))
        block = replace(block, formula=replace(block.formula, linears=(linear,)))
        changed = with_linears_as_tables(block)
        tabulated += not changed.formula.linears
        for plan in brute.settings(problem.decisions):
            assert brute.count(problem, changed, plan) == brute.count(problem, block, plan), seed
    assert tabulated > 50
