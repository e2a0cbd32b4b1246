"""What `bench` and `compare` do differently for plans by period."""

import math
from collections.abc import Mapping
from typing import Any

from lotwise.solvers.methods import PERIOD_METHODS
from lotwise.system.errors import InputError, hint

from .agreement import contradiction

WITH_SOLVER = ("auto", "milp")

_SOLVER_ERROR = 1e-6
"""Quantities are real numbers, so costs and bounds agree only within a solver's tolerances."""


def checked_method(method: object) -> str:
    if method not in PERIOD_METHODS:
        raise InputError(f"method '{method}' makes no plan by period. {hint(str(method), PERIOD_METHODS)}")
    return str(method)


def period_contradiction(runs: Mapping[str, Mapping[str, Any]]) -> str | None:
    """A late plan refutes nothing, and costs are compared only at the least shortfall of safety stock."""
    on_time = {name: run for name, run in runs.items() if run["cost"] is not None and not run["lateness"]}
    if not on_time:
        return None
    shortfalls = {name: run["shortfall"] or 0.0 for name, run in on_time.items()}
    best, comparable = min(shortfalls, key=shortfalls.__getitem__), {}
    for name, run in runs.items():
        if name in on_time and math.isclose(shortfalls[name], shortfalls[best], rel_tol=_SOLVER_ERROR):
            comparable[name] = {**run, "bound": run["bound"] and run["bound"] - _SOLVER_ERROR * abs(run["bound"])}
        elif run["status"] == "infeasible":
            return f"{name} proved that no plan is on time, but {best} found one."
        elif run["status"] == "optimal":
            return f"{name} called its plan optimal, but that of {best} lacks less of the safety stock."
    return contradiction(comparable)
