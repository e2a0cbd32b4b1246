"""Generated instances, with limits that bind and can be met."""

from dataclasses import replace

import numpy as np

from lotwise.data.generators import families
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.recursion import PricedCosts, batches_of, best_plans
from lotwise.system.numbers import Array
from lotwise.system.plant.building import build_plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem

_DEARER = 1.6
"""Holding that costs this many times as much takes a fifth off the stock."""

_TIGHTENING = 0.93
"""A limit aims at this share of what the unconstrained optimum uses: enough to bind, and still easy to meet."""

_ROUNDS = 12


def generate(
    family: str,
    *,
    stages: int | None = None,
    products: int | None = None,
    lots: int | None = None,
    machines: int | None = None,
    load: float | None = None,
    seed: int = 0,
) -> Problem:
    """A made-up `line`, `assembly`, `plant`, `mixed` plant, `network` or `shop`, the same for the same arguments.

    `stages` counts one product's stages (6) and `lots` one stage's lots (100). A plant has ten products unless
    told otherwise, and limits on its stock and on the setup time of each work centre. A mixed plant has 100 products of
    up to `stages` stages, with demands over three decades, a step of 1, no max_lot, and a stock budget. A network
    has 30 products in five levels that share their components. A shop has ten lines on `machines` (5) that each run
    for the share `load` (0.6) of the time; by default a line has no more stages than there are machines.
    """
    problem = families.generate(family, stages, products, lots, seed, machines, load)
    limits = {"plant": _binding_limits, "mixed": _stock_budget}.get(family)
    return Problem(**vars(problem) | {"limits": limits(problem)}) if limits else problem


def _stock_budget(problem: Problem) -> list[Limit]:
    """A little above the stock of the plan that is cheapest if holding costs more, so that it binds and can be met."""
    plant, budget = build_plant(problem), Limit(name="budget", measure="stock_value", max=0)
    plan = cheapest.solve(replace(plant, holding_cost=_DEARER * plant.holding_cost), Clock()).plan
    assert plan is not None
    used = SideConstraints.of_limits(plant, [budget]).activity(plan)[0][0]
    return [budget.model_copy(update={"max": float(f"{1.02 * used:.6g}")})]


def _binding_limits(problem: Problem) -> list[Limit]:
    """Price the measures until the cheapest plan uses less of each, and set the limits a little above that plan."""
    plant = build_plant(problem)
    plant = plant.coarsened(np.maximum(1, plant.max_steps // 200))  # its plans are plans of the fine grid too
    limits = [Limit(name="stock", measure="stock", max=0)]
    limits += [Limit(name=each, measure="setup_time", resource=each, max=0) for each in sorted(set(plant.resource))]
    constraints, batches = SideConstraints.of_limits(plant, limits), batches_of(plant)

    def usage(prices: Array) -> Array:
        return constraints.activity(best_plans(batches, PricedCosts(plant, constraints.prices(-prices)), Clock())[0])[0]

    unpriced = usage(np.zeros(len(limits)))
    free, prices = unpriced[:-1], 0.1 * unpriced[-1] / unpriced[:-1]
    tried = []
    for _ in range(_ROUNDS):
        tried.append(usage(prices))
        prices *= np.clip(tried[-1][:-1] / (_TIGHTENING * free), 0.8, 1.25) ** 2
    # Of the plans that cost noticeably more than the cheapest, the one that eases every measure most evenly.
    met = min(tried, key=lambda used: (max(0, 1.005 * unpriced[-1] - used[-1]), (used[:-1] / free).max()))[:-1]
    values = np.maximum(met * 1.01, met + 0.3 * (free - met))
    return [
        limit.model_copy(update={"max": float(f"{value:.6g}")}) for limit, value in zip(limits, values, strict=True)
    ]
