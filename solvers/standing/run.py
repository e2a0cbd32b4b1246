"""One method on one set of finite grids."""

import importlib
import math
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings, Task
from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem, is_network

_SECOND_OPINION_SECONDS = 3.0
"""Pricing settles most problems in a tenth of this."""


@dataclass
class Run:
    constraints: SideConstraints
    settings: Settings
    outcome: Outcome = field(default_factory=Outcome)

    @classmethod
    def on(cls, constraints: SideConstraints, options: Options, least_gap: float = 0.0) -> "Run":
        gap = options.gap if options.gap is not None else TIED_GAP if constraints.ties_products() else 0.0
        return cls(constraints, Settings(options.solver or "highs", max(gap, least_gap), options.solver_options))

    @property
    def constrained(self) -> bool:
        return bool(self.constraints.rows) or not self.constraints.costs_only


def load_modules(problem: Problem, method: str, options: Options) -> None:
    """Pyomo takes a third of a second to import, so it loads only when needed, and before the clock starts."""
    for each in (method, RATIO_MODEL) if method == "milp" else (method,):
        METHODS[each].load()
    if is_network(problem):
        for module in ("lotwise.solvers.networks.min_cut", "lotwise.solvers.networks.offsets"):
            importlib.import_module(module)
    if METHODS[method].uses_solver or options.constraints or problem.limits:
        from lotwise.solvers.backends import adapter

        for module in ("lotwise.solvers.standing.conflicts", "lotwise.formulations.extraction"):
            importlib.import_module(module)
        adapter.load(options.solver or "highs")


def run_method(problem: Problem, plant: Plant, method: str, options: Options, clock: Clock) -> Run:
    constraints, model = SideConstraints.of_limits(plant, problem.limits), None
    user_variables: list[Any] = []
    if options.constraints or (METHODS[method].builds_model and method != RATIO_MODEL):
        from lotwise.formulations.extraction import extract
        from lotwise.formulations.model import LotModel

        plant.check_size(math.inf if method == RATIO_MODEL else sizes.LOTS)
        model = LotModel(problem, plant)
        if options.constraints:
            model.apply(options.constraints)
            constraints, user_variables = extract(model)
    run = Run.on(constraints, options, METHODS[method].least_gap)
    timing = nullcontext() if METHODS[method].uses_solver else clock.solving()
    with suppress(StoppedError), timing, clock.leaving_out(constraints.sunk_cost):
        outcome = METHODS[method].load()(Task(method, constraints, run.settings, clock, model, user_variables))
        run.outcome = replace(outcome, sunk_cost=constraints.sunk_cost)
    if run.outcome.infeasible and METHODS[method].uses_solver and (METHODS[method].builds_model or options.solver):
        run.outcome = _second_opinion(run, clock)
    return run


def _second_opinion(run: Run, clock: Clock) -> Outcome:
    """A solver's verdict of infeasible rests on its tolerances. A plan that passes the exact check overrules it."""
    from lotwise.solvers.trees.priced import priced

    with suppress(StoppedError, TooLargeError), clock.at_most(_SECOND_OPINION_SECONDS):
        found = priced.solve(run.constraints, Settings(gap=run.settings.gap), clock)
        if found.plan is not None:
            note = f"{run.settings.solver} called the problem infeasible, but milp-priced on highs found this plan."
            return replace(found, warning=note)
    return run.outcome
