"""Where a price break or a shelf life decides a lot."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.dp import tuned
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.arcs import spoils
from lotwise.system.plant.plant import Plant


def with_causes(result: Result, plant: Plant, plan: Array, is_constrained: bool, clock: Clock) -> Result:
    has_shelf_life = np.isfinite(plant.shelf_life)
    if not (has_shelf_life.any() or plant.has_breaks.any()):
        return result
    is_fresh_only = np.zeros(len(plant), dtype=bool)
    if has_shelf_life.any():
        is_near = np.array([row["age"] for row in result._stages]) > plant.shelf_life / 2
        would_spoil = _would_spoil(plant, clock)
        is_fresh_only = is_near if would_spoil is None else would_spoil & (is_near | (not is_constrained))
    causes = np.where(_is_on_break(plant, plan), "price break", np.where(is_fresh_only, "shelf life", np.array(None)))
    rows = [row | {"decided_by": cause} for row, cause in zip(result._stages, causes.tolist(), strict=True)]
    return replace(result, _stages=rows)


def _is_on_break(plant: Plant, plan: Array) -> Array:
    """Whether a lot is the least of its pattern of ratios that gets an all-units price."""
    scale = np.zeros(len(plant), dtype=np.int64)
    np.gcd.at(scale, plant.component, plan)
    scale = scale[plant.component]
    smaller = plan // 2 if plant.doubles else plan - np.where(scale > 1, plan // scale, 1)
    stages, table = np.arange(len(plant)), plant.prices
    reached, before = (table.break_reached(stages, steps * plant.lot_step) for steps in (plan, smaller))
    is_cheaper = table.prices[stages, reached] < table.prices[stages, before]
    return np.asarray(is_cheaper & (smaller >= plant.least) & ~table.fixed.any(axis=1))


def _would_spoil(plant: Plant, clock: Clock) -> Array | None:
    """The stores whose shelf life the best plan without any would break, if that plan can be had."""
    lasting, plan = replace(plant, shelf_life=np.full(len(plant), np.inf)), None
    lasting = lasting.on_step(plant.cycles.step) if plant.cycles else lasting
    with suppress(InputError, StoppedError):
        if plant.is_network:
            from lotwise.solvers.networks.relaxation import Relaxation

            plan = Relaxation(lasting, clock).plan()
        else:
            plan = tuned.solve(lasting, clock).plan
    return (
        None if plan is None else spoils(plant, np.arange(len(plant)), CostedPlan(lasting, lasting.lots(plan)).ages())
    )
