"""Grids of cells from an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from functools import lru_cache
from typing import Any

from ..system.errors import InputError
from .files import check_bytes
from .sheets import NumberedRow, Sheet, check_rows
from .units import Quantity, Unit, parse_unit

_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_NO_VALUE = "a formula that was never calculated; open the workbook and save it"


def read_workbook(data: bytes, source: str) -> dict[str, Sheet]:
    """The visible sheets that hold anything, by their names in lower case."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(source, sum(part.file_size for part in archive.infolist()), "unpacked, the workbook is")
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_gaps = any(_UNCALCULATED.search(part) for part in parts)
        with warnings.catch_warnings():  # openpyxl warns of styles and extensions, which do not matter here
            warnings.simplefilter("ignore")
            return _sheets(data, source, has_gaps)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"{source}: not a readable Excel workbook ({error}). Save it again as .xlsx.") from None


def _sheets(data: bytes, source: str, has_gaps: bool) -> dict[str, Sheet]:
    from openpyxl import load_workbook

    values: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas: Any = load_workbook(io.BytesIO(data), read_only=True) if has_gaps else None
    sheets = {}
    for sheet in values.worksheets:
        name, place = sheet.title.strip().lower(), f"{source}, sheet {sheet.title}"
        if sheet.sheet_state != "visible" and name not in ("stages", "limits", "settings"):
            continue
        calculated = (
            {(row.row, row.column) for row in _cells(formulas[sheet.title]) if row.data_type == "f"}
            if formulas
            else set()
        )
        sheet.reset_dimensions()  # writers often state them wrongly
        rows: list[NumberedRow] = []
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = list(map(_content, row))
            for column, cell in enumerate(row if calculated else ()):
                if (number, column + 1) in calculated and cell.value is None and cell.data_type == "n":
                    cells[column] = _NO_VALUE
            if any(cell not in (None, "") for cell in cells):
                rows.append((number, cells))
                check_rows(place, len(rows))
        if rows:
            sheets[name] = Sheet(place, rows, usual_mark=None)
    return sheets


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()
    return (cell for row in sheet.iter_rows() for cell in row)


def _content(cell: Any) -> object:
    value = cell.value
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return Quantity(value.total_seconds(), Unit(time="second"))
    if isinstance(value, int | float) and not isinstance(value, bool) and (unit := _shown_unit(cell.number_format)):
        return Quantity(
            float(f"{value * 100:.15g}") if unit.percent and "%" in _unquoted(cell.number_format) else value, unit
        )
    return value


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
