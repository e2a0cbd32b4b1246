"""The one door to the MILP solvers: scale the model, solve it, and bring the answer back in the user's units."""

import importlib
import importlib.util
import math

import numpy as np

from lotwise.formulations.matrix import Matrix
from lotwise.solvers.clock import Clock
from lotwise.solvers.task import Settings
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array

from . import highs
from .catalogue import SOLVERS
from .request import Answer, Request, taking_turn
from .scaling import scaled

UNBOUNDED = "the cost has no lower bound, because one of your own variables can lower it for ever. Give it bounds."


def solve(
    matrix: Matrix,
    settings: Settings,
    clock: Clock,
    typical_objective: float,
    start: Array | None = None,
    relaxed: bool = False,
    integral: bool = False,
    for_bound: bool = False,
    sunk_cost: float = 0.0,
) -> Answer:
    """The answer's integer variables are rounded, and its bound is infinite if the model is infeasible.

    The solver sees the objective less `sunk_cost`, so that its relative gap is a share of the rest.
    """
    model, columns, objective = scaled(matrix._replace(constant=matrix.constant - sunk_cost), typical_objective)
    used = np.bincount(model.entries.row, minlength=model.row_bounds.shape[1]) > 0
    if (model.row_bounds[0, ~used] > 0).any() or (model.row_bounds[1, ~used] < 0).any():
        return Answer("infeasible", bound=math.inf)
    used &= np.isfinite(model.row_bounds).any(axis=0)
    entries = model.entries.take(used[model.entries.row])
    entries = entries._replace(row=(np.cumsum(used) - 1)[entries.row])
    model = model._replace(entries=entries, row_bounds=model.row_bounds[:, used], integer=model.integer & (not relaxed))

    def restored(value: float) -> float:
        return value * objective + sunk_cost

    def report(cost: float, bound: float) -> None:
        clock.report(f"{settings.solver} on {len(columns):,} variables", restored(cost), restored(bound))

    report(math.inf, -math.inf)
    request = Request(
        min(settings.gap, 1e6), settings.options, clock, None if start is None else start / columns, report
    )
    answer = _dispatch(settings.solver, model, request._replace(integral=integral, for_bound=for_bound))
    if answer.ending == "unbounded":
        answer = _dispatch(settings.solver, model._replace(cost=0 * model.cost), request)
        if answer.values is not None:
            raise InputError(UNBOUNDED)
        answer = Answer("stopped" if answer.ending == "stopped" else "infeasible")
    if answer.ending == "infeasible":
        return Answer("infeasible", bound=math.inf, nodes=answer.nodes)
    values = answer.values
    if values is not None:
        values = np.where(model.integer, values.round(), np.where(abs(values) < 1e-11, 0, values))
        values = np.clip(values * columns, *matrix.bounds) + 0.0
    return answer._replace(values=values, bound=restored(answer.bound))


def _dispatch(solver: str, matrix: Matrix, request: Request) -> Answer:
    with taking_turn(request.clock), request.clock.solving():
        if not request.clock.remaining:
            return Answer("stopped")
        if solver == "highs":
            answer = highs.solve(matrix, request)
        else:
            from . import pyomo_solvers

            answer = pyomo_solvers.solve(solver, matrix, request)
        # A step that is cut short can pass for one that found nothing, as CBC's preprocessing does.
        # A solver's own limit starts later than the clock's, so it never runs out first.
        if not request.clock.remaining and (answer.ending in ("infeasible", "unbounded") or answer.bound == math.inf):
            return Answer("stopped", nodes=answer.nodes)
        return answer


def load(name: str) -> None:
    """Import what a solve will need, so that its time is not spent on imports."""
    if name != "highs":
        importlib.import_module(".pyomo_solvers", __package__)
    if not SOLVERS[name].is_program:
        importlib.import_module(SOLVERS[name].needs)
