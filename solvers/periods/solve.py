"""Orders by period: choose the methods, run them, and set the plan beside those of MRP."""

import importlib
import math
from contextlib import suppress
from dataclasses import replace
from numbers import Integral

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import PERIOD_METHODS
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import Outcome, raise_if_interrupted
from lotwise.solvers.periods.search import mrp, search
from lotwise.solvers.task import Settings
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import Notes
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.problem.problem import Problem

from . import dp
from .results import result_of
from .task import PeriodTask

_PROVABLE_CELLS = 450
"""Up to this many stages times periods, the MILP usually ends in a proof, so the search only gives it a start."""

_EXACT_CELLS = 3_000
"""Up to this many, the MILP gets the time that the search leaves."""

_CELLS_A_ROUND = 85
"""The smaller the model, the less a good start saves."""

_START_SHARE = 0.15
"""Of the time, at most, for the start."""


def plan(problem: Problem, method: str, periods: int | None, seed: int, options: Options) -> PeriodPlan:
    _check(method, seed, options)
    plant, notes = build_period_plant(problem, periods)
    wants_solver = bool(options.solver or options.solver_options)
    if method == "dp" and (unfit := dp.why_unfit(plant)):
        raise InputError(f"method dp cannot take {unfit}. Use method auto or milp.")
    if method == "auto" and options.constraints:
        method = "milp"
    elif method == "auto" and not wants_solver and dp.why_unfit(plant) is None:
        method = "dp"
    elif method == "auto" and plant.demand.size > _EXACT_CELLS:
        method = "search"
    if method in ("auto", "milp"):  # Pyomo loads before the clock starts
        importlib.import_module(".milp", __package__)
    elif wants_solver:
        notes += Notes([f"The method {method} takes no solver, so the solver and its options had no effect."])
    gap = TIED_GAP if options.gap is None else options.gap
    settings, clock = (
        Settings(options.solver or "highs", gap, options.solver_options),
        Clock(options.time_limit, options.progress),
    )
    task = PeriodTask(problem, plant, settings, clock, int(seed), options.constraints)
    with clock.catching_interrupts():
        baselines = {
            "lot for lot": mrp.lot_for_lot(plant),
            "today's lots": mrp.todays_lots(plant),
            "Wagner-Whitin": mrp.WagnerWhitin(plant).plan(),
        }
        outcome = Outcome()
        with suppress(StoppedError):
            method, outcome = _run(method, task)
        return raise_if_interrupted(result_of(task, method, outcome, baselines, notes))


def _check(method: str, seed: int, options: Options) -> None:
    if method not in PERIOD_METHODS:
        raise InputError(f"method '{method}' does not plan by period. {hint(method, PERIOD_METHODS)}")
    if not isinstance(seed, Integral):
        raise InputError(f"seed is {seed!r}, but must be a whole number.")
    if options.constraints and method in ("dp", "search"):
        raise InputError(f"method {method} cannot honour constraints. Use method auto or milp.")


def _run(method: str, task: PeriodTask) -> tuple[str, Outcome]:
    """The methods that ran, and their outcome."""
    if method == "dp":
        return method, dp.run(task)
    if method == "search":
        return method, search.run(task)
    from . import milp

    if method == "milp":
        return method, milp.run(task)
    if task.plant.demand.size <= _PROVABLE_CELLS:
        with task.clock.at_most(_START_SHARE * task.clock.remaining):
            found = search.run(task, rounds=task.plant.demand.size // _CELLS_A_ROUND)
    else:
        found = search.run(task)
    if (found.bound < math.inf and found.closes(task.settings.gap)) or not task.clock.remaining:
        return "search", found
    return "search+milp", _joined(found, milp.run(task._replace(start=found.plan)))


def _joined(found: Outcome, exact: Outcome) -> Outcome:
    """The MILP's outcome, with the search's bound. A note says that more than the cost is unproven."""
    if exact.plan is None:
        return exact if exact.infeasible else found
    bound = exact.bound if exact.note and found.bound < math.inf else max(exact.bound, found.bound)
    return replace(exact, bound=bound, statistics={**found.statistics, **exact.statistics})
