"""Windows for the ratio model: the lots and ratios that the relaxation cannot rule out, and a simple plan beside it."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST, plain_prices
from lotwise.system.plant.patterns import Hyperbolas, Patterns, cheapest_of_each, smallest_plan
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.segments import Segments
from lotwise.system.plant.tiers import Variants, count_variants, variants_of

_MOST_VARIANTS = 256
"""A product with more choices of price tiers is relaxed at its lowest prices, which leaves wider windows."""

_ROOM = 1e-8
"""Above the tolerance with which max_stock is checked."""

_STARTS = 2 ** np.array([0, -0.125, 0.125, -0.25, 0.25, -0.45, 0.45])
"""Cycles of the last stage from which simple plans are rounded, as multiples of its relaxed cycle."""


class Windows:
    """The relaxation of a forest under some prices, with each choice of price tiers on its own."""

    def __init__(self, plant: Plant, prices: Array | None = None) -> None:
        plant = _with_implied_shelf_life(plant)
        plant = replace(plant, max_steps=np.maximum(plant.shelf_life_steps, plant.min_steps))
        self.plant, self.prices = plant, plain_prices(len(plant)) if prices is None else prices
        self._variants = variants = _variants(plant)
        self._separable = Separable(variants.plant, self.prices[:, variants.stage])
        self._purchases = np.bincount(variants.plant.owner, variants.purchases * self.prices[COST, variants.stage])
        self.least_costs = np.full(len(plant.products), np.inf)
        """By product, what every plan costs at least."""
        np.minimum.at(self.least_costs, variants.product, self._separable.bound + self._purchases)

    def raised(self, costs: Array, share: float) -> Array:
        """Products' costs with a share on top of all but the purchases that no choice of lots can change."""
        purchases = np.bincount(self.plant.owner, self.prices[COST] * self.plant.least_purchases_by_stage)
        return np.asarray(costs + share * abs(costs - purchases))

    def within(self, ceilings: Array) -> Plant:
        """The plant without the lots that take a product's cost above its ceiling."""
        variants, separable = self._variants, self._separable
        ceilings = np.maximum(ceilings, self.least_costs)[variants.product] - self._purchases
        narrowed = separable.narrowed(np.minimum(ceilings, 1e100))
        is_open = (separable.bound <= ceilings + 2 * separable.noise + 1e-12 * abs(self._purchases))[narrowed.owner]
        least, most = self.plant.max_steps.copy(), self.plant.min_steps.copy()
        np.minimum.at(least, variants.stage[is_open], narrowed.min_steps[is_open])
        np.maximum.at(most, variants.stage[is_open], narrowed.max_steps[is_open])
        return replace(self.plant, min_steps=least, max_steps=most)

    def segments(self, ceilings: Array) -> Segments:
        """The arcs within the windows, less those whose ratio and lots together take a product above its ceiling."""
        plant, segments = self.plant, Segments.of(self.within(ceilings))
        separable = Separable(plant, self.prices) if plant.has_breaks.any() else self._separable
        link, consumer, (stride, next_stride) = (
            segments.link,
            plant.consumer[segments.link],
            np.maximum(segments.stride, 1),
        )
        # Along a ratio, the lots are m times the strides, and these three parts of the cost are a hyperbola in m.
        falling, rising = separable.stages
        penalty = separable.linear_penalty(link, *plant.times(link, stride, next_stride))
        parts = Hyperbolas(
            falling[link] / stride + falling[consumer] / next_stride,
            rising[link] * stride + rising[consumer] * next_stride + penalty,
        )
        slack = np.minimum(ceilings + separable.noise - separable.bound, 1e100)[plant.owner[link]]
        first, last = segments.first[0] // stride, segments.last[0] // stride
        low, high = parts.below(separable.stage_least[link] + separable.stage_least[consumer] + slack, first, last)
        is_ratio = segments.stride.all(axis=0) & ~plant.last[link]
        return segments.between(np.where(is_ratio, low - first, 0), np.where(is_ratio, high - first, segments.length))

    def plan(self) -> Array:
        """The cheapest of a few roundings of the relaxed cycles. It may break a product's rules."""
        variants, prices = self._variants, self.prices[:, self._variants.stage]
        plant = variants.plant
        best = np.maximum(1, self._separable.cycle / plant.step_cycle).astype(np.int64)
        least = np.full(len(plant.products), np.inf)
        for is_power_of_two in (False, True):
            for start in _STARTS:
                pattern = _rounded(self._separable, start, is_power_of_two)
                plan, costs = at_best_scales(plant, prices, np.where(pattern > 0, pattern, 1))
                costs[np.bincount(plant.owner, pattern == 0) > 0] = np.inf
                best, least = np.where((costs < least)[plant.owner], plan, best), np.minimum(costs, least)
        is_cheapest = np.isin(plant.owner, cheapest_of_each(variants.product, least + self._purchases))
        chosen = self.plant.min_steps.copy()
        chosen[variants.stage[is_cheapest]] = best[is_cheapest]
        return np.asarray(np.clip(chosen, self.plant.min_steps, self.plant.max_steps))


