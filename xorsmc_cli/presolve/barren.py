"""Drops barren tables (Shachter, 1986): those of which nothing is asked and on which nothing depends.

If only one table has a counted variable, and its entries sum to the same over that variable whatever the others are,
the table is worth that constant. Its parents may then be barren too. The sums must be exactly equal, since rows that
were rounded differently do change the count.
"""

import decimal
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from math import prod
from typing import Any

from ..model.graphical import domain_clauses
from ..model.numbers import parse_number, product
from ..model.numerals import Numerals
from ..model.problem import Block, Discrete, Table


def without_barren_tables(block: Block) -> Block:
    """A block with the same count under every plan."""
    if not block.tables:
        return block
    homes: dict[Discrete, list[int]] = defaultdict(list)
    for index, table in enumerate(block.tables):
        for variable in table.scope:
            homes[variable].append(index)
    domains = {variable: list(map(tuple, domain_clauses(variable))) for variable in homes}
    implied = {clause for clauses in domains.values() for clause in clauses}
    formula = replace(block.formula, clauses=tuple(c for c in block.formula.clauses if c not in implied))
    owners = Counter(bit for variable in homes for bit in variable.bits)
    mentioned = replace(block, formula=formula, tables=()).variables()
    free = {bit for bit in block.counted if owners[bit] == 1}.difference(block.weights, mentioned)
    waiting, sums, gone = list(homes), dict[int, Fraction](), set[int]()
    while waiting:
        if len(homes[variable := waiting.pop()]) == 1 and free.issuperset(variable.bits):
            table = block.tables[index := homes[variable][0]]
            if (total := _constant_sum(table, table.scope.index(variable))) is not None:
                sums[index] = total
                gone.update(variable.bits)
                for other in table.scope:
                    homes[other].remove(index)
                waiting += table.scope
    if not sums:
        return block
    kept = [table for index, table in enumerate(block.tables) if index not in sums]
    clauses = (clause for variable in homes if gone.isdisjoint(variable.bits) for clause in domains[variable])
    return replace(
        block,
        formula=replace(formula, clauses=(*formula.clauses, *clauses)),
        counted=tuple(bit for bit in block.counted if bit not in gone),
        tables=(*kept, Table((), Numerals.of([product(sums.values())]))),
    )


def _constant_sum(table: Table, axis: int) -> Fraction | None:
    words, stride = list(table.entries.words()), prod(variable.size for variable in table.scope[axis + 1 :])
    span = stride * table.scope[axis].size
    rows = (words[start + k : start + span : stride] for start in range(0, len(words), span) for k in range(stride))
    number: Any = decimal.Decimal if table.entries.are_decimals else parse_number
    with decimal.localcontext(prec=decimal.MAX_PREC):
        totals = (sum(map(number, row)) for row in rows)
        first = next(totals)
        return Fraction(first) if all(total == first for total in totals) else None
