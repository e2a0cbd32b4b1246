"""Time units, and how long one is in another under a working calendar."""

from collections.abc import Mapping
from typing import Literal, get_args

from .errors import Fault, InputError, hint

TimeUnit = Literal["second", "minute", "hour", "day", "week", "month", "quarter", "year"]

_LENGTHS: dict[str, tuple[float, set[str]]] = {  # in hours: a number times some of the calendar's figures
    "second": (1 / 3600, set()),
    "minute": (1 / 60, set()),
    "hour": (1, set()),
    "day": (1, {"hours_per_day"}),
    "week": (1, {"hours_per_day", "days_per_week"}),
    "month": (1 / 12, {"hours_per_day", "days_per_year"}),
    "quarter": (1 / 4, {"hours_per_day", "days_per_year"}),
    "year": (1, {"hours_per_day", "days_per_year"}),
}
_USUAL_CALENDAR = {"hours_per_day": "8", "days_per_week": "5", "days_per_year": "250"}
_SHORT = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs hourly",
    "day": "d daily workday workdays",
    "week": "w wk wks weekly",
    "month": "mo mth monthly",
    "quarter": "qtr quarterly",
    "year": "y a yr yrs annum annual annually yearly",
}
SPELLINGS = {word: unit for unit, short in _SHORT.items() for word in (unit, f"{unit}s", *short.split())}


def time_unit_named(word: object) -> str:
    unit = SPELLINGS.get(str(word).strip().lower())
    if unit is None:
        raise InputError(f"time_unit '{word}' is unknown. {hint(word, get_args(TimeUnit))}")
    return unit


def length(unit: str, measured_in: str, calendar: Mapping[str, float]) -> float:
    (size, figures), (other_size, other_figures) = _LENGTHS[unit], _LENGTHS[measured_in]
    missing = sorted((figures ^ other_figures) - calendar.keys(), reverse=True)
    if missing:
        flags = " and ".join(f"{key} (--{key.replace('_', '-')})" for key in missing)
        text = f"converting between {unit}s and {measured_in}s takes a calendar. Give {flags}."
        raise InputError(Fault(text, settings=tuple((key, _USUAL_CALENDAR[key]) for key in missing)))
    for key in figures ^ other_figures:
        size = size * calendar[key] if key in figures else size / calendar[key]
    return size / other_size


def rough_years(unit: str) -> float:
    """The length of a unit in years of round-the-clock time, for judging whether a figure can be meant."""
    return length(unit, "year", {"hours_per_day": 24, "days_per_week": 7, "days_per_year": 365})
