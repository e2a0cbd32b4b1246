"""What each numeric field measures, and the columns of a table that stand for a field in another way."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from lotwise.system import sizes
from lotwise.system.numbers import typed


class Kind(NamedTuple):
    """What a field measures: `time` is 1 for a duration and -1 for a figure per time.

    A standard deviation grows with the square root of the time, so it has -0.5.
    """

    time: float = 0
    money: bool = False
    share: bool = False
    space: bool = False


FIELDS = {
    **dict.fromkeys(["demand", "rate"], Kind(-1)),
    **dict.fromkeys(["setup_time", "transit_time", "time_per_piece", "max_cycle", "shelf_life", "lead_time"], Kind(1)),
    **dict.fromkeys(["safety_stock", "on_hand"], Kind()),
    "demand_sd": Kind(-0.5),
    **dict.fromkeys(["setup_cost", "unit_value"], Kind(money=True)),
    **dict.fromkeys(["min_lot", "max_lot", "lot_step", "max_stock", "current_lot", "transfer_batch"], Kind()),
    "holding_cost": Kind(-1, money=True),
    "backlog_cost": Kind(-1, money=True),
    "holding_rate": Kind(-1, share=True),
    "setup_rate": Kind(-1, money=True),
    **dict.fromkeys(["usage", "scrap", "service_level"], Kind(share=True)),
    "unit_space": Kind(space=True),
}
"""Every numeric field of a stage or a product."""

RESOURCE_FIELDS = {
    "machines": Kind(),
    **dict.fromkeys(["efficiency", "hours", "max_overtime"], Kind(share=True)),
    "overtime_cost": Kind(-1, money=True),
}

BREAK_PARTS = {"break_lot": Kind(), "break_price": Kind(money=True)}
BREAK_COLUMNS = {f"{part}_{n + 1}": kind for n in range(sizes.PRICE_BREAKS) for part, kind in BREAK_PARTS.items()}
KINDS = (
    FIELDS
    | RESOURCE_FIELDS
    | BREAK_COLUMNS
    | {"yield": Kind(share=True), "base_quantity": Kind(), "price_quantity": Kind()}
)
"""With the columns that only tables have."""

_PER_QUANTITY = {"base_quantity": "time_per_piece", "price_quantity": "unit_value"}
PER_QUANTITY_IN_BOM = {"base_quantity": "usage"}


def fold_columns(stage: dict[str, Any], per_quantity: dict[str, str] = _PER_QUANTITY) -> Iterator[tuple[str, str]]:
    """Turn a row's columns that only tables have into the fields that they stand for. Yields faults, by column."""
    for column, field in per_quantity.items():
        count = stage.pop(column, 1)
        if not _is_figure(count) or count <= 0:
            yield column, f"{column} is {count}, but must be a number of pieces above zero."
        elif count != 1 and _is_figure(stage.get(field)):
            stage[field] /= count
    good = stage.pop("yield", None)
    if good is None:
        return
    if not _is_figure(good) or not 0 < good <= 1:
        yield "yield", f"yield is {good}, but must be a share above 0 and up to 1. Write 98% as 0.98, or with its sign."
        return
    lost = float(typed(round(1 - good, 14)))
    if stage.setdefault("scrap", lost) != lost and _is_figure(stage["scrap"]):
        yield "yield", f"yield {typed(good)} and scrap {typed(stage['scrap'])} do not add up to 1. Keep one."


def _is_figure(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
