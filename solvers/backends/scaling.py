"""Bring a model's numbers near 1, whatever the user's currency and time unit.

Solvers work to absolute tolerances, drop tiny coefficients, and may drop every row for one huge coefficient, all
without a word. Scales are powers of two, so that scaling itself rounds nothing.
"""

from typing import NamedTuple

import numpy as np

from lotwise.formulations.matrix import Matrix
from lotwise.formulations.sparse import Entries
from lotwise.system.numbers import Array

_OBJECTIVE_SIZE = 1e5
"""What a typical objective becomes: large enough that absolute tolerances of 1e-6 cost under 1e-9 of it."""

_HUGE = 1e14
"""Solvers take bounds from 1e15 or 1e20 on for infinite."""


class Scaled(NamedTuple):
    """The original's variables are these times `columns`, and its objective is this one times `objective`."""

    matrix: Matrix
    columns: Array
    objective: float


def scaled(matrix: Matrix, typical_objective: float) -> Scaled:
    entries = matrix.entries.take(matrix.entries.value != 0)
    columns = _power_of_two(_column_sizes(matrix, entries))
    value = entries.value * columns[entries.column]

    largest, smallest = np.zeros(matrix.row_bounds.shape[1]), np.full(matrix.row_bounds.shape[1], np.inf)
    np.maximum.at(largest, entries.row, abs(value))
    np.minimum.at(smallest, entries.row, abs(value))
    smallest[largest == 0] = largest[largest == 0] = 1
    smallest = np.maximum(smallest, largest * 1e-8)  # a stray tiny entry must not push the others out of range
    rows = _power_of_two(np.sqrt(largest * smallest))
    value /= rows[entries.row]

    objective = float(_power_of_two(np.array(abs(typical_objective) or _OBJECTIVE_SIZE) / _OBJECTIVE_SIZE))
    new = Matrix(
        cost=np.clip(matrix.cost * columns / objective, -1e18, 1e18),
        constant=matrix.constant / objective,
        bounds=_tamed(matrix.bounds / columns),
        integer=matrix.integer,
        entries=entries._replace(value=value).take(abs(value) > 2e-9),
        row_bounds=_tamed(matrix.row_bounds / rows),
    )
    return Scaled(new, columns, objective)


def _column_sizes(matrix: Matrix, entries: Entries) -> Array:
    """An integer or a share has size 1. Any other variable takes its size from the rows it shares with known ones."""
    count = matrix.row_bounds.shape[1]
    logs, known = np.zeros(len(matrix.cost)), matrix.integer | ((matrix.bounds[0] == 0) & (matrix.bounds[1] == 1))
    row, column, weight = entries.row, entries.column, np.log2(abs(entries.value))
    equality = (matrix.row_bounds[0] == matrix.row_bounds[1])[row]
    stated = np.where(np.isfinite(matrix.row_bounds), abs(matrix.row_bounds), 0).max(axis=0, initial=0)
    for trusted in (equality, True, True):  # an equality defines a variable; an inequality may hold a big M
        if known.all():
            break
        source = known[column] & trusted
        terms = np.bincount(row[source], minlength=count)
        level = np.bincount(row[source], (weight + logs[column])[source], count) / np.maximum(terms, 1)
        level = np.where(terms > 0, level, np.log2(np.where(stated > 0, stated, 1)))
        target = ~known[column] & trusted & ((terms > 0) | (stated > 0))[row]
        votes = np.bincount(column[target], minlength=len(logs))
        logs += np.bincount(column[target], (level[row] - weight)[target], len(logs)) / np.maximum(votes, 1)
        known |= votes > 0
    return np.asarray(2.0**logs)


def _power_of_two(sizes: Array) -> Array:
    return np.asarray(2.0 ** np.round(np.log2(sizes)))


def _tamed(bounds: Array) -> Array:
    """Loosen bounds that a solver would take for infinite. The check after solving still sees the true ones."""
    lower, upper = np.minimum(bounds[0], _HUGE), np.maximum(bounds[1], -_HUGE)
    return np.array([np.where(lower < -_HUGE, -np.inf, lower), np.where(upper > _HUGE, np.inf, upper)])
