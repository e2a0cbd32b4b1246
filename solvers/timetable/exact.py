"""The exact model of a timetable: which cycles it must hold, and the answer of a solver as a timetable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from lotwise.formulations.extraction import extract
from lotwise.formulations.matrix import Matrix, assign, to_matrix
from lotwise.formulations.model import TIMETABLE, Constraints, LotModel
from lotwise.formulations.side_constraints import Row, SideConstraints
from lotwise.formulations.timetable_model import TimetableModel
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock
from lotwise.solvers.networks.relaxation import NetworkRelaxation
from lotwise.solvers.task import Settings
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.cost import PEAK
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from .assignment import by_load
from .cycle_ranges import MOST_BEYOND, narrowed
from .search import packing
from .shop import Shop, Timetable

_UNKNOWN_SLACK = 4.0
"""Without a known timetable, the model holds each cycle that adds at most this many times the cost of the lots."""

_WORTH_ALL = 32
"""If the limits allow only cycles up to this many times as long, it holds those too, to prove that none fits."""


class Solution(NamedTuple):
    timetable: Timetable | None
    bound: float
    extra_cost: float | None = None
    variables: Mapping[str, float] = {}
    statistics: Mapping[str, float] = {}


def model_for(problem: Problem, plant: Plant, known: Timetable | None, cost: float) -> LotModel:
    """For a plant whose step is settled. The model holds every timetable below `cost`, if that is finite."""
    assert plant.cycles is not None
    relaxation = NetworkRelaxation(plant, Clock())
    plans = [
        relaxation.plan(),
        *([] if known is None else [np.round(known.cycle / plant.cycles.step).astype(np.int64)]),
    ]
    slack = cost - relaxation.bound if cost < math.inf else _UNKNOWN_SLACK * plan_cost(plant, plans[0])
    searched, limits = relaxation.within(slack, *plans), SideConstraints.of_limits(plant, problem.limits).rows
    least, most = _steps_that_fit(plant, limits)
    if cost == math.inf and (least <= most).all() and (most <= _WORTH_ALL * searched.max_steps).all():
        searched = replace(
            searched,
            min_steps=np.minimum(searched.min_steps, least).astype(np.int64),
            max_steps=np.maximum(searched.max_steps, most).astype(np.int64),
        )
    holds_all = (least > most).any() or ((searched.min_steps <= least) & (most <= searched.max_steps)).all()
    ceiling = math.inf if holds_all else relaxation.outside(searched)

    most = np.clip(_steps_that_fit(searched, ())[1], np.max(plans, axis=0), searched.max_steps).astype(np.int64)
    if most.max() > (cap := MOST_BEYOND * np.max(plans)):
        most, ceiling = np.minimum(most, cap), relaxation.bound
    return LotModel(problem, replace(searched, max_steps=most), ceiling)


def _steps_that_fit(plant: Plant, limits: Sequence[Row]) -> tuple[Array, Array]:
    assert plant.cycles is not None
    step = plant.cycles.step
    return plant.cycles.steps_between(*narrowed(plant, limits, plant.min_steps * step, plant.max_steps * step))


def formulate(owner: LotModel, constraints: Constraints | None, clock: Clock) -> None:
    if constraints:
        owner.apply(constraints)
    side_constraints = extract(owner)[0]
    if side_constraints.uses(PEAK):
        raise InputError("a timetable cannot honour m.peak_stock. Use m.average_stock, which includes the waiting.")
    owner.formulate(TIMETABLE, side_constraints, clock.check)


def solve(owner: LotModel, known: Timetable | None, typical: float, settings: Settings, clock: Clock) -> Solution:
    formulation, start = _formulation(owner), None
    matrix, variables = to_matrix(owner.model, clock.check)
    if known is not None:
        assert owner.plant.cycles is not None
        plan = np.round(known.cycle / owner.plant.cycles.step).astype(np.int64)
        formulation.take_order_of(plan, known.start, known.machine)
        start = completed(matrix, np.array([variable.value or 0.0 for variable in variables]), typical)
    answer = adapter.solve(matrix, settings, clock, typical, start)
    values = None if answer.values is None else completed(matrix, answer.values, typical)
    values = start if values is None else values
    statistics = matrix.sizes
    # A timetable that fits the model refutes a verdict of infeasible.
    bound = _under_ceiling(owner, -math.inf if answer.bound == math.inf and start is not None else answer.bound)
    if values is None:
        return Solution(None, bound, statistics=statistics)
    assign(variables, values)
    return _read(owner, bound)._replace(statistics={**statistics, "nodes": answer.nodes or 0})


def read(owner: LotModel, bound: float, typical: float) -> Solution:
    """The timetable in a model that the user solved."""
    matrix, variables = to_matrix(owner.model)
    if not _formulation(owner).read_plan().all():
        raise InputError("the model holds no plan. Solve it and load the solution first, or call solve_model.")
    values = completed(matrix, np.array([variable.value or 0.0 for variable in variables]), typical)
    if values is None:
        raise InputError("once rounded, the timetable in the model breaks a constraint. Use solve_model.")
    assign(variables, values)
    return _read(owner, _under_ceiling(owner, bound))


def common_cycle_in(owner: LotModel) -> Timetable | None:
    """A common cycle that the model holds, to start from."""
    plant = owner.plant
    assert plant.cycles is not None
    shop = Shop(replace(plant, cycles=plant.cycles._replace(is_free=False)))
    common = packing.common_cycle(shop, by_load(plant, plant.max_steps * plant.cycles.step))
    is_held = common is not None and ((plant.min_steps <= 2**common.level) & (2**common.level <= plant.max_steps)).all()
    return common.timetable(shop) if common and is_held else None


def _under_ceiling(owner: LotModel, bound: float) -> float:
    """The model's bound does not cover the cycles that it leaves out."""
    return bound if owner.ceiling == math.inf else min(bound, owner.ceiling + extract(owner)[0].least_extra_cost())


def _formulation(owner: LotModel) -> TimetableModel:
    assert isinstance(owner.formulation, TimetableModel)
    return owner.formulation


def completed(matrix: Matrix, values: Array, typical: float) -> Array | None:
    """The best starts for the rounded whole numbers. A solver's own may overlap by its tolerance times a cycle."""
    fixed = matrix._replace(bounds=np.where(matrix.integer, values.round(), matrix.bounds))
    tight = Settings(options={"primal_feasibility_tolerance": 1e-10})
    return adapter.solve(fixed, tight, Clock(), typical, relaxed=True).values


def _read(owner: LotModel, bound: float) -> Solution:
    formulation, (constraints, own_variables) = _formulation(owner), extract(owner)
    assert owner.plant.cycles is not None
    level = np.log2(formulation.read_plan()).round().astype(np.int64)
    objective = next(owner.model.component_data_objects(pyo.Objective, active=True))
    extra = None if constraints.costs_only else float(pyo.value(objective) - pyo.value(owner.choices.cost))
    variables = {variable.name: float(variable.value or 0) for variable in own_variables}
    timetable = Timetable(owner.plant.cycles.step, level, formulation.read_starts(), formulation.read_machines())
    return Solution(timetable, bound, extra, variables)
