"""Columns that hold the unit of another column, row by row."""

import re

from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.records.column import LEFT_OUT, Column, Rank, squeezed
from lotwise.data.records.columns import Columns, HeaderMeaning

_UNIT_HEADER = re.compile(r"(.*?)[\s_]*\b(unit of meas\w*\.?|unit|uom|un\.?)([\s_]*code)?(\.\d+)?", re.IGNORECASE)

_PERIOD_HEADERS = ("period", "demandperiod", "timeperiod", "perperiod", "demandper", "timebucket")


def attach_unit_columns(columns: Columns, meaning_of: HeaderMeaning | None = None) -> None:
    """Give each time the column that holds its unit, so that hours are never read as minutes."""
    for index, title in enumerate(columns.titles):
        named = _UNIT_HEADER.fullmatch(re.sub("(?<=[a-z])(?=[A-Z])|_", " ", title))
        if not named or (index in columns and columns[index].rank == Rank.GIVEN) or columns.cells.is_numeric(index):
            continue
        time_unit = next((text for text in set(columns.cells.filled(index)) if (parse_unit(text) or Unit()).time), None)
        for owner in _owners(squeezed(named[1]), index, columns):
            column = columns.get(owner)
            if time_unit and not _is_time(column):  # a bare `Setup` is known by its unit
                column = (meaning_of or columns.meaning_of)(f"{columns.titles[owner]} ({time_unit})") or column
            is_named_for_time = named[1] and _is_time(column) and columns.cells.filled(index)
            if column and (time_unit or is_named_for_time):
                columns[owner], columns[index] = column._replace(unit=None, unit_column=index), LEFT_OUT
    _attach_period(columns)


def _attach_period(columns: Columns) -> None:
    """A column such as Period says, row by row, what time the demand is for."""
    demands = [n for n, column in columns.items() if column.field == "demand" and not (column.unit or Unit()).per]
    for index, title in enumerate(columns.titles if len(demands) == 1 else ()):
        if index not in columns and squeezed(title) in _PERIOD_HEADERS and (texts := set(columns.cells.filled(index))):
            units = (parse_unit(text) or Unit() for text in texts)
            if all(unit.time or unit.per for unit in units) and columns[demands[0]].unit_column is None:
                columns[demands[0]], columns[index] = columns[demands[0]]._replace(unit_column=index), LEFT_OUT


def _owners(subject: str, index: int, columns: Columns) -> list[int]:
    """`Setup Time Unit` belongs to `Setup Time`, a bare `Unit` to the column before it, `Time Unit` to all times."""
    if subject == "time":
        bare = (owner for owner, column in columns.items() if _is_time(column) and column.unit is None)
        return [owner for owner in bare if columns[owner].field != "shelf_life"]  # it is no time of an operation
    if not subject:
        return [index - 1] if index and columns.cells.is_numeric(index - 1) else []
    names = (squeezed(title) for title in columns.titles)
    return [owner for owner, name in enumerate(names) if name in (subject, subject + "time")]


def _is_time(column: Column | None) -> bool:
    return column is not None and column.field in KINDS and KINDS[column.field].time == 1
