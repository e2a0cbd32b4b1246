"""The search over patterns for products with price breaks: it runs on their variants, one for each choice of tiers."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.cost import COST
from lotwise.system.plant.patterns import Hyperbolas
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.tiers import variants_of

from .pattern_search import Effort, Found, PatternSearch


class TieredSearch:
    """It stands in for both a `PatternSearch` and its `Separable`. The cost must not have a negative price."""

    def __init__(self, plant: Plant, prices: Array, clock: Clock) -> None:
        self.plant, self.prices = plant, prices
        variants, self._product, self._stage, purchases = variants_of(plant)
        self._relaxation = Separable(variants, prices[:, self._stage])
        self._search = PatternSearch(self._relaxation, clock)
        self._purchases = np.bincount(variants.owner, prices[COST, self._stage] * purchases)
        self.bound, self.noise = np.full(len(plant.products), np.inf), np.zeros(len(plant.products))
        np.minimum.at(self.bound, self._product, self._relaxation.bound + self._purchases)
        np.maximum.at(self.noise, self._product, self._relaxation.noise + 10 * ROUNDING * self._purchases)

    def _ceilings(self, ceilings: Array) -> Array:
        """By variant."""
        return np.asarray((ceilings + self.noise)[self._product] - self._purchases)

    def run(self, products: Array, ceilings: Array, effort: Effort) -> Found:
        """Each pattern's scales lie within one tier of every stage."""
        found = self._search.run(np.flatnonzero(np.isin(self._product, products)), self._ceilings(ceilings), effort)
        patterns = found.patterns._replace(product=self._product[found.patterns.product])
        arcs, pattern, parts = patterns.scaled_measures(self.plant)
        falling, rising, constant = (
            np.bincount(pattern, (self.prices[:, arcs.link] * part).sum(axis=0), patterns.size) for part in parts
        )
        scale, cost = Hyperbolas(falling, rising).lowest(patterns.min_scale, patterns.max_scale)
        is_complete = np.bincount(self._product, ~found.is_complete, len(self.bound)) == 0
        return Found(patterns, cost + constant, scale, is_complete)

    def narrowed(self, ceilings: Array) -> Plant:
        """The plant with the lots that any variant can take under the ceiling."""
        own = self._ceilings(np.maximum(ceilings, self.bound))
        variants = self._relaxation.narrowed(own)
        is_open = (self._relaxation.bound <= own)[variants.owner]
        least, most = self.plant.max_steps.copy(), self.plant.min_steps.copy()
        np.minimum.at(least, self._stage[is_open], variants.min_steps[is_open])
        np.maximum.at(most, self._stage[is_open], variants.max_steps[is_open])
        return replace(self.plant, min_steps=least, max_steps=most)
