"""Build, change, solve: the full model in the user's hands."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.extraction import extract
from lotwise.formulations.model import TIMETABLE, LotModel
from lotwise.solvers.backends import adapter
from lotwise.solvers.dp import tuned
from lotwise.solvers.dp.infeasibility import unfit_setups, unmatched_stages
from lotwise.solvers.dp.max_lot import MaxLots
from lotwise.solvers.milp import checked_search, full_model
from lotwise.system.errors import InputError, hint, listed
from lotwise.system.plans.result import Result
from lotwise.system.plant.misfits import no_cycles_meet
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from . import driver
from .clock import Clock
from .methods import FULL_MODELS
from .options import Options
from .outcome import Outcome
from .results import ResultBuilder
from .run import Run
from .steps import matched_plant

_HEADROOM = 0.25
"""Without max_lot, the model holds every lot that can keep a product within this share of its optimum."""

_NETWORK_PAIRS = 300_000
"""On a network that share is of the whole cost. It shrinks until the model has about this many pairs of cycles."""

_QUICK_GAP = 0.01
"""Any good plan under the limits says how far the model must reach."""


def build(problem: Problem, method: str) -> Any:
    if method == TIMETABLE:
        from . import scheduling

        return scheduling.build(problem)
    if method not in FULL_MODELS:
        advice = hint(method, [*FULL_MODELS, TIMETABLE])
        raise InputError(f"a model is built for milp or milp-compact, or for a timetable, not '{method}'. {advice}")
    Options(method).method_for(problem)
    plant, clock, ceiling = matched_plant(problem)[0], Clock(), math.inf
    if plant.is_network:
        return _build_network(problem, plant, method)
    if reasons := unfit_setups(plant):
        raise InputError(*reasons)
    if max_lots := MaxLots(plant, clock):
        added = 0.0
        if problem.limits:  # the grids must hold the plan that the limits call for
            limited = driver.solve(problem, Options())
            if limited.cost is not None and limited.unconstrained_cost is not None:
                added = limited.cost - limited.unconstrained_cost
        plant = max_lots.capped(_HEADROOM, added)
        ceiling = tuned.solve(plant, clock).cost + _HEADROOM * max_lots.least_known_cost() + added
    owner = LotModel(problem, plant, ceiling)
    if not owner.formulate(method):
        raise InputError(*unmatched_stages(plant, clock))
    return owner.model


def _build_network(problem: Problem, plant: Plant, method: str) -> Any:
    from lotwise.solvers.networks import min_cut

    from .network_driver import Windows, settled

    free = min_cut.solve(plant, Clock())
    if free.plan is None:
        raise InputError(free.note or "")
    windows, known = Windows(settled(plant, free, problem.limits, Clock()), Clock()), free.cost
    if problem.limits or plant.has_pair_rules or plant.has_breaks.any():
        known = driver.solve(problem, Options(gap=_QUICK_GAP)).cost or known
    for headroom in _HEADROOM * 0.1 ** np.arange(6):
        searched = windows.within(known * (1 + headroom) - free.bound)
        if searched.count_pairs() <= _NETWORK_PAIRS:
            break
    owner = LotModel(problem, searched, windows.outside(searched))
    if not owner.formulate(method):
        raise InputError(no_cycles_meet(plant))
    return owner.model


def solve(model: Any, options: Options) -> Result:
    owner = LotModel.behind(model)
    adapter.load(options.solver or "highs")
    if owner.method == TIMETABLE:
        from . import scheduling

        return scheduling.solve_model(owner, options)
    clock = Clock(options.time_limit, options.progress)
    with clock.catching_interrupts():
        constraints, user_variables = extract(owner)
        run = Run.on(constraints, options)
        outcome = full_model.solve(owner, constraints, user_variables, run.settings, clock)
        result = _result(owner, run, outcome, options, clock)
    return driver.delivered(result)


def read(model: Any, bound: float | None, gap: float | None) -> Result:
    """The result in a model that the user solved. Without a bound, only the unconstrained optimum can prove it."""
    owner, clock = LotModel.behind(model), Clock()
    if owner.method == TIMETABLE:
        from . import scheduling

        return scheduling.read_model(owner, bound, gap)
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
    free = _cuts(owner).bound if owner.plant.is_network else tuned.solve(owner.plant, clock).cost
    floor = free + constraints.least_extra_cost()
    note = "The solver's proof is not in the model. Pass its bound to read_result, or use solve_model."
    outcome = replace(
        outcome, bound=floor if bound is None else max(floor, bound), note=note if bound is None else None
    )
    options = Options(gap=gap)
    return replace(_result(owner, Run.on(constraints, options), outcome, options, clock), solver=None)


def _cuts(owner: LotModel) -> Outcome:
    from lotwise.solvers.networks import min_cut

    return min_cut.solve(matched_plant(owner.problem)[0], Clock())


def _result(owner: LotModel, run: Run, outcome: Outcome, options: Options, clock: Clock) -> Result:
    if owner.ceiling < math.inf:
        if outcome.infeasible:
            raise InputError("no plan has lots in the model's derived range, but a larger one may. Give max_lot.")
        outcome = driver.under_ceiling(outcome, owner.ceiling + run.constraints.least_extra_cost())
    plant, notes = matched_plant(owner.problem)
    results = ResultBuilder(owner.problem, plant, owner.method, options, clock)
    if plant.is_network:
        free = _cuts(owner)
        assert owner.plant.cycles is not None
        results.take_cuts(plant if free.plant is None else free.plant.on_step(owner.plant.cycles.step), free)
        outcome = driver.with_warnings_of(free, outcome)
    return results.result(replace(run, outcome=outcome))._with_notes(notes)
