"""The columns of price breaks, discounts and backlog costs, and how to tell them from others with such headers."""

import re
from typing import Any, get_args

from lotwise.data.quantities.fields import BREAK_COLUMNS
from lotwise.data.quantities.price_breaks import SEPARATOR, Breaks, breaks_of, open_breaks
from lotwise.data.quantities.units import parse_unit
from lotwise.system import sizes
from lotwise.system.errors import InputError
from lotwise.system.problem.parts import Discount
from lotwise.system.problem.ratios import keyword

from .cells import TableCells, is_blank, is_zero
from .headers import Column, Rank, split, words_of

_TIER = "(?:break|tier|scale|discount)"
_LOT = re.compile(rf"(?:price)?{_TIER}?(?:min|from)?(?:order)?(?:quantity|lot)(?:from|{_TIER})?|break|moq")
_PRICE = re.compile(r"(?:break|tier|scale)?(?:unit|purchase)?(?:price|cost)(?:perunit)?")
_FOR_ONE_OCCASION = re.compile(r"\b(per|each) (order|occasion|event|occurrence|incident|stock ?out|back ?order|lot)\b")


def read_price_columns(table: TableCells, columns: dict[int, Column]) -> None:
    """Changes the columns in place. One that only looks like a field is left out."""
    _pair_up(table, columns)
    doubtful = {index: column for index, column in columns.items() if column.rank != Rank.GIVEN}
    for index, column in doubtful.items():
        if _is_near_miss(table, index, column):
            del columns[index]
    has_breaks = any(column.field == "price_breaks" or column.field in BREAK_COLUMNS for column in columns.values())
    for index in (index for index, column in doubtful.items() if column.field == "discount"):
        texts = set(table.filled(index))
        names_a_kind = any(keyword(text) in get_args(Discount) for text in texts)
        if not names_a_kind and (not has_breaks or any(re.search(r"\d", text) for text in texts)):
            del columns[index]


def _is_near_miss(table: TableCells, index: int, column: Column) -> bool:
    if column.field == "backlog_cost":
        return bool(_FOR_ONE_OCCASION.search(" ".join(words_of(table.titles[index])).replace("/", "per")))
    is_synonym = column.field == "price_breaks" and column.rank != Rank.OWN_NAME
    return is_synonym and not any(map(SEPARATOR.search, table.filled(index)))


def _pair_up(table: TableCells, columns: dict[int, Column]) -> None:
    """Price 1 and Price 2 are breaks only beside their quantities. Alone, they may be any price lists."""
    free = (index for index in range(len(table.titles)) if index not in columns or columns[index].rank != Rank.GIVEN)
    found = {index: column for index in free if (column := _numbered(table.titles[index]))}
    given = {column.field for column in columns.values() if column.field.startswith("break_")}
    fields = given | {column.field for column in found.values()}
    if given or any(field.replace("_lot_", "_price_") in fields for field in fields if "_lot_" in field):
        if beyond := [table.titles[index] for index, column in found.items() if column.field not in BREAK_COLUMNS]:
            raise InputError(f"{table.place}: '{beyond[0]}' is out of range. Number breaks 1 to {sizes.PRICE_BREAKS}.")
        columns |= found


def _numbered(title: str) -> Column | None:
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


def gather_breaks(records: list[dict[str, Any]], titles: list[str], columns: dict[int, Column]) -> None:
    """Give each record its `Breaks`, from one cell or from pairs of columns."""
    headers = {column.field: f"'{titles[index]}'" for index, column in columns.items()}
    numbers = sorted({int(field.rpartition("_")[2]) for field in headers if field in BREAK_COLUMNS})
    if not numbers and "price_breaks" not in headers:
        return
    unit = next((column.unit for column in columns.values() if column.field == "price_breaks"), None)
    for record in records:
        for key in ("price_breaks", "discount"):
            if isinstance(record.get(key), str) and is_blank(record[key]):
                del record[key]
        pairs, fault = [], ""
        for number in numbers:
            keys = f"break_lot_{number}", f"break_price_{number}"
            lot, price = (record.pop(key, None) for key in keys)
            if (lot is None) != (price is None):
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
