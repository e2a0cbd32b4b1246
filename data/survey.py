"""Files that nobody has labelled: the tables in them, and which table each likely is."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.demand.reading import without_periods
from lotwise.data.files.disk import SHEET_MARK
from lotwise.data.files.sheets import HEADER_WITHIN, Sheet, find_header
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.column import has_header, squeezed, words_of
from lotwise.data.rows.cells import filled_cells, titles_of
from lotwise.data.tables.catalogue import LIST_TABLES, all_tables
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.resources import RESOURCES
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import InputError, InputWarning

from .opening import Content, listed_table, opened_file, unwrapped
from .reading import Reading
from .sheet_names import NO_TABLES, is_item_list

_HEAD_ROWS = 4 * HEADER_WITHIN
"""Enough for the header, and to see whether the items below it repeat."""

_OF_MAKING = {"setup_cost", "holding_cost", "holding_rate", "time_per_piece", "rate"}
"""A table with one of these fields is a routing or a list of items, whatever else it has."""

_OF_ITEMS = {"unit_value", "on_hand", "lead_time", "safety_stock"}
"""Beside columns of periods, these make a list of items with its demand."""


class FoundTable(NamedTuple):
    """A file, or a sheet of a workbook."""

    file: str
    sheet: str | None = None
    head: Sheet | None = None
    """Its first rows. A whole problem in JSON or TOML has none."""
    likely: str | None = None
    """The name of the table that it seems to be."""
    fault: str = ""
    """Why the file cannot be opened."""

    @property
    def source(self) -> str:
        return self.file if self.sheet is None else f"{self.file}{SHEET_MARK}{self.sheet}"

    @property
    def place(self) -> str:
        return self.head.place if self.head else self.file


def tables_in(file: str, encoding: str | None = None) -> list[FoundTable]:
    reading = Reading({"encoding": encoding})

    def field_in_any_table(title: str) -> str:
        return next(filter(None, (reading.overrides.field(title, spec) for spec in all_tables())), "")

    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # reading the file will say it all
            found = list(_tables_of(opened_file(file, field_in_any_table, reading, _HEAD_ROWS), reading))
    except InputError as error:
        return [FoundTable(file, fault=str(error))]
    return found or [FoundTable(file, fault=f"{file}: there is no table in it. Export it again, with its rows.")]


def _tables_of(content: Content, reading: Reading) -> Iterator[FoundTable]:
    def found(sheet: Sheet, title: str | None = None, names: Collection[str] = ()) -> FoundTable:
        head = sheet._replace(rows=sheet.rows[:_HEAD_ROWS])
        spec = _likeliest(head, [*names, content.stem], reading)
        return FoundTable(content.name, title, head, spec.name if spec else None)

    if content.book:
        for key, sheet in content.book.sheets.items():
            title = sheet.place.removeprefix(f"{content.name}, sheet ").strip()
            if key not in NO_TABLES:
                yield found(sheet, title if title.lower() == key else key, [key])
    elif content.sheet:
        yield from [found(content.sheet)] if content.sheet.rows else []
    elif listed := _list_in(content.document):
        yield found(listed_table(listed[1], listed[0], content.name), names=[listed[0]])
    else:
        yield FoundTable(content.name, likely=ROUTING.name)


def _list_in(document: Any) -> tuple[str, list[Any]] | None:
    """The key and the rows of a document that holds one table, and no problem."""
    for name in ("rows", *(spec.name for spec in all_tables() if spec is not ROUTING)):
        if isinstance(rows := unwrapped(document, name), list):
            return name, rows
    return None


def header_position(sheet: Sheet, spec: TableSpec, reading: Reading) -> int:
    """As in reading the table. Where that would find no header, the first of the fullest rows stands for it."""
    count, position = find_header(without_periods(sheet, spec, reading)[0].rows, reading.header_reader(spec))
    widths = [len(filled_cells(cells)) for _, cells in sheet.rows[:HEADER_WITHIN]]
    return position if count > 1 else widths.index(max(widths))


def _titles(sheet: Sheet, spec: TableSpec, reading: Reading) -> list[str]:
    """Columns of periods count as one."""
    return titles_of(without_periods(sheet, spec, reading)[0].rows[header_position(sheet, spec, reading)][1])


def _likeliest(sheet: Sheet, names: list[str], reading: Reading) -> TableSpec | None:
    """Of the tables whose signs it has, the one that knows most of its columns, or that it is named after."""
    titles = {spec: _titles(sheet, spec, reading) for spec in all_tables()}
    fields = {spec: set(map(reading.header_reader(spec), titles[spec])) - {""} for spec in titles}
    fitting = [
        spec
        for spec in fields
        if len(fields[spec]) > 1 and all(fields[spec].intersection(sign.split(", ")) for sign in spec.signs)
    ]
    general = [spec for spec in fitting if spec in (ROUTING, ITEMS)]
    if ITEMS in general:
        general = [ITEMS if is_item_list(sheet, reading, may_name_resources=True) else ROUTING]
    special = [spec for spec in fitting if spec not in (ROUTING, ITEMS) and not _is_ruled_out(spec, fields)]

    def weight(spec: TableSpec) -> tuple[int, int]:
        named, is_told = _named_after(spec, names), has_header(titles[spec], spec.telling_headers)
        is_sure = spec in special and spec is not RESOURCES  # work centres have few signs that items cannot have
        return len(fields[spec]) + 2 * bool(named) + 2 * is_told + 3 * is_sure, named

    return max([*special, *general], key=weight, default=None)


def _is_ruled_out(spec: TableSpec, fields: Mapping[TableSpec, set[str]]) -> bool:
    own = fields[ROUTING]
    if spec is RESOURCES:
        return bool(own & {"product", "sequence", "demand", "time_per_piece", "holding_cost"})
    if spec in LIST_TABLES:
        return False
    return bool(own & _OF_MAKING or (BY_PERIOD in own and own & _OF_ITEMS))


def _named_after(spec: TableSpec, names: list[str]) -> int:
    """The length of the table's longest name that is part of one of these. So `purchase orders` beats `orders`."""
    runs = set()
    for words in (words_of(Path(name).name)[:20] for name in names):
        runs |= {"".join(words[start:end]) for end in range(len(words) + 1) for start in range(end)}
    return max(map(len, runs.intersection(map(squeezed, spec.names(beside_bom=True)))), default=0)
