"""Read the side constraints off a user's model, and refuse those that a solver would get wrong in silence."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.cost import COST
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from . import own_rules
from .matrix import span
from .model import LotModel
from .side_constraints import Indicator, Row, SideConstraints, Terms, UserVariable

_LINEAR_ADVICE = "Use m.setups for demand / lot, and m.takes_lot for any other function of a lot."


def extract(owner: LotModel) -> tuple[SideConstraints, list[Any]]:
    """The model's side constraints and objective, and the Pyomo variable behind each of `SideConstraints.variables`."""
    cost = owner.choices.cost.expr
    owner.choices.cost.expr = owner.choices.cost_so_far
    try:
        return _Extractor(owner).run()
    finally:
        owner.choices.cost.expr = cost


def _usual_reach(plant: Plant) -> Array:
    """Twice each stage's economic order quantity in steps, which stands in for a missing max_lot."""
    quantity = np.sqrt(2 * plant.setup_cost * plant.demand / np.maximum(plant.holding_cost, 1e-300))
    return np.asarray(np.maximum(plant.min_steps, np.minimum(2 * quantity / plant.lot_step, 1e9).astype(np.int64)))


class _Extractor:
    def __init__(self, owner: LotModel) -> None:
        self.owner, self.model, plant = owner, owner.model, owner.plant
        self.linking = {
            id(v): (measure, stage) for measure, row in enumerate(owner.linking) for stage, v in enumerate(row)
        }
        self.indicators = {id(variable): indicator for indicator, variable in owner.indicators.items()}
        self.columns: dict[int, int] = {}
        self.variables: list[Any] = []
        self.faults: list[str] = []
        most = np.where(plant.max_steps < UNBOUNDED_STEPS, plant.max_steps, _usual_reach(plant))
        middle = np.sqrt(plant.min_steps * most.astype(float)) * plant.step_cycle
        self.typical = np.array(
            [middle * plant.demand, 1 / middle, middle * plant.demand, middle * plant.demand, middle]
        )
        self.typical_cost = min(plan_cost(plant, plant.min_steps), plan_cost(plant, most)) or 1.0

    def run(self) -> tuple[SideConstraints, list[Any]]:
        self.faults += own_rules.component_faults(self.model, self.owner.lotwise_components)
        rows = [*self._constraints(), *self._bounds()]
        stated = own_rules.sole_objective(self.model, self.faults)
        objective = self._row(stated.name, stated.expr, is_objective=True)
        described = [UserVariable(variable.name, *span(variable), variable.is_integer()) for variable in self.variables]
        self.faults += own_rules.variable_faults(self.variables)
        if self.faults:
            raise InputError(*self.faults)
        return SideConstraints(self.owner.plant, rows, objective, described), self.variables

    def _constraints(self) -> Iterator[Row]:
        for component in self.model.component_objects(pyo.Constraint, active=True):
            if component.parent_block() is self.owner.choices:
                continue
            is_limit = component is self.owner.lotwise_components["limits"]
            for index, constraint in component.items():
                if not constraint.active:
                    continue
                lower, upper = own_rules.checked_span(constraint, self.faults)
                limit = self.owner.limit_numbers.get(index) if is_limit else None
                name = constraint.name if limit is None else self.owner.problem.limits[limit].name
                row = self._row(name, constraint.body, trusted=limit is not None)
                yield replace(row, lower=lower, upper=upper, limit=limit)

    def _bounds(self) -> Iterator[Row]:
        """Fixing or bounding one of Lotwise's variables is a constraint too."""
        for variable in [*(each for row in self.owner.linking for each in row), *self.owner.indicators.values()]:
            indicator = self.indicators.get(id(variable))
            lower, upper = span(variable)
            if variable.fixed:
                lower, upper = max(lower, variable.value), min(upper, variable.value)
            if (lower, upper) == ((0, 1) if indicator else (-math.inf, math.inf)):
                continue
            if indicator:
                yield Row(variable.name, lower=lower, upper=upper, indicators={indicator: 1.0})
            else:
                measure, stage = self.linking[id(variable)]
                yield Row(variable.name, Terms.of(measure, [stage]), lower, upper)

    def _row(self, name: str, expression: Any, trusted: bool = False, is_objective: bool = False) -> Row:
        what = name if is_objective else f"constraint {name}"
        form = own_rules.linear_form(what, expression, _LINEAR_ADVICE, self.faults)
        if form is None:
            return Row(name)
        row, typical = self._sort_terms(name, form)
        if not trusted:
            self._check_spread(what, abs(np.array(form.linear_coefs, dtype=float)), typical, is_objective)
        return row

    def _sort_terms(self, name: str, form: Any) -> tuple[Row, list[float]]:
        terms: list[tuple[int, int, float]] = []
        indicators: dict[Indicator, float] = {}
        weight_of: dict[int, float] = {}
        typical = []
        for variable, weight in zip(form.linear_vars, map(float, form.linear_coefs), strict=True):
            key, size = id(variable), 1.0
            if key in self.linking:
                terms.append((*self.linking[key], weight))
                size = self.typical[self.linking[key]]
            elif variable is self.owner.choices.cost_so_far:
                terms += [(COST, stage, weight) for stage in range(len(self.owner.plant))]
                size = self.typical_cost
            elif key in self.indicators:
                indicators[self.indicators[key]] = weight
            elif weight:
                if key not in self.columns:
                    self.columns[key] = len(self.variables)
                    self.variables.append(variable)
                weight_of[self.columns[key]] = weight
            typical.append(size)
        measure, stage, weights = np.array(terms).reshape(-1, 3).T
        summed = Terms(measure.astype(np.int64), stage.astype(np.int64), weights)
        return Row(name, summed, constant=float(form.constant), indicators=indicators, variables=weight_of), typical

    def _check_spread(self, what: str, weights: Any, typical: list[float], is_objective: bool) -> None:
        """A wide spread is harmless if it only makes up for the variables' units."""
        weights, sizes = weights[weights > 0], (weights * typical)[weights > 0]
        if len(weights) < 2:
            return
        least = max(sizes.min(), self.typical_cost) if is_objective else sizes.min()
        if (
            weights.max() > own_rules.WIDEST_SPREAD * weights.min()
            and sizes.max() > own_rules.WIDEST_SPREAD / 100 * least
        ):
            self.faults.append(own_rules.spread_fault(what, weights))
