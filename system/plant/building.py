"""From a problem to its plant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.problem import routing
from lotwise.system.problem.problem import Problem, holding_rate_factor
from lotwise.system.problem.ratios import ratio_set
from lotwise.system.problem.routing import NO_SUCCESSOR, Settings

from .links import Links
from .plant import UNBOUNDED_STEPS, Plant

_NAMES = ("product", "name", "resource", "start")
_FIGURES = (
    *("demand", "scrap", "allowance", "setup_time", "transit_time", "setup_cost", "holding_cost", "unit_value"),
    *("unit_space", "current_lot", "min_lot"),
)


def build_plant(problem: Problem, follow: Mapping[int, routing.Follow] = {}) -> Plant:
    """`follow` says, by a product's number, whether its steps follow a decimal usage."""
    rows: list[Settings] = []
    links: list[tuple[Any, ...]] = []
    years = holding_rate_factor(problem)
    for number, product in enumerate(problem.products):
        own = routing.rows_of(product, problem.defaults, years, follow.get(number, "never"))
        for position, row in enumerate(own):
            row["least"], most = routing.grid_of(row["step"], row.get("min_lot"), row.get("max_lot"))
            row.update(product=product.name, most=most or UNBOUNDED_STEPS, min_lot=row.get("min_lot") or row["step"])
            links.append(_link(own, position, len(rows)))
        rows += own
    kinds = (np.int64, np.int64, float, object, object, np.int64, np.int64)
    return _plant(rows, Links(*map(np.fromiter, zip(*links, strict=True), kinds)))


def _link(rows: list[Settings], position: int, first: int) -> tuple[Any, ...]:
    """The fields of `Links` for a row of the product whose first stage has the number `first`."""
    row = rows[position]
    if row["feeds"] == NO_SUCCESSOR:
        return first + position, first + position, row["demand"], 1, ratio_set("equal"), 1, 1
    units = routing.units_per_step_of(row["step"], row["draw"], rows[row["feeds"]]["step"])
    return first + position, first + row["feeds"], row["demand"], row["draw"], ratio_set(row["ratio"]), *units


def _plant(rows: list[Settings], links: Links) -> Plant:
    def column(key: str, kind: Any = float, missing: object = np.nan) -> Array:
        return np.fromiter((row.get(key, missing) for row in rows), kind, len(rows))

    figures, lot_step = {key: column(key) for key in _FIGURES}, column("step")
    utilisation = figures["demand"] / (1 - figures["scrap"]) / column("rate", missing=np.inf)
    utilisation[utilisation > 1 - ROUNDING] = 1
    fitting = _steps_that_fit(figures["setup_time"], utilisation, lot_step / figures["demand"])
    return Plant(
        links=links,
        **{key: column(key, object, None) for key in _NAMES},
        **figures,
        **{key: column(key, missing=np.inf) for key in ("max_stock", "max_lot")},
        utilisation=utilisation,
        lot_step=lot_step,
        exact_step=column("step", object),
        follows=column("follows", bool),
        least=np.maximum(column("least", np.int64), fitting),
        most=column("most", np.int64),
    )


def _steps_that_fit(setup_time: Array, utilisation: Array, step_cycle: Array) -> Array:
    """The least lot whose cycle has idle time enough for the setup. Where none has, one past every `most`."""
    idle_per_step = np.maximum(1 - utilisation, 1e-100) * step_cycle
    steps = np.where((utilisation == 1) & (setup_time > 0), np.inf, setup_time / idle_per_step * (1 - ROUNDING))
    return np.asarray(np.ceil(np.minimum(steps, 2 * UNBOUNDED_STEPS)).astype(np.int64))
