"""The method `enumerate` on trees."""

import math

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.standing.enumeration import TRIES, cheapest_of, too_many
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.numbers import Array
from lotwise.system.plant.plant import Plant


def run(task: Task) -> Outcome:
    return cheapest_of(_plans, task)


def _plans(plant: Plant, clock: Clock) -> Array:
    """One column a plan: each stage in turn tries each of its lots against the plans so far."""
    choices: list[tuple[int, Array, Array]] = []
    counts: dict[int, Array] = {}
    total, tries = 1.0, 0
    for stage in reversed(plant.order):  # count the plans before making any
        ratios, own, successor = plant.coupling(stage)
        tries += own.size * (1 if plant.last[stage] else successor.size)
        if tries > TRIES:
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
    if total > sizes.PLANS or total * len(plant) > TRIES:
        raise too_many()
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
