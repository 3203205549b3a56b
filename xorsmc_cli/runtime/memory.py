"""Measuring what a tree of processes holds in memory."""

import contextlib
from collections.abc import Iterable

import psutil


def resident(roots: Iterable[int], *, descendants: bool = True) -> dict[int, int]:
    """The resident bytes of each process and of those below it."""
    sizes = {}
    for root in roots:
        with contextlib.suppress(psutil.Error):
            top = psutil.Process(root)
            for process in (top, *(top.children(recursive=True) if descendants else ())):
                with contextlib.suppress(psutil.Error):
                    sizes[process.pid] = process.memory_info().rss
    return sizes
