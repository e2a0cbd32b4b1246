"""The tables in a file."""

import warnings
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lotwise.data.files.disk import SHEET_MARK
from lotwise.data.files.sheets import HEADER_WITHIN, Sheet
from lotwise.data.opening import Content, list_in, listed_table, opened_file
from lotwise.data.reading import Reading
from lotwise.data.sheet_names import NO_TABLES, SETTINGS
from lotwise.data.tables.catalogue import all_tables
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import InputError, InputWarning

from .guessing import candidates

_HEAD_ROWS = 4 * HEADER_WITHIN
"""Enough for the header, and to see whether the items below it repeat."""


class FoundTable(NamedTuple):
    """A file, or a sheet of a workbook."""

    file: str
    sheet: str | None = None
    head: Sheet | None = None
    """Its first rows. A whole problem in JSON or TOML has none."""
    candidates: tuple[str, ...] = ()
    """The names of the tables that it may be."""
    fault: str = ""
    """Why the file cannot be opened."""
    has_settings: bool = False
    """Whether its workbook has a sheet of settings."""

    @property
    def likely(self) -> str | None:
        return self.candidates[0] if len(self.candidates) == 1 else None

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
        specs = tuple(spec.name for spec in candidates(head, [*names, content.stem], reading))
        return FoundTable(content.name, title, head, specs, has_settings=has_settings)

    has_settings = content.book is not None and SETTINGS in content.book.sheets
    if content.book and _is_result(content.book.sheets.get("summary")):
        raise InputError(f"{content.name}: this is a result of Lotwise. Give the files that it was made from.")
    if content.book:
        for key, sheet in content.book.sheets.items():
            title = sheet.place.removeprefix(f"{content.name}, sheet ").strip()
            if key not in NO_TABLES:
                yield found(sheet, title if title.lower() == key else key, [title])
    elif content.sheet:
        yield from [found(content.sheet)] if content.sheet.rows else []
    elif listed := list_in(content.document):
        sheet = listed_table(listed[1], listed[0], content.name)
        yield from [found(sheet, names=[listed[0]])] if sheet.rows else []
    else:
        yield FoundTable(content.name, candidates=(ROUTING.name,))


def _is_result(summary: Sheet | None) -> bool:
    return summary is not None and [cells[:1] for _, cells in summary.rows[:2]] == [["item"], ["status"]]
