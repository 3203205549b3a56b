"""Arrays are contiguous. A kernel raises `ValueError` on arrays that do not fit together."""

from collections.abc import Sequence
from typing import Any, Generic, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Buffer

Flags = NDArray[np.bool_]
Signs = NDArray[np.int8]
Bytes = NDArray[np.uint8]
Int32 = NDArray[np.int32]
Int64 = NDArray[np.int64]
Doubles = NDArray[np.float64]
Words = NDArray[np.uint64]

GraphArrays = tuple[Bytes, Int32, Int32, Int64, Int64, Int32, Int32, Int32]

def ticks() -> int:
    """The work that all kernels have done in this process, in nominal nanoseconds."""

class PlainLines:
    """Reads the lines of one file that are plainly written, with variables up to `top`."""

    def read(self, text: bytes, start: int, line: int, top: int, sinks: dict[str, object], /) -> tuple[int, int]:
        """Fill `readers.dimacs.Scanner.sinks` from whole lines while they are plain. Gives `start` and `line` anew."""
    def take_variables(self) -> list[int]:
        """Those of the clauses that it has read since the last call, perhaps with repeats."""

def use_vectors(wanted: bool, /) -> bool:
    """Choose between the vector path and the portable one, and say whether the former now runs."""

class Graph:
    """The checked arrays of `presolve.graph.Graph`."""

    def __init__(
        self,
        kinds: Bytes,
        starts: Int32,
        operands: Int32,
        weights: Int64,
        levels: Int64,
        decisions: Int32,
        outputs: Int32,
        /,
    ) -> None: ...

def simplified(graph: Graph, /) -> GraphArrays:
    """The arrays of an equal graph without constants, aliases, equal gates or needless nodes, and then its strata.

    Inputs come before gates, both among the nodes and among the operands of an AND or an OR.
    """

class Program:
    """A simplified graph. Each law is a row: the chances of being false and true, with the decision off and then on."""

    def __init__(self, graph: Graph, strata: Int32, laws: Doubles, decisions: int, /) -> None: ...
    def raising_literals(self, outputs: Int32, /) -> Int32:
        """The literals of decisions that may make some of these outputs likelier, with repeats."""

class Rewards:
    """Outputs, each with its share of a total. It is quickest with equal shares next to each other."""

    def __init__(self, program: Program, outputs: Int32, shares: Doubles, /) -> None: ...

class Sampler:
    """Runs a program on random scenarios, in batches of 512. Results have one row for each of the `sums`."""

    def __init__(self, program: Program, sums: list[Rewards], /) -> None: ...
    def moments(self, plan: Flags, seed: int, batches: int, /) -> Doubles:
        """The sum of the scenarios' earnings, and that of their squares."""
    def gains(self, plan: Flags, wanted: Flags, seed: int, batches: int, /) -> tuple[Doubles, Doubles]:
        """The moments on scenarios that all plans share, and estimates of what each wanted flip adds to the first."""
    def extremes(self, signs: Signs, /) -> Signs:
        """For each reward in turn: 1 if the completions of a partial plan always earn it, -1 if never, or else 0."""

class Enumerator:
    """Runs a program with at most 40 coins, none of which has a decision, on every scenario."""

    def __init__(self, program: Program, rewards: Rewards, /) -> None: ...
    def shares(self, signs: Signs, high: bool, /) -> Doubles:
        """For each partial plan, the expected share that may be earned or, if not `high`, that must be."""

class Expander:
    """Splits a program, none of whose coins has a decision, on its coins until none is left. With `jointly`, all
    outputs are split on the same coins."""

    def __init__(self, program: Program, jointly: bool, /) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def cases(self) -> int: ...
    def advance(self, ticks: int, /) -> float:
        """Go on for about so many ticks. Gives the share that this has done of what was left, and 1 only at the end."""
    def result(self) -> tuple[Int32, Int32, Int32, Int32, Int32, GraphArrays]:
        """A tree of steps: each one's parent, where its literals of coins start, and those. Step 0 is the root.

        Then a simplified graph without coins, after the step and the place of the output that each of its outputs has
        come from.
        """

class Clauses:
    """Sampled draws, each of which a plan wins only if it satisfies the draw's clauses over the decisions."""

    def __init__(self, decisions: int, /) -> None: ...
    @property
    def literals(self) -> int:
        """The length of all distinct clauses."""
    def add_draws(self, draws: Int32, literals: Int32, /) -> None:
        """Add draws with one clause each, given as pairs of a draw and a literal that are sorted by draw."""
    def separate(self, point: Doubles, /) -> tuple[int, Int64]:
        """No plan wins more than a number plus its true literals' slopes: a row for each decision, true and false."""

