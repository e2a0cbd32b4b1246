"""Columns that are not used, but show that the rows do not mean what they were read as. Each draws a question."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial
from typing import NamedTuple

from lotwise.data.columns.headers import split
from lotwise.data.dialects.catalogue import CURRENCY_HEADERS, PHANTOM_MARKS, UNUSED_FIELDS
from lotwise.data.dialects.dialect import UnusedField
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.records.column import column_choices, flag, squeezed, squeezed_each
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import NO, bare_figure, is_zero
from lotwise.data.rows.dates import dates_of
from lotwise.data.tables.bom import BOM
from lotwise.system.errors import listed
from lotwise.system.notes import ask

Texts = Callable[[], dict[int, str]]
"""Gives a column's filled cells, by the numbers of their rows."""


class _Finding(NamedTuple):
    code: str
    shown: str
    cure: str
    field: str | None = None
    """What the column may hold."""


class _Sign(NamedTuple):
    """A kind of row, and the two ways in which a column marks it. Both are patterns for squeezed text."""

    kind: str
    cure: str
    header: str
    """Under such a header, any cell but No or 0 is a mark."""
    word: str
    """Under a header such as Type, this word is one."""
    word_in_bill: str = ""
    """And so is this, in a bill of materials only: elsewhere a kit is just a product."""


_ALTERNATIVE = "(alternat|substitut)"
_NO_OTHER_ROW = "exist|allowed|uom|unit|code|name|description|no$|workcenter|machine|resource|supplier|vendor"
"""With these words, a header names an alternative to its row, and does not mark the row as one."""

_PHANTOM = _Sign(
    "phantoms, which get lots of their own here",
    "List a phantom's components under its parent",
    header=r".*phantom.*|blowthrough|iskit",
    word=r"phantom.*|blowthrough",
    word_in_bill=r"kit|productionbom",
)
_IN_A_FLOW = (
    _Sign(
        "substitutes or alternatives, which are all taken to be needed",
        "Keep only the rows that are used, each with its share of the quantity",
        header=rf"(is)?(alt(?=item|group|for|operation)|{_ALTERNATIVE})(?!.*({_NO_OTHER_ROW})).*|usageprob.*",
        word=rf"{_ALTERNATIVE}[a-z]*",
    ),
    _Sign(
        "by-products, which are not planned as output",
        "Remove them from the components",
        header=r"(is)?(by|co)products?(?!.*(quantity|unit|uom|cost)).*|isscrapitem",
        word=r"(by|co)product",
        word_in_bill="output",
    ),
    _Sign(
        "options, which are all taken to be needed",
        "Give each its share of the quantity",
        header=r"(is)?optional|applyonvariants",
        word=r"option(al)?",
    ),
    _Sign(
        "figures that are not for one piece, though they were read so",
        "Convert them to one piece",
        header=r"(is)?(fixed(quantity|time)|quantity(is)?fixed)|calculationformula",
        word=r"fixedquantity|per(lot|batch|order)",
    ),
    _Sign(
        "rows that are out of use",
        "Remove those rows",
        header=r"(is)?(deleted|deletion(flag|indicator)|obsolete|inactive|disabled|archived)",
        word=r"deleted|obsolete|inactive|disabled|archived|cancell?ed",
    ),
)
_COMMON_FIELDS = (
    UnusedField(
        "teardown, teardown time, cleanup time, cleaning time", "is a time for each lot", "Add it to the setup time"
    ),
    UnusedField(
        "wait time, min wait time, queue time, standard queue time, interoperation time",
        "is a delay between two operations",
        "Add it to the transit_time of the earlier one",
    ),
    UnusedField(
        "efficiency, efficiency %, time efficiency, oee, oee %",
        "would change the run times",
        "Give it as the efficiency in a table of resources",
        lacking="efficiency",
        neutral=(0, 1, 100),
    ),
    UnusedField(
        "utilization, utilization %, availability, availability %",
        "would change the time that a machine has",
        "Count it in the efficiency or the hours of the resource",
        neutral=(0, 1, 100),
    ),
    UnusedField(
        "days per week, working days",
        "sets the working days, while the calendar's were taken",
        "Give each resource its Hours per week",
        beside="hours per day, daily hours, hours per shift",
    ),
    UnusedField(
        "shifts, no of shifts, shifts per day, hours per shift, shift length",
        "sets the working time",
        "Give each resource its Hours per week",
        lacking="hours",
    ),
    UnusedField(
        "machines, no of machines, parallel machines, concurrent capacities",
        "counts machines, while one was taken",
        "Give it in a table of resources",
        lacking="machines",
        neutral=(0, 1),
    ),
)
_UNMARKED = NO | {"f", "off", "active", "current", "nein", "falsch", "non", "faux", "falso", "nee", "ne"}
_CURRENCY_HEADERS = {"currency", "currencycode", *CURRENCY_HEADERS}
_SOURCES = ("vendor", "supplier", "plant", "site", "location", "customer")
_NO_USAGE = re.compile(r"onhand|instock|available|reserved|order|safety")
_CLASSIFYING = re.compile(r"type|category|kind|class|status|state|basis|flag|role|procurement|supply|make|^usage")
_DISCOUNT = re.compile(
    r"(discount|break|tier|scale)(from|min)?quantity\d*|(quantity|volume)(discount|break)s?.*|pricebreak.*"
    r"|discount%?\d+%?|(unit)?price(from|at|for|over|above)?(?!(19|20)\d[1-9]|20[1-9]0)[1-9]\d+.*"
)
"""Discount Qty, Discount 2 and Price 500+, but not a year's Price 2031 or a list's Price 01."""


