"""The paper's single formula as CNF with `x` lines, for the `cryptominisat5` program."""

from collections.abc import Iterator

from ..engines.xor.supervisor import Encoding
from ..readers.source import FilePath
from .files import write_lines
from .smc import closed, listing
from .text import trust


def write_encoding(encoding: Encoding, path: FilePath) -> None:
    """Write the formula whole or not at all. In a model, the variables of the `c ind` lines are the witness."""
    write_lines(path, _lines(encoding))


def _lines(encoding: Encoding) -> Iterator[str]:
    yield f"c XOR-SMC formula: {encoding.summary}"
    yield f"c The solver's verdict is {trust(encoding.guarantee)}."
    yield f"p cnf {encoding.variables} {len(encoding.formula)}"
    yield from listing("c ind", encoding.decisions)
    yield from map(closed, encoding.formula.clauses)
    yield from (f"x{closed(xor)}" for xor in encoding.formula.xors)
