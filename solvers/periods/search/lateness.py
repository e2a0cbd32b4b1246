"""Data that is late already: how late a plan must be, and the demand and safety stock that can still be met."""

from dataclasses import replace

import numpy as np

from lotwise.formulations.period_rows import SHORT, WAITING, PeriodRows, Scored
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock
from lotwise.solvers.task import Settings
from lotwise.system.periods.netting import requirements_of
from lotwise.system.periods.plant import PeriodPlant

from .subproblem import relaxation

_NOISE = 1e-6
"""Of the whole demand."""


def longest_lead_time(plant: PeriodPlant) -> int:
    """From the first component's order to an end item."""
    ready = plant.lead_time.copy()
    for stage in reversed(plant.order):
        ready[stage] += ready[plant.feeders[stage]].max(initial=0)
    return int(ready.max())


def is_past_due_without_safety_stock(plant: PeriodPlant) -> bool:
    return bool(requirements_of(replace(plant, safety_stock=0 * plant.safety_stock)).past_due.any())


def is_late_in_lp(whole: PeriodRows, clock: Clock) -> bool:
    """Whether the LP proves that no plan keeps the rules."""
    plant = whole.plant
    cost = np.zeros(len(whole.cost))
    whole.block(cost, WAITING)[whole.is_late] = 1
    demand = float(plant.demand.sum())
    return adapter.solve(relaxation(whole, cost), Settings(), clock, demand).bound > _NOISE * demand


def within_reach(whole: PeriodRows, known: Scored, clock: Clock) -> PeriodPlant:
    """The plant with its demand and safety stock put off as far as the LP must put them off."""
    plant = whole.plant
    values = adapter.solve(relaxation(whole, whole.penalty), Settings(), clock, known.score).values
    values = known.values if values is None else values
    delivered = np.cumsum(plant.demand, axis=1) - whole.block(values, WAITING) * whole.is_late
    demand = np.diff(np.maximum.accumulate(delivered, axis=1), axis=1, prepend=0)
    return replace(plant, demand=demand, safety_stock=np.maximum(0, plant.safety_stock - whole.block(values, SHORT)))
