"""Tables that sort, filter and turn their pages. The browser gets one page at a time, so any length stays quick."""

import math
import pickle
import re
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from lotwise.reports.tables import SheetRows, TextTable, visible
from lotwise.system.numbers import rounded

PAGE_ROWS = 25

_FIGURE = re.compile(r"([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)(?:/([1-9]\d*))?(?:%| [a-z ]+| to \d+)?")
"""As the reports write them: 1,250.5, 1/3, 85%, 2 weeks or 3 to 5."""


class StoredTable(NamedTuple):
    name: str
    title: str


class View(NamedTuple):
    sort: int | None = None
    """The column, by its place."""
    is_descending: bool = False
    words: str = ""
    page: int = 1


class TablePage(NamedTuple):
    table: TextTable
    """With the rows of this page alone."""
    view: View
    matches: int
    row_count: int

    @property
    def pages(self) -> int:
        return max(1, math.ceil(self.matches / PAGE_ROWS))

    @property
    def first_row(self) -> int:
        return (self.view.page - 1) * PAGE_ROWS + 1


def table_file(folder: Path, name: str) -> Path:
    return folder / f"table-{name}.pickle"


def store(table: TextTable, folder: Path, name: str) -> StoredTable:
    table_file(folder, name).write_bytes(pickle.dumps(table))
    return StoredTable(name, table.title)


def from_sheet(title: str, sheet: SheetRows) -> TextTable:
    def shown(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            return rounded(value, 6)
        return "" if value is None else visible(value)

    header, *rows = sheet
    names = len(list(takewhile(lambda value: isinstance(value, str), rows[0] if rows else ())))
    return TextTable(title.capitalize(), list(map(shown, header)), [list(map(shown, row)) for row in rows], names)


def page_of(path: Path, view: View) -> TablePage:
    table = _loaded(path)
    rows = table.rows
    if view.sort is not None and 0 <= view.sort < len(table.header):
        rows = _sorted(path, view.sort, view.is_descending)
    if words := view.words.casefold().split():
        rows = [row for row in rows if all(map("\n".join(row).casefold().__contains__, words))]
    page = TablePage(table, view, len(rows), len(table.rows))
    page = page._replace(view=view._replace(page=min(max(view.page, 1), page.pages)))
    shown = rows[page.first_row - 1 :][:PAGE_ROWS]
    return page._replace(table=table._replace(rows=shown, total=None if words else table.total))


@lru_cache(maxsize=12)
def _loaded(path: Path) -> TextTable:
    table: TextTable = pickle.loads(path.read_bytes())
    return table


@lru_cache(maxsize=4)
def _sorted(path: Path, column: int, is_descending: bool) -> list[list[str]]:
    """Empty cells come last either way."""
    rows = _loaded(path).rows
    filled = [row for row in rows if row[column] not in ("", "-")]
    filled.sort(key=lambda row: _order(row[column]), reverse=is_descending)
    return filled + [row for row in rows if row[column] in ("", "-")]


def _order(cell: str) -> tuple[float, str]:
    """Figures by size, and then names, in which A-9 comes before A-10."""
    if figure := _FIGURE.fullmatch(cell):
        return float(figure[1].replace(",", "")) / float(figure[2] or 1), ""
    return math.inf, re.sub(r"\d+", lambda digits: digits[0].zfill(20), cell.casefold())
