"""Build, change, solve: the full model in the user's hands."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.extraction import extract
from lotwise.formulations.matrix import assign
from lotwise.formulations.model import SECANT_ERROR, TIMETABLE, LotModel
from lotwise.solvers.backends import adapter, checked_search
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import FULL_MODELS, METHODS, RATIO_MODEL
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.standing import full_model
from lotwise.solvers.standing.results import ResultBuilder
from lotwise.solvers.standing.run import Run
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.infeasibility import unfit_setups, unmatched_stages
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.solvers.trees.ratio import ratio_build, ratio_proof
from lotwise.solvers.trees.ratio.choice import HEADROOM, resolved
from lotwise.system.errors import InputError, hint, listed
from lotwise.system.plans.result import Result
from lotwise.system.plant.misfits import no_cycles_meet
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from . import driver
from .lot_steps import matched_plant

_NETWORK_PAIRS = 300_000
"""On a network the headroom is a share of the whole cost. By default it shrinks to give about this many pairs."""

_OUTSIDE_WINDOWS = "Lots outside the model's windows are not ruled out. Use solve_model, or build with more headroom."

_QUICK_GAP = 0.01
"""Any good plan under the limits says how far the model must reach."""


def build(problem: Problem, method: str, headroom: float | None, clock: Clock) -> Any:
    if method == TIMETABLE:
        from lotwise.solvers.timetable import scheduling

        return scheduling.build(problem, headroom, clock)
    if method not in FULL_MODELS:
        advice = hint(method, [*FULL_MODELS, TIMETABLE])
        raise InputError(f"a model is built for a MILP method or for a timetable, not '{method}'. {advice}")
    Options(method).method_for(problem)
    plant = matched_plant(problem)[0]
    if plant.is_network:
        return _build_network(problem, plant, method, headroom, clock)
    if reasons := unfit_setups(plant):
        raise InputError(*reasons)
    if resolved(method, plant) == RATIO_MODEL:
        return ratio_build.build(problem, plant, headroom, clock).model
    return _build_on_arcs(problem, plant, method, HEADROOM if headroom is None else headroom, clock)


def _solved(problem: Problem, clock: Clock, gap: float | None = None) -> Result:
    """By the fastest method, within the time that the build has left."""
    clock.check()
    seconds = clock.remaining if clock.remaining < math.inf else None
    result = driver.solve(problem, Options(gap=gap, time_limit=seconds, progress=clock.progress))
    clock.check()
    return result


def _build_on_arcs(problem: Problem, plant: Plant, method: str, headroom: float, clock: Clock) -> Any:
    ceiling = math.inf
    if max_lots := MaxLots(plant, clock):
        added = 0.0
        if problem.limits:  # the grids must hold the plan that the limits call for
            limited = _solved(problem, clock)
            if limited.cost is not None and limited.unconstrained_cost is not None:
                added = limited.cost - limited.unconstrained_cost
        plant = max_lots.capped(headroom, added)
        ceiling = cheapest.solve(plant, clock).cost + headroom * max_lots.least_known_cost() + added
    owner = LotModel(problem, plant, ceiling)
    clock.report("building the model")
    if not owner.formulate(method, check=clock.check):
        raise InputError(*unmatched_stages(plant, clock))
    return owner.model


def _build_network(problem: Problem, plant: Plant, method: str, headroom: float | None, clock: Clock) -> Any:
    from lotwise.solvers.networks import min_cut
    from lotwise.solvers.networks.windows import Windows, settled

    free = min_cut.solve(plant, clock)
    clock.check()
    if free.plan is None:
        raise InputError(free.note or "")
    windows, known = Windows(settled(plant, free, problem.limits, clock), clock), free.cost
    if problem.limits or plant.has_pair_rules or plant.has_breaks.any():
        known = _solved(problem, clock, _QUICK_GAP).cost or known
    for share in HEADROOM * 0.1 ** np.arange(6) if headroom is None else [headroom]:
        searched = windows.within(known * (1 + share) - free.bound)
        if searched.count_pairs() <= _NETWORK_PAIRS:
            break
    owner = LotModel(problem, searched, windows.outside(searched))
    clock.report("building the model")
    if not owner.formulate(method, check=clock.check):
        raise InputError(no_cycles_meet(plant))
    return owner.model


def solve(model: Any, options: Options) -> Result:
    owner = LotModel.behind(model)
    adapter.load(options.solver or "highs")
    if owner.method == TIMETABLE:
        from lotwise.solvers.timetable import scheduling

        return scheduling.solve_model(owner, options)
    clock = Clock(options.time_limit, options.progress)
    with clock.catching_interrupts():
        constraints, user_variables = extract(owner)
        run = Run.on(constraints, options, METHODS[owner.method].least_gap)
        if owner.method == RATIO_MODEL:
            run, ceiling = _by_ratios(owner, run, user_variables, clock)
        else:
            run.outcome = full_model.solve(owner, constraints, user_variables, run.settings, clock)
            ceiling = owner.ceiling
        result = _result(owner, run, ceiling, options, clock)
    return driver.raise_if_interrupted(result)


def _by_ratios(owner: LotModel, run: Run, user_variables: list[Any], clock: Clock) -> tuple[Run, float]:
    """The model's rules, on windows drawn afresh for them. Also the cost above which lots were left out."""
    outcome, ceiling = Outcome(), math.inf
    if not owner.has_listed_lots:  # a rule that was written over m.lots says nothing of other lots
        run = replace(run, constraints=replace(run.constraints, plant=matched_plant(owner.problem)[0]))
        outcome = ratio_proof.solve(run.constraints, run.settings, clock)
    if outcome.plan is None and not outcome.infeasible:
        run, ceiling = replace(run, constraints=replace(run.constraints, plant=owner.plant)), owner.ceiling
        outcome = ratio_proof.solve(run.constraints, run.settings, clock)
    if outcome.plan is not None:
        owner.hold(outcome.plan)
        assign(user_variables, outcome.variables)
    return replace(run, outcome=outcome), ceiling


