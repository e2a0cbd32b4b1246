"""From a problem to a timetable: the bound, the search, the exact model, and the check."""

import importlib
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import TIMETABLE_METHODS
from lotwise.solvers.networks import min_cut
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import proven_gap, raise_if_interrupted
from lotwise.solvers.standing import safety, today
from lotwise.solvers.task import Settings
from lotwise.solvers.timetable.search import packing
from lotwise.solvers.timetable.search.annealing import Search
from lotwise.system.errors import InputError, SolverError, hint
from lotwise.system.notes import FOR_THAT_STEP
from lotwise.system.numbers import TOLERANCE, plain
from lotwise.system.plans.result import Result
from lotwise.system.plans.rows import units_of, unsolved_limit_row
from lotwise.system.plant.building import build_plant
from lotwise.system.problem.problem import Problem

from . import infeasibility
from .checking import checked_fields
from .lagrangian_bound import load_bound
from .rules import on_power_of_two_cycles, only_exact_reason, with_stores_as_cycles

if TYPE_CHECKING:  # they would load Pyomo
    from lotwise.formulations.model import LotModel

    from .exact import Solution

_EXACT_PAIRS = 100
"""`auto` tries the exact model on up to this many pairs of stages that share a resource. It proves few shops beyond."""

_ANNEALINGS_FIRST = 3
"""They usually find a small shop's optimum, which leaves the solver only the proof."""

_EXACT_SHARE = 0.6
"""Of the time that is left. If the solver has no proof by then, the search gets the rest."""


def schedule(problem: Problem, method: str, seed: int, options: Options) -> Result:
    if method not in TIMETABLE_METHODS:
        raise InputError(f"method '{method}' does not make timetables. {hint(method, TIMETABLE_METHODS)}")
    if not isinstance(seed, Integral):
        raise InputError(f"seed is {seed!r}, but must be a whole number.")
    if method == "milp" or options.constraints:  # Pyomo loads before the clock starts
        importlib.import_module("lotwise.solvers.timetable.proving")
    scheduler = Scheduler(problem, options, int(seed))
    with scheduler.clock.catching_interrupts():
        with suppress(StoppedError):
            scheduler.run(method)
        return raise_if_interrupted(scheduler.result())


