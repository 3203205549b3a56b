"""Exact numbers as text, at any magnitude.

Conversions go through `decimal`, which is free of Python's 4,300-digit limit on `int` and `str`.
"""

import decimal
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from .. import limits
from ..errors import LimitError, ProblemError, shown

Number = Fraction | int | float | str

TIE = Fraction(1, 10**9)
"""A weighted count within this relative distance of a threshold is equal to it."""

_POWER = re.compile(r"2\^([+-]?\d+)", re.ASCII)
_RATIO = re.compile(r"([+-]?\d+)/(\d+)", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?", re.ASCII)
_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def parse_number(text: str) -> Fraction:
    """Read `2^12`, `2^-3`, `4096`, `0.35`, `1e-6` or `3/8` exactly.

    >>> parse_number("2^-3") == parse_number("0.125") == parse_number("1/8")
    True
    """
    if len(text) > limits.NUMBER_CHARACTERS:
        raise LimitError(f"expected a number of at most {limits.NUMBER_CHARACTERS:,} characters")
    if match := _DECIMAL.fullmatch(text):
        _exponent(match[1] or "0", limits.DECIMAL_EXPONENT)
        return Fraction(Decimal(text))
    if match := _POWER.fullmatch(text):
        return Fraction(2) ** _exponent(match[1], limits.BINARY_EXPONENT)
    if (match := _RATIO.fullmatch(text)) and match[2].strip("0"):
        return Fraction(int(Decimal(match[1])), int(Decimal(match[2])))
    hint = " (write decimals with a point)" if "," in text else ""
    raise ProblemError(f"expected a number such as 4096, 2^12, 0.35, 1e-6 or 3/8, found {shown(text)}{hint}")


def _exponent(text: str, limit: int) -> int:
    if len(text) > 20 or abs(int(text)) > limit:
        raise LimitError(f"expected an exponent within the limit of {limit:,} either way, found {shown(text)}")
    return int(text)


def amount(value: Number, what: str) -> Fraction:
    """A number that may not be negative. A float stands for its shortest decimal: 0.1 is 1/10."""
    exact = Fraction(value) if isinstance(value, Fraction | int) else parse_number(str(value).strip())
    if exact < 0:
        raise ProblemError(f"expected {what} that is not negative, found {shown(format_number(exact))}")
    return exact


def format_number(value: Fraction) -> str:
    """The exact value as text that both `parse_number` and `Fraction` read."""
    top, bottom = _decimal(value.numerator), _decimal(value.denominator)
    if bottom == 1:
        short = top.normalize(_EXACT)
        return _scientific(short) if top.adjusted() > 24 and len(short.as_tuple().digits) <= 17 else f"{top:f}"
    context = _context(40, decimal.ROUND_HALF_EVEN)
    quotient = context.divide(top, bottom)
    if context.flags[decimal.Inexact]:
        return f"{top:f}/{bottom:f}"
    return f"{quotient:f}" if quotient.adjusted() >= -6 else _scientific(quotient)


def approximate(value: Fraction, digits: int = 6) -> str:
    """The value to a few digits, for people."""
    return format_number(rounded(value, digits))


def rounded(value: Fraction, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Fraction:
    """The value to `digits` significant decimal digits."""
    return Fraction(_context(digits, rounding).divide(_decimal(value.numerator), _decimal(value.denominator)))


def round_down(value: Fraction, digits: int = 13) -> Fraction:
    return rounded(value, digits, decimal.ROUND_FLOOR)


def round_up(value: Fraction, digits: int = 13) -> Fraction:
    return rounded(value, digits, decimal.ROUND_CEILING)


def log2(value: Fraction) -> float:
    """The base-2 logarithm, also of values far outside the range of a double."""
    return math.log2(value.numerator) - math.log2(value.denominator) if value else -math.inf


def product(factors: Iterable[Fraction]) -> Fraction:
    """The product, reduced once at the end instead of at every step."""
    top = bottom = 1
    for factor in factors:
        top *= factor.numerator
        bottom *= factor.denominator
    return Fraction(top, bottom)


def _context(digits: int, rounding: str) -> decimal.Context:
    return decimal.Context(prec=digits, rounding=rounding, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, flags=[])


def _scientific(value: Decimal) -> str:
    return f"{value:e}".replace("e+", "e")


def _decimal(number: int) -> Decimal:
    """`Decimal(number)`, split in halves because the direct conversion takes quadratic time."""
    half = number.bit_length() // 2
    if half < 4096:
        return Decimal(number)
    return _EXACT.fma(_decimal(number >> half), _EXACT.power(2, half), _decimal(number & ((1 << half) - 1)))


def parse_size(text: str) -> int:
    """Bytes from `2G`, `1.5GB` or `500MiB`, in powers of 1024. A bare number is MiB."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,6})?) *(?:([kmgt])(?:i?b)?|(b))?", text.strip().lower(), re.ASCII)
    if match is None:
        raise ProblemError(f"expected a size such as 2G or 500M, found {shown(text)}")
    return int(Fraction(match[1]) * 1024 ** "bkmgt".index(match[2] or match[3] or "m"))
