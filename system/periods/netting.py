"""Net requirements, level by level as in MRP: the least that each stage must have started by each period."""

from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array

from .plant import PeriodPlant


class Requirements(NamedTuple):
    started: Array
    """By stage and period: every plan that keeps the rules has started at least this much in all."""
    past_due: Array
    """By stage: what should have been started before the first period. If any is, no plan keeps the rules."""


def requirements_of(plant: PeriodPlant) -> Requirements:
    """Demand that may wait counts only in the last period."""
    due = np.cumsum(plant.demand, axis=1)
    due[plant.backlog_cost > 0, :-1] = 0
    started, past_due = np.zeros_like(due), np.zeros(len(plant))
    for level in plant.levels:
        needed, past_due[level] = net_requirements(plant, level, due[level] + plant.usage[level] @ started)
        started[level] = whole_lots(plant, level, needed)
    return Requirements(started, past_due)


def net_requirements(plant: PeriodPlant, stages: Array, gross: Array) -> tuple[Array, Array]:
    """From some stages' cumulative gross need to what they must have started by each period, and before the first."""
    supply = plant.on_hand[stages, None] + np.cumsum(plant.receipts[stages], axis=1)
    short = gross + plant.safety_stock[stages] - supply
    arrived = np.maximum.accumulate(np.where(short > TOLERANCE * supply, short, 0), axis=1)
    lead_time, rows = plant.lead_time[stages], np.arange(len(stages))
    arrival = np.minimum(np.arange(plant.periods) + lead_time[:, None], plant.periods - 1)
    return arrived[rows[:, None], arrival], np.where(lead_time > 0, arrived[rows, lead_time - 1], 0)


def whole_lots(plant: PeriodPlant, stages: Array, quantities: Array) -> Array:
    """Quantities above zero, by stage and anything, raised to min_lot and to a multiple of lot_step."""
    step = plant.lot_step[stages, None]
    raised = np.where(quantities > 0, np.maximum(quantities, plant.min_lot[stages, None]), 0)
    return np.where(step > 0, np.ceil(raised / np.where(step > 0, step, 1) * (1 - TOLERANCE)) * step, raised)
