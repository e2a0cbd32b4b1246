"""Durations that are typed like 1:30, which is an hour and a half, or a minute and a half."""

import re

from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.units import CLOCK_FORMAT, Quantity, number_in
from lotwise.data.records.column import Column, column_choices, flag
from lotwise.data.rows.cells import Record, bare_figure
from lotwise.system.notes import ask

_TWO_PARTS = re.compile(r"\d{1,9}:[0-5]\d")
_READINGS = {"h:mm": "hours and minutes", "m:ss": "minutes and seconds"}


def read_clock_times(place: str, title: str, column: Column, records: list[Record]) -> None:
    """Give each such cell of a column its unit. Hours are sure, but minutes may have been typed as h:mm."""
    field = column.field
    if field not in KINDS or KINDS[field].time != 1:
        return
    has_format = bool(CLOCK_FORMAT.search(title))
    guesses: dict[str, str] = {}
    for record in records:
        cell = record.get(field)
        text = number_in(cell)
        if not isinstance(text, str) or not _TWO_PARTS.fullmatch(text):
            continue
        unit = cell.unit.time if isinstance(cell, Quantity) else None
        reading = "m:ss" if unit in ("minute", "second") else "h:mm"
        timed = f"{text} {reading}"
        record[field] = cell._replace(value=timed) if isinstance(cell, Quantity) else timed
        is_sure = unit == "hour" or (unit == "minute" and (has_format or column.is_unit_given))
        if not is_sure and text.strip("0:"):
            guesses.setdefault(reading, text)
    for reading, text in guesses.items():
        (other,) = _READINGS.keys() - {reading}
        ask(
            "clock-format",
            f"{text} under '{title}' was read as {_READINGS[reading]}, but may be {_READINGS[other]}. "
            f"Settle it with {flag(title, f'{field} ({reading})')} or {flag(title, f'{field} ({other})')}.",
            place,
            column_choices(title, f"{field} ({reading})", f"{field} ({other})"),
        )
    if has_format and not column.is_unit_given:
        _ask_about_bare_figures(place, title, column, records)


def _ask_about_bare_figures(place: str, title: str, column: Column, records: list[Record]) -> None:
    """Under h:mm, 45 may be minutes, and 0.0625 a spreadsheet's share of a day."""
    figures = (bare_figure(number_in(record.get(column.field))) for record in records)
    if column.unit and (figure := next(filter(None, figures), None)):
        ask(
            "bare-clock-figure",
            f"{figure:g} under '{title}' is no clock time, and was read as {column.unit.time}s. "
            f"Settle it with {flag(title, f'{column.field} (UNIT)')}.",
            place,
            column_choices(title, f"{column.field} (h)", f"{column.field} (min)"),
        )
