"""Columns that are not used, but show that the rows do not mean what they were read as. Each draws a question."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from lotwise.data.rows.cells import bare_figure, is_zero
from lotwise.data.rows.dates import dates_of
from lotwise.system.errors import listed
from lotwise.system.notes import ask

from .choices import flag
from .headers import BOM, split, squeezed
from .layout import Table
from .vocabulary import NO

Texts = Callable[[], dict[int, str]]
"""Gives a column's filled cells, by the numbers of their rows."""


class _Sign(NamedTuple):
    """A kind of row, known by a `header` over any cell but No or 0, or by a `word` under a header such as Type.

    Both are patterns for squeezed text.
    """

    kind: str
    header: str
    word: str
    cure: str


_PHANTOM = _Sign(
    "phantoms, which get lots of their own here",
    r".*phantom.*|blowthrough|iskit",
    r"phantom.*|kit|blowthrough|productionbom",
    "List a phantom's components under its parent",
)
_IN_A_FLOW = (
    _Sign(
        "substitutes or alternatives, which are all taken to be needed",
        r"(?!allow|has)(is)?(alt(?=item|group|for|operation)|alternat|substitut)(?!.*(exist|allowed|uom|unit|code|name"
        r"|description|no$)).*|usageprob.*",
        r"(alternat|substitut)[a-z]*",
        "Keep only the rows that are used, each with its share of the quantity",
    ),
    _Sign(
        "by-products, which are not planned as output",
        r"(is)?(by|co)products?(?!.*(quantity|unit|uom|cost)).*|isscrapitem",
        r"(by|co)product|output",
        "Remove them from the components",
    ),
    _Sign(
        "options, which are all taken to be needed",
        r"(is)?optional|applyonvariants",
        r"option(al)?",
        "Give each its share of the quantity",
    ),
    _Sign(
        "figures that are not for one piece, though they were read so",
        r"(is)?(fixed(quantity|time)|quantity(is)?fixed)|calculationformula",
        r"fixedquantity|per(lot|batch|order)",
        "Convert them to one piece",
    ),
    _Sign(
        "rows that are out of use",
        r"(is)?(deleted|deletion(flag|indicator)|obsolete|inactive|disabled|archived)",
        r"deleted|obsolete|inactive|disabled|archived|cancell?ed",
        "Remove those rows",
    ),
)
_CLASSIFYING = re.compile(r"type|category|kind|class|status|state|basis|flag|role|procurement|supply|make|^usage")
_DISCOUNT = re.compile(
    r"(discount|break|tier|scale)(from|min)?quantity\d*|(quantity|volume)(discount|break)s?.*|pricebreak.*"
    r"|discount%?\d+%?|(unit)?price(from|at|for|over|above)?(?!(19|20)\d[1-9]|20[1-9]0)\d{2,}.*"
)
"""Discount Qty, Discount 2 and Price 500+, but not a year's Price 2031."""


def question_unused(table: Table) -> None:
    is_flow = bool(table.fields & {"component", "level", "successor", "stage", "sequence"})
    for index in table.unused:
        title = table.titles[index]
        texts = cache(partial(table.texts, index))  # most headers tell that their cells need no look
        doubts = [*_marked(title, texts, (_PHANTOM, *_IN_A_FLOW) if is_flow else (_PHANTOM,))]
        doubts += _ended(title, texts) if is_flow else ()
        doubts += _of_figures(table, title, texts)
        for finding, cure in doubts:
            ask(f"{table.place}: '{title}' is not used, but {finding}. {cure}, or go on with {flag(title, '')}.")


def _rows(texts: Texts, holds: Callable[[str], object]) -> str:
    """The rows whose text passes a test, in words."""
    passing = set(filter(holds, set(texts().values())))
    return listed([number for number, text in texts().items() if text in passing])


def _says(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, squeezed(text[:200])))


def _is_set(text: str) -> bool:
    return text.lower() not in NO and not is_zero(text)


def _marked(title: str, texts: Texts, signs: tuple[_Sign, ...]) -> Iterator[tuple[str, str]]:
    header = squeezed(split(title[:200])[0])
    for sign in signs:
        if re.fullmatch(sign.header, header):
            rows = _rows(texts, _is_set)
        elif _CLASSIFYING.search(header):
            is_key = sign is _PHANTOM and header.startswith("specialprocurement")  # SAP
            rows = _rows(texts, partial(_says, "50|phantom.*" if is_key else sign.word))
        else:
            continue
        if rows:
            yield f"in row {rows} it marks {sign.kind}", sign.cure


def _ended(title: str, texts: Texts) -> Iterator[tuple[str, str]]:
    """A bom's own table has these as fields. A routing, or a bill in one table, does not."""
    column, rows = BOM.column(title), ""
    if column and column.field == "active":
        rows = _rows(texts, lambda text: text.lower() in NO and not _CLASSIFYING.search(column.spelling))
    elif column and column.field == "valid_to":
        dates = dates_of(texts().values())
        rows = _rows(texts, lambda text: max(dates[text] or [date.max]) < date.today())
    if rows:
        yield f"in row {rows} it marks rows that are out of use", "Remove those rows"


def _of_figures(table: Table, title: str, texts: Texts) -> Iterator[tuple[str, str]]:
    header, fields = squeezed(title[:200]), table.fields
    is_tree = bool(fields & {"level", "successor"}) and "component" not in fields
    if header in ("currency", "currencycode", "crcy", "waers"):
        if len(currencies := sorted(set(map(str.upper, texts().values())))) > 1:
            yield f"it shows {listed(currencies, 3)}, and currencies are not converted", "Give all costs in one"
    elif _DISCOUNT.fullmatch(header):
        if "unit_value" in fields and (rows := _rows(texts, _is_set)):
            cure = f"Give each break as {flag('HEADER', 'break_lot_1')} and {flag('HEADER', 'break_price_1')}"
            yield f"row {rows} may have a discount for larger lots", cure
    elif header.startswith(("vendor", "supplier")):
        is_price_list = fields >= {"break_lot_1", "product"} and not fields & {"stage", "sequence"}
        if is_price_list and (rows := _changes_within_items(table, texts)):
            yield f"in row {rows} it differs among the price breaks of one item", "Keep one supplier's prices"
    elif "quantity" in header and is_tree and "usage" not in fields:
        figures = set(map(bare_figure, texts().values()))
        if None not in figures and figures - {1}:
            yield "it may hold the usage, which was taken as 1", f"If it is for one parent, give {flag(title, 'usage')}"


def _changes_within_items(table: Table, texts: Texts) -> str:
    """The rows whose text is not that of their item's first row, in words."""
    items, item, rows = table.texts(table.index_of("product")), "", []
    firsts: dict[str, str] = {}
    for number in table.rows:
        item = items.get(number, item)
        if (text := texts().get(number)) and firsts.setdefault(item, text) != text:
            rows.append(number)
    return listed(rows)
