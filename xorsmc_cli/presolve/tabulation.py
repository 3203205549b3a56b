"""Turns a linear constraint on a few many-valued variables into one more table, of zeros and ones.

As clauses it would need a chain of gates, which elimination would have to carry beside all of those variables' bits.
"""

from collections import defaultdict
from dataclasses import replace

from .. import parameters
from ..model.graphical import as_discrete
from ..model.numerals import Numerals
from ..model.problem import Block, Linear, Table


def with_linears_as_tables(block: Block) -> Block:
    """An equally counting block. Bits that stand in just the same tables are taken for one variable."""
    if not block.tables or not block.formula.linears:
        return block
    homes: dict[int, tuple[int, ...]] = defaultdict(tuple)
    for index, table in enumerate(block.tables):
        for bit in table.variables():
            homes[bit] += (index,)
    most = parameters.LINEAR_TABLE_GROWTH * max(len(table.entries) for table in block.tables)
    kept, tables = [], list(block.tables)
    for linear in block.formula.linears:
        bits = sorted({abs(literal) for _, literal in linear.terms})
        variables = {homes[bit] for bit in bits}
        if () in variables or len(variables) > parameters.LINEAR_TABLE_VARIABLES or 1 << len(bits) > most:
            kept.append(linear)
        else:
            tables.append(_table(linear, bits))
    return replace(block, formula=replace(block.formula, linears=tuple(kept)), tables=tuple(tables))


def _table(linear: Linear, bits: list[int]) -> Table:
    sums = [0]
    for bit in bits:
        steps = [sum(weight for weight, own in linear.terms if own == literal) for literal in (-bit, bit)]
        sums = [total + step for total in sums for step in steps]
    words = {total: "1" if linear.holds_at(total) else "0" for total in set(sums)}
    return Table(as_discrete(bits), Numerals((" ".join(map(words.__getitem__, sums)),), len(sums), plain=True))
