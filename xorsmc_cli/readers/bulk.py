"""Long stretches of plain clauses, parsed by NumPy. Small files never import it."""

import numpy as np
from numpy.typing import NDArray

from ..model.problem import Clause

Variables = NDArray[np.int32]
"""With repeats, and with a 0 for each clause."""


def parse_clauses(text: str, most: int) -> tuple[list[Clause], Variables] | None:
    """The clauses of well-formed text, and their variables. None if one is above `most`."""
    numbers = np.fromstring(text, np.int64, sep=" ")
    if (variables := np.abs(numbers)).max() > most:
        return None
    ends = np.flatnonzero(numbers == 0).tolist()
    flat = tuple(numbers.tolist())
    return [flat[before + 1 : end] for before, end in zip([-1, *ends], ends, strict=False)], variables.astype(np.int32)


def united(parts: list[Variables]) -> set[int]:
    highest = max(int(part.max()) for part in parts)
    if highest > 8 * sum(map(len, parts)):  # sparse numbers must not cost a table of their size
        return set(np.concatenate(parts).tolist()) - {0}
    seen = np.zeros(highest + 1, bool)
    for part in parts:
        seen[part] = True
    return set(np.flatnonzero(seen)[1:].tolist())
