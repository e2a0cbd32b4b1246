"""Play a plan through the periods. This is the check on every method, so it shares no code with them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array, rounded

from .plant import NO_MACHINE, PeriodPlant

NOISE = 1e-6
"""The relative error that a solver may leave in a plan."""

Rule = Literal[
    "draw", "quantity", "min_lot", "max_lot", "lot_step", "may_start", "max_total", "max_stock", "capacity", "limit"
]

_BREACHES: dict[Rule, str] = {
    "draw": "its consumers draw {} more than there is",
    "quantity": "the quantity is not a number from zero up",
    "min_lot": "the lot is {} below its min_lot",
    "max_lot": "the lot is {} above its max_lot",
    "lot_step": "the lot is {} off a multiple of its lot_step",
    "may_start": "a lot of {} would arrive after the horizon",
    "max_total": "it has made {} more than can be called for",
    "max_stock": "the stock is {} above its max_stock",
    "capacity": "the load is {} above its capacity with all overtime",
    "limit": "the limit is missed by {}",
}


class Breach(NamedTuple):
    """A hard rule that a stage, a work centre or a limit breaks, in the period (from 0) where it does so most."""

    rule: Rule
    name: str
    period: int
    amount: float

    def __str__(self) -> str:
        return f"{self.name}, period {self.period + 1}: {_BREACHES[self.rule].format(rounded(self.amount))}."


class CostParts(NamedTuple):
    """Over the whole horizon."""

    setup: float
    holding: float
    pipeline: float
    """Of holding a lot's components until it arrives."""
    backlog: float
    overtime: float


@dataclass(frozen=True, eq=False)
class Playback:
    """Arrays are by stage and period unless they say otherwise. Stock and what waits are closing figures."""

    plant: PeriodPlant
    quantities: Array
    """Started, without a solver's specks."""
    gross_need: Array
    """Own demand and the consumers' draws."""
    arrivals: Array
    """Of the plan's lots, without the plant's `receipts`."""
    stock: Array
    backlog: Array
    """Own demand that waits, and may."""
    late: Array
    """Own demand that waits, and may not."""
    below_safety: Array
    overdrawn: Array
    """Draws that wait."""
    load: Array
    """Machine time by work centre and period."""
    invalid: Array
    """Whether a quantity was negative or not finite. It was played as zero."""

    @property
    def overtime(self) -> Array:
        """By work centre and period, whether or not that much is allowed."""
        capacity = self.plant.work_centres.capacity[:, None]
        return _beyond(self.load - capacity, TOLERANCE * capacity)

    @property
    def lateness(self) -> float:
        """In piece-periods; so is `shortfall`."""
        return float(self.late.sum())

    @property
    def shortfall(self) -> float:
        return float(self.below_safety.sum())

    @cached_property
    def stage_costs(self) -> Array:
        """The first four of `CostParts`, by part and stage."""
        plant = self.plant
        source, consumer, usage = _draws(plant)
        parts_holding = np.bincount(consumer, usage * plant.holding_cost[source], len(plant))
        return np.array(
            [
                plant.setup_cost * np.count_nonzero(self.quantities, axis=1),
                plant.holding_cost * self.stock.sum(axis=1),
                parts_holding * plant.lead_time * self.quantities.sum(axis=1),
                plant.backlog_cost * self.backlog.sum(axis=1),
            ]
        )

    @property
    def costs(self) -> CostParts:
        overtime = self.plant.work_centres.overtime_cost @ self.overtime.sum(axis=1)
        return CostParts._make([*self.stage_costs.sum(axis=1).tolist(), float(overtime)])

    @property
    def cost(self) -> float:
        return sum(self.costs)

    @cached_property
    def limit_values(self) -> Array:
        """By limit and period."""
        values = [
            limit.on_setup @ (self.quantities > 0) + limit.on_quantity @ self.quantities + limit.on_stock @ self.stock
            for limit in self.plant.limits
        ]
        return np.reshape(values, (len(values), self.plant.periods))

    @cached_property
    def broken(self) -> list[Breach]:
        """Lateness and a shortfall of safety stock are not among them."""
        plant, centres = self.plant, self.plant.work_centres
        found = [
            Breach(rule, plant.label(stage), period, amount)
            for rule, excess in self._excess_by_stage().items()
            for stage, period, amount in _worst(excess)
        ]
        most = (centres.capacity + centres.max_overtime)[:, None]
        overloads = _worst(_beyond(self.load - most, NOISE * most))
        found += [Breach("capacity", centres.name[centre], period, amount) for centre, period, amount in overloads]
        for limit, values in zip(plant.limits, self.limit_values, strict=True):
            noise = NOISE * (np.abs(values) + limit.on_stock @ _pieces(plant))
            misses = _worst(_beyond(np.maximum(values - limit.upper, limit.lower - values), noise)[None])
            found += [Breach("limit", limit.name, period, amount) for _, period, amount in misses]
        return found

    def _excess_by_stage(self) -> dict[Rule, Array]:
        plant, lots = self.plant, self.quantities
        piece, made, step = _pieces(plant)[:, None], np.cumsum(lots, axis=1), plant.lot_step[:, None]
        lot_noise, total_noise = NOISE * (lots + piece), NOISE * (made + piece)
        off_step = np.abs(lots - np.round(lots / np.where(step > 0, step, 1)) * step)
        arrives_after = np.arange(plant.periods) + plant.lead_time[:, None] >= plant.periods
        return {
            "quantity": self.invalid.astype(float),
            "draw": self.overdrawn,
            "min_lot": _beyond(np.where(lots > 0, plant.min_lot[:, None] - lots, 0), lot_noise),
            "max_lot": _beyond(lots - plant.max_lot[:, None], lot_noise),
            "lot_step": _beyond(np.where(step > 0, off_step, 0), lot_noise),
            "may_start": np.where(arrives_after, lots, 0),
            "max_total": _beyond(made - plant.max_total[:, None], total_noise),
            "max_stock": _beyond(self.stock - plant.max_stock[:, None], total_noise + NOISE * self.stock),
        }


