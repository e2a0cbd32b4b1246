"""Make a plan one that can be carried out, by putting off what lacks its components or its machine time."""

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.periods.plant import PeriodPlant


def postponed(plant: PeriodPlant, plan: Array) -> Array:
    """Period by period, from the components up. What cannot start is tried again in the next period."""
    centres, links = plant.work_centres, plant.links.take(~plant.links.to_demand)
    levels = [(level, links.take(np.isin(links.consumer, level))) for level in reversed(plant.levels)]
    started, arriving = np.zeros_like(plan), plant.receipts.copy()
    stock, owed = plant.on_hand.copy(), np.zeros(len(plant))
    for period in range(plant.periods):
        stock, owed = stock + arriving[:, period], owed + plan[:, period]
        time_left = centres.capacity + centres.max_overtime
        for level, drawn in levels:
            wanted = np.zeros(len(plant))
            wanted[level] = np.minimum(owed, plant.max_lot)[level] * plant.may_start[level, period]
            share = np.ones(len(plant))
            np.minimum.at(share, drawn.consumer, _share(stock, plant.usage @ wanted)[drawn.source])
            setups = plant.on_centre @ (plant.setup_time * (wanted * share > 0))
            running = plant.on_centre @ (plant.time_per_piece * wanted * share)
            share *= np.append(np.where(setups > time_left, 0, _share(time_left - setups, running)), 1)[
                plant.work_centre
            ]
            lots = _within_lot_rules(plant, wanted * share, owed)
            time_left = time_left - plant.on_centre @ (plant.setup_time * (lots > 0) + plant.time_per_piece * lots)
            started[level, period], owed = lots[level], owed - lots
            stock += lots * (plant.lead_time == 0) - plant.usage @ lots
            later = np.flatnonzero(lots * plant.lead_time)
            arriving[later, period + plant.lead_time[later]] += lots[later]
    return started


def _share(available: Array, wanted: Array) -> Array:
    return np.where(wanted * (1 - TOLERANCE) > available, np.maximum(available, 0) / np.maximum(wanted, 1e-100), 1)


def _within_lot_rules(plant: PeriodPlant, lots: Array, owed: Array) -> Array:
    """Rounded down. A part of what is owed must leave enough for a lot of its own."""
    lots = np.where(lots < owed * (1 - TOLERANCE), np.minimum(lots, owed - plant.min_lot), lots)
    step = np.where(plant.lot_step > 0, plant.lot_step, 1)
    lots = np.where(plant.lot_step > 0, np.floor(lots / step * (1 + TOLERANCE)) * step, lots)
    return np.where(lots >= np.maximum(plant.min_lot * (1 - TOLERANCE), 1e-7 * plant.max_total), lots, 0)
