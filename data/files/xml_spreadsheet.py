"""The sheets of an XML Spreadsheet 2003."""

import datetime
from xml.etree import ElementTree

from lotwise.data.quantities.units import Quantity, Unit

from .merged_cells import Range
from .pages import Page
from .sheets import BrokenCell
from .worksheet import UNCALCULATED, as_shown, error_cell

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"

_DAY_ZERO = datetime.datetime(1899, 12, 31)
"""A duration is kept as a time on this day, or soon after it."""


def xml_pages(data: bytes, source: str) -> dict[str, Page]:
    """The visible sheets, by their names in lower case."""
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise ValueError("it defines entities")
    book = ElementTree.fromstring(data.lstrip())
    formats = {
        style.get(f"{_SS}ID"): number_format.get(f"{_SS}Format", "").replace("Percent", "0%")
        for style in book.iter(f"{_SS}Style")
        for number_format in style.iter(f"{_SS}NumberFormat")
    }
    pages = {}
    for sheet in book.iter(f"{_SS}Worksheet"):
        if "Hidden" not in sheet.findtext("{*}WorksheetOptions/{*}Visible", ""):
            title = sheet.get(f"{_SS}Name", "")
            pages[title.strip().lower()] = _page(sheet, f"{source}, sheet {title}", formats)
    return pages


def _page(sheet: ElementTree.Element, place: str, formats: dict[str | None, str]) -> Page:
    page, number = Page(place), 0
    for row in sheet.iter(f"{_SS}Row"):
        number, right = _count(row, "Index") or number + 1, 0
        if _count(row, "Hidden"):
            page.hidden_rows.add(number)
        for cell in row.iter(f"{_SS}Cell"):
            left = _count(cell, "Index") or right + 1
            right = left + _count(cell, "MergeAcross")
            area = Range(left, number, right, number + _count(cell, "MergeDown"))
            page.put(area, _content(cell, formats.get(cell.get(f"{_SS}StyleID"), "")))
        number += _count(row, "Span")
    return page


def _count(element: ElementTree.Element, attribute: str) -> int:
    return int(element.get(_SS + attribute, 0))


def _content(cell: ElementTree.Element, number_format: str) -> str | float | Quantity | BrokenCell | datetime.datetime:
    data = cell.find(f"{_SS}Data")
    if data is None:
        return UNCALCULATED if cell.get(f"{_SS}Formula") else ""
    kind, text = data.get(f"{_SS}Type"), "".join(data.itertext()).strip()
    if kind == "Number" and text:
        return as_shown(float(text), number_format)
    if kind == "DateTime" and text:
        moment = datetime.datetime.fromisoformat(text)
        return moment if moment.year > 1900 else Quantity((moment - _DAY_ZERO).total_seconds(), Unit(time="second"))
    return error_cell(text) if kind == "Error" else text
