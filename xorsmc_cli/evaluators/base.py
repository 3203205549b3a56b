"""The questions that techniques may ask about a block. An evaluator answers those that it can, and else None."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from .. import parameters
from ..model.conditions import Side
from ..model.result import Count
from ..presolve.clauses.block import CompiledBlock, Plan
from ..runtime.sandbox import Sandbox
from ..sat.cnf import Cnf
from ..sat.gates import Gates
from .statistics import Risk
from .winners import Winner

if TYPE_CHECKING:  # these need NumPy, which small problems do without
    from ..kernels import native
    from .arrays import Floats, Inequalities, Rows
    from .tree import Tree


class OtherWorkers(Protocol):
    """The other workers of a run, as far as evaluators can use them."""

    winners: dict[str, Winner]
    """The best order that any has found for each diagram."""

    def register(self, name: Callable[[], str], function: Callable[[Any], Any]) -> None:
        """Functions of one name must give the same for the same argument, on every worker."""

    def map(self, name: Callable[[], str], pieces: Sequence[Any]) -> Sequence[Any]:
        """What a registered function gives for each piece. Others may do some of them."""


@dataclass
class Resources:
    """What the evaluators of one process share."""

    enabled: Collection[str]
    risk: Risk
    rng: random.Random
    sandbox: Sandbox = field(default_factory=Sandbox)
    elusive: set[Evaluator] = field(default_factory=set)
    """The portfolios of blocks of loose clauses for which a plan got no count or a partial one no bound."""
    too_wide: set[int] = field(default_factory=set)
    """The sizes of those whose latest plan got no count."""
    notes: dict[str, str] = field(default_factory=dict)
    """For `--stats`: what presolve found, which method took each part, and why one declined. The latest word stands."""
    team: OtherWorkers | None = None


class Query(NamedTuple):
    """What is a plan worth?"""

    plan: Plan
    effort: int = 0
    aim: Fraction | None = None
    """The number that the count will be compared with. An interval need only lie on one side of it."""
    precise: bool = False
    """Whether a count that went through doubles is of no use."""

    @property
    def seconds(self) -> float:
        return parameters.COUNT_SECONDS * float(parameters.EFFORT_GROWTH) ** self.effort


class Bound(NamedTuple):
    """No completion of a partial plan has a count beyond `value`, on the side that was asked about."""

    value: Fraction
    reason: tuple[int, ...]
    """The literals of the partial plan that this rests on."""


class Cut(NamedTuple):
    """Under any plan, the count is no further out than `base` plus the slopes of the true literals, each in `unit`."""

    base: Fraction
    slopes: Mapping[int, Fraction | int]
    exact: bool = False
    unit: Fraction = Fraction(1)
    merit: int = 0
    """So many times the plan's merit is added too. Only a technique knows what that is."""


class Gains(NamedTuple):
    """Estimates of a plan's count and of the count with each decision flipped, in `unit`. No claim rests on them."""

    value: float
    flipped: Floats
    unit: Fraction
    noise: float = 0.0
    """The standard error of `value`."""
    odds: Floats | None = None
    """Where no count exceeds `unit`: the logarithm of its odds, for the plan and then for each flip. They keep their
    digits at both ends, and still tell plans apart where the count is flat."""


class Columns(Gates):
    """The variables of an integer program, whose inputs are the decisions. All but the fractions are 0 or 1."""

    def __init__(self, decisions: int) -> None:
        super().__init__(decisions)
        self.fractions: set[int] = set()
        self.branchable: list[int] = []
        """Variables other than the decisions that are worth branching on."""

    def new_fractions(self, count: int) -> list[int]:
        self.fractions.update(made := [self.variable() for _ in range(count)])
        return made


class Request(NamedTuple):
    """What a formulation is wanted for: the plans whose count reaches `level` on that side, within about `seconds`."""

    side: Side
    level: Fraction
    anchor: Rows
    """A good plan, near which the formulation should be tight."""
    columns: Columns
    seconds: float


class Formulation:
    """A count as part of an integer program: new columns, rows that tie those to the decisions, and a cut over them.

    It is for the plans whose count is at least as far out as some *level*, since no others are wanted. For each such
    plan, its columns have values from 0 to 1 under which all of its rows hold, and the count is within its cuts.
    """

    name = ""
    """What `--stats` calls it."""
    is_final = True
    """If not, a request with more time would get a tighter one."""

    def __init__(self, rows: Inequalities) -> None:
        self.rows = rows
        """The rows that stay for good."""

    def cut(self, level: Fraction, reach: Fraction) -> Cut:
        """Bound the counts that lie from `level` to `reach`. The level is at least the request's."""
        raise NotImplementedError

    def separate(self, values: Floats, level: Fraction, tolerance: float) -> Inequalities | None:
        """Rows that the columns' values break, by more than that share of what is at stake. Column 0 is unused."""
        return None


class Likeness(NamedTuple):
    """A literal's role in a count, by which dominance is judged. Only literals with the same `place` are comparable."""

    place: Hashable
    merits: tuple[Fraction | int, ...]


