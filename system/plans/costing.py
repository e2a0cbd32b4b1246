"""From lots to figures. Every result is computed here from its lots alone, never copied from a solver."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from lotwise.system.errors import listed
from lotwise.system.notes import OFF_GRID
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, exact, plain, typed
from lotwise.system.plant.arcs import overflows, spoils
from lotwise.system.plant.cost import COST, DELAY, PEAK
from lotwise.system.plant.plant import Plant

from .link_ratios import link_ratios, steps_of

SAME_START = 1e-14
"""Starts that differ by this share of the latest are the same but for rounding."""


class CostedPlan:
    """Any positive lots, on the grid or off it, with each link at its least delay."""

    def __init__(self, plant: Plant, lots: Sequence[Fraction]) -> None:
        self.plant, self.lots = plant, lots
        self.sizes = [plain(lot) for lot in lots]
        self.cycle = np.array(self.sizes, dtype=float) / plant.demand
        self.is_off_grid = np.zeros(len(plant), dtype=bool)
        """On a grid of time, the stages whose cycle is not on it."""
        if plant.cycles:
            steps = steps_of(plant, lots)
            self.cycle = steps * plant.cycles.step
            self.is_off_grid = (steps % 1 > 0) | (plant.is_power_of_two & (np.frexp(steps)[0] != 0.5))

        self.ratios = link_ratios(plant, lots)
        """By link; so are `common`, which is G, and `delay`."""
        up, down = np.array([ratio.as_integer_ratio() for ratio in self.ratios], dtype=float).T
        self.common = self.cycle[plant.links.source] / down
        self._times = self.common * down, self.common * up, self.common
        self.costs = plant.costs_of(slice(None), np.array(self.sizes, dtype=float)[plant.links.source])
        self.link_measures = self.costs.measures(*self._times)
        self.delay = self.link_measures[DELAY] / self.costs.share
        self.measures = plant.by_stage(self.link_measures)
        """By measure and stage."""
        self.cost = math.fsum(self.measures[COST])

    def forest_offsets(self) -> Array:
        """Where each stage has one consumer, it starts its delay before that one."""
        lead, consumers = self.delay.tolist(), self.plant.consumer.tolist()
        for stage in self.plant.order:
            lead[stage] += lead[consumers[stage]] * (consumers[stage] != stage)
        return self.plant.from_zero(-np.array(lead))

    def waits(self, starts: Array) -> Array:
        """How much longer than its least delay each link waits."""
        links = self.plant.links
        waits = np.mod(starts[links.consumer] - starts[links.source] - self.delay, self.common)
        noise = SAME_START * (abs(starts).max() + self.cycle.max() + self.delay)
        return np.where(links.to_demand | (np.minimum(waits, self.common - waits) <= noise), 0.0, waits)

    def measures_with(self, waits: Array) -> Array:
        """The stages' measures with the waiting."""
        costs = self.costs
        return self.plant.by_stage(costs._replace(transit=costs.transit + waits).measures(*self._times))

    def ages(self, waits: Array | float = 0.0) -> Array:
        """By stage, how long the oldest piece has stayed in its store."""
        return np.maximum.reduceat(np.maximum(0, self.costs.age(*self._times) + waits), self.plant.first_link[:-1])

    def broken_rules(self) -> Iterator[str]:
        plant, links = self.plant, self.plant.links
        if off_grid := np.flatnonzero(self.is_off_grid).tolist():
            yield (
                f"The lots of {listed(map(plant.label, off_grid))} {OFF_GRID}. "
                "Each link is costed with the common cycle of its own two stages."
            )
        sizes, slack = np.array(self.sizes, dtype=float), TOLERANCE if plant.cycles else ROUNDING
        is_between_steps = [
            not plant.cycles and lot % exact(step) for lot, step in zip(self.lots, plant.exact_step, strict=True)
        ]
        rushed = plant.setup_time * (1 - 10 * slack) > (1 - plant.utilisation) * self.cycle
        checks = [
            (np.array(is_between_steps, dtype=bool), "is not a multiple of lot_step", plant.lot_step),
            (sizes < plant.min_lot * (1 - slack), "is below min_lot", plant.min_lot),
            (sizes > plant.max_lot * (1 + slack), "is above max_lot", plant.max_lot),
            (self.cycle > plant.max_cycle * (1 + slack), "lasts longer than max_cycle", plant.max_cycle),
        ]
        faults = [(s, f"{text} {typed(bound[s])}") for broken, text, bound in checks for s in np.flatnonzero(broken)]
        for link in np.flatnonzero(~(self.is_off_grid[links.source] | self.is_off_grid[links.consumer])).tolist():
            ratio, rule = self.ratios[link], links.ratios[link]
            if not rule.allows(ratio.denominator, ratio.numerator):
                consumer = plant.label(links.consumer[link]) if plant.has_bom else "its successor"
                faults.append((links.source[link], f"has ratio {ratio} to {consumer}, which the rule {rule} forbids"))
        for stage in np.flatnonzero(rushed):
            faults.append((stage, f"leaves no room in its cycle for setup_time {typed(plant.setup_time[stage])}"))
        for stage in np.flatnonzero(overflows(plant, np.arange(len(plant)), self.measures[PEAK])):
            peak, most = typed(self.measures[PEAK, stage]), typed(plant.max_stock[stage])
            faults.append((stage, f"peaks at a stock of {peak}, above max_stock {most}"))
        ages = self.ages()
        for stage in np.flatnonzero(spoils(plant, np.arange(len(plant)), ages)):
            faults.append((stage, f"stays for {ages[stage]:.6g}, past shelf_life {typed(plant.shelf_life[stage])}"))
        for stage, fault in sorted(faults, key=lambda each: each[0]):
            yield f"{plant.label(int(stage))}: lot {typed(sizes[stage])} {fault}."
