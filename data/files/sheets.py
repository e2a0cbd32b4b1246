"""Grids of cells, from delimited text or a DataFrame."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError

NumberedRow = tuple[int, list[Any]]
HeaderReader = Callable[[str], str]
"""From a header to its field, or to the empty string."""

HEADER_WITHIN = 50


class BrokenCell(NamedTuple):
    """A cell that holds no value, such as #N/A. `cause` and `fix` complete the sentence "rate is '...'. ..."."""

    cause: str
    fix: str


class Sheet(NamedTuple):
    """The rows that hold anything, by their numbers. `usual_mark` is how a lone `1.250` is read, if it can be told."""

    place: str
    rows: list[NumberedRow]
    usual_mark: str | None = "."


def find_header(rows: list[NumberedRow], read_header: HeaderReader) -> tuple[int, int]:
    """How many columns the likeliest header row names, and where it is."""
    best = 0, 0
    for position, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        fields = (read_header(cell) for cell in cells[: sizes.COLUMNS] if cell and isinstance(cell, str))
        count = len(set(fields) - {""})
        if count > best[0]:
            best = count, position
    return best


def check_rows(place: str, count: int) -> None:
    if count > sizes.TABLE_ROWS + HEADER_WITHIN:
        raise TooLargeError(
            f"{place}: there are more than the limit of {sizes.TABLE_ROWS:,} rows. "
            "Export a shorter span, or split the plant."
        )


def check_columns(place: str, count: int) -> None:
    if count > sizes.COLUMNS:
        raise TooLargeError(
            f"{place}: there are more columns than the limit of {sizes.COLUMNS:,}. Export only those that you need."
        )


def from_text(text: str, source: str, read_header: HeaderReader, most: int | None = None) -> Sheet:
    """The delimiter is the one that a `sep=` line names, or else the one that gives the best header.

    With `most`, only the first rows are read: enough to find that many that hold anything.
    """
    declared = re.match(r'\s*"?sep=(.)"?[,;\t ]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text, delimiter = text[declared.end() :], declared[1]
    else:
        heads = {each: _rows(text[:100_000], each, source, HEADER_WITHIN) for each in ",;\t|"}
        known = {each: find_header(rows, read_header)[0] for each, rows in heads.items()}
        widths = {each: _usual_width(rows) for each, rows in heads.items()}
        delimiter = max(heads, key=known.__getitem__ if any(known.values()) else widths.__getitem__)
    check_rows(source, len(re.findall(r"\n[^\s,;]", text)) if text.count("\n") > sizes.TABLE_ROWS else 0)
    return Sheet(source, _rows(text, delimiter, source, most), "." if delimiter == "," else None)


def _usual_width(rows: list[NumberedRow]) -> int:
    widths = sorted(len(cells) for _, cells in rows)
    return widths[(len(widths) - 1) // 2] if widths else 0


def _rows(text: str, delimiter: str, source: str, most: int | None = None) -> list[NumberedRow]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for number, cells in enumerate(islice(reader, most and 20 * most), 1):
            stripped = list(map(str.strip, cells))
            if len(stripped) > sizes.COLUMNS and most is None:
                check_columns(source, max((n for n, cell in enumerate(stripped, 1) if cell), default=0))
                del stripped[sizes.COLUMNS :]
            if any(stripped):
                rows.append((number, stripped))
    except csv.Error as error:
        if most is None:
            raise InputError(f"{source}, line {reader.line_num}: broken CSV ({error}). Check the quotes.") from None
    if most is None and text.count('"') % 2 and rows and re.search(r"[\r\n]", rows[-1][1][-1]):
        raise InputError(f"{source}, row {rows[-1][0]}: a quote is opened and never closed. Close or remove it.")
    return rows


def from_frame(frame: Any, place: str) -> Sheet:
    """Rows are numbered from 1, not counting the header."""
    check_rows(place, len(frame))
    check_columns(place, len(frame.columns))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _numbered(place, [list(map(str, frame.columns)), *values])


def from_records(records: list[dict[str, Any]], place: str) -> Sheet:
    """The keys are the header. As in a DataFrame, NaN is an empty cell."""
    header = list(dict.fromkeys(key for record in records for key in record))
    check_columns(place, len(header))
    values = ([None if cell != cell else cell for cell in map(record.get, header)] for record in records)
    return _numbered(place, [header, *values])


def _numbered(place: str, grid: list[list[Any]]) -> Sheet:
    rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in grid]
    return Sheet(place, [(n, row) for n, row in enumerate(rows) if any(cell not in (None, "") for cell in row)])
