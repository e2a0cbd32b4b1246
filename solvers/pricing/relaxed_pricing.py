"""The pricing step by a relaxation: minimum cuts on a network, or the ratio model's windows."""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

from .column_generation import Column, Priced, PricingStep, Tuning
from .master import lagrangian_bound

_PENALTIES = (1.0, 30.0, 1e3, 1e5)
"""They start low, so that the first duals are already of the right size."""


class Relaxed(Protocol):
    @property
    def least_costs(self) -> Array:
        """By component, what every plan costs at least under the prices."""

    def plan(self) -> Array:
        """A plan near that bound."""


R = TypeVar("R", bound=Relaxed)


class RelaxedPricing(PricingStep[R]):
    def __init__(self, constraints: SideConstraints, clock: Clock, relax: Callable[[Plant, Clock, Array], R]) -> None:
        self.constraints, self.clock, self._relax = constraints, clock, relax
        self.tuning = Tuning(_PENALTIES if constraints.rows else ())

    def price(self, duals: Array, cost_weight: float = 1.0) -> Priced[R]:
        plant, prices = self.constraints.plant, self.constraints.prices(duals, cost_weight).measures
        with self.clock.solving():
            relaxation = self._relax(plant, self.clock, prices)
        bound, column = relaxed_bound(self.constraints, relaxation.least_costs, duals, cost_weight), None
        if cost_weight:
            plan = relaxation.plan()
            measures = plant.by_stage(Arcs.of_plan(plant, plan).measures(plant))
            column = Column(plan, np.bincount(plant.component, (prices * measures).sum(axis=0)))
        return Priced(duals, relaxation.least_costs, bound, column, relaxation)

    def price_rows(self, duals: Array, penalty: float) -> Priced[R]:
        return self.price(duals, cost_weight=0.0)

    def allows(self, plan: Array) -> bool:
        """A relaxation knows only the ratio rules nested and equal, and the cuts only powers of two."""
        plant = self.constraints.plant
        if plant.is_power_of_two and not plant.has_pair_rules:
            return True
        return not any(CostedPlan(plant, plant.lots(plan)).broken_rules())


def relaxed_bound(constraints: SideConstraints, least_costs: Array, duals: Array, cost_weight: float = 1.0) -> float:
    """The Lagrangian bound from least costs that leave out the indicators, each of which is taken at its best."""
    prices = constraints.prices(duals, cost_weight)
    if not constraints.plant.bounds_hold(prices.measures):
        return -math.inf
    indicators = sum(min(0, price) for price in prices.indicators.values())
    return lagrangian_bound(constraints, least_costs, duals, cost_weight) + indicators