class Scheduler:
    def __init__(self, problem: Problem, options: Options, seed: int = 0) -> None:
        self.problem, self.options = on_power_of_two_cycles(problem), options
        self.clock, self.plant = Clock(options.time_limit, options.progress), build_plant(self.problem)
        self.settings = Settings(
            options.solver or "highs", TIED_GAP if options.gap is None else options.gap, options.solver_options
        )
        searched = with_stores_as_cycles(self.problem, self.plant)
        self._methods: list[str] = []
        self._statistics: Mapping[str, float] = {}
        self._for_one_step = False
        self._own: Solution | None = None
        """From a model with the user's constraints, of which the search knows nothing."""
        self._warnings = [] if self.plant.machines else ["No stage has a resource, so no machine is shared."]

        self.impossible = "\n".join(list(infeasibility.overloads(self.plant))[:20])
        if self.impossible:
            return
        self._free = min_cut.solve(searched, Clock())
        self.impossible = self._free.note or "\n".join(list(infeasibility.misfits(searched))[:20])
        if self.impossible:
            return
        if self._free.plant:  # it may have set a least lot
            searched = replace(searched, min_lot=self._free.plant.min_lot)
        limits = list(SideConstraints.of_limits(self.plant, self.problem.limits).rows)
        self.lots = load_bound(searched, limits, self._free, self.clock)
        self.impossible = infeasibility.unmet_limits(searched, self.lots.rows, self.lots.prices)
        self.search = Search(searched, limits, self.lots, seed, self.clock)
        self._common = packing.common_cycle(self.search.shop, self.lots.ideal.machine)

    def run(self, method: str) -> None:
        reason = only_exact_reason(self.problem, self.plant, bool(self.options.constraints))
        if method == "search" and reason:
            raise InputError(f"method search cannot honour {reason}. Use method auto or milp.")
        if self.impossible:
            return
        if method == "milp" or reason:
            self._run_exact()
            return
        is_exact_too = method == "auto" and max(self.plant.count_machine_pairs(), len(self.plant)) <= _EXACT_PAIRS
        if not is_exact_too and (self.options.solver or self.options.solver_options):
            self._warnings.append("Only the search ran, so the solver and its options had no effect.")
        self._methods.append("search")
        with self.clock.solving():
            self.search.run(self.settings.gap, _ANNEALINGS_FIRST if is_exact_too else math.inf)
        if is_exact_too and not self.search.closes(self.settings.gap):
            try:
                self._prove(_EXACT_SHARE)
            except SolverError as error:
                self._warnings.append(f"The search went on without the exact model: {error}")
            with self.clock.solving():
                self.search.run(self.settings.gap, 0 if self.impossible else math.inf)

    def _prove(self, share: float) -> None:
        """With a share of the time that is left."""
        from .proving import Prover

        prover = Prover(self.problem, self.search, self.settings, self.clock)
        with suppress(StoppedError), self.clock.at_most(share * self.clock.remaining):
            prover.run()
        if prover.statistics is not None:
            self._methods, self._statistics = [*dict.fromkeys([*self._methods, "milp"])], prover.statistics
        self._note_infeasible(self.search.bound)

    def _run_exact(self) -> None:
        """The exact model, with nothing from the search but a common cycle. Own constraints need a settled step."""
        from . import exact, proving

        self._methods = ["milp"]
        if self.options.constraints:
            owner = proving.model_for(self.problem, self.search, math.inf)
            exact.formulate(owner, self.options.constraints, self.clock)
            self.solve_alone(owner)
        else:
            self.search.offer_common_cycle()
            self._prove(1.0)

    def solve_alone(self, owner: "LotModel") -> None:
        from . import exact

        self._methods = ["milp"]
        known = exact.common_cycle_in(owner)
        self.take_alone(exact.solve(owner, known, self.lots.bound, self.settings, self.clock))

    def take_alone(self, solution: "Solution") -> None:
        self._methods, self._statistics, self._own = ["milp"], solution.statistics, solution
        if not self.search.shop.fixed_step:  # another step may hold a timetable where this one holds none
            self._warnings.append(FOR_THAT_STEP)
            self._for_one_step = True
        else:
            self._note_infeasible(solution.bound)

    def _note_infeasible(self, bound: float) -> None:
        if bound == math.inf:
            is_constrained = self.problem.limits or self.options.constraints
            rules = "the limits and constraints" if is_constrained else "the stages' bounds"
            self.impossible = f"No timetable fits the machines within {rules}. Loosen them, or allow longer cycles."

    def result(self) -> Result:
        clock, problem = self.clock, self.problem
        fields: dict[str, Any] = {"_limits": [unsolved_limit_row(limit) for limit in problem.limits]}
        fields |= {"status": "infeasible", "message": self.impossible} if self.impossible else self._fields()
        result = Result(
            method="+".join(self._methods) or "search",
            solver=self.settings.solver if "milp" in self._methods else None,
            units=units_of(problem),
            statistics=clock.statistics | dict(self._statistics),
            seconds=clock.elapsed,
            interrupted=clock.interrupted,
            warnings=self._warnings,
            _for_one_step=self._for_one_step,
            **fields,
        )
        if result.cost is not None:
            result = safety.with_safety_stock(result, problem, self.plant)
            result = result._with_notes(today.plausibility_questions(result, problem, self.plant))
        return result._with_notes(problem._notes)

    def _fields(self) -> dict[str, Any]:
        timetable, bound, solution = self.search.best, self.search.bound, self._own
        own: dict[str, Any] = {}
        if solution and solution.timetable:
            timetable = solution.timetable
            bound = max(solution.bound, bound if solution.extra_cost is None else -math.inf)
            variables = {name: plain(value) for name, value in solution.variables.items()}
            own = {"extra_cost": solution.extra_cost, "variables": variables}
        if timetable is None:
            advice = "Allow more time, or loosen" if not self.clock.remaining else "Loosen"
            advice += " the limits and the stages' bounds."
            return {"status": "no-solution", "message": f"{self._why_stopped()} before a timetable was found. {advice}"}
        self._warnings += filter(None, [self._free.warning])
        fields = checked_fields(self.problem, self.plant, timetable) | own
        fields["cost"] += own.get("extra_cost") or 0
        compared = {"lots_cost": self._free.cost, "common_cycle_cost": self._common.cost if self._common else None}
        return fields | compared | self._proof(fields["cost"], bound) | {"verified": True}

    def _proof(self, cost: float, bound: float) -> dict[str, Any]:
        bound, gap = proven_gap(cost, bound)
        if gap is not None and gap <= self.settings.gap + TOLERANCE:
            return {"status": "optimal", "bound": bound, "gap": gap}
        message = f"{self._why_stopped()} before a proof. The bound leaves out some of what sharing machines must cost."
        return {"status": "feasible", "bound": None if gap is None else bound, "gap": gap, "message": message}

    def _why_stopped(self) -> str:
        if self.clock.interrupted:
            return "Interrupted"
        return "The search stopped" if self.clock.remaining else "The time limit came"
