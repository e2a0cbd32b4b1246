"""What follows from a product's rows: each stage's settings, its successor, and the demand that it sees."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal

from lotwise.system import sizes
from lotwise.system.numbers import exact

from .parts import Defaults, Product, Stage

Settings = dict[str, Any]

Follow = Literal["never", "unless stated", "always"]
"""When the step of a stage with a decimal usage, and those of its feeders, follow the successor's step."""

NO_SUCCESSOR = -1

REPLACES = {"rate": "time_per_piece", "time_per_piece": "rate", "holding_rate": "holding_cost"}
"""Setting one of these fields sets aside the other, which says the same in another way."""

_BUILT_IN: Settings = {
    "scrap": 0,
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
        settings["holding_per_price"] = settings["holding_rate"] * years
    if "setup_cost" not in settings and "setup_rate" in settings:
        setup_time = defaults.setup_time if stage.setup_time is None else stage.setup_time
        if setup_time is not None:
            settings["setup_cost"] = settings["setup_rate"] * setup_time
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


def rows_of(
    product: Product, demand: float, defaults: Defaults, years: float, follow: Follow = "never"
) -> list[Settings]:
    """Each stage's settings, with these keys added.

    `feeds` is the successor's row, and `demand` the good pieces that the stage must make per time. `draw` is the usage
    with the successor's scrap, and `allowance` the good pieces here for each that no later stage loses. Lots are
    multiples of `step`, and `follows` says whether that is taken from the successor's.
    """
    rows = [settings_of(stage, defaults, years) for stage in product.stages]
    successors = successors_of(product)
    for row, successor in zip(rows, successors, strict=True):
        row.update(feeds=successor, demand=demand, draw=row["usage"], allowance=1, follows=False)
        row["step"] = row.get("lot_step", 1.0)
    for number in last_to_first(successors):
        if successors[number] != NO_SUCCESSOR:
            _add_flow(rows[number], rows[successors[number]], follow)
    return rows


def _add_flow(row: Settings, successor: Settings, follow: Follow) -> None:
    row["allowance"] = successor["allowance"]
    if successor["scrap"]:
        good_share = 1 - exact(successor["scrap"])
        row["draw"], row["allowance"] = exact(row["usage"]) / good_share, row["allowance"] / good_share
    row["demand"] = successor["demand"] * float(row["draw"])
    if row["allowance"] != 1:  # the step counts pieces that reach the end, so scrap never disturbs the ratios
        row["step"] = exact(row["step"]) * row["allowance"]
    if successor["follows"] or is_decimal(row["usage"]):
        _follow(row, successor, follow)


def _follow(row: Settings, successor: Settings, follow: Follow) -> None:
    """Give the stage a step that has a whole ratio to what one step of its successor draws."""
    drawn = exact(row["draw"]) * exact(successor["step"])
    if "lot_step" in row:
        if follow == "always":
            times = exact(row["step"]) / drawn
            row.update(step=drawn * round(times) if times >= 1 else drawn / round(1 / times), follows=True)
    elif follow != "never" or successor["follows"] or not is_countable(row, successor):
        row.update(step=drawn / exact(row["usage"]) if float(row["usage"]).is_integer() else drawn, follows=True)


@lru_cache(maxsize=4096)
def is_decimal(usage: float | Fraction) -> bool:
    """Whether a usage is neither whole nor one over a whole, so that few whole lots match it."""
    return min(exact(usage).as_integer_ratio()) > 1


def is_countable(row: Settings, successor: Settings) -> bool:
    """Whether the two stages' cycles fit 64-bit integers in a common unit, with room for a thousand steps."""
    return max(units_per_step_of(row["step"], row["draw"], successor["step"])) <= sizes.INDEX // 1000


def largest_lot(row: Settings) -> float | None:
    """What max_lot and max_cycle allow."""
    if "max_cycle" not in row:
        return row.get("max_lot")
    return float(min(row.get("max_lot", math.inf), float(f"{row['max_cycle'] * row['demand']:.15g}")))


@lru_cache(maxsize=4096)
def grid_of(lot_step: float | Fraction, min_lot: float | None, max_lot: float | None) -> tuple[int, int | None]:
    """The least and the greatest number of steps in a lot: equation (1)."""
    step = exact(lot_step)
    return max(1, math.ceil(exact(min_lot or 0) / step)), None if max_lot is None else exact(max_lot) // step


@lru_cache(maxsize=4096)
def units_per_step_of(
    lot_step: float | Fraction, usage: float | Fraction, next_step: float | Fraction
) -> tuple[int, int]:
    """The cycle of one step here and of one step at the successor, as whole numbers of a common unit."""
    return (exact(lot_step) / exact(usage) / exact(next_step)).as_integer_ratio()
