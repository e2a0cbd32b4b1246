"""The arc, compact or ratio model of a tree, in the user's hands."""

import math
from dataclasses import replace

from lotwise.formulations.extraction import extract
from lotwise.formulations.matrix import assign
from lotwise.formulations.model import SECANT_ERROR, LotModel
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import HEADROOM, METHODS, RATIO_MODEL
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import raise_if_interrupted
from lotwise.solvers.standing import built_model
from lotwise.solvers.standing.run import Run
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.infeasibility import unfit_setups, unmatched_stages
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.solvers.trees.ratio import ratio_build, ratio_proof
from lotwise.solvers.trees.ratio.choice import resolved
from lotwise.system.errors import InputError
from lotwise.system.plans.result import Result
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from .lot_steps import matched_plant
from .solve import TreeSolver

_OUTSIDE_WINDOWS = "Lots outside the model's windows are not ruled out. Use solve_model, or build with more headroom."


def build(problem: Problem, method: str, headroom: float | None, clock: Clock) -> LotModel:
    problem = with_load_limits(problem)
    Options(method).method_for(problem)
    plant = matched_plant(problem)[0]
    if reasons := unfit_setups(plant):
        raise InputError(*reasons)
    if resolved(method, plant) == RATIO_MODEL:
        return ratio_build.build(problem, plant, headroom, clock)
    return _build_on_arcs(problem, plant, method, HEADROOM if headroom is None else headroom, clock)


def _build_on_arcs(problem: Problem, plant: Plant, method: str, headroom: float, clock: Clock) -> LotModel:
    ceiling = math.inf
    if max_lots := MaxLots(plant, clock):
        added = 0.0
        if problem.limits:  # the grids must hold the plan that the limits call for
            limited = built_model.known_plan(TreeSolver, problem, clock)
            if limited.cost is not None and limited.unconstrained_cost is not None:
                added = limited.cost - limited.unconstrained_cost
        plant = max_lots.capped(headroom, added)
        ceiling = cheapest.solve(plant, clock).cost + headroom * max_lots.least_known_cost() + added
    owner = LotModel(problem, plant, ceiling)
    clock.report("building the model")
    if not owner.formulate(method, check=clock.check):
        raise InputError(*unmatched_stages(plant, clock))
    return owner


def solve(owner: LotModel, options: Options) -> Result:
    solver = TreeSolver(owner.problem, replace(options, method=owner.method))
    with solver.clock.catching_interrupts():
        if owner.method == RATIO_MODEL:
            run = _by_ratios(owner, solver)
        else:
            run = built_model.under_ceiling(built_model.solved(owner, solver), owner.ceiling)
        return raise_if_interrupted(solver.result(run))


def _by_ratios(owner: LotModel, solver: TreeSolver) -> Run:
    """The model's rules, on windows drawn afresh for them."""
    constraints, user_variables = extract(owner)

    def run_on(plant: Plant) -> Run:
        run = Run.on(replace(constraints, plant=plant), solver.options, METHODS[RATIO_MODEL].least_gap)
        return replace(run, outcome=ratio_proof.solve(run.constraints, run.settings, solver.clock))

    # A rule that was written over m.lots says nothing of other lots.
    run = None if owner.has_listed_lots else run_on(solver.plant)
    if run is None or (run.outcome.plan is None and not run.outcome.infeasible):
        run = built_model.under_ceiling(run_on(owner.plant), owner.ceiling)
    if run.outcome.plan is not None:
        owner.hold(run.outcome.plan)
        assign(user_variables, run.outcome.variables)
    return run


def read(owner: LotModel, bound: float | None, options: Options) -> Result:
    solver = TreeSolver(owner.problem, replace(options, method=owner.method))
    # The secants make a solver's bound a little low, and its plan a little dear.
    least_gap = 2 * SECANT_ERROR if owner.method == RATIO_MODEL else 0.0
    run = built_model.held(owner, bound, solver.free_optimum(owner.plant).cost, options, least_gap)
    run = built_model.under_ceiling(run, owner.ceiling)
    return solver.result(built_model.under_ceiling(run, owner.window_ceiling, _OUTSIDE_WINDOWS))
