"""Lower and upper bounds on the optimal cost, without solving the problem."""

import math
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.standing.bounds import Bounds
from lotwise.solvers.standing.evaluation import violations_of
from lotwise.solvers.trees.bounds.relaxation import relaxed_cost
from lotwise.solvers.trees.bounds.theorems import Line, unmet_assumptions
from lotwise.solvers.trees.dp.infeasibility import unfit_setups
from lotwise.solvers.trees.dp.pruning import known_plan, relax
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array, plain
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.ratios import ratio_set


def bounds(problem: Problem, plant: Plant) -> Bounds:
    products = [plant.select(stages) for stages in plant.products]
    found = Bounds(relaxation=math.fsum(map(relaxed_cost, products)))
    unmet = [f"{product.product[0]}: {why}" for product in products for why in unmet_assumptions(product)]
    if unmet:
        found.reasons.update(dict.fromkeys(["theorem5", "theorem3"], "; ".join(unmet[:5])))
    else:
        lines = list(map(Line, products))
        found = replace(
            found,
            theorem5=math.fsum(line.theorem5() for line in lines),
            theorem3=math.fsum(line.theorem3() for line in lines),
            theorem4_lots=[lot for line in lines for lot in line.theorem4_lots()],
            corollary=all(line.corollary_holds() for line in lines),
        )
    for key, equal in (("upper_equal_lots", True), ("upper_coarse_grid", False)):
        plans = [_quick_plan(product, equal) for product in products]
        if any(plan is None for plan in plans):
            found.reasons[key] = "no plan of this kind meets the rules"
            continue
        lots = plant.lots(np.concatenate([plan for plan in plans if plan is not None]))
        costed = CostedPlan(plant, lots)
        if broken := violations_of(costed, problem.limits):
            found.reasons[key] = f"the quick plan breaks a rule ({broken[0].rstrip('.')})"
            continue
        found = replace(found, upper_equal_lots=costed.cost) if equal else replace(found, upper_coarse_grid=costed.cost)
        if found.upper is None or costed.cost < found.upper:
            found = replace(found, upper=costed.cost, upper_lots=list(map(plain, lots)))
    if found.upper is None:
        found.reasons["upper"] = found.reasons["upper_coarse_grid"]
    return found


def _quick_plan(product: Plant, equal: bool) -> Array | None:
    """The two shortcuts of Section 6: only the ratio 1, or a larger step."""
    if unfit_setups(product):
        return None
    if equal:
        ratios = product.links.ratios.copy()
        ratios.fill(ratio_set("equal"))
        product = replace(product, links=product.links._replace(ratios=ratios))
    try:
        return known_plan(product, relax(product), Clock())
    except InputError:
        return None
