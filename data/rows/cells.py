"""A table's header and data rows, to be asked what its columns hold."""

import re
import unicodedata
from functools import cached_property
from typing import Any

from lotwise.data.files.sheets import NumberedRow
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import Quantity, number_in

Record = dict[str, Any]
"""A row's cells by field."""

TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?", re.IGNORECASE)

NO = {"0", "no", "n", "false", "inactive", "closed", "obsolete", "cancelled", "deleted", "under development"}
"""What a cell says under a header such as Active."""

_BLANKS = {"-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}


class TableCells:
    def __init__(self, place: str, header: list[Any], body: list[NumberedRow]) -> None:
        self.place, self._header, self._body = place, header, body
        self.titles = titles_of(header)

    @cached_property
    def _rows(self) -> list[list[Any]]:
        """Without notes, totals and repeated headers."""
        fewest = min(2, len(filled_cells(self._header)))
        rows = (cells for _, cells in self._body if len(cells) - cells.count("") - cells.count(None) >= fewest)
        data = (cells for cells in rows if cells[: len(self._header)] != self._header[: len(cells)])
        return [cells for cells in data if not TOTAL.fullmatch(str(cells[0]))]

    def cells(self, index: int) -> list[Any]:
        return [cells[index] if index < len(cells) else None for cells in self._rows]

    def texts(self, index: int) -> list[str]:
        """A text for each row, which is empty for a blank cell."""
        texts = ("" if cell is None else text_of(cell) for cell in self.cells(index))
        return ["" if is_blank(text) else text for text in texts]

    def filled(self, index: int) -> list[str]:
        return list(filter(None, self.texts(index)))

    def bare_figures(self, index: int) -> list[float]:
        """The figures that carry no unit of their own, near enough to tell their size."""
        return [figure for figure in map(bare_figure, dict.fromkeys(self.cells(index))) if figure is not None]

    def is_numeric(self, index: int) -> bool:
        filled = self.filled(index)
        return bool(filled) and all(bare_figure(text) is not None for text in filled)

    def is_empty(self, index: int) -> bool:
        return not any(cells[index] not in (None, "") for _, cells in self._body if index < len(cells))


def titles_of(header: list[Any]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in header]


def filled_cells(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None and cell != ""]


def text_of(cell: object) -> str:
    if isinstance(cell, str) and cell.isascii() and cell[:1] != "'":  # most cells
        return cell
    if isinstance(cell, Quantity):
        cell = cell.value
    if isinstance(cell, float) and cell.is_integer():  # operation 10 is not called 10.0
        cell = int(cell)
    text = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")
    return text[1:] if text[:1] == "'" and text[1:2] in ("=", "+", "-", "@") else text  # a guard against formulas


def folded(name: str) -> str:
    """Without what is lost or changed between tables: case, runs of blanks, and the zeros before a number."""
    if name.isdigit():
        return name.lstrip("0") or "0"
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def is_zero(cell: object) -> bool:
    """With or without a unit."""
    content = number_in(cell)
    try:
        return number_in(parse_number(content, ".") if isinstance(content, str) else content) == 0
    except ValueError:
        return False


def bare_figure(cell: object) -> float | None:
    try:
        figure = parse_number(cell, ".") if isinstance(cell, str) else cell
    except ValueError:
        return None
    return float(figure) if isinstance(figure, int | float) else None


def same_figure(one: object, other: object) -> bool:
    """Whether two cells differ only in spelling, as 263 and 263.0 do."""
    if isinstance(one, Quantity) and isinstance(other, Quantity) and one.unit == other.unit:
        return same_figure(one.value, other.value)
    try:
        return parse_number(str(one), None) == parse_number(str(other), None)
    except ValueError:  # 1.250 may or may not be 1250
        return False
