"""Which trees a network of tables can offer within a budget."""

import math
from functools import cached_property

from ...model.conditions import Side
from ...runtime import meter
from ..tree import Tree
from .exact import WIDTH, Model
from .minibuckets import logarithms
from .ordering import Order
from .shifting import Shifting
from .trees import ExactTree, LookaheadTree, RelaxedTree

_NARROWER = 32
"""A relaxed order must be this many times cheaper than the exact one to be worth branching on."""
_MINI_BUCKET_COST = 8
"""Mini-buckets handle each entry of the order's tables, capped at their limit, about this many times."""
_KEPT_ENTRIES = 2**28
"""The tables of one look-ahead, of which about a gigabyte stays in memory."""
_SHIFTING_SHARE = 1.0
"""Of a look-ahead's time, on top of it."""
_LEAF_BITS = 19
"""Tables of this size still fit the cache, and take long enough to hide Python's overhead."""
_CUTSET_BITS = 11
"""If fixing so many bits makes the rest that narrow, every leaf can be eliminated within seconds."""


class Forest:
    """The trees of one model, for growing budgets."""

    def __init__(self, model: Model, *, wide: bool) -> None:
        self._model, self._wide = model, wide
        self._nearly_exact = order = model.graph().best_order(_LEAF_BITS + _CUTSET_BITS, patience=1)
        self._exact = order if order and order.width <= WIDTH - 2 else None
        self._limit = 0.0

    def trees(self, seconds: float) -> list[Tree]:
        if self._exact and self._exact.seconds <= 2 * seconds:
            return [self._exact_tree]
        if not self._model.in_doubles:
            return []
        relaxed = self._relaxed_order
        trees: list[Tree] = (
            [self._relaxed_tree] if relaxed and relaxed.seconds <= seconds and self._relaxed_tree else []
        )
        if self._wide and (limit := table_limit(self._split_order, seconds)) > self._limit:
            self._limit, self._lookahead = limit, None
            if self._shifting:
                self._shifting.improve(_SHIFTING_SHARE * seconds)
            self._lookahead = LookaheadTree(self._model, self._split_order, limit, self._shifting)
        return [*trees, self._lookahead] if self._limit and self._lookahead else trees

    @cached_property
    def _exact_tree(self) -> Tree:
        assert self._exact is not None
        return ExactTree(self._model, self._exact)

    @cached_property
    def _relaxed_order(self) -> Order | None:
        order = self._model.graph(relaxed=True).best_order(WIDTH - 2, patience=1)
        return order if order and (self._exact is None or _NARROWER * order.entries < self._exact.entries) else None

    @cached_property
    def _relaxed_tree(self) -> Tree | None:
        assert self._relaxed_order is not None
        try:
            return RelaxedTree(self._model, self._relaxed_order, self._cutset())
        except FloatingPointError:
            return None

    def _cutset(self) -> set[int] | None:
        """A few decisions without which the exact order is narrow, if there are such."""
        if (order := self._nearly_exact) is None:
            return None
        widest = order.neighbours[order.bits.index(order.width)]
        cutset, bits = set[int](), 0.0
        for variable in reversed(order.variables):
            if bits < order.width - _LEAF_BITS and variable in widest and variable <= self._model.block.decisions:
                cutset.add(variable)
                bits += math.log2(self._model.network.sizes[variable])
        return cutset if cutset and self._model.graph(sorted(cutset)).best_order(_LEAF_BITS + 1, patience=1) else None

    @cached_property
    def _shifting(self) -> Shifting | None:
        """Only where a high count is wanted."""
        model = self._model
        try:
            rest = model.cheap_sums.rest() if model.side is Side.HIGH else []
        except FloatingPointError:
            return None
        return Shifting(logarithms(rest), self._split_order.variables) if rest else None

    @cached_property
    def _split_order(self) -> Order:
        order = self._exact or self._model.graph().order(0, "split", by_fill=True)
        assert order is not None
        return order


def table_limit(order: Order, seconds: float) -> float:
    """The largest tables with which mini-buckets in this order take about `seconds`."""
    entries = min(_KEPT_ENTRIES, seconds / meter.price(entries=_MINI_BUCKET_COST))
    fitting = (bits for bits in range(WIDTH - 2, 1, -1) if sum(2.0 ** min(b, bits) for b in order.bits) <= entries)
    return 2.0 ** next(fitting, 2)
