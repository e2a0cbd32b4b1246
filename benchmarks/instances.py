"""Generated instances, with limits that bind and can be met."""

import numpy as np

from lotwise.data import generator
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.dp.recursion import PricedCosts, batches_of, best_plans
from lotwise.system.numbers import Array
from lotwise.system.plant.building import build_plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem

_TIGHTENING = 0.93
"""A limit aims at this share of what the unconstrained optimum uses: enough to bind, and still easy to meet."""

_ROUNDS = 12


def generate(family: str, *, stages: int = 6, products: int | None = None, lots: int = 100, seed: int = 0) -> Problem:
    """A made-up `line`, `assembly` or `plant`, the same for the same arguments.

    `stages` counts one product's stages and `lots` one stage's lots. A plant has ten products unless told otherwise,
    and limits on its stock and on the setup time of each work centre.
    """
    problem = generator.generate(family, stages, products, lots, seed)
    return Problem(**vars(problem) | {"limits": _binding_limits(problem)}) if family == "plant" else problem


def _binding_limits(problem: Problem) -> list[Limit]:
    """Price the measures until the cheapest plan uses less of each, and set the limits a little above that plan."""
    plant = build_plant(problem)
    plant = plant.coarsened(np.maximum(1, plant.most // 200))  # its plans are plans of the fine grid too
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
