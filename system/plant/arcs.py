"""Arcs: an arc says that a stage takes a lot while its successor takes another."""

from typing import NamedTuple

import numpy as np

from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array

from .cost import COST
from .plant import Plant


class Arcs(NamedTuple):
    """Lots are in steps. A last stage's `next_steps` equal its `steps`."""

    stage: Array
    steps: Array
    next_steps: Array

    @classmethod
    def of_plan(cls, plant: Plant, plan: Array) -> "Arcs":
        return cls(np.arange(len(plant)), plan, plan[plant.fed])

    @classmethod
    def union(cls, parts: list["Arcs"]) -> "Arcs":
        """The distinct arcs, sorted by stage and lot."""
        table = np.concatenate([np.array(part) for part in parts], axis=1)
        table = table[:, np.lexsort(table[::-1])]
        return cls(*table[:, np.diff(table, prepend=-1).any(axis=0)])

    @property
    def size(self) -> int:
        return len(self.stage)

    def take(self, index: Array) -> "Arcs":
        return Arcs(*(column[index] for column in self))

    def measures(self, plant: Plant) -> Array:
        measures: Array = plant.links.take(self.stage).measures(*plant.times(*self))
        return measures

    def ratios(self, plant: Plant) -> tuple[Array, Array]:
        """Numerator and denominator of each arc's ratio."""
        own, successor = (
            self.steps * plant.units_per_step[self.stage],
            self.next_steps * plant.next_units_per_step[self.stage],
        )
        common = np.gcd(own, successor)
        return successor // common, own // common

    def edges(self, plant: Plant) -> Array:
        """Where each stage's arcs begin, and where the last end, if the arcs are sorted by stage."""
        return np.searchsorted(self.stage, np.arange(len(plant) + 1))


def stage_costs(plant: Plant, plan: Array) -> Array:
    return np.asarray(Arcs.of_plan(plant, plan).measures(plant)[COST])


def plan_cost(plant: Plant, plan: Array) -> float:
    return float(stage_costs(plant, plan).sum())


def overflows(plant: Plant, stage: Array | int, peak_stock: Array) -> Array:
    """Whether a peak stock is more than the store may hold."""
    noise = plant.lot_step[stage] * TOLERANCE
    return np.asarray(peak_stock > plant.max_stock[stage] * (1 + TOLERANCE) + noise)


def check_arc_count(plant: Plant, most: int, method: str, instead: str) -> None:
    plant.check_size()
    count = 0
    for stage in range(len(plant)):
        count += plant.coupling(stage).count_pairs()
        if count > most:
            raise TooLargeError(
                f"this problem has more than {most:,} arcs (pairs of lots), the limit of {method}. "
                f"Use method {instead}, or a larger lot_step."
            )


def stage_arcs(plant: Plant, stage: int) -> Arcs:
    """Every arc of one stage that its ratio set and its store allow."""
    steps, next_steps = plant.coupling(stage).pairs()
    arcs = Arcs(np.full(len(steps), stage), steps, next_steps)
    if np.isinf(plant.max_stock[stage]):
        return arcs
    peak = plant.links.take(stage).peak_stock(*plant.times(stage, steps, next_steps))
    return arcs.take(~overflows(plant, stage, peak))


def all_arcs(plant: Plant) -> Arcs:
    return Arcs.union([stage_arcs(plant, stage) for stage in range(len(plant))])
