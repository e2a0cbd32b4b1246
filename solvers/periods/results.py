"""Turn a method's outcome into a plan by period. The figures come from playing it; only the bound is the method's."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.solvers.outcome import Outcome, proven_gap
from lotwise.system.errors import SolverError, listed
from lotwise.system.notes import Notes
from lotwise.system.numbers import Array
from lotwise.system.periods.playback import Playback, play
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.periods.rounding import effect_of_rounding
from lotwise.system.periods.rows import tables_of
from lotwise.system.periods.summary import when
from lotwise.system.periods.tables import Table
from lotwise.system.plans.rows import units_of
from lotwise.system.problem.bill import Bill
from lotwise.system.problem.periods import period_of, period_starts
from lotwise.system.problem.problem import Problem, holding_rate_factor

from .task import PeriodTask

_WITHOUT_SOLVER = ("search", "dp")
_BOUND_ERROR = 1e-4
"""A bound that lies above the played cost by this share is wrong, and no solver's tolerance."""


def result_of(
    task: PeriodTask, method: str, outcome: Outcome, baselines: Mapping[str, Array | None], notes: Notes
) -> PeriodPlan:
    """Raises SolverError if the plan breaks a hard rule. A late plan is kept, whether or not it must be late."""
    starts, period = period_starts(task.problem, task.plant.periods), period_of(task.problem)
    dates = list(map(str, starts)) if starts else None
    warnings = [*notes.warnings, *filter(None, [outcome.warning])]
    if outcome.plan is None:
        fields = _without_plan(task, outcome)
    else:
        played = play(task.plant, outcome.plan)
        if played.broken:
            raise SolverError(f"the plan from {method} breaks a rule, so it is withheld. {played.broken[0]}")
        tables = tables_of(played, baselines, _scrap(task.problem), dates)
        fields = _with_plan(task, method, outcome, played) | {"tables": tables}
        warnings += _safety_warnings(tables["shortages"], dates)
    return PeriodPlan(
        method=method,
        solver=None if method in _WITHOUT_SOLVER else task.settings.solver,
        interrupted=task.clock.interrupted,
        periods=task.plant.periods,
        period=str(period) if period else None,
        dates=dates,
        units=units_of(task.problem),
        warnings=list(dict.fromkeys(warnings)),
        questions=list(notes.questions),
        statistics=task.clock.statistics | dict(outcome.statistics),
        seconds=task.clock.elapsed,
        **fields,
    )


def _without_plan(task: PeriodTask, outcome: Outcome) -> dict[str, Any]:
    if outcome.bound == math.inf:
        return {"status": "infeasible", "message": outcome.note or _why_no_plan(task)}
    bound = outcome.bound if math.isfinite(outcome.bound) else None
    return {"status": "no-solution", "bound": bound, "message": task.clock.why_stopped(outcome.note)}


def _with_plan(task: PeriodTask, method: str, outcome: Outcome, played: Playback) -> dict[str, Any]:
    cost, costs = played.cost, played.costs._asdict()
    if task.constraints and math.isfinite(outcome.cost) and not math.isclose(outcome.cost, cost, rel_tol=1e-6):
        cost, costs["extra"] = outcome.cost, outcome.cost - cost
    fields = {
        "cost": cost,
        "costs": costs,
        "lateness": played.lateness,
        "shortfall": played.shortfall,
        "rounding": effect_of_rounding(played),
        "variables": dict(outcome.named_variables),
    }
    if played.lateness and outcome.bound == math.inf:
        message = task.clock.why_stopped(outcome.note) if task.clock.interrupted else outcome.note
        return fields | {"status": "infeasible", "message": message}
    if played.lateness:
        return fields | _without_plan(task, outcome)
    if not played.shortfall and outcome.bound > cost + _BOUND_ERROR * max(abs(cost), 1):
        raise SolverError(f"{method} gave the bound {outcome.bound:g} beside a plan on time that costs {cost:g}.")
    # An infinite bound beside a plan on time is about the safety stock, and says nothing of the cost.
    bound, gap = proven_gap(cost, outcome.bound) if math.isfinite(outcome.bound) else (-math.inf, None)
    proven = replace(outcome, cost=cost, bound=bound).closes(task.settings.gap)
    return fields | {
        "status": "optimal" if proven else "feasible",
        "bound": None if gap is None else bound,
        "gap": gap,
        "message": outcome.note if proven else task.clock.why_stopped(outcome.note),
    }


def _why_no_plan(task: PeriodTask) -> str:
    """Making nothing is only late, unless the stock that is there or a lower limit breaks a rule."""
    if broken := play(task.plant, np.zeros_like(task.plant.demand)).broken:
        return f"No plan keeps the rules, however late. Even without any order: {' '.join(map(str, broken[:3]))}"
    return "No plan keeps your own constraints together with the rules, however late. Loosen them."


def _safety_warnings(shortages: Table, dates: list[str] | None) -> list[str]:
    rows = [row for row in shortages if row["kind"] == "safety stock"]
    places = listed((f"{row['item']} in {when(row, dates)}" for row in rows), 3)
    return [f"The stock is below its safety stock at {places}. The shortages say why."] if rows else []


def _scrap(problem: Problem) -> Array:
    by_product = Bill(problem.products, problem.bom or ()).rows(problem.defaults, holding_rate_factor(problem))
    return np.array([row.get("scrap", 0) for rows in by_product for row in rows], float)