class Coverage:
    """Follows a plan, flip by flip, on the draws that have one clause."""

    def __init__(self, clauses: Clauses, /) -> None: ...
    def gains(self, plan: Flags, /) -> tuple[int, Doubles]:
        """The draws that the plan wins, and how many more it would with each decision flipped."""

class Walker:
    """Draws clauses by walking back from outputs that should be true."""

    def __init__(self, program: Program, targets: Int32, /) -> None: ...
    @property
    def is_exact(self) -> bool:
        """Whether a plan always wins a draw if it satisfies the clause."""
    def sample(self, draws: Int64, seed: int, clauses: Clauses, /) -> int:
        """Add so many draws for each target, and say for how many the clause may be too easy to satisfy."""

class Explainer:
    """Draws whole scenarios, so many for each target, and adds clauses that say why plans lose them."""

    def __init__(self, program: Program, targets: Int32, draws: Int64, seed: int, clauses: Clauses, /) -> None: ...
    def explain(self, plan: Flags, point: Doubles, /) -> None:
        """Add those of the plan's clauses that lower the bound at the point."""

class Drawer:
    """Draws scenarios that all plans share, 64 to a word."""

    def __init__(self, program: Program, /) -> None: ...
    def possible(self, signs: Signs, literals: Int32, seed: int, words: int, /) -> Words:
        """For each partial plan and each literal, the scenarios in which some completion may make it true."""

class Network:
    """Arcs, from node 0 towards node 1. `present` has a row for each, with a bit for each scenario."""

    def __init__(self, tails: Int32, heads: Int32, capacities: Doubles, /) -> None: ...
    def largest_flows(self, present: Words, /) -> tuple[Doubles, Doubles, Words]:
        """Each scenario's flow, what each arc carries in all, and where each node lies beyond a least cut."""
    def cheap_flows(self, present: Words, tolls: Int32, worth: int, /) -> tuple[Doubles, Doubles]:
        """The first two of those for the flows that earn most, if a unit earns `worth` and pays each arc's toll."""
    def gains(
        self, present: Words, decisions: Int32, arcs: Int32, toggled: Words, decision_count: int, /
    ) -> tuple[Doubles, Doubles]:
        """Each scenario's flow, and what each flip adds to their sum.

        Distinct pairs of a decision and an arc are sorted by decision. `toggled` says where the flip changes it.
        """

class Cases:
    """Splits cases on coins, for a network with a literal of the program beside each arc."""

    def __init__(self, program: Program, network: Network, literals: Int32, /) -> None: ...
    def bounds(self, signs: Signs, ticks: int, /) -> tuple[float, float]:
        """The least that a partial plan's completions can expect to carry, and how much more they might."""

def sums_of_minima(left: Doubles, right: Doubles, weights: Doubles, /) -> Doubles:
    """For each column of `left` and each of `right`, the weighted sum over the rows of the lesser entry."""

class Links:
    """`present` has a row for each link. If they are `two_way`, each has an opposite one with the same row."""

    def __init__(self, tails: Int32, heads: Int32, nodes: int, two_way: bool, /) -> None: ...
    def joined(self, present: Words, starts: Int32, ends: Int32, /) -> Words:
        """For each pair of nodes, the scenarios in which the first reaches the second."""
    def reached(self, present: Words, starts: Int32, /) -> Words:
        """For each node, the scenarios whose own start reaches it."""

class Survey:
    """Pairs of a client and a site, sorted by client, with the scenarios in which they are joined."""

    def __init__(self, clients: Int32, sites: Int32, joined: Words, weights: Doubles, site_count: int, /) -> None: ...
    def expected(self, open_sites: Flags, /) -> tuple[float, Doubles]:
        """The weighted sum of the clients' chances, and its change with each site's flip."""
    def burdens(self, open_sites: Flags, table: Doubles, /) -> tuple[float, Doubles]:
        """The same for a falling table's entries at the clients' numbers of scenarios. A large one skips some pairs."""

class Diagram:
    """Layers of nodes, for `Passes`."""

class Compiler:
    """Builds decision diagrams in one order of the variables. Any `heuristic` from 0 up names an order."""

    def __init__(self, program: Program, heuristic: int, decisions_first: bool, /) -> None: ...
    @property
    def nodes(self) -> int: ...
    @property
    def unfinished(self) -> int:
        """The gates and cycles that the outputs of the latest `advance` still need."""
    @property
    def width(self) -> int:
        """The most gates of a cycle that its sweep holds at once, or 41 if that is more than 40."""
    def advance(self, outputs: Int32, ticks: int, most_nodes: int, /) -> bool:
        """Go on for about so many ticks, and say whether these outputs are finished."""
    def diagram(self, program: Program, rewards: Rewards, /) -> Diagram: ...