def play(plant: PeriodPlant, quantities: Array) -> Playback:
    """`quantities` are the good pieces started, by stage and period. Draws come first, and own demand gets the rest."""
    piece = _pieces(plant)[:, None]
    speck = NOISE * piece + TOLERANCE * plant.max_total[:, None]
    invalid = ~np.isfinite(quantities) | (quantities < -speck)
    lots = _beyond(np.where(invalid, 0.0, quantities), speck)

    source, consumer, usage = _draws(plant)
    drawn = np.zeros_like(lots)
    np.add.at(drawn, source, usage[:, None] * lots[consumer])
    start = np.arange(plant.periods) - plant.lead_time[:, None]
    arrivals = np.where(start >= 0, np.take_along_axis(lots, np.maximum(start, 0), axis=1), 0)

    after_draws = plant.on_hand[:, None] + np.cumsum(plant.receipts + arrivals - drawn, axis=1)
    due, may_wait = np.cumsum(plant.demand, axis=1), _may_wait(plant)
    spare = after_draws - np.where(may_wait, plant.safety_stock, 0)
    spare_for_good = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]
    served = np.clip(spare_for_good, 0, due)

    gross_need = plant.demand + drawn
    noise = NOISE * (np.cumsum(gross_need, axis=1) + plant.safety_stock + piece)
    # What is held back for a later draw carries that draw's error, so waiting is judged against all draws.
    waiting = _beyond(due - served, noise + NOISE * (drawn.sum(axis=1, keepdims=True) - np.cumsum(drawn, axis=1)))
    stock = _beyond(after_draws - served, TOLERANCE * np.cumsum(gross_need, axis=1))
    return Playback(
        plant,
        lots,
        gross_need,
        arrivals,
        stock,
        backlog=np.where(may_wait, waiting, 0),
        late=np.where(may_wait, 0, waiting),
        below_safety=_beyond(plant.safety_stock - stock, noise),
        overdrawn=_beyond(-after_draws, noise),
        load=_load(plant, lots),
        invalid=invalid,
    )


def _draws(plant: PeriodPlant) -> tuple[Array, Array, Array]:
    """The source, the consumer and the usage of each link between two stages."""
    links = plant.links
    inner = links.source != links.consumer
    return links.source[inner], links.consumer[inner], links.usage[inner].astype(float)


def _may_wait(plant: PeriodPlant) -> Array:
    return np.asarray((plant.backlog_cost > 0)[:, None] & (np.arange(plant.periods) < plant.periods - 1))


def _load(plant: PeriodPlant, lots: Array) -> Array:
    times = plant.setup_time[:, None] * (lots > 0) + plant.time_per_piece[:, None] * lots
    load, on_machine = np.zeros((len(plant.work_centres.name), plant.periods)), plant.work_centre != NO_MACHINE
    np.add.at(load, plant.work_centre[on_machine], times[on_machine])
    return load


def _pieces(plant: PeriodPlant) -> Array:
    """By stage, the least size that noise is a share of: one piece, or the whole need where that is less."""
    return np.where(plant.max_total > 0, np.minimum(plant.max_total, 1), 1)


def _beyond(excess: Array, noise: Array) -> Array:
    return np.where(excess > noise, excess, 0.0)


def _worst(excess: Array) -> Iterator[tuple[int, int, float]]:
    """Each row that has an excess, with the period and the size of its largest."""
    for row in np.flatnonzero(excess.any(axis=1)).tolist():
        period = int(excess[row].argmax())
        yield row, period, float(excess[row, period])
