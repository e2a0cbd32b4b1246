"""How far each lot may move in plans near the best."""

from dataclasses import replace
from itertools import product

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.dp.recursion import Pass, PricedCosts, batches_of, check_held
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.plant import Plant

_STAGES_UNDER_CONSTRAINTS = 300
"""Each stage's two ends take a dozen solves."""


def allowances(plant: Plant, plan: Array, within: float) -> Array:
    """For each product, a share of its own cost. A share of a whole plant's would let any one lot do anything."""
    costs = np.bincount(plant.owner, stage_costs(plant, plan))
    return np.asarray(costs * (within + TOLERANCE))


def free_ranges(plant: Plant, plan: Array, within: float, clock: Clock) -> Array:
    """The least and the most steps of each stage in any plan within the allowance."""
    costs, allowed, ranges = PricedCosts(plant), allowances(plant, plan, within), np.array([plan, plan])
    for batch in batches_of(plant):
        check_held(3 * sum(coupling.own.size for coupling in batch.couplings))
        for position, excess in Pass(batch, costs, clock, keep=True).excess.items():
            near, grid = excess <= allowed[batch.products], batch.couplings[position].own
            ranges[:, batch.stages[position]] = grid.least + near.argmax(axis=0), grid.most - near[::-1].argmax(axis=0)
    return ranges


def check_constrained_ranges(plant: Plant) -> None:
    if len(plant) > _STAGES_UNDER_CONSTRAINTS:
        raise TooLargeError(
            f"under side constraints each stage's range takes many solves, and {len(plant):,} stages are more than "
            f"the limit of {_STAGES_UNDER_CONSTRAINTS}. Leave out within (--within), or sweep the figure of interest."
        )


def constrained_ranges(
    constraints: SideConstraints, best: Outcome, within: float, settings: Settings, clock: Clock
) -> Array:
    """Bisect on whether any plan within the allowance has a lot this far out. Each plan found widens every range."""
    from lotwise.solvers.milp import priced

    assert best.plan is not None
    plant = constraints.plant
    allowed = allowances(plant, best.plan, within)
    found = [(best.cost, best.plan)]
    ranges = np.array([best.plan, best.plan])
    for stage, (end, outward) in product(range(len(plant)), enumerate((-1, 1))):
        ceiling = best.cost + allowed[plant.owner[stage]]
        reached = outward * max(outward * plan[stage] for cost, plan in found if cost <= ceiling)
        beyond = (plant.least, plant.most)[end][stage] + outward
        while abs(beyond - reached) > 1:
            least, most = plant.least.copy(), plant.most.copy()
            (most, least)[end][stage] = middle = (reached + beyond) // 2
            outcome = priced.any_plan(
                replace(constraints, plant=replace(plant, least=least, most=most)), settings, clock, ceiling
            )
            if outcome.plan is not None:
                found.append((outcome.cost, outcome.plan))
                reached = outcome.plan[stage]
            elif outcome.infeasible:
                beyond = middle
            else:
                raise StoppedError
        ranges[end, stage] = reached
    return ranges
