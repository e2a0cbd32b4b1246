"""How far each lot may move in plans near the best."""

from dataclasses import replace
from itertools import product

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp import pattern_optimum
from lotwise.solvers.trees.dp.recursion import Pass, PricedCosts, batches_of, check_held
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs, stage_costs
from lotwise.system.plant.plant import Plant

from .exchanges import Exchanges

_STAGES_UNDER_CONSTRAINTS = 300
"""Each stage's two ends take a dozen solves."""


def allowances(plant: Plant, plan: Array, within: float) -> Array:
    """For each product, a share of its own cost beyond purchases. A share of a plant's would be too much."""
    costs, by_link = stage_costs(plant, plan), Arcs.of_plan(plant, plan).costs(plant)
    costs = np.bincount(plant.owner, costs if by_link.price is None else costs - by_link.flow * by_link.price)
    return np.asarray(costs * (within + TOLERANCE))


def free_ranges(plant: Plant, plan: Array, within: float, clock: Clock) -> Array:
    """The least and the most steps of each stage in any plan within the allowance."""
    costs, allowed, ranges = PricedCosts(plant), allowances(plant, plan, within), np.array([plan, plan])
    for batch in batches_of(plant):
        check_held(3 * sum(coupling.own.size for coupling in batch.couplings))
        for position, excess in Pass(batch, costs, clock, keep=True).excess.items():
            near, grid = excess <= allowed[batch.products], batch.couplings[position].own
            ranges[:, batch.stages[position]] = (
                grid.min_steps + near.argmax(axis=0),
                grid.max_steps - near[::-1].argmax(axis=0),
            )
    return ranges


def check_constrained_ranges(plant: Plant) -> None:
    if len(plant) > _STAGES_UNDER_CONSTRAINTS:
        raise TooLargeError(
            f"under side constraints each stage's range takes many solves, and {len(plant):,} stages are more than "
            f"the limit of {_STAGES_UNDER_CONSTRAINTS}. Leave out within (--within), or sweep the figure of interest."
        )


class ConstrainedRanges:
    """Each end of a range is the lot of a real plan within the allowance, and is then proven the furthest."""

    def __init__(self, constraints: SideConstraints, best: Outcome, within: float, clock: Clock) -> None:
        assert best.plan is not None
        self.constraints, self.best, self.clock, plant = constraints, best, clock, constraints.plant
        self._ceilings = best.cost + allowances(plant, best.plan, within)[plant.owner]
        self._found = [(best.cost, best.plan)]
        self._ends = list(product(range(len(plant)), (-1, 1)))
        self.unproven = len(self._ends)

    def _furthest(self, stage: int, outward: int) -> Array:
        plans = (plan for cost, plan in self._found if cost <= self._ceilings[stage])
        return max(plans, key=lambda plan: outward * plan[stage])

    def ranges(self) -> Array:
        return np.reshape([self._furthest(stage, outward)[stage] for stage, outward in self._ends], (-1, 2)).T

    def explore(self) -> None:
        """Widen the ranges by exchanges, where the products' plans can be listed."""
        constraints, best = self.constraints, self.best
        if (
            best.certificate is None
            or constraints.variables
            or not pattern_optimum.suits(constraints.plant, True).all()
        ):
            return
        exchanges = Exchanges(constraints, best, float(self._ceilings.max()), self.clock)
        for stage, outward in self._ends:
            for start in (self._found[0][1], None):  # from the optimum, and from the furthest plan so far
                plan = self._furthest(stage, outward) if start is None else start
                moved = exchanges.outwards(plan, stage, outward, self._ceilings[stage])
                self._found += [(each.cost, each.plan) for each in moved if each.plan is not None]

    def prove(self, settings: Settings, seconds: float) -> None:
        """Stops as soon as the ends will plainly not all be proven in these seconds."""
        with self.clock.at_most(seconds):
            for stage, outward in self._ends:
                with self.clock.at_most(seconds * max(0.1, 4 / len(self._ends))):
                    self._prove_end(stage, outward, settings)
                self.unproven -= 1

    def _prove_end(self, stage: int, outward: int, settings: Settings) -> None:
        """Ask whether any plan lies beyond an end: just beyond it first, and then by bisection."""
        from lotwise.solvers.trees.priced import priced

        plant = self.constraints.plant
        beyond, is_first = (plant.max_steps if outward > 0 else plant.min_steps)[stage] + outward, True
        while abs(beyond - (reached := self._furthest(stage, outward)[stage])) > 1:
            least, most = plant.min_steps.copy(), plant.max_steps.copy()
            middle, is_first = reached + outward if is_first else (reached + beyond) // 2, False
            (least if outward > 0 else most)[stage] = middle
            farther = replace(self.constraints, plant=replace(plant, min_steps=least, max_steps=most))
            outcome = priced.any_plan(farther, settings, self.clock, self._ceilings[stage])
            if outcome.plan is not None:
                self._found.append((outcome.cost, outcome.plan))
            elif outcome.infeasible:
                beyond = middle
            else:
                raise StoppedError
