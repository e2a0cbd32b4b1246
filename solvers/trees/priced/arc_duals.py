"""Column generation: the LP bound of the arc model, and the prices that prove it, without the arcs.

The columns of a small LP are whole plans of a group of products. Its duals turn the side constraints into prices, and
the recursion finds the plans that are cheapest under them. Every bound is computed here from the prices, by weak
duality, so it holds whether or not the LP was solved accurately or to the end.
"""

import math
from contextlib import suppress

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.pricing.master import MasterProblem, Pricing, lagrangian_bound
from lotwise.solvers.trees.dp.recursion import Batch, PricedCosts, best_plans
from lotwise.system.numbers import TOLERANCE, Array

_ROUNDS = 200
"""A few dozen are usual. The bound holds wherever the rounds stop."""


def generate(constraints: SideConstraints, batches: list[Batch], gap: float, ceiling: float, clock: Clock) -> Pricing:
    """Plans above the ceiling are of no interest. With an infinite gap, the first plan of interest will do."""
    generator = _Generator(constraints, batches, gap, ceiling, clock)
    with suppress(StoppedError):
        generator.run()
    return generator.best


class _Generator:
    def __init__(
        self, constraints: SideConstraints, batches: list[Batch], gap: float, ceiling: float, clock: Clock
    ) -> None:
        self.constraints, self.batches, self.gap, self.ceiling, self.clock = constraints, batches, gap, ceiling, clock
        self.best = Pricing(np.zeros(len(constraints.rows)), np.zeros(len(constraints.plant.products)))

    def run(self) -> None:
        best = self.best
        plan, least, bound = self._price(best.duals, 1.0)
        if least.max() == math.inf:
            best.bound = math.inf
            return
        best.least_costs, best.bound = least, bound
        lp = MasterProblem(self.constraints, plan)
        best.typical_objective = lp.objective_size
        tolerance = lp.tolerance(min(self.gap, 1e-4) / 100, TOLERANCE)
        best.offer(self.constraints, plan, lp.add(plan, np.ones(lp.groups, dtype=bool)), self.ceiling)

        for weight in (0.0, 1.0):  # first reach the side constraints, then lower the cost
            while best.rounds < _ROUNDS and (solution := lp.solve(self.clock)) is not None:
                if best.bound >= self.ceiling or (self.gap == math.inf and best.incumbent.plan is not None):
                    return
                value, duals, to_beat = solution
                if not weight and value <= 1e-9:
                    break
                plan, least, bound = self._price(duals, weight)
                if not weight and lp.proves_infeasible(bound, duals):
                    best.bound = math.inf
                    return
                if weight and bound > best.bound:
                    best.duals, best.least_costs, best.bound = duals, least, bound
                    self.clock.report("pricing", best.incumbent.cost, best.bound)
                better = lp.improving(least, to_beat)
                if not better.any() or (weight and value - best.bound <= tolerance):
                    best.converged = bool(weight)
                    break
                best.offer(self.constraints, plan, lp.add(plan, better), self.ceiling)
            if not weight:
                lp.start_phase_two()
        best.support = lp.support()

    def _price(self, duals: Array, weight: float) -> tuple[Array, Array, float]:
        """The cheapest plan under the duals, each product's priced cost, and the Lagrangian bound."""
        constraints = self.constraints
        self.best.rounds += 1
        with self.clock.solving():
            plan, least = best_plans(
                self.batches, PricedCosts(constraints.plant, constraints.prices(duals, weight)), self.clock
            )
        return plan, least, lagrangian_bound(constraints, least, duals, weight)
