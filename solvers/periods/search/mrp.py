"""Plans made level by level, as MRP systems make them: each stage sizes its lots for what its consumers draw."""

from collections.abc import Callable

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.periods.netting import net_requirements, requirements_of, whole_lots
from lotwise.system.periods.plant import PeriodPlant

from .wagner_whitin import cheapest_lots

LotSizing = Callable[[Array, Array], Array]
"""From some stages, and what each must have started in all by each period, to their lots."""


def level_by_level(plant: PeriodPlant, size_lots: LotSizing) -> Array:
    """The plan ignores the machines, and what is past due is started in the first period."""
    due, started = np.cumsum(plant.demand, axis=1), np.zeros(plant.demand.shape)
    for level in plant.levels:
        needed = net_requirements(plant, level, due[level] + plant.usage[level] @ started)[0]
        started[level] = _within_lot_rules(plant, level, np.cumsum(size_lots(level, needed), axis=1), needed)
    return np.diff(started, axis=1, prepend=0)


def _within_lot_rules(plant: PeriodPlant, stages: Array, wanted: Array, needed: Array) -> Array:
    """Totals started. What passes max_lot moves earlier, and a lot that rounding has made needless is dropped."""
    step, most = plant.lot_step[stages], plant.max_lot[stages]
    if not (step.any() or plant.min_lot[stages].any() or np.isfinite(most).any()):
        return wanted
    most = np.where(
        step > 0, np.floor(most / np.where(step > 0, step, 1) + TOLERANCE) * np.where(step > 0, step, 1), most
    )
    needed, total = needed.copy(), np.zeros(len(stages))
    for period in reversed(range(plant.periods - 1)):
        needed[:, period] = np.maximum(needed[:, period], needed[:, period + 1] - most)
    started = np.empty_like(wanted)
    for period in range(plant.periods):
        is_short = needed[:, period] > total * (1 + TOLERANCE)
        lot = np.where(is_short, np.maximum(wanted[:, period], needed[:, period]) - total, 0)
        started[:, period] = total = total + np.minimum(whole_lots(plant, stages, lot[:, None])[:, 0], most)
    return started


def lot_for_lot(plant: PeriodPlant) -> Array:
    return level_by_level(plant, lambda _, needed: np.diff(needed, axis=1, prepend=0))


def todays_lots(plant: PeriodPlant) -> Array | None:
    """A stage with a current_lot orders that much whenever it runs short, or more if the period needs more."""
    if np.isnan(plant.current_lot).all():
        return None

    def at_least_todays(stages: Array, needed: Array) -> Array:
        lots, total, today = np.zeros_like(needed), np.zeros(len(stages)), np.nan_to_num(plant.current_lot[stages])
        for period, need in enumerate(needed.T):
            lots[:, period] = np.where(need > total * (1 + TOLERANCE), np.maximum(today, need - total), 0)
            total = total + lots[:, period]
        return lots

    return level_by_level(plant, at_least_todays)


def holding_to_end(plant: PeriodPlant, holding_cost: Array) -> tuple[Array, Array]:
    """By stage and period: what a piece costs to hold to the end if it is there then, and if it is started then."""
    present = np.cumsum(holding_cost[:, ::-1], axis=1)[:, ::-1]
    if not plant.lead_time.any():
        return present, present
    arrival = np.minimum(np.arange(plant.periods) + plant.lead_time[:, None], plant.periods - 1)
    return present, np.take_along_axis(present, arrival, axis=1)


def on_arrival(lead_time: Array, by_start: Array, before: float) -> Array:
    """Figures by stage and period of start, moved to the period of arrival. `before` fills the first periods."""
    if not lead_time.any():
        return by_start
    start = np.arange(by_start.shape[1]) - lead_time[:, None]
    return np.where(start >= 0, np.take_along_axis(by_start, np.maximum(start, 0), axis=1), before)


class WagnerWhitin:
    """Level by level, with each stage's cheapest lots."""

    def __init__(self, plant: PeriodPlant) -> None:
        self.plant, self._ceiling = plant, _ceilings(plant)
        holding_cost = plant.holding_cost[:, None].repeat(plant.periods, axis=1)
        self.holding_if_present, self.holding_if_started = holding_to_end(plant, holding_cost)

    def plan(self, setup_surcharge: Array | float = 0.0, unit_surcharge: Array | float = 0.0) -> Array:
        """The surcharges, by stage and period, stand for what a lot costs the machines and its components."""
        plant, unit_cost = self.plant, self.holding_if_started + unit_surcharge
        setup_cost = np.where(plant.may_start, plant.setup_cost[:, None] + setup_surcharge, np.inf)

        def cheapest(stages: Array, needed: Array) -> Array:
            ceiling = None if self._ceiling is None else self._ceiling[stages]
            return cheapest_lots(needed, setup_cost[stages], unit_cost[stages], ceiling)[1]

        return level_by_level(plant, cheapest)


def _ceilings(plant: PeriodPlant) -> Array | None:
    """By stage and period, a total that its components can supply in time. Consumers share a spare stock evenly."""
    links = plant.links.take(~plant.links.to_demand)
    if not plant.lead_time[links.source].any():
        return None
    least, ceiling = requirements_of(plant).started, np.full(plant.demand.shape, np.inf)
    free = plant.stock_without_orders - plant.safety_stock - plant.usage @ least
    for level in reversed(plant.levels):
        arrived = on_arrival(plant.lead_time[level], ceiling[level], 0.0)
        spare = np.maximum(0, free[level] + arrived) / np.maximum(plant.usage[level].sum(axis=1), 1e-100)[:, None]
        drawing = links.take(np.isin(links.source, level))
        np.minimum.at(
            ceiling, drawing.consumer, least[drawing.consumer] + spare[np.searchsorted(level, drawing.source)]
        )
    return np.minimum.accumulate(ceiling[:, ::-1], axis=1)[:, ::-1]
