"""Where a price break or a shelf life decides a lot."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import StoppedError
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.arcs import spoils
from lotwise.system.plant.plant import Plant

GoodPlan = Callable[[Plant], Array | None]


def with_causes(result: Result, plant: Plant, plan: Array, is_constrained: bool, good_plan: GoodPlan) -> Result:
    has_shelf_life = np.isfinite(plant.shelf_life)
    if not (has_shelf_life.any() or plant.has_breaks.any()):
        return result
    by_break, by_shelf_life = _is_on_break(plant, plan), np.zeros(len(plant), dtype=bool)
    is_comparable = plant.has_breaks.any() and not is_constrained
    if is_comparable and (plain := _best_without(replace(plant, price_list=np.full(len(plant), None)), good_plan)):
        lots = np.array([plan * plant.lot_step, plain.sizes], dtype=float)
        reached, otherwise = plant.prices.break_reached(np.arange(len(plant)), lots)
        by_break |= reached > otherwise
    if has_shelf_life.any():
        by_shelf_life = np.array([row["age"] for row in result.tables.stages]) > plant.shelf_life / 2
        if lasting := _best_without(replace(plant, shelf_life=np.full(len(plant), np.inf)), good_plan):
            by_shelf_life = spoils(plant, np.arange(len(plant)), lasting.ages()) & (
                by_shelf_life | (not is_constrained)
            )
    causes = np.where(by_break, "price break", np.where(by_shelf_life, "shelf life", np.array(None)))
    rows = [row | {"decided_by": cause} for row, cause in zip(result.tables.stages, causes.tolist(), strict=True)]
    return replace(result, _stages=rows)


def _is_on_break(plant: Plant, plan: Array) -> Array:
    """Whether a lot is the least of its pattern of ratios that gets an all-units price."""
    scale = np.zeros(len(plant), dtype=np.int64)
    np.gcd.at(scale, plant.component, plan)
    scale = scale[plant.component]
    smaller = plan // 2 if plant.is_power_of_two else plan - np.where(scale > 1, plan // scale, 1)
    stages, table = np.arange(len(plant)), plant.prices
    reached, before = (table.break_reached(stages, steps * plant.lot_step) for steps in (plan, smaller))
    is_cheaper = table.prices[stages, reached] < table.prices[stages, before]
    return np.asarray(is_cheaper & (smaller >= plant.min_steps) & ~table.fixed.any(axis=1))


def _best_without(plant: Plant, good_plan: GoodPlan) -> CostedPlan | None:
    """A good plan of a plant from which a rule was taken, if it can be had."""
    plant, plan = plant.on_step(plant.cycles.step) if plant.cycles else plant, None
    with suppress(InputError, StoppedError):
        plan = good_plan(plant)
    return None if plan is None else CostedPlan(plant, plant.lots(plan))
