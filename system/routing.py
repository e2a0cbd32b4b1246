"""What follows from a product's rows: each stage's settings, its successor, and the demand that it sees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .numbers import exact

if TYPE_CHECKING:
    from .problem import Defaults, Product, Stage

Settings = dict[str, Any]

NO_SUCCESSOR = -1

REPLACES = {"rate": "time_per_piece", "time_per_piece": "rate", "holding_rate": "holding_cost"}
"""Setting one of these fields sets aside the other, which says the same in another way."""

_BUILT_IN: Settings = {
    "lot_step": 1.0,
    "ratio": "integer",
    "start": "earliest",
    "transit_time": 0,
    "setup_time": 0,
    "usage": 1,
}


def settings_of(stage: Stage, defaults: Defaults, years: float) -> Settings:
    """The stage's fields over the defaults, with what they imply. `years` is the length of the time unit."""
    own = {key: value for key, value in vars(stage).items() if value is not None}
    settings = _BUILT_IN | {key: value for key, value in vars(defaults).items() if value is not None} | own
    if "time_per_piece" in settings and "rate" not in own:
        settings["rate"] = 1 / settings["time_per_piece"] if settings["time_per_piece"] else math.inf
    priced_by_value = "holding_cost" not in settings or ("holding_cost" not in own and "holding_rate" in own)
    if priced_by_value and "unit_value" in settings and "holding_rate" in settings:
        settings["holding_cost"] = settings["unit_value"] * settings["holding_rate"] * years
    return settings


def successors_of(product: Product) -> list[int]:
    """The row that each row feeds. If no row names a successor, each feeds the next."""
    if not any(stage.successor for stage in product.stages):
        return [*range(1, len(product.stages)), NO_SUCCESSOR]
    rows = {stage.name: row for row, stage in enumerate(product.stages)}
    return [rows.get(stage.successor or "", NO_SUCCESSOR) for stage in product.stages]


def feeders_of(successors: Sequence[int]) -> list[list[int]]:
    feeders: list[list[int]] = [[] for _ in successors]
    for row, successor in enumerate(successors):
        if successor != NO_SUCCESSOR:
            feeders[successor].append(row)
    return feeders


def last_to_first(successors: Sequence[int]) -> list[int]:
    """The rows, each after its successor. Rows that lead into a cycle are left out."""
    feeders = feeders_of(successors)
    order = [row for row, successor in enumerate(successors) if successor == NO_SUCCESSOR]
    for row in order:
        order.extend(feeders[row])
    return order


def demands_of(product: Product, successors: Sequence[int]) -> list[float]:
    """The demand on each stage, in its own units."""
    demands = [product.demand] * len(successors)
    for row in last_to_first(successors):
        if successors[row] != NO_SUCCESSOR:
            demands[row] = demands[successors[row]] * (product.stages[row].usage or 1)
    return demands


@lru_cache(maxsize=4096)
def grid_of(lot_step: float, min_lot: float | None, max_lot: float | None) -> tuple[int, int | None]:
    """The least and the greatest number of steps in a lot: equation (1)."""
    step = exact(lot_step)
    return max(1, math.ceil(exact(min_lot or 0) / step)), None if max_lot is None else exact(max_lot) // step


@lru_cache(maxsize=4096)
def gearing_of(lot_step: float, usage: float, next_step: float) -> tuple[int, int]:
    """The cycle of one step here and of one step at the successor, as whole numbers of a common unit."""
    return (exact(lot_step) / exact(usage) / exact(next_step)).as_integer_ratio()
