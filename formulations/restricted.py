"""A formulation on a chosen few lots, with the side constraints written straight onto it."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
import pyomo.environ as pyo

from lotwise.system.garbage import without_collection
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs

from .arc_model import ArcModel
from .level_model import LevelModel
from .matrix import add_variables, assign, bounded, linear, row_expressions
from .ratio_model import RatioModel
from .side_constraints import Row, SideConstraints
from .sparse import Entries

F = TypeVar("F", LevelModel, RatioModel)


class RestrictedModel:
    """A product that is left with a single plan enters as constants, so most of a large plant costs nothing."""

    @without_collection()
    def __init__(self, constraints: SideConstraints, arcs: Arcs, check: Callable[[], None]) -> None:
        plant = constraints.plant
        choosing = np.bincount(plant.component[plant.links.source], np.diff(arcs.link_edges(plant)) > 1) > 0
        choosing[0] |= not choosing.any()  # a solver wants at least one variable
        free = choosing[plant.component[plant.links.source[arcs.link]]]
        self._settled, self._free = arcs.take(~free), arcs.take(free)

        model = self.model = pyo.ConcreteModel(name="lotwise")
        self._arc_model = ArcModel(model, plant, self._free, check)
        self.variables = _user_variables(model, constraints)

        columns = [*self._arc_model.arc_binaries, *self.variables]
        add_rows(model, constraints, constraints.on_arcs(self._free), constraints.on_arcs(self._settled), columns)

    def read_plan(self) -> Array:
        plan = self._arc_model.read_plan()
        plan[self._arc_model.plant.links.source[self._settled.link]] = self._settled.steps
        return plan

    def start_from(self, plan: Array, variables: Array) -> None:
        arcs, links = self._free, self._arc_model.plant.links
        taken = (arcs.steps == plan[links.source[arcs.link]]) & (arcs.next_steps == plan[links.consumer[arcs.link]])
        assign([*self._arc_model.arc_binaries, *self.variables], np.append(taken, variables))


class RestrictedFormulation(Generic[F]):
    """`formulate` puts the formulation into the block that it is given."""

    @without_collection()
    def __init__(self, constraints: SideConstraints, formulate: Callable[[Any], F]) -> None:
        model = self.model = pyo.ConcreteModel(name="lotwise")
        model.choices, model.zero = pyo.Block(), pyo.Var(bounds=(0, 0))
        self.formulation: F = formulate(model.choices)
        self.variables = _user_variables(model, constraints)
        self.read_plan: Callable[[], Array] = self.formulation.read_plan
        model.side_constraints = pyo.ConstraintList()
        for row, (lower, upper) in zip(constraints.rows, constraints.bounds.T, strict=True):
            model.side_constraints.add(bounded(self._expression(row), lower, upper))
        model.objective = pyo.Objective(expr=self._expression(constraints.objective) + constraints.objective.constant)

    def _expression(self, row: Row) -> Any:
        """Pyomo refuses a row without a variable, so each has `zero`."""
        weights = [0.0, *row.variables.values()]
        variables = [self.model.zero, *(self.variables[n] for n in row.variables)]
        for measure, stage, weight in zip(*(column.tolist() for column in row.terms), strict=True):
            own_weights, own_variables = self.formulation.measure(measure, stage)
            weights += [weight * each for each in own_weights]
            variables += own_variables
        indicated = self.formulation.indicated
        return linear(weights, variables) + sum(
            w * each for key, w in row.indicators.items() for each in indicated(key)
        )

    def start_from(self, plan: Array, variables: Array) -> bool:
        """Whether the model holds the plan."""
        assign(self.variables, variables)
        return self.formulation.start_from(plan)


def _user_variables(model: Any, constraints: SideConstraints) -> list[Any]:
    return add_variables(model, "user", constraints.variable_bounds, (each.integer for each in constraints.variables))


def add_rows(model: Any, constraints: SideConstraints, free: Entries, settled: Entries, columns: list[Any]) -> None:
    """The side constraints and the objective. `settled` entries are constants; the user's variables come last."""
    count, users = len(constraints.all_rows), constraints.variable_entries
    users = users._replace(column=users.column + len(columns) - len(constraints.variables))
    entries, fixed = Entries.joined(free, users).merged(), np.bincount(settled.row, settled.value, count)
    *rows, objective = row_expressions(entries, count, columns)

    # A row that the settled products alone meet exactly must not fail by rounding.
    noise = TOLERANCE * (np.bincount(settled.row, abs(settled.value), count) + abs(constraints.constants))
    noise[np.unique(entries.row)] = 0
    model.side_constraints = pyo.ConstraintList()
    for row, (lower, upper), constant, slip in zip(rows, constraints.bounds.T, fixed, noise, strict=False):
        model.side_constraints.add(bounded(row, lower - constant - slip, upper - constant + slip))
    model.objective = pyo.Objective(expr=objective + float(fixed[-1] + constraints.objective.constant))
