"""The method `enumerate` on networks."""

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
    """One column a plan: each stage in turn tries each of its lots, and keeps those that all its consumers allow."""
    plans, links = np.zeros((len(plant), 1), dtype=np.int64), plant.links
    for stage in plant.order:
        clock.check()
        if (count := plans.shape[1] * plant.grid(stage).size) > sizes.PLANS or count * len(plant) > TRIES:
            raise too_many()
        steps = plant.grid(stage).steps()
        plans = np.repeat(plans, len(steps), axis=1)
        plans[stage] = np.resize(steps, count)
        for link in range(*plant.first_link[stage : stage + 2]):
            plans = plans[:, links.ratios[link].allows(plans[stage], plans[links.consumer[link]])]
    return plans
