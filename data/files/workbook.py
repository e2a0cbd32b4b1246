"""Grids of cells from an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.functions import fromstring

from lotwise.system.errors import InputError

from .disk import check_bytes
from .merged_cells import fill, unmerged_rows
from .sheets import HeaderReader, Sheet
from .worksheet import CellReader


def read_workbook(data: bytes, source: str, header_readers: Sequence[HeaderReader]) -> dict[str, Sheet]:
    """The visible sheets that hold anything, by their names in lower case."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(source, sum(part.file_size for part in archive.infolist()), "unpacked, the workbook is")
        with warnings.catch_warnings():  # openpyxl warns of styles and extensions, which do not matter here
            warnings.simplefilter("ignore")
            return _sheets(data, source, header_readers)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"{source}: not a readable Excel workbook ({error}). Save it again as .xlsx.") from None


def _sheets(data: bytes, source: str, header_readers: Sequence[HeaderReader]) -> dict[str, Sheet]:
    book: Any = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
    book.read()
    awaits_calculation = _awaits_calculation(book.archive.read(book.parser.workbook_part_name))
    sheets, even_if_hidden = {}, {"stages", "limits", "settings"}
    if any(sheet.title.strip().lower() == "bom" for sheet in book.wb.worksheets):
        even_if_hidden |= {"items", "routing", "bom"}
    for sheet in book.wb.worksheets:
        name, place = sheet.title.strip().lower(), f"{source}, sheet {sheet.title}"
        if sheet.sheet_state != "visible" and name not in even_if_hidden:
            continue
        with sheet._get_source() as xml:
            reader = CellReader(xml, sheet, awaits_calculation)
            grid = reader.read(place)
        fill(grid, reader.uncalculated_arrays, place)
        if rows := unmerged_rows(grid, reader.merged_ranges(), place, header_readers):
            sheets[name] = Sheet(place, rows, usual_mark=None)
    return sheets


def _awaits_calculation(xml: bytes) -> bool:
    """A spreadsheet program drops this request when it saves. openpyxl reports it even where it is absent."""
    settings = fromstring(xml).find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
