"""Every plan, one after another. It shares no search with the other methods, so it can check them."""

import math
from collections.abc import Callable

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

TRIES = 10 * sizes.PLANS
"""Pairs of lots, and lots of plans, that are held as arrays."""


def cheapest_of(list_plans: Callable[[Plant, Clock], Array], task: Task) -> Outcome:
    """`list_plans` gives every plan that keeps the ratio rules, one column each."""
    constraints, clock = task.constraints, task.clock
    if constraints.variables:
        raise InputError("enumerate cannot choose values for your own variables. Use method milp or milp-priced.")
    plant = constraints.plant
    plans = list_plans(plant, clock)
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


def too_many() -> TooLargeError:
    return TooLargeError(
        f"this problem has too many plans for enumerate, whose limit is {sizes.PLANS:,}. Use method auto."
    )
