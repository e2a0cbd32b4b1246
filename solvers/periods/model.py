"""The MILP of a plan by period, in the user's hands."""

import math
from dataclasses import replace

import numpy as np

from lotwise.formulations.period_matrix import PeriodMatrix
from lotwise.formulations.period_model import PeriodModel
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import Outcome, raise_if_interrupted
from lotwise.solvers.task import Settings
from lotwise.system.errors import InputError
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.problem.problem import Problem

from . import milp
from .cleaning import with_lots_of
from .results import result_of
from .task import PeriodTask


def build(problem: Problem, periods: int | None, clock: Clock) -> PeriodModel:
    plant, _ = build_period_plant(problem, periods)
    clock.report("building the model")
    return PeriodModel(problem, plant, clock.check)


def solve(owner: PeriodModel, options: Options) -> PeriodPlan:
    task = _task(owner, options)
    with task.clock.catching_interrupts():
        result = _result(task, milp.solve(owner, task))
    raise_if_interrupted(result)
    return result


def read(owner: PeriodModel, bound: float | None, options: Options) -> PeriodPlan:
    """The quantities in the model are kept if they hold as they are. Otherwise the best for their setups are taken."""
    if all(variable.value is None for variable in owner.setup.ravel()):
        raise InputError("the model holds no plan. Solve it and load the solution first, or call solve_model.")
    plan = np.array([[each.value or 0.0 for each in row] for row in owner.quantity]).clip(0)
    plan *= [[each.value is None or each.value > 0.5 for each in row] for row in owner.setup]
    form, task = PeriodMatrix(owner), _task(owner, options)
    with_setups = with_lots_of(form, form.on_time, plan)
    bounds = with_setups.bounds.copy()
    bounds[:, form.quantity] = plan.ravel()
    for matrix in (with_setups._replace(bounds=bounds), with_setups):
        answer = milp.minimise(form, matrix, task._replace(settings=Settings()))
        if answer.values is not None:
            break
    else:
        raise InputError("once rounded, the plan in the model breaks a rule. Use solve_model, which guards this.")
    outcome = milp.outcome_of(form, answer._replace(bound=-math.inf if bound is None else bound, nodes=None))
    if bound is None:
        note = "The solver's proof is not in the model. Pass its bound to read_result, or use solve_model."
        outcome = replace(outcome, note=note)
    return _result(task, outcome)


def lp_bound(owner: PeriodModel, clock: Clock) -> float:
    """The optimum of the model's LP relaxation."""
    form = PeriodMatrix(owner)
    return adapter.solve(form.on_time, Settings(), clock, milp.typical_cost(form), relaxed=True).bound


def _task(owner: PeriodModel, options: Options) -> PeriodTask:
    """The user's rules are in the model already. An empty function stands for them, so that their cost is reported."""
    gap = TIED_GAP if options.gap is None else options.gap
    settings = Settings(options.solver or "highs", gap, options.solver_options)
    clock = Clock(options.time_limit, options.progress)
    return PeriodTask(owner.problem, owner.plant, settings, clock, constraints=lambda _: None)


def _result(task: PeriodTask, outcome: Outcome) -> PeriodPlan:
    _, notes = build_period_plant(task.problem, task.plant.periods)
    return result_of(task, "milp", outcome, {}, notes)
