"""Tables for people as text, and tables for spreadsheets as values."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import ResultRow

SheetRows = Sequence[Sequence[Any]]
"""Values at full precision, under a header in the first row."""


class TextTable(NamedTuple):
    """The first `names` columns hold text, and the rest figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    names: int = 1
    total: list[str] | None = None
    note: str = ""
    spare: tuple[str, ...] = ()
    """The columns that a narrow terminal may leave out, in that order."""


class WideSheet(list[Sequence[Any]]):
    """Rows whose first `names` columns stay in view."""

    def __init__(self, rows: SheetRows, names: int) -> None:
        super().__init__(rows)
        self.names = names


def record_rows(records: Sequence[ResultRow]) -> SheetRows:
    return [list(records[0]), *(list(record.values()) for record in records)]


def visible(text: object) -> str:
    """Text as typed, but with control characters spelt out, so that a name cannot steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def lot_text(lot: float | None) -> str:
    """In full, unless scrap has given it endless decimals."""
    text = rounded(lot, 12)
    if lot is None or len(text.partition(".")[2]) <= 3:
        return text
    return f"{lot:,.2f}" if lot >= 10 else rounded(lot, 6)


def cost_format(largest: float) -> Callable[[float | None], str]:
    """Costs share their decimals, so that a column lines up. The largest gets up to six digits."""
    if not 1e-3 <= largest < 1e9:
        return rounded
    decimals = next(count for least, count in ((1e4, 0), (1, 2), (0.1, 4), (0, 6)) if largest >= least)
    return lambda cost: "-" if cost is None else f"{round(cost, decimals) + 0:,.{decimals}f}"  # + 0 turns -0 into 0


def time_unit(units: Mapping[str, str]) -> str:
    return f"{units['time']}s" if "time" in units else "time units"


def cost_unit(units: Mapping[str, str]) -> str:
    return f"{units.get('currency', 'cost')} per {units.get('time', 'time unit')}"