class ForwardCompiler:
    """Builds one diagram for all outputs of a program without cycles, from the top down, in one of two orders."""

    def __init__(self, program: Program, deep_first: bool, /) -> None: ...
    @property
    def nodes(self) -> int: ...
    def advance(self, outputs: Int32, ticks: int, most_nodes: int, /) -> bool:
        """Go on while it is on course to take no more than about so many ticks in all. Say whether it is finished."""
    def diagram(self, program: Program, rewards: Rewards, /) -> Diagram: ...

class Specialiser:
    """Counts a program without cycles by a forward pass over what each plan leaves of it."""

    def __init__(self, program: Program, rewards: Rewards, /) -> None: ...
    def shares(self, plans: Flags, ticks: int, /) -> Doubles | None:
        """For each row, the shares that it earns and misses. None once one takes more ticks, or loses digits."""

class Passes:
    """With `complement`, a share is that of the rewards which are missed."""

    diagram: Diagram
    def __init__(self, diagram: Diagram, /) -> None: ...
    @property
    def size(self) -> int: ...
    def value(self, plan: Flags, complement: bool, /) -> tuple[float, bool]:
        """The plan's share, and whether a product underflowed."""
    def values(self, plans: Flags, complement: bool, /) -> Doubles:
        """The share of each row."""
    def gains(self, plan: Flags, complement: bool, /) -> tuple[float, Doubles]:
        """The share and its change with each flip: exact for a decision with one input, else to the first order."""
    def bounds(self, signs: Signs, high: bool, /) -> Doubles:
        """For each partial plan, the most that the share can be or, if not `high`, the least."""
    def cuts(self, signs: Signs, anchor: Flags, high: bool, /) -> tuple[Doubles, Doubles]:
        """For each partial plan, a number and slopes. The number plus those of the true open decisions bounds the share
        or, if not `high`, its negative. That is tight where the open decisions are as in the anchor."""
    def descent(self, signs: Signs, high: bool, /) -> Int32:
        """The literals of open decisions on the best way down from the first root, as far as the first coin."""
    def arrays(self) -> tuple[Int64, Int64, NDArray[np.uint32]]:
        """The layers from the bottom up, each node's low and high child, and the rewards' roots.

        A layer is its first node, the one after its last, and its input, or else 0 and the nodes that give its
        module's chances of being false and true. Modules end in nodes 0 and 1, and the rest in nodes 2 and 3.
        A layer with the input -1 - k adds the share of reward k, times a terminal, to each low child. A diagram with
        such layers has one root, which is the whole share.
        """

def mean_field(program: Program, rewards: Rewards, plan: Flags, doubt: float, /) -> tuple[float, Doubles]:
    """A smooth guess at the logarithm of the share's odds, if each decision were flipped with a chance of `doubt`.
    And a rough change of that for each flip."""

class Mender:
    """Linear constraints: in each row, the coefficients of the true decisions add up to at least so much."""

    def __init__(
        self, rows: Int32, columns: Int32, coefficients: Doubles, least: Doubles, decisions: int, /
    ) -> None: ...
    def state(self, plan: Flags, units: Doubles, /) -> tuple[float, Doubles, Doubles]:
        """The sum of the rows' shortfalls in their units, each row's slack, and what each flip adds to that sum."""
    def moves(
        self, plan: Flags, worths: Doubles, frozen: Flags, seeds: Int32, width: int, /
    ) -> tuple[Doubles, Int32, Int32]:
        """For each seed, which is a column or -1, flips that start with it and leave every constraint met.

        It gives the sums of their worths, or minus infinity where it found none, where each move starts, and the flips.
        """

class Lister:
    """Takes constraints like a `Mender`'s, whose sums must be exact."""

    def __init__(
        self, rows: Int32, columns: Int32, coefficients: Doubles, least: Doubles, decisions: int, /
    ) -> None: ...
    def completions(self, signs: Signs, most: int, /) -> tuple[Signs, int]:
        """The plans that extend a partial one, and 0. If its tree has more than `most` leaves: none, and a decision
        to split it on."""

