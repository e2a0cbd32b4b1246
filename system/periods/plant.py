"""The problem as a plan by period sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.plant.structure import Structure

NO_MACHINE = -1


class WorkCentres(NamedTuple):
    """One entry a resource, and one for each stage that has a rate and no resource. Times are in the problem's unit."""

    name: list[str]
    capacity: Array
    """Machine time in one period, without overtime."""
    max_overtime: Array
    """Further machine time in one period."""
    overtime_cost: Array
    """Per time."""


class PeriodLimit(NamedTuple):
    """In every period, lower <= the weighted sum of setups, quantities started and closing stocks <= upper."""

    name: str
    on_setup: Array
    """By stage; so are the next two."""
    on_quantity: Array
    on_stock: Array
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class PeriodPlant(Structure):
    """Arrays are by stage, or by stage and period. Quantities are good pieces, and periods count from 0.

    A plan is an array of the quantities started, by stage and period. A link's `usage` includes its consumer's scrap.
    """

    demand: Array
    """By stage and period: the store's own demand."""
    receipts: Array
    """By stage and period."""
    safety_stock: Array
    """By stage and period: the least closing stock."""
    on_hand: Array
    lead_time: Array
    """In whole periods, with the transit time."""

    setup_cost: Array
    holding_cost: Array
    """Per piece and period; so is `backlog_cost`, which is 0 where demand may not wait."""
    backlog_cost: Array

    min_lot: Array
    """Or 0; so is `lot_step`."""
    lot_step: Array
    max_lot: Array
    """Or infinite; so is `max_stock`."""
    max_stock: Array
    current_lot: Array
    """Or NaN."""

    work_centre: Array
    """A number in `work_centres`, or NO_MACHINE."""
    setup_time: Array
    time_per_piece: Array
    """For one good piece. Both times are 0 without a machine."""
    work_centres: WorkCentres
    limits: tuple[PeriodLimit, ...]

    @property
    def periods(self) -> int:
        return int(self.demand.shape[1])

    @cached_property
    def usage(self) -> Any:
        """A sparse matrix: the pieces of each stage (row) that one good piece of each consumer (column) draws."""
        from scipy.sparse import csr_array

        links = self.links.take(~self.links.to_demand)
        return csr_array((links.usage.astype(float), (links.source, links.consumer)), shape=(len(self), len(self)))

    @cached_property
    def on_centre(self) -> Any:
        """A sparse matrix with a 1 where a stage (column) runs on a work centre (row)."""
        from scipy.sparse import csr_array

        stages, shape = np.flatnonzero(self.work_centre != NO_MACHINE), (len(self.work_centres.name), len(self))
        return csr_array((np.ones(len(stages)), (self.work_centre[stages], stages)), shape=shape)

    @cached_property
    def levels(self) -> list[Array]:
        """The stages by their low-level code: each comes after all its consumers."""
        level = [0] * len(self)
        for stage in self.order:
            for feeder in self.feeders[stage]:
                level[feeder] = max(level[feeder], level[stage] + 1)
        return [np.flatnonzero(np.array(level) == each) for each in range(max(level) + 1)]

    @cached_property
    def stock_without_orders(self) -> Array:
        """By stage and period: the closing stock if nothing is started. It is negative where demand is unmet."""
        return np.asarray(self.on_hand[:, None] + np.cumsum(self.receipts, axis=1) - np.cumsum(self.demand, axis=1))

    @cached_property
    def pipeline_cost(self) -> Array:
        """Per piece started: its components still cost their own holding cost until it arrives."""
        return np.asarray(self.lead_time * (self.usage.T @ self.holding_cost))

    @cached_property
    def may_start(self) -> Array:
        """By stage and period: whether a lot would arrive within the horizon."""
        return np.asarray(np.arange(self.periods) + self.lead_time[:, None] < self.periods)

    @cached_property
    def max_total(self) -> Array:
        """The most that a stage may make in all. It keeps a plan from making goods only to be rid of their parts."""
        total = self.demand.sum(axis=1) + self.safety_stock.max(axis=1) + self.min_lot + self.lot_step
        for level in self.levels[1:]:
            total[level] += self.usage[level] @ total
        return np.asarray(total)
