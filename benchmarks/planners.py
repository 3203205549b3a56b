"""Shelters under road failure, and supply as a flow. Plans are judged on fresh samples, by code of their own."""

import heapq
import statistics
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import click
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from xorsmc_cli import Options, Result
from xorsmc_cli.apps import shelter, supply

from . import evaluators, generate

_SEVEN = ["53090322", "687156433", "53044575", "53082631", "53148306", "53114726", "53149671"]
_FLOWS = {"fragile-18": 36.4, "fragile-44": 117.3, "fast_gen_net_save1": 95.0, "real_sized_15_disaster": 182.1}
_JUDGED_ROADS, _JUDGED_FLOWS = 60_000_000, 20_000
_GREEDY_SCENARIOS = 64


def _components(question: shelter.Question, scenarios: int, seed: int) -> np.ndarray:
    """A label for each node and scenario."""
    rng, nodes = np.random.default_rng(seed), len(question.roads.labels)
    ends, chances = np.array(question.roads.roads).T, np.array(question.failure, float)
    labels = np.empty((nodes, scenarios), np.int32)
    for scenario in range(scenarios):
        tails, heads = ends[:, rng.random(len(chances)) >= chances]
        graph = sparse.coo_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
        labels[:, scenario] = csgraph.connected_components(graph, directed=False)[1]
    return labels


def _serving(question: shelter.Question, sites: Sequence[int]) -> Iterator[list[int]]:
    graph, roads = nx.Graph(), question.roads
    graph.add_weighted_edges_from((*arc, way) for arc, way in zip(roads.arcs, roads.lengths(), strict=True))
    return (list(nx.single_source_dijkstra_path_length(graph, site, question.max_distance)) for site in sites)


def _judged(question: shelter.Question, shelters: Sequence[int]) -> str:
    labels = _components(question, _JUDGED_ROADS // len(question.roads.roads), seed=2)
    safe = np.zeros(labels.shape, bool)
    for site, near in zip(shelters, _serving(question, shelters), strict=True):
        safe[near] |= labels[near] == labels[site]
    own = safe[list(question.residents)]
    return _mean(own[own.mean(axis=1).argmin()] if question.aim == "worst" else own.sum(axis=0))


def _greedy(question: shelter.Question) -> list[int]:
    """For the expected number, with gains measured again only when they come to the top."""
    labels, near = _components(question, _GREEDY_SCENARIOS, seed=1), list(_serving(question, question.sites))
    unsafe, heap, chosen = np.ones(labels.shape, bool), [(-np.inf, site) for site in question.sites], list[int]()
    while len(chosen) < question.max_shelters:
        _, site = heapq.heappop(heap)
        saved = unsafe[near[site]] & (labels[near[site]] == labels[site])
        if -saved.sum() <= heap[0][0]:
            unsafe[near[site]] &= ~saved
            chosen.append(site)
        else:
            heapq.heappush(heap, (-saved.sum(), site))
    return chosen


def _flow(network: supply.Network, trades: Sequence[int]) -> str:
    flows = []
    for lost in evaluators.destroyed(network, _JUDGED_FLOWS, 2).T:
        alive = (network.trades[k] for k in trades if not lost[k])
        graph = nx.DiGraph((k.seller, k.buyer, {"capacity": float(k.capacity)}) for k in alive)
        graph.add_edges_from(("source", node) for node, offers in enumerate(network.offers) if not offers)
        graph.add_edges_from((index, "sink") for index, node in enumerate(network.nodes) if node.market)
        flows.append(nx.maximum_flow_value(graph, "source", "sink"))
    return _mean(np.array(flows))


def _mean(samples: np.ndarray) -> str:
    return f"{samples.mean():.5g} ± {statistics.stdev(samples.tolist()) / len(samples) ** 0.5:.2g}"


def _row(title: str, reference: object, judged: str, result: Result) -> str:
    bounds = (result.objective.lower, result.objective.upper) if result.objective else ()
    return f"| {title} | {reference} | {judged} | {' to '.join(f'{float(k or Fraction(0)):.5g}' for k in bounds)} |"


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(["shelter", "supply"]))
@click.option("--seconds", default=30.0, show_default=True)
def main(data: Path, parts: tuple[str, ...], seconds: float) -> None:
    options = Options(jobs=1, timeout=seconds, memory_limit=4 * 2**30)
    click.echo("| Question | Reference | Our plan | Our bounds |\n|---|--:|--:|--:|")
    for title, reference, question in _questions(data) if "shelter" in parts or not parts else ():
        placement = shelter.place(question, options)
        other = reference or _judged(question, _greedy(question))
        click.echo(_row(title, other, _judged(question, placement.nodes or []), placement.result))
    for name, value in _FLOWS.items() if "supply" in parts or not parts else ():
        design = supply.design(network := supply.read_network(data / "supply" / name), options, model="flow")
        click.echo(_row(f"`{name}`, as a flow", value, _flow(network, design.trades or []), design.result))


def _questions(data: Path) -> Iterator[tuple[str, float | None, shelter.Question]]:
    piedmont, manhattan = (
        shelter.read_roads(data / "shelter" / f"{name}.graphml.xz", directed=False)
        for name in ("piedmont", "lower-manhattan")
    )
    ask = shelter.Question.of
    yield "`piedmont`: 5 shelters, expected", 231.3, ask(piedmont, None, 5, failure=0.3, aim="expected")
    yield "`piedmont`: 2 shelters, worst of 7", 0.747, ask(piedmont, _SEVEN, 2, failure=0.2)
    yield (
        "`lower-manhattan`: 10 within 1 km",
        1753,
        ask(manhattan, None, 10, failure=0.3, aim="expected", max_distance=1000),
    )
    rows = [line.split(",") for line in generate.streets(142, 1)][1:]
    town = shelter.RoadMap.of([(a, b) for a, b, _ in rows], edge_fields=[{"length": way} for _, _, way in rows])
    yield "20,000 nodes: 50 within 1 km", None, ask(town, None, 50, failure=0.2, aim="expected", max_distance=1000)


if __name__ == "__main__":
    main()
