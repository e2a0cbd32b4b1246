"""Patterns of ratios. A product's ratios fix its lots up to one whole number, the scale.

Its cost is then falling / scale + rising x scale + a constant, and so is each of its measures. One pattern stands for
all the near-equal plans of a fine grid. With price breaks, that holds for the scales between two breaks.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array

from .arcs import Arcs
from .cost import COST, STOCK
from .plant import UNBOUNDED_STEPS, Plant


class Patterns(NamedTuple):
    """One entry a pattern, each for one product of a forest."""

    product: Array
    multiples: Array
    """By pattern and by the stage's row within its product: the steps at a scale of 1. Zeros pad shorter products."""
    min_scale: Array
    """The least and the greatest scale."""
    max_scale: Array

    @classmethod
    def of_plan(cls, plant: Plant, plan: Array) -> tuple["Patterns", Array]:
        """Each product's pattern over all the scales that its grids and stores allow, and the plan's scales."""
        starts = plant.product_edges[:-1]
        scale = np.gcd.reduceat(plan, starts)
        steps = plan // scale[plant.owner]
        multiples = np.zeros((len(starts), int(np.diff(plant.product_edges).max())), dtype=np.int64)
        multiples[plant.owner, np.arange(len(plant)) - starts[plant.owner]] = steps
        most = np.minimum(plant.max_steps // steps, scales_in_store(plant, Arcs.of_plan(plant, steps)))
        ends = np.maximum.reduceat(-(-plant.min_steps // steps), starts), np.minimum.reduceat(most, starts)
        return cls(np.arange(len(starts)), multiples, ends[0], np.maximum(ends[1], scale)), scale

    @classmethod
    def joined(cls, *parts: "Patterns") -> "Patterns":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.product)

    def take(self, index: Array) -> "Patterns":
        return Patterns(*(column[index] for column in self))

    def at_scales(self, scales: Array) -> "Patterns":
        """Each pattern once for each distinct scale in its row of `scales`, as near as its range allows."""
        scales = np.sort(np.clip(scales, self.min_scale[:, None], self.max_scale[:, None]))
        pattern, place = np.nonzero(np.diff(scales, prepend=0))
        return self.take(pattern)._replace(min_scale=scales[pattern, place], max_scale=scales[pattern, place])

    def keys(self, plant: Plant) -> Array:
        """A number that tells patterns and price tiers apart, whatever the scales. One pair in 2^64 clashes."""
        mixing = np.random.default_rng(0).integers(2**62, size=(2, self.multiples.shape[1])) * 2 + 1
        keys = self.multiples @ mixing[0] + self.product
        if plant.has_breaks.any():
            stages = np.minimum(plant.product_edges[self.product, None] + np.arange(mixing.shape[1]), len(plant) - 1)
            lots = self.multiples * self.min_scale[:, None] * plant.lot_step[stages]
            keys += plant.prices.break_reached(stages, lots) @ mixing[1]
        return np.asarray(keys)

    def in_tiers(self, plant: Plant) -> "Patterns":
        """Each pattern cut at the scales where one of its lots reaches a price break."""
        if not plant.has_breaks.any():
            return self
        arcs, owner = self.arcs(plant)
        cuts = -(-plant.break_steps[arcs.link] // arcs.steps[:, None])
        arc, tier = np.nonzero((self.min_scale[owner, None] < cuts) & (cuts <= self.max_scale[owner, None]))
        starts = np.append(np.arange(self.size), owner[arc]), np.append(self.min_scale, cuts[arc, tier])
        pattern, least = np.unique(starts, axis=1)
        is_last = np.diff(pattern, append=self.size) > 0
        return self.take(pattern)._replace(
            min_scale=least, max_scale=np.where(is_last, self.max_scale[pattern], np.roll(least, -1) - 1)
        )

    def scaled_measures(self, plant: Plant) -> tuple[Arcs, Array, Array]:
        """`arcs`, and their `LinkCosts.scaled_measures` in the price tier of the least scale."""
        arcs, pattern = self.arcs(plant)
        costs, times = plant.link_costs.take(arcs.link), plant.times(*arcs)
        if costs.price is None:
            return arcs, pattern, costs.scaled_measures(*times)
        stage, lot = arcs.link, arcs.steps * plant.lot_step[arcs.link]
        tier = plant.prices.break_reached(stage, lot * self.min_scale[pattern])
        # At the scale x, the average price is `price` + `premium` / x, and the holding cost may follow it.
        price, premium = plant.prices.prices[stage, tier], plant.prices.fixed[stage, tier] / lot
        holding_premium = np.nan_to_num(plant.holding_per_price[stage]) * premium
        parts = costs._replace(price=None, holding_cost=plant.holding_cost_at(stage, price)).scaled_measures(*times)
        falling, rising, constant = parts
        falling[COST] += costs.flow * premium + holding_premium * constant[STOCK]
        constant[COST] += costs.flow * price + holding_premium * rising[STOCK]
        return arcs, pattern, parts

    def arcs(self, plant: Plant) -> tuple[Arcs, Array]:
        """The arcs at a scale of 1, sorted by link, and the pattern of each."""
        pattern, row = np.nonzero(self.multiples)
        first = plant.product_edges[self.product[pattern]]
        arcs = Arcs(
            first + row, self.multiples[pattern, row], self.multiples[pattern, plant.consumer[first + row] - first]
        )
        by_link = np.argsort(arcs.link, kind="stable")
        return arcs.take(by_link), pattern[by_link]

    def plan(self, plant: Plant, scale: Array) -> Array:
        """The plan of at most one pattern a product. The other products get zeros."""
        pattern, row = np.nonzero(self.multiples)
        plan = np.zeros(len(plant), dtype=np.int64)
        plan[plant.product_edges[self.product[pattern]] + row] = self.multiples[pattern, row] * scale[pattern]
        return plan


def smallest_plan(plant: Plant, steps: Array, next_steps: Array) -> Array:
    """The least whole steps that have these arcs' ratios, one for each link. Zeros where a product's would overflow."""
    relative, consumers = [Fraction(1)] * len(plant), plant.consumer.tolist()
    for stage in plant.order:
        relative[stage] = relative[consumers[stage]] * Fraction(int(steps[stage]), int(next_steps[stage]))
    plan: list[int] = []
    for stages in plant.products:
        scale = math.lcm(*(relative[stage].denominator for stage in stages))
        whole = [int(relative[stage] * scale) for stage in stages]
        plan += whole if max(whole) < UNBOUNDED_STEPS else [0] * len(whole)
    return np.array(plan)


def scales_in_store(plant: Plant, arcs: Arcs) -> Array:
    """The greatest scale at which each arc suits its store. Without transit, its peak and age grow with the scale."""
    scales = plant.max_steps[arcs.link].astype(float)
    capped = np.flatnonzero(np.isfinite(plant.max_stock[arcs.link]))
    if len(capped):
        link = arcs.link[capped]
        peak = plant.link_costs.take(link).peak_stock(*plant.times(*arcs.take(capped)))
        room = plant.max_stock[link] * (1 + TOLERANCE) + plant.lot_step[link] * TOLERANCE
        is_empty = peak <= TOLERANCE * plant.lot_step[link]
        scales[capped] = np.where(
            is_empty, scales[capped], np.minimum(scales[capped], room / np.where(is_empty, 1, peak))
        )
    if len(fresh := np.flatnonzero(np.isfinite(plant.shelf_life[arcs.link]))):
        link = arcs.link[fresh]
        age = plant.link_costs.take(link)._replace(transit=0).age(*plant.times(*arcs.take(fresh)))
        room = np.maximum(0, plant.shelf_life[link] * (1 + TOLERANCE) - plant.transit_time[link])
        scales[fresh] = np.minimum(scales[fresh], room / np.maximum(age, 1e-200))
    return scales.astype(np.int64)


class Hyperbolas(NamedTuple):
    """Functions falling / x + rising x of a whole number x. Either coefficient may have either sign."""

    falling: Array
    rising: Array

    def take(self, index: Array) -> "Hyperbolas":
        return Hyperbolas(self.falling[index], self.rising[index])

    def at(self, x: Array) -> Array:
        return np.asarray(self.falling / x + self.rising * x)

    def lowest(self, least: Array, most: Array) -> tuple[Array, Array]:
        """Where between two ends each function is lowest, and its value there."""
        is_convex = (self.falling > 0) & (self.rising > 0)
        turning = np.floor(np.sqrt(np.where(is_convex, self.falling, 0) / np.where(is_convex, self.rising, 1)))
        one, other = np.clip(turning, least, most), np.where(is_convex, np.clip(turning + 1, least, most), most)
        at_one, at_other = self.at(one), self.at(other)
        return np.where(at_one <= at_other, one, other).astype(np.int64), np.minimum(at_one, at_other)

    def crossings(self, ceiling: Array) -> tuple[Array, Array]:
        """The real x below and above which each function is above the ceiling; 0 and infinity where there is none."""
        with np.errstate(all="ignore"):
            root = ceiling + np.sqrt(np.maximum(0, ceiling**2 - 4 * self.falling * self.rising))
            low = np.where((self.falling > 0) & (root > 0), 2 * self.falling / root, 0)
            high = np.where((self.rising > 0) & (root > 0), root / (2 * self.rising), np.inf)
        return low, high

    def below(self, ceiling: Array, least: Array, most: Array) -> tuple[Array, Array]:
        """Narrower ends, outside which each function is above the ceiling."""
        low, high = self.crossings(ceiling)
        low, high = np.ceil(low * (1 - TOLERANCE)), np.floor(high * (1 + TOLERANCE))
        return np.clip(low, least, most + 1).astype(np.int64), np.minimum(high, most).astype(np.int64)


def cheapest_of_each(product: Array, cost: Array, count: int = 1) -> Array:
    """The places of each product's `count` cheapest entries, by product and then by cost."""
    order = np.lexsort([cost, product])
    sorted_products = product[order]
    return np.asarray(order[np.arange(len(order)) - np.searchsorted(sorted_products, sorted_products) < count])
