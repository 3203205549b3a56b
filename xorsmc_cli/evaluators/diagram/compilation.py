"""Builds a graph's decision diagram with a budget that doubles.

No order of the variables suits every graph, and a bad one costs exponentially more. So several orders race. Each goes
on from where it stopped, and those that lag get less of each budget. Where the graph has no cycle, two forward
passes race too. They take next to nothing unless they are on course to finish.
"""

import math
from collections.abc import Callable
from functools import cached_property

from ... import parameters
from ...kernels import native
from ...presolve.form import Form
from ...presolve.graph import INPUT, Graph
from ...runtime import meter
from ..winners import Winner

_OPERAND_SECONDS = 4e-6
"""Finding the orders and passing each operand once takes about this long, so no smaller budget is tried."""
_FORWARD_ORDERS = (-1, -2)
"""The numbers of the forward passes among the orders."""
_MOST_INPUTS = 2**17
"""Each is a layer, as is each module, and a pass rounds three times in each. That must stay within `ROUNDING`."""

Compiler = native.Compiler | native.ForwardCompiler


class Compilation:
    """The building of one diagram, which goes on from attempt to attempt."""

    def __init__(
        self, graph: Callable[[], Graph], size: int, *, decisions_first: bool = False, forward: bool = False
    ) -> None:
        """The graph is made on first use, and has about this size. With `forward`, the forward passes race too."""
        self._make_graph, self._decisions_first, self._forward = graph, decisions_first, forward
        self.budget = max(parameters.DIAGRAM_FIRST_BUDGET, _OPERAND_SECONDS * size)
        """The seconds that the next attempt takes."""
        self.outcome = "not tried"
        self._racing: dict[Compiler, int] = {}
        """Each with the number of its order."""
        self._shrinking, self._topic = 0.0, ""
        self._winner: Winner | None = None
        self._foreign: Winner | None = None
        """Another worker's winner, which is to be built here too."""
        self._followed: set[Winner] = set()
        self._passes: dict[Form, native.Passes] = {}

    @cached_property
    def graph(self) -> Graph:
        return self._make_graph()

    @cached_property
    def _untried(self) -> list[int]:
        graph = self.graph
        is_forward = self._forward and not graph.is_cyclic and len(graph.kinds) < _MOST_INPUTS // 2
        return [*(_FORWARD_ORDERS if is_forward else ()), *range(parameters.DIAGRAM_ORDERS)]

    def passes(self, form: Form) -> native.Passes | None:
        return self._passes.get(form)

    @property
    def is_forward(self) -> bool:
        """Whether a forward pass has won. Its rewards then lie one below the other, and not side by side."""
        return self._winner is not None and self._winner.order in _FORWARD_ORDERS

    def exchange(self, winners: dict[str, Winner], topic: str) -> None:
        """Enter our winner among those of all workers, or resolve to follow the one that is there."""
        self._topic, known = topic, winners.get(topic)
        if self._winner and self._winner.beats(known):
            winners[topic] = self._winner
        elif known and known not in (self._winner, self._foreign):
            self._foreign, self._racing = known, {}
            self.budget = (
                self.budget if self._passes else min(self.budget, parameters.WINNER_BUDGET_SHARE * known.budget)
            )

    def attempt(self, forms: list[Form], seconds: float) -> None:
        """Make all the attempts that fit in so many seconds. Success gives each form its `passes`."""
        while not self._passes and self.budget <= seconds / 2:
            if (self.graph.kinds == INPUT).sum() > _MOST_INPUTS:
                self.budget, self.outcome = math.inf, f"declined, as it has over {_MOST_INPUTS:,} inputs"
                return
            if self._follow(forms):
                return
            if winner := self._race():
                self._untried.remove(order := self._racing[winner])
                self._racing = {}
                self._adopt(winner, order, forms)
            self.budget *= 2
        if (
            sum(compiler.nodes for compiler in self._racing) > parameters.DIAGRAM_KEPT_NODES
            and self.graph.decision_count
        ):
            self._racing = {}

    def shrink(self, forms: list[Form], seconds: float) -> None:
        """Try further orders on a finished diagram, until about so many seconds have gone into that in all."""
        if self._passes and self._follow(forms):
            return
        while self._passes and self._shrinking + self.budget <= seconds and self._untried:
            before, compiler = meter.now(), self._compiler(order := self._untried.pop(0))
            if compiler.advance(self.graph.outputs, meter.ticks_in(self.budget), parameters.DIAGRAM_NODES):
                self._adopt(compiler, order, forms)
            self._shrinking += meter.now() - before

    def _compiler(self, order: int) -> Compiler:
        if order in _FORWARD_ORDERS:
            return native.ForwardCompiler(self.graph.program, order == _FORWARD_ORDERS[1])
        return native.Compiler(self.graph.program, order, self._decisions_first)

    def _follow(self, forms: list[Form]) -> bool:
        """Build the diagram of another worker's winner, if there is one. Ours makes way, so that their trees agree."""
        if (foreign := self._foreign) is None or foreign in self._followed:
            return False
        self._followed.add(foreign)
        compiler = self._compiler(foreign.order)
        ticks = 4 * parameters.FORWARD_BUDGETS * foreign.budget / meter.price(ticks=1)
        if is_built := compiler.advance(self.graph.outputs, int(ticks), parameters.DIAGRAM_NODES):
            self._winner = None
            self._adopt(compiler, foreign.order, forms)
            self._winner, self.budget = foreign, 2 * foreign.budget
        return is_built

    def _adopt(self, compiler: Compiler, order: int, forms: list[Form]) -> None:
        graph = self.graph
        passes = {form: native.Passes(compiler.diagram(graph.program, form.rewards(graph))) for form in forms}
        size = sum(own.size for own in passes.values())
        if (winner := Winner(self._topic, order, size, self.budget)).beats(self._winner):
            self._passes, self._winner, self.outcome = passes, winner, f"{size:,} nodes"

    def _race(self) -> Compiler | None:
        outputs, ticks = self.graph.outputs, self.budget / meter.price(ticks=1)
        if not self._racing:
            self._racing = {
                self._compiler(order): order for order in self._untried if order < len(parameters.RACE_SHARES)
            }
        ranked = [compiler for compiler in self._racing if isinstance(compiler, native.Compiler)]
        ranked.sort(key=lambda compiler: (compiler.unfinished, compiler.width))
        shares = (
            parameters.SWEEP_RACE_SHARES if ranked[0].unfinished == 1 and ranked[0].width else parameters.RACE_SHARES
        )
        for compiler in (own for own in self._racing if own not in ranked):
            if compiler.advance(
                outputs,
                int(ticks * parameters.FORWARD_BUDGETS),
                min(int(ticks / parameters.FORWARD_STATE_TICKS), parameters.DIAGRAM_KEPT_NODES),
            ):
                return compiler
        for share, compiler in zip(shares, ranked, strict=True):
            room = parameters.DIAGRAM_NODES - sum(other.nodes for other in self._racing if other is not compiler)
            if compiler.advance(outputs, int(ticks * share), max(room, 0)):
                return compiler
        nodes, width = ranked[0].nodes, ranked[0].width
        self.outcome = f"unfinished at {nodes:,} nodes" + f", with a sweep {width} wide" * (width > 0)
        return None
