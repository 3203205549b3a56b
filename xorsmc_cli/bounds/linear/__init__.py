"""Branch and cut, on the evaluators' exact formulations and cuts alone, or on those of a fresh sample too.

Exact ones give certain bounds, and suit budgets, coverage, cut sets and listed scenarios. Samples reach where nothing
is exact.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Generator, Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from ... import parameters
from ...model.conditions import Demand
from ...search.claims import Search
from ...search.scheduler import Pause, Steps, budgets, spend
from .sampled import draw, first_size, is_too_rare, relative_margins, value_cuts

if TYPE_CHECKING:  # most problems have no cuts, and need not wait for NumPy and HiGHS to load
    from ...evaluators.base import Formulation
    from ...search.ledger import SharedTree
    from ...search.tree import Relaxation
    from .model import IntegerModel

_TECHNIQUE = "bounds.linear:exact_tasks"


def exact_tasks(search: Search) -> list[Steps]:
    return [_exactly(search)] if len(search.problem.formula) < parameters.LP_ROWS else []


def sampled_tasks(search: Search) -> list[Steps]:
    return [_by_samples(search)] if search.decisions and len(search.problem.formula) < parameters.LP_ROWS else []


def helper_tasks(search: Search) -> list[Steps]:
    return [_helping(search)]


def _helping(search: Search) -> Steps:
    def rebuild(listing: SharedTree) -> Generator[Pause, None, Relaxation | None]:
        seconds, levels, preferences = listing.recipe
        model = yield from _model(search, seconds, levels)
        relaxation = LinearRelaxation(search, model, preferences) if model.covers(search) else None
        return relaxation if relaxation and relaxation.rows else None

    yield Pause(until=lambda: bool(search.team and search.team.favourite(_TECHNIQUE)))
    from ...search.stealing import helping
    from .program import SolverError
    from .relaxation import LinearRelaxation

    with contextlib.suppress(SolverError):
        yield from helping(search, _TECHNIQUE, rebuild)


def _exactly(search: Search) -> Steps:
    """Each round may bring a formulation that took too long before, or a plan that tightens those that there are."""
    running: Steps | None = None
    formulations, gap = dict[Demand, "Formulation"](), Fraction(0)
    for budget in budgets():
        is_rough = not all(own.is_final for own in formulations.values())
        is_stale = running is None or is_rough or (formulations and _gap(search) < parameters.RESTART_GAP * gap)
        if is_stale or not all(search.blocks[d.block].is_prices or d in formulations for d in search.demands()):
            model = yield from _model(search, budget, {})
            if model.covers(search) and (is_stale or model.formulations.keys() != formulations.keys()):
                running, formulations, gap = _branch_and_cut(search, model, budget), model.formulations, _gap(search)
                search.remark(f"runs on {' and '.join(sorted({own.name for own in formulations.values()})) or 'cuts'}")
        if running is not None:
            if (yield from spend(running, budget)):
                return
        elif budget == parameters.LAST_BUDGET:
            return
        else:
            yield Pause(needs=budget)


def _gap(search: Search) -> Fraction:
    """Measure from the level that the objective must pass to the most that it could be, before any search."""
    goal, cutoff = search.goal, search.shared.cutoff
    if not goal.optimising:
        return Fraction(0)
    known = [(demand.side, search.known(demand.block)) for demand in goal.objective]
    best = goal.combined([side.end(count) for side, count in known])
    worst = goal.combined([side.opposite.end(count) for side, count in known])
    return abs(best - cutoff) if cutoff is not None else 4 * abs(best - worst)


def _model(search: Search, seconds: float, levels: Mapping[Demand, Fraction]) -> Generator[Pause, None, IntegerModel]:
    from .model import IntegerModel

    model = IntegerModel.empty(search)
    for demand in search.demands():
        yield from _wait_for(search, demand)
        if not model.formulate(search, demand, seconds, levels.get(demand)):
            model.ask_for_cut(search, demand)
    return model


def _by_samples(search: Search) -> Steps:
    evaluators = [search.blocks[demand.block] for demand in search.demands()]
    if all(member.exact for evaluator in evaluators for member in evaluator.structural):
        return
    if all(any(k.exact and k.suffices() for k in own.structural) or not own.self_sufficient for own in evaluators):
        yield Pause(needs=parameters.CERTAIN_FIRST)
    yield from _while_too_rare(search)
    size = first_size(search)
    while not (yield from sampled_round(search, size, math.inf)) and size < parameters.MOST_DRAWS:
        yield from _while_too_rare(search)
        size = min(size * (16 if _is_mostly_margin(search, size, 0.8) else 4), parameters.MOST_DRAWS)


def _while_too_rare(search: Search) -> Iterator[Pause]:
    """It looks again and again, since the event may be rare only under a poor first plan."""
    for budget in itertools.takewhile(lambda budget: budget < parameters.RARE_DELAY, budgets()):
        yield Pause(needs=budget * is_too_rare(search))


def sampled_round(search: Search, size: int, budget: float) -> Generator[Pause | None, None, bool]:
    """Search on a sample of this size until a larger one is due, and say whether that would be of no use."""
    from .model import IntegerModel, anchor_of

    model = IntegerModel.empty(search)
    model.cuts |= value_cuts(search)
    demands = [demand for demand in search.demands() if demand not in model.cuts]
    model.sampled |= yield from draw(search, demands, size)
    if not model.sampled:
        return True
    for demand in demands:
        yield from _wait_for(search, demand)
        model.ask_for_cut(search, demand)
        if demand in model.sampled:  # the first cut fills a sample's clauses, which is worth a step of its own
            model.sampled[demand].cut(anchor_of(search).astype(float))
            yield None
    steps, spent = _branch_and_cut(search, model), parameters.SAMPLE_BUDGET
    for doublings in itertools.count():
        if (yield from spend(steps, min(spent, budget))):
            return not model.is_stalled
        search.remark(f"has {size:,} draws")
        share = parameters.MARGIN_SHARE * min(1, 2 ** (2 - doublings / 2))
        if (budget := budget - spent) <= 0 or (size < parameters.MOST_DRAWS and _is_mostly_margin(search, size, share)):
            break
        spent *= 2
    return False


def _is_mostly_margin(search: Search, size: int, share: float) -> bool:
    """Whether a sample's margin is more than this share of the gap. One on a constraint is taken to be a fifth."""
    bound, cutoff, margins = search.shared.bound, search.shared.cutoff, relative_margins(search, size)
    own = [
        Fraction(margin) * abs(cutoff or Fraction(0))
        for demand, margin in margins.items()
        if demand in search.goal.objective
    ]
    if not own or bound is None or bound.value is None or cutoff is None:
        return share < 0.2
    return max(own) > Fraction(share) * abs(bound.value - cutoff)


def _wait_for(search: Search, demand: Demand) -> Iterator[Pause]:
    evaluator = search.blocks[demand.block]
    yield Pause(needs=max([evaluator.setup_seconds, *(member.cut_seconds for member in evaluator.structural)]))


def _branch_and_cut(search: Search, model: IntegerModel, seconds: float | None = None) -> Steps:
    """Search until all is done that such a model can do.

    Given the `seconds` that the model was made in, other workers can make one too, and help.
    """

    def recipe() -> object:
        return seconds, model.levels if model.columns.branchable else {}, relaxation.preferences

    from ...search.stealing import tree_search
    from ...search.tree import TreeSearch
    from .program import SolverError
    from .relaxation import LinearRelaxation

    if (relaxation := LinearRelaxation(search, model)).rows:
        try:
            tree = tree_search(search, relaxation, _TECHNIQUE, None, recipe) if seconds else TreeSearch(relaxation)
            yield from itertools.takewhile(lambda _: not model.is_stalled, tree.steps)
        except SolverError:
            search.remark("was refused by HiGHS")
