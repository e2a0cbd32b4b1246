"""The tables of a plan by period, for a spreadsheet."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from lotwise.reports.tables import SheetRows, WideSheet, time_unit
from lotwise.system.numbers import plain
from lotwise.system.periods.result import PeriodPlan

_RECORD = {
    "gross_need": "gross need",
    "receipts": "open orders",
    "arrivals": "planned receipts",
    "stock": "closing stock",
    "safety_stock": "safety stock",
    "backlog": "backlog",
    "late": "late",
    "started": "orders to start",
}
_ONLY_IF_ANY = ("receipts", "safety_stock", "backlog", "late")
_TIMES = ("load", "capacity", "overtime", "max_overtime")


def order_rows(plan: PeriodPlan) -> SheetRows:
    """Under the JSON keys, so that the headers never change."""
    columns = plan.tables["orders"].columns
    return [list(columns), *zip(*(map(_figure, column) for column in columns.values()), strict=True)]


def table_sheet(name: str, plan: PeriodPlan) -> SheetRows:
    """Days are real dates, which a spreadsheet can sort and filter."""
    columns = dict(plan.tables[name].columns)
    if name in ("load", "limits", "shortages"):
        columns["start_date"] = [plan.dates and plan.dates[period - 1] for period in columns["period"]]
    for key in [key for key in columns if key.endswith("_date")]:
        days = columns.pop(key)
        if plan.dates:
            columns[key] = list(map(date.fromisoformat, days))
    header = [key.replace("_", " ") + (f" ({time_unit(plan.units)})" if key in _TIMES else "") for key in columns]
    return [header, *zip(*(map(_figure, column) for column in columns.values()), strict=True)]


def record_sheet(plan: PeriodPlan) -> SheetRows:
    """Each item's MRP record, with the periods across. Zeros are left blank, except in the stock."""
    periods = [f"{at + 1} ({plan.dates[at]})" if plan.dates else str(at + 1) for at in range(plan.periods)]
    return WideSheet([["product", "stage", "row", "on hand", *periods], *_records(plan)], names=3)


def _records(plan: PeriodPlan) -> Iterator[list[Any]]:
    for number, stage in enumerate(plan.tables["stages"]):
        for key, title in _RECORD.items():
            figures = plan.tables["stock"].series(key, number, plan.periods)
            if key == "stock":
                yield [stage["product"], stage["stage"], title, *map(plain, [stage["on_hand"], *figures])]
            elif key not in _ONLY_IF_ANY or any(figures):
                yield [stage["product"], stage["stage"], title, None, *(plain(each) or None for each in figures)]


def _figure(value: object) -> object:
    return plain(value) if isinstance(value, float) else value
