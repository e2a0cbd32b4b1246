"""The lower bound: duals on the stores and on the machines leave one Wagner-Whitin problem a stage.

Any duals give a true bound, and the best ones give that of the LP with all (l, S) rows, without that LP. They are found
by subgradient steps with momentum, scaled for each store and machine. Lot rules count only through the net
requirements, and limits not at all, which can only lower the bound.
"""

from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.periods.netting import requirements_of
from lotwise.system.periods.plant import PeriodPlant

from .mrp import holding_to_end, on_arrival
from .wagner_whitin import cheapest_lots

_MOMENTUM = 0.7
_MEMORY = 0.95
"""Of the mean square of a store's or machine's subgradients, by which its steps are scaled."""


class Duals(NamedTuple):
    stores: Array
    """By stage and period, per piece."""
    machines: Array
    """By work centre and period, per time."""


class Surcharges(NamedTuple):
    """By stage and period: what the duals add to a setup, and to a piece, for the machines and the components."""

    setup: Array
    unit: Array


class Lagrangian:
    def __init__(self, plant: PeriodPlant) -> None:
        self.plant, self._needed = plant, requirements_of(plant).started
        self._room = np.maximum(0, plant.max_total - self._needed[:, -1])
        self._due = np.cumsum(plant.demand, axis=1)
        self._free = plant.stock_without_orders
        self._may_wait = self._due * (plant.backlog_cost > 0)[:, None]
        self._may_wait[:, -1] = 0
        self._drawn_by = plant.usage.T.tocsr()
        centres = plant.work_centres
        self._on_centre = plant.on_centre

        self.duals = Duals(np.zeros(plant.demand.shape), np.zeros((len(centres.name), plant.periods)))
        self.best_duals, self.bound = self.duals, -np.inf
        self.typical = self._typical_duals()
        self._direction = [np.zeros_like(each) for each in self.duals]
        self._square = [np.zeros((len(each), 1)) for each in self.duals]
        self._steps = 0

    def _typical_duals(self) -> Duals:
        """A store's dual is near its holding cost, and a machine's near that of the goods that it makes in a time."""
        plant, mean = self.plant, self._needed[:, -1] / self.plant.periods
        spread_setups = plant.setup_cost / np.maximum(mean, 1e-100) / plant.periods**2
        holding = np.maximum(plant.holding_cost, np.where(mean > 0, spread_setups, 0))
        busy = self._on_centre @ (plant.time_per_piece * mean + plant.setup_time / 2)
        return Duals(holding[:, None], (self._on_centre @ (holding * mean) / np.maximum(busy, 1e-100))[:, None])

    def surcharges(self, duals: Duals) -> Surcharges:
        plant, (setup, unit) = self.plant, self.machine_surcharges(duals.machines)
        present = holding_to_end(plant, plant.holding_cost[:, None] - duals.stores)[0]
        return Surcharges(setup, unit + plant.pipeline_cost[:, None] - self._drawn_by @ present)

    def machine_surcharges(self, machines: Array) -> Surcharges:
        per_time = self._on_centre.T @ machines
        return Surcharges(per_time * self.plant.setup_time[:, None], per_time * self.plant.time_per_piece[:, None])

    def overload(self, lots: Array, has_setup: Array, machines: Array) -> Array:
        """By work centre and period: the load beyond the capacity, and beyond the overtime that pays at these duals."""
        plant, centres = self.plant, self.plant.work_centres
        load = self._on_centre @ (has_setup * plant.setup_time[:, None] + lots * plant.time_per_piece[:, None])
        overtime = centres.max_overtime[:, None] * (machines > centres.overtime_cost[:, None])
        return np.asarray(load - centres.capacity[:, None] - overtime)

    def evaluate(self, duals: Duals) -> tuple[float, Duals]:
        """The bound under these duals, and a subgradient."""
        plant, centres, surcharges = self.plant, self.plant.work_centres, self.surcharges(duals)
        holding = plant.holding_cost[:, None] - duals.stores
        unit_cost = holding_to_end(plant, holding)[1] + surcharges.unit
        setup_cost = np.where(plant.may_start, plant.setup_cost[:, None] + surcharges.setup, np.inf)
        costs, lots = cheapest_lots(self._needed, setup_cost, unit_cost)
        has_setup = lots > 0
        # Where a piece costs less than nothing, a stage makes all that it may. Leaving out that setup keeps the bound.
        stages, cheapest = np.arange(len(plant)), np.where(plant.may_start, unit_cost, np.inf).argmin(axis=1)
        excess = self._room * (unit_cost[stages, cheapest] < 0)
        lots[stages, cheapest] += excess
        waiting_cost = holding + plant.backlog_cost[:, None]
        waiting = self._may_wait * (waiting_cost < 0)
        bound = costs.sum() + excess @ unit_cost[stages, cheapest] + (waiting * waiting_cost).sum()
        bound += (holding * self._free).sum() + (duals.stores * plant.safety_stock).sum()
        bound += centres.max_overtime @ np.minimum(0, centres.overtime_cost[:, None] - duals.machines).sum(axis=1)
        bound -= centres.capacity @ duals.machines.sum(axis=1)

        started = np.cumsum(lots, axis=1)
        stock = self._free + on_arrival(plant.lead_time, started, 0.0) - plant.usage @ started + waiting
        return float(bound), Duals(plant.safety_stock - stock, self.overload(lots, has_setup, duals.machines))

    def step(self, length: float) -> None:
        """`length` is a share of a typical dual."""
        bound, subgradient = self.evaluate(self.duals)
        if bound > self.bound:
            self.bound, self.best_duals = bound, self.duals
        self._steps += 1
        moved = []
        for part, (duals, slope, size) in enumerate(zip(self.duals, subgradient, self.typical, strict=True)):
            self._direction[part] = _MOMENTUM * self._direction[part] + (1 - _MOMENTUM) * slope
            felt = np.where((duals > 0) | (slope > 0), slope, 0)
            self._square[part] = _MEMORY * self._square[part] + (1 - _MEMORY) * (felt**2).mean(axis=1, keepdims=True)
            scale = np.sqrt(self._square[part] / (1 - _MEMORY**self._steps))
            moved.append(np.maximum(0, duals + length * size * self._direction[part] / np.where(scale, scale, np.inf)))
        self.duals = Duals(*moved)
