"""Random figures. Only random() is promised to give the same numbers in every Python version."""

import math
from collections.abc import Callable

Draw = Callable[[], float]


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def log_uniform(draw: Draw, low: float, high: float) -> float:
    return float(low * math.exp(draw() * math.log(high / low)))
