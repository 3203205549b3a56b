"""Tables: aligned for people, and as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ..model.numbers import approximate

_NOT_TEXT = re.compile(r"\s*[=+\-@']|[\d\s.,:/eE+-]*\d[\d\s.,:/eE+-]*$")
_CSV_DIGITS = 15


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> Iterator[str]:
    """The first `left` columns are text, and the others are numbers."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        yield "  ".join(padded).rstrip()


def csv_line(cells: Iterable[str | Fraction]) -> str:
    """Text that a spreadsheet would take for a formula, a number or a date gets an apostrophe, and so stays text."""
    texts = (
        approximate(k, _CSV_DIGITS) if isinstance(k, Fraction) else "'" * bool(_NOT_TEXT.match(k)) + printable(k)
        for k in cells
    )
    csv.writer(line := io.StringIO(), lineterminator="").writerow(texts)
    return line.getvalue()


def printable(text: str) -> str:
    """The text with nothing in it that a terminal or an XML parser would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)
