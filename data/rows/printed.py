"""What a printed report adds to its data: ruled lines, titles on every page, notes, headings and ditto marks."""

import re
from typing import Any

from lotwise.data.files.sheets import NumberedRow

from .cells import Record, bare_figure, filled_cells

_DITTOS = {'"', "''", "\u3003"}
_DASHES = {"-", "\u2013", "\u2014"}
_RULE = re.compile(r"[-=_+:` ]{3,}")
_REMARK = re.compile(r"#.*|\(\d+ rows?\b.*\)", re.DOTALL)


def without_page_breaks(
    body: list[NumberedRow], header: list[Any], titles: list[NumberedRow]
) -> tuple[list[NumberedRow], list[int]]:
    """The rows without ruled lines and repeated headers, and the numbers of the titles that went with them."""
    heads = filled_cells(header)
    kept: list[NumberedRow] = []
    page_titles = []
    for number, cells in body:
        filled = filled_cells(cells)
        if filled == heads:
            for _, title in reversed(titles):
                if kept and _repeats(filled_cells(kept[-1][1]), filled_cells(title)):
                    page_titles.append(kept.pop()[0])
        elif not (_is_rule(filled[0]) and all(map(_is_rule, filled))):
            kept.append((number, cells))
    return kept, page_titles


def _repeats(row: list[Any], title: list[Any]) -> bool:
    """A page's number or date may change. But a title may also be a product's name, which begins rows of data too."""
    if row[0] != title[0] or len(row) > len(title) + 1:  # one more may say "continued"
        return False
    has_figures = any(bare_figure(cell) is not None for cell in row)
    return not has_figures or _without_digits(row) == _without_digits(title)


def _without_digits(cells: list[Any]) -> list[str]:
    return [re.sub(r"\d", "", str(cell)) for cell in cells]


def _is_rule(cell: object) -> bool:
    return isinstance(cell, str) and _RULE.fullmatch(cell) is not None


def read_dittos(records: list[Record]) -> list[int]:
    """Remove each mark for the product above. Returns the positions of the dashes, which may have meant "none"."""
    dashes, is_named = [], False
    for position, record in enumerate(records):
        name = record.get("product")
        if is_named and (name in _DITTOS or name in _DASHES):
            del record["product"]
            if name in _DASHES:
                dashes.append(position)
        elif name and name not in _DASHES:
            is_named = True
    return dashes


def is_note(position: int, body: list[NumberedRow], records: list[Record], skipped: list[int]) -> bool:
    """Whether a row's only cell is a text that stands apart: after a gap, a note or a total, or as a remark."""
    number, cells = body[position]
    (cell,) = filled_cells(cells)
    if not isinstance(cell, str):
        return False
    if position + 1 < len(records) and is_heading(*records[:2]) and is_heading(*records[position : position + 2]):
        return False
    above = body[position - 1][0] if position else number
    return number > above + 1 or above in skipped[-1:] or bool(_REMARK.fullmatch(cell))


def is_heading(record: Record, below: Record) -> bool:
    """Whether a row only names the product or the parent of the rows below it."""
    if "parent" in record:
        return not record.keys() & {"component", "usage"} and "component" in below and "parent" not in below
    is_bare = "product" in record and record.keys() <= {"product", "demand", "backlog_cost"}
    is_continued = below.get("product") in (None, record.get("product"))
    return is_bare and is_continued and bool(below.keys() & {"stage", "sequence", "resource"})
