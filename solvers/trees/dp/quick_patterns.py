"""A good plan by patterns, for a product whose coarse grids hold none: they miss the multiples of a fixed batch."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST, plain_prices
from lotwise.system.plant.plant import Plant

from .pattern_search import LONGEST, Effort, PatternSearch

_WIDE_BEAM = Effort(tries=100_000, reach=20, keep=100)

_SHRINKING = 0.97 ** np.arange(40)
"""Shares of a pattern's best scale. With goods in transit, a store may be full a little before that."""


def plan_by_patterns(product: Plant, clock: Clock) -> Array | None:
    """The search takes goods in transit as a fixed part of each store, so its plans are checked as they really are."""
    if len(product) > LONGEST:
        return None
    at_once = replace(
        product,
        transit_time=0 * product.transit_time,
        max_stock=np.maximum(0, product.max_stock - product.demand * product.transit_time),
        shelf_life=np.maximum(0, product.shelf_life - product.transit_time),
    )
    search = PatternSearch(Separable(at_once, plain_prices(len(product))), clock)
    found = search.run(np.array([0]), np.array([np.inf]), _WIDE_BEAM)
    singles = found.patterns.at_scales((found.scale[:, None] * _SHRINKING).astype(np.int64))
    plans = singles.multiples * singles.min_scale[:, None]
    arcs = Arcs(np.tile(np.arange(len(product)), len(plans)), plans.ravel(), plans[:, product.consumer].ravel())
    costs = np.where(arcs.suit_stores(product), arcs.measures(product)[COST], np.inf).reshape(plans.shape).sum(axis=1)
    return plans[costs.argmin()] if np.isfinite(costs).any() else None
