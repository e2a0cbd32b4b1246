"""Take a sheet's columns of periods out of it, so that the rest is read like any other table."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from lotwise.data.files.sheets import HeaderReader, Sheet
from lotwise.data.rows.cells import text_of
from lotwise.system import sizes

from .labels import label_readings, unit_of_numbers

BY_PERIOD = "demand_by_period"
"""The header and the field of the one column that stands in for them."""

HISTORY = "actuals?|history|historical|sold|shipped|invoiced"
_SERIES = re.compile(
    rf"(?<![a-z])({HISTORY}|sales|forecast|fcst|fc|demand|plan|orders|receipts|qty|quantity|units|pcs)(?![a-z])", re.I
)
_TOTAL = re.compile(r"((grand|year|annual) )?(totals?|sum)( \d{4})?", re.I)
_MAYBE_MACHINE = re.compile(r"[dmpt]?[ _]?\d{1,5}", re.I)
"""Beside the fields of items, M1, P1 or 100 is more likely a machine, a price or a quantity."""

_HEADER_WITHIN = 20


class PeriodColumn(NamedTuple):
    position: int
    title: str
    label: str
    series: str
    """The Forecast of `Forecast Mar 2031`, in lower case."""


class PeriodColumns(NamedTuple):
    columns: list[PeriodColumn]
    rows: dict[int, list[Any]]
    """The sheet's whole rows, by their numbers."""


def split_periods(
    sheet: Sheet, field_of: HeaderReader, is_named: Callable[[str], bool], is_dated_table: bool
) -> tuple[Sheet, PeriodColumns | None]:
    """`is_named` tells the headers that the user has given another meaning."""
    for position, (number, header) in enumerate(sheet.rows[:_HEADER_WITHIN]):
        titles = ["" if cell is None else " ".join(text_of(cell).split()) for cell in header[: sizes.COLUMNS]]
        known = {index for index, title in enumerate(titles) if title and field_of(title)}
        free = {index: title for index, title in enumerate(titles) if index not in known and not is_named(title)}
        columns = _period_columns(free, is_dated_table)
        may_be_header = known or (is_dated_table and position == 0)
        if may_be_header and len(columns) >= _fewest_periods(len(known), is_dated_table):
            gone = {column.position for column in columns} | {n for n, text in free.items() if _TOTAL.fullmatch(text)}
            first, body = columns[0].position, sheet.rows[position + 1 :]
            rows = [(number, _without(header, gone, first, BY_PERIOD))]
            rows += [(n, _without(cells, gone, first, _mark(cells, header, gone))) for n, cells in body]
            return sheet._replace(rows=sheet.rows[:position] + rows), PeriodColumns(columns, dict(body))
        if len(known) > 1:  # this is the header, and it has no periods
            break
    return sheet, None


def _fewest_periods(known_headers: int, is_dated_table: bool) -> int:
    """The more else a row may be, the more periods it takes to make it a header of periods."""
    if not is_dated_table or not known_headers:
        return 3
    return 1 if known_headers == 1 else 2


def _period_columns(titles: dict[int, str], is_dated_table: bool) -> list[PeriodColumn]:
    """Those of the commonest unit. A quarter among months is their total."""
    found = []
    for index, title in titles.items():
        label, series = _SERIES.sub("", title).strip(" _-:()[]"), " ".join(_SERIES.findall(title)).lower()
        if is_dated_table or series or not _MAYBE_MACHINE.fullmatch(label):
            found.append(PeriodColumn(index, title, label, series))
    unit = unit_of_numbers([column.label for column in found])
    units = {column: label.unit for column in found for label in label_readings(column.label, unit).values()}
    commonest = Counter(units.values()).most_common(1)
    return [column for column in units if units[column] == commonest[0][0]]


def _mark(cells: list[Any], header: list[Any], gone: set[int]) -> str:
    """What a row shows in the column that stands in. A note has nothing there, and a repeated header its title."""
    if cells == header:
        return BY_PERIOD
    return "given" if any(cells[index] not in (None, "") for index in gone if index < len(cells)) else ""


def _without(cells: list[Any], gone: set[int], first: int, stand_in: str) -> list[Any]:
    return [
        stand_in if index == first else cell for index, cell in enumerate(cells) if index == first or index not in gone
    ]
