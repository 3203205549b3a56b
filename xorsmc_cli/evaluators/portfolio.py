"""All the evaluators of a block behind one, which asks the cheapest that can answer within a budget."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from .. import parameters
from ..errors import LimitError
from ..model.conditions import Side
from ..model.options import Options
from ..model.problem import Block, Formula, Problem
from ..model.result import Count
from ..presolve.clauses import encoding
from ..presolve.clauses.block import CompiledBlock, Plan
from ..presolve.clauses.rules import without_rules
from ..presolve.clauses.unweighted import Unweighted, unweighted
from ..runtime import meter
from ..runtime.libraries import resolve
from ..sat.cnf import Cnf
from ..sat.gates import Gates
from .base import Bound, BuiltDiagram, Cut, Evaluator, Formulation, Gains, Likeness, Query, Request, Resources, Sample
from .intervals import tighter, whole
from .statistics import Risk
from .theory import theory_of
from .truth import TruthTable

if TYPE_CHECKING:
    from .arrays import Rows
    from .structures import Structures

Answer = TypeVar("Answer")

_KINDS = {
    "enumeration": ["scenarios.enumeration:SolverEnumeration"],
    "elimination": ["tables:Tables"],
    "components": ["components:Components"],
    "complement": ["scenarios.complement:Complement"],
    "ganak": ["ganak:Ganak"],
    "sampling": ["scenarios.sampling:SolverSampling"],
    "implicant": ["implicant:Implicant"],
    "particles": ["particles:Particles", "independent:Independent"],
    "hashing": ["hashing:Hashing"],
}
"""The evaluators of clauses and tables. Each is imported on use, as NumPy loads slower than small problems solve."""
_SIGNED_KINDS = "elimination", "ganak"
"""Those that take negative weights."""
_RULE_WORK = 20_000
"""A rule costs the general evaluators at least as much as handling this many literals."""


class Portfolio(Evaluator):
    """One block's evaluators. The *structural* ones take it as it was stated, and the *general* ones as clauses."""

    def __init__(self, portfolios: Portfolios, index: int) -> None:
        self._portfolios, self._index, self._resources = portfolios, index, portfolios.resources
        self.source, self._decisions = portfolios.problem.blocks[index], portfolios.problem.decisions
        self._known: dict[bytes, tuple[Count, int]] = {}
        self._credit: dict[tuple[Evaluator, str], int] = {}
        self._kinds: dict[str, list[Evaluator]] = {}

    @cached_property
    def structural(self) -> Sequence[Evaluator]:
        """The evaluators that need no clauses: an application's, or those of a block that is stated in more than
        clauses."""
        source = self.source
        if self._application:
            return [self._application]
        if self.is_prices:
            from .additive import Additive

            number = encoding.numbering(self._decisions)
            return [Additive({number[k]: int(price) for k, price in source.rewards}, len(self._decisions), "sum")]
        if source.flows or source.service:
            return [] if source.signed else self._portfolios.structures.of_network(self._index)
        entries = sum(len(table.entries) for table in source.tables)
        has_sums = source.formula.linears and len(source.formula) + entries < parameters.CLAUSES_BESIDE_SUMS
        is_structured = source.rules or source.rewards or has_sums
        return self._portfolios.structures.of_block(self._index) if is_structured and not source.signed else []

    @cached_property
    def _application(self) -> Evaluator | None:
        return theory_of(self._portfolios.problem).evaluator(self._index, self._resources)

    @cached_property
    def block(self) -> CompiledBlock:
        return CompiledBlock(self._without_rules or self.source, self._decisions)

    @cached_property
    def self_sufficient(self) -> bool:
        """Whether the structural evaluators stand in for the block's clauses, so that no technique asks for `block`."""
        return any(member.suffices() for member in self.structural) or bool(self.structural and not self._without_rules)

    @cached_property
    def is_prices(self) -> bool:
        return self.source.is_prices(self._decisions)

    @property
    def setup_seconds(self) -> float:
        """What asking for `block` would cost a technique now."""
        return 0.0 if "block" in vars(self) or self.self_sufficient else self._compile_seconds

    @cached_property
    def _compile_seconds(self) -> float:
        return meter.price(literals=encoding.ENCODING_PASSES * sum(map(len, self.source.formula.clauses)))

    @cached_property
    def _without_rules(self) -> Block | None:
        try:
            return without_rules(self.source, self._decisions, parameters.RULE_LITERALS)
        except LimitError:
            return None

    @cached_property
    def relevant(self) -> Sequence[int]:
        """The decisions that the count may depend on."""
        if not self.structural:
            return self.block.relevant
        may_raise = self.structural[0].may_raise
        # A graph may have dropped clauses that φ implies. Under a plan that breaks φ, those still move a clausal count.
        stated = self.source.formula.variables() if len(self._portfolios.problem.formula) else ()
        return [k for k, v in enumerate(self._decisions, 1) if may_raise(k) or may_raise(-k) or v in stated]

    @cached_property
    def total(self) -> Fraction:
        """No plan's count is higher. Presolve may have found that many scenarios never count."""
        limits = [member.highest for member in self.structural] if self.self_sufficient else [self.block.total]
        return min([self.source.total_weight(), *(limit for limit in limits if limit is not None)])

    @property
    def clausal(self) -> CompiledBlock | None:
        """The block as clauses alone, unless it needs none or its tables are better taken as they are."""
        return None if self.self_sufficient else self._clausal

    @property
    def _clausal(self) -> CompiledBlock | None:
        takes_tables = "elimination" in self._resources.enabled
        most = (
            min(parameters.LOWERED_TABLE_ENTRIES, parameters.FEW_TABLE_ENTRIES + self.block.size)
            if takes_tables
            else parameters.LOWERED_TABLE_ENTRIES
        )
        return self.block.lowered if self.block.entries <= most else None

    @cached_property
    def bits(self) -> Unweighted:
        return unweighted(self.block, parameters.VOTE_WEIGHT_ERROR).narrowed()

    @property
    def too_wide(self) -> bool:
        """Whether only `guess` can compare plans quickly."""
        return self in self._resources.elusive and self.block.size in self._resources.too_wide

    def may_raise(self, literal: int) -> bool:
        return self.structural[0].may_raise(literal) if self.structural else self.block.may_raise(literal)

    def members(self, seconds: float = 0.0) -> Iterator[Evaluator]:
        """The evaluators that techniques may use, exact ones first. Setting them up may take about so many seconds."""
        yield from (member for member in self.structural if member.exact)
        if self.self_sufficient:
            yield from (member for member in self.structural if not member.exact)
        else:
            yield from self._truth_table  # which answers before any of the others is imported
            yield from self._general(seconds)

    def cost(self, query: Query) -> float:
        if self.self_sufficient:
            return min(member.cost(query) for member in self.structural)
        if self.setup_seconds or self._truth_table:
            return self.setup_seconds
        return min([query.seconds, *(member.cost(query) for member in self.members() if member.exact)])

    def value(self, query: Query) -> Count:
        """Bounds only ever tighten as effort grows."""
        if query.effort < 0 and self.setup_seconds > query.seconds:
            return Count.between(Fraction(0), self.source.total_weight())
        key = bytes([query.plan[variable - 1] > 0 for variable in self.relevant])
        known, spent = self._known.get(key, (None, -math.inf))
        settled = known is not None and known.exact and not (known.rounded and query.precise)
        if known is None or (not settled and (spent < query.effort or query.precise)):
            known = tighter(known, self._count(query))
            if len(self._known) > parameters.CACHED_COUNTS:
                self._known.clear()
            self._known[key] = known, query.effort
        return known

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound:
        """The first bound that any evaluator gives in time, or the one that needs no work."""
        for member in self.members(seconds):
            asked = f"bound {side} {math.floor(math.log2(seconds))}"
            if found := self._ask(member, asked, 2, member.bound, partial, side, seconds):
                return found if side is Side.LOW or found.value <= self.total else Bound(self.total, ())
        if partial and side is Side.HIGH and not self.self_sufficient and self._is_loose():
            self._resources.elusive.add(self)
            if len(partial) >= len(self.relevant):
                self._resources.too_wide.add(self.block.size)
        return Bound(self.total if side is Side.HIGH else Fraction(0), ())

    def probe(self) -> None:
        """Try to bound a few random plans. That shows whether the block is `elusive`, before a search relies on it."""
        is_due = not self.structural and self.setup_seconds < parameters.STEP_SECONDS
        for _ in range(parameters.SPARSITY_PROBES if is_due else 0):
            plan = [self._resources.rng.choice((decision, -decision)) for decision in self.relevant]
            if self.bound(plan, Side.HIGH, parameters.FIRST_BUDGET).value:
                return

    def guess(self, partial: Sequence[int]) -> float | None:
        affordable = (member for member in self.members() if member.cost(Query(())) <= parameters.COUNT_SECONDS)
        return next((log for member in affordable if (log := member.guess(partial)) is not None), None)

    def gains(self, row: Rows, fineness: int) -> Gains | None:
        members = self.structural or self.members(math.inf)
        return next(filter(None, (member.gains(row, fineness) for member in members)), None)

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        return next(filter(None, (member.of_plans(rows, fineness) for member in self.structural)), None)

    def diagram(self, seconds: float) -> BuiltDiagram | None:
        return next(filter(None, (member.diagram(seconds) for member in self.structural)), None)

    def sample(self, side: Side, size: int) -> Sample | None:
        return next(filter(None, (member.sample(side, size) for member in self.structural)), None)

    def formulation(self, request: Request) -> Formulation | None:
        """A graph that has to be found in clauses seldom has one, so it is asked only once there is time to spare. One
        with few coins is asked at once, but only for its list of scenarios, which says more than cut sets would."""
        members: Iterable[Evaluator] = self.structural
        if not members and len(self.source.counted) <= parameters.LISTED_COINS:
            members = (member for member in self.members() if member.exact)
        elif request.seconds > parameters.COUNT_SECONDS:
            members = self.members()
        return next(filter(None, (member.formulation(request) for member in members)), None)

    def likeness(self, side: Side) -> Mapping[int, Likeness]:
        return self.structural[0].likeness(side) if self.structural else {}

    def cut(self, anchor: Plan | None, side: Side, gates: Gates) -> Cut | None:
        cuts = (self._ask(m, f"cut {side}", 1, m.cut, anchor, side, gates) for m in self.members())
        return next(filter(None, cuts), None)

    def windows(self, plan: Plan | None, side: Side, formula: Cnf) -> Iterator[Sequence[int] | None]:
        """The rough evaluators go first, as their proposals are quick and few."""
        ordered = sorted(self.members(), key=lambda member: member.exact)
        return (literals for member in ordered for literals in member.windows(plan, side, formula))

    def _count(self, query: Query) -> Count:
        """Where the structural evaluators suffice, the general ones join in late, as they are far slower."""
        if count := self._cheapest(self.structural, query):
            return count
        lag = parameters.CLAUSAL_EFFORT_LAG if self.source.rules or self.source.flows or self.source.service else 1
        late = query._replace(effort=query.effort - self.self_sufficient * lag)
        general = not self.self_sufficient or (late.effort >= 0 and self._may_compile(late))
        if general and (count := self._by_propagation() or self._exactly(late)):
            self._resources.too_wide.discard(self.block.size)
            return count
        if general and late.effort >= 0 and self._is_loose():
            self._resources.elusive.add(self)
            self._resources.too_wide.add(self.block.size)
        count = Count.between(Fraction(0), self.total)
        for member in self.structural if self.self_sufficient else ():
            count = tighter(count, (None if member.exact else member.value(query)) or count)
        if general and not count.lower:
            count = tighter(count, self._roughly(late)) if self.self_sufficient else self._roughly(late)
        return count if self.source.weighted else whole(count)

    def _is_loose(self) -> bool:
        """Whether it is mostly plain clauses, and no circuit of many gates that other methods could exploit."""
        block = self.block
        if block.tables or block.analysis_seconds > parameters.COUNT_SECONDS / parameters.EFFORT_GROWTH:
            return False
        return block.top - block.counted.stop < len(block.counted) or block.circuit is None

    def _likely_too_wide(self, query: Query) -> bool:
        """Whether a count for a threshold should not wait for an exact method that a like block has defeated."""
        alike = (
            size / parameters.ALIKE_SIZES < self.block.size < size * parameters.ALIKE_SIZES
            for size in self._resources.too_wide
        )
        return bool(query.aim and query.aim * parameters.SPARSE_ODDS <= self.total) and query.effort <= 0 and any(alike)

    def _may_compile(self, query: Query) -> bool:
        """Say whether there is time to make the block clauses. An application's block may lack its constraints."""
        if self._application or meter.price(literals=_RULE_WORK * len(self.source.rules)) > query.seconds:
            return False
        return self._compile_seconds < query.seconds and self._without_rules is not None

    def _by_propagation(self) -> Count | None:
        block = self.block
        is_settled = not block.scale or not (block.clauses or block.tables)
        return Count.exactly(block.scale, "propagation") if is_settled else None

    def _exactly(self, query: Query) -> Count | None:
        for table in self._truth_table:
            return table.value(query)
        for search in self._of_kind("components") if "_on_clauses" not in vars(self) else ():
            if count := search.quick_value(query):
                return count
        return self._cheapest(self._general(query.seconds / parameters.EFFORT_GROWTH), query)

    def _cheapest(self, members: Iterable[Evaluator], query: Query) -> Count | None:
        """Ask the exact members from the cheapest on. One that fails and then names a higher cost has another turn."""
        costs = {member: member.cost(query) for member in members if member.exact}
        while costs and costs[member := min(costs, key=costs.__getitem__)] <= query.seconds:
            cost, credit = costs.pop(member), member.attempts + max(query.effort, 0)
            may_be_slow = member.is_unpredictable and member not in self.structural
            if not member.applies(query) or (may_be_slow and self._likely_too_wide(query)):
                continue
            question = f"value {query.effort} {query.precise}"
            if count := self._ask(member, question, credit, member.value, query):
                return count
            if member.cost(query) >= 2 * cost > 0:
                costs[member], self._credit[member, question] = member.cost(query), credit
        return None

    def _roughly(self, query: Query) -> Count:
        """Ask each evaluator of intervals in turn, until the interval is as tight as the effort calls for."""
        block = self.block
        if block.signed:
            return Count(Fraction(0), -self.source.total_weight(), self.source.total_weight(), "bounds")
        count = Count.between(Fraction(0), block.total)
        for member in self._general(parameters.EFFORT_GROWTH * query.seconds):
            decided = query.aim is not None and not count.lower <= query.aim <= count.upper
            if decided or count.upper <= count.lower * (1 + Fraction(2) ** (1 - query.effort)):
                break
            if not member.exact and member.cost(query) <= query.seconds and member.applies(query):
                count = tighter(count, self._ask(member, f"value {query.effort}", 2, member.value, query) or count)
        return count

    def _ask(
        self, member: Evaluator, question: str, credit: int, ask: Callable[..., Answer | None], *arguments: object
    ) -> Answer | None:
        """Put a question to a member that has credit left for it. It starts with `credit`, and each failure costs
        one."""
        credit = self._credit.get((member, question), credit)
        before, answer = meter.now(), ask(*arguments) if credit else None
        if answer is not None or meter.now() > before:  # to decline at once is free, and may not be its last word
            self._credit[member, question] = (
                max(0, credit - 1) if answer is None else min(credit + 1, parameters.MOST_CREDIT)
            )
        return answer

    @cached_property
    def _truth_table(self) -> list[TruthTable]:
        table = TruthTable(self.block, self._resources)
        return [table] if table.name in self._resources.enabled and table.fits else []

    def _general(self, seconds: float) -> list[Evaluator]:
        """List all evaluators but the exact structural ones.

        Exact ones come first and samplers next, and a graph's before the clauses'.
        """
        block, on_graph = self._clausal, [member for member in self.structural if not member.exact]
        if block and not self.structural and block.analysis_seconds <= max(seconds, parameters.CIRCUIT_SECONDS):
            on_graph += self._on_circuit
        taken = {member.name for member in on_graph}
        found = [*on_graph, *(member for member in self._on_clauses if member.name not in taken or member.exact)]
        return sorted(found, key=lambda member: (not member.exact, member.name != "sampling"))

    @cached_property
    def _on_circuit(self) -> Sequence[Evaluator]:
        block = self._clausal
        if block is None or block.signed or not block.scale or block.circuit is None:
            return []
        return self._portfolios.structures.of_circuit(self._index, block)

    @cached_property
    def _on_clauses(self) -> list[Evaluator]:
        return [member for name in _KINDS for member in self._of_kind(name)]

    def _of_kind(self, name: str) -> list[Evaluator]:
        """Make the evaluators that `_KINDS` lists under a name, or none where they cannot take the block."""
        if name not in self._kinds:
            block, resources = self.block, self._resources
            applies = name in resources.enabled and block.scale and (not block.signed or name in _SIGNED_KINDS)
            makers = [resolve(f"{__package__}.{path}") for path in _KINDS[name] if applies]
            if name == "elimination":
                tables = [make(block, resources) for make in makers]
                self._kinds[name] = [*tables, *(own.intervals for own in tables)]
            else:
                self._kinds[name] = [make(self._clausal, resources) for make in makers if self._clausal]
        return self._kinds[name]


class Portfolios:
    """The portfolio of each of a problem's blocks, made on first use."""

    def __init__(
        self, problem: Problem, options: Options, risk: float, stream: str, *, within_formula: bool = False
    ) -> None:
        """`stream` names the random numbers, so that every process of a run has its own. With `within_formula`, counts
        need only be right for the plans that satisfy φ."""
        self._formula = problem.formula if within_formula else Formula()
        self.problem = problem
        self.resources = Resources(options.chosen_counters(), Risk(risk), random.Random(f"{options.seed} {stream}"))
        self._made: dict[int, Portfolio] = {}

    def __getitem__(self, index: int) -> Portfolio:
        if index not in self._made:
            self._made[index] = Portfolio(self, index)
        return self._made[index]

    @cached_property
    def structures(self) -> Structures:
        from .structures import Structures

        return Structures(self.problem, self.resources, self._formula)
