"""Exact decimals, and numbers as people write them."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

TOLERANCE = 1e-9
"""Relative difference below which two costs are equal and a limit counts as met."""

ROUNDING = 1e-12
"""Relative difference that floating-point arithmetic alone can explain."""


@lru_cache(maxsize=65536)
def exact(value: float | Fraction) -> Fraction:
    """The number that was meant: 0.1 is one tenth, and 0.3333333333333333 one third."""
    if isinstance(value, Fraction):
        return value
    written = Fraction(repr(float(value)))
    if written.denominator < 10**12:
        return written
    simple = written.limit_denominator(10**6)
    return simple if math.isclose(simple, value, rel_tol=1e-15) else written


def plain(value: float | Fraction) -> int | float:
    """A whole number as an int, so that a lot of 500 is not shown as 500.0."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def typed(value: float | Fraction) -> str:
    """A figure as one would type it."""
    return f"{float(value):.12g}"


def rounded(value: float | None, digits: int = 4) -> str:
    """A figure for reading: grouped thousands and at least `digits` significant digits."""
    if value is None:
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value + 0:.{min(digits, 7)}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def common_period(cycle: Fraction, other: Fraction) -> Fraction:
    """The least time that holds a whole number of both cycles."""
    return cycle * (other / cycle).numerator
