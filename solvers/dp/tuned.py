"""The method `dp`: prune the grids, then run the tuned recursion."""

import numpy as np

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.plant import Plant

from .pruning import narrowed, relax
from .recursion import PricedCosts, batches_of, best_plans


def run(task: Task) -> Outcome:
    return solve(task.constraints.plant, task.clock)


def solve(plant: Plant, clock: Clock, prune: bool = True) -> Outcome:
    searched, quick = narrowed(plant, clock) if prune else (plant, np.zeros(len(plant), dtype=np.int64))
    clock.report("recursion")
    try:
        plan, least = best_plans(batches_of(searched), PricedCosts(searched), clock)
    except StoppedError:
        if not quick.all():
            raise
        bound = sum(relax(plant.select(stages)).cost for stages in plant.products)
        return Outcome(quick, plan_cost(plant, quick), bound)
    if least.max() == np.inf:
        return INFEASIBLE
    cost = plan_cost(plant, plan)
    return Outcome(plan, cost, cost, statistics={"lots_searched": int((searched.most - searched.least + 1).sum())})
