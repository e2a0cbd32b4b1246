"""One method on one set of finite grids."""

import importlib
from dataclasses import dataclass, field
from typing import Any

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.dp import enumeration, reference, tuned
from lotwise.system.plant.cost import PEAK
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from .clock import Clock, StoppedError
from .options import FULL_MODELS, MILPS, TIED_GAP, Options
from .outcome import INFEASIBLE, Outcome, Settings


@dataclass
class Run:
    constraints: SideConstraints
    settings: Settings
    outcome: Outcome = field(default_factory=Outcome)

    @classmethod
    def on(cls, constraints: SideConstraints, options: Options) -> "Run":
        gap = options.gap if options.gap is not None else TIED_GAP if constraints.ties_products() else 0.0
        return cls(constraints, Settings(options.solver or "highs", gap, options.solver_options))

    @property
    def constrained(self) -> bool:
        return bool(self.constraints.rows) or not self.constraints.costs_only


def load_modules(method: str, options: Options) -> None:
    """Pyomo takes a third of a second to import, so it loads only when needed, and before the clock starts."""
    if method in MILPS or options.constraints or method == "enumerate":
        for module in (".analysis.conflicts", ".milp.full_model", "..formulations.extraction"):
            importlib.import_module(module, __package__)
        from lotwise.solvers.backends import adapter

        adapter.load(options.solver or "highs")


def run_method(problem: Problem, plant: Plant, method: str, options: Options, clock: Clock) -> Run:
    constraints, owner = SideConstraints.of_limits(plant, problem.limits), None
    user_variables: list[Any] = []
    if options.constraints or method in FULL_MODELS:
        from lotwise.formulations.extraction import extract
        from lotwise.formulations.model import LotModel

        plant.check_size()
        owner = LotModel(problem, plant)
        if options.constraints:
            owner.apply(options.constraints)
            constraints, user_variables = extract(owner)
    run = Run.on(constraints, options)
    try:
        if owner is not None and method in FULL_MODELS:
            from lotwise.solvers.milp import full_model

            clock.report("building the model")
            built = owner.formulate(method, exact_peaks=constraints.uses(PEAK), check=clock.check)
            run.outcome = (
                full_model.solve(owner, constraints, user_variables, run.settings, clock) if built else INFEASIBLE
            )
        elif method == "milp-priced":
            from lotwise.solvers.milp import priced

            run.outcome = priced.solve(constraints, run.settings, clock)
        else:
            with clock.solving():
                run.outcome = _without_solver(constraints, method, clock)
    except StoppedError:
        pass
    return run


def _without_solver(constraints: SideConstraints, method: str, clock: Clock) -> Outcome:
    if method == "enumerate":
        return enumeration.solve(constraints, clock)
    return tuned.solve(constraints.plant, clock) if method == "dp" else reference.solve(constraints.plant, clock)
