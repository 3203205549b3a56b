"""Aligned tables for people."""

from collections.abc import Iterator, Sequence


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> Iterator[str]:
    """The first `left` columns are text, and the others are numbers."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        yield "  ".join(padded).rstrip()


def printable(text: str) -> str:
    """The text with nothing in it that a terminal or an XML parser would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)
