"""Solving, costing, bounding and simulating."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from lotwise.solvers import kinds
from lotwise.solvers.options import Options
from lotwise.solvers.standing.bounds import Bounds
from lotwise.solvers.standing.evaluation import on_own_step
from lotwise.solvers.timetable.rules import on_power_of_two_cycles
from lotwise.system.errors import InputError, TooLargeError
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.given_lots import PerStage, given_lots, per_stage
from lotwise.system.plans.result import Result
from lotwise.system.plans.simulation import Simulation
from lotwise.system.problem.mean_demand import without_mean_demand_warnings
from lotwise.system.problem.problem import Problem, is_network

from ._files import as_problem

_USUAL_WITHIN = 0.01
_STAGES_WITH_RANGES = 200
"""As many as the terminal shows."""


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    constraints: Callable[[Any], object] | None = None,
    solver_options: Mapping[str, object] | None = None,
    within: float | None = None,
    alternatives: int | None = None,
    verify: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find the cheapest plan.

    Args:
        problem: what `read` returns.
        method: auto, dp, dp-reference, min-cut, milp, milp-arcs, milp-ratio, milp-priced, milp-compact or enumerate.
        solver: highs (the default), scip, cbc, glpk, gurobi, cplex or xpress.
        gap: stop once the plan is proven within this share of the optimum, not counting purchases at their lowest
            prices. By default 0, or 1e-4 where side constraints tie several products together.
        time_limit: seconds after which the best plan so far is returned.
        constraints: a function that adds linear Pyomo constraints, variables and cost terms to the model.
        solver_options: the solver's native options.
        within: also find each stage's range of lots within this share of the optimum, such as 0.01.
        alternatives: also find this many best plans, the optimum included.
        verify: check the plan against the simulated stock curves.
        progress: called with a line of text as the search goes on.

    Raises:
        InputError: the problem or an option cannot be used. An infeasible problem is a result, not an error.
        Interrupted: on Ctrl-C; its `result` holds the best plan so far.
    """
    options = Options(
        method, solver, gap, time_limit, constraints, solver_options or {}, within, alternatives, verify, progress
    )
    return kinds.solve(as_problem(problem), options)


def solve_for_people(problem: Problem, within: float | None = None, method: str = "auto", **options: Any) -> Result:
    """Ranges come unasked where they take one more pass of the recursion and cannot get in the way."""
    small = sum(len(product.stages) for product in problem.products) <= _STAGES_WITH_RANGES
    if within is None and small and method == "auto" and not (problem.limits or is_network(problem)):
        with suppress(TooLargeError):
            return solve(problem, within=_USUAL_WITHIN, **options)
    return solve(problem, method, within=within, **options)


def schedule(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
    constraints: Callable[[Any], object] | None = None,
    solver_options: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find lots and a repeating timetable in which each `resource` does one setup or run at a time.

    Cycles are powers of two, and the cost includes the waiting. `method` is auto, search or milp, and `gap` is 1e-4 by
    default. The same `seed` gives the same search, up to where the time limit ends it. The rest is as in `solve`.
    """
    from lotwise.solvers.timetable import solve as timetables

    options = Options("auto", solver, gap, time_limit, constraints, solver_options or {}, progress=progress)
    return timetables.schedule(as_problem(problem), method, seed, options)


def plan(
    problem: Problem,
    method: str = "auto",
    *,
    periods: int | None = None,
    time_limit: float | None = 30,
    gap: float | None = 1e-4,
    seed: int = 0,
    solver: str | None = None,
    solver_options: Mapping[str, object] | None = None,
    constraints: Callable[[Any], object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> PeriodPlan:
    """Find what to make and buy in each period, from the stock on hand.

    `method` is auto, milp, dp or search. `periods` cuts dated demand short, or spreads a constant demand. `constraints`
    may use `m.quantity`, `m.setup` and `m.stock`, by (product, stage, period). If no plan is on time, the status is
    infeasible, and the result holds the least late plan with its `shortages`. The rest is as in `solve`.
    """
    from lotwise.solvers.periods import solve as by_period

    options = Options("auto", solver, gap, time_limit, constraints, solver_options or {}, progress=progress)
    with without_mean_demand_warnings():
        problem = as_problem(problem)
    return by_period.plan(problem, method, periods, seed, options)


def evaluate(problem: Problem, lots: PerStage | Result | None = None) -> Result:
    """Cost any lots, by default each stage's `current_lot`. `violations` names the rules and limits that they break.

    Lots are a list in row order, or a dict by stage name or by (product, stage).
    """
    problem = _problem_of(problem, lots)
    kind = kinds.kind_of(problem)
    plant, notes = kind.plant_of(problem)
    return kind.evaluate(problem, plant, given_lots(plant, lots), are_todays=lots is None)._with_notes(notes)


def _problem_of(problem: Problem, lots: PerStage | Result | None) -> Problem:
    """A timetable's lots are on power-of-two cycles, whether or not the problem says so."""
    return (
        on_power_of_two_cycles(as_problem(problem)) if isinstance(lots, Result) and lots.repeat else as_problem(problem)
    )


def bounds(problem: Problem) -> Bounds:
    """The paper's Theorems 3 and 5, the continuous relaxation, and quick upper bounds."""
    problem = as_problem(problem)
    return kinds.kind_of(problem).bounds(problem)


def simulate(
    problem: Problem,
    lots: PerStage | Result | None = None,
    *,
    offsets: PerStage | None = None,
    delivery: float | None = None,
) -> Simulation:
    """Play lots through time by the paper's curves (5), and cost them by integrating (10).

    `offsets` are the times of the stages' first starts (the paper's mu) and `delivery` that of the first delivery.
    By default they follow the start rules. Starts that come too early show as `backlog`; where parts are
    shared, the stores get an `opening_stock` instead. A result of `schedule` brings its own starts.
    """
    problem = _problem_of(problem, lots)
    kind = kinds.kind_of(problem)
    plant, _ = kind.plant_of(problem)
    is_timetable = isinstance(lots, Result) and lots.repeat is not None
    if is_timetable and offsets is None and isinstance(lots, Result):
        offsets = [row["start_offset"] for row in lots.tables.stages]
    if delivery is not None and not math.isfinite(delivery):
        raise InputError(f"delivery is {delivery}, but must be a finite time.")
    starts = None if offsets is None else per_stage(plant, offsets, "offsets")
    checked = given_lots(plant, lots)
    plant = on_own_step(plant, checked)
    if not starts and not plant.is_forest:
        starts = kind.offsets(CostedPlan(plant, checked)).tolist()
    return Simulation(plant, checked, starts, delivery, is_timetable)
