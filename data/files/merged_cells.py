"""Values that stand for a whole range of a worksheet: merged cells and array formulas."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from .disk import check_bytes
from .sheets import HeaderReader, NumberedRow, find_header

Grid = dict[int, dict[int, Any]]
"""The cells that hold anything, by row and then by column, both counted from 1."""

_HEAD_ROWS = 50
"""As far down as a header is looked for."""

_CELL_BYTES = 20
"""About the least that a cell takes in an unpacked workbook."""


class Range(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


def fill(grid: Grid, ranges: list[Range], place: str) -> None:
    """Every cell of a range gets the top-left value."""
    for area, number, columns in _covered(grid, ranges, place):
        grid[number] |= dict.fromkeys(columns, grid[area.top][area.left])


def unmerged_rows(
    grid: Grid, merged: list[Range], place: str, header_readers: Sequence[HeaderReader]
) -> list[NumberedRow]:
    """A merged value counts for each row and each titled column that it covers. Titles and notes stay one cell."""
    _drop_hidden(grid, merged, place)
    values = {area: grid[area.top][area.left] for area in merged if area.left in grid.get(area.top, ())}
    header_row, header = _header(grid, values, header_readers)
    if header:
        grid[header_row] = header
    titled = sorted(header) or _used_columns(grid)
    headings = {number for number, row in grid.items() if row == header}
    notes = {area.top for area in values if len(grid[area.top]) == 1 and len(_within(titled, area)) > 1}
    as_they_are = headings | notes
    body = [area for area in values if area.top > header_row and area.top not in as_they_are]
    for area, number, columns in _covered(grid, body, place, titled):
        if number not in as_they_are:
            grid[number] |= dict.fromkeys(columns, values[area])
    # The header spans the sheet, so that a remark beside the table is in a column without a title.
    width = max(map(max, grid.values()), default=0)
    return [(number, _dense(grid[number], width if number in headings else 0)) for number in sorted(grid)]


def _drop_hidden(grid: Grid, merged: list[Range], place: str) -> None:
    """A file may keep values under a merged cell, where nobody sees them."""
    for area, number, columns in _covered(grid, merged, place):
        for column in columns:
            if (number, column) != (area.top, area.left):
                grid[number].pop(column, None)
    for number in [number for number, row in grid.items() if not row]:
        del grid[number]


def _header(grid: Grid, values: dict[Range, Any], readers: Sequence[HeaderReader]) -> tuple[int, dict[int, Any]]:
    """The header's row, or 0, and its titles, among them those that are merged down from a row above."""
    head = {number: dict(grid[number]) for number in sorted(grid)[:_HEAD_ROWS]}
    for area in (area for area in values if area.top in head):
        for number, row in head.items():
            if area.top < number <= area.bottom:
                row[area.left] = values[area]
    rows = [(number, _dense(row)) for number, row in head.items()]
    found = (find_header(rows, reader) for reader in readers)
    count, position = max(found, key=itemgetter(0))
    return (rows[position][0], head[rows[position][0]]) if count > 1 else (0, {})


def _covered(
    grid: Grid, ranges: list[Range], place: str, columns: list[int] | None = None
) -> Iterator[tuple[Range, int, list[int]]]:
    """Each range with each of its rows, and its columns. Only those in use count, so a huge range costs little."""
    numbers, columns, count = sorted(grid), columns or _used_columns(grid), 0
    for area in ranges:
        rows = numbers[bisect_left(numbers, area.top) : bisect_right(numbers, area.bottom)]
        inside = _within(columns, area)
        count += len(rows) * max(1, len(inside))
        check_bytes(place, count * _CELL_BYTES, "with its merged cells written out, the sheet is")
        yield from ((area, number, inside) for number in rows)


def _within(columns: list[int], area: Range) -> list[int]:
    return columns[bisect_left(columns, area.left) : bisect_right(columns, area.right)]


def _used_columns(grid: Grid) -> list[int]:
    return sorted(set().union(*grid.values()))


def _dense(row: dict[int, Any], width: int = 0) -> list[Any]:
    return list(map(row.get, range(1, max(width, *row) + 1)))
