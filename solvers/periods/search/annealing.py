"""Plans in which the levels agree, by Wagner-Whitin sweeps from the end items down.

In each sweep a stage pays for its components what they cost from their setups in the plan before, so it learns to start
when they do. Noise on the setup costs, which dies away, shakes the plan out of poor agreements. A machine's time has a
dual, which rises where the last sweep overloaded it.
"""

from collections.abc import Iterator

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.periods.plant import PeriodPlant

from .lagrangian import Lagrangian
from .mrp import WagnerWhitin, on_arrival

_CYCLES = (1, 2, 3, 4, 5, 6, 8)
"""First plans keep all setups to every so many periods. Levels then agree from the start."""

_OFF_CYCLE = 5.0
"""The surcharge on a setup between those periods, as a multiple of its cost."""

_LOYALTY = 0.3
"""As the noise dies away, a setup of the plan before gets up to this share off, so that crowded machines settle."""

_DUAL_STEP = 0.1
"""A load of twice the capacity raises a machine's dual by this share of a typical one."""

_SETTLING_SWEEPS = 3


class Annealing:
    def __init__(self, plant: PeriodPlant, lagrangian: Lagrangian, seed: int) -> None:
        self.plant, self.lagrangian, self._random = plant, lagrangian, np.random.default_rng(abs(seed))
        self._lots, self._setup_cost = WagnerWhitin(plant), plant.setup_cost[:, None]
        self._components = [plant.usage.T.tocsr()[level] for level in plant.levels]
        self._lone_piece = (plant.setup_cost * plant.periods / np.maximum(plant.max_total, 1e-9))[:, None]
        """What a piece costs more before a stage's first setup: a setup for a period's demand."""

    def cyclic_plans(self) -> Iterator[Array]:
        plant, duals = self.plant, self.lagrangian.best_duals
        ahead = plant.lead_time.copy()  # how long before the end items' arrival each stage starts
        for stage in plant.order:
            feeders = plant.feeders[stage]
            ahead[feeders] = np.maximum(ahead[feeders], ahead[stage] + plant.lead_time[feeders])
        surcharges = self.lagrangian.surcharges(duals)
        for cycle in (each for each in _CYCLES if each <= plant.periods):
            is_off = (np.arange(plant.periods) + ahead[:, None] - ahead.max()) % cycle > 0
            yield (plan := self._lots.plan(surcharges.setup + _OFF_CYCLE * self._setup_cost * is_off, surcharges.unit))
            for _ in range(_SETTLING_SWEEPS):
                yield (plan := self._sweep(plan, duals.machines, 0.0))

    def plans(self, plan: Array, sweeps: int, noise: float) -> Iterator[Array]:
        """`noise` is the first sweep's standard deviation, as a share of each setup cost."""
        lagrangian, machines = self.lagrangian, self.lagrangian.best_duals.machines
        for heat in np.append(np.linspace(1, 0, sweeps), np.zeros(_SETTLING_SWEEPS)):
            shares = np.maximum(-1, noise * heat * self._random.standard_normal(plan.shape))
            if len(machines):
                shares -= _LOYALTY * (1 - heat) * (plan > 0)
            yield (plan := self._sweep(plan, machines, shares * self._setup_cost))
            overload = lagrangian.overload(plan, plan > 0, machines) / self.plant.work_centres.capacity[:, None]
            machines = np.maximum(0, machines + _DUAL_STEP * lagrangian.typical.machines * overload.clip(max=3))

    def _sweep(self, plan: Array, machines: Array, noise: Array | float) -> Array:
        plant, lots = self.plant, self._lots
        setup, unit = self.lagrangian.machine_surcharges(machines)
        unit, prices = unit + plant.pipeline_cost[:, None], np.zeros(plan.shape)
        for level, components in zip(plant.levels[::-1], self._components[::-1], strict=True):
            unit[level] += components @ prices
            made = lots.holding_if_started[level] + unit[level]
            cheapest = np.minimum.accumulate(np.where(plan[level] > 0, made, np.inf), axis=1)
            supplied = on_arrival(plant.lead_time[level], cheapest, np.inf)
            alone = made + self._lone_piece[level]
            prices[level] = np.where(np.isinf(supplied), alone, supplied) - lots.holding_if_present[level]
        return lots.plan(setup + noise, unit)