def question_unused(table: Table) -> None:
    for index in table.unused:
        title = table.titles[index]
        texts = cache(partial(table.texts, index))  # most headers tell that their cells need no look
        for check in (_marked, _ended, _losses, _currencies, _discounts, _price_lists, _usages, _figures):
            for code, shown, cure, field in check(table, title, texts):
                text = f"'{title}' is not used, but {shown}. {cure}, or go on with {flag(title, '')}."
                ask(code, text, table.place, column_choices(title, field, "") if field else column_choices(title, ""))


def _is_bill(table: Table) -> bool:
    return bool(table.fields & {"component", "level", "successor"})


def _is_flow(table: Table) -> bool:
    return _is_bill(table) or bool(table.fields & {"stage", "sequence"})


def _header(title: str) -> str:
    return squeezed(split(title[:200])[0])


def _rows(texts: Texts, holds: Callable[[str], object]) -> str:
    """The rows whose text passes a test, in words."""
    passing = set(filter(holds, set(texts().values())))
    return listed([number for number, text in texts().items() if text in passing])


def _says(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, squeezed(text[:200])))


def _is_set(text: str) -> bool:
    return text.lower() not in _UNMARKED and not is_zero(text)


def _marked(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    header = _header(title)
    vendor_mark = next((mark for start, mark in PHANTOM_MARKS.items() if header.startswith(start)), None)
    for sign in (_PHANTOM, *_IN_A_FLOW) if _is_flow(table) else (_PHANTOM,):
        if re.fullmatch(sign.header, header):
            rows = _rows(texts, _is_set)
        elif sign is _PHANTOM and vendor_mark:
            rows = _rows(texts, partial(_says, vendor_mark))
        elif _CLASSIFYING.search(header):
            words = f"{sign.word}|{sign.word_in_bill}" if sign.word_in_bill and _is_bill(table) else sign.word
            rows = _rows(texts, partial(_says, words))
        else:
            continue
        if rows:
            yield _Finding("marked-rows", f"in row {rows} it marks {sign.kind}", sign.cure)


def _ended(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    """A bom's own table has these as fields. A routing, or a bill in one table, does not."""
    column, rows = BOM.vocabulary.column(title), ""
    if column is None or not _is_flow(table):
        return
    if column.field == "active" and not _CLASSIFYING.search(column.spelling):
        rows = _rows(texts, lambda text: text.lower() in NO)
    elif column.field == "valid_to" and column.spelling != "end":  # that is when an operation was last run
        dates = dates_of(texts().values())
        rows = _rows(texts, lambda text: max(dates[text] or [date.max]) < date.today())
    if rows:
        yield _Finding("rows-out-of-use", f"in row {rows} it marks rows that are out of use", "Remove those rows")


def _losses(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    """A second column of losses, such as a whole bill's or an operation's beside those of its lines."""
    column = BOM.vocabulary.column(title)
    if column and column.field == "scrap" and "component" in table.fields and (rows := _rows(texts, _is_set)):
        yield _Finding(
            "unused-loss", f"row {rows} has a loss, which would raise what is needed", "Give it as the parent's scrap"
        )


def _currencies(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    if _header(title) in _CURRENCY_HEADERS:
        found = {(parse_unit(text[:20]) or Unit()).currency or text.upper() for text in set(texts().values())}
        if any(name.endswith("D") for name in found):  # USD, CAD and the other dollars
            found.discard("$")
        if len(found) > 1:
            yield _Finding(
                "mixed-currencies",
                f"it shows {listed(sorted(found), 3)}, and currencies are not converted",
                "Give all costs in one",
            )


def _discounts(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    is_discount = "unit_value" in table.fields and _DISCOUNT.fullmatch(squeezed(title[:200]))
    if is_discount and (rows := _rows(texts, _is_set)):
        cure = f"Give each break as {flag('HEADER', 'break_lot_1')} and {flag('HEADER', 'break_price_1')}"
        yield _Finding("unused-discount", f"row {rows} may have a discount for larger lots", cure)


def _price_lists(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    is_price_list = table.fields >= {"break_lot_1", "product"} and not _is_flow(table)
    if is_price_list and _header(title).startswith(_SOURCES) and (rows := _changes_within_items(table, texts)):
        yield _Finding(
            "mixed-price-lists",
            f"in row {rows} it differs among the price breaks of one item",
            "Keep one list of prices for each item",
        )


def _usages(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    header = _header(title)
    lacks_usage = _is_bill(table) and not table.fields & {"component", "usage"}
    if lacks_usage and "quantity" in header and not _NO_USAGE.search(header) and not _DISCOUNT.fullmatch(header):
        figures = set(map(bare_figure, texts().values()))
        if None not in figures and figures - {1}:
            yield _Finding(
                "unused-usage",
                "it may hold the usage, which was taken as 1",
                f"If it is for one parent, give {flag(title, 'usage')}",
                "usage",
            )


def _figures(table: Table, title: str, texts: Texts) -> Iterator[_Finding]:
    """Fields that would change a time, a quantity or a cost."""
    header = _header(title)
    for known in (each for each in (*UNUSED_FIELDS, *_COMMON_FIELDS) if header in squeezed_each(each.headers)):
        is_meant = known.lacking not in table.fields and (not known.beside or table.has_header(known.beside))
        if is_meant and (rows := _rows(texts, partial(_is_other_than, known.neutral))):
            cure = f"Give {flag(title, known.field)}" if known.field else known.cure
            yield _Finding("unused-figure", f"in row {rows} it {known.effect}", cure, known.field)


def _is_other_than(neutral: tuple[float, ...], text: str) -> bool:
    return _is_set(text) and bare_figure(text.removesuffix("%")) not in neutral


def _changes_within_items(table: Table, texts: Texts) -> str:
    """The rows whose text is not that of their item's first row, in words."""
    items, item, rows = table.texts(table.index_of("product")), "", []
    firsts: dict[str, str] = {}
    for number in table.rows:
        item = items.get(number, item)
        if (text := texts().get(number)) and firsts.setdefault(item, text) != text:
            rows.append(number)
    return listed(rows)
