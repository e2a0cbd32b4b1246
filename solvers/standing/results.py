"""Turn a method's outcome into a result. The figures come from the lots; only the bound comes from the method."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import MILPS
from lotwise.solvers.outcome import proven_gap
from lotwise.system.errors import SolverError, listed
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, plain, typed
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result
from lotwise.system.plans.rows import plan_fields, units_of, unsolved_limit_row
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from .run import Run


class ResultBuilder:
    def __init__(self, problem: Problem, method: str, run: Run, clock: Clock) -> None:
        self.problem, self.method, self.run, self.outcome, self.clock = problem, method, run, run.outcome, clock

    def infeasible(self, message: str, conflicts: list[ResultRow]) -> Result:
        warnings = list(filter(None, [self.outcome.warning]))
        return self._result(status="infeasible", message=message, conflicts=conflicts, warnings=warnings)

    def without_plan(self) -> Result:
        bound = self.outcome.bound if math.isfinite(self.outcome.bound) else None
        return self._result(status="no-solution", bound=bound, message=self.clock.why_stopped(self.outcome.note))

    def with_plan(self, costed: CostedPlan, offsets: Array, unconstrained_cost: float | None) -> Result:
        outcome, constraints, plan = self.outcome, self.run.constraints, self.outcome.plan
        assert plan is not None
        if broken := list(costed.broken_rules()):
            raise SolverError(f"the plan from {self.method} breaks a rule, so it is withheld. {broken[0]}")
        if constraints.rows and (rows := constraints.assess(plan, outcome.variables)[1]):
            raise SolverError(f"the plan from {self.method} breaks {rows[0].name}, so it is withheld.")
        cost = costed.cost if constraints.costs_only else outcome.cost
        bound, gap = proven_gap(cost, max(outcome.bound, constraints.least_extra_cost()), constraints.sunk_cost)
        proven = replace(outcome, cost=cost, bound=bound, sunk_cost=constraints.sunk_cost).closes(self.run.settings.gap)
        fields = plan_fields(self.problem, costed, offsets)
        _add_shadow_prices(fields["_limits"], constraints, outcome.duals)
        fields["warnings"] = [
            *filter(None, [outcome.warning]),
            *_edge_warnings(costed.plant, plan),
            *fields["warnings"],
        ]
        values = zip(constraints.variables, outcome.variables.tolist(), strict=True)
        return self._result(
            status="optimal" if proven else "feasible",
            cost=cost,
            bound=bound if math.isfinite(bound) else None,
            gap=gap,
            message=None if proven else self.clock.why_stopped(self.outcome.note),
            extra_cost=None if constraints.costs_only else cost - costed.cost,
            variables={variable.name: plain(value) for variable, value in values},
            unconstrained_cost=None if unconstrained_cost is None else min(costed.cost, unconstrained_cost),
            **fields,
        )

    def _result(self, **fields: Any) -> Result:
        fields.setdefault("_limits", list(map(unsolved_limit_row, self.problem.limits)))
        return Result(
            method=self.method,
            solver=self.run.settings.solver if self.method in MILPS else None,
            units=units_of(self.problem),
            statistics=self.clock.statistics | dict(self.outcome.statistics),
            seconds=self.clock.elapsed,
            _for_one_step=self.run.for_one_step,
            **fields,
        )


def _edge_warnings(plant: Plant, plan: Array) -> list[str]:
    """Only a stated min_lot counts: not the first step, nor the least lot that a setup time allows."""
    smaller, larger, place = (plan // 2, 2 * plan, "next to") if plant.is_power_of_two else (plan - 1, plan + 1, "on")
    floor = (plan > 1) & (smaller * plant.lot_step < plant.min_lot * (1 - TOLERANCE))
    top = larger * plant.step_cycle * (1 - ROUNDING) > np.minimum(plant.max_lot / plant.demand, plant.max_cycle)
    by_lot = plant.max_lot <= plant.max_cycle * plant.demand
    edges = (floor, "min_lot", "lower"), (top & by_lot, "max_lot", "higher"), (top & ~by_lot, "max_cycle", "higher")
    warnings = []
    for at_edge, field, change in edges:
        stages = np.flatnonzero(at_edge & (plant.min_steps < plant.max_steps)).tolist()
        if stages:
            size = plan * (plant.step_cycle if field == "max_cycle" else plant.lot_step)
            names = listed(f"{plant.label(stage)} ({typed(size[stage])})" for stage in stages)
            warnings.append(f"The lot sits {place} its {field} at {names}. A {change} {field} may give a cheaper plan.")
    return warnings


def _add_shadow_prices(limits: list[ResultRow], constraints: SideConstraints, duals: Array | None) -> None:
    """What loosening a limit by one unit saves in the LP bound."""
    if duals is not None and not np.isnan(duals).any():
        for row, dual in zip(constraints.rows, duals.tolist(), strict=True):
            if row.limit is not None:
                limits[row.limit]["shadow_price"] = (limits[row.limit]["shadow_price"] or 0.0) + abs(dual)
