"""A graph as a binary decision diagram. A plan only sets the chances on its edges, so it is built once.

One pass then gives a plan's count, a second the gain of every flip, and a third a bound for a partial plan. With all
decisions on top that bound is the best plan's count, so such a diagram is tried too, as a tree to search.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ... import parameters
from ...kernels import native
from ...model.conditions import Side
from ...model.numbers import ROUNDING
from ...model.result import Count
from ...presolve.clauses.block import Plan
from ...presolve.form import Form, Structure
from ...presolve.pairing import paired
from ...runtime import meter
from ...sat.cnf import Cnf
from ...sat.gates import Gates
from ..arrays import Floats, Ints, Logs, Rows, Signs, logs_of, row_of, signs_of
from ..base import Bound, BuiltDiagram, Cut, Formulation, Gains, Query, Request, Resources
from ..formulations.hazards import missed_share
from ..graph import GraphEvaluator
from ..tree import BestLeaf, Tree, binary
from .compilation import Compilation
from .fractions import exact_seconds, exact_share
from .part_hazards import part_hazards

_NODE_TICKS = 2


class Compilations:
    """The diagrams of one structure, for all the blocks on it."""

    def __init__(self, structure: Structure) -> None:
        self.natural = Compilation(lambda: paired(structure.graph), structure.size, forward=True)
        self.rooted = Compilation(lambda: self.natural.graph, structure.size)
        """With a root for each reward, so that a flip bears on few nodes. It is built if `natural` has one root."""
        self.decided = Compilation(lambda: paired(structure.plain), structure.size, decisions_first=True)


class Diagram(GraphEvaluator):
    """The evaluator of one block on its structure's diagrams."""

    is_unpredictable = True

    def __init__(self, form: Form, resources: Resources, compilations: Compilations) -> None:
        super().__init__(form, resources)
        self._natural, self._decided, self._rooted = compilations.natural, compilations.decided, compilations.rooted
        is_swept = form.structure.is_cyclic or "diagram" not in resources.enabled
        self.name = "sweep" if is_swept and "sweep" in resources.enabled else "diagram"
        self._trees: dict[tuple[native.Passes, Side], Tree] = {}
        self._parts: dict[Side, list[tuple[Ints, Floats]]] = {}
        self._counts_misses = False
        """Whether the latest gains were of what is missed, which keeps their digits near a share of 1."""

    @property
    def _passes(self) -> native.Passes | None:
        return self._natural.passes(self.form)

    def suffices(self) -> bool:
        return not self.form.is_clausal and self._built(self._natural, parameters.DIAGRAM_WAIT) is not None

    def is_small(self) -> bool:
        """Try briefly to build the diagram, and say whether it is small."""
        passes = self._passes or self._built(self._natural, parameters.SMALL_DIAGRAM_SECONDS)
        return passes is not None and passes.size < parameters.SMALL_DIAGRAM_NODES

    def cost(self, query: Query) -> float:
        if self._passes is None:
            self._exchange(self._natural)
            return self._natural.budget * (parameters.DIAGRAM_HANDICAP if self.form.decisions else 2)
        in_fractions = query.precise or not (self.form.weighted or self.is_unrounded)
        return _pass_seconds(self._passes) + in_fractions * exact_seconds(self.form, self._passes)

    def value(self, query: Query) -> Count | None:
        if (passes := self._built(self._natural, min(2 * self._natural.budget, query.seconds))) is None:
            return None
        row = row_of(query.plan)
        share, underflowed = passes.value(row, False)
        if missed := share > parameters.NEARLY_ALL:
            share, underflowed = passes.value(row, True)
        if (share or not underflowed) and (count := self.counted(share, missed=missed, precise=query.precise)):
            return count
        if exact_seconds(self.form, passes) > parameters.EFFORT_GROWTH * query.seconds:
            return None
        return Count.exactly(self.form.unit * exact_share(self.form, self._natural.graph, passes, row), self.name)

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        """Only the bound on all plans is worth building for."""
        passes = self._decided.passes(self.form) or (self._passes if partial else self._built(self._natural, seconds))
        if passes is None or _pass_seconds(passes) > seconds:
            return None
        [share] = self.reach(passes, signs_of(partial, self.form.decisions), side)
        return self.bounded(self.beyond(share, side), partial, side)

    def gains(self, row: Rows, fineness: int) -> Gains | None:
        if (passes := self._steering(fineness)) is None:
            return None
        share, changes = passes.gains(row, self._counts_misses)
        if share > parameters.NEARLY_ALL:
            self._counts_misses ^= True
            share, changes = passes.gains(row, self._counts_misses)
        shares, several = share + np.append(0, changes), np.flatnonzero(self._inputs > 1)
        if (
            0
            < len(several) * _pass_seconds(passes)
            < 4 * parameters.EXACT_GAINS_SECONDS * parameters.EFFORT_GROWTH**fineness
        ):
            rows = row ^ (several[:, None] == np.arange(len(row)))
            shares[1 + several] = passes.values(rows, self._counts_misses)
        return self.as_gains(row, shares, missed=self._counts_misses)

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        if (passes := self._steering(fineness)) is None:
            return None
        return self.as_gains(None, passes.values(rows, self._counts_misses), missed=self._counts_misses)

    def diagram(self, seconds: float) -> BuiltDiagram | None:
        if self._natural.is_forward and len(self.form.places) > 1:
            self._rooted.attempt(self.form.structure.forms, seconds)
        passes = self._rooted.passes(self.form) or self._passes
        return BuiltDiagram(passes, self.form.unit) if passes else None

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        self._exchange(self._natural)
        self._natural.shrink(self.form.structure.forms, seconds)
        passes, decided = self._built(self._natural, 1.5 * seconds), None
        if len(self.form.places) == 1 and not self.form.structure.is_cyclic:
            decided = self._built(self._decided, seconds / 4)
        if (passes := decided or passes) is None:
            return []
        if (passes, side) not in self._trees:
            self._trees[passes, side] = _DiagramTree(self, passes, side, [] if decided else self._order(passes))
        return [self._trees[passes, side]]

    def cut(self, anchor: Plan | None, side: Side, gates: Gates) -> Cut | None:
        """With diminishing returns, a decision adds at most what it would to the anchor, and giving one up loses at
        least what it would from the fullest plan (Nemhauser and Wolsey, 1981).

        For a decision with several inputs, the gains to the first order err on the safe side of both.
        """
        form, passes = self.form, self._passes
        if passes is None or not form.is_unate or (error := form.coverage_error(side)) is None:
            return None
        fullest = side * form.directions > 0
        row = fullest ^ (form.directions != 0) if anchor is None else row_of(anchor)
        (share, gained), (_, lost) = passes.gains(row, False), passes.gains(fullest, False)
        changes = np.where(row == fullest, lost, gained) + side * 4 * float(ROUNDING + error) * self._inputs
        slopes = {
            (k + 1) * (-1 if row[k] else 1): Fraction(changes[k]) for k in np.flatnonzero(form.directions).tolist()
        }
        return Cut(form.unit * (Fraction(share) + side * (ROUNDING + 2 * error)), slopes, unit=form.unit)

    def formulation(self, request: Request) -> Formulation | None:
        if request.side not in self._parts:
            self._parts[request.side] = part_hazards(self.form, request.side)
        if not self._parts[request.side] or missed_share(request.level, self.form.unit, request.side) == 1:
            return None
        from ..formulations.products import ProductRows  # most problems need not wait for HiGHS to load

        return ProductRows(self._parts[request.side], self.form.unit, request)

    def reach(self, passes: native.Passes, signs: Signs, side: Side) -> Floats:
        """For each partial plan, an outer share."""
        return self.outer(passes.bounds(signs, side is Side.HIGH), side)

    def _built(self, compilation: Compilation, seconds: float) -> native.Passes | None:
        if compilation.passes(self.form) is None:
            self._exchange(compilation)
            compilation.attempt(self.form.structure.forms, seconds)
        self.resources.notes[self._exchange(compilation)] = compilation.outcome
        return compilation.passes(self.form)

    def _exchange(self, compilation: Compilation) -> str:
        """Compare notes with other workers, under the topic that is returned."""
        kind = "diagram" if compilation is self._natural else "diagram with the decisions on top"
        topic = f"{self.form.structure.name}, {kind}"
        if self.resources.team:
            compilation.exchange(self.resources.team.winners, f"{topic}, {self.form.structure.size}")
        return topic

    @cached_property
    def _inputs(self) -> Ints:
        """How many each decision has. With several, one pass back gives its gain only to the first order."""
        return np.bincount(self._natural.graph.decisions, minlength=self.form.decisions + 1)[1:]

    def _steering(self, fineness: int) -> native.Passes | None:
        passes = self._passes or self._built(self._natural, parameters.DIAGRAM_WAIT)
        return (
            passes
            if passes and _pass_seconds(passes) < parameters.EXACT_GAINS_SECONDS * parameters.EFFORT_GROWTH**fineness
            else None
        )

    def _order(self, passes: native.Passes) -> list[int]:
        """Decisions that may both help and hurt go first, from the top down, and then the others by their gains."""
        form = self.form
        from_top = dict.fromkeys(self._natural.graph.decisions[passes.arrays()[0][::-1, 2].clip(0)].tolist())
        rows = np.random.default_rng(0).random((4, form.decisions)) < 0.5
        influence = sum(np.abs(passes.gains(row, False)[1]) for row in (*rows, *~rows))
        keys = np.where(form.directions == 0, -np.inf, -influence)
        return sorted(filter(None, from_top), key=lambda decision: keys[decision - 1])


