"""Each product's cheapest plan under any prices, in a time that hardly depends on its grid.

A beam search over patterns of ratios gives a plan. The same search without the beam then proves it or beats it. Where
too many patterns are near the best, as in a long product, the recursion does that on the lots still open.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise.formulations.side_constraints import Prices
from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import PEAK
from lotwise.system.plant.patterns import Patterns, cheapest_of_each
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.plant.tiers import count_variants

from .pattern_search import LONGEST, Effort, Found, PatternSearch
from .pruning import relax, within
from .recursion import PricedCosts, batches_of, best_plans
from .tiered_search import TieredSearch

_MOST_VARIANTS = 256
"""Choices of price tiers in one product. Each is searched like a product of its own."""

_FINE_LOTS = 1_000
"""On a coarser grid the recursion is quicker than the search, because products of one shape share its operations."""

_BEAM = Effort(tries=10_000, reach=1, keep=4)
"""It nearly always finds the optimum."""

_PROOF = Effort(tries=4_000)
"""About as much work as the recursion takes for one product."""

_WORTH_RELAXING = 20_000
"""With more lots than this left to a stage, the product's exact relaxation pays for itself by ruling out more."""


def suits(plant: Plant, uses_peaks: bool = False) -> Array:
    """By product, whether its measures are simple in the scale.

    Transit bends the peak. So does a backlog whose depth follows the price, and with it the stock.
    """
    is_bent = (plant.transit_time > 0) & (uses_peaks | np.isfinite(plant.max_stock))
    is_bent |= plant.has_breaks & (plant.backlog_cost > 0) & ~np.isnan(plant.holding_per_price)
    is_small = (np.diff(plant.product_edges) <= LONGEST) & (count_variants(plant) <= _MOST_VARIANTS)
    return np.asarray(is_small & (np.bincount(plant.owner, is_bent) == 0))


def is_fine(plant: Plant) -> Array:
    return np.asarray(np.bincount(plant.owner, plant.max_steps - plant.min_steps > _FINE_LOTS) > 0)


class BestPlans(NamedTuple):
    plan: Array
    """Zeros for a product that is left to the recursion with a derived max_lot."""
    least_costs: Array
    """By product, the plan's priced cost, or infinity."""
    seen: Patterns
    """Good patterns that were met on the way."""
    lots_searched: int = 0

    def improved_by(self, plant: Plant, plan: Array, least: Array) -> "BestPlans":
        is_better = (least < self.least_costs)[plant.owner]
        return self._replace(plan=np.where(is_better, plan, self.plan), least_costs=np.minimum(least, self.least_costs))


class PricedSearch:
    """The searches under one set of prices, for a plant whose products all suit them."""

    def __init__(self, plant: Plant, prices: Array, clock: Clock) -> None:
        self.plant, self.prices, self.clock = plant, prices, clock
        self.relaxation: Separable | TieredSearch
        self.search: PatternSearch | TieredSearch
        if plant.has_breaks.any():
            self.relaxation = self.search = TieredSearch(plant, prices, clock)
        else:
            self.relaxation = Separable(plant, prices)
            self.search = PatternSearch(self.relaxation, clock)
        self._products = np.arange(len(plant.products))

    def quick(self) -> BestPlans:
        unknown = np.full(len(self._products), np.inf)
        found = self.search.run(self._products, unknown, _BEAM)
        return self._improved(BestPlans(np.zeros(len(self.plant), dtype=np.int64), unknown, found.patterns), found)

    def proven(self, known: BestPlans) -> BestPlans:
        plant, narrowed = self.plant, self.relaxation.narrowed(known.least_costs)
        is_bounded = np.isfinite(known.least_costs) & (
            np.bincount(plant.owner, narrowed.max_steps > UNBOUNDED_STEPS / 2) == 0
        )
        found = self.search.run(np.flatnonzero(is_bounded), known.least_costs, _PROOF)
        plan, least, *_ = self._improved(known, found)
        plan[~is_bounded[plant.owner]], least[~is_bounded] = 0, np.inf
        stages = np.flatnonzero((is_bounded & ~found.is_complete)[plant.owner])
        if not len(stages):
            return BestPlans(plan, least, known.seen)
        rest = self._tightened(narrowed, np.unique(plant.owner[stages]), least).select(stages)
        costs = PricedCosts(rest, Prices(self.prices[:, stages], {}))
        plan[stages] = best_plans(batches_of(rest), costs, self.clock)[0]
        return BestPlans(plan, self.costs(plan), known.seen, int((rest.max_steps - rest.min_steps + 1).sum()))

    def costs(self, plan: Array) -> Array:
        """Each product's priced cost, or infinity if it has no lots."""
        plant, measures = self.plant, Arcs.of_plan(self.plant, np.maximum(plan, 1)).measures(self.plant)
        return np.bincount(plant.owner, np.where(plan > 0, (self.prices * measures).sum(axis=0), np.inf))

    def _improved(self, known: BestPlans, found: Found) -> BestPlans:
        best = cheapest_of_each(found.patterns.product, found.cost)
        plan = found.patterns.take(best).plan(self.plant, found.scale[best])
        return known.improved_by(self.plant, plan, self.costs(plan))

    def _tightened(self, narrowed: Plant, products: Array, ceilings: Array) -> Plant:
        least, most = narrowed.min_steps.copy(), narrowed.max_steps.copy()
        is_wide = np.bincount(narrowed.owner, most - least > _WORTH_RELAXING) > 0
        for number in products[is_wide[products]].tolist():
            stages = narrowed.products[number]
            product, prices = narrowed.select(stages), self.prices[:, stages]
            if (prices >= 0).all() and not prices[PEAK].any():
                kept = within(product, relax(product, prices), ceilings[number])
                least[stages], most[stages] = kept.min_steps, kept.max_steps
        return replace(narrowed, min_steps=least, max_steps=most)
