"""A UAI model or a BIF network, with its query, evidence and constraints, as a marginal MAP problem."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from ..errors import InputError, ProblemError, shown
from ..model.problem import Problem
from . import bif, uai
from .source import FilePath, Reading, Source, beside, open_source

Parsed = TypeVar("Parsed")

_OPTIONS = {".query": "--query", ".evid": "--evidence"}


@dataclass(frozen=True)
class Companions:
    model: FilePath
    query: FilePath | None
    evidence: FilePath | None
    constraints: tuple[FilePath, Problem] | None
    reading: Reading

    def find(self, source: Source, suffix: str) -> FilePath | None:
        """What was given, or lies beside the model. A file named nearly so is pointed out, and not guessed at."""
        found = (self.query if suffix == ".query" else self.evidence) or beside(self.model, suffix)
        if not found and self.model != "-":
            path = Path(self.model)
            if near := beside(path.with_name(path.name.split(".uai")[0].split(".bif")[0]), suffix):
                source.warn(
                    f"{shown(near.name)} is not read: give it with {_OPTIONS[suffix]} if it belongs to this model", 1
                )
        return found


def read_uai(source: Source, companions: Companions) -> Problem:
    model = uai.read_model(source)
    uai.warn_of_improper_rows(source, model)
    asked, observed = [], {}
    if query := companions.find(source, ".query"):
        with open_source(query, companions.reading) as text:
            asked = uai.read_query(text, model)
    if evidence := companions.find(source, ".evid"):
        with open_source(evidence, companions.reading) as text:
            observed = uai.read_evidence(text, model)
    return _posed(model, asked, observed, companions, ())


def read_bif(source: Source, companions: Companions) -> Problem:
    network = bif.read_network(source)
    uai.warn_of_improper_rows(source, network.model)
    asked = _by_name(network.query, source, companions, ".query")
    observed = _by_name(network.evidence, source, companions, ".evid")
    named = list(network.values.items())
    problem = _posed(network.model, asked, observed, companions, list(network.values))
    return replace(problem, vocabulary={variable: named[variable] for variable in asked})


def _by_name(parse: Callable[[str], Parsed], source: Source, companions: Companions, suffix: str) -> Parsed:
    """The option names a file, or lists the names itself."""
    given = companions.find(source, suffix)
    if given == "-" or (given and os.path.exists(given)):  # noqa: PTH110 (a long list of names is no path at all)
        with open_source(given, companions.reading) as text, text.located():
            return parse("\n".join(line.partition("#")[0] for line in text.lines("#")))
    try:
        return parse(os.fspath(given or ""))
    except ProblemError as error:
        raise InputError(source.name, None, f"{_OPTIONS[suffix]} is no file, and as a list: {error}") from None


def _posed(
    model: uai.Model, asked: Sequence[int], observed: dict[int, int], companions: Companions, names: Sequence[str]
) -> Problem:
    if companions.constraints is None:
        return uai.marginal_map(model, asked, observed, None, names)
    path, formula = companions.constraints
    try:
        if formula.blocks or formula.formula.linears:
            raise ProblemError("expected plain DIMACS CNF as the constraints")
        return uai.marginal_map(model, asked, observed, formula, names)
    except ProblemError as error:
        raise InputError(os.fspath(path), 1, str(error)) from None