class Annealer:
    """Seeks the plan with the most merit under sparse rows, which are given as for a `Mender`.

    The merit is the true decisions' `prices`, plus each diagram's share times its weight. Each row of `terms` has that
    weight, and the least and the most that the share may be.
    """

    fits: bool
    """Whether the nodes that each decision bears on come to no more than `room`. If not, it cannot start."""
    def __init__(
        self,
        rows: Int32,
        columns: Int32,
        coefficients: Doubles,
        least: Doubles,
        prices: Doubles,
        diagrams: Sequence[Diagram],
        terms: Doubles,
        room: int,
        /,
    ) -> None: ...
    def start(self, plan: Flags, seed: int, /) -> None:
        """The plan must meet the rows."""
    def advance(self, kept_share: float, ticks: int, /) -> None:
        """Go on at a temperature at which about that share of the losing moves is kept."""
    def result(self) -> tuple[Bytes, float]:
        """The best plan since the start, and its merit."""

def breakout(
    rows: Int32, columns: Int32, coefficients: Doubles, least: Doubles, start: Flags, seed: int, ticks: int, /
) -> NDArray[np.uint8] | None:
    """A plan near the start that meets constraints like a `Mender`'s, unless none is found within so many ticks."""

class Partition:
    """Disjoint cases that cover the event of each reward. At a point, each decision is true with its own chance."""

    def __init__(self, program: Program, rewards: Rewards, point: Doubles, /) -> None: ...
    @property
    def size(self) -> int: ...
    def refine(self, point: Doubles, ratio: float, ticks: int, /) -> tuple[float, float]:
        """Split the open cases until they weigh at most `ratio` times the hits, and give both weights: the hits first.

        The share is at most their sum. It is less than the hits only where several operands of an OR are true.
        """
    def gains(self, plan: Doubles, /) -> Doubles:
        """How the weight of the hits changes with each flip: exact for a decision with one input."""
    def sample(self, plan: Doubles, seed: int, batches: int, /) -> int:
        """Successes among 512 draws a batch, each with the share over the sum of both weights as its chance."""
    def cut_sets(self) -> tuple[Int32, Int32]:
        """Where each list starts, and the lists: a reward's place, and then literals of inputs that earn it."""

def discounts(
    starts: Int32, literals: Int32, chances: Doubles, order: Int32, only_overlapping: bool, least: float, /
) -> Doubles:
    """For each cut set in turn, 1 less the sum of the chances of those taken before it, given that it happens.

    Below `least` it is not taken, and gets 0. Beside the literals stand their chances.
    """

class Convolution:
    """A sum of independent terms. Each has two laws in turn, as values from 0 to the level and their chances."""

    def __init__(self, starts: Int32, values: Int64, chances: Doubles, level: int, /) -> None: ...
    def tails(self, taken: Flags, /) -> tuple[float, float]:
        """The chances of a sum below the level, and of any other. A term that is taken has its second law."""
    def gains(self, taken: Flags, below: bool, /) -> Doubles:
        """One of those chances, and then the same with each term's other law."""
    def least_shortfalls(self, prices: Int64, room: int, blur: float, /) -> Doubles:
        """For each budget up to `room`, a lower bound on the chance that a plan within it falls below the level.

        Each law has a price, which is 0 for one of each term. The bound may lose `blur` for each term, twice.
        """
    def quantile(self, signs: Signs, chance: float, /) -> int:
        """The largest number up to the level that the sum falls below with at most this chance.

        A term has its first law for a sign of -1 and its second for 1, and is otherwise left out.
        """

def decimals(text: str, /) -> Doubles:
    """The nearest doubles to decimals, or ratios of whole numbers below 2^53, that have one space between two."""

class Order:
    """Variables in the order of their elimination, and those that are clamped instead."""

    variables: list[int]
    clamped: list[int]
    parents: list[int]
    """For each variable, the next one in its bucket, or -1."""
    bits: list[float]
    """For each variable, the logarithm of the size of its bucket's product."""
    width: float
    """The same for the largest message."""
    entries: float
    """Of all buckets' products, under all values of the clamped variables. It is infinite if the search stopped."""

class _Product:
    """An immutable product of tables over variables that are numbered from 0. Arrays are indexed by variable."""

    def given(self, values: dict[int, int], /) -> Self: ...
    def constant(self) -> tuple[float, int, float]:
        """Where no variable is left: a number, the power of two that multiplies it, and a bound on its error."""
    def order(
        self,
        delays: Doubles,
        limit: float,
        overflow: Literal["stop", "clamp", "split"],
        by_fill: bool = False,
        seed: int = 0,
    ) -> Order:
        """The variable with the least degree or fill, plus its delay, goes next. A seed above 0 adds noise.

        Where a message would have over 2^`limit` entries, it gives up, clamps a variable, or goes on without joining.
        """
    def eliminate(
        self, order: Sequence[int], operations: NDArray[np.int8], kept: int = 0, limit: float = ..., high: bool = True
    ) -> Elimination[Self]:
        """Each variable is summed (0), maximised (1) or minimised (2). The last `kept` buckets stay in memory.

        Logarithms can be held to `limit` entries by mini-buckets, which gives a `high` bound or a low one.
        """

