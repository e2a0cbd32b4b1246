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
from .rules import BrokenRule, RuleCode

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
        """By link, as are `delay` and `common`, the longest time that divides the cycles at both ends."""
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
            if consumers[stage] != stage:
                lead[stage] += lead[consumers[stage]]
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

    def broken_rules(self) -> Iterator[BrokenRule]:
        """One for all lots that are off the grid, and then the others by stage."""
        plant = self.plant
        if off_grid := np.flatnonzero(self.is_off_grid).tolist():
            remark = "Each link is costed with the common cycle of its own two stages."
            yield BrokenRule("off_grid", f"The lots of {listed(map(plant.label, off_grid))} {OFF_GRID}. {remark}")
        for stage, code, fault in sorted(self._faults(), key=lambda each: each[0]):
            yield BrokenRule(code, f"{plant.label(int(stage))}: lot {typed(self.sizes[stage])} {fault}.")

    def _faults(self) -> Iterator[tuple[int, RuleCode, str]]:
        plant, links, stages = self.plant, self.plant.links, np.arange(len(self.plant))
        sizes, slack = np.array(self.sizes, dtype=float), TOLERANCE if plant.cycles else ROUNDING
        is_between_steps = [
            not plant.cycles and lot % exact(step) for lot, step in zip(self.lots, plant.exact_step, strict=True)
        ]
        bounds: list[tuple[RuleCode, str, Array, Array]] = [
            ("lot_step", "is not a multiple of", plant.lot_step, np.array(is_between_steps, dtype=bool)),
            ("min_lot", "is below", plant.min_lot, sizes < plant.min_lot * (1 - slack)),
            ("max_lot", "is above", plant.max_lot, sizes > plant.max_lot * (1 + slack)),
            ("max_cycle", "lasts longer than", plant.max_cycle, self.cycle > plant.max_cycle * (1 + slack)),
        ]
        for code, verb, bound, is_broken in bounds:
            for stage in stages[is_broken]:
                yield stage, code, f"{verb} {code} {typed(bound[stage])}"
        for link in np.flatnonzero(~(self.is_off_grid[links.source] | self.is_off_grid[links.consumer])).tolist():
            ratio, rule = self.ratios[link], links.ratios[link]
            if not rule.allows(ratio.denominator, ratio.numerator):
                consumer = plant.label(links.consumer[link]) if plant.has_bom else "its successor"
                yield links.source[link], "ratio", f"has ratio {ratio} to {consumer}, which the rule {rule} forbids"
        for stage in stages[plant.setup_time * (1 - 10 * slack) > (1 - plant.utilisation) * self.cycle]:
            yield stage, "setup_time", f"leaves no room in its cycle for setup_time {typed(plant.setup_time[stage])}"
        peaks, ages = self.measures[PEAK], self.ages()
        for stage in stages[overflows(plant, stages, peaks)]:
            room = typed(plant.max_stock[stage])
            yield stage, "max_stock", f"peaks at a stock of {typed(peaks[stage])}, above max_stock {room}"
        for stage in stages[spoils(plant, stages, ages)]:
            yield stage, "shelf_life", f"stays for {ages[stage]:.6g}, past shelf_life {typed(plant.shelf_life[stage])}"
