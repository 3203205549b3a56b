"""Tables with a header, from a workbook or from delimited text. A fault names its sheet, row and column."""

import contextlib
import datetime
import importlib.util
import io
import logging
import os
import re
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, MissingExtraError, ProblemError, shown
from ..model.numbers import amount, parse_number
from .source import FilePath, Reading, open_source, plain_name, unreadable
from .table import Record, read_table

log = logging.getLogger(__name__)

_TITLE_ROWS = 12
_UNIT = re.compile(r"\s*[(\[].*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_TOTALS = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(("false", "no", "n", "0", ""), False)

Headings = Mapping[str, Collection[str]]
"""For each field, the headings that may stand for it: in lower case, and with letters and digits only."""


@dataclass(frozen=True)
class Sheet:
    file: str
    name: str
    records: Sequence[Record]
    reading: Reading
    in_workbook: bool

    def header(self, fields: Headings, required: Collection[str]) -> tuple[int, dict[str, int]] | None:
        """The place of the first record that has the required headings, and the column of each field that it has."""
        for place, record in enumerate(self.records[:_TITLE_ROWS]):
            plain = [re.sub(r"[\W_]", "", _UNIT.sub("", cell).casefold()) for cell in record.cells]
            found = {
                field: [k for k, heading in enumerate(plain) if heading in known] for field, known in fields.items()
            }
            if all(found[field] for field in required):
                for field, columns in found.items():
                    if len(columns) > 1:
                        raise self.error(f"expected one column for {field}, found a second", record.line, columns[1])
                return place, {field: columns[0] for field, columns in found.items() if columns}
        return None

    def rows(self, fields: Headings, required: Collection[str], *, closed: bool = False) -> list["Row"]:
        """The rows below the header. If `closed`, a column that is not read gets a warning."""
        if (found := self.header(fields, required)) is None:
            raise self.error(
                f"expected a header with the columns {', '.join(required)}", self.records[0].line if self.records else 1
            )
        place, columns = found
        header, *records = self.records[place:]
        for column, heading in enumerate(header.cells if closed else ()):
            if (
                heading
                and column not in columns.values()
                and not re.match("note|comment|remark|descr|unnamed", heading.lower())
            ):
                self.warn(
                    f"the column {shown(heading)} is not read: those that are, are {', '.join(fields)}", header.line
                )
        if len(records) > 1 and _TOTALS.fullmatch(next(filter(None, records[-1].cells))):
            self.warn("this row is skipped, as it seems to give totals", records.pop().line)
        for record in records:
            if any(record.cells[len(header.cells) :]) and not self.in_workbook:
                raise self.error(f"expected {len(header.cells)} cells: quote those that hold a delimiter", record.line)
        return [Row(self, record, columns, header) for record in records if record.cells != header.cells]

    def error(self, cause: str, line: int, column: int | str | None = None) -> InputError:
        column = _letters(column) if isinstance(column, int) else column
        place = [f"sheet {shown(self.name)}", f"row {line}", *([f"column {column}"] if column else [])]
        return InputError(self.file, line, f"{', '.join(place)}: {cause}")

    def warn(self, cause: str, line: int) -> None:
        if self.reading.strict:
            raise self.error(cause, line)
        log.warning("%s:%d: warning: %s", self.file, line, self.error(cause, line).cause)


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    record: Record
    columns: Mapping[str, int]
    header: Record

    def text(self, field: str) -> str:
        """Empty if the cell or its column is missing. An apostrophe before it only keeps it text."""
        column = self.columns.get(field, len(self.record.cells))
        return "".join(self.record.cells[column : column + 1]).removeprefix("'")

    def filled(self, field: str) -> str:
        if not self.text(field) or self.text(field).startswith(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?")):
            raise self.error(
                field, f"expected a value, found {shown(self.text(field)) if self.text(field) else 'none'}"
            )
        return self.text(field)

    def number(self, field: str, *, signed: bool = False) -> Fraction:
        with self.located(field):
            value = cell_number(self.filled(field))
            return value if signed else amount(value, "a number")

    def optional(self, field: str) -> Fraction | None:
        return self.number(field) if self.text(field) else None

    def flag(self, field: str) -> bool:
        if (word := self.text(field).casefold()) not in _TRUTHS:
            raise self.error(field, f"expected yes or no, found {shown(self.text(field))}")
        return _TRUTHS[word]

    def error(self, field: str, cause: str) -> InputError:
        column = self.columns.get(field)
        place = None if column is None else f"{_letters(column)} ({self.header.cells[column]})"
        return self.sheet.error(cause, self.record.line, place)

    @contextlib.contextmanager
    def located(self, field: str) -> Iterator[None]:
        try:
            yield
        except ProblemError as error:
            raise self.error(field, str(error)) from None


def cell_number(text: str) -> Fraction:
    """As `parse_number`, and with a percent sign, or a decimal comma where that cannot separate thousands."""
    bare = text.removesuffix("%").strip()
    if _THOUSANDS.fullmatch(bare):
        raise ProblemError(f"expected a number without a comma, as {shown(text)} may mean thousands or a decimal")
    return parse_number(bare.replace(",", ".") if re.fullmatch(r"-?\d+,\d+", bare) else bare) / (
        100 if "%" in text else 1
    )


def is_workbook(path: FilePath) -> bool:
    """Whether it is a zip archive, as those are."""
    with contextlib.suppress(OSError), open(path, "rb") if os.path.isfile(path) else io.BytesIO() as stream:  # noqa: PTH113, PTH123
        return stream.read(4) == b"PK\x03\x04"
    return False


def read_sheets(path: FilePath, reading: Reading) -> list[Sheet]:
    """A workbook's sheets, or a text file as one sheet."""
    if is_workbook(path):
        return [Sheet(os.fspath(path), name, records, reading, True) for name, records in _workbook(path)]
    with open_source(path, reading) as source:
        (table := read_table(source)).warn_of_points(source)
        return [Sheet(source.name, plain_name(path).stem, table.records, reading, False)]


def _workbook(path: FilePath) -> list[tuple[str, list[Record]]]:
    if importlib.util.find_spec("openpyxl") is None:
        raise MissingExtraError(f"{os.fspath(path)}: reading a workbook", "workbook")
    import zipfile

    import openpyxl

    try:
        data = Path(path).read_bytes()
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.FILE_BYTES:
            raise InputError(
                os.fspath(path), None, f"expected a file within the limit of {limits.FILE_BYTES // 2**20} MiB, unpacked"
            )
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=k) for k in (True, False)
            )
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [(sheet.title, list(_records(sheet, written))) for sheet, written in pairs]
    except InputError:
        raise
    except OSError as error:
        raise unreadable(os.fspath(path), error) from None
    except (KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile):
        raise InputError(
            os.fspath(path), None, "expected a workbook in the .xlsx format: save it as that, or as CSV"
        ) from None


def _records(values: Any, formulas: Any) -> Iterator[Record]:
    """A formula that was never computed stands as itself, and so is no number and no blank."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write them wrongly
    rows = zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True)
    for line, (computed, written) in enumerate(rows, 1):
        cells = tuple(_text(other if value is None else value) for value, other in zip(computed, written, strict=True))
        if any(cells):
            yield Record(line, cells)


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
