"""Arcs: an arc says that a link's source takes one lot while its consumer takes another."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array

from .cost import COST, LinkCosts
from .plant import Plant


class Arcs(NamedTuple):
    """One entry an arc."""

    link: Array
    steps: Array
    """The source's lot."""
    next_steps: Array
    """The consumer's lot. Towards demand it equals `steps`."""

    @classmethod
    def of_plan(cls, plant: Plant, plan: Array) -> "Arcs":
        return cls(np.arange(plant.links.size), plan[plant.links.source], plan[plant.links.consumer])

    @classmethod
    def union(cls, parts: list["Arcs"]) -> "Arcs":
        """The distinct arcs, sorted by link and lot."""
        table = np.concatenate([np.array(part) for part in parts], axis=1)
        table = table[:, np.lexsort(table[::-1])]
        return cls(*table[:, np.diff(table, prepend=-1).any(axis=0)])

    @property
    def size(self) -> int:
        return len(self.link)

    def take(self, index: Array) -> "Arcs":
        return Arcs(*(column[index] for column in self))

    def measures(self, plant: Plant) -> Array:
        measures: Array = self.costs(plant).measures(*plant.times(*self))
        return measures

    def costs(self, plant: Plant) -> LinkCosts:
        return plant.costs_of(self.link, self.steps * plant.lot_step[plant.links.source[self.link]])

    def suit_stores(self, plant: Plant) -> Array:
        """Whether each arc, by itself, keeps its store's max_stock and shelf life."""
        costs, times, source = self.costs(plant), plant.times(*self), plant.links.source[self.link]
        return np.asarray(
            ~overflows(plant, source, costs.peak_stock(*times)) & ~spoils(plant, source, costs.age(*times))
        )

    def ratios(self, plant: Plant) -> tuple[Array, Array]:
        """Numerator and denominator of each arc's ratio."""
        own, successor = plant.links.cycles(*self)
        common = np.gcd(own, successor)
        return successor // common, own // common

    def edges(self, plant: Plant) -> Array:
        """Where each stage's arcs begin, and where the last end, if the arcs are sorted by link."""
        return np.searchsorted(self.link, plant.first_link)

    def link_edges(self, plant: Plant) -> Array:
        """The same for each link."""
        return np.searchsorted(self.link, np.arange(plant.links.size + 1))


def stage_costs(plant: Plant, plan: Array) -> Array:
    return plant.by_stage(Arcs.of_plan(plant, plan).measures(plant)[COST])


def plan_cost(plant: Plant, plan: Array) -> float:
    return float(stage_costs(plant, plan).sum())


def overflows(plant: Plant, stage: Array | int, peak_stock: Array) -> Array:
    """Whether a peak stock is more than the store may hold."""
    noise = plant.lot_step[stage] * TOLERANCE
    return np.asarray(peak_stock > plant.max_stock[stage] * (1 + TOLERANCE) + noise)


def spoils(plant: Plant, stage: Array | int, age: Array) -> Array:
    """Whether an age is more than the shelf life."""
    return np.asarray(age > plant.shelf_life[stage] * (1 + TOLERANCE))


def check_arc_count(plant: Plant, most: int, method: str, instead: str) -> None:
    plant.check_size()
    count = 0
    for link in range(plant.links.size):
        count += plant.coupling(link).count_pairs()
        if count > most:
            raise TooLargeError(
                f"this problem has more than {most:,} arcs (pairs of lots), the limit of {method}. "
                f"Use method {instead}, or a larger lot_step."
            )


def link_arcs(plant: Plant, link: int) -> Arcs:
    """Every arc of one link that its ratio set and its store allow."""
    steps, next_steps = plant.coupling(link).pairs()
    arcs, source = Arcs(np.full(len(steps), link), steps, next_steps), plant.links.source[link]
    return arcs.take(arcs.suit_stores(plant)) if plant.limits_store[source] else arcs


def all_arcs(plant: Plant, check: Callable[[], None] = lambda: None) -> Arcs:
    """`check` may raise to stop."""
    parts = []
    for link in range(plant.links.size):
        check()
        parts.append(link_arcs(plant, link))
    return Arcs.union(parts)
