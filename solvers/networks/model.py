"""The level or arc model of a network, in the user's hands."""

from dataclasses import replace

import numpy as np

from lotwise.formulations.model import LotModel
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import HEADROOM
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import raise_if_interrupted
from lotwise.solvers.standing import built_model
from lotwise.solvers.standing.run import Run
from lotwise.system.errors import InputError
from lotwise.system.plans.result import Result
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.misfits import no_cycles_meet
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from . import min_cut
from .solve import NetworkSolver
from .windows import CycleWindows, settled

_FEW_PAIRS = 300_000
"""The headroom is a share of the whole cost. By default it shrinks to give about this many pairs of cycles."""

_QUICK_GAP = 0.01
"""Any good plan under the limits says how far the model must reach."""


def build(problem: Problem, method: str, headroom: float | None, clock: Clock) -> LotModel:
    problem = with_load_limits(problem)
    Options(method).method_for(problem)
    plant = build_plant(problem)
    free = min_cut.solve(plant, clock)
    clock.check()
    if free.plan is None:
        raise InputError(free.note or "")
    windows, known = CycleWindows(settled(plant, free, problem.limits, clock), clock), free.cost
    if problem.limits or plant.has_pair_rules or plant.has_breaks.any():
        known = built_model.known_plan(NetworkSolver, problem, clock, _QUICK_GAP).cost or known
    for share in HEADROOM * 0.1 ** np.arange(6) if headroom is None else [headroom]:
        searched = windows.within(known * (1 + share) - free.bound)
        if searched.count_pairs() <= _FEW_PAIRS:
            break
    owner = LotModel(problem, searched, windows.outside(searched))
    clock.report("building the model")
    if not owner.formulate(method, check=clock.check):
        raise InputError(no_cycles_meet(plant))
    return owner


def solve(owner: LotModel, options: Options) -> Result:
    solver = _solver_for(owner, options)
    with solver.clock.catching_interrupts():
        return raise_if_interrupted(_result(owner, solver, built_model.solved(owner, solver)))


def read(owner: LotModel, bound: float | None, options: Options) -> Result:
    solver = _solver_for(owner, options)
    return _result(owner, solver, built_model.held(owner, bound, solver.cuts.bound, options))


def _solver_for(owner: LotModel, options: Options) -> NetworkSolver:
    """A solver that has its cuts, and the model's step."""
    solver = NetworkSolver(owner.problem, replace(options, method=owner.method))
    solver.cuts = min_cut.solve(solver.plant, Clock())
    if solver.cuts.plant is not None:
        assert owner.plant.cycles is not None
        solver.plant = solver.cuts.plant.on_step(owner.plant.cycles.step)
    return solver


def _result(owner: LotModel, solver: NetworkSolver, run: Run) -> Result:
    return solver.result(solver.with_warnings_of_cuts(built_model.under_ceiling(run, owner.ceiling)))
