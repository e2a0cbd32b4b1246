"""From a problem to its plant by period. Every field is obeyed, named in a notice, or refused."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from numbers import Integral
from typing import Any

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError, listed
from lotwise.system.garbage import without_collection
from lotwise.system.notes import Notes
from lotwise.system.numbers import TOLERANCE, Array, typed
from lotwise.system.plant.links import Links
from lotwise.system.plant.resources import apply_resources
from lotwise.system.plant.safety import buffers_of
from lotwise.system.plant.structure import Structure
from lotwise.system.problem.bill import Bill
from lotwise.system.problem.mean_demand import mean_demand_notices
from lotwise.system.problem.parts import Limit, Resource
from lotwise.system.problem.periods import period_count, period_length, period_of
from lotwise.system.problem.problem import Problem, holding_rate_factor, in_time_unit
from lotwise.system.problem.routing import NO_SUCCESSOR, Settings

from .plant import NO_MACHINE, PeriodLimit, PeriodPlant, WorkCentres

_MEANINGLESS = ("ratio", "start", "transfer_batch", "max_cycle")
_REFUSED = {
    "price_breaks": "Remove them and give the price that you expect, with the break as min_lot if you must reach it",
    "shelf_life": "Remove it, and give a max_stock or max_lot that is used up in that time",
}


@without_collection()
def build_period_plant(problem: Problem, periods: int | None = None) -> tuple[PeriodPlant, Notes]:
    """`periods` cuts dated demand short, or spreads a constant one. The notes are all those that concern a plan."""
    stages = [stage for product in problem.products for stage in product.stages]
    count, length = _horizon(problem, periods, len(stages)), period_length(problem)
    bill = Bill(problem.products, problem.bom or ())
    by_product = bill.rows(problem.defaults, holding_rate_factor(problem))
    rows = [row for own in by_product for row in own]
    apply_resources(problem, stages, rows)
    for product, own in zip(problem.products, by_product, strict=True):
        sold = product.demand_by_period or [(product.demand or 0) * length] * count
        for row in own:
            row["product"] = product.name
            if row["feeds"] == NO_SUCCESSOR:
                row.update(sold=sold, backlog_cost=product.backlog_cost or 0)

    def column(key: str, missing: object = 0, kind: Any = float) -> Array:
        return np.fromiter((row.get(key, missing) for row in rows), kind, len(rows))

    names = {key: column(key, None, object) for key in ("product", "name", "resource")}
    structure = Structure(_links(bill, by_product), **names, machine_count=column("machines", 1, np.int64))
    lead_time = (column("lead_time") + column("transit_time")) / _length_for_lead_times(problem)
    lead_time = np.ceil(np.minimum(lead_time, 1e15) * (1 - TOLERANCE)).astype(np.int64)
    if faults := list(_faults(problem, structure, rows, lead_time, count)):
        raise InputError(*faults)
    centres, work_centre, hours = _work_centres(problem, structure, rows, length)
    times = column("setup_time"), 1 / column("rate", math.inf) / (1 - column("scrap"))
    values = {key: column(key) for key in ("unit_value", "unit_space")}
    buffers = buffers_of(problem, structure)
    plant = PeriodPlant(
        structure.links,
        **names,
        machine_count=structure.machine_count,
        demand=_by_period(rows, "sold", count),
        receipts=_by_period(rows, "receipts", count),
        safety_stock=np.nan_to_num(buffers.safety_stock)[:, None].repeat(count, axis=1),
        lead_time=lead_time,
        **{key: column(key) for key in ("on_hand", "setup_cost", "min_lot", "lot_step")},
        **{key: column(key) * length for key in ("holding_cost", "backlog_cost")},
        **{key: column(key, math.inf) for key in ("max_lot", "max_stock")},
        current_lot=column("current_lot", math.nan),
        work_centre=work_centre,
        setup_time=times[0] * hours,
        time_per_piece=times[1] * hours,
        work_centres=centres,
        limits=tuple(_limit(limit, structure, *times, values, length) for limit in problem.limits),
    )
    notes, for_standing_lots = (
        problem._notes + Notes([*_notices(problem), *buffers.warnings]),
        mean_demand_notices(problem),
    )
    notes.warnings = [warning for warning in notes.warnings if warning not in for_standing_lots]
    return plant, notes


def _horizon(problem: Problem, periods: int | None, stages: int) -> int:
    dated = period_count(problem)
    if periods is None and not dated:
        raise InputError(
            "there is no demand by period. Give it with --demand-table (or demand_by_period), or spread the constant "
            "demand over a horizon, as with --periods 12."
        )
    if periods is not None and (not isinstance(periods, Integral) or isinstance(periods, bool) or periods < 1):
        raise InputError(f"periods is {periods!r}, but must be a whole number from 1 up.")
    count = int(periods or dated)
    if dated and count > dated:
        raise InputError(f"periods is {count:,}, but the demand covers only {dated:,}. Lower it, or add demand.")
    if stages * count > sizes.STAGE_PERIODS or count > sizes.PLANNED_PERIODS:
        raise TooLargeError(
            f"{stages:,} stages x {count:,} periods are past the limit of {sizes.STAGE_PERIODS:,} in all and "
            f"{sizes.PLANNED_PERIODS:,} periods. Give fewer (--periods) or longer ones (--period), or split the plant."
        )
    return count


def _length_for_lead_times(problem: Problem) -> float:
    """A lead time of one working week is one period, although a year has more calendar weeks than working ones."""
    period = period_of(problem)
    if period and period.unit == "week":
        with suppress(InputError):
            return period.size * in_time_unit(problem, "week")
    return period_length(problem)


def _by_period(rows: Sequence[Settings], key: str, count: int) -> Array:
    table = np.zeros((len(rows), count))
    for stage, row in enumerate(rows):
        figures = row.get(key, ())[:count]
        table[stage, : len(figures)] = figures
    return table


def _links(bill: Bill, by_product: list[list[Settings]]) -> Links:
    """Only the ends and the usage have a meaning here."""
    firsts, found = [0, *accumulate(map(len, by_product))], []
    for number, own in enumerate(by_product):
        for stage, row in enumerate(own, firsts[number]):
            if row["feeds"] != NO_SUCCESSOR:
                found.append((stage, firsts[number] + row["feeds"], float(row["draw"])))
                continue
            draws = bill.draws.get(number, ())
            for parent, position, usage in draws:
                found.append((stage, firsts[parent] + position, usage / (1 - by_product[parent][position]["scrap"])))
            if any(row["sold"]) or not draws:
                found.append((stage, stage, 1.0))
    source, consumer, usages = map(np.array, zip(*found, strict=True))
    unused = np.zeros(len(found))
    return Links(source, consumer, unused, usages, unused, unused, unused)


def _work_centres(
    problem: Problem, plant: Structure, rows: Sequence[Settings], length: float
) -> tuple[WorkCentres, Array, Array]:
    """Also each stage's work centre, and its hours: they turn a stage's times on the calendar into machine time."""
    stated = {resource.name: resource for resource in problem.resources or ()}
    groups = [(stated.get(name) or Resource(name=name), stages) for name, stages in plant.machines.items()]
    for stage, row in enumerate(rows):
        if "resource" not in row and row.get("rate", math.inf) < math.inf:
            groups.append((Resource(name=plant.label(stage)[:500]), np.array([stage])))
    work_centre, hours = np.full(len(rows), NO_MACHINE), np.zeros(len(rows))
    for number, (resource, stages) in enumerate(groups):
        work_centre[stages], hours[stages] = number, resource.hours or 1
    resources = [resource for resource, _ in groups]
    centres = WorkCentres(
        [each.name for each in resources],
        np.array([(each.machines or 1) * (each.hours or 1) * length for each in resources]),
        np.array([(each.max_overtime or 0) * length for each in resources]),
        np.array([each.overtime_cost or 0.0 for each in resources]),
    )
    return centres, work_centre, hours


def _limit(
    limit: Limit, plant: Structure, setup_time: Array, time_per_piece: Array, values: dict[str, Array], length: float
) -> PeriodLimit:
    """In the limit's own unit, so setups are per time, and a load is a share of the period."""
    matches = np.ones(len(plant))
    for names, wanted in ((plant.product, limit.product), (plant.name, limit.stage), (plant.resource, limit.resource)):
        matches *= 1 if wanted is None else names == wanted
    weights: dict[str, tuple[Any, Any, Any]] = {
        "setups": (1 / length, 0, 0),
        "setup_time": (setup_time / length, 0, 0),
        "load": (setup_time / length, time_per_piece / length, 0),
        "stock": (0, 0, 1),
        "stock_value": (0, 0, values["unit_value"]),
        "space": (0, 0, values["unit_space"]),
    }
    on_setup, on_quantity, on_stock = (matches * each for each in weights[limit.measure])
    lower, upper = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
    return PeriodLimit(limit.name, on_setup, on_quantity, on_stock, lower, upper)


def _faults(
    problem: Problem, plant: Structure, rows: Sequence[Settings], lead_time: Array, count: int
) -> Iterator[str]:
    for field, cure in _REFUSED.items():
        if stages := [stage for stage, row in enumerate(rows) if field in row]:
            yield f"a plan by period cannot honour {field} at {listed(map(plant.label, stages))}. {cure}."
    for limit in problem.limits:
        if limit.measure == "lead_time":
            yield f"a plan by period cannot honour the lead_time limit {limit.name}: lead times are given. Remove it."
    for stage in np.flatnonzero(lead_time >= count).tolist():
        yield (
            f"{plant.label(stage)}: its lead_time is {typed(lead_time[stage])} periods, so no lot arrives within the "
            f"horizon of {count:,}. Check its unit, or plan over more periods."
        )


def _notices(problem: Problem) -> Iterator[str]:
    settings = [problem.defaults, *(stage for product in problem.products for stage in product.stages)]
    stated = [field for field in _MEANINGLESS if any(getattr(each, field) is not None for each in settings)]
    stated += [field for field in ("cycle_step", "cycles") if getattr(problem, field) is not None]
    if stated:
        yield f"Ratios, start rules and cycles have no meaning in a plan by period, so it leaves out {listed(stated)}."
