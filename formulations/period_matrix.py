"""A model by period as arrays, with the user's own rules checked and every rule known by its name."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.errors import InputError
from lotwise.system.numbers import Array

from . import own_rules
from .matrix import Matrix, spans, to_matrix
from .period_model import PeriodModel
from .sparse import Entries

_LINEAR_ADVICE = "Use m.setup for whether a lot starts, and binary variables of your own for other choices."


class PeriodMatrix:
    """The columns begin with `owner.variables`, and end with the user's."""

    def __init__(self, owner: PeriodModel, check: Callable[[], None] = lambda: None) -> None:
        _check_own_rules(owner)
        self.owner = owner
        self._compile(check)
        if self._may_gain_from(owner.stock) and owner.model.flows.component("is_empty") is None:
            owner.serve_demand_first()
            self._compile(check)

    def _compile(self, check: Callable[[], None]) -> None:
        owner, model = self.owner, self.owner.model
        with _unfixed(owner.variables) as stated_bounds:
            self.on_time, self.variables = to_matrix(model, check, owner.variables)
        self.user_variables = self.variables[len(owner.variables) :]
        self._column = {id(variable): column for column, variable in enumerate(owner.variables)}
        self.quantity, self.setup = self.columns(owner.quantity), self.columns(owner.setup)

        self.rules: dict[str, list[int]] = defaultdict(list)
        """The rows of each limit and own rule, which are all that can rule out making nothing."""
        self._cuts, no_empty_setup = [], []
        for row, constraint in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
            family = constraint.parent_component()
            if family is model.flows.no_empty_setup:
                no_empty_setup.append(row)
            elif family is model.flows.max_stock:
                self.rules[f"the max_stock of {'/'.join(constraint.index()[:2])}"].append(row)
            elif family is owner.lotwise_components["limits"]:
                self.rules[f"the limit {constraint.index()[0]}"].append(row)
            elif family.parent_block() is model.cuts:
                self._cuts.append(row)
            elif family.parent_block() is not model.flows:
                self.rules[f"constraint {family.name}"].append(row)
        self._move_bounds_into_rows(stated_bounds)
        if not self._may_gain_from(owner.setup):
            self.on_time = without_rows(self.on_time, no_empty_setup)

    def columns(self, variables: Array) -> Array:
        """Of one of the owner's tables, row after row, without its gaps."""
        return np.array([self._column[id(each)] for each in variables.ravel() if each is not None], dtype=np.int64)

    @property
    def elastic(self) -> Matrix:
        """The model in which any demand may be late, and any safety stock short."""
        bounds = self.on_time.bounds.copy()
        bounds[1, self.columns(self.owner.waiting)] = bounds[1, self.columns(self.owner.shortfall)] = np.inf
        return without_rows(self.on_time._replace(bounds=bounds), self._cuts)

    @property
    def lateness(self) -> Array:
        """Weights by column: the piece-periods of demand that waits although it may not."""
        return self._ones(self.owner.waiting[~self.owner.may_wait])

    @property
    def shortfall(self) -> Array:
        """Weights by column: the piece-periods of safety stock that is lacking."""
        return self._ones(self.owner.shortfall)

    def _ones(self, variables: Array) -> Array:
        return np.bincount(self.columns(variables), minlength=len(self.variables)).astype(float)

    def _move_bounds_into_rows(self, stated: Array) -> None:
        """Fixing or bounding one of Lotwise's variables is an own rule too."""
        matrix, original = self.on_time, np.array(self.owner.bounds).T
        tighter = np.array([stated[0] > original[0], stated[1] < original[1]])
        columns = np.flatnonzero(tighter.any(axis=0))
        rows = matrix.row_bounds.shape[1] + np.arange(len(columns))
        for row, column in zip(rows.tolist(), columns, strict=True):
            self.rules[f"what you fixed or bounded of m.{self.variables[column].parent_component().name}"].append(row)
        self.on_time = matrix._replace(
            bounds=np.hstack([original, matrix.bounds[:, original.shape[1] :]]),
            entries=Entries.joined(matrix.entries, Entries(rows, columns, np.ones(len(rows)))),
            row_bounds=np.hstack([matrix.row_bounds, np.where(tighter, stated, [[-np.inf], [np.inf]])[:, columns]]),
        )

    def _may_gain_from(self, variables: Array) -> bool:
        """Whether the cost or a rule could be the better for raising one of these."""
        matrix, columns = self.on_time, self.columns(variables)
        in_rules = np.isin(matrix.entries.row, [row for rows in self.rules.values() for row in rows])
        entries = matrix.entries.take(in_rules & np.isin(matrix.entries.column, columns))
        lower, upper = matrix.row_bounds[:, entries.row]
        helps = np.isfinite(np.where(entries.value > 0, lower, upper))
        return bool(helps.any() or (matrix.cost[columns] < 0).any())


def without_rows(matrix: Matrix, rows: Iterable[int]) -> Matrix:
    """The other rows keep their numbers."""
    dropped, row_bounds = list(rows), matrix.row_bounds.copy()
    row_bounds[:, dropped] = [[-np.inf], [np.inf]]
    return matrix._replace(entries=matrix.entries.take(~np.isin(matrix.entries.row, dropped)), row_bounds=row_bounds)


def _check_own_rules(owner: PeriodModel) -> None:
    """Refuse by name what a solver would get wrong in silence."""
    model, ours = owner.model, {id(variable) for variable in owner.variables}
    faults = list(own_rules.component_faults(model, owner.lotwise_components))
    objective = own_rules.sole_objective(model, faults)
    rules = [
        constraint
        for family in model.component_objects(pyo.Constraint, active=True)
        if family.parent_block() not in (owner.lotwise_components["flows"], owner.lotwise_components["cuts"])
        and family is not owner.lotwise_components["limits"]
        for constraint in family.values()
        if constraint.active
    ]
    with _unfixed(owner.variables) as bounds:
        forms = [own_rules.linear_form(objective.name, objective.expr, _LINEAR_ADVICE, faults)]
        for rule in rules:
            own_rules.checked_span(rule, faults)
            forms.append(form := own_rules.linear_form(f"constraint {rule.name}", rule.body, _LINEAR_ADVICE, faults))
            weights = abs(np.array([weight for weight in form.linear_coefs if weight] if form else []))
            if len(weights) and weights.max() > own_rules.WIDEST_SPREAD * max(weights.min(), 1):
                faults.append(own_rules.spread_fault(f"constraint {rule.name}", weights))
    for column in np.flatnonzero(np.isnan(bounds).any(axis=0)):
        faults.append(f"{owner.variables[column].name} is fixed without a value, or at NaN.")
    theirs = {id(each): each for form in forms if form for each in form.linear_vars if id(each) not in ours}
    faults += own_rules.variable_faults(list(theirs.values()))
    if faults:
        raise InputError(*faults)


@contextmanager
def _unfixed(variables: list[Any]) -> Iterator[Array]:
    """Pyomo takes a fixed variable for a constant. Yields the bounds, which are its value where one was fixed."""
    bounds, fixed = spans(variables), [column for column, variable in enumerate(variables) if variable.fixed]
    for column in fixed:
        bounds[:, column] = variables[column].value
        variables[column].fixed = False
    try:
        yield bounds
    finally:
        for column in fixed:
            variables[column].fixed = True
