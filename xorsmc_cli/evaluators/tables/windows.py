"""Local search on a network of tables: fix all but a window of its variables, and solve the window exactly.

Sums that are cheap are taken first. The rest are treated as maxima, so the search follows the most
probable scenario, which is close to the sum where a few scenarios hold most of the weight.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.conditions import Side
from ...runtime import meter
from ..base import Resources
from .exact import Model
from .minibuckets import MiniBuckets, logarithms
from .network import Factor, fixed
from .ordering import Graph
from .toulbar import proposals

_WINDOW_BITS = 13
"""A window's tables are no larger. At this size their entries cost about as much as Python's overhead."""
_WINDOW_VARIABLES = (40, 150, 500)
_PENALTY = -2000.0
"""Stands for the logarithm of 0, so that a state with fewer impossible entries is the better one."""
_KICK_VARIABLES = (3, 8, 20)
_PROGRESS = 1e-9
_HEAD_START = 0.5
"""The seconds of our own search before toulbar2 is first asked. Small models are settled by then."""
_OWN_TURN = 0.4
"""After each of its turns, our own search goes on for this share of the time that it took."""


class Windows:
    def __init__(self, model: Model, resources: Resources) -> None:
        self._rng, self._sizes = resources.rng, model.network.sizes
        self._proposals = proposals(model, resources)
        logs = logarithms(model.cheap_sums.rest())
        self._factors = [
            (scope, np.nan_to_num(model.side * table, nan=2 * _PENALTY, neginf=_PENALTY, posinf=-_PENALTY))
            for scope, table in logs
        ]
        self._holding: dict[int, list[int]] = defaultdict(list)
        for index, (scope, _) in enumerate(self._factors):
            for variable in scope:
                self._holding[variable].append(index)
        self._around = {v: sorted({u for k in held for u in self._factors[k][0]}) for v, held in self._holding.items()}
        self._variables = sorted(self._holding)
        self.sound = model.side is Side.HIGH or model.network.chosen.issuperset(self._variables)
        """Whether the search pulls the right way. Where a low count is wanted, the scenarios must all be summed."""

    def states(self, start: dict[int, int]) -> Iterator[dict[int, int] | None]:
        """From the given values, each state that is the best so far, and None after every other window."""
        state = self._completed({v: value for v, value in start.items() if v in self._holding})
        yield state
        unsettled, best, lead = set(self._variables), dict(state), 0.0
        due = meter.now() + _HEAD_START
        while self._variables:
            if (before := meter.now()) > due and (values := next(self._proposals, None)) is not None:
                state, lead, due = dict(best), 0.0, meter.now() + _OWN_TURN * (meter.now() - before)
                gain, changed = self._move(state, {v: value for v, value in values.items() if v in state})
                unsettled = set(changed)
            elif unsettled:
                window = self._window(self._rng.choice(sorted(unsettled)), self._rng.choice(_WINDOW_VARIABLES))
                gain, changed = self._solve(window, state)
                unsettled.difference_update(window)
                unsettled.update(u for v in changed if gain > _PROGRESS for u in self._around[v])
            else:
                state, lead = dict(best) if lead < -_PROGRESS else state, 0.0
                gain, unsettled = self._kick(state)
            lead += gain
            if lead > _PROGRESS:
                best, lead = dict(state), 0.0
                yield best
            else:
                yield None

    def _completed(self, given: dict[int, int]) -> dict[int, int]:
        return given | self._best(fixed(self._factors, given), [v for v in self._variables if v not in given], {})

    def _best(self, factors: Sequence[Factor], variables: Sequence[int], state: dict[int, int]) -> dict[int, int]:
        """The best values, with those of `state` kept where that keeps the tables small. With no state, a guess."""
        graph = Graph([scope for scope, _ in factors], self._sizes, dict.fromkeys(variables, (0, 0)))
        order = graph.order(_WINDOW_BITS, "clamp" if state else "split", self._rng)
        assert order is not None
        factors = fixed(factors, {variable: state[variable] for variable in order.clamped})
        operations = dict.fromkeys(order.variables, np.fmax)
        return MiniBuckets(factors, order.variables, operations, Side.HIGH, 2**_WINDOW_BITS, operations).best()

    def _window(self, seed: int, size: int) -> list[int]:
        """A connected set of variables, grown from the seed at a random frontier."""
        window, frontier = dict[int, None](), [seed]
        while frontier and len(window) < size:
            place = self._rng.randrange((len(frontier) + 3) // 4)
            if (variable := frontier.pop(place)) not in window:
                window[variable] = None
                frontier += [other for other in self._around[variable] if other not in window]
        return list(window)

    def _solve(self, window: Sequence[int], state: dict[int, int]) -> tuple[float, list[int]]:
        inside = set(window)
        outside = {
            other: state[other] for variable in window for other in self._around[variable] if other not in inside
        }
        return self._move(state, self._best(fixed(self._touching(window), outside), window, state))

    def _kick(self, state: dict[int, int]) -> tuple[float, set[int]]:
        """Force one variable to another value, and let those around it follow."""
        seed = self._rng.choice(self._variables)
        value = (state[seed] + self._rng.randrange(1, self._sizes[seed])) % self._sizes[seed]
        loss, _ = self._move(state, {seed: value})
        gain, changed = self._solve(self._window(seed, self._rng.choice(_KICK_VARIABLES))[1:], state)
        return loss + gain, {seed, *changed}

    def _move(self, state: dict[int, int], values: dict[int, int]) -> tuple[float, list[int]]:
        changed = [variable for variable, value in values.items() if state[variable] != value]
        factors = self._touching(changed)
        before = sum(table[tuple([state[v] for v in scope])] for scope, table in factors)
        state.update(values)
        return float(sum(table[tuple([state[v] for v in scope])] for scope, table in factors) - before), changed

    def _touching(self, variables: Sequence[int]) -> list[Factor]:
        return [self._factors[k] for k in sorted({k for variable in variables for k in self._holding[variable]})]
