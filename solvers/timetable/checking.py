"""A timetable as a result, checked by laying out its runs and integrating its stock curves."""

import math
from typing import Any

import numpy as np

from lotwise.solvers.networks.offsets import just_in_time
from lotwise.system.errors import SolverError
from lotwise.system.numbers import Array
from lotwise.system.plans import runs
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.rows import broken_limits, timetable_fields
from lotwise.system.plans.simulation import Simulation
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem

from .shop import Timetable, wrapped

_SAME_COST = 1e-7
"""Starts from an LP agree with their delays to about ten digits."""


def checked_fields(problem: Problem, plant: Plant, timetable: Timetable) -> dict[str, Any]:
    """The fields of a result, with its cost. Raises unless the timetable passes every check."""
    assert plant.cycles is not None
    cycle = timetable.cycle
    plant = plant.on_step(float(cycle.min())) if plant.cycles.is_free else plant
    plan = CostedPlan(plant, plant.lots(np.round(cycle / plant.step_cycle).astype(np.int64)))
    starts = _from_first_setup(plan, just_in_time(plan, _never_late(plan, timetable.start)))
    machines = _named_machines(plant, timetable.machine)
    fields = timetable_fields(problem, plan, starts)
    fields["_machines"] = runs.machine_rows(plant, plan.cycle, machines)
    if len(machines) > len(plant.machines):
        names = {stage: name for name, stages in machines.items() for stage in stages.tolist()}
        for stage, row in enumerate(fields["_stages"]):
            row["machine"] = names.get(stage)

    simulation = Simulation(plant, plan.lots, starts.tolist(), is_steady=True)
    faults: list[str] = [*plan.broken_rules(), *broken_limits(fields["_limits"]), *runs.overlaps(fields["_stages"])]
    for row, backlog_cost in zip(simulation._rows, plant.backlog_cost, strict=True):
        if row["backlog"] and not backlog_cost:
            faults.append(f"the store of {row['product']}/{row['stage']} runs short by {row['backlog']:g}")
    if not math.isclose(simulation.cost, fields["cost"], rel_tol=_SAME_COST, abs_tol=1e-300):
        faults.append(f"the stock curves cost {simulation.cost}, not {fields['cost']}")
    if faults:
        raise SolverError(f"the timetable failed its check, so it is withheld: {faults[0]}")
    for row, seen in zip(fields["_stages"], simulation._rows, strict=True):
        row["opening_stock"] = seen["opening_stock"]
    return fields


def _named_machines(plant: Plant, machine: Array) -> dict[str, Array]:
    """The stages on each machine. Like machines are numbered by their first stages, with idle ones last."""
    named: dict[str, Array] = {}
    for resource, stages in plant.machines.items():
        count, taken = plant.machine_count[stages[0]], machine[stages]
        if count == 1:
            named[resource] = stages
            continue
        for place, number in enumerate(dict.fromkeys([*taken.tolist(), *range(count)]), 1):
            name = f"{resource} {place}"
            while name in plant.machines or name in named:  # another resource may be called "press 1"
                name += "'"
            named[name] = stages[taken == number]
    return named


def _from_first_setup(plan: CostedPlan, starts: Array) -> Array:
    """Put a setup at time zero, and let each group of linked stages begin in its first repeat."""
    plant = plan.plant
    first, repeat = np.full(len(starts), np.inf), np.zeros(len(starts))
    starts = starts - (starts - plant.setup_time).min()
    np.minimum.at(first, plant.component, starts - plant.setup_time)
    np.maximum.at(repeat, plant.component, plan.cycle)
    first, repeat = first[plant.component], repeat[plant.component]
    return np.asarray(starts - repeat * np.maximum(0, np.floor(first / repeat)))


def _never_late(plan: CostedPlan, starts: Array) -> Array:
    """Remove waits that are rounding errors. One just below zero would count as nearly a whole common cycle."""
    plant, starts = plan.plant, starts.copy()
    for stage in plant.order:
        links = slice(*plant.first_link[stage : stage + 2])
        waits = wrapped(starts[plant.links.consumer[links]] - starts[stage] - plan.delay[links], plan.common[links])
        is_noise = (abs(waits) < 1e-9 * plan.common[links]) & (plant.links.consumer[links] != stage)
        starts[stage] += waits[is_noise].min() if is_noise.any() else 0
    return starts