def _with_implied_shelf_life(plant: Plant) -> Plant:
    """A store holds at least the flow times the age of its oldest piece. The relaxation can use a limit on that age."""
    if np.isinf(plant.max_stock).all():
        return plant
    stay = (plant.max_stock + _ROOM * plant.lot_step) * (1 + _ROOM) / plant.demand
    return replace(plant, shelf_life=np.minimum(plant.shelf_life, np.where(plant.backlog_cost > 0, np.inf, stay)))


def _variants(plant: Plant) -> Variants:
    if plant.has_breaks.any() and count_variants(plant).max() <= _MOST_VARIANTS:
        return variants_of(plant)
    return Variants(plant, np.arange(len(plant.products)), np.arange(len(plant)), np.zeros(len(plant)))


def _rounded(relaxed: Separable, start: float, is_power_of_two: bool) -> Array:
    """From the last stage back, the allowed ratio that brings each cycle nearest to its relaxed one, as a pattern."""
    plant, links = relaxed.plant, relaxed.plant.links
    kinds = np.array([ratios.kind for ratios in links.ratios])
    cycle, (up, down) = relaxed.cycle * start, np.ones((2, len(plant)), dtype=object)
    for level in relaxed.levels[1:]:
        wanted = cycle[plant.consumer[level]] / relaxed.cycle[level]
        wanted = np.where(kinds[level] == "nested", np.minimum(wanted, 1), wanted)
        factor = np.maximum(wanted, 1 / wanted).clip(1, 1e15)
        is_doubled = is_power_of_two | (kinds[level] == "power-of-two")
        whole = np.where(is_doubled, 2 ** np.log2(factor).round(), factor.round()).astype(np.int64)
        up[level], down[level] = np.where(wanted > 1, whole, 1).tolist(), np.where(wanted > 1, 1, whole).tolist()
        for link, ratio in zip(level.tolist(), wanted.tolist(), strict=True):
            if listed := links.ratios[link].values:
                up[link], down[link] = min(listed, key=lambda each: max(each / ratio, ratio / each)).as_integer_ratio()
        cycle[level] = cycle[plant.consumer[level]] * (down[level] / up[level]).astype(float)
    return smallest_plan(
        plant, down * links.next_units_per_step.astype(object), up * links.units_per_step.astype(object)
    )


def at_best_scales(plant: Plant, prices: Array, plan: Array) -> tuple[Array, Array]:
    """The plan's ratios at each product's cheapest scale, and `product_costs` of that."""
    patterns = Patterns.of_plan(plant, plan)[0]
    patterns = patterns._replace(min_scale=np.minimum(patterns.min_scale, patterns.max_scale)).in_tiers(plant)
    arcs, pattern, parts = patterns.scaled_measures(plant)
    falling, rising, constant = (np.bincount(pattern, (prices[:, arcs.link] * part).sum(axis=0)) for part in parts)
    scale, cost = Hyperbolas(falling, rising).lowest(patterns.min_scale, patterns.max_scale)
    cheapest = cheapest_of_each(patterns.product, cost + constant)
    scaled = patterns.take(cheapest).plan(plant, scale[cheapest])
    return scaled, product_costs(plant, prices, scaled)


def product_costs(plant: Plant, prices: Array, plan: Array) -> Array:
    """Each product's cost under the prices, which is infinite where the plan leaves its grids or breaks its rules."""
    arcs = Arcs.of_plan(plant, plan)
    cycles = zip(plant.links.ratios, *(each.tolist() for each in plant.links.cycles(*arcs)), strict=True)
    is_allowed = np.array([ratios.allows(own, consumer) for ratios, own, consumer in cycles], dtype=bool)
    is_allowed &= (plan >= plant.min_steps) & (plan <= plant.max_steps)
    if plant.limits_store.any():
        is_allowed &= arcs.suit_stores(plant)
    return np.bincount(plant.owner, np.where(is_allowed, (prices * arcs.measures(plant)).sum(axis=0), np.inf))
