"""From a played plan to the tables of its result."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.plans.parts import ResultRow

from .playback import Playback, play
from .rounding import rounded_quantities, start_quantities
from .shortages import shortage_rows
from .tables import Table


def tables_of(
    played: Playback, baselines: Mapping[str, Array | None], scrap: Array, dates: Sequence[str] | None
) -> dict[str, Table]:
    compared = [
        _baseline(name, play(played.plant, plan), played) for name, plan in baselines.items() if plan is not None
    ]
    return {
        "baselines": Table.of("baselines", compared),
        "shortages": Table.of("shortages", shortage_rows(played)),
        "stages": _stages(played),
        "orders": _orders(played, scrap, dates),
        "load": _load(played),
        "limits": _limits(played),
        "stock": _stock(played),
    }


def _baseline(name: str, baseline: Playback, played: Playback) -> ResultRow:
    """A fixed lot may leave more over at the end than max_total allows, which is no fault of a simple rule."""
    broken = {breach.rule for breach in baseline.broken}
    return {
        "name": name,
        "cost": baseline.cost,
        "saving": baseline.cost - played.cost,
        "fits_machines": "capacity" not in broken,
        "on_time": not baseline.lateness and "draw" not in broken,
        "keeps_rules": broken <= {"capacity", "draw", "max_total"},
    }


def _stages(played: Playback) -> Table:
    plant = played.plant
    return _table(
        product=plant.product,
        stage=plant.name,
        item=np.array([plant.label(stage) for stage in range(len(plant))], object),
        resource=plant.resource,
        lead_time=plant.lead_time,
        on_hand=plant.on_hand,
        orders=np.count_nonzero(played.quantities, axis=1),
        quantity=played.quantities.sum(axis=1),
        cost=played.stage_costs.sum(axis=0),
    )


def _orders(played: Playback, scrap: Array, dates: Sequence[str] | None) -> Table:
    plant = played.plant
    periods, stages = np.nonzero(played.quantities.T)
    arrivals, whole = periods + plant.lead_time[stages], rounded_quantities(played)[stages, periods]
    days = np.array(dates, object) if dates else np.full(plant.periods, None)
    return _table(
        product=plant.product[stages],
        stage=plant.name[stages],
        period=periods + 1,
        quantity=played.quantities[stages, periods],
        rounded_quantity=whole,
        start_quantity=start_quantities(whole, scrap[stages]),
        arrival_period=arrivals + 1,
        start_date=days[periods],
        arrival_date=days[arrivals],
        resource=plant.resource[stages],
    )


def _stock(played: Playback) -> Table:
    plant = played.plant
    return _table(
        product=plant.product[:, None],
        stage=plant.name[:, None],
        period=np.arange(1, plant.periods + 1),
        gross_need=played.gross_need,
        receipts=plant.receipts,
        arrivals=played.arrivals,
        stock=played.stock,
        safety_stock=plant.safety_stock,
        backlog=played.backlog,
        late=played.late,
        started=played.quantities,
    )


def _load(played: Playback) -> Table:
    centres = played.plant.work_centres
    return _table(
        resource=np.array(centres.name, object)[:, None],
        period=np.arange(1, played.plant.periods + 1),
        load=played.load,
        capacity=centres.capacity[:, None],
        overtime=played.overtime,
        max_overtime=_finite(centres.max_overtime.tolist()),
    )


def _limits(played: Playback) -> Table:
    limits = played.plant.limits
    return _table(
        name=np.array([limit.name for limit in limits], object)[:, None],
        period=np.arange(1, played.plant.periods + 1),
        value=played.limit_values,
        min=_finite([limit.lower for limit in limits]),
        max=_finite([limit.upper for limit in limits]),
    )


def _finite(bounds: list[float]) -> Array:
    """As a column, with None for no bound."""
    return np.array([bound if math.isfinite(bound) else None for bound in bounds], object)[:, None]


def _table(**columns: Array) -> Table:
    """The columns are broadcast to one shape, and read row by row."""
    spread = np.broadcast_arrays(*columns.values())
    return Table({key: _values(column.ravel()) for key, column in zip(columns, spread, strict=True)})


def _values(column: Array) -> list[Any]:
    """Twelve digits, so that a sum's rounding error does not show a lot of 500 as 499.99999999999994."""
    if column.dtype.kind != "f":
        return list(column.tolist())
    distinct, places = np.unique(column, return_inverse=True)
    return list(np.array([float(f"{value:.12g}") for value in distinct.tolist()], object)[places].tolist())
