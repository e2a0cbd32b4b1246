"""Solve a Pyomo model, and believe nothing until the rounded plan has been checked against every constraint."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.matrix import Matrix, assign, to_matrix
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.system.numbers import Array

from . import adapter
from .request import taking_turn

_RETRIES = 30
"""Plans that may fail the check. One or two is a near miss; many mean a big M that the solver cannot honour."""


def search(
    model: Any,
    read_plan: Callable[[], Array],
    user_variables: list[Any],
    constraints: SideConstraints,
    settings: Settings,
    clock: Clock,
    typical_objective: float,
    warm: bool = False,
    integral: bool = False,
) -> Outcome:
    """The model's best plan, which is also left in its variables.

    A solver's tolerances can let through a plan that breaks a constraint by a hair, or hide some of its cost. Such a
    plan is noted at its true worth and cut off, and the search goes on.
    """
    try:
        matrix, variables = to_matrix(model, clock.check)
    except StoppedError:
        return Outcome()
    start = np.array([variable.value or 0.0 for variable in variables]) if warm else None
    counts, sunk = matrix.sizes, constraints.sunk_cost
    best, best_values = Outcome(statistics=counts, sunk_cost=sunk), None
    for _ in range(_RETRIES):
        with clock.leaving_out(sunk):
            answer = adapter.solve(matrix, settings, clock, typical_objective, start, integral=integral, sunk_cost=sunk)
        if answer.nodes is not None:
            counts["nodes"] = counts.get("nodes", 0) + answer.nodes
        if answer.values is not None:
            assign(variables, answer.values)
            with taking_turn(clock):
                found = checked(constraints, read_plan(), variable_values(constraints, user_variables))
            if found.cost < best.cost:
                best, best_values = best.improved_by(found), answer.values
        best = replace(best, bound=max(best.bound, min(answer.bound, best.cost)))
        if answer.ending != "finished" or answer.values is None or best.closes(settings.gap):
            break
        cut = _without(matrix, answer.values)
        if cut is None:
            break
        matrix, start = cut, None
    if answer.ending == "finished" and not best.closes(settings.gap):
        note = f"{settings.solver} kept offering plans that fail the check. Try another solver, or a smaller big M."
        best = replace(best, note=note)
    if best_values is not None:
        assign(variables, best_values)
        assign(user_variables, best.variables)
    return best


def variable_values(constraints: SideConstraints, user_variables: list[Any]) -> Array:
    values = np.clip([variable.value or 0.0 for variable in user_variables], *constraints.variable_bounds)
    return np.asarray(np.where([each.integer for each in constraints.variables], values.round(), values))


def _without(matrix: Matrix, values: Array) -> Matrix | None:
    """The model without this one setting of its binaries, if all its integers are binary."""
    if (matrix.integer & ((matrix.bounds[0] < 0) | (matrix.bounds[1] > 1))).any():
        return None
    ones = matrix.integer & (values == 1)
    return matrix.with_row(np.where(ones, -1.0, matrix.integer), 1.0 - ones.sum())


def checked(constraints: SideConstraints, plan: Array, user_values: Array) -> Outcome:
    """The plan at its true cost, or nothing if it breaks a row. The user's continuous variables are chosen afresh."""
    if not plan.all():
        return Outcome()
    for values in (_refitted(constraints, plan, user_values), user_values):
        if values is not None:
            cost, broken = constraints.assess(plan, values)
            if not broken:
                return Outcome(plan, cost, variables=values, sunk_cost=constraints.sunk_cost)
    return Outcome()


def _refitted(constraints: SideConstraints, plan: Array, user_values: Array) -> Array | None:
    continuous = np.array([not each.integer for each in constraints.variables], dtype=bool)
    if not continuous.any():
        return None
    settled, size = constraints.activity(plan, np.where(continuous, 0, user_values))
    entries = constraints.variable_entries.take(continuous[constraints.variable_entries.column])
    in_objective = entries.row == len(constraints.rows)
    free = ~np.isin(np.arange(len(constraints.rows)), entries.row)
    matrix = Matrix(
        cost=np.bincount(entries.column[in_objective], entries.value[in_objective], len(user_values)).astype(float),
        constant=0.0,
        bounds=np.where(continuous, constraints.variable_bounds, user_values),
        integer=np.zeros(len(user_values), dtype=bool),
        entries=entries.take(~in_objective),
        row_bounds=np.where(free, [[-math.inf], [math.inf]], constraints.bounds - settled[:-1]),
    )
    return adapter.solve(matrix, Settings(), Clock(), size[-1]).values
