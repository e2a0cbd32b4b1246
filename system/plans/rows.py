"""A costed plan as the rows of a result."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from lotwise.system.errors import InputError, listed
from lotwise.system.garbage import without_collection
from lotwise.system.numbers import TOLERANCE, Array, exact, plain, rounded, typed
from lotwise.system.plant import limits
from lotwise.system.plant.arcs import overflows, spoils
from lotwise.system.plant.cost import COST, DELAY, PEAK, SETUPS, STOCK
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem, in_time_unit

from .costing import CostedPlan
from .link_ratios import SIMPLE
from .parts import ResultRow
from .rules import BrokenRule
from .runs import first_clash


def plan_fields(problem: Problem, plan: CostedPlan, starts: Array) -> dict[str, Any]:
    """The fields of a result that follow from its lots and their first starts. Stock is at its least delay."""
    waits = np.zeros(plan.plant.links.size) if plan.plant.is_forest else plan.waits(starts)
    warnings = list(_broken_by_waiting(problem, plan, waits)) if waits.any() else []
    warnings += [*_overloads(problem, plan), *_clashes(plan, starts), *_rounded_too_far(plan)]
    return _fields(problem, plan, starts, waits, plan.measures, {}) | {"warnings": warnings}


def timetable_fields(problem: Problem, plan: CostedPlan, starts: Array) -> dict[str, Any]:
    """The same for a timetable, whose stock and cost include the waiting."""
    plant, waits = plan.plant, plan.waits(starts)
    waits[waits < TOLERANCE * plan.common] = 0
    measures = plan.measures_with(waits)
    more = {"resource": plant.resource, "waiting_cost": plant.by_stage(_waiting_costs(plan, waits))}
    totals = {"cost": math.fsum(measures[COST]), "repeat": float(plan.cycle.max())}
    return _fields(problem, plan, starts, waits, measures, more) | totals


def _waiting_costs(plan: CostedPlan, waits: Array) -> Array:
    return np.asarray(waits * plan.costs.flow * plan.costs.holding_cost)


@without_collection()
def _fields(
    problem: Problem, plan: CostedPlan, starts: Array, waits: Array, measures: Array, more: dict[str, Any]
) -> dict[str, Any]:
    plant, columns, waiting = plan.plant, _stage_columns(plan, starts, measures), _waiting_costs(plan, waits)
    fields: dict[str, Any] = {"waiting_cost": float(waiting.sum())}
    columns |= _extra_columns(plan)
    fields |= {key: math.fsum(columns[key]) for key in ("purchase_cost", "backlog_cost") if key in columns}
    if plant.cycles:
        columns |= {"cycle": _in_words(problem, plan.cycle), "rounded_lot": _rounded_lots(plan)}
        step = float(plan.cycle.min()) if plant.cycles.is_free else plant.cycles.step
        fields["cycle_step"] = None if plant.cycles.is_free and plan.is_off_grid.any() else step
    if plant.has_bom:
        columns["waiting_cost"], fields["_links"] = plant.by_stage(waiting), _link_rows(plan, waits, waiting)
    return fields | {
        "_stages": _rows(columns | more),
        "_limits": [limit_row(plant, measures, each) for each in problem.limits],
    }


def _overloads(problem: Problem, plan: CostedPlan) -> Iterator[str]:
    """A stated resource has a limit on its load. Any other is taken for one machine."""
    plant, stated = plan.plant, {resource.name for resource in problem.resources or ()}
    busy = plant.utilisation + plant.setup_time / plan.cycle
    loads = {name: busy[stages].sum() for name, stages in plant.machines.items() if name not in stated}
    if over := [f"{name} ({100 * load:.0f}%)" for name, load in loads.items() if load > 1 + TOLERANCE]:
        yield (
            f"This plan needs more than one machine at {listed(over)}. Give --resources with the machines that each "
            "has, and the plan will keep within them."
        )


def _clashes(plan: CostedPlan, starts: Array) -> Iterator[str]:
    plant = plan.plant
    single = {name: stages for name, stages in plant.machines.items() if plant.machine_count[stages[0]] == 1}
    pairs = {name: first_clash(plant, plan.cycle, starts, stages) for name, stages in single.items()}
    if clashes := [f"{name} ({' and '.join(map(plant.label, pair))})" for name, pair in pairs.items() if pair]:
        yield f"With these starts, runs clash on {listed(clashes, 3)}. For a timetable, use `lotwise schedule`."


def _rows(columns: Mapping[str, Any]) -> list[ResultRow]:
    lists = (column if isinstance(column, list) else column.tolist() for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _stage_columns(plan: CostedPlan, starts: Array, measures: Array) -> dict[str, Any]:
    plant, first = plan.plant, plan.plant.first_link[:-1]
    consumer, has_one_consumer = plant.links.consumer[first], np.diff(plant.first_link) == 1
    has_successor = (consumer != np.arange(len(plant))) & (plant.owner[consumer] == plant.owner)
    columns = {
        "product": plant.product,
        "stage": plant.name,
        "lot": plan.sizes,
        "ratio": np.where(has_one_consumer, _ratio_texts(plan, first), np.array(None)),
        "cycle_time": plan.cycle,
        "start_offset": starts,
        "setups": measures[SETUPS],
        "setup_cost": plant.setup_cost * measures[SETUPS],
        "holding_cost": plan.costs.holding_cost[first] * measures[STOCK],
        "average_stock": measures[STOCK],
        "peak_stock": measures[PEAK],
        "successor": np.where(has_successor, plant.name[consumer], np.array(None)),
        "run_time": plant.utilisation * plan.cycle,
        "setup_time": plant.setup_time,
        "delay": measures[DELAY],
    }
    if plant.scrap.any():
        started = (lot / (1 - exact(scrap)) for lot, scrap in zip(plan.lots, plant.scrap.tolist(), strict=True))
        columns["start_quantity"] = list(map(plain, started))
    return columns


def _extra_columns(plan: CostedPlan) -> dict[str, Any]:
    """Those of price breaks, backlog and shelf life, if any stage has them."""
    plant, costs, columns = plan.plant, plan.costs, {}
    if costs.price is not None:
        columns["price"] = np.where(plant.has_breaks, costs.price[plant.first_link[:-1]], np.array(None))
        columns["purchase_cost"] = plant.by_stage(costs.flow * costs.price)
    if costs.backlog_cost is not None:
        backlog = costs.average_backlog(plan.cycle[plant.links.source])
        columns |= {
            "average_backlog": plant.by_stage(backlog),
            "backlog_cost": plant.by_stage(costs.backlog_cost * backlog),
        }
    if np.isfinite(plant.shelf_life).any():
        columns["age"] = plan.ages()
    return columns


def _ratio_texts(plan: CostedPlan, links: Array) -> Array:
    def text(ratio: Fraction) -> str:
        return f"{float(ratio):.6g}" if plan.plant.cycles and min(ratio.as_integer_ratio()) > SIMPLE else str(ratio)

    return np.array([text(plan.ratios[link]) for link in links.tolist()], dtype=object)


def _link_rows(plan: CostedPlan, waits: Array, waiting: Array) -> list[ResultRow]:
    """The links between products."""
    plant = plan.plant
    shown = np.flatnonzero(plant.owner[plant.links.source] != plant.owner[plant.links.consumer])
    links = plant.links.take(shown)
    names = {
        "parent": plant.product[links.consumer],
        "stage": plant.name[links.consumer],
        "component": plant.product[links.source],
    }
    flows = {"usage": links.usage, "flow": links.flow, "ratio": _ratio_texts(plan, shown), "delay": plan.delay[shown]}
    holding = plan.link_measures[STOCK, shown] * plan.costs.holding_cost[shown]
    return _rows(names | flows | {"wait": waits[shown], "holding_cost": holding, "waiting_cost": waiting[shown]})


def _in_words(problem: Problem, cycles: Array) -> list[str]:
    """In the unit in which the step was given. Fractions of a year or month read better as days."""
    unit, length = problem.cycle_unit or problem.time_unit, 1.0
    if problem.cycle_unit:
        length = in_time_unit(problem, problem.cycle_unit)
    elif unit in ("month", "quarter", "year") and cycles.min() < 1:
        with suppress(InputError):
            unit, length = "day", in_time_unit(problem, "day")
    words = {cycle: duration_text(cycle / length, unit) for cycle in np.unique(cycles).tolist()}
    return [words[cycle] for cycle in cycles.tolist()]


def duration_text(count: float, unit: str | None) -> str:
    figure = rounded(count, 3)
    if not unit:
        return figure
    return f"1 {unit}" if figure == "1" else f"{figure} {unit}s"


def _rounded_steps(plan: CostedPlan) -> tuple[Array, Array]:
    """The nearest multiple of lot_step that keeps the lot's bounds and its price, and whether there is none."""
    plant, sizes = plan.plant, np.array(plan.sizes, dtype=float)
    stages, steps = np.arange(len(plant)), sizes / plant.rounding
    is_all_units = ~plant.prices.fixed.any(axis=1)
    for_price = np.where(is_all_units, plant.prices.lots[stages, plant.prices.break_reached(stages, sizes)], 0)
    largest = np.where(plant.limits_store, sizes, plant.cycle_bounds[1] * plant.demand)  # a store may be just full
    fewest = np.maximum(1, np.ceil(np.maximum(plant.min_lot, for_price) / plant.rounding - TOLERANCE))
    most = np.floor(largest / plant.rounding + TOLERANCE)
    taken = np.maximum(np.minimum(np.floor(steps + 0.5), most), fewest)
    return taken, taken > most


