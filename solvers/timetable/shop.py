"""A plant as the search sees it, and a timetable for it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwise.formulations.side_constraints import Row
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.cost import SETUPS
from lotwise.system.plant.plant import Plant

NO_RESOURCE = -1

Machine = tuple[int, int]
"""The number of a resource, and that of one of its machines."""

SLIP = 1e-11
"""Times that differ by this share of a cycle are the same."""


class Timetable(NamedTuple):
    step: float
    level: Array
    """By stage: its cycle is step x 2^level. With a free step, a level may be negative."""
    start: Array
    """By stage: the start of one of its runs. The setup comes just before."""
    machine: Array
    """By stage: which of its resource's machines it keeps to, from 0."""

    @property
    def cycle(self) -> Array:
        return np.asarray(np.ldexp(self.step, self.level))


class Shop:
    """Arrays are by stage, or by link between two stages."""

    def __init__(self, plant: Plant, limits: Sequence[Row] = ()) -> None:
        assert plant.cycles is not None
        self.plant, self.fixed_step = plant, None if plant.cycles.is_free else plant.cycles.step
        self.setup_time, self.utilisation = plant.setup_time, plant.utilisation
        shortest, self.longest = plant.cycle_bounds
        self.shortest = np.maximum(shortest, self.fixed_step or 0)
        self.on_resource = list(plant.machines.values())
        self.resource, self.machine_count = np.full(len(plant), NO_RESOURCE), np.ones(len(plant), dtype=np.int64)
        for number, stages in enumerate(self.on_resource):
            self.resource[stages] = number
            self.machine_count[stages] = min(plant.machine_count[stages[0]], len(stages))  # any more stay idle
        self.movable: list[int] = np.flatnonzero(self.machine_count > 1).tolist()
        """The stages that have a choice of machines."""
        self._setup_limits = [row for row in limits if (row.terms.measure == SETUPS).all() and row.upper > row.constant]

        inner, terms = np.flatnonzero(~plant.links.to_demand), plant.link_costs.coefficients()
        self.source, self.consumer = plant.links.source[inner], plant.links.consumer[inner]
        self.slope, self.discount = plant.slopes(terms), terms.common[inner]
        self.constant, self.costs = math.fsum(terms.constant), plant.link_costs.take(inner)
        self.weight = self.costs.flow * self.costs.holding_cost
        """What a unit of waiting costs."""
        self._least_ratio, self._most_ratio = plant.ratio_spans[:, inner]
        self.listed = [link for link in inner.tolist() if plant.links.ratios[link].kind == "list"]
        """The links with a list of ratios, by their numbers in the plant."""

    @cached_property
    def touching(self) -> list[Array]:
        """By product: the links that begin or end in it."""
        owners = self.plant.owner[self.source], self.plant.owner[self.consumer]
        links: list[list[int]] = [[] for _ in self.plant.products]
        for link, pair in enumerate(zip(*(each.tolist() for each in owners), strict=True)):
            for product in set(pair):
                links[product].append(link)
        return [np.array(each, dtype=np.int64) for each in links]

    def on_machines(self, machine: Array) -> dict[Machine, Array]:
        """The stages on each machine that has any."""
        found = {}
        for resource, stages in enumerate(self.on_resource):
            taken = machine[stages]
            for number in sorted(set(taken.tolist())):
                found[resource, number] = stages[taken == number]
        return found

    def keeps_ratios(self, link: Array | slice, level: Array, next_level: Array) -> Array:
        """Whether the links along the last axis all keep the rules nested and equal."""
        ratio = np.ldexp(1.0, next_level - level)
        return np.asarray(((self._least_ratio[link] <= ratio) & (ratio <= self._most_ratio[link])).all(axis=-1))

    def lots_terms(self, level: Array) -> tuple[float, float]:
        """A and B of the lots' cost A / step + B step + constant."""
        size = np.ldexp(1.0, level)
        shared = (self.discount * np.minimum(size[self.source], size[self.consumer])).sum()
        return float((self.plant.setup_cost / size).sum()), float((self.slope * size).sum() - shared)

    def step_range(self, level: Array) -> tuple[float, float]:
        """The steps at which these levels keep the bounds and the limits on setups. The two cross if none does."""
        size = np.ldexp(1.0, level)
        least, most = float((self.shortest / size).max()), float((self.longest / size).min())
        for row in self._setup_limits:
            least = max(least, float((row.terms.weight / size[row.terms.stage]).sum()) / (row.upper - row.constant))
        if self.fixed_step:
            least, most = max(least, self.fixed_step), min(most, self.fixed_step)
        return (most, most) if most < least <= most * (1 + ROUNDING) else (least, most)

    def waits(self, timetable: Timetable) -> Array:
        cycle, start = timetable.cycle, timetable.start
        own, consumer = cycle[self.source], cycle[self.consumer]
        common = np.minimum(own, consumer)
        return wrapped(start[self.consumer] - start[self.source] - self.costs.delay(own, consumer, common), common)

    def cost(self, timetable: Timetable) -> float:
        falling, rising = self.lots_terms(timetable.level)
        waiting = float((self.weight * self.waits(timetable)).sum())
        return falling / timetable.step + rising * timetable.step + self.constant + waiting


def wrapped(time: Array, period: Array | float) -> Array:
    """A time modulo a period, where a hair below zero stays there."""
    hair = 20 * SLIP * period
    return np.asarray((time + hair) % period - hair)
