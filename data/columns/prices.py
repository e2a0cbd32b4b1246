"""The columns of price breaks, discounts and backlog costs, and how to tell them from others with such headers."""

import re
from itertools import pairwise
from typing import Any, get_args

from lotwise.data.quantities.fields import BREAK_COLUMNS
from lotwise.data.quantities.price_breaks import SEPARATOR, Breaks, breaks_of, open_breaks
from lotwise.data.quantities.units import parse_unit
from lotwise.data.records.column import Column, Rank, squeezed, words_of
from lotwise.data.records.columns import Columns
from lotwise.data.rows.cells import is_blank, is_zero, same_figure
from lotwise.system import sizes
from lotwise.system.errors import InputError
from lotwise.system.problem.parts import Discount
from lotwise.system.problem.ratios import keyword

from .headers import split

_TIER = "(?:break|tier|scale|discount)"
_LOT = re.compile(rf"(?:price)?{_TIER}?(?:min|from)?(?:order)?(?:quantity|lot)(?:from|{_TIER})?|break|moq")
_PRICE = re.compile(r"(?:break|tier|scale)?(?:unit|purchase)?(?:price|cost)(?:perunit)?")
_FROM_LOT = re.compile(rf"(?:(?:price)?{_TIER}|min|from)(?:min|from)?quantity|quantity(?:from|{_TIER})|{_TIER}from")
_NAMING = ("product", "material", "code", "description", "stage")
_FOR_ONE_OCCASION = re.compile(r"\b(per|each) (order|occasion|event|occurrence|incident|stock ?out|back ?order|lot)\b")


def read_price_columns(columns: Columns) -> None:
    """Pair the columns of price breaks, and leave out those that only look like one of these fields."""
    _pair_up(columns)
    _pair_rows(columns)
    doubtful = {index: column for index, column in columns.items() if column.rank != Rank.GIVEN}
    for index, column in doubtful.items():
        if _is_near_miss(columns, index, column):
            del columns[index]
    has_breaks = any(column.field == "price_breaks" or column.field in BREAK_COLUMNS for column in columns.values())
    for index in (index for index, column in doubtful.items() if column.field == "discount"):
        texts = set(columns.cells.filled(index))
        names_a_kind = any(keyword(text) in get_args(Discount) for text in texts)
        if not names_a_kind and (not has_breaks or any(re.search(r"\d", text) for text in texts)):
            del columns[index]


def _is_near_miss(columns: Columns, index: int, column: Column) -> bool:
    if column.field == "backlog_cost":
        return bool(_FOR_ONE_OCCASION.search(" ".join(words_of(columns.titles[index])).replace("/", "per")))
    is_synonym = column.field == "price_breaks" and column.rank != Rank.OWN_NAME
    return is_synonym and not any(map(SEPARATOR.search, columns.cells.filled(index)))


def _pair_up(columns: Columns) -> None:
    """Price 1 and Price 2 are breaks only beside their quantities. Alone, they may be any price lists."""
    free = (index for index in range(len(columns.titles)) if index not in columns or columns[index].rank != Rank.GIVEN)
    found = {index: column for index in free if (column := break_column(columns.titles[index]))}
    given = {column.field for column in columns.values() if column.field.startswith("break_")}
    fields = given | {column.field for column in found.values()}
    if given or any(field.replace("_lot_", "_price_") in fields for field in fields if "_lot_" in field):
        if beyond := [columns.titles[index] for index, column in found.items() if column.field not in BREAK_COLUMNS]:
            raise InputError(
                f"{columns.place}: '{beyond[0]}' is out of range. Number breaks 1 to {sizes.PRICE_BREAKS}."
            )
        columns |= found


def _pair_rows(columns: Columns) -> None:
    """A price list has a row for each break: an item stands several times, with a least quantity and its price."""
    if not _lists_items(columns) or any(column.field == "break_price_1" for column in columns.values()):
        return
    lots = [index for index, column in columns.items() if column.field == "break_lot_1"]
    free = (index for index in range(len(columns.titles)) if index not in columns)
    lots = lots or [index for index in free if _FROM_LOT.fullmatch(squeezed(split(columns.titles[index])[0]))]
    values = [index for index, column in columns.items() if column.field in ("unit_value", "cost")]
    naming = [index for field in _NAMING for index, column in columns.items() if column.field == field]
    if len(lots) != 1 or not values or not naming:
        return
    lot, names = lots[0], list(zip(*map(columns.cells.texts, naming), strict=True))
    if _repeats_items(names) or _continues_items(columns, names, lot):
        # Of a standard cost and a price, the price changes among an item's rows. Else it follows the quantity.
        variety = {index: len(set(zip(names, columns.cells.texts(index), strict=True))) for index in values}
        price = max(values, key=lambda index: (variety[index], -abs(index - lot - 0.5)))
        columns.setdefault(lot, Column("break_lot_1", Rank.LIKELY))
        columns[price] = columns[price]._replace(field="break_price_1")


def _repeats_items(names: list[tuple[str, ...]]) -> bool:
    """`names` has each row's codes and names. Where one code has several names, these are its operations."""
    named = list(filter(any, names))
    complete = set(filter(all, named))
    has_operations = len({name[0] for name in complete}) < len(complete)
    return len(set(named)) < len(named) and not has_operations


