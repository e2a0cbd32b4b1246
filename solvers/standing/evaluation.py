"""Any lots as a result: their cost, their first starts, and the rules that they break."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plans.rows import broken_limits, limit_row, plan_fields, units_of
from lotwise.system.plans.rules import is_off_grid
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem


def on_own_step(plant: Plant, lots: Sequence[Fraction]) -> Plant:
    """Where the step is free, given lots bring their own: their shortest cycle."""
    if plant.cycles and plant.cycles.is_free:
        return plant.on_step(float((np.array(lots, dtype=float) / plant.demand).min()))
    return plant


def costed(plant: Plant, lots: Sequence[Fraction]) -> CostedPlan:
    return CostedPlan(on_own_step(plant, lots), lots)


def violations_of(plan: CostedPlan, limits: Sequence[Limit]) -> list[str]:
    return [*plan.broken_rules(), *broken_limits([limit_row(plan.plant, plan.measures, limit) for limit in limits])]


def evaluate_plan(problem: Problem, plan: CostedPlan, offsets: Array, are_todays: bool) -> Result:
    violations, fields = violations_of(plan, problem.limits), plan_fields(problem, plan, offsets)
    if are_todays and violations and is_off_grid(violations[0]):
        fields["warnings"].append(violations.pop(0))
    return Result(
        status="infeasible" if violations else "feasible",
        method="evaluate",
        cost=plan.cost,
        units=units_of(problem),
        violations=violations,
        **fields,
    )
