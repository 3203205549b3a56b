"""The linear constraints on a plan, and what each flip would do to them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import parameters
from ...evaluators.arrays import Floats, Ints, Rows, totals
from ...kernels import native
from ...model.knapsack import best_packing
from ...presolve.subsumption import Sum
from ...runtime import meter
from ...search.claims import Search
from ...search.constraints import linear_constraints

if TYPE_CHECKING:
    from .diving import Diver


class _State(NamedTuple):
    excess: float
    slacks: Floats
    breaking: Floats


class Slacks:
    """Each constraint is "the true literals weigh at least so much", in units of its largest weight."""

    def __init__(self, search: Search, *, caps_price: bool = True) -> None:
        """With `caps_price`, an objective that is a price must beat the incumbent's."""
        self._search, self._cutoff, self._caps_price = search, search.shared.cutoff, caps_price
        self._states: dict[bytes, _State]
        self._mender: native.Mender
        self._units: Floats
        self._diver: Diver | None
        self._load()

    def refresh(self) -> bool:
        """Take in a better plan's price, and say whether there is one."""
        search, old, self._cutoff = self._search, self._cutoff, self._search.shared.cutoff
        is_new = self._caps_price and old != self._cutoff
        if changed := is_new and any(not k.fixed and search.is_sum(k) for k in search.conditions()):
            self._load()
        return changed

    def thriftiest(self) -> Rows:
        """The plan that takes nothing which costs something."""
        return self._thriftiest

    def excess(self, row: Rows) -> float:
        return self._state(row).excess

    def effects(self, row: Rows) -> tuple[Floats, Floats]:
        """Give each flip's change of the excess, and the share of the remaining budgets that it takes or gives back.

        So a budget grows dearer as it runs out (Toyoda, 1975).
        """
        meter.charge(calls=20, entries=10 * len(row))
        state, costs = self._state(row), self._costs
        if len(self._shared_entries):
            (rows, columns, coefficients, _), own = self.inequalities, self._shared_entries
            left = np.maximum(state.slacks, 0) + self._units
            costs = totals(columns[own], -coefficients[own] / left[rows[own]], len(row))
        return state.breaking, np.where(row, -costs, costs)

    def moves(
        self, row: Rows, worths: Floats, frozen: Rows, seeds: Ints, width: int = 0
    ) -> Iterator[tuple[float, list[int]]]:
        """Flips that start with a seed, or with none for -1, and leave no excess. The best in sum come first."""
        width = width or (parameters.MOVE_BEAM if len(seeds) > 1 else parameters.MENDING_BEAM)
        gains, starts, flips = self._mender.moves(row, worths, frozen, seeds.astype(np.int32), width)
        meter.charge(calls=8)
        for seed in np.argsort(-gains, kind="stable")[: np.isfinite(gains).sum()].tolist():
            yield gains[seed], flips[starts[seed] : starts[seed + 1]].tolist()

    def best_plan(self, row: Rows, worths: Floats) -> Rows | None:
        """A plan with little or no excess whose flips are worth about the most in sum."""
        from .diving import Diver  # most problems need not wait for HiGHS to load

        self._diver = self._diver or Diver(self.inequalities, len(row))
        return self._diver.dive(np.where(row, -worths, worths))

    def repacked(self, row: Rows, worths: Floats, knapsack: int) -> Rows:
        """The plan with one of the `knapsacks` spent as well as it can be, if each decision had a worth of its own."""
        columns, sizes, room = self.knapsacks[knapsack]
        packed = best_packing(list(zip(sizes, worths[columns].tolist(), strict=True)), room, parameters.KNAPSACK_STATES)
        meter.charge(literals=40 * len(columns))
        row = row.copy()
        if packed is not None:
            row[columns] = self._thriftiest[columns]
            row[columns[packed]] ^= True
        return row

    def matrix(self, row: Rows, flips: Ints) -> tuple[Floats, Floats]:
        """The slacks of the constraints that some of the flips could break, and how each flip moves them."""
        places = np.full(len(row), -1)
        places[flips] = np.arange(len(flips))
        rows, columns, coefficients, _ = self.inequalities
        [entries] = (places[columns] >= 0).nonzero()
        touched, numbers = np.unique(rows[entries], return_inverse=True)
        moves, columns = np.zeros((len(touched), len(flips))), columns[entries]
        moves[numbers, places[columns]] = np.where(row[columns], -1, 1) * coefficients[entries]
        slacks = self._state(row).slacks[touched]
        at_risk = slacks + np.minimum(moves, 0).sum(axis=1) < 0
        return slacks[at_risk], moves[at_risk]

    def leaders(self, worths: Floats) -> list[int]:
        """Pick from each separate budget the flip that is worth most, if it is worth anything. The best come first."""
        [flips] = ((worths > 0) & (self._knapsack_of >= 0)).nonzero()
        ranked = flips[np.argsort(-worths[flips], kind="stable")]
        return list(map(int, ranked[np.sort(np.unique(self._knapsack_of[ranked], return_index=True)[1])]))

    def _state(self, row: Rows) -> _State:
        """A step asks about the same few plans many times."""
        if (key := row.tobytes()) not in self._states:
            self._states = dict([*self._states.items()][-parameters.CACHED_SLACKS :])
            self._states[key] = _State(*self._mender.state(row, self._units))
        return self._states[key]

    def _load(self) -> None:
        search, problem = self._search, self._search.problem
        self._states, self._diver = {}, None
        budgets = [*search.sums(), *self._prices()] if self._caps_price else search.sums(stated_only=True)
        self.inequalities, is_exact = linear_constraints(search, budgets, search.side_clauses())
        self._mender = native.Mender(*self.inequalities, search.decisions)
        rows, columns, coefficients, least = self.inequalities
        self._units = np.ones(len(least))
        np.maximum.at(self._units, rows, np.abs(coefficients))
        spare = totals(rows, np.maximum(coefficients, 0), len(least)) - least
        rates = (rows < len(budgets)) / np.maximum(spare, self._units)[rows]
        self._costs = costs = totals(columns, -coefficients * rates, search.decisions)
        [spending] = (rows < len(budgets)).nonzero()
        self._shared_entries = spending[: len(spending) * (np.bincount(columns[spending]).max(initial=0) > 1)]
        """The entries of the budgets, if some decision is in several."""
        self._thriftiest: Rows = costs < 0
        self.least_cost = float(np.abs(costs[costs != 0]).min(initial=1)) / 2
        self.plenty = min(
            1.0, parameters.START_OVERSPENDING * max(len(budgets), 1) / max(float(np.abs(costs).sum()), 1)
        )
        """The share of the decisions that a start may take."""
        can_break = (totals(rows, np.minimum(coefficients, 0), len(least)) < least)[rows] & (coefficients != 0)
        self.is_packing = bool(((coefficients > 0) == self._thriftiest[columns])[can_break].all())
        """Whether the constraints are only budgets, so that giving a decision up never breaks one."""
        self.is_simple = self.is_packing and np.bincount(columns[can_break]).max(initial=0) <= 1
        """Whether those share no decision either."""
        self.is_all = is_exact and not problem.formula.xors
        """Whether a plan with no excess surely satisfies φ."""
        self.knapsacks = [
            (np.array([abs(k) - 1 for _, k in terms], int), [weight for weight, _ in terms], room)
            for terms, room in _separate_budgets(budgets)
        ]
        self._knapsack_of = np.full(search.decisions, -1)
        for knapsack, (own, _, _) in enumerate(self.knapsacks):
            self._knapsack_of[own] = knapsack

    def _prices(self) -> list[Sum]:
        """Before there is a plan to beat, the objective's prices still say what is cheap."""
        search, number = self._search, self._search.number
        objective = search.goal.objective if search.goal.optimising and self._cutoff is None else ()
        if len(objective) != 1 or not search.blocks[objective[0].block].is_prices:
            return []
        rewards = search.problem.blocks[objective[0].block].rewards
        return [([(int(price), objective[0].side * number[k]) for k, price in rewards], 0)]


def _separate_budgets(sums: Sequence[Sum]) -> list[tuple[list[tuple[int, int]], int]]:
    """The small sums that share no decision with another: the literals that spend, with their prices, and the room."""
    uses = Counter(abs(literal) for terms, _ in sums for _, literal in terms)
    return [
        ([(weight, -literal) for weight, literal in terms], room)
        for terms, least in sums
        if len(sums) > 1
        and 0 < len(terms) <= parameters.KNAPSACK_ITEMS
        and all(uses[abs(literal)] == 1 for _, literal in terms)
        if (room := sum(weight for weight, _ in terms) - least) >= 0
    ]
