"""Bounds on a network's optimal cost, from the cuts alone."""

from dataclasses import replace

from lotwise.solvers.clock import Clock
from lotwise.solvers.standing.bounds import Bounds
from lotwise.solvers.standing.evaluation import violations_of
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from . import min_cut


def bounds(problem: Problem, plant: Plant) -> Bounds:
    """The upper bound is the best plan with power-of-two cycles, so the two show how little those lose."""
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