class BuiltDiagram(NamedTuple):
    """A count is `unit` times the share that these passes give."""

    passes: native.Passes
    unit: Fraction


class Sample(Protocol):
    """Independent draws, each of which a plan wins, loses, or wins a share of. On average that is its count, of `unit`.

    Where a low count is wanted, that is what it loses.
    """

    size: int
    unit: Fraction

    def separate(self, point: Floats) -> tuple[Fraction | int, Mapping[int, Fraction | int]]:
        """No plan wins more draws than a number plus the slopes of its true literals.

        The bound is made as low as it can be at `point`, which gives each decision a value from 0 to 1.
        """


class Evaluator:
    """One way to value a block. Each method's default declines the question."""

    name = ""
    """As `--counters` and a result's `counter` call it."""
    exact = True
    """Whether its values are counts. The others give intervals, and are asked only where none of these answers."""
    highest: Fraction | None = None
    """No plan's count is higher, if it knows such a number."""
    is_unpredictable = False
    """Whether only trying tells how long a count takes."""
    attempts = 2
    """After so many failures in a row at the least effort, it is no longer asked for counts at that effort."""
    cut_seconds = 0.0
    """How long other work should go first, because the first `cut` will take long."""

    def suffices(self) -> bool:
        """Say whether this stands in for the block's clauses, so that techniques should leave those alone."""
        return False

    def may_raise(self, literal: int) -> bool:
        """Whether making the literal true may raise the count."""
        return True

    def reason(self, literals: Iterable[int], side: Side) -> tuple[int, ...]:
        """Pick the literals that may keep the count from reaching further on that side."""
        return tuple(literal for literal in literals if self.may_raise(-side * literal))

    def cost(self, query: Query) -> float:
        """The seconds that `value` is expected to take, on the meter. It is infinite where it would not answer."""
        return math.inf

    def applies(self, query: Query) -> bool:
        """A quick test of the plan, before `value` is asked."""
        return True

    def value(self, query: Query) -> Count | None:
        """The plan's count or an interval around it, unless that would take much longer than `query.seconds`."""
        return None

    def quick_value(self, query: Query) -> Count | None:
        """The count, if it takes less time than loading another evaluator would."""
        return None

    def bound(self, partial: Sequence[int], side: Side, seconds: float) -> Bound | None:
        """A certain bound on the counts of all the plans that extend `partial`."""
        return None

    def guess(self, partial: Sequence[int]) -> float | None:
        """The logarithm of a rough count, with the open decisions as existential. No claim rests on it."""
        return None

    def gains(self, row: Rows, fineness: int) -> Gains | None:
        """Estimate what one plan and each of its flips are worth.

        Each step of `fineness` allows four times the work, and all plans see the same samples.
        """
        return None

    def of_plans(self, rows: Rows, fineness: int) -> Gains | None:
        """Estimate what a few plans are worth. In the result, the first takes the plan's place, and the others its
        flips'."""
        return None

    def diagram(self, seconds: float) -> BuiltDiagram | None:
        """A diagram that serves all plans, if it has one. It may take so long to give each reward a root there."""
        return None

    def trees(self, side: Side, formula: Cnf, seconds: float) -> list[Tree]:
        """Ways to bound many partial plans at once, set up in about `seconds`. They may assume that `formula` holds."""
        return []

    def cut(self, anchor: Plan | None, side: Side, gates: Gates) -> Cut | None:
        """A linear bound, tight at `anchor` if there is one. It may use new `gates` over the decisions."""
        return None

    def formulation(self, request: Request) -> Formulation | None:
        """The count as columns and rows of an integer program."""
        return None

    def within_budget(
        self, prices: Mapping[int, int], room: int, side: Side, level: Fraction, seconds: float
    ) -> Callable[[int], Fraction] | None:
        """Give a function from any budget up to `room` to a bound on the plans whose true literals cost no more.

        It need only be tight near `level`.
        """
        return None

    def likeness(self, side: Side) -> Mapping[int, Likeness]:
        """Describe the literals for which dominance can be judged.

        Of two with the same place, let one be no less in any of the merits. Then a plan that has the other alone moves
        the count no less to that side if it has the first instead.
        """
        return {}

    def sample(self, side: Side, size: int) -> Sample | None:
        """Make about so many fresh draws, on which all plans can be bounded at once."""
        return None

    def windows(self, plan: Plan | None, side: Side, formula: Cnf) -> Iterator[Sequence[int] | None]:
        """Literals that re-optimising parts of `plan` leads to, with None between steps. They may break `formula`."""
        return iter(())


class BlockEvaluator(Evaluator):
    """An evaluator that works on the block's own constraints, as all but an application's do."""

    def __init__(self, block: CompiledBlock, resources: Resources) -> None:
        self.block, self.resources = block, resources

    def bounded(self, value: Fraction | None, partial: Sequence[int], side: Side) -> Bound | None:
        return None if value is None else Bound(value, self.block.reason(partial, side))
