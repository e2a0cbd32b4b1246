"""From a solver's values, which hold only within its tolerances, to a plan with a setup exactly where a lot starts."""

import numpy as np

from lotwise.formulations.matrix import Matrix
from lotwise.formulations.period_matrix import PeriodMatrix
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock
from lotwise.solvers.task import Settings
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array

_SECONDS = 2.0
"""For an LP with the setups fixed. It runs after a time limit or Ctrl-C too, since the plan is not safe without it."""


def cleaned(form: PeriodMatrix, matrix: Matrix, values: Array, typical_objective: float) -> Array | None:
    """The best quantities for the rounded setups, or None if there are none."""
    values = np.where(matrix.integer, values.round(), values)
    paid_for = values.copy()  # a big M can let a small lot through without its setup
    paid_for[form.setup] = np.maximum(values[form.setup], values[form.quantity] > _noise(form))
    for whole in (values, paid_for):
        bounds = np.where(matrix.integer, whole, matrix.bounds)
        bounds[1, form.quantity] *= whole[form.setup]
        fixed = matrix._replace(bounds=bounds)
        answer = adapter.solve(fixed, Settings(), Clock(_SECONDS), typical_objective, relaxed=True)
        if answer.ending == "finished" and answer.values is not None:
            return _snapped(form, answer.values)
    return _snapped(form, paid_for) if _holds(matrix, paid_for) else None


def with_lots_of(form: PeriodMatrix, matrix: Matrix, plan: Array) -> Matrix:
    """The matrix with a plan's setups fixed, and those of its quantities that come in steps."""
    plant, bounds = form.owner.plant, matrix.bounds.copy()
    plan = np.where(plan > _noise(form).reshape(plan.shape), plan, 0) * (form.owner.largest_lot > 0)
    bounds[:, form.setup] = plan.ravel() > 0
    stepped = (plant.lot_step[:, None] > 0) & (form.owner.largest_lot > 0)
    steps = form.columns(form.owner.steps)
    bounds[:, steps] = np.minimum(np.round(plan[stepped] / plant.lot_step[stepped.nonzero()[0]]), bounds[1, steps])
    return matrix._replace(bounds=bounds)


def _snapped(form: PeriodMatrix, values: Array) -> Array:
    """Quantities without their rounding noise, and no setup where nothing is left."""
    values = np.where(abs(values - values.round(6)) <= ROUNDING * abs(values), values.round(6), values)
    values[form.quantity] *= values[form.quantity] > _noise(form)
    values[form.setup] = values[form.quantity] > 0
    return values


def _noise(form: PeriodMatrix) -> Array:
    return np.asarray(ROUNDING * form.owner.largest_lot.ravel())


def _holds(matrix: Matrix, values: Array) -> bool:
    terms, count = matrix.entries.value * values[matrix.entries.column], matrix.row_bounds.shape[1]
    activity = np.bincount(matrix.entries.row, terms, count)
    slack = TOLERANCE * np.bincount(matrix.entries.row, abs(terms), count)
    return bool(((matrix.row_bounds[0] <= activity + slack) & (activity - slack <= matrix.row_bounds[1])).all())
