"""The pricing step by the recursion. It is exact, so column generation reaches the LP bound of the arc model."""

import math

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.pricing.column_generation import Column, Priced, PricingStep, Tuning
from lotwise.solvers.pricing.master import TWO_PHASES, lagrangian_bound
from lotwise.solvers.trees.dp.recursion import PricedCosts, batches_of, best_plans
from lotwise.system.numbers import Array


class ArcPricing(PricingStep[PricedCosts]):
    def __init__(self, constraints: SideConstraints, clock: Clock) -> None:
        self.constraints, self.clock, self.tuning = constraints, clock, Tuning(TWO_PHASES)
        self.batches = batches_of(constraints.plant)

    def price(self, duals: Array, cost_weight: float = 1.0) -> Priced[PricedCosts]:
        with self.clock.solving():
            costs = PricedCosts(self.constraints.plant, self.constraints.prices(duals, cost_weight))
            plan, least = best_plans(self.batches, costs, self.clock)
        if least.max() == math.inf:
            return Priced(duals, least, math.inf, None, costs)
        bound = lagrangian_bound(self.constraints, least, duals, cost_weight)
        return Priced(duals, least, bound, Column(plan, least), costs)

    def price_rows(self, duals: Array, penalty: float) -> Priced[PricedCosts]:
        return self.price(duals, cost_weight=0.0)
