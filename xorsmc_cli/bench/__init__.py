"""Batch and regression runs: a suite becomes runs, each run a row, and the rows a report."""

from .judge import Report, judge
from .reports import plot_cactus, report_json, report_lines, row_line, write_csv, write_junit
from .rows import Row, read_rows
from .runner import run_suite
from .suite import Suite, read_suite

__all__ = [
    "Report", "Row", "Suite", "judge", "plot_cactus", "read_rows", "read_suite", "report_json", "report_lines",
    "row_line", "run_suite", "write_csv", "write_junit",
]  # fmt: skip
