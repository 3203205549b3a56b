"""Measuring what a tree of processes holds in memory."""

import contextlib
from collections.abc import Iterable


def own() -> int:
    """This process's resident bytes."""
    import psutil

    return psutil.Process().memory_info().rss


def resident(roots: Iterable[int]) -> dict[int, int]:
    """The resident bytes of each process and of those below it."""
    import psutil

    sizes = {}
    for root in roots:
        with contextlib.suppress(psutil.Error):
            top = psutil.Process(root)
            for process in (top, *top.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    sizes[process.pid] = process.memory_info().rss
    return sizes
