"""CSV and Excel, in which text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lotwise.system.errors import TooLargeError, listed
from lotwise.system.notes import warn
from lotwise.system.numbers import typed
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result

from .contents import report_of
from .sections.cycles import stage_records
from .sections.timetable import run_records
from .tables import SheetRows, WideSheet, visible
from .tables import record_rows as record_rows

_CELL_LENGTH = 32_767
"""What a cell of Excel holds, in UTF-16 code units."""

_SHEET_COLUMNS, _SHEET_ROWS = 16_384, 1_048_576
_NOT_IN_XML = re.compile(r"[\ud800-\udfff\ufffe\uffff]")


def csv_cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and (value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return _filled(value)


def _filled(value: object) -> object:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    for row in rows:
        cells = list(map(csv_cell, row))
        # Where the list separator is a semicolon, a spreadsheet would split unquoted text there.
        risky = any(isinstance(cell, str) and re.search(r"[;\t\r]", cell) for cell in cells)
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL)
        writer.writerow(cells)
    return text.getvalue()


def to_csv(rows: SheetRows) -> bytes:
    """Excel needs the byte-order mark to read anything beyond ASCII."""
    text = csv_text(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def to_xlsx(sheets: Mapping[str, SheetRows], exact: bool = False) -> bytes:
    """The first row of each sheet is its header. Unless `exact`, figures are shown rounded and text may be cut."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter

    fitted = {name: _fitted_rows(name, rows, exact) for name, rows in sheets.items()}
    book, indented = Workbook(write_only=True), Alignment(horizontal="left", indent=1)
    for name, rows in fitted.items():
        sheet: Any = book.create_sheet(name)
        given = sheets[name]
        sheet.freeze_panes = f"{get_column_letter(given.names + 1) if isinstance(given, WideSheet) else 'A'}2"
        sheet.append(_laid_out_header(sheet, rows))
        for row in rows[1:]:
            cells = list(row)  # Only styled values get a cell of their own, which is slow to make.
            for at, value in enumerate(row):
                if isinstance(value, str):
                    cells[at] = _cell(sheet, value)
                    cells[at].alignment = indented
                elif isinstance(value, float) and not exact:
                    cells[at] = _cell(sheet, value)
                    cells[at].number_format = _number_format(abs(value))
            sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fitted_rows(name: str, rows: SheetRows, exact: bool) -> SheetRows:
    """The rows as a sheet can hold them. openpyxl would cut a long text without a word."""
    advice = "Write .json to keep everything."
    if len(rows[0]) > _SHEET_COLUMNS:
        raise TooLargeError(f"sheet {name}: there are more columns than the {_SHEET_COLUMNS:,} of Excel. {advice}")
    if len(rows) > _SHEET_ROWS:
        raise TooLargeError(f"sheet {name}: there are more rows than the {_SHEET_ROWS:,} of Excel. {advice}")
    fitted = [list(map(_storable, row)) for row in rows]
    too_long = [(number, at) for number, row in enumerate(fitted) for at, cell in enumerate(row) if _overflows(cell)]
    if too_long:
        place = f"sheet {name}, row {listed(list(dict.fromkeys(number + 1 for number, _ in too_long)))}"
        cause = f"{place}: a text is longer than the {_CELL_LENGTH:,} characters of a cell"
        if exact:
            raise TooLargeError(f"{cause}. {advice}")
        warn(f"{cause}, and was cut. {advice}")
    for number, at in too_long:
        fitted[number][at] = _cut(fitted[number][at])
    return fitted


def _storable(value: object) -> Any:
    content = _filled(value)
    if isinstance(content, str):
        return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], visible(content))
    return content


def _overflows(content: object) -> bool:
    return isinstance(content, str) and len(content.encode("utf-16-le")) > 2 * _CELL_LENGTH


def _cut(text: str) -> str:
    mark = "... (cut)"
    return text.encode("utf-16-le")[: 2 * (_CELL_LENGTH - len(mark))].decode("utf-16-le", "ignore") + mark


def _cell(sheet: Any, content: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, content)
    if isinstance(content, str):
        cell.data_type = "s"  # never a formula
    return cell


def _number_format(size: float) -> str:
    if size == 0:
        return "General"
    return "#,##0.00" if 1 <= size < 1e12 else "0.0000" if 0.01 <= size < 1 else "0.00E+00"


def _laid_out_header(sheet: Any, rows: SheetRows) -> list[Any]:
    """Size the columns and the printed page, and return the header's cells."""
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    header = []
    for number, (title, *column) in enumerate(zip(*rows[:200], strict=True), 1):
        lines, texts = title.replace(" (", "\n(").split("\n"), [cell for cell in column if isinstance(cell, str)]
        sheet.column_dimensions[get_column_letter(number)].width = min(150, max(9, *map(len, lines + texts)) + 4)
        if len(lines) > 1:
            sheet.row_dimensions[1].height = 32
        cell = _cell(sheet, "\n".join(lines))
        cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="E3EBF3")
        cell.alignment = Alignment("left" if texts else "right", "top", wrap_text=True, indent=int(bool(texts)))
        header.append(cell)
    return header


def plan_rows(result: Result) -> SheetRows:
    """The stages, with the units in columns of their own so that the headers never change."""
    units = {f"{kind}_unit" if kind != "currency" else kind: unit for kind, unit in result.units.items()}
    if result.kind == "lots":
        return record_rows([row | units for row in result.tables.stages])
    return record_rows([row | {"cycle_step": result.cycle_step} | units for row in stage_records(result)])


def run_rows(result: Result) -> SheetRows:
    """The runs of a timetable over one repeat."""
    return record_rows(run_records(result))


def sweep_sheets(points: Sequence[ResultRow], stages: Sequence[str]) -> dict[str, SheetRows]:
    """A row for each value, and a second sheet with a row for each stage, as one cell may not hold a plan."""
    brief = [
        point | {"lots": "see the sheet lots"} if _overflows(_filled(point["lots"])) else point for point in points
    ]
    header = ["stage", *(f"lot at {typed(point['value'])}" for point in points)]
    plans = (point["lots"] or [None] * len(stages) for point in points)
    return {"sweep": record_rows(brief), "lots": [header, *zip(stages, *plans, strict=True)]}


def result_sheets(result: object) -> dict[str, SheetRows]:
    return report_of(result).for_workbook()