def read(model: Any, bound: float | None, gap: float | None) -> Result:
    """The result in a model that the user solved. Without a bound, only the unconstrained optimum can prove it."""
    owner, clock = LotModel.behind(model), Clock()
    if owner.method == TIMETABLE:
        from lotwise.solvers.timetable import scheduling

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
    free = _cuts(owner).bound if owner.plant.is_network else cheapest.solve(owner.plant, clock).cost
    floor = free + constraints.least_extra_cost()
    note = "The solver's proof is not in the model. Pass its bound to read_result, or use solve_model."
    outcome = replace(
        outcome, bound=floor if bound is None else max(floor, bound), note=note if bound is None else None
    )
    options = Options(gap=gap)
    # The secants make the solver's bound a little low, and its plan a little dear.
    run = Run.on(constraints, options, 2 * SECANT_ERROR if owner.method == RATIO_MODEL else 0.0)
    ceiling = min(owner.ceiling, owner.window_ceiling)
    return replace(_result(owner, replace(run, outcome=outcome), ceiling, options, clock), solver=None)


def _cuts(owner: LotModel) -> Outcome:
    from lotwise.solvers.networks import min_cut

    return min_cut.solve(matched_plant(owner.problem)[0], Clock())


def _result(owner: LotModel, run: Run, ceiling: float, options: Options, clock: Clock) -> Result:
    """Plans with the lots that the run left out cost above the ceiling."""
    outcome = run.outcome
    if ceiling < math.inf:
        if outcome.infeasible:
            raise InputError("no plan has lots in the model's derived range, but a larger one may. Give max_lot.")
        note = _OUTSIDE_WINDOWS if ceiling < owner.ceiling else driver.LARGER_LOTS
        outcome = outcome.under_ceiling(ceiling + run.constraints.least_extra_cost(), note)
    plant, notes = matched_plant(owner.problem)
    results = ResultBuilder(owner.problem, plant, owner.method, options, clock)
    if plant.is_network:
        free = _cuts(owner)
        assert owner.plant.cycles is not None
        results.take_cuts(plant if free.plant is None else free.plant.on_step(owner.plant.cycles.step), free)
        outcome = driver.with_warnings_of(free, outcome)
    return results.result(replace(run, outcome=outcome))._with_notes(notes)
