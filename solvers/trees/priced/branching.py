"""Branch and price, where the LP mixes plans of one product that lie far apart, which no real plan can.

It may take a share of a discount for a share of its stock, or so much of a gain that the patterns are too many to list.
A stage's smaller and larger lots are then priced apart. The branch with the lowest bound goes first.
"""

import heapq
import itertools
import math
from dataclasses import replace

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Settings
from lotwise.system.plant.plant import Plant

from . import pattern_proof
from .branch_points import Branch


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    """Like `pattern_proof.solve`. The duals and the certificate are those before any branching."""
    best, branch = pattern_proof.solve(constraints, settings, clock, ceiling)
    if branch is None:
        return best
    order, closed = itertools.count(), math.inf
    branches = [(best.bound, next(order), plant) for plant in _halves(constraints.plant, branch)]
    while branches and clock.remaining:
        target = pattern_proof.target(best, settings.gap, ceiling)
        if branches[0][0] >= min(target, closed):  # no more work here can raise the bound
            break
        bound, _, plant = heapq.heappop(branches)
        with clock.holding(best.cost, min(bound, closed)):
            found, branch = pattern_proof.solve(replace(constraints, plant=plant), settings, clock, target)
        best, bound = best.improved_by(found), max(bound, min(found.bound, target))
        if branch is None:
            closed = min(closed, bound)
        else:
            for half in _halves(plant, branch):
                heapq.heappush(branches, (bound, next(order), half))
    bound = min(closed, branches[0][0] if branches else math.inf, best.cost)
    return INFEASIBLE if best.plan is None and bound >= ceiling else replace(best, bound=bound)


def _halves(plant: Plant, at: Branch) -> tuple[Plant, Plant]:
    least, most = plant.min_steps.copy(), plant.max_steps.copy()
    least[at.stage], most[at.stage] = at.steps, at.steps - 1
    return replace(plant, max_steps=most), replace(plant, min_steps=least)
