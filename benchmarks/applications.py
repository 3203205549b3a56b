"""The default engine, the paper's algorithm with T = 2, and the paper's baselines, on the paper's two applications.

Prints a Markdown table. Routes are counted exactly, and production is judged on 400,000 fresh samples.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import click

from xorsmc_cli import Options
from xorsmc_cli.apps import shelter, supply
from xorsmc_cli.apps.shelter.question import Measure
from xorsmc_cli.apps.shelter.routes import Routes

from . import evaluators, saa, sampler_search

_MAPS: list[tuple[str, bool, Measure, str, int]] = [
    ("hawaii_183", True, "flows", "0 10 20", 5),
    ("hawaii_183", True, "paths", "0 10 20", 5),
    ("hawaii_183", False, "paths", "0 10 20", 5),
    ("hawaii_800", False, "paths", "10 22 155", 5),
    ("hawaii_2000", False, "paths", "4 67 182", 4),
    ("hawaii_3000", False, "paths", "0 20 46", 5),
    ("grid_6x6", False, "paths", "0 9 34", 3),
]


def _cells(methods: Sequence[Callable[[], list[int] | None]], judge: Callable[[list[int]], str]) -> Iterator[str]:
    for method in methods:
        start = time.monotonic()
        plan = method()
        seconds = time.monotonic() - start
        yield from ("none" if plan is None else judge(plan), f"{seconds:.1f}")


def _shelter_row(question: shelter.Question, engines: Sequence[Options], seconds: float) -> Iterator[str]:
    def place(options: Options) -> list[int] | None:
        return shelter.place(question, options).nodes

    def judge(nodes: list[int]) -> str:
        routes = Routes(question.roads, question.measure)
        return f"{min(sum(routes.leaving(home).get(node, 0) for node in nodes) for home in question.residents):,}"

    return _cells([*(partial(place, one) for one in engines), partial(sampler_search.plan, question, seconds)], judge)


def _supply_row(network: supply.Network, engines: Sequence[Options], seconds: float) -> Iterator[str]:
    def design(options: Options) -> list[int] | None:
        return supply.design(network, options).trades

    methods = [*(partial(design, one) for one in engines), partial(saa.plan, network, seconds)]
    return _cells(methods, lambda trades: f"{evaluators.production(network, trades):.1f}")


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--seconds", default=10.0, show_default=True, help="For each method on each instance.")
def main(data: Path, seconds: float) -> None:
    xor = Options(engine="xor", repetitions=2, timeout=seconds)
    click.echo("| Instance | Default | s | xor, T = 2 | s | Baseline | s |\n|---|--:|--:|--:|--:|--:|--:|")
    for name, directed, measure, homes, most in _MAPS:
        roads = shelter.read_roads(data / "shelter" / f"{name}.txt", directed=directed)
        question = shelter.Question.of(roads, homes.split(), most, count=measure)
        cells = _shelter_row(question, [Options(jobs=1, timeout=seconds), xor], seconds)
        click.echo(f"| `{name}`{', directed' * directed}, {measure} | {' | '.join(cells)} |")
    for folder in sorted(path for path in (data / "supply").iterdir() if path.is_dir()):
        cells = _supply_row(supply.read_network(folder), [Options(jobs=1, gap=0.01, timeout=seconds), xor], seconds)
        click.echo(f"| `{folder.name}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
