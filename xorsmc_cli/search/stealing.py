"""The tree search on several workers, which borrow subtrees from the parent's `ledger.py`.

A tree's *owner* is the worker whose technique began it. It searches alone until the tree has proved to be some work,
and then hands in all open nodes. From there on it borrows as its helpers do, each with a relaxation of its own.

Any of them may claim the best merit of its own nodes and the ledger's, since those hold every wanted plan that was not
offered. That rests on three more things. Plans that became the incumbent reach it before the ledger's answer does.
Plans that were left undecided, and any reliance on a random test, travel with the units as `Caveats`. And a relaxation
takes only the nodes of one with the same name, which covers all that their meaning depends on.
"""

import hashlib
import heapq
import itertools
import pickle
import time
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import parameters
from .claims import Search
from .ledger import Answer, Caveats, Handover, Loan, Merit, Report, SharedTree, Unit
from .scheduler import Pause, Steps
from .team import Team
from .tree import Batch, Relaxation, TreeSearch

Rebuild = Callable[[SharedTree], Generator[Pause | None, None, Relaxation | None]]
"""Makes a relaxation from a listing's recipe, if it can."""


def name_of(slot: Hashable, relaxation: Relaxation) -> str:
    return hashlib.sha256(repr((slot, relaxation.identity())).encode()).hexdigest()


def tree_search(
    search: Search, relaxation: Relaxation, technique: str, slot: Hashable, recipe: Callable[[], object]
) -> TreeSearch:
    """Begin a search that other workers may help with. A `technique` goes by the `module:function` of its tasks."""
    if search.team is None:
        return TreeSearch(relaxation)
    slot = technique, slot
    return SharedSearch(
        search, search.team, relaxation, lambda: SharedTree(technique, slot, name_of(slot, relaxation), recipe())
    )


def helping(search: Search, technique: str, rebuild: Rebuild) -> Steps:
    """The task that helps with whichever of the technique's trees its owner is working on."""
    team, searches = search.team, dict[Hashable, tuple[SharedTree, SharedSearch | None]]()
    assert team is not None

    def wanted() -> SharedTree | None:
        if (listing := team.favourite(technique)) is None or listing.name in team.refused:
            return None
        known, own = searches.get(listing.slot, (None, None))
        return listing if known is not listing or (own and not own.is_over) else None

    while True:
        if (listing := wanted()) is None:
            yield Pause(until=lambda: wanted() is not None)
        elif searches.get(listing.slot, (None,))[0] is not listing:
            searches[listing.slot] = listing, None
            relaxation = yield from rebuild(listing)
            if relaxation and name_of(listing.slot, relaxation) == listing.name:
                team.send(Report(listing.name))  # so that units are made ready
                searches[listing.slot] = listing, (own := SharedSearch(search, team, relaxation, lambda k=listing: k))  # type: ignore[misc]
                yield from own.warm_up()
        elif joined := searches[listing.slot][1]:
            yield from joined.borrow(listing.name)


