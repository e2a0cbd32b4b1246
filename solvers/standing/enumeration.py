"""Every plan, one after another. It shares no search with the other methods, so it can check them."""

import math

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

_TRIES = 10 * sizes.PLANS
"""Pairs of lots, and lots of plans, that are held as arrays."""


def run(task: Task) -> Outcome:
    constraints, clock = task.constraints, task.clock
    if constraints.variables:
        raise InputError("enumerate cannot choose values for your own variables. Use method milp or milp-priced.")
    plant = constraints.plant
    plans = _network_plans(plant, clock) if plant.is_network else _forest_plans(plant, clock)
    value, size = np.zeros((2, len(constraints.all_rows), plans.shape[1]))
    allowed = np.ones(plans.shape[1], dtype=bool)
    for link, (source, consumer) in enumerate(zip(plant.links.source, plant.links.consumer, strict=True)):
        clock.check()
        arcs = Arcs(np.full(plans.shape[1], link), plans[source], plans[consumer])
        allowed &= arcs.suit_stores(plant)
        row, plan, added = constraints.on_arcs(arcs)
        np.add.at(value, (row, plan), added)
        np.add.at(size, (row, plan), abs(added))
    excess = np.maximum(constraints.bounds[0, :, None] - value[:-1], value[:-1] - constraints.bounds[1, :, None])
    allowed &= (excess <= TOLERANCE * (size[:-1] + abs(constraints.constants[:-1, None]))).all(axis=0)
    if not allowed.any():
        return INFEASIBLE
    best = np.where(allowed, value[-1], math.inf).argmin()
    cost = float(value[-1, best] + constraints.objective.constant)
    return Outcome(plans[:, best].copy(), cost, cost, statistics={"plans": plans.shape[1]})


def _too_many() -> TooLargeError:
    return TooLargeError(
        f"this problem has too many plans for enumerate, whose limit is {sizes.PLANS:,}. Use method auto."
    )


def _network_plans(plant: Plant, clock: Clock) -> Array:
    """One column a plan: each stage in turn tries each of its lots, and keeps those that all its consumers allow."""
    plans, links = np.zeros((len(plant), 1), dtype=np.int64), plant.links
    for stage in plant.order:
        clock.check()
        if (count := plans.shape[1] * plant.grid(stage).size) > sizes.PLANS or count * len(plant) > _TRIES:
            raise _too_many()
        steps = plant.grid(stage).steps()
        plans = np.repeat(plans, len(steps), axis=1)
        plans[stage] = np.resize(steps, count)
        for link in range(*plant.first_link[stage : stage + 2]):
            plans = plans[:, links.ratios[link].allows(plans[stage], plans[links.consumer[link]])]
    return plans


def _forest_plans(plant: Plant, clock: Clock) -> Array:
    """One column a plan: each stage in turn tries each of its lots against the plans so far."""
    choices: list[tuple[int, Array, Array]] = []
    counts: dict[int, Array] = {}
    total, tries = 1.0, 0
    for stage in reversed(plant.order):  # count the plans before making any
        ratios, own, successor = plant.coupling(stage)
        tries += own.size * (1 if plant.last[stage] else successor.size)
        if tries > _TRIES:
            total = math.inf
            break
        below = counts.get(stage, np.ones(own.size))
        if plant.last[stage]:
            allowed = np.ones((1, own.size), dtype=bool)
            total = min(total * below.sum(), sizes.PLANS + 1)
        else:
            allowed = ratios.allows(
                own.steps() * own.units_per_step, successor.steps()[:, None] * successor.units_per_step
            )
            fed = int(plant.successor[stage])
            counts[fed] = np.minimum(counts.get(fed, 1) * (allowed @ below), sizes.PLANS + 1)
        choices.append((stage, allowed, below > 0))
    if total > sizes.PLANS or total * len(plant) > _TRIES:
        raise _too_many()
    plans = np.zeros((len(plant), int(total > 0)), dtype=np.int64)
    for stage, allowed, completable in reversed(choices):
        clock.check()
        successor_lot = (
            plans[stage] if plant.last[stage] else plans[plant.consumer[stage]] - plant.min_steps[plant.consumer[stage]]
        )
        plan, lot = np.nonzero((allowed & completable)[successor_lot])
        plans = plans[:, plan]
        plans[stage] = plant.min_steps[stage] + lot
    return plans
