"""What an application may bring to the engines, as a theory does to an SMT solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..counters.portfolio import Resources
    from ..logic.compiled import Plan
    from ..logic.unweighted import Unweighted
    from ..model.result import Count
    from .auto.search import Search, Steps


class Theory:
    """Every method runs in a worker and may decline, which leaves the work to the general machinery."""

    def count(self, block: int, plan: Plan, effort: int, resources: Resources) -> Count | None:
        """The block's count under a plan."""
        return None

    def strategy(self, search: Search) -> Steps:
        """A search that runs first, and then beside the general strategies with the largest share."""
        yield from ()

    def unweighted(self, block: int) -> Unweighted | None:
        """The block as bits for the xor engine."""
        return None