class Factors(_Product):
    """Doubles, whose errors are relative. An underflow raises `FloatingPointError`, and NaN marks what is forbidden."""

    def times(self, tables: Sequence[tuple[Sequence[int], NDArray[Any]]], /) -> Self: ...
    def widened(self) -> Factors: ...
    def logarithms(self) -> LogFactors: ...

class ExactFactors(Factors):
    """Python's integers and fractions. They cannot be converted."""

class LogFactors(_Product):
    """Base-2 logarithms, whose errors are absolute."""

    def tables(self) -> list[tuple[tuple[int, ...], Doubles, float]]:
        """Each table's scope, entries and error."""
    def penalised(self, sign: float, penalty: float, /) -> LogFactors:
        """Times `sign`, with minus `penalty` for the logarithm of 0, and twice that for what is forbidden."""

_Left = TypeVar("_Left", covariant=True)

class Elimination(Generic[_Left]):
    def rest(self) -> _Left: ...
    def best(self) -> dict[int, int]:
        """For each kept variable, from the last, the value that is best for its bucket."""
    def marginals(self) -> LogFactors:
        """The chances of each variable's values, for logarithms that were all summed and kept."""
    def inexact(self) -> list[int]:
        """From the last, the kept variables whose buckets were split or are fed by one that was."""
    def look_ahead(self, nodes: Int32, parents: Doubles, /) -> Doubles:
        """Bounds for rows of values of the first `inexact` variables, from their bounds without the last value."""

class FactorGraph:
    """Sweeps run along the order, and take no entry to be over `depth` below the best of its table."""

    def __init__(self, logs: LogFactors, order: Sequence[int], depth: float, /) -> None: ...
    def reparameterised(self, ticks: float, /) -> LogFactors:
        """The same sum, from tables whose best entries agree better. Each call goes on from the last."""
    def doubts(self) -> dict[int, float]:
        """For each variable, the logarithm of the sum of 2 to minus the reduced cost of each value."""

class TableSearch:
    """Local search for values with a high sum. It is made as a `FactorGraph` is."""

    def __init__(self, logs: LogFactors, order: Sequence[int], depth: float, /) -> None: ...
    def guided(self, state: dict[int, int], step: float, ticks: float, seed: int, /) -> dict[int, int]:
        """The best local optimum from `state` on. At each, the costliest entries get `step` more weight."""
    def annealed(self, state: dict[int, int], unrest: float, ticks: float, seed: int, /) -> dict[int, int]:
        """Values with a high sum, by simulated annealing from `state`. At first, `unrest` of the moves lose."""

# Components

class ComponentSearch:
    """The share of the scenarios in which clauses have a model, under assumed literals. Its cache outlives a search.

    Each clause of `literals` ends with a 0. The role of a variable is 0 for a decision, 1 for a coin, 2 for an
    existential variable that those determine in every model, and 3 for any other. `chances` has each coin's chance
    of true and then of false, as a mantissa and an exponent of 2. With `wholes`, which are those weights as whole
    numbers, the count is also made in them. Open decisions get their best values if it `maximises`, and are else
    existential. The cache takes about `most_bytes`, and a stack of four times that raises `MemoryError`.
    """

    def __init__(
        self,
        literals: Buffer,
        roles: Buffer,
        chances: Sequence[tuple[float, int]],
        wholes: Sequence[int] | None,
        maximises: bool,
        most_bytes: int,
        /,
    ) -> None: ...
    def start(self, assumed: Sequence[int], /) -> None: ...
    def advance(self, threshold: tuple[float, int], ticks: float, /) -> bool:
        """Search on, and say whether it has ended. No share up to the highest threshold since `start` is of use."""
    def result(self) -> tuple[float, int, int | None]:
        """The share's mantissa and exponent, and any count in whole weights. Up to the threshold, it may be a bound."""
    def take_plan(self) -> list[int] | None:
        """A literal of each decision, if it has found a plan that beats the threshold since it was last asked."""
    @property
    def left(self) -> float:
        """A rough share of the search that is still to do."""

class Swarm:
    """Clauses that each end with a 0, and each variable's chances of true and of false. Both are 0 if it is no coin."""

    def __init__(self, literals: Buffer, chances: Buffer, /) -> None: ...
    def run(self, particles: int, seed: int, conflicts: int, /) -> float | None:
        """The logarithm of an unbiased estimate of the share with a model. A partial scenario that takes more
        conflicts is left out, and there is no estimate if all are."""
