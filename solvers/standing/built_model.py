"""A model that the user built, changed, and perhaps solved: what trees and networks do alike with it."""

import math
from dataclasses import replace

from lotwise.formulations.extraction import extract
from lotwise.formulations.model import LotModel
from lotwise.solvers.backends import checked_search
from lotwise.solvers.clock import Clock
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError, listed
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem

from . import full_model
from .run import LARGER_LOTS, Run
from .solver import StandingSolver


def known_plan(kind: type[StandingSolver], problem: Problem, clock: Clock, gap: float | None = None) -> Result:
    """By the fastest method, within the time that a build has left."""
    result = kind(problem, Options(gap=gap, time_limit=clock.time_limit(), progress=clock.progress)).solve()
    clock.check()
    return result


def solved(owner: LotModel, solver: StandingSolver) -> Run:
    constraints, user_variables = extract(owner)
    run = Run.on(constraints, solver.options)
    return replace(run, outcome=full_model.solve(owner, constraints, user_variables, run.settings, solver.clock))


def held(owner: LotModel, bound: float | None, free_bound: float, options: Options, least_gap: float = 0.0) -> Run:
    """The plan in a model that the user solved. Without a bound, only the unconstrained optimum can prove it."""
    assert owner.formulation is not None
    plan = owner.formulation.read_plan()
    if not plan.all():
        raise InputError("the model holds no plan. Solve it and load the solution first, or call solve_model.")
    constraints, user_variables = extract(owner)
    values = checked_search.variable_values(constraints, user_variables)
    outcome = checked_search.checked(constraints, plan, values)
    if outcome.plan is None:
        broken = listed(row.name for row in constraints.assess(plan, values)[1])
        raise InputError(f"once rounded, the plan in the model breaks {broken}. Use solve_model, which guards this.")
    floor = free_bound + constraints.least_extra_cost()
    if bound is None:
        note = "The solver's proof is not in the model. Pass its bound to read_result, or use solve_model."
        outcome = replace(outcome, bound=floor, note=note)
    else:
        outcome = replace(outcome, bound=max(floor, bound))
    return replace(Run.on(constraints, options, least_gap), outcome=outcome)


def under_ceiling(run: Run, ceiling: float, note: str = LARGER_LOTS) -> Run:
    """Plans with the lots that the run left out cost above the ceiling."""
    if ceiling == math.inf:
        return run
    if run.outcome.infeasible:
        raise InputError("no plan has lots in the model's derived range, but a larger one may. Give max_lot.")
    return replace(run, outcome=run.outcome.under_ceiling(ceiling + run.constraints.least_extra_cost(), note))
