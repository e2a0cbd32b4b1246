"""Price breaks as people write them, such as `400: 0.72; 800: 0.68`, and the pairs of numbers that they stand for."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lotwise.system import sizes
from lotwise.system.numbers import typed

from .fields import fold_columns
from .units import Quantity, Unit, number_in

SEPARATOR = re.compile(r"->|=>|[:@\u2192]|(?<![<>])=")
_FROM = re.compile(r"^(?:>=|\u2265|from\b)\s*|\s*\+$", re.IGNORECASE)
_LONGEST = 200 * sizes.PRICE_BREAKS
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


@dataclass
class Breaks:
    """A stage's breaks while they are read. Their figures are parsed and converted with all others of the file."""

    pairs: list[dict[str, Any]]
    """Each has a `break_lot`, a `break_price`, and the `price_quantity` of its row if there is one."""
    is_list: bool = False
    """Whether they are written as a problem holds them, where a break at 1 beside a unit_value is a real one."""
    fault: str = ""
    is_by_row: bool = False
    """Whether each had a row of its own. Rows may come in any order."""

    def ordered(self) -> list[dict[str, Any]]:
        lots: list[Any] = [number_in(pair["break_lot"]) for pair in self.pairs]
        if not self.is_by_row or not all(isinstance(lot, int | float) for lot in lots):
            return self.pairs
        return [self.pairs[n] for n in sorted(range(len(lots)), key=lots.__getitem__)]

    @property
    def base_price(self) -> object:
        """The price of a first break at 0 or 1."""
        return next(
            (pair["break_price"] for pair in self.ordered()[:1] if number_in(pair["break_lot"]) in (0, 1)), None
        )


def breaks_of(pairs: Iterable[Any], record: dict[str, Any], unit: Unit | None = None) -> Breaks:
    """The breaks keep their own row's price unit, because their stage may take its unit_value from another table."""
    per = {key: record[key] for key in record.keys() & {"price_quantity"}}
    return Breaks([{"break_lot": lot, "break_price": Quantity(p, unit) if unit else p} | per for lot, p in pairs])


def open_breaks(record: dict[str, Any], unit: Unit | None = None) -> list[dict[str, Any]]:
    """Turn a record's `price_breaks` into `Breaks`, and return their pairs. Any other shape is left to the checks."""
    written = record["price_breaks"]
    if isinstance(written, str):
        written = _as_list(written) or written
    if isinstance(written, str):
        try:
            record["price_breaks"] = breaks_of(_split(written), record, unit)
        except ValueError as error:
            record["price_breaks"] = Breaks([], fault=str(error))
    elif _are_pairs(written):
        record["price_breaks"] = breaks_of(written, record, unit)
        record["price_breaks"].is_list = True
    return record["price_breaks"].pairs if isinstance(record["price_breaks"], Breaks) else []


def _are_pairs(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(each, list | tuple) and len(each) == 2 for each in value)


def _as_list(text: str) -> Any:
    """A cell may hold the JSON form, as that of a DataFrame does when it holds lists or tuples."""
    if not re.match(r"\s*[\[(]\s*[\[(]", text) or len(text) > _LONGEST:
        return None
    try:
        pairs = json.loads(re.sub(r",\s*]", "]", text.replace("(", "[").replace(")", "]")))
    except (ValueError, RecursionError):
        return None
    return pairs if _are_pairs(pairs) else None


def _split(text: str) -> list[list[str]]:
    if len(text) > _LONGEST:
        raise ValueError(f"price_breaks is too long. Give at most {sizes.PRICE_BREAKS} breaks.")
    # A comma parts two breaks only with a space after it; otherwise it belongs to a number.
    entries = filter(str.strip, re.split(r"[;|\r\n]|,\s", text))
    pairs = [[part.strip() for part in SEPARATOR.split(entry)] for entry in entries]
    if not pairs or any(len(pair) != 2 or not all(pair) for pair in pairs):
        shown = " ".join(text.split())[:60]
        raise ValueError(
            f"price_breaks is '{shown}', not pairs of a lot and its price. Write them like 400: 0.72; 800: 0.68."
        )
    return [[_FROM.sub("", lot), price] for lot, price in pairs]


def close_breaks(stage: dict[str, Any], has_default_value: bool) -> str:
    """Turn a stage's `Breaks`, whose figures are numbers by now, into pairs above its unit_value.

    Returns a base price that differs from the unit_value, in words. Raises ValueError if they cannot be read.
    """
    breaks: Breaks = stage.pop("price_breaks")
    if breaks.fault:
        raise ValueError(breaks.fault)
    pairs, conflict = [], ""
    for pair in map(dict, breaks.ordered()):
        for _, text in fold_columns(pair, {"price_quantity": "break_price"}):
            raise ValueError(text)
        pairs.append([pair["break_lot"], pair["break_price"]])
    are_numbers = all(type(figure) in (int, float) and 0 <= figure <= 1e30 for pair in pairs for figure in pair)
    if pairs and are_numbers and pairs[0][0] in (0, 1) and all(lot > pairs[0][0] for lot, _ in pairs[1:]):
        (lot, price), value = pairs[0], stage.get("unit_value")
        if not (breaks.is_list and lot == 1 and (value is not None or has_default_value)):
            del pairs[0]
            if value is None:
                stage["unit_value"] = price
            elif isinstance(value, int | float) and not math.isclose(value, price):
                conflict = f"{typed(value)}, not {typed(price)}"
            if not pairs:
                stage.pop("discount", None)  # with one price, both kinds are the same
                return conflict
    stage["price_breaks"] = pairs
    return conflict


def as_text(pairs: Iterable[Iterable[float]]) -> str:
    """One cell that reads back exactly, whatever else its file holds."""
    figures = [[repr(float(figure)).removesuffix(".0") for figure in pair] for pair in pairs]
    if figures[0][0] == "1":  # as text, it would be read as the base price
        return f"[{', '.join(f'[{lot}, {price}]' for lot, price in figures)}]"
    padded = ([f"{each}0" if _THREE_DECIMALS.fullmatch(each) else each for each in pair] for pair in figures)
    return "; ".join(map(": ".join, padded))  # 1.1250, because 1.125 could be read as 1125
