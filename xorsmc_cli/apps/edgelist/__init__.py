"""Pairs of node labels from a table: roads, or the trades of a plan.

`columns` finds the two columns that hold the nodes, `rows` sets aside what is no edge, and `doubts`
warns where the table looks like something other than an edge list.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...readers.source import Source
from ...readers.table import read_table
from .columns import find_layout
from .doubts import declared_direction, refuse_matrix, warn_of_doubts
from .rows import node_pairs


@dataclass(frozen=True)
class EdgeList:
    pairs: list[tuple[str, str]]
    direction_line: int | None
    """A line that speaks of one-way edges, if one does."""
    fields: list[dict[str, str]]
    """Each edge's other cells, by their headings in lower case. Without a header, the third cell is the length."""


def read_edges(source: Source, columns: Sequence[str | int] | None = None) -> EdgeList:
    """`columns` are the two node columns, by their headings or by their places from 1."""
    table = read_table(source)
    layout = find_layout(source, table, columns)
    if not layout.chosen:
        refuse_matrix(source, layout)
    edges = node_pairs(source, layout)
    warn_of_doubts(source, layout, edges)
    table.warn_of_points(source)
    cells = {row.line: row.cells for row in layout.rows}
    headings = [cell.casefold() for cell in layout.header.cells] if layout.header else ["", "", "length"]
    named = [(column, heading) for column, heading in enumerate(headings) if column not in layout.columns]
    fields = [{name: cells[edge.line][k] for k, name in named if k < len(cells[edge.line])} for edge in edges]
    return EdgeList([(edge.cells[0], edge.cells[1]) for edge in edges], declared_direction(table, layout), fields)
