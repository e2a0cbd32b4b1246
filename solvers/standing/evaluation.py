"""Any lots as a result: their cost, their first starts, and the rules that they break."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lotwise.system.notes import OFF_GRID
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plans.rows import broken_limits, limit_row, plan_fields, units_of
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem


def costed(plant: Plant, lots: Sequence[Fraction]) -> CostedPlan:
    """Given lots bring their own best step: their shortest cycle."""
    if plant.cycles and plant.cycles.is_free:
        plant = plant.on_step(float((np.array(lots, dtype=float) / plant.demand).min()))
    return CostedPlan(plant, lots)


def offsets_of(plan: CostedPlan) -> Array:
    if plan.plant.is_forest:
        return plan.forest_offsets()
    from lotwise.solvers.networks.offsets import start_offsets

    return start_offsets(plan)


def violations_of(plan: CostedPlan, limits: Sequence[Limit]) -> list[str]:
    return [*plan.broken_rules(), *broken_limits([limit_row(plan.plant, plan.measures, limit) for limit in limits])]


def evaluate_lots(problem: Problem, plant: Plant, lots: Sequence[Fraction], are_todays: bool = False) -> Result:
    plan = costed(plant, lots)
    violations, fields = violations_of(plan, problem.limits), plan_fields(problem, plan, offsets_of(plan))
    if are_todays and violations and OFF_GRID in violations[0]:
        fields["warnings"].append(violations.pop(0))
    return Result(
        status="infeasible" if violations else "feasible",
        method="evaluate",
        cost=plan.cost,
        units=units_of(problem),
        violations=violations,
        **fields,
    )
