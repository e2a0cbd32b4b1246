"""The recursion over listed arcs, for trees whose cycles are powers of two or that a bill of materials states."""

import numpy as np

from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import check_arc_count, link_arcs, plan_cost
from lotwise.system.plant.cost import COST
from lotwise.system.plant.patterns import cheapest_of_each


def run(task: Task) -> Outcome:
    plant, clock = task.constraints.plant, task.clock
    check_arc_count(plant, sizes.REFERENCE_ARCS, "dp on a bill of materials", "auto")
    grids = [plant.grid(stage).steps() for stage in range(len(plant))]
    before = [np.zeros(len(steps)) for steps in grids]  # by lot: the least cost of all that feeds the stage
    answers: dict[int, Array] = {}  # by the consumer's lot: the stage's best
    for stage in reversed(plant.order):
        clock.check()
        arcs, consumer = link_arcs(plant, stage), plant.consumer[stage]
        costs = arcs.measures(plant)[COST] + before[stage][np.searchsorted(grids[stage], arcs.steps)]
        best = cheapest_of_each(arcs.next_steps, costs)
        reached = np.searchsorted(grids[consumer], arcs.next_steps[best])
        least, answers[stage] = np.full(len(grids[consumer]), np.inf), np.zeros_like(grids[consumer])
        least[reached], answers[stage][reached] = costs[best], arcs.steps[best]
        before[consumer] = least if consumer == stage else before[consumer] + least
    plan = np.zeros(len(plant), dtype=np.int64)
    for stage in plant.order:
        consumer = plant.consumer[stage]
        if consumer != stage:
            plan[stage] = answers[stage][np.searchsorted(grids[consumer], plan[consumer])]
        elif before[stage].min() < np.inf:
            plan[stage] = grids[stage][before[stage].argmin()]
        else:
            return INFEASIBLE
    cost = plan_cost(plant, plan)
    return Outcome(plan, cost, cost, statistics={"lots_searched": sum(map(len, grids))})
