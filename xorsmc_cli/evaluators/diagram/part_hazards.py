"""Lists the hazards of a product's parts, for every setting of each one's decisions."""

from dataclasses import replace

import numpy as np

from ... import parameters
from ...kernels import native
from ...model.conditions import Side
from ...presolve.form import Form
from ...presolve.graph import Graph
from ...presolve.splitting import factors
from ..arrays import Floats, Ints


def part_hazards(form: Form, side: Side) -> list[tuple[Ints, Floats]]:
    """For each part, its decisions and a lower bound on its hazard under each setting. There are none unless the side
    needs all of several independent parts, each of which has few decisions and a small diagram."""
    if len(form.places) > 1 or form.structure.size > parameters.PART_GRAPH_SIZE:
        return []
    graph = form.structure.graph.only(form.places)
    parts = factors(graph, int(graph.outputs[0]) * side, parameters.PART_DECISIONS)
    decisions = [np.setdiff1d(part.decisions, 0) for part in parts]
    if len(parts) < 2 or sum(2 ** len(own) for own in decisions) > parameters.PART_ENTRIES:
        return []
    found = []
    for part, own in zip(parts, decisions, strict=True):
        renumbered = np.searchsorted(np.append(0, own), part.decisions).astype(np.int32)
        if (hazards := _hazards(replace(part, decision_count=len(own), decisions=renumbered))) is None:
            return []
        found.append((own, hazards))
    return found


def _hazards(graph: Graph) -> Floats | None:
    compiler = native.Compiler(graph.program, 0, False)
    if not compiler.advance(graph.outputs, parameters.PART_TICKS, parameters.PART_NODES):
        return None
    passes = native.Passes(compiler.diagram(graph.program, native.Rewards(graph.program, graph.outputs, np.ones(1))))
    settings = np.arange(2**graph.decision_count)[:, None] >> np.arange(graph.decision_count) & 1 > 0
    missed = passes.values(settings, True)
    hazards, is_likely = -np.log1p(-np.minimum(missed, 0.5)), missed > 0.5
    hazards[is_likely] = -np.log(passes.values(settings[is_likely], False) + 1e-280)
    return np.where(hazards > 1e-280, hazards, 0)
