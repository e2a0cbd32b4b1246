"""Grids of cells from a workbook, in any of the forms that a spreadsheet program opens as one."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring, iterparse

from lotwise.system.errors import InputError, listed
from lotwise.system.notes import warn

from .disk import check_bytes
from .forms import form_of
from .merged_cells import fill, unmerged_rows
from .pages import Page
from .sheets import HeaderReader, Sheet
from .web_pages import archived_pages, web_page
from .worksheet import CellReader
from .xml_spreadsheet import xml_pages

_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}


def read_workbook(
    data: bytes, source: str, header_readers: Sequence[HeaderReader], most_rows: int | None = None
) -> dict[str, Sheet]:
    """The visible sheets that hold anything, by their names in lower case.

    `most_rows` is for a quick look: a longer sheet may be cut there, and then its cells count as not merged.
    """
    sheets = {}
    for name, page in _pages(data, source, most_rows).items():
        if rows := unmerged_rows(page.grid, page.merged, page.place, header_readers):
            sheets[name] = Sheet(page.place, rows, usual_mark=None)
        if hidden := sorted(page.hidden_rows & page.grid.keys()):
            warn(f"{page.place}: row {listed(hidden)} is hidden, but counts. To leave it out, delete it.")
    return sheets


def _pages(data: bytes, source: str, most_rows: int | None) -> dict[str, Page]:
    form = form_of(data)
    try:
        if form == "web archive":
            return archived_pages(data, source)
        if form == "web page":
            return {"1": web_page(data, source)}
        if form == "xml":
            return xml_pages(data, source)
        with warnings.catch_warnings():  # openpyxl warns of styles and extensions, which do not matter here
            warnings.simplefilter("ignore")
            return _zipped_pages(_as_usual(data, source), source, most_rows)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"{source}: not a readable Excel workbook ({error}). Save it again as .xlsx.") from None


def _as_usual(data: bytes, source: str) -> bytes:
    """Strict Open XML has other namespaces than the usual form, and is otherwise read alike."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(source, sum(part.file_size for part in archive.infolist()), "unpacked, the workbook is")
        if not any(_STRICT in archive.read(name) for name in archive.namelist() if name.endswith(".rels")):
            return data
        usual = io.BytesIO()
        with zipfile.ZipFile(usual, "w") as copy:
            for name in archive.namelist():
                part = archive.read(name)
                for strict, namespace in _USUAL_NAMESPACES.items():
                    part = part.replace(strict, namespace)
                copy.writestr(name, part)
    return usual.getvalue()


class _BookReader(ExcelReader):
    def read_strings(self) -> None:
        """openpyxl's own drops the escape of an underscore, so that a typed `_x0041_` would be decoded."""
        package: Any = self.package
        part = package.find(SHARED_STRINGS)
        if part is None:
            return
        with self.archive.open(part.PartName[1:]) as xml:
            for _, node in iterparse(xml):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    text: Any = Text.from_tree(node)
                    self.shared_strings.append(text.content)
                    node.clear()


def _zipped_pages(data: bytes, source: str, most_rows: int | None) -> dict[str, Page]:
    book: Any = _BookReader(io.BytesIO(data), read_only=True, data_only=True)
    book.read()
    awaits_calculation = _awaits_calculation(book.archive.read(book.parser.workbook_part_name))
    pages, even_if_hidden = {}, {"stages", "limits", "settings"}
    if any(sheet.title.strip().lower() == "bom" for sheet in book.wb.worksheets):
        even_if_hidden |= {"items", "routing", "bom"}
    for sheet in book.wb.worksheets:
        name, place = sheet.title.strip().lower(), f"{source}, sheet {sheet.title}"
        if sheet.sheet_state != "visible" and name not in even_if_hidden:
            continue
        with sheet._get_source() as xml:
            reader = CellReader(xml, sheet, awaits_calculation)
            grid = reader.read(place, most_rows)
        fill(grid, reader.uncalculated_arrays, place)
        pages[name] = Page(place, grid, reader.merged_ranges(), reader.hidden_rows())
    return pages


def _awaits_calculation(xml: bytes) -> bool:
    """A spreadsheet program drops this request when it saves. openpyxl reports it even where it is absent."""
    settings = fromstring(xml).find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
