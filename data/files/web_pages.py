"""The tables of a web page, or of a web archive (MHTML). ERP systems export both for spreadsheets."""

import email
import re
from html.parser import HTMLParser

from lotwise.system import sizes
from lotwise.system.errors import InputError

from .merged_cells import Range
from .pages import Page
from .text import decode

_REPORT_FOOTER = b"<footer>Made with Lotwise."


def archived_pages(data: bytes, source: str) -> dict[str, Page]:
    parts = [part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html"]
    pages = {}
    for number, part in enumerate(parts, 1):
        content, place = part.get_payload(decode=True), f"{source}, sheet {number}" if len(parts) > 1 else source
        assert isinstance(content, bytes)
        pages[str(number)] = web_page(content, place, part.get_content_charset())
    return pages


def web_page(data: bytes, place: str, charset: str | None = None) -> Page:
    """All its tables one below the other, because a long list is cut into several."""
    if _REPORT_FOOTER in data:
        raise InputError(f"{place}: this is a report of Lotwise. Give the files that it was made from.")
    declared = re.search(rb"<meta[^>]*charset=[\"']?([\w-]+)", data[:4096], re.IGNORECASE)
    reader = _TableReader(Page(place))
    reader.feed(decode(data, place, charset or (declared[1].decode() if declared else None)))
    reader.end_cell()
    return reader.page


class _TableReader(HTMLParser):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.page, self.row, self.column = page, 0, 0
        self.area: Range | None = None
        self.texts: list[str] = []
        self.exact: str | None = None
        """A spreadsheet keeps the unrounded figure beside the one that it shows."""
        self.covered_until: dict[int, int] = {}
        """By column, the last row that a cell above reaches down to."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag == "br":
            self.texts.append("\n")
        elif tag == "tr":
            self.end_cell()
            self.row, self.column = self.row + 1, 0
            if re.search(r"display: *none", given.get("style") or ""):
                self.page.hidden_rows.add(self.row)
        elif tag in ("td", "th"):
            self.end_cell()
            left = self.column + 1
            while self.covered_until.get(left, -1) >= self.row:
                left += 1
            width, height = min(_span(given.get("colspan")), sizes.COLUMNS), _span(given.get("rowspan"))
            self.area = Range(left, self.row, left + width - 1, self.row + height - 1)
            if height > 1:
                self.covered_until |= dict.fromkeys(range(left, left + width), self.area.bottom)
            self.column, self.texts, self.exact = self.area.right, [], given.get("x:num")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        self.texts.append(re.sub(r"\s+", " ", data))

    def end_cell(self) -> None:
        if self.area:
            text = "".join(self.texts).strip()
            is_figure = self.exact and re.fullmatch(r"-?[\d.,' ]*\d", text) and not re.search(r"\d[.]\d\d?[.]", text)
            self.page.put(self.area, float(self.exact or 0) if is_figure else text)
        self.area = None


def _span(text: str | None) -> int:
    return max(1, int(text)) if text and text.isdecimal() else 1