class _DiagramTree(Tree):
    """A bound assumes the better value of each open decision that has one. Taking that changes nothing, so bounds are
    remembered.
    """

    takes_implied = True

    def __init__(self, diagram: Diagram, passes: native.Passes, side: Side, order: Sequence[int]) -> None:
        super().__init__(diagram.form.decisions, binary(order), _pass_seconds(passes) / 4)
        self._diagram, self._passes, self._side = diagram, passes, side
        self.margin = diagram.margin
        self._assumed = (side * diagram.form.directions).astype(np.int8)
        self._known: dict[bytes, float] = {}
        self.unit = diagram.form.unit * (len(order) > 0 and passes.size < parameters.DIAGRAM_CUT_NODES)

    def bounds(self, signs: Signs) -> Logs:
        if len(self._known) > parameters.DIAGRAM_CACHED_BOUNDS:
            self._known.clear()
        signs = np.where(signs == 0, self._assumed, signs)
        keys = [row.tobytes() for row in signs]
        meter.charge(calls=15, literals=2 * len(keys), entries=signs.size)
        if fresh := {key: place for place, key in enumerate(keys) if key not in self._known}:
            shares = self._diagram.reach(self._passes, signs[list(fresh.values())], self._side)
            self._known.update(zip(fresh, shares.tolist(), strict=True))
        return logs_of(np.array([self._known[key] for key in keys]), self._diagram.form.unit)

    def cuts(self, signs: Signs, at_best: bool) -> tuple[Floats, Floats]:
        return self._passes.cuts(signs, (self._assumed > 0) == at_best, self._side is Side.HIGH)

    def best_leaf(self, partial: Sequence[int]) -> BestLeaf:
        signs, side = signs_of(partial, self.decisions), self._side
        literals = self._passes.descent(signs[0], side is Side.HIGH).tolist()
        return BestLeaf(tuple(literals), self._diagram.beyond(self._diagram.reach(self._passes, signs, side)[0], side))


def _pass_seconds(passes: native.Passes) -> float:
    return meter.price(calls=2, ticks=_NODE_TICKS * passes.size)
