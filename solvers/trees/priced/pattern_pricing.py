"""The pricing step over patterns of ratios, for a grid of any fineness.

The LP's many rounds are priced on a pool of known patterns, in closed form. Only when the pool has nothing better does
the exact search run. It proves the bound, or adds the patterns that were missing.
"""

import math
from contextlib import suppress

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.pricing.column_generation import Column, Priced, PricingStep, Tuning
from lotwise.solvers.pricing.master import lagrangian_bound
from lotwise.solvers.trees.dp.pattern_optimum import PricedSearch
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

_TUNING = Tuning(tuple(4.0 * 8**power for power in range(8)), rounds=600, share_of_gap=0.02, noise=10 * TOLERANCE)
"""Finite penalties keep the cost in sight, so that no lot grows without end. Rounds on the pool take milliseconds."""

_HOPELESS = _TUNING.penalties[3]
"""From this penalty on, the rows probably cannot be met, and an exact proof of that is worth its time."""

_FARTHEST = 1_000
"""The pool offers lots up to this many times a product's largest unconstrained one, which keeps the LP well scaled."""


class Pool:
    """Known patterns, with what each adds to each row."""

    def __init__(self, constraints: SideConstraints, free_plan: Array, seen: Patterns) -> None:
        self.constraints, plant = constraints, constraints.plant
        self._largest = _FARTHEST * np.maximum.reduceat(free_plan, plant.product_edges[:-1])
        self.patterns = Patterns.of_plan(plant, free_plan)[0].take(np.arange(0))
        self.add(Patterns.of_plan(plant, free_plan)[0], seen)

    def add(self, *parts: Patterns) -> None:
        joined = Patterns.joined(self.patterns, *(part.in_tiers(self.constraints.plant) for part in parts))
        patterns = joined.take(np.unique(joined.keys(self.constraints.plant), return_index=True)[1])
        farthest = np.maximum(patterns.min_scale, self._largest[patterns.product] // patterns.multiples.max(axis=1))
        self.patterns = patterns._replace(max_scale=np.minimum(patterns.max_scale, farthest))
        self._terms = self.constraints.on_patterns(self.patterns)

    def priced(self, duals: Array) -> tuple[Array, Array]:
        """Each pattern's best scale under the duals, and its priced cost there."""
        costs, constant = self._terms.weighted(np.append(-duals, 1.0), self.patterns.size)
        scale, cost = costs.lowest(self.patterns.min_scale, self.patterns.max_scale)
        return scale, cost + constant

    def best(self, duals: Array) -> Column:
        scale, cost = self.priced(duals)
        best = cheapest_of_each(self.patterns.product, cost)
        return Column(self.patterns.take(best).plan(self.constraints.plant, scale[best]), cost[best])


class PatternPricing(PricingStep[PricedSearch]):
    def __init__(self, constraints: SideConstraints, clock: Clock) -> None:
        self.constraints, self.clock, self.tuning = constraints, clock, _TUNING
        self.pool: Pool | None = None
        """None before the first round, and if that left some product without a plan."""
        self.free_cost: float | None = None
        """The optimum without the rows."""

    def guess(self, duals: Array) -> Column | None:
        return None if self.pool is None else self.pool.best(duals)

    def price(self, duals: Array) -> Priced[PricedSearch]:
        with self.clock.solving():
            search, known = self._search(duals), self.guess(duals)
            quick = search.quick()
            found = search.proven(quick if known is None else quick.improved_by(search.plant, *known))
        least, column = found.least_costs, None
        if self.pool is not None and known is not None:
            plan = np.where(found.plan > 0, found.plan, known.plan)
            self.pool.add(quick.seen, Patterns.of_plan(search.plant, plan)[0])
            column = self.pool.best(duals)
        elif found.plan.all():  # the first round, whose duals are zero
            self.pool, self.free_cost = Pool(self.constraints, found.plan, quick.seen), math.fsum(least)
            column = Column(found.plan, least)
        bound = lagrangian_bound(self.constraints, least, duals) if np.isfinite(least).all() else -math.inf
        return Priced(duals, least, bound, column, search)

    def price_rows(self, duals: Array, penalty: float) -> Priced[PricedSearch]:
        if self.pool is not None:  # the rows may be broken only because the pool lacks the patterns that meet them
            self.pool.add(self._search(duals).quick().seen)
        search = self._search(duals, cost_weight=0.0)
        least = search.relaxation.bound - search.relaxation.noise
        if penalty >= _HOPELESS:
            with suppress(TooLargeError):
                found = search.proven(search.quick()).least_costs
                least = np.where(np.isfinite(found), found, least)
        return Priced(duals, least, lagrangian_bound(self.constraints, least, duals, cost_weight=0.0), None, search)

    def _search(self, duals: Array, cost_weight: float = 1.0) -> PricedSearch:
        return PricedSearch(self.constraints.plant, self.constraints.prices(duals, cost_weight).measures, self.clock)
