"""The entries of a table, kept as the text that they were written in.

Text is exact, and takes about as much room as doubles do, where fractions would take ten times that.
"""

from __future__ import annotations

import decimal
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from ..kernels import native
from .numbers import ROUNDING, amount, format_number, parse_number

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_DECIMAL = r"[0-9]{1,100}+(?:\.[0-9]{0,100}+)?+(?:[eE][+-]?+0?[0-9]{1,2}+)?+"
_PLAIN = re.compile(rf"(?:(?:{_DECIMAL}|[0-9]{{1,15}}+/[1-9][0-9]{{0,14}}+)(?: |\Z))*+")
"""Decimals that lie well inside the range of a double, and ratios of whole numbers that doubles hold."""
_FEW = 256
"""Up to this many entries, fractions are quicker than importing NumPy."""
_HUGE = Fraction(10**300)


@dataclass(frozen=True)
class Numerals:
    """Numbers that are not negative."""

    pieces: tuple[str, ...]
    """Each has some of the numbers, with one space between two."""
    length: int
    plain: bool
    """Whether a double holds each of them to its full precision."""

    @classmethod
    def of(cls, numbers: Iterable[Fraction]) -> Numerals:
        return cls.parse([format_number(number) for number in numbers])

    @classmethod
    def parse(cls, words: Sequence[str]) -> Numerals:
        text = " ".join(words)
        plain = _PLAIN.fullmatch(text) is not None
        for word in () if plain else words:
            amount(word, "a table entry")
        return cls((text,), len(words), plain)

    @classmethod
    def joined(cls, parts: Sequence[Numerals]) -> Numerals:
        pieces = tuple([piece for part in parts for piece in part.pieces])
        return cls(pieces, sum(map(len, parts)), all(part.plain for part in parts))

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[Fraction]:
        return map(cache(parse_number), self.words())

    def words(self) -> Iterator[str]:
        return (word for piece in self.pieces for word in piece.split())

    @property
    def are_decimals(self) -> bool:
        """Whether `Decimal` reads each of them. Its sums are then exact too, and far faster than those of fractions."""
        return self.plain and not any("/" in piece for piece in self.pieces)

    def roughly(self) -> list[float]:
        """Numbers beyond the range of a double come out as 0 or as very large."""
        if self.plain and len(self) > _FEW:
            listed: list[float] = self.doubles.tolist()
            return listed
        return list(map(float, self.words())) if self.are_decimals else [float(min(k, _HUGE)) for k in self]

    @cached_property
    def doubles(self) -> NDArray[np.float64]:
        """The nearest doubles, for plain numerals."""
        import numpy as np

        parts = list(map(native.decimals, self.pieces))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def row_sums(self, width: int) -> tuple[Fraction, Fraction]:
        """Bounds on the sum of each `width` numbers in turn: the least and the largest, or a hair beyond."""
        if self.plain and len(self) > _FEW:
            sums = self.doubles.reshape(-1, width).sum(axis=1)
            return Fraction(sums.min()) * (1 - ROUNDING), Fraction(sums.max()) * (1 + ROUNDING)
        with decimal.localcontext(prec=decimal.MAX_PREC):
            numbers: list[Any] = list(map(decimal.Decimal, self.words()) if self.are_decimals else self)
            totals = numbers if width == 1 else [sum(numbers[k : k + width]) for k in range(0, len(numbers), width)]
        return Fraction(min(totals)), Fraction(max(totals))
