"""Turn a method's outcome into a result. The figures come from the lots; only the bound comes from the method."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import MILPS
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import Outcome, proven_gap
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.sensitivity.near_optimum import NearOptimum
from lotwise.system.errors import SolverError, listed
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, plain, typed
from lotwise.system.plans import simulation
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result, Row
from lotwise.system.plans.rows import plan_fields, units_of, unsolved_limit_row
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.misfits import no_cycles_meet
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from . import causes, today
from .evaluation import offsets_of
from .run import Run


class ResultBuilder:
    def __init__(self, problem: Problem, plant: Plant, method: str, options: Options, clock: Clock) -> None:
        self.problem, self.plant, self.method, self.options, self.clock = problem, plant, method, options, clock
        self._free: Outcome | None = None

    def take_cuts(self, plant: Plant, free: Outcome) -> None:
        """On a network, the cuts settle the step and stand in for the recursion."""
        self.plant, self._free = plant, free

    def _free_optimum(self, searched: Plant) -> Outcome:
        if self._free is None:
            self._free = cheapest.solve(searched, Clock())
        return self._free

    def product_optima(self, searched: Plant) -> Array:
        """Each product's least cost without side constraints; infinite if the rules leave no plan."""
        plan = self._free_optimum(searched).plan
        return np.bincount(
            searched.owner, np.full(len(searched), np.inf) if plan is None else stage_costs(searched, plan)
        )

    def unconstrained(self, searched: Plant) -> float:
        return math.fsum(self.product_optima(searched))

    def why_infeasible(self, run: Run) -> tuple[str, list[Row]]:
        if run.outcome.note:
            return run.outcome.note, []
        free = self._free_optimum(run.constraints.plant)
        if free.infeasible or not run.constrained:
            return free.note or no_cycles_meet(self.plant), []
        from .conflicts import explain

        return explain(run.constraints, free.cost, self.clock)

    def result(self, run: Run) -> Result:
        outcome, clock = run.outcome, self.clock
        statistics = {"build_seconds": clock.elapsed - clock.solver_seconds, "solve_seconds": clock.solver_seconds}
        fields: dict[str, Any] = {"_limits": [unsolved_limit_row(limit) for limit in self.problem.limits]}
        if outcome.infeasible:
            message, conflicts = self.why_infeasible(run)
            fields |= {"status": "infeasible", "message": message, "conflicts": conflicts}
            fields["warnings"] = list(filter(None, [outcome.warning]))
        elif outcome.plan is None:
            bound = outcome.bound if math.isfinite(outcome.bound) else None
            fields |= {"status": "no-solution", "bound": bound, "message": self._why_stopped(outcome)}
        else:
            fields |= self._plan_fields(run, outcome.plan)
        result = Result(
            method=self.method,
            solver=run.settings.solver if self.method in MILPS else None,
            units=units_of(self.problem),
            statistics=statistics | dict(outcome.statistics),
            seconds=clock.elapsed,
            **fields,
        )
        if outcome.plan is not None:
            result = NearOptimum(self.plant, run, self.options, clock).add_to(result)
            result = causes.with_causes(result, self.plant, outcome.plan, run.constrained, clock)
            result = today.with_today(result, self.problem, self.plant)
            result = result._with_notes(today.doubts(result, self.problem, self.plant))
            if self.options.verify:
                result = replace(
                    result, _stages=simulation.verified(self.plant, self.plant.lots(outcome.plan), result._stages)
                )
        return replace(result, interrupted=clock.interrupted, verified=self.options.verify and outcome.plan is not None)

    def _why_stopped(self, outcome: Outcome) -> str:
        if self.clock.interrupted:
            return "Interrupted before the search was over."
        if outcome.note or self.clock.remaining:
            return outcome.note or "The solver stopped before the proof was complete."
        return "The time limit came before the search was over. Allow more time, or a larger gap."

    def _plan_fields(self, run: Run, plan: Array) -> dict[str, Any]:
        outcome, constraints = run.outcome, run.constraints
        costed = CostedPlan(self.plant, self.plant.lots(plan))
        if broken := list(costed.broken_rules()):
            raise SolverError(f"the plan from {self.method} breaks a rule, so it is withheld. {broken[0]}")
        if constraints.rows and (rows := constraints.assess(plan, outcome.variables)[1]):
            raise SolverError(f"the plan from {self.method} breaks {rows[0].name}, so it is withheld.")
        cost = costed.cost if constraints.costs_only else outcome.cost
        bound, gap = proven_gap(cost, max(outcome.bound, constraints.least_extra_cost()), constraints.sunk_cost)
        proven = replace(outcome, cost=cost, bound=bound, sunk_cost=constraints.sunk_cost).closes(run.settings.gap)
        fields = plan_fields(self.problem, costed, offsets_of(costed))
        _add_shadow_prices(fields["_limits"], constraints, outcome.duals)
        fields |= {
            "status": "optimal" if proven else "feasible",
            "cost": cost,
            "bound": bound if math.isfinite(bound) else None,
            "gap": gap,
            "message": None if proven else self._why_stopped(outcome),
            "extra_cost": None if constraints.costs_only else cost - costed.cost,
            "variables": {
                variable.name: plain(value)
                for variable, value in zip(constraints.variables, outcome.variables.tolist(), strict=True)
            },
            "warnings": [*filter(None, [outcome.warning]), *self._edge_warnings(plan), *fields["warnings"]],
        }
        if run.constrained and self.plant.is_network:
            is_exact = self.plant.is_power_of_two and not (self.plant.has_pair_rules or self.plant.has_breaks.any())
            fields["unconstrained_cost"] = min(costed.cost, self._free_optimum(self.plant).cost) if is_exact else None
        elif run.constrained:
            fields["unconstrained_cost"] = min(costed.cost, outcome.free_cost or self.unconstrained(constraints.plant))
        return fields

    def _edge_warnings(self, plan: Array) -> list[str]:
        plant, warnings = self.plant, []
        # Only a stated min_lot counts: not the first step, nor the least lot that a setup time allows.
        floor = (plan > 1) & (
            (plan // 2 if plant.is_power_of_two else plan - 1) * plant.lot_step < plant.min_lot * (1 - TOLERANCE)
        )
        longer = (2 * plan if plant.is_power_of_two else plan + 1) * plant.step_cycle
        top = longer * (1 - ROUNDING) > np.minimum(plant.max_lot / plant.demand, plant.max_cycle)
        by_lot = plant.max_lot <= plant.max_cycle * plant.demand
        edges = (floor, "min_lot", "lower"), (top & by_lot, "max_lot", "higher"), (top & ~by_lot, "max_cycle", "higher")
        place = "next to" if plant.is_power_of_two else "on"
        for at_edge, field, change in edges:
            stages = np.flatnonzero(at_edge & (plant.min_steps < plant.max_steps)).tolist()
            if stages:
                size = plan * (plant.step_cycle if field == "max_cycle" else plant.lot_step)
                names = listed(f"{plant.label(stage)} ({typed(size[stage])})" for stage in stages)
                warnings.append(
                    f"The lot sits {place} its {field} at {names}. A {change} {field} may give a cheaper plan."
                )
        return warnings


def _add_shadow_prices(limits: list[Row], constraints: SideConstraints, duals: Array | None) -> None:
    """What loosening a limit by one unit saves in the LP bound."""
    if duals is not None and not np.isnan(duals).any():
        for row, dual in zip(constraints.rows, duals.tolist(), strict=True):
            if row.limit is not None:
                limits[row.limit]["shadow_price"] = (limits[row.limit]["shadow_price"] or 0.0) + abs(dual)
