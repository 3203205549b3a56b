"""The knapsack problem, exactly."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

Worth = TypeVar("Worth", float, Fraction)


def best_packing(
    items: Sequence[tuple[Fraction | float, Worth]], room: Fraction | float, most_states: int | None = None
) -> list[int] | None:
    """The places of the items, each a size and a worth, that fit and are worth the most.

    It keeps the packings that no smaller one matches (Nemhauser and Ullmann, 1969), and gives up past `most_states`.
    """
    front: list[tuple[Fraction | float, Worth | int, int]] = [(0, 0, 0)]
    for place, (size, worth) in enumerate(items):
        more = [
            (used + size, gain + worth, held | 1 << place)
            for used, gain, held in front
            if worth > 0 and used + size <= room
        ]
        merged, front = sorted(front + more, key=lambda entry: (entry[0], -entry[1])), []
        for entry in merged:
            if not front or entry[1] > front[-1][1]:
                front.append(entry)
        if most_states is not None and len(front) > most_states:
            return None
    return [place for place in range(len(items)) if front[-1][2] >> place & 1]
