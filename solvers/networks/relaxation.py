"""A network's cost as a sum over stages, which bounds every plan and says which cycles can matter.

Under any splits, a plan costs the sum over stages of K / T + H T, plus a constant, plus a penalty on each link that is
never negative. So the stages' least parts add up to a true bound, in floating point and whatever the cuts did. With
the cuts' splits and power-of-two cycles, the rounded plan meets it.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.cost import Coefficients, plain_prices
from lotwise.system.plant.patterns import Hyperbolas
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .anchors import Anchor, anchors_of
from .cuts import Network, best_cycles

_POWERS = 2 ** np.arange(UNBOUNDED_STEPS.bit_length())


def network_of(plant: Plant, prices: Array, shortest: Array, longest: Array) -> tuple[Network, Coefficients]:
    """The cost under some prices, or a bound on it that the cuts can take. The bounds are passed along the rules."""
    links, stated = plant.links, plant.link_costs.coefficients(prices[:, plant.links.source])
    terms = stated.with_peak(plant.link_costs.peak_estimate(from_below=stated.peak >= 0))
    inner = np.flatnonzero(~links.to_demand)
    source, consumer = links.source[inner], links.consumer[inner]
    is_nested, is_equal = plant.ratio_spans[1, inner] <= 1, (plant.ratio_spans[:, inner] == 1).all(axis=0)
    longer, shorter = np.append(source[is_nested], consumer[is_equal]), np.append(consumer[is_nested], source[is_equal])
    shortest, longest = _passed_on(shortest, shorter, longer), -_passed_on(-longest, longer, shorter)
    setup, discount = np.maximum(plant.by_stage(terms.setup), 0), np.maximum(terms.common[inner], 0)
    return Network(
        setup, plant.slopes(terms), shortest, longest, source, consumer, discount, is_nested, is_equal
    ), terms


def _passed_on(values: Array, start: Array, end: Array) -> Array:
    """Each value raised to the highest from which some arrows lead to it."""
    values = values.copy()
    while (values[start] > values[end]).any():
        np.maximum.at(values, end, values[start])
    return values


class NetworkRelaxation:
    """For a plant whose step is settled and whose bounds leave room for its rules. Prices may have any sign."""

    def __init__(self, plant: Plant, clock: Clock, prices: Array | None = None) -> None:
        assert plant.cycles is not None
        self.plant, self._step = plant, plant.cycles.step
        prices = plain_prices(len(plant)) if prices is None else prices
        self.network, terms = network_of(plant, prices, *grid_ends(plant))
        self._least, self._most = (ends.astype(np.int64) for ends in (self.network.shortest, self.network.longest))
        self.network = self.network._replace(shortest=self._least * self._step, longest=self._most * self._step)
        self.cycle, self.split = best_cycles(self.network, clock)
        holding = self.network.holding(self.split)[0]
        self._stages = Hyperbolas(plant.by_stage(terms.setup) / self._step, holding * self._step)
        self._lowest = self._lowest_between(self._least, self._most)
        self.least_costs = np.bincount(plant.component, self._lowest + plant.by_stage(terms.constant))
        """The bound on each of the plant's components."""
        self.bound = math.fsum(self.least_costs)

    def _lowest_between(self, least: Array, most: Array) -> Array:
        """Each stage's least part between two numbers of steps; infinite where there is no cycle between them."""
        if self.plant.is_power_of_two:
            return np.asarray(self._by_level(least, most).min(axis=0))
        return np.where(least <= most, self._stages.lowest(least, np.maximum(least, most))[1], np.inf)

    def _by_level(self, least: Array, most: Array) -> Array:
        steps = _POWERS[:, None]
        return np.where((least <= steps) & (steps <= most), self._stages.at(steps), np.inf)

    def plan(self) -> Array:
        """The cycles rounded to powers of two, as far as the bounds allow."""
        steps = 2 ** np.floor(np.log2(self.cycle / self._step) + 0.5)
        least, most = 2 ** np.ceil(np.log2(self._least)), 2 ** np.floor(np.log2(self._most))
        return np.asarray(np.clip(np.clip(steps, least, most).astype(np.int64), self._least, self._most))

    def within(self, slack: float, *plans: Array) -> Plant:
        """The plant with the cycles that add at most `slack` to the bound, and those of some plans."""
        ceiling = self._lowest + slack + 10 * ROUNDING * abs(self._lowest)
        if self.plant.is_power_of_two:
            fits = self._by_level(self._least, self._most) <= ceiling
            least, most = _POWERS[fits.argmax(axis=0)], _POWERS[::-1][fits[::-1].argmax(axis=0)]
        else:
            least, most = self._stages.below(ceiling, self._least, self._most)
        kept = [np.clip(plan, self._least, self._most) for plan in plans]
        least, most = np.min([least, *kept], axis=0), np.max([most, *kept], axis=0)
        needed = np.max([least, *kept], axis=0)
        for stage, holder, give in self._anchors:
            reach = int(min(most[stage], most[holder] + (give and slack * give / self._step)))
            most[stage] = max(needed[stage], 1 << reach.bit_length() - 1 if self.plant.is_power_of_two else reach)
        return replace(self.plant, min_steps=least, max_steps=most)

    @cached_property
    def _anchors(self) -> list[Anchor]:
        return anchors_of(self.network, self.split, float(abs(self._lowest).sum()) or 1.0)

    def outside(self, searched: Plant) -> float:
        """What a plan costs at least if it has a cycle that a narrower plant leaves out."""
        below = self._lowest_between(self._least, searched.min_steps - 1) - self._lowest
        above = self._lowest_between(searched.max_steps + 1, self._most) - self._lowest
        first_out = 2 * searched.max_steps if self.plant.is_power_of_two else searched.max_steps + 1
        for stage, holder, give in self._anchors:  # of the stages that are left out, one has its holder still inside
            if (passed := (first_out[stage] - searched.max_steps[holder]) * self._step) > 0:
                above[stage] += passed / give if give else math.inf
        return self.bound + float(np.minimum(below, above).min())


def grid_ends(plant: Plant) -> tuple[Array, Array]:
    """The fewest and the most steps that each stage can take."""
    return plant.min_steps, np.minimum(plant.max_steps, _POWERS[-1]) if plant.is_power_of_two else plant.max_steps
