"""Lower and upper bounds on the optimal cost, without solving the problem."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.standing.evaluation import evaluate_lots, violations_of
from lotwise.solvers.trees.dp.infeasibility import unfit_setups
from lotwise.solvers.trees.dp.pruning import known_plan, relax
from lotwise.solvers.trees.lot_steps import matched_plant
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array, plain
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.ratios import ratio_set

from .relaxation import relaxed_cost
from .theorems import Line, unmet_assumptions


@dataclass(frozen=True)
class Bounds:
    """theorem5 <= theorem3 <= relaxation <= optimum <= upper. One that does not apply is None, and in `reasons`."""

    theorem5: float | None = None
    theorem3: float | None = None
    relaxation: float | None = None
    upper: float | None = None
    theorem4_lots: list[float] | None = None
    corollary: bool | None = None
    upper_equal_lots: float | None = None
    upper_coarse_grid: float | None = None
    upper_lots: list[float] | None = None
    reasons: dict[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1} | asdict(self)


def bounds(problem: Problem) -> Bounds:
    plant = matched_plant(problem)[0]
    if plant.is_network:
        return _of_network(problem, plant)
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
        costed = evaluate_lots(problem, plant, lots)
        if costed.violations or costed.cost is None:
            found.reasons[key] = f"the quick plan breaks a rule ({costed.violations[0].rstrip('.')})"
            continue
        found = replace(found, upper_equal_lots=costed.cost) if equal else replace(found, upper_coarse_grid=costed.cost)
        if found.upper is None or costed.cost < found.upper:
            found = replace(found, upper=costed.cost, upper_lots=list(map(plain, lots)))
    if found.upper is None:
        found.reasons["upper"] = found.reasons["upper_coarse_grid"]
    return found


def _of_network(problem: Problem, plant: Plant) -> Bounds:
    """The upper bound is the best plan with power-of-two cycles, so the two show how little those lose."""
    from lotwise.solvers.networks import min_cut

    reasons = dict.fromkeys(
        ["theorem5", "theorem3", "upper_equal_lots", "upper_coarse_grid"],
        "it is for lines and assemblies on every multiple of a step",
    )
    outcome = min_cut.solve(plant, Clock())
    if outcome.plan is None:
        return Bounds(reasons=reasons | dict.fromkeys(["relaxation", "upper"], (outcome.note or "").rstrip(".")))
    found, settled = Bounds(relaxation=min_cut.relaxed_cost(plant), reasons=reasons), outcome.plant or plant
    plan = CostedPlan(settled, settled.lots(outcome.plan))
    if broken := violations_of(plan, problem.limits):
        return replace(found, reasons=reasons | {"upper": f"the quick plan breaks a rule ({broken[0].rstrip('.')})"})
    return replace(found, upper=plan.cost, upper_lots=plan.sizes)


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
