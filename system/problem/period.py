"""The length of one period of dated demand. It is calendar time, while all other times are working time."""

import re
from calendar import monthrange
from collections.abc import Mapping
from datetime import date, timedelta
from numbers import Real
from typing import NamedTuple

from lotwise.system import time_units
from lotwise.system.numbers import typed

DAYS_IN_YEAR = 365.25

MONTHS = {"month": 1, "quarter": 3, "year": 12}
DAYS = {"day": 1, "week": 7} | {unit: months * DAYS_IN_YEAR / 12 for unit, months in MONTHS.items()}


class Period(NamedTuple):
    size: float
    unit: str

    def __str__(self) -> str:
        return self.unit if self.size == 1 else f"{typed(self.size)} {self.unit}s"

    @property
    def days(self) -> float:
        return self.size * DAYS[self.unit]

    @property
    def has_dates(self) -> bool:
        """Whether each period begins with a day."""
        return self.unit in DAYS and float(self.size).is_integer()

    def start(self, first: date, number: int) -> date:
        """The first day of the period that comes `number` after the one that begins on `first`."""
        if self.unit not in MONTHS:
            return first + timedelta(number * self.days)
        year, month = divmod(12 * first.year + first.month - 1 + number * int(self.size) * MONTHS[self.unit], 12)
        return date(year, month + 1, min(first.day, monthrange(year, month + 1)[1]))

    def length(self, time_unit: str, calendar: Mapping[str, float]) -> float:
        """A working day or hour stands for its share of the days off too, so that no demand is lost on them."""
        if self.unit not in DAYS:
            return self.size * time_units.length(self.unit, time_unit, calendar)
        by_week = calendar["days_per_week"] / 7 if "days_per_week" in calendar else None
        by_year = calendar["days_per_year"] / DAYS_IN_YEAR if "days_per_year" in calendar else None
        worked = (by_year or by_week if self.unit in MONTHS else by_week or by_year) or 1
        if time_unit in MONTHS:
            return self.days / DAYS[time_unit]
        if time_unit == "week":
            return self.days / 7 * (worked / (by_week or worked))
        return self.days * worked * time_units.length("day", time_unit, calendar)


def parse_period(text: str) -> Period:
    """From `week` or `2 weeks`."""
    parts = re.fullmatch(r"(\d{1,6}(?:\.\d{1,15})?)? *([a-z]+)", text.strip().lower())
    if not parts or parts[2] not in time_units.SPELLINGS or not float(parts[1] or 1):
        raise ValueError(f"is '{text[:60]}', but must be day, week, month, quarter or a time such as '2 weeks'.")
    return Period(float(parts[1] or 1), time_units.SPELLINGS[parts[2]])


def checked_period(value: object) -> object:
    """A number of time units as it is, and a text in its plain spelling."""
    if isinstance(value, Real) and not isinstance(value, bool) and 1e-30 <= float(value) <= 1e30:
        return value
    return str(parse_period(str(value)))


def length_of(period: float | str | None, time_unit: str | None, calendar: Mapping[str, float]) -> float:
    """A problem's `period` in its time unit."""
    if not isinstance(period, str):
        return period or 1.0
    parsed = parse_period(period)
    return parsed.length(time_unit or parsed.unit, calendar)
