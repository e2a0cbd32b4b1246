"""The method `dp`: each product's cheapest plan, by patterns on a fine grid and by the tuned recursion otherwise."""

import math
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.plant import Plant

from . import pattern_optimum
from .infeasibility import unmatched_stages
from .max_lot import MaxLots
from .pruning import narrowed, relax
from .recursion import PricedCosts, batches_of, best_plans


def run(task: Task) -> Outcome:
    return solve(task.constraints.plant, task.clock)


def solve(plant: Plant, clock: Clock) -> Outcome:
    """The plant needs no max_lot. If the clock stops the proof, the quick plan is returned where there is one."""
    plan, lots_searched = np.zeros(len(plant), dtype=np.int64), 0
    fine = np.flatnonzero((pattern_optimum.suits(plant) & pattern_optimum.is_fine(plant))[plant.owner])
    if len(fine):
        clock.report("patterns of ratios")
        search = pattern_optimum.PricedSearch(plant.select(fine), plain_prices(len(fine)), clock)
        best = search.quick()
        try:
            best = search.proven(best)
        except StoppedError:
            if len(fine) < len(plant) or not best.plan.all():
                raise
            return Outcome(best.plan, plan_cost(plant, best.plan), math.fsum(search.relaxation.bound))
        plan[fine], lots_searched = best.plan, best.lots_searched
    bound = None
    if len(others := np.flatnonzero(plan == 0)):
        rest = by_recursion(MaxLots(plant.select(others), clock).capped(), clock)
        if rest.plan is None:
            return rest
        plan[others], lots_searched = rest.plan, lots_searched + int(rest.statistics.get("lots_searched", 0))
        bound = plan_cost(plant, plan) - rest.cost + rest.bound if rest.bound < rest.cost else None
    cost = plan_cost(plant, plan)
    return Outcome(plan, cost, cost if bound is None else bound, statistics={"lots_searched": lots_searched})


def by_recursion(plant: Plant, clock: Clock, prune: bool = True) -> Outcome:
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
        return replace(INFEASIBLE, note="\n".join(unmatched_stages(searched, Clock())[:20]))
    cost = plan_cost(plant, plan)
    return Outcome(
        plan, cost, cost, statistics={"lots_searched": int((searched.max_steps - searched.min_steps + 1).sum())}
    )
