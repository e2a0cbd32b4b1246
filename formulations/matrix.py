"""A linear Pyomo model as arrays, and back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from lotwise.system.garbage import without_collection
from lotwise.system.numbers import Array

from .sparse import Entries, less_constants


class Matrix(NamedTuple):
    """Minimise constant + cost x over bounds[0] <= x <= bounds[1] and row_bounds[0] <= entries x <= row_bounds[1]."""

    cost: Array
    """By column; so are the two rows of `bounds`, and the flags in `integer`."""
    constant: float
    bounds: Array
    integer: Array
    entries: Entries
    """Sorted by row."""
    row_bounds: Array

    @property
    def sizes(self) -> dict[str, float]:
        """As a result's statistics name them."""
        return {
            "variables": len(self.cost),
            "binaries": int((self.integer & (self.bounds[0] == 0) & (self.bounds[1] == 1)).sum()),
            "constraints": self.row_bounds.shape[1],
            "nonzeros": len(self.entries.row),
        }

    def with_row(self, values: Array, lower: float) -> "Matrix":
        columns = np.flatnonzero(values)
        row = Entries(np.full(len(columns), self.row_bounds.shape[1]), columns, values[columns])
        row_bounds = np.column_stack([self.row_bounds, [lower, np.inf]])
        return self._replace(entries=Entries.joined(self.entries, row), row_bounds=row_bounds)


def linear(weights: Iterable[float], variables: Iterable[Any], constant: float = 0.0) -> Any:
    return LinearExpression(constant=constant, linear_coefs=list(weights), linear_vars=list(variables))


def bounded(expression: Any, lower: float, upper: float) -> Any:
    """A constraint that Pyomo accepts even if the expression has no variable."""
    if lower == upper:
        return (expression, float(lower))
    return (float(lower) if lower > -np.inf else None, expression, float(upper) if upper < np.inf else None)


def span(component: Any) -> tuple[float, float]:
    """The bounds of a variable or a constraint."""
    lower, upper = component.lb, component.ub
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def spans(components: Iterable[Any]) -> Array:
    return np.array(list(map(span, components)), dtype=float).reshape(-1, 2).T


def row_expressions(entries: Entries, count: int, variables: Sequence[Any]) -> Iterator[Any]:
    """Each row of a matrix whose entries are sorted by row."""
    values, columns = entries.value.tolist(), entries.column.tolist()
    for start, stop in pairwise(np.searchsorted(entries.row, np.arange(count + 1)).tolist()):
        yield linear(values[start:stop], (variables[column] for column in columns[start:stop]))


@without_collection()
def to_matrix(
    model: Any, check: Callable[[], None] = lambda: None, first: Sequence[Any] = ()
) -> tuple[Matrix, list[Any]]:
    """The matrix of a linear model that minimises, and the variable of each column, beginning with those in `first`.

    `check` may raise to stop.
    """
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    forms = []
    for expression in [*(constraint.body for constraint in constraints), objective.expr]:
        check()
        forms.append(generate_standard_repn(expression, quadratic=False))
    variables = {id(variable): variable for variable in chain(first, *(form.linear_vars for form in forms))}
    columns = dict(zip(variables, range(len(variables)), strict=True))
    entries = Entries(
        np.repeat(np.arange(len(forms)), [len(form.linear_vars) for form in forms]),
        np.array([columns[id(variable)] for form in forms for variable in form.linear_vars], dtype=np.int64),
        np.array([value for form in forms for value in form.linear_coefs], dtype=float),
    )
    in_objective = entries.row == len(constraints)
    constants = np.array([form.constant for form in forms], dtype=float)
    matrix = Matrix(
        cost=np.bincount(entries.column[in_objective], entries.value[in_objective], len(columns)).astype(float),
        constant=float(constants[-1]),
        bounds=spans(variables.values()),
        integer=np.array([variable.is_integer() for variable in variables.values()], dtype=bool),
        entries=entries.take(~in_objective),
        row_bounds=less_constants(spans(constraints), constants[:-1]),
    )
    return matrix, list(variables.values())


def assign(variables: Iterable[Any], values: Array) -> None:
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)


def add_variables(block: Any, name: str, bounds: Array, integer: Iterable[bool]) -> list[Any]:
    block.add_component(name, pyo.Var(range(bounds.shape[1])))
    variables = list(block.component(name).values())
    for variable, (lower, upper), whole in zip(variables, bounds.T.tolist(), integer, strict=True):
        variable.domain = pyo.Integers if whole else pyo.Reals
        variable.bounds = lower, upper
    return variables


def to_model(matrix: Matrix) -> tuple[Any, list[Any]]:
    """A Pyomo model of the matrix, which must have no empty row."""
    model = pyo.ConcreteModel()
    variables = add_variables(model, "x", matrix.bounds, matrix.integer)
    model.rows = pyo.ConstraintList()
    expressions = row_expressions(matrix.entries, matrix.row_bounds.shape[1], variables)
    for expression, (lower, upper) in zip(expressions, matrix.row_bounds.T, strict=True):
        model.rows.add(bounded(expression, lower, upper))
    # Solvers disagree on whether a constant counts in their gap; a variable held at 1 always does.
    model.one = pyo.Var(bounds=(1, 1))
    model.objective = pyo.Objective(expr=linear([*matrix.cost.tolist(), matrix.constant], [*variables, model.one]))
    return model, variables
