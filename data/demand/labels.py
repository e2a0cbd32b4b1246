"""What the label of a row or a column says: a date, a period of the calendar, or only a period's number."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from lotwise.data.rows.dates import readings_of

_MONTHS = (
    "jan january januar janv, feb february februar, mar march mär märz mrz, apr april, may mai, jun june juni, "
    "jul july juli, aug august, sep sept september, oct october okt oktober, nov november, dec december dez dezember"
)
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS.split(", "), 1) for name in names.split()}
_WORDS = {
    "day": "day d",
    "week": "week wk w cw kw",
    "month": "month mth m",
    "quarter": "quarter qtr q",
    "": "period per p t",
}
UNIT_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}

IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}

_YEARS = range(1950, 2200)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|^(w/c|w/e|week (of|ending|starting|commencing)) +")


class Label(NamedTuple):
    unit: str
    """day, week, month, quarter or year, or empty for a period of no stated length."""
    day: date | None = None
    """Its first day. Without a year, there is only the `number`."""
    number: int = 0


def label_readings(text: str, unit: str = "") -> dict[str, Label]:
    """By the order of day and month, or under "sure". `unit` is what a bare number counts."""
    text = _WEEKDAY.sub("", text[:60].strip().lower())
    try:
        if label := _period(re.findall(r"[^\W\d_]+|[0-9]+", text), unit) if text[:1] != "-" else None:
            return {"sure": label}
    except ValueError:  # such as month 13
        return {}
    readings = readings_of(text) or {}
    return {order: Label("day", max(days)) for order, days in readings.items() if max(days).year in _YEARS}


def unit_of_numbers(texts: Collection[str]) -> str:
    """203114 can only be a week, and so then is 203103."""
    return "week" if any(re.fullmatch(r"20\d\d(1[3-9]|[2-4]\d|5[0-3])", text) for text in texts) else ""


def _period(parts: list[str], unit: str) -> Label | None:
    words, numbers = [part for part in parts if not part.isdigit()], [part for part in parts if part.isdigit()]
    if len(words) > 1 or len(numbers) > 2:
        return None
    if words and words[0] in _MONTH_NUMBERS:
        return _named_month(_MONTH_NUMBERS[words[0]], numbers)
    if not numbers or (words and words[0] not in UNIT_WORDS):
        return None
    unit = UNIT_WORDS[words[0]] if words else unit
    if len(numbers) == 1 and len(numbers[0]) == 6:
        numbers = [numbers[0][:4], numbers[0][4:]]
    if len(numbers) == 2:
        number, year = sorted(numbers, key=len)
        return _dated(unit or "month", int(year), int(number)) if len(number) <= 2 and len(year) == 4 else None
    if not words and int(numbers[0]) in _YEARS and unit == "year":
        return _dated("year", int(numbers[0]), 1)
    return Label(unit, number=int(numbers[0])) if len(numbers[0]) <= (4 if words else 3) else None


def _named_month(month: int, numbers: list[str]) -> Label | None:
    """`Mar-31` is how a spreadsheet shows March 2031."""
    if not numbers:
        return Label("month", number=month)
    if len(numbers) > 1 or len(numbers[0]) not in (2, 4):
        return None
    return _dated("month", int(numbers[0]) + (2000 if len(numbers[0]) == 2 else 0), month)


def _dated(unit: str, year: int, number: int) -> Label | None:
    if year not in _YEARS or unit == "day":
        return None
    if unit == "week":
        return Label(unit, date.fromisocalendar(year, number, 1))
    return Label(unit, date(year, 3 * number - 2 if unit == "quarter" else number, 1))