def _continues_items(columns: Columns, names: list[tuple[str, ...]], lot: int) -> bool:
    """Whether a row without a name holds a further break. One with a demand of its own is a total, or a slip."""
    demands = next(
        (columns.cells.texts(n) for n, column in columns.items() if column.field == "demand"), [""] * len(names)
    )
    rows = zip(names[1:], columns.cells.texts(lot)[1:], pairwise(demands), strict=True)
    return any(quantity and not any(name) and demand in ("", above) for name, quantity, (above, demand) in rows)


def _lists_items(columns: dict[int, Column]) -> bool:
    fields = {column.field for column in columns.values() if column.spelling != "name"}
    return not fields & {"stage", "sequence", "resource", "level", "successor"}


def break_column(title: str) -> Column | None:
    """The column, if the header is one such as Break Qty 1, Tier 2 Price or Unit Price 3 (EUR)."""
    if len(title) > 100 or not re.search(r"\d|break", title, re.IGNORECASE):
        return None
    name, notes = split(title)
    words = words_of(re.sub(r"(\d+)", r" \1 ", name))
    numbers = [word for word in words if word.isdecimal()]
    words = [word for word in words if not word.isdecimal() and word != "no"]
    if len(numbers) > 1 or (numbers and len(numbers[0]) > 2):
        return None
    for length in range(len(words), 0, -1):
        spelling, rest = "".join(words[:length]), " ".join(words[length:])
        part = "lot" if _LOT.fullmatch(spelling) else "price" if _PRICE.fullmatch(spelling) else None
        if part and parse_unit(rest) is not None:
            unit, field = parse_unit(" ".join([*notes, rest])), f"break_{part}_{int(numbers[0]) if numbers else 1}"
            unknown = " ".join(notes) if unit is None else None
            return Column(field, Rank.SYNONYM, spelling, unit if unit and any(unit) else None, unknown)
    return None


def gather_breaks(rows: list[tuple[int, dict[str, Any]]], titles: list[str], columns: dict[int, Column]) -> bool:
    """Give each record its `Breaks`, from one cell, pairs of columns or several rows. Returns whether rows merged."""
    records = [record for _, record in rows]
    headers = {column.field: f"'{titles[index]}'" for index, column in columns.items()}
    numbers = sorted({int(field.rpartition("_")[2]) for field in headers if field in BREAK_COLUMNS})
    if not numbers and "price_breaks" not in headers:
        return False
    unit = next((column.unit for column in columns.values() if column.field == "price_breaks"), None)
    is_by_row = numbers == [1] and _has_break_rows(records, columns)
    for record in records:
        for key in ("price_breaks", "discount"):
            if isinstance(record.get(key), str) and is_blank(record[key]):
                del record[key]
        pairs, fault = [], ""
        for number in numbers:
            keys = f"break_lot_{number}", f"break_price_{number}"
            lot, price = (record.pop(key, None) for key in keys)
            if lot is None and price is not None and is_by_row:
                pairs.append((0, price))
            elif (lot is None) != (price is None):
                filled, empty = (headers.get(key, key) for key in (keys if price is None else keys[::-1]))
                fault = f"a price break has {filled} but no {empty}. Give both, or neither."
            elif lot is not None and not (is_zero(lot) and is_zero(price)):  # as an ERP system writes an empty pair
                pairs.append((lot, price))
        if pairs and "price_breaks" in record:
            fault = f"price breaks stand in {headers['price_breaks']} and in pairs of columns. Keep one."
        if fault or pairs:
            record["price_breaks"] = Breaks([], fault=fault) if fault else breaks_of(pairs, record)
        elif "price_breaks" in record:
            open_breaks(record, unit)
    return is_by_row and _merge_rows(rows)


def _has_break_rows(records: list[dict[str, Any]], columns: dict[int, Column]) -> bool:
    fields = {column.field for column in columns.values()}
    is_list = "product" in fields and "stage" not in fields and _lists_items(columns)
    return is_list and len({record.get("product") for record in records} - {None}) < len(records)


def _merge_rows(rows: list[tuple[int, dict[str, Any]]]) -> bool:
    """An item's further breaks join its first row. A row that differs in anything else stays, to be refused."""
    firsts: dict[object, dict[str, Any]] = {}
    kept, name = [], None
    for number, record in rows:
        name = record.get("product", name)
        first = firsts.setdefault(name, record)
        breaks, own = first.get("price_breaks"), record.get("price_breaks")
        shared = (record.keys() & first.keys()) - {"price_breaks"}
        agrees = all(first[key] == record[key] or same_figure(first[key], record[key]) for key in shared)
        if first is record or not (agrees and isinstance(breaks, Breaks) and isinstance(own, Breaks)):
            kept.append((number, record))
            continue
        breaks.pairs += own.pairs
        breaks.fault, breaks.is_by_row = breaks.fault or own.fault, True
        first |= record | first
    is_merged = len(kept) < len(rows)
    rows[:] = kept
    return is_merged
