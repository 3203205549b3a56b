"""Files in, immutable values out. `read_problem` tells the formats apart by their content."""

import os
from pathlib import Path

from ..errors import InputError, ProblemError, shown
from ..model.problem import Problem
from . import uai
from .cnf import CnfScanner, Purpose
from .smc import SmcScanner
from .source import FilePath, Reading, Source, open_source


def read_problem(
    path: FilePath,
    *,
    purpose: Purpose = "solve",
    query: FilePath | None = None,
    evidence: FilePath | None = None,
    constraints: FilePath | None = None,
    strict: bool = False,
    encoding: str | None = None,
) -> Problem:
    """Read `.smc`, DIMACS CNF, Max#SAT, `.sdimacs` or UAI, from a path or `-`, plain or compressed.

    `purpose` says how to read a CNF with no decisions of its own. `query`, `evidence` and
    `constraints` go with a UAI model.
    """
    reading = Reading(strict=strict, encoding=encoding)
    with open_source(path, reading) as source:
        kind = _format(source)
        if kind != "uai" and (query or evidence or constraints):
            raise source.error("expected a UAI model, as a query, evidence or constraints file was given")
        if kind == "smc":
            return SmcScanner(source).problem()
        if kind == "cnf":
            return CnfScanner(source).problem(purpose)
        model = uai.read_model(source)
    asked, observed = [], {}
    if query := query or _beside(path, ".query"):
        with open_source(query, reading) as source:
            asked = uai.read_query(source, model)
    if evidence := evidence or _beside(path, ".evid"):
        with open_source(evidence, reading) as source:
            observed = uai.read_evidence(source, model)
    if constraints is None:
        return uai.marginal_map(model, asked, observed)
    formula = read_problem(constraints, strict=strict, encoding=encoding)
    try:
        if formula.blocks or formula.formula.linears:
            raise ProblemError("expected plain DIMACS CNF as the constraints")
        return uai.marginal_map(model, asked, observed, formula)
    except ProblemError as error:
        raise InputError(os.fspath(constraints), 1, str(error)) from None


def _format(source: Source) -> str:
    expected = "expected 'p smc', 'p cnf', MARKOV or BAYES"
    for line in source.lines("cC#"):
        words = line.lower().split(maxsplit=2)
        if not words or words[0][0] in "c#":
            continue
        if words[:2] in (["p", "smc"], ["p", "cnf"]):
            return words[1]
        if words[0] in ("markov", "bayes"):
            return "uai"
        raise source.error(f"{expected}, found {shown(line.strip())} (a comment starts with 'c')")
    raise source.error(f"{expected}, found the end of the file")


def _beside(path: FilePath, suffix: str) -> Path | None:
    """`FILE.query` for `FILE` or `FILE.gz`, plain or itself compressed, if there is one."""
    if path == "-":
        return None
    packed, model = (".gz", ".xz", ".bz2"), Path(path)
    stems = [model, model.with_suffix("")] if model.suffix.lower() in packed else [model]
    endings = (suffix, suffix.upper(), *(suffix + ending for ending in packed))
    return next((file for stem in stems for e in endings if (file := Path(f"{stem}{e}")).is_file()), None)
