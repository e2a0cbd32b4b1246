"""What each cell of one worksheet holds."""

import datetime
import re
from functools import lru_cache
from typing import IO, Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, INLINE_STRING, VALUE_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange

from lotwise.data.quantities.units import Quantity, Unit, parse_unit

from .merged_cells import Grid, Range
from .sheets import BrokenCell, check_columns, check_rows

UNCALCULATED = BrokenCell(
    "a formula that was never calculated",
    "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it.",
)


class CellReader(WorkSheetParser):
    """openpyxl's public readers show a formula or its value, never both, and spell out every empty cell."""

    def __init__(self, xml: IO[bytes], sheet: Any, awaits_calculation: bool) -> None:
        book = sheet.parent
        super().__init__(xml, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        self.sheet, self.awaits_calculation = sheet, awaits_calculation
        self.uncalculated_arrays: list[Range] = []

    def read(self, place: str, most_rows: int | None) -> Grid:
        grid: Grid = {}
        for number, cells in self.parse():
            row = {cell["column"]: value for cell in cells if (value := self._content(cell)) not in (None, "")}
            if row:
                grid[number] = row
                check_columns(place, max(row))
                check_rows(place, len(grid))
            if len(grid) == most_rows:
                break
        return grid

    def merged_ranges(self) -> list[Range]:
        """Known once the cells are read."""
        return [Range(*each.bounds) for each in self.merged_cells.mergeCell] if self.merged_cells else []

    def hidden_rows(self) -> set[int]:
        """Known once the cells are read."""
        dimensions: Any = self.row_dimensions
        return {int(number) for number, row in dimensions.items() if row.get("hidden") in ("1", "true")}

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        if formula is not None and not self._has_result(element):
            cell["value"] = UNCALCULATED
            if formula.get("t") == "array" and ":" in formula.get("ref", ""):
                self.uncalculated_arrays.append(Range(*CellRange(formula.get("ref")).bounds))
        elif cell["data_type"] == "e" and cell["value"]:
            cell["value"] = error_cell(cell["value"])
        return cell

    def _has_result(self, element: Any) -> bool:
        """A program that cannot calculate saves nothing, or else saves 0 or "" and asks for a calculation on load."""
        kind, inline = element.get("t"), element.find(INLINE_STRING)
        saved = element.findtext(VALUE_TAG) if inline is None else "".join(inline.itertext())
        if saved is None or (saved == "" and kind not in ("str", "inlineStr")):
            return False
        is_stand_in = kind != "s" and re.fullmatch(r"(0(\.0*)?)?", saved.strip())
        return not (self.awaits_calculation and is_stand_in)

    def _content(self, cell: dict[str, Any]) -> object:
        value = cell["value"]
        if isinstance(value, str):
            return (_unescaped(value) if "_x" in value else value).strip()
        if isinstance(value, datetime.time):
            value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        if isinstance(value, datetime.timedelta):
            return Quantity(value.total_seconds(), Unit(time="second"))
        if isinstance(value, int | float) and not isinstance(value, bool):
            return as_shown(value, ReadOnlyCell(self.sheet, **cell).number_format or "")
        return value


def error_cell(text: str) -> BrokenCell:
    return BrokenCell(text, "Mend the formula in that cell, or type the value.")


def _unescaped(text: str) -> str:
    """A workbook writes a character that XML cannot hold as `_xHHHH_`. Two such may be the halves of one."""
    decoded = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def as_shown(value: float, number_format: str) -> float | Quantity:
    unit = _shown_unit(number_format)
    if not unit:
        return value
    is_scaled = unit.percent and "%" in _unquoted(number_format)
    return Quantity(float(f"{value * 100:.15g}") if is_scaled else value, unit)


def _unquoted(number_format: str) -> str:
    return re.sub(r'"[^"]*"|\\.', "", number_format)


@lru_cache(maxsize=1024)
def _shown_unit(number_format: str) -> Unit | None:
    """The unit that a cell's format shows beside its number, as in `0 "min"` or `0%`."""
    shown = re.sub(r"[_*].", "", number_format.split(";")[0])
    pieces = re.findall(r'"([^"]*)"|\[\$([^\]-]*)[^\]]*\]|\\(.)|([%$€£¥])', shown)
    words = "".join("".join(piece) for piece in pieces).strip()
    unit = parse_unit(words)
    if unit is None and any(map(str.isalpha, words)):
        return Unit(unknown=words)
    return None if unit == Unit() else unit
