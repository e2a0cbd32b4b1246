"""The methods `milp-arcs` and `milp-compact`: the whole model, with nothing taken from the recursion."""

from typing import Any

import numpy as np

from lotwise.formulations.matrix import to_matrix
from lotwise.formulations.model import LotModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import adapter, checked_search
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Settings, Task
from lotwise.system.plant.arcs import plan_cost


def run(task: Task) -> Outcome:
    assert task.model is not None
    task.clock.report("building the model")
    if not task.model.formulate(task.method, task.constraints, task.clock.check):
        return INFEASIBLE
    return solve(task.model, task.constraints, list(task.user_variables), task.settings, task.clock)


def solve(
    owner: LotModel, constraints: SideConstraints, user_variables: list[Any], settings: Settings, clock: Clock
) -> Outcome:
    assert owner.formulation is not None
    integral = (
        owner.method != "milp-compact"
        and not constraints.rows
        and (owner.plant.is_forest or owner.plant.is_power_of_two)
    )
    read_plan, typical = owner.formulation.read_plan, _typical_cost(owner)
    return checked_search.search(
        owner.model, read_plan, user_variables, constraints, settings, clock, typical, integral=integral
    )


def lp_bound(owner: LotModel, clock: Clock) -> float:
    """The optimum of the model's LP relaxation."""
    matrix, _ = to_matrix(owner.model)
    return adapter.solve(matrix, Settings(), clock, _typical_cost(owner), relaxed=True).bound


def _typical_cost(owner: LotModel) -> float:
    """The order of magnitude of the optimum: each stage at the best of a few lots, passing equal cycles on."""
    plant = owner.plant
    cycles = (np.geomspace(plant.min_steps, plant.max_steps, 20) * plant.step_cycle)[:, plant.links.source]
    costs = plant.link_costs.cost(cycles, cycles, cycles).min(axis=0).sum()
    return float(costs or plan_cost(plant, plant.max_steps))
