"""From a result's rows to a table or a sheet. A column's key decides its format and its unit."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from lotwise.reports.stages import beyond_purchases
from lotwise.reports.tables import (
    SheetRows,
    TextTable,
    cost_format,
    cost_unit,
    lot_text,
    record_rows,
    time_unit,
    visible,
)
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import COST_DIGITS, ResultRow
from lotwise.system.plans.result import COST_PARTS, Result

_COSTS = (*COST_PARTS, "waiting_cost", "current_cost", "saving", "cost")
_TIMES = ("cycle_time", "start_offset", "run_time", "setup_time", "delay", "wait", "age", "setup_start", "start", "end")
_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("lot", "rounded_lot", "start_quantity", "current_lot", "lot_low", "lot_high"), lot_text),
    **dict.fromkeys(("ratio", "cycle"), visible),
    "price": partial(rounded, digits=COST_DIGITS),
}


def titled(*keys: str) -> dict[str, str]:
    """Columns whose titles are their keys in words."""
    return {key.replace("_", " "): key for key in keys}


def name_columns(rows: Sequence[ResultRow]) -> list[str]:
    return ["product", "stage"] if rows[0]["product"] != rows[-1]["product"] else ["stage"]


def money_format(result: Result) -> Callable[[float | None], str]:
    return cost_format(max(map(beyond_purchases, result.tables.stages)))


def stage_table(
    result: Result,
    title: str,
    rows: Sequence[ResultRow],
    columns: Mapping[str, str],
    notes: Sequence[str],
    *,
    names: Sequence[str] = (),
    spare: tuple[str, ...] = (),
) -> TextTable:
    """`columns` maps titles to keys. Those that the rows lack are left out, and costs get a total."""
    names, formats = names or name_columns(rows), _FORMATS | dict.fromkeys(_COSTS, money_format(result))
    shown = {heading: key for heading, key in columns.items() if key in rows[0]}
    totals = {key: sum(row[key] or 0 for row in rows) for key in shown.values() if key in _COSTS}

    def figures(row: ResultRow) -> list[str]:
        return [formats.get(key, rounded)(row[key]) if key in row else "" for key in shown.values()]

    lines = [[*(visible(row[name]) for name in names), *figures(row)] for row in rows]
    total = ["total", *[""] * (len(names) - 1), *figures(totals)] if totals else None
    return TextTable(title, [*names, *shown], lines, len(names), total, " ".join(filter(None, notes)), spare)


def units_note(units: Mapping[str, str], has_times: bool = True) -> str:
    costs = f"in {cost_unit(units)}" if "currency" in units else cost_unit(units).removeprefix("cost ")
    note = f"Cycles are in {time_unit(units)}; costs are {costs}." if has_times else f"Costs are {costs}."
    return f"{note} Lots and stock are in {units['quantity']}." if "quantity" in units else note


def sheet_of(result: Result, records: Sequence[ResultRow], **titles: str) -> SheetRows:
    """The header has each key in words, or its entry in `titles`, and its unit if the input named any."""
    units = dict.fromkeys(_COSTS, cost_unit(result.units)) | dict.fromkeys(_TIMES, time_unit(result.units))

    def heading(key: str) -> str:
        title = titles.get(key, key.replace("_", " "))
        return f"{title} ({units[key]})" if key in units and result.units else title

    keys, *rows = record_rows(records)
    return [list(map(heading, keys)), *rows]
