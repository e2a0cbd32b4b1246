"""Standing lots on a network: the cuts settle the step, and the method then searches the cycles that can matter."""

from collections.abc import Callable
from dataclasses import replace

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers import methods
from lotwise.solvers.methods import METHODS
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.standing.bounds import Bounds
from lotwise.solvers.standing.run import Run
from lotwise.solvers.standing.solver import StandingSolver
from lotwise.solvers.task import Task
from lotwise.system.errors import InputError
from lotwise.system.notes import FOR_THAT_STEP, Notes
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from . import min_cut, quick_bounds, windows
from .offsets import start_offsets
from .relaxation import NetworkRelaxation


class NetworkSolver(StandingSolver):
    def __init__(self, problem: Problem, options: Options) -> None:
        if options.within is not None or options.alternatives:
            raise InputError(
                "within and alternatives do not take a bill of materials or power-of-two cycles. Leave them out, and "
                "use evaluate or sweep to see what other lots cost."
            )
        super().__init__(problem, options)
        self.cuts = Outcome()
        """What `min-cut` finds without the side constraints."""

    def search(self) -> Run:
        limits = SideConstraints.of_limits(self.plant, self.problem.limits)
        with self.clock.solving(), self.clock.leaving_out(limits.sunk_cost):
            self.cuts = min_cut.solve(self.plant, self.clock)
        self.plant = self.cuts.plant or self.plant
        if self.method == "min-cut" or self.cuts.plan is None:
            return replace(Run.on(limits, self.options), outcome=self.cuts)
        self.plant = windows.settled(self.plant, self.cuts, self.problem.limits, self.clock)
        has_own_rules = bool(self.options.constraints)
        if self.method == "milp-priced" and not has_own_rules:
            run = self.run_on(self.plant)
        else:
            run = windows.search(self.plant, self.run_on, self._reason, has_own_rules, self.clock)
        return self.with_warnings_of_cuts(run)

    def with_warnings_of_cuts(self, run: Run) -> Run:
        warnings = [self.cuts.warning, run.outcome.warning, FOR_THAT_STEP if self.cuts.plant else None]
        outcome = replace(run.outcome, warning=" ".join(filter(None, warnings)))
        return replace(run, outcome=outcome, for_one_step=self.cuts.plant is not None)

    def _reason(self, run: Run) -> str:
        return self.why_infeasible(run)[0]

    def free_optimum(self, searched: Plant) -> Outcome:
        return self.cuts

    def unconstrained_cost(self, run: Run) -> float | None:
        plant = self.plant
        is_exact = plant.is_power_of_two and not (plant.has_pair_rules or plant.has_breaks.any())
        return self.cuts.cost if is_exact else None

    def good_plan(self, plant: Plant) -> Array:
        return NetworkRelaxation(plant, self.clock).plan()

    @staticmethod
    def plant_of(problem: Problem) -> tuple[Plant, Notes]:
        return build_plant(problem), problem._notes

    @staticmethod
    def offsets(plan: CostedPlan) -> Array:
        return plan.forest_offsets() if plan.plant.is_forest else start_offsets(plan)

    @classmethod
    def bounds(cls, problem: Problem) -> Bounds:
        return quick_bounds.bounds(with_load_limits(problem), build_plant(problem))

    @staticmethod
    def load(method: str) -> Callable[[Task], Outcome]:
        return methods.load(METHODS[method].on_networks)
