"""Time and memory of reading a large file, beside python-sat's reader. Each reading has a process of its own."""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from xorsmc_cli.writers.files import write_lines
from xorsmc_cli.writers.smc import closed
from xorsmc_cli.writers.tables import table_lines

_READERS = {
    "xorsmc": ("from xorsmc_cli import read_problem", "read_problem(sys.argv[1])"),
    "python-sat": ("from pysat.formula import CNF", "CNF(from_file=sys.argv[1])"),
}
_PROGRAM = """
import sys, time, psutil
{}
size, start = psutil.Process().memory_info().rss, time.perf_counter()
kept = {}
print(time.perf_counter() - start, (psutil.Process().memory_info().rss - size) / 2**20)
"""


def measure(reader: str, path: Path) -> list[float]:
    """Seconds and added megabytes, the best of three."""
    command = [sys.executable, "-c", _PROGRAM.format(*_READERS[reader]), str(path)]
    return min([float(word) for word in subprocess.check_output(command).split()] for _ in range(3))


@click.command(help=__doc__)
def main() -> None:
    rng, rows = random.Random(1), []
    with tempfile.TemporaryDirectory() as folder:
        for clauses in (100_000, 1_000_000):
            variables = clauses // 4
            body = [closed(rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(3)) for _ in range(clauses)]
            write_lines(cnf := Path(folder, "big.cnf"), [f"p cnf {variables} {clauses}", *body])
            write_lines(own := Path(folder, "big.smc"), [f"p smc {variables} {clauses} 1", "b 0 max", *body])
            for reader, path in (("xorsmc", own), ("xorsmc", cnf), ("python-sat", cnf)):
                seconds, megabytes = measure(reader, path)
                rows.append([reader, path.suffix, f"{clauses:,}", f"{seconds:.3f}", f"{megabytes:.0f}"])
    click.echo("\n".join(table_lines(["Reader", "Format", "Clauses", "Seconds", "MB"], rows, left=2)))


if __name__ == "__main__":
    main()
