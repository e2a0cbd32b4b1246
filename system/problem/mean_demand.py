"""What a user must know before trusting a standing lot that was sized for the mean of dated demand."""

import math
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from datetime import timedelta

from lotwise.system.errors import InputWarning, counted, listed
from lotwise.system.numbers import rounded

from .periods import period_count, period_of, period_starts
from .problem import Problem

EVEN_ENOUGH = 0.2
"""Silver and Peterson's rule: below this variability coefficient, a lot for the mean demand is good enough."""


class MeanDemandWarning(InputWarning):
    """It concerns standing lots only, and not a plan by period."""


def without_mean_demand_warnings() -> AbstractContextManager[object]:
    return warnings.catch_warnings(action="ignore", category=MeanDemandWarning)


def variability(demands: Sequence[float]) -> float:
    """The variance of the demand per period over the square of its mean."""
    total = math.fsum(demands)
    return len(demands) * math.fsum((demand / total) ** 2 for demand in demands) - 1


def mean_demand_notices(problem: Problem) -> list[str]:
    dated = [product for product in problem.products if any(product.demand_by_period or ())]
    stated = [product.name for product in dated if not problem.takes_mean(product)]
    notices = [f"standing lots use the mean demand over {span_in_words(problem)}."] if len(stated) < len(dated) else []
    if stated:
        notices.append(f"standing lots use the stated demand of {listed(stated)}, and not the mean of the periods.")
    figures = {product.name: variability(product.demand_by_period or ()) for product in dated}
    if uneven := sorted((name for name in figures if figures[name] >= EVEN_ENOUGH), key=lambda name: -figures[name]):
        notices.append(
            f"the demand of {listed((f'{name} ({rounded(figures[name], 2)})' for name in uneven), 5)} is too uneven "
            f"for a standing lot: its variance over its squared mean is {EVEN_ENOUGH} or more (Silver and Peterson's "
            "rule). `lotwise plan` sizes each order for its periods."
        )
    return notices


def span_in_words(problem: Problem) -> str:
    """Such as `13 weeks, 2031-03-03 to 2031-06-01`."""
    count, period = period_count(problem), period_of(problem)
    words = counted(count, period.unit if period and period.size == 1 else "period")
    if period and period.size != 1:
        words += f" of {period}"
    starts = period_starts(problem, count + 1)
    return f"{words}, {starts[0]} to {starts[-1] - timedelta(1)}" if starts else words
