"""The order of a routing's rows, and a name for each."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

_NUMBERED = re.compile(r"(?:(?:op|oper|operation|step)[ ._-]*)?(\d{1,9})(?:\.0+|[a-z]|[ _:-]+\D.*)?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")

SortKey = tuple[float, str]

_USUAL_GAP = 5
"""Planners number operations in fives or tens, to leave room. Textbooks count stages in ones."""


@dataclass(slots=True)
class Row:
    """A table's row: its number in the file, and its cells by field."""

    number: int
    record: dict[str, Any]


@lru_cache(maxsize=4096)
def operation_number(name: str) -> int | None:
    """The number in `0010`, `Op 10` or `10 - Cut`."""
    numbered = _NUMBERED.fullmatch(name)
    return int(numbered[1]) if numbered else None


@lru_cache(maxsize=4096)
def sort_key(sequence: str, has_thousands: bool = True) -> SortKey | None:
    """10 comes before 10A, that before 100, and 7-30 before 7-100. A spreadsheet may write 1000 as 1,000."""
    found = re.search(r"(\d+(?:[.,]\d+)?)(.*)", sequence)
    if not found:
        return None
    number = found[1].replace(",", ".")
    if has_thousands and _GROUPED.fullmatch(number):
        number = number.replace(".", "")
    return float(number), re.sub(r"\d+", lambda digits: digits[0].zfill(12), found[2].casefold())


def sort_keys(sequences: list[str]) -> list[SortKey | None]:
    """Those of one routing. 1.010 is a thousand and ten after 990, but a decimal between 1 and 2."""
    as_decimals = [sort_key(each, False) for each in sequences]
    as_thousands = [sort_key(each) for each in sequences]
    if as_decimals == as_thousands:
        return as_decimals
    pairs = [(low[0], high[0]) for low, high in zip(as_decimals, as_thousands, strict=True) if low and high]
    plain = {low for low, high in pairs if low == high}
    leading = {int(low) for low, high in pairs if low != high}
    has_thousands = all(number % 1 == 0 and number < 1000 for number in plain) and not plain & leading
    return as_thousands if has_thousands else as_decimals


def are_operation_numbers(names: list[str]) -> bool:
    """Whether numbered names are spaced or padded as a routing's are."""
    numbers = sorted(filter(None, map(operation_number, names)))
    is_padded = all(len(name) > 2 for name in names) and any(name.startswith("00") for name in names)
    return is_padded or (len(numbers) == len(names) and numbers[-1] >= _USUAL_GAP * len(numbers))


def is_countdown(numbers: list[Any]) -> bool:
    return all(one - other == 1 for one, other in pairwise(numbers))


def name_apart(rows: list[Row]) -> list[str]:
    """Give rows of one name their operation numbers or a count. Returns the names that stood more than once."""
    counts, seen = Counter(row.record.get("stage") for row in rows), Counter[str]()
    repeated = [name for name, count in counts.items() if name and count > 1]
    for record in (row.record for row in rows if repeated):
        if counts[name := record.get("stage")] > 1 and name:
            seen[name] += 1
            record["stage"] = f"{name} {record['sequence']}" if "sequence" in record else f"{name} ({seen[name]})"
    return repeated


def depth_of(level: str) -> int | None:
    """From `2`, the indented `..2`, `L2`, or the outline number `1.3`."""
    if counted := re.fullmatch(r"(?:[.\s>*-]*|l|level ?)(\d{1,4})(?:\.0)?", level, re.IGNORECASE):
        return int(counted[1])
    return level.count(".") + 1 if re.fullmatch(r"\d+(\.\d+)+", level) else None