class SharedSearch(TreeSearch):
    """One worker's part in a shared tree, as its owner or as a helper."""

    def __init__(self, search: Search, team: Team, relaxation: Relaxation, listing: Callable[[], SharedTree]) -> None:
        super().__init__(relaxation)
        self._search, self._team, self._listing = search, team, listing
        self.is_over = False
        """Whether the ledger has said that the tree is closed, or that it has dropped it."""
        self._root, self._is_closed = self._stack[0], False
        self._wants = 2
        self._offered: set[tuple[int, ...]] = set()
        """A superset of the plans that its steps have left undecided since it last said so."""

    def _run(self) -> Iterator[Pause]:
        """The owner's steps. It begins again if the tree was dropped while the technique had another home."""
        while (listing := (yield from self._alone())) is not None:
            self._team.send(Handover(listing, self._packed(1), self._caveats()))
            while not self.is_over:
                yield from self.borrow(listing.name)
                yield Pause(until=lambda name=listing.name: name not in self._team.refused)  # type: ignore[misc]
            if self._is_closed:
                return
            self._stack, self._elsewhere, self.is_over = [self._root], (None, 0.0), False
        self._relaxation.claim(None)

    def _alone(self) -> Generator[Pause, None, SharedTree | None]:
        """Search until the tree is worth sharing. With None, it is closed."""
        spent, listing = 0.0, None
        while self._stack or self._queue:
            if spent >= parameters.UNSHARED_SECONDS and self._team.bulletin.has_company:
                listing = listing or self._listing()
                if listing.technique in self._team.bulletin.homes:
                    return listing
            started = time.monotonic()
            for pause in self._tracked(self._step()):
                spent += time.monotonic() - started
                yield pause
                started = time.monotonic()
        return None

    def warm_up(self) -> Iterator[Pause]:
        """A helper bounds the root for itself, as the cuts that this brings serve all nodes."""
        self._stack = []
        if root := self._root[self._relaxation.wanted(self._root.merits)]:
            yield from self._tracked(self._branch(root))

    def borrow(self, name: str) -> Iterator[Pause]:
        """Work on loans for about the time of one, with no other task between, so that no unit is held idle."""
        report = Report(name, wants=self._wants)
        end = None
        while report.wants is not None:
            if (loan := self._heed(self._team.ask(report))) is None:
                self._team.refused |= {name} if report.wants and not self.is_over else set()
                break
            self._unpack(loan)
            end = end or time.monotonic() + loan.seconds
            while self._stack or self._queue:
                yield from (pause._replace(keeps_turn=True) for pause in self._tracked(self._step()))
                if time.monotonic() >= end:
                    break
            units, is_early = self._packed(loan.pieces), time.monotonic() < end
            self._wants = min(2 * self._wants, parameters.LOAN_UNITS) if is_early else max(2, self._wants - 1)
            report = Report(name, loan.number, units, self._caveats(), None if units else self._wants * is_early)
        else:
            self._team.send(report)
        yield Pause()

    def _heed(self, answer: Answer) -> Loan | None:
        """Take on the caveats, and only then claim what the answer shows."""
        self._is_closed = answer.is_listed and answer.loan is None and answer.merit is None
        self.is_over = self._is_closed or not answer.is_listed
        if not answer.is_listed:
            return None
        self._search.adopt(answer.caveats.undecided, is_risked=answer.caveats.is_risked)
        self._relaxation.has_offered |= answer.caveats.has_offered
        self._elsewhere = answer.merit, answer.share
        self.left = answer.share + sum(unit.share for unit in (answer.loan.units if answer.loan else ()))
        if self._is_closed:
            self._relaxation.claim(None)
        elif answer.loan is None:
            self._claim([])
        return answer.loan

    def _tracked(self, steps: Iterator[Pause]) -> Iterator[Pause]:
        """An offer puts its plan last among the undecided ones, if it leaves it there."""
        search = self._search
        while True:
            effort = search.efforts[search.strategy]
            before, pause = effort.offers, next(steps, None)
            self._offered.update(itertools.islice(reversed(search.undecided), effort.offers - before))
            if pause is None:
                return
            yield pause

    def _caveats(self) -> Caveats:
        search, offered, self._offered = self._search, self._offered, set()
        undecided = {plan: search.undecided[plan] for plan in offered if plan in search.undecided}
        return Caveats(undecided, search.is_risked, self._relaxation.has_offered)

    def _unpack(self, loan: Loan) -> None:
        self._queued_bytes = parameters.QUEUE_BYTES * loan.is_full
        for unit in reversed(loan.units):
            batches = [Batch(paths.astype(np.int32), *rest) for paths, *rest in pickle.loads(unit.nodes)]
            if unit.is_deep:
                self._stack += batches
            else:
                for batch in batches:
                    self._enqueue(batch)

    def _packed(self, pieces: int) -> list[Unit]:
        """Give up all open nodes. The queue is cut into runs of like merits, and each run is dealt out if need be."""
        stack = self._still_wanted(self._stack)
        queue = self._still_wanted([entry[2] for entry in heapq.nsmallest(len(self._queue), self._queue)])
        self._stack, self._queue, self._queued_bytes, self._queued_share = [], [], 0, 0.0
        runs = [(stack, True)] * bool(stack) + [(run, False) for run in _runs(queue)]
        hands = -(-pieces // max(len(runs), 1))
        return [_unit(hand, is_deep) for run, is_deep in runs for hand in _dealt(run, hands) if hand]

    def _still_wanted(self, batches: Sequence[Batch]) -> list[Batch]:
        kept = (batch[self._relaxation.wanted(batch.merits)] for batch in batches)
        return [self._relaxation.portable(batch) for batch in kept if batch]


def _runs(batches: Sequence[Batch]) -> Iterator[list[Batch]]:
    run, size = list[Batch](), 0
    for batch in batches:
        run, size = [*run, batch], size + batch.paths.size
        if len(run) >= parameters.UNIT_BATCHES or size >= parameters.UNIT_BYTES:
            yield run
            run, size = [], 0
    yield from [run] * bool(run)


def _dealt(batches: Sequence[Batch], hands: int) -> list[list[Batch]]:
    """Node by node in turn, so that each hand gets its share of every depth and of the best merits."""
    dealt, turn = [list[Batch]() for _ in range(hands)], 0
    for batch in batches:
        for first in range(min(hands, len(batch))):
            dealt[(turn + first) % hands].append(batch[first::hands])
        turn += len(batch)
    return dealt


def _unit(batches: Sequence[Batch], is_deep: bool) -> Unit:
    def narrowed(paths: Any) -> Any:
        return paths.astype(np.min_scalar_type(-int(np.abs(paths).max(initial=0)) - 1))

    merit: Merit = max(batch.merits[:1].tolist()[0] for batch in batches)
    nodes = pickle.dumps([(narrowed(own.paths), own.merits, own.share) for own in batches], pickle.HIGHEST_PROTOCOL)
    return Unit(nodes, merit, sum(len(batch) * batch.share for batch in batches), is_deep)
