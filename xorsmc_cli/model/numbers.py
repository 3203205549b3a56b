"""Exact numbers as text, at any magnitude.

Conversions go through `decimal`, which is free of Python's 4,300-digit limit on `int` and `str`.
"""

import decimal
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from .. import limits
from ..errors import LimitError, ProblemError, shown

Number = Fraction | int | float | str

TIE = Fraction(1, 10**9)
"""A weighted count within this relative distance of a threshold is equal to it."""
ROUNDING = Fraction(1, 10**10)
"""The most by which a weighted count that went through doubles may be off, relatively. It is well within a tie."""
DIGITS = 13
"""What is kept of such a count. The rest is noise."""
SNAPPED_BITS = 32
"""Multiples that are 2 to the minus this of a count apart are further apart than twice what rounding can move it."""
EXACT_DOUBLES = 2**53
"""A double holds every whole number up to this."""
SAFELY_ABOVE = 1 + 1e-9
"""A sum of doubles is multiplied by this before a claim rests on it, which covers its rounding."""

_WHOLE_DIGITS = 25
"""Longer whole numbers are printed with an exponent."""
_POWER = re.compile(r"([+-]?)2\^([+-]?\d+)", re.ASCII)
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
        return int(f"{match[1]}1") * Fraction(2) ** _exponent(match[2], limits.BINARY_EXPONENT)
    if (match := _RATIO.fullmatch(text)) and match[2].strip("0"):
        return Fraction(int(Decimal(match[1])), int(Decimal(match[2])))
    hint = " (write decimals with a point)" if "," in text else ""
    raise ProblemError(f"expected a number such as 4096, 2^12, 0.35, 1e-6 or 3/8, found {shown(text)}{hint}")


def _exponent(text: str, limit: int) -> int:
    if len(text) > 20 or abs(int(text)) > limit:
        raise LimitError(f"expected an exponent within the limit of {limit:,} either way, found {shown(text)}")
    return int(text)


def exactly(value: Number) -> Fraction:
    """A float stands for its shortest decimal: 0.1 is 1/10."""
    return Fraction(value) if isinstance(value, Fraction | int) else parse_number(str(value).strip())


def amount(value: Number, what: str) -> Fraction:
    """A number that may not be negative."""
    if (exact := exactly(value)) < 0:
        raise ProblemError(f"expected {what} that is not negative, found {shown(format_number(exact))}")
    return exact


def format_number(value: Fraction) -> str:
    """The exact value as text that both `parse_number` and `Fraction` read."""
    top, bottom = _decimal(value.numerator), _decimal(value.denominator)
    if bottom == 1:
        short = top.normalize(_EXACT)
        return (
            _scientific(short) if top.adjusted() >= _WHOLE_DIGITS and len(short.as_tuple().digits) <= 17 else f"{top:f}"
        )
    context = _context(40, decimal.ROUND_HALF_EVEN)
    quotient = context.divide(top, bottom)
    if context.flags[decimal.Inexact]:
        return f"{top:f}/{bottom:f}"
    return f"{quotient:f}" if quotient.adjusted() >= -6 else _scientific(quotient)


def approximate(value: Fraction, digits: int = 6) -> str:
    """The value to a few digits, for people. No digit before the point is printed as a 0 that it is not."""
    whole = math.floor(abs(value))
    return format_number(rounded(value, max(digits, len(str(whole))) if whole < 10**_WHOLE_DIGITS else digits))


def rounded(value: Fraction, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Fraction:
    """The value to `digits` significant decimal digits."""
    return Fraction(_context(digits, rounding).divide(_decimal(value.numerator), _decimal(value.denominator)))


def round_down(value: Fraction, digits: int = 13) -> Fraction:
    return rounded(value, digits, decimal.ROUND_FLOOR)


def round_up(value: Fraction, digits: int = 13) -> Fraction:
    return rounded(value, digits, decimal.ROUND_CEILING)


def log2(value: Fraction) -> float:
    """The base-2 logarithm, also of values far outside the range of a double."""
    if not value:
        return -math.inf
    top, bottom = value.numerator, value.denominator
    shift = top.bit_length() - bottom.bit_length()
    return shift + math.log2(top / (bottom << shift) if shift > 0 else (top << -shift) / bottom)


def log10(value: Fraction) -> float:
    """The base-10 logarithm, to a double's full precision at any magnitude."""
    context = _context(20, decimal.ROUND_HALF_EVEN)
    return float(context.log10(context.divide(_decimal(value.numerator), _decimal(value.denominator))))


def scientific(value: Fraction) -> str:
    """A decimal of few digits, as in `4.75e-01`."""
    digits = _context(40, decimal.ROUND_HALF_EVEN).divide(_decimal(value.numerator), _decimal(value.denominator))
    mantissa, _, exponent = f"{digits.normalize(_EXACT):e}".partition("e")
    return f"{mantissa}e{int(exponent):+03d}"


def product(factors: Iterable[Fraction]) -> Fraction:
    """The product, reduced once at the end instead of at every step."""
    listed = list(factors)
    return Fraction(_balanced([f.numerator for f in listed]), _balanced([f.denominator for f in listed]))


def product_above(factors: Iterable[Fraction]) -> Fraction:
    """The product rounded up to 40 digits, which keeps it short however many factors there are."""
    context, result = _context(40, decimal.ROUND_CEILING), Decimal(1)
    for factor in factors:
        result = context.divide(context.multiply(result, _decimal(factor.numerator)), _decimal(factor.denominator))
    return Fraction(result)


def _balanced(numbers: list[int]) -> int:
    """The product, halves first: one number at a time would take quadratic time."""
    half = len(numbers) // 2
    return math.prod(numbers) if half < 16 else _balanced(numbers[:half]) * _balanced(numbers[half:])


def power_of_two(exponent: float, *, up: bool) -> Fraction:
    """2 to a finite power, rounded up or down."""
    whole = math.floor(exponent)
    nudge = 1 + (2**-50 if up else -(2**-50))
    return Fraction(2.0 ** (exponent - whole) * nudge) * Fraction(2) ** whole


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


def first_whole(holds: Callable[[int], bool], end: int) -> int:
    """The least number from 0 at which a rising property holds, or else `end`. Unlike `bisect`, it takes any size."""
    start = 0
    while start < end:
        middle = (start + end) // 2
        start, end = (start, middle) if holds(middle) else (middle + 1, end)
    return start
