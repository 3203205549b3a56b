"""Lowers blocks to graphs on first use, and gives each the evaluators that work on its graph."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from .. import limits, parameters
from ..model.problem import Block, Formula, Problem
from ..presolve.clauses.block import CompiledBlock
from ..presolve.existentials import from_circuit
from ..presolve.form import Form, Structure, forms_of, graph_of
from ..presolve.laws import Laws
from ..presolve.lowering import BlockGraph, graph_of_rules
from .base import Evaluator, Resources
from .convolution import CoarseConvolution, Convolution, Grids
from .diagram import Compilations, Diagram
from .enumeration import Enumeration
from .flows import FlowCases, FlowSampling
from .flows.network import FlowNetwork
from .graph import GraphEvaluator
from .listing import ListedScenarios
from .parts import PartSampling
from .sampling import Sampling
from .sampling.simulation import Simulation
from .service import Outages
from .service.network import ServiceNetwork
from .specialised import Specialised


class Structures:
    """The graphs of one problem's blocks, which share their laws."""

    def __init__(self, problem: Problem, resources: Resources, formula: Formula) -> None:
        """Every plan that a claim is made of satisfies the formula."""
        self._formula = formula
        self._problem, self._resources, self._laws = problem, resources, Laws()
        self._made: dict[int, list[GraphEvaluator]] = {}

    def of_block(self, index: int) -> list[GraphEvaluator]:
        """List a block's evaluators, or none if it is no graph. Blocks that may share a graph are lowered together."""
        if index not in self._made:
            problem = self._problem
            alike = self._alike[_outline(problem.blocks[index])] if problem.blocks[index].rules else [index]
            self._make({k: graph_of(problem.blocks[k], problem.decisions, self._laws, self._formula) for k in alike})
        return self._made[index]

    def of_circuit(self, index: int, block: CompiledBlock) -> list[GraphEvaluator]:
        """List the evaluators of a block of clauses, whose circuit has been found already."""
        rules, scale = from_circuit(block)
        self._make({index: graph_of_rules(rules, range(1, block.decisions + 1), self._laws, scale)})
        return self._made[index]

    def of_network(self, index: int) -> Sequence[Evaluator]:
        """List the evaluators of a block with flows or a service. A small service becomes rules, for exact counts."""
        block, decisions, resources = self._problem.blocks[index], self._problem.decisions, self._resources
        is_large = block.service and (block.service.worst or block.service.rule_count > parameters.SERVICE_RULES)
        if is_large and block.service and (links := ServiceNetwork.of(block, decisions, self._laws)):
            resources.notes[_name([index])] = f"a service, with {links.choices.sum():,} pairs of a client and a site"
            return [Outages(block.service, links, resources)]
        block = block.without_service(decisions, limits.ENCODED_LITERALS)
        if not block.flows:
            self._make({index: graph_of(block, decisions, self._laws)})
            return self._made[index]
        if (network := FlowNetwork.of(block, decisions, self._laws)) is None:
            return []
        (structure := network.form.structure).name = _name([index])
        resources.notes[structure.name] = f"a flow over {len(network.tails):,} arcs, on {structure.describe()}"
        kinds = FlowCases(network, resources), FlowSampling(network, resources)
        return [kind for kind in kinds if kind.name in resources.enabled]

    @cached_property
    def _alike(self) -> Mapping[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, block in enumerate(self._problem.blocks):
            found[_outline(block)] += [] if block.flows or block.service else [index]
        return found

    def _make(self, blocks: Mapping[int, BlockGraph | None]) -> None:
        self._made |= {index: [] for index in blocks}
        found = {index: block for index, block in blocks.items() if block}
        groups: dict[Structure, dict[int, Form]] = defaultdict(dict)
        for index, form in zip(found, forms_of(list(found.values())) if found else (), strict=True):
            groups[form.structure][index] = form
        for structure, forms in groups.items():
            structure.name = _name(list(forms))
            compilations, simulation = self._shared(structure)
            for index, form in forms.items():
                sampling = PartSampling(form, self._resources, simulation, self._of_part)
                self._made[index] = self._enabled(form, compilations, sampling) if form.unit else []

    def _of_part(self, form: Form) -> list[GraphEvaluator]:
        compilations, simulation = self._shared(form.structure)
        return self._enabled(form, compilations, Sampling(form, self._resources, simulation))

    def _shared(self, structure: Structure) -> tuple[Compilations, Simulation]:
        self._resources.notes[structure.name] = structure.describe()
        return Compilations(structure), Simulation(structure, self._resources)

    def _enabled(self, form: Form, compilations: Compilations, sampling: Sampling) -> list[GraphEvaluator]:
        resources = self._resources
        names = {*resources.enabled, *["diagram"] * ("sweep" in resources.enabled)}
        grids, diagram = Grids(form), Diagram(form, resources, compilations)
        kinds = (
            Convolution(form, resources, grids),
            ListedScenarios(form, resources, lambda: diagram.name in names and diagram.is_small()),
            diagram,
            *([Specialised(form, resources)] if form.decisions and not form.structure.is_cyclic else []),
            Enumeration(form, resources),
            CoarseConvolution(form, resources, grids),
            sampling,
        )
        return [kind for kind in kinds if kind.name in names]


def _outline(block: Block) -> tuple[int, int]:
    """Blocks that differ in this are not on one graph."""
    return len(block.rules), len(block.counted)


def _name(indices: Sequence[int]) -> str:
    return f"block {indices[0] + 1}" + f" and {len(indices) - 1} more" * (len(indices) > 1)
