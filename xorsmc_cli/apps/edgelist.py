"""Pairs of labels from a delimited text file, as exports and spreadsheets write them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ..errors import shown
from ..readers.source import Source
from .labels import clean

Row = tuple[int, list[str]]

_NUMBER = re.compile(r"[+-]?\d+(?:[.,]\d*)?(?:[eE][+-]\d+)?")
_SPACED_NUMBERS = re.compile(r"[\d.]+\s+[\d.]+(\s|$)")
_DECIMAL = re.compile(r"\d{1,20}(\.\d{0,20})?([eE]\+\d\d?)?", re.ASCII)
_HEADERS = [
    ("source", "target"), ("from", "to"), ("u", "v"), ("src", "dst"), ("start", "end"), ("origin", "destination"),
    ("1", "2"), ("a", "b"), ("tail", "head"), ("seller", "buyer"), ("source", "destination"), ("src", "dest"),
]  # fmt: skip


def read_pairs(source: Source) -> list[tuple[str, str]]:
    """The two node columns: those that a header names, or else the first two. Other columns are ignored."""
    lines = [
        (source.line, line) for line in source.lines("#%") if line.strip(' \t,;"') and line.lstrip()[0] not in "#%"
    ]
    if lines and re.fullmatch(r"sep=.", lines[0][1].strip().lower()):
        del lines[0]
    lines = [(number, line.partition(" {")[0]) for number, line in lines]  # NetworkX appends attributes
    delimiter = _delimiter([line for _, line in lines[:200]])
    rows = [(number, _cells(source, number, line, delimiter)) for number, line in lines]
    columns, rows = _after_headings(source, rows)
    usual = Counter(len(cells) for _, cells in rows).most_common(1)
    for number, cells in rows:
        if len(cells) <= max(columns) or not all(cells[column] for column in columns):
            raise source.error(f"expected two nodes, found {shown(delimiter.join(cells))}", number)
        if delimiter == " " and len(cells) != usual[0][0] and not all(map(_NUMBER.fullmatch, cells[2:])):
            raise source.error("expected the same columns on every line: quote labels that have spaces", number)
    return _numbered(source, [(number, [cells[column] for column in columns]) for number, cells in rows])


def _numbered(source: Source, rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Where labels are whole numbers, a spreadsheet's 7.0 or 7E+00 is 7, and a stray word is suspect."""
    whole = {label: _whole(label) for _, pair in rows for label in pair}
    strays = [(number, label) for number, pair in rows for label in pair if whole[label] is None]
    if not strays:
        return [(whole[a] or a, whole[b] or b) for _, (a, b) in rows]
    if 10 * len(strays) <= len(rows):
        source.warn(f"{shown(strays[0][1])} is read as a node, though the others are numbers", strays[0][0])
    return [(a, b) for _, (a, b) in rows]


def _whole(label: str) -> str | None:
    """Leading zeros stay, as in a postcode."""
    label = unicodedata.normalize("NFKC", label)
    if label.isascii() and label.isdigit():
        return label
    return str(int(value)) if _DECIMAL.fullmatch(label) and (value := Fraction(label)).denominator == 1 else None


def _delimiter(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    if 2 * sum(bool(_SPACED_NUMBERS.match(line)) for line in bare) > len(lines):  # commas may then be decimal ones
        return " "
    return next((mark for mark in "\t;,|" if 2 * sum(mark in line for line in bare) >= len(lines)), " ")


def _cells(source: Source, number: int, line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else re.sub("\t+", "\t", line) if delimiter == "\t" else line
    if line.count('"') % 2:
        raise source.error("expected each quotation mark to close on its own line", number)
    try:
        cells = [clean(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error as error:
        raise source.error(f"expected delimited text: {error}", number) from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _after_headings(source: Source, rows: list[Row]) -> tuple[tuple[int, int], list[Row]]:
    """Drop a header and any title above it, and say which columns hold the nodes."""
    for place, (_, cells) in enumerate(rows[:4]):
        if (columns := _named_columns(cells)) and not _mentioned([cells[columns[0]]], rows[place + 1 :]):
            return columns, rows[place + 1 :]
    numbered = [len(cells) > 1 and all(map(_NUMBER.fullmatch, cells[:2])) for _, cells in rows]
    measured = [len(cells) > 2 and bool(_NUMBER.fullmatch(cells[2])) for _, cells in rows]
    for skip in range(min(3, len(rows) - 1), 0, -1):
        above = [cells for _, cells in rows[:skip]]
        over_numbers = all(numbered[skip:]) or (
            all(measured[skip:])
            and len(above[-1]) > 2
            and not measured[skip - 1]
            and not _mentioned(above[-1][:2], rows[skip:])
        )
        if all(map(_is_heading, above)) and (over_numbers or all(len(cells) == 1 for cells in above)):
            if len(above[-1]) > 2 and above[-1][0].lower() in ("", "id", "index", "edge", "fid"):
                cause = "expected the node columns to be called source and target, or to come first"
                raise source.error(cause, rows[skip - 1][0])
            return (0, 1), rows[skip:]
    return (0, 1), rows


def _is_heading(cells: Sequence[str]) -> bool:
    """Words, and not a road such as `harbour,7` or a damaged one such as `7 8`."""
    return all(not cell or any(map(str.isalpha, cell)) for cell in cells[:2])


def _named_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    names = [re.sub(r"node|vertex|id$|[\W_]", "", cell.lower()) for cell in cells]
    for pair in _HEADERS:
        if set(pair) <= set(names):
            columns = names.index(pair[0]), names.index(pair[1])
            if pair not in (("1", "2"), ("a", "b")) or cells[columns[0]].lower().startswith(("node", "vertex")):
                return columns
    return None


def _mentioned(labels: Sequence[str], rows: Sequence[Row]) -> bool:
    return any(label in cells[:2] for _, cells in rows for label in labels)
