"""Rounded numbers: decimals of 19 digits, which cannot underflow. None is negative, so errors only add up."""

import decimal
from decimal import Decimal
from fractions import Fraction

from ...model.result import Count

CONTEXT = decimal.Context(prec=19, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_ROUNDING = Fraction(1, 10**10)
"""It would take 10^8 steps in a row to add up to this."""


def as_decimal(number: Fraction) -> Decimal:
    return Decimal(number.numerator) / number.denominator


def bracketed(unit: Fraction, lower: Decimal, upper: Decimal) -> Count:
    """Bounds on a count that lies between so many units, but for rounding."""
    return Count.between(unit * Fraction(lower) * (1 - _ROUNDING), unit * Fraction(upper) * (1 + _ROUNDING))
