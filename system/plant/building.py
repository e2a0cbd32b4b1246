"""From a problem to its plant."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from lotwise.system.errors import InputError
from lotwise.system.garbage import without_collection
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.problem import routing
from lotwise.system.problem.bill import Bill, flow_of
from lotwise.system.problem.cycle_grid import CycleGrid
from lotwise.system.problem.problem import Problem, grid_of_cycles, holding_rate_factor
from lotwise.system.problem.ratios import ratio_set
from lotwise.system.problem.routing import NO_SUCCESSOR, Settings

from .links import Links
from .plant import UNBOUNDED_STEPS, Plant
from .prices import PriceList
from .resources import apply_resources

_NAMES = ("product", "name", "resource", "start")
_FIGURES = (
    *("demand", "scrap", "allowance", "setup_time", "transit_time", "setup_cost", "holding_cost", "unit_value"),
    *("unit_space", "current_lot", "min_lot", "holding_per_price"),
)
_ON_CYCLES: Settings = {"step": 1, "follows": False, "min_steps": 1, "max_steps": 1}
"""On a grid of time nothing has to match in pieces. `Plant.on_step` sets the steps and their range."""


@without_collection()
def build_plant(problem: Problem, follow: Mapping[int, routing.Follow] = {}) -> Plant:
    """`follow` says, by a product's number, whether its steps follow a decimal usage."""
    bill, cycles = Bill(problem.products, problem.bom or ()), grid_of_cycles(problem)
    by_product = bill.rows(problem.defaults, holding_rate_factor(problem), follow)
    firsts = [0, *accumulate(map(len, by_product))]
    links: list[tuple[Any, ...]] = []
    for number, (product, own) in enumerate(zip(problem.products, by_product, strict=True)):
        for position, row in enumerate(own):
            stage, rule = firsts[number] + position, ratio_set(row["ratio"])
            row.update(_ON_CYCLES | {"min_lot": row.get("min_lot", 0)} if cycles else _grid(row), product=product.name)
            if row["feeds"] != NO_SUCCESSOR:
                next_step = own[row["feeds"]]["step"]
                units = (1, 1) if cycles else routing.units_per_step_of(row["step"], row["draw"], next_step)
                links.append((stage, firsts[number] + row["feeds"], row["demand"], row["draw"], rule, *units))
                continue
            row["backlog_cost"] = product.backlog_cost or 0
            for draw in bill.draws.get(number, ()):
                flow, consumer = flow_of(draw, by_product[draw.parent]), by_product[draw.parent][draw.row]
                links.append((stage, firsts[draw.parent] + draw.row, flow, flow / consumer["demand"], rule, 1, 1))
            if product.demand:
                links.append((stage, stage, product.demand, 1, ratio_set("equal"), 1, 1))
    kinds = (np.int64, np.int64, float, object, object, np.int64, np.int64)
    rows = [row for own in by_product for row in own]
    apply_resources(problem, (stage for product in problem.products for stage in product.stages), rows)
    plant = _plant(rows, Links(*map(np.fromiter, zip(*links, strict=True), kinds)), cycles)
    return plant.on_step(cycles.step) if cycles else plant


def _grid(row: Settings) -> Settings:
    least, most = routing.grid_of(row["step"], row.get("min_lot"), routing.largest_lot(row))
    return {"min_steps": least, "max_steps": most or UNBOUNDED_STEPS, "min_lot": row.get("min_lot") or row["step"]}


def _plant(rows: list[Settings], links: Links, cycles: CycleGrid | None) -> Plant:
    def column(key: str, kind: Any = float, missing: object = np.nan) -> Array:
        return np.fromiter((row.get(key, missing) for row in rows), kind, len(rows))

    figures, lot_step = {key: column(key) for key in _FIGURES}, column("step")
    utilisation = figures["demand"] / (1 - figures["scrap"]) / column("rate", missing=np.inf)
    if slow := np.flatnonzero(utilisation > 1 + ROUNDING).tolist():
        raise InputError(*(_too_slow(rows[stage], utilisation[stage]) for stage in slow))
    utilisation[utilisation > 1 - ROUNDING] = 1
    figures["transit_time"] += column("transfer_batch", missing=0) * utilisation / figures["demand"]
    fitting = _steps_that_fit(figures["setup_time"], utilisation, lot_step / figures["demand"])
    return Plant(
        links=links,
        cycles=cycles,
        **{key: column(key, object, None) for key in _NAMES},
        **figures,
        **{key: column(key, missing=np.inf) for key in ("max_stock", "max_lot", "max_cycle", "shelf_life")},
        machine_count=column("machines", np.int64, 1),
        backlog_cost=column("backlog_cost", missing=0),
        price_list=np.fromiter(map(_price_list, rows), object, len(rows)),
        rounding=column("lot_step", missing=1),
        utilisation=utilisation,
        lot_step=lot_step,
        exact_step=column("step", object),
        follows=column("follows", bool),
        min_steps=np.maximum(column("min_steps", np.int64), fitting),
        max_steps=column("max_steps", np.int64),
    )


def _too_slow(row: Settings, utilisation: float) -> str:
    machine = f"one machine of {row['resource']}" if "resource" in row else "its machine"
    return (
        f"{row['product']}/{row['name']}: its mean demand takes {100 * utilisation:.0f}% of {machine}, and a standing "
        "lot runs on one machine, so this stage can never keep up. Raise its rate or the resource's hours. If several "
        "machines share each lot, give their joint rate."
    )


def _price_list(row: Settings) -> PriceList | None:
    if "price_breaks" not in row:
        return None
    return PriceList.of(row["unit_value"], row["price_breaks"], row.get("discount") == "incremental")


def _steps_that_fit(setup_time: Array, utilisation: Array, step_cycle: Array) -> Array:
    """The least lot whose cycle has idle time enough for the setup. Where none has, one past every `max_steps`."""
    idle_per_step = np.maximum(1 - utilisation, 1e-100) * step_cycle
    steps = np.where((utilisation == 1) & (setup_time > 0), np.inf, setup_time / idle_per_step * (1 - ROUNDING))
    return np.asarray(np.ceil(np.minimum(steps, 2 * UNBOUNDED_STEPS)).astype(np.int64))
