"""What follows from a problem's periods: their length, their dates, and how demand varies over them."""

import math
from datetime import date

from .parts import Product
from .period import Period, length_of, parse_period
from .problem import Problem


def period_of(problem: Problem) -> Period | None:
    """None if neither the period nor the problem names a unit of time."""
    if isinstance(problem.period, str):
        return parse_period(problem.period)
    return Period(problem.period or 1, problem.time_unit) if problem.time_unit else None


def period_length(problem: Problem) -> float:
    """In the problem's time unit."""
    return length_of(problem.period, problem.time_unit, problem.calendar.to_dict() if problem.calendar else {})


def period_count(problem: Problem) -> int:
    """How many periods have a stated demand: 0 if all demand is constant."""
    return max(len(product.demand_by_period or ()) for product in problem.products)


def period_starts(problem: Problem, count: int) -> list[date] | None:
    """The first day of each of the first `count` periods, if they have dates."""
    period = period_of(problem)
    if problem.start_date is None or period is None or not period.has_dates:
        return None
    try:
        return [period.start(problem.start_date, number) for number in range(count)]
    except (OverflowError, ValueError):  # past the year 9999
        return None


def demand_sd_of(problem: Problem, product: Product) -> float | None:
    """Over one time unit: the stated deviation, or else the sample deviation of the periods."""
    demands = product.demand_by_period or ()
    if product.demand_sd is not None or len(demands) < 2:
        return product.demand_sd
    mean = math.fsum(demands) / len(demands)
    variance = math.fsum((demand - mean) ** 2 for demand in demands) / (len(demands) - 1)
    return math.sqrt(variance / period_length(problem))
