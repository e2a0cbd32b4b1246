"""A table's columns as the page lists them: how each is read, with its first cells."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from lotwise.data.columns.headers import split
from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.demand.reading import without_periods
from lotwise.data.files.sheets import BrokenCell, Sheet
from lotwise.data.parsing.overrides import ColumnOverrides
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.quantities.fields import BREAK_COLUMNS, KINDS
from lotwise.data.reading import Reading
from lotwise.data.records.table import ColumnReading, Table
from lotwise.data.rows.cells import text_of, titles_of
from lotwise.data.survey.arranging import Roles
from lotwise.data.survey.finding import FoundTable
from lotwise.data.survey.guessing import header_position
from lotwise.data.tables.catalogue import all_tables
from lotwise.reports.tables import visible
from lotwise.system.errors import InputError

PERIOD = "a period"
"""In place of a field, for a column that holds the quantities of one period."""

_ROWS = 3
_CELL_LENGTH = 40


class PreviewColumn(NamedTuple):
    header: str
    field: str
    """Empty if the column is not used."""
    unit: str
    given_unit: str
    cells: list[str]

    @property
    def takes_unit(self) -> bool:
        kind = KINDS.get(self.field)
        return bool(self.unit or self.given_unit or (kind and (kind.time or kind.share)))


class Preview(NamedTuple):
    place: str
    title: str
    fields: list[str]
    """Those that its columns can be given."""
    columns: list[PreviewColumn]
    """Those of periods come last."""
    row_numbers: list[int]
    row_count: int | None
    """None if reading ended before this table. Its columns then go by their headers alone."""


def previews_of(
    found: Sequence[FoundTable], roles: Roles, tables: Sequence[Table], given: Mapping[str, str]
) -> Iterator[Preview]:
    """`tables` are those that were read, and `given` the user's own readings of columns."""
    specs, by_place = {spec.name: spec for spec in all_tables()}, {table.place: table for table in tables}
    try:
        reading = Reading(overrides=ColumnOverrides(given, all_tables()))
    except InputError:  # reading has reported it, and the lists are needed to mend it
        reading = Reading()
    for each in found:
        if each.head and (spec := specs.get(roles[each.source] or "")):
            yield _preview(each.head, spec, by_place.get(each.place), reading, given)


def _preview(head: Sheet, spec: TableSpec, table: Table | None, reading: Reading, given: Mapping[str, str]) -> Preview:
    sheet, periods = without_periods(head, spec, reading)
    if table:
        titles, rows, readings = table.titles, dict(islice(table.rows.items(), _ROWS)), table.readings()
    else:
        (_, header), *body = sheet.rows[header_position(head, spec, reading) :]
        titles, rows = titles_of(header), dict(body[:_ROWS])
        readings = [_by_header(title, spec, reading) for title in titles if title]

    def column(read_as: ColumnReading, index: int, cells: Mapping[int, list[Any]]) -> PreviewColumn:
        given_unit = "".join(split(given.get(read_as.header, ""))[1][:1])
        shown = [_shown(cells.get(number, []), index) for number in rows]
        return PreviewColumn(read_as.header, read_as.field or "", read_as.unit or "", given_unit, shown)

    titled = zip(readings, (index for index, title in enumerate(titles) if title), strict=False)
    columns = [column(read_as, index, rows) for read_as, index in titled if read_as.header != BY_PERIOD]
    if periods:
        columns += [column(ColumnReading(each.title, PERIOD), each.position, periods.rows) for each in periods.columns]
    fields = [field for field in spec.headers if field != BY_PERIOD and field not in BREAK_COLUMNS]
    return Preview(head.place, spec.title, fields, columns, list(rows), len(table.rows) if table else None)


def _by_header(title: str, spec: TableSpec, reading: Reading) -> ColumnReading:
    column = reading.overrides.column(title, spec)
    if column is None or column.field not in spec.headers:
        return ColumnReading(title)
    return ColumnReading(title, column.field, str(column.unit or ""))


def _shown(cells: list[Any], index: int) -> str:
    cell = cells[index] if index < len(cells) else None
    text = (
        "" if cell is None else cell.cause if isinstance(cell, BrokenCell) else text_of(cell).removesuffix(" 00:00:00")
    )
    return visible(text if len(text) <= _CELL_LENGTH else f"{text[: _CELL_LENGTH - 1]}…")