def _rounded_lots(plan: CostedPlan) -> list[float]:
    steps = zip(_rounded_steps(plan)[0].tolist(), plan.plant.rounding.tolist(), strict=True)
    return [plain(int(count) * exact(step)) for count, step in steps]


def _rounded_too_far(plan: CostedPlan) -> Iterator[str]:
    if plan.plant.cycles and (stages := np.flatnonzero(_rounded_steps(plan)[1]).tolist()):
        yield (
            f"The rounded_lot of {listed(map(plan.plant.label, stages))} may pass max_lot, max_cycle, max_stock or "
            "shelf_life, because no multiple of lot_step fits. Give that multiple as min_lot to plan with it."
        )


def _broken_by_waiting(problem: Problem, plan: CostedPlan, waits: Array) -> Iterator[str]:
    plant, stages, measures = plan.plant, np.arange(len(plan.plant)), plan.measures_with(waits)
    overflowing = overflows(plant, stages, measures[PEAK]) & ~overflows(plant, stages, plan.measures[PEAK])
    broken = [
        f"max_stock at {plant.label(s)} (up to {rounded(measures[PEAK, s], 6)})"
        for s in np.flatnonzero(overflowing).tolist()
    ]
    ages = plan.ages(waits)
    spoiling = np.flatnonzero(spoils(plant, stages, ages) & ~spoils(plant, stages, plan.ages())).tolist()
    broken += [f"shelf_life at {plant.label(stage)} (up to {rounded(ages[stage], 6)})" for stage in spoiling]
    for limit in problem.limits:
        row = limit_row(plant, measures, limit)
        if row["slack"] < 0 <= limit_row(plant, plan.measures, limit)["slack"]:
            broken.append(f"limit {limit.name} ({rounded(row['value'], 6)})")
    if broken:
        yield f"Limits leave out the waiting. With it, these are passed: {listed(broken)}. Leave more room in them."


def unsolved_limit_row(limit: Limit) -> ResultRow:
    stated = {"name": limit.name, "measure": limit.measure, "value": None, "min": limit.min, "max": limit.max}
    return stated | {"slack": None, "shadow_price": None}


def limit_row(plant: Plant, measures: Array, limit: Limit) -> ResultRow:
    value = limits.value_of(plant, limit, measures)
    return unsolved_limit_row(limit) | {"value": value, "slack": limits.slack_of(limit, value)}


def broken_limits(rows: list[ResultRow]) -> Iterator[BrokenRule]:
    for row in rows:
        if row["slack"] < 0:
            side = "max" if row["max"] is not None and row["value"] > row["max"] else "min"
            fault = f"the value {row['value']:.8g} breaks its {side} of {typed(row[side])}"
            yield BrokenRule("limit", f"limit {row['name']}: {fault}.")


def units_of(problem: Problem) -> dict[str, str]:
    units = {"time": problem.time_unit, "currency": problem.currency, "quantity": problem.quantity_unit}
    return {key: unit for key, unit in units.items() if unit}
