"""Copy the reference instances, and write beside each the forms that d4max and SharpSSAT read."""

import csv
import shutil
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import click

from xorsmc_cli import Problem, read_problem
from xorsmc_cli.writers.files import write_lines
from xorsmc_cli.writers.smc import closed


def for_d4max(problem: Problem) -> Iterator[str]:
    block = problem.blocks[0]
    yield f"p cnf {problem.variables} {len(block.formula)}"
    yield f"c max {closed(problem.decisions)}"
    yield f"c ind {closed(block.counted)}"
    for variable, (true, false) in block.weights.items():
        yield f"c p weight {variable} {float(true)} 0"
        yield f"c p weight -{variable} {float(false)} 0"
    yield from map(closed, block.formula.clauses)


def for_sharpssat(problem: Problem) -> Iterator[str]:
    """The first line gives the number by which its probability must be multiplied."""
    block = problem.blocks[0]
    yield f"c {block.total_weight()}"
    yield f"p cnf {problem.variables} {len(block.formula)}"
    yield f"e {closed(problem.decisions)}"
    for variable in block.counted:
        yield f"r {float(block.weights.get(variable, [Fraction(1, 2)])[0])} {variable} 0"
    if rest := sorted(set(range(1, problem.variables + 1)).difference(problem.decisions, block.counted)):
        yield f"e {closed(rest)}"
    yield from map(closed, block.formula.clauses)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.argument("target", type=click.Path(path_type=Path))
def main(data: Path, target: Path) -> None:
    for row in csv.DictReader((data / "reference.tsv").read_text().splitlines(), delimiter="\t"):
        (copy := target / row["file"]).parent.mkdir(parents=True, exist_ok=True)
        problem = read_problem(shutil.copyfile(data / row["file"], copy))
        write_lines(f"{copy}.d4", for_d4max(problem))
        write_lines(f"{copy}.ssat", for_sharpssat(problem))
    shutil.copyfile(data / "reference.tsv", target / "reference.tsv")


if __name__ == "__main__":
    main()
