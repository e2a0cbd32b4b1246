"""Dates as systems export them. A text has every reading that it allows."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[ T,]+\d{1,2}:\d\d.*", re.IGNORECASE)
_SPREADSHEET_EPOCH = date(1899, 12, 30)

_NOT_SET_UP_TO = 1900
"""Systems write year 1, 1753, 1899 or 1900 for "no date"."""

_LAST_SURE_YEAR = 68
"""A higher year of two digits, such as 99, may be long past or stand for "never"."""

Readings = dict[str, set[date]]
"""By the order of day and month."""


def dates_of(texts: Iterable[str]) -> dict[str, set[date] | None]:
    """Each text's readings: none if it is no date, and None if it means "not set".

    01/02/2024 is read in the order that the table's other dates show.
    """
    readings = {text: readings_of(text) for text in set(texts)}
    shown = {next(iter(each)) for each in readings.values() if each and len(each) == 1} - {"sure"}
    orders = {"sure", *(shown if len(shown) == 1 else ("day first", "month first"))}
    return {
        text: None if each is None else {day for order in orders for day in each.get(order, ())}
        for text, each in readings.items()
    }


def readings_of(text: str) -> Readings | None:
    """None if the text means "not set"."""
    text = _TIME.sub("", text[:60]).strip().lower()
    if not text.strip("0./- ") or text in ("false", "nat"):
        return None
    if re.fullmatch(r"([2-9]\d{4}|2958465)(\.\d+)?", text):  # a spreadsheet's count of days
        return {"sure": {_SPREADSHEET_EPOCH + timedelta(int(float(text)))}}
    parts = [text[:4], text[4:6], text[6:]] if re.fullmatch(r"\d{8}", text) else re.findall(r"[a-z]+|[0-9]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = {"sure": (first, second, third)}
    elif first.isalpha():
        orders = {"sure": (third, first, second)}
    elif second.isalpha() or "." in text:
        orders = {"sure": (third, second, first)}
    else:
        orders = {"day first": (third, second, first), "month first": (third, first, second)}
    found = {order: days for order, fields in orders.items() if (days := _days(*fields))}
    return None if any(day.year <= _NOT_SET_UP_TO for days in found.values() for day in days) else found


def _days(year: str, month: str, day: str) -> set[date]:
    try:
        centuries = [0] if len(year) > 2 else [2000] if int(year) <= _LAST_SURE_YEAR else [1900, 2000]
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return {date(century + int(year), number, int(day)) for century in centuries}
    except (ValueError, OverflowError):
        return set()
