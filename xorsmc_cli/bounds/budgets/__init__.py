"""Bounds from fresh scenarios that take each budget's purchases whole, and the plans that they point to.

A bound on what any affordable plan earns in the scenarios is one on what the best plan does. That plan is fixed, though
unknown, so with the stated chance its count is within Chernoff's margin of that.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Protocol

from ... import parameters
from ...evaluators.statistics import chance_ceiling
from ...model.conditions import Side
from ...model.numbers import SAFELY_ABOVE, round_up
from ...search.claims import Search
from ...search.proposals import Completer
from ...search.scheduler import Pause, Steps

if TYPE_CHECKING:
    from ...presolve.form import Form
    from .knapsacks import Knapsacks

_LEAST_SHARE = 2.0**-500
"""Below this, products of shares might lose digits."""


class Method(Protocol):
    """A way to bound what affordable plans earn. Amounts are shares of the form's unit, and scenarios come 64 to a
    word."""

    form: Form
    knapsacks: Knapsacks

    def prepare(self) -> Generator[None, None, bool]:
        """Say whether the budgets limit the count in a way that it can see."""

    def widest(self) -> float:
        """No affordable plan earns more in any scenario."""

    def plan(self, seed: int) -> Generator[None, None, list[int]]:
        """Priced literals that are affordable together, and promising."""

    def rounded(self) -> list[int]:
        """Round the latest bound's own solution to such literals, if it has one."""

    def rounds(self) -> Sequence[int]:
        """The words for each bound in turn."""

    def bound(self, seed: int, words: int) -> Generator[None, None, float]:
        """No affordable plan earns more in all of these scenarios together."""


def tasks(search: Search) -> list[Steps]:
    """One budget is enough for flows. On gates, a single one seldom limits the few ways into any of them."""
    budgets, sources = len(search.stated_sums), search.problem.blocks
    blocks = dict.fromkeys(demand.block for demand in search.demands() if demand.side is Side.HIGH)
    return [_run(search, k) for k in blocks if (budgets and sources[k].flows) or (budgets > 1 and sources[k].rules)]


def _run(search: Search, block: int) -> Steps:
    method = _method(search, block)
    if not method or not (yield from method.prepare()) or (widest := SAFELY_ABOVE * method.widest()) < _LEAST_SHARE:
        return
    unit, share = method.form.unit * Fraction(widest), 0.5
    search.bound_count(block, Side.HIGH, round_up(unit))
    yield from _offer(search, method, (yield from method.plan(search.rng.getrandbits(62))))
    if (best := search.shared.best) and (count := best.counts[block]):
        share = min(float(count.count / unit), 1.0)
        yield Pause(needs=parameters.CERTAIN_FIRST * count.exact)
    for words in method.rounds():
        base, slope = chance_ceiling(share, 64 * words, search.blocks.resources.risk.draw())
        wins = SAFELY_ABOVE * (yield from method.bound(search.rng.getrandbits(62), words)) / widest
        search.bound_count(block, Side.HIGH, round_up(unit * (base + slope * Fraction(wins))), certain=False)
        share = min(wins / 64 / words, 1.0)
        yield None
        yield from _offer(search, method, method.rounded())


def _method(search: Search, block: int) -> Method | None:
    from ...evaluators.flows import FlowSampling
    from ...evaluators.sampling import Sampling
    from .knapsacks import Knapsacks

    for member in search.blocks[block].structural:
        if not isinstance(member, FlowSampling | Sampling):
            continue
        knapsacks = Knapsacks(search.stated_sums, search.decisions, member.form.raising_literals)
        if isinstance(member, FlowSampling) and knapsacks.rooms:
            from .decomposition import Decomposition

            return Decomposition(member.network, knapsacks)
        if len(knapsacks.rooms) > 1:
            from .ceilings import Ceilings

            return Ceilings(member.form, knapsacks)
    return None


def _offer(search: Search, method: Method, bought: list[int]) -> Steps:
    """What has no price is taken if it can only help."""
    if not bought:
        return
    raising, prices = method.form.raising_literals, method.knapsacks.prices
    free = (literal for literal in raising if -literal not in raising and literal not in prices)
    true = {*bought, *free, *(-literal for literal in prices.keys() - bought)}
    wishes = [k if k in true else -k for k in range(1, search.decisions + 1)]
    if (plan := (yield from Completer(search).nearest(wishes))) is not None:
        search.offer(plan)
