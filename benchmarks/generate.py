"""Seeded instances. Each file records the command that made it."""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import click
import yaml

from xorsmc_cli import Problem, ProblemBuilder, write_problem
from xorsmc_cli.writers.files import write_lines

_HARM = 16
"""The variables that a harmful decision pins."""


def roads(side: int, seed: int) -> Iterator[str]:
    """A square grid of towns. Every row is a street, and about half of the cross streets exist."""
    rng = random.Random(seed)
    for row, column in itertools.product(range(side), repeat=2):
        node = row * side + column
        if column + 1 < side:
            yield f"{node},{node + 1}"
        if row + 1 < side and (not column or rng.random() < 0.5):
            yield f"{node},{node + side}"


def network(width: int, seed: int) -> Iterator[str]:
    """Four tiers of `width` nodes. Each disaster may depend on earlier ones and destroys up to three trades."""
    rng = random.Random(seed)
    tiers = [[f"{kind}{k}" for k in range(width)] for kind in ("farm", "mill", "bakery", "town")]
    nodes = {name: {"budget": rng.randint(10, 28), "market": tier is tiers[-1]} for tier in tiers for name in tier}
    pairs = [list(pair) for above, below in itertools.pairwise(tiers) for pair in itertools.product(above, below)]
    trades = [{"from": a, "to": b, "cost": rng.randint(5, 15), "capacity": rng.choice((5, 10, 20))} for a, b in pairs]
    disasters: dict[str, object] = {}
    for number in range(len(pairs) // 6 + 1):
        given = rng.sample(sorted(disasters), min(number, rng.randint(0, 2)))
        table = [rng.randint(5, 60) / 100 for _ in range(2 ** len(given))]
        destroys = [list(pair) for pair in rng.sample(pairs, rng.randint(1, 3))]
        disasters[f"event{number}"] = {"given": given, "table": table, "destroys": destroys}
    document = {"format": 1, "nodes": nodes, "trades": trades, "disasters": disasters}
    yield from yaml.safe_dump(document, sort_keys=False, default_flow_style=None).splitlines()


def coverage(sites: int, seed: int) -> Problem:
    """Place a fifth of the sensors, so that the worse of two zones has the most cells in range."""
    rng, builder = random.Random(seed), ProblemBuilder()
    sensors = [builder.decision() for _ in range(sites)]
    builder.add_linear(sensors, "<=", max(1, sites // 5))
    for _ in range(2):
        block = builder.block("max")
        cell = block.discrete(4 * sites)
        for value in range(cell.size):
            block.add_clause([*(-literal for literal in cell.literals(value)), *rng.sample(sensors, 3)])
    return builder.build()


def random_clauses(size: int, seed: int) -> Problem:
    """Random 4-clauses over `size` decisions and as many biased coins."""
    rng, builder = random.Random(seed), ProblemBuilder()
    block = builder.block("max")
    variables = [builder.decision() for _ in range(size)]
    variables += [block.counted(Fraction(rng.randint(2, 8), 10)) for _ in range(size)]
    for _ in range(6 * size):
        block.add_clause([rng.choice((v, -v)) for v in rng.sample(variables, 4)])
    return builder.build()


def sparse(size: int, seed: int) -> Problem:
    """Three blocks that only hashing can judge. An odd seed plants one harmless plan, and an even seed none.

    Each is a random formula over `size` counted variables, with existentials that nothing defines.
    Half of ten decisions must be true. A true one pins one variable in each block, unless it is
    harmful there, and then it pins many, though never so that propagation would notice.
    Each threshold lies halfway between, in logarithms.
    """
    rng, builder = random.Random(seed), ProblemBuilder()
    decisions = [builder.decision() for _ in range(10)]
    builder.add_linear(decisions, "=", 5)
    harmful = rng.sample(decisions, 6 - seed % 2)
    expected_bits = len(decisions) + size + 2 * size * math.log2(7 / 8)
    for number in range(3):
        block = builder.block(">=", 2 ** max(0, round(expected_bits) - 5 - _HARM // 2))
        spare, counted = [block.counted() for _ in decisions], [block.counted() for _ in range(size)]
        hidden = [block.existential() for _ in range(size // 2)]
        pins = {decision: rng.sample(counted, _HARM) for decision in harmful[number::3]}
        drawn = ([rng.choice((v, -v)) for v in rng.sample(counted, 3)] for _ in itertools.count())
        quiet = (clause for clause in drawn if all(sum(-k in pinned for k in clause) < 2 for pinned in pins.values()))
        for clause in itertools.islice(quiet, 2 * size):
            block.add_clause(clause)
        for _ in range(size):
            block.add_clause([rng.choice((v, -v)) for v in (*rng.sample(counted, 2), *rng.sample(hidden, 3))])
        for place, decision in enumerate(decisions):
            for variable in (spare[place], *pins.get(decision, ())):
                block.add_clause([-decision, variable])
    return builder.build()


def long_block(clauses: int, seed: int) -> Problem:
    """One block of random 3-clauses, two for each variable, which is easy to satisfy."""
    rng, builder = random.Random(seed), ProblemBuilder()
    block = builder.block("max")
    variables = [builder.decision() for _ in range(100)] + [block.counted() for _ in range(max(3, clauses // 2))]
    for _ in range(clauses):
        block.add_clause([rng.choice((v, -v)) for v in rng.sample(variables, 3)])
    return builder.build()


def chain(values: int, seed: int) -> Iterator[str]:
    """A UAI model: 21 variables in a row, with so many values each. With 1,000 it has 20 million entries."""
    rng, links = random.Random(seed), 20
    yield from ("MARKOV", str(links + 1), " ".join([str(values)] * (links + 1)), str(links))
    yield from (f"2 {link} {link + 1}" for link in range(links))
    for _ in range(links):
        yield str(values**2)
        yield from (" ".join([f"{rng.random():.4f}" for _ in range(values)]) for _ in range(values))


def streets(side: int, seed: int) -> Iterator[str]:
    """A square town whose blocks are 70 to 130 m long, with one street in 14 missing."""
    rng = random.Random(seed)
    yield "from,to,length"
    for node in range(side * side):
        for other in [node + 1] * ((node + 1) % side > 0) + [node + side] * (node + side < side * side):
            if rng.randrange(14):
                yield f"{node},{other},{rng.randint(70, 130)}"


_TEXTS = {"streets": (streets, "csv"), "chain": (chain, "uai"), "grid": (roads, "txt"), "network": (network, "yaml")}
_PROBLEMS = {"coverage": coverage, "random": random_clauses, "sparse": sparse, "long": long_block}


@click.command()
@click.argument("family", type=click.Choice([*_TEXTS, *_PROBLEMS]))
@click.argument("sizes", type=click.IntRange(3), nargs=-1, required=True)
@click.option("--seed", default=1, show_default=True)
@click.option("-o", "--folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def main(family: str, sizes: tuple[int, ...], seed: int, folder: Path) -> None:
    """Write one instance of the family for each of SIZES."""
    folder.mkdir(parents=True, exist_ok=True)
    for size in sizes:
        stem, origin = f"{family}-{size}-{seed}", f"python -m benchmarks.generate {family} {size} --seed {seed}"
        if family in _PROBLEMS:
            write_problem(_PROBLEMS[family](size, seed), folder / f"{stem}.smc", [origin])
        else:
            make, suffix = _TEXTS[family]
            write_lines(folder / f"{stem}.{suffix}", [f"# {origin}", *make(size, seed)])


if __name__ == "__main__":
    main()
