"""What a planner types into the ERP system: the lot, the safety stock and the reorder point."""

import math
from collections.abc import Iterator

from lotwise.reports.stages import cost_of
from lotwise.reports.tables import SheetRows, TextTable
from lotwise.system.numbers import TOLERANCE
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result

from .columns import name_columns, stage_table

_MOST_ROWS = 40
_HEADERS = {
    "product": "Item",
    "current_lot": "Lot Size",
    "safety_stock": "Safety Stock",
    "reorder_point": "Reorder Point",
}
"""For columns that the user's own tables did not have."""


def stages_with_reorder_points(result: Result) -> list[ResultRow]:
    return [row for row in result.tables.stages if row.get("reorder_point") is not None]


def reorder_points(result: Result) -> Iterator[TextTable]:
    rows = stages_with_reorder_points(result)
    notes = ["Order a lot when the stock, with open orders, falls to the reorder point."]
    if len(rows) > _MOST_ROWS:
        notes.append(f"These are the {_MOST_ROWS} costliest of {len(rows):,} stages. --output plan.xlsx lists all.")
        rows = sorted(rows, key=cost_of, reverse=True)[:_MOST_ROWS]
    lot = "rounded_lot" if "rounded_lot" in rows[0] else "lot"
    columns = {"lot": lot, "safety stock": "safety_stock", "reorder point": "reorder_point"}
    yield stage_table(result, "Reorder points", rows, columns, notes, names=name_columns(result.tables.stages))


def import_sheet(result: Result) -> SheetRows:
    """A row for each item, from its last stage. The buffers are rounded up, so that they are never too small."""
    items = [row for row in result.tables.stages if row["successor"] is None]
    buffers = [key for key in ("safety_stock", "reorder_point") if key in items[0]]
    headers = _HEADERS | result.tables.headers
    return [
        [headers[field] for field in ("product", "current_lot", *buffers)],
        *(
            [row["product"], row.get("rounded_lot", row["lot"]), *(_whole(row[key]) for key in buffers)]
            for row in items
        ),
    ]


def _whole(quantity: float | None) -> int | None:
    return None if quantity is None else math.ceil(quantity * (1 - TOLERANCE))
