"""The cheapest plans, in order."""

import heapq
from functools import cache

import numpy as np

from lotwise.formulations.side_constraints import Indicator, Row, SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp.recursion import Pass, PricedCosts, batches_of, check_held
from lotwise.system.numbers import Array
from lotwise.system.plant.plant import Plant


def free_alternatives(plant: Plant, count: int, clock: Clock) -> list[Array]:
    """The `count` cheapest plans in order.

    The recursion's tables rank each stage's lots exactly, given its successor's. A plan is then a rank for each
    stage, and every plan but the best follows from one cheaper plan by raising its last raised rank or a later one.
    """
    check_held(int((plant.max_steps - plant.min_steps + 1).sum()))
    costs = PricedCosts(plant)
    where: dict[int, tuple[Pass, int, int]] = {}
    for batch in batches_of(plant):
        forward = Pass(batch, costs, clock)
        where.update({stage: (forward, row, column) for (row, column), stage in np.ndenumerate(batch.stages)})

    @cache
    def ranked(stage: int, next_steps: int) -> tuple[list[int], list[float]]:
        forward, position, column = where[stage]
        if plant.last[stage]:
            steps, cost = forward.batch.couplings[position].own.steps(), forward.below[position][:, column]
        else:
            _, steps, cost = forward.options(position, np.array([next_steps]), np.array([column]))
        best = np.argsort(cost, kind="stable")[: min(count, int((cost < np.inf).sum()))]
        return steps[best].tolist(), (cost[best] - cost.min()).tolist()

    plans: list[Array] = []
    queue: list[tuple[float, tuple[tuple[int, int], ...]]] = [(0.0, ())]
    while queue and len(plans) < count:
        clock.check()
        excess, raised = heapq.heappop(queue)
        ranks, plan = dict(raised), [0] * len(plant)
        for turn, stage in enumerate(plant.order):
            steps, extra = ranked(stage, plan[plant.consumer[stage]])
            rank = ranks.get(turn, 0)
            plan[stage] = steps[rank]
            if turn >= (raised[-1][0] if raised else 0) and rank + 1 < len(steps):
                earlier = raised[:-1] if rank else raised
                heapq.heappush(queue, (excess + extra[rank + 1] - extra[rank], (*earlier, (turn, rank + 1))))
        plans.append(np.array(plan))
    return plans


def constrained_alternatives(
    constraints: SideConstraints, best: Outcome, count: int, settings: Settings, clock: Clock
) -> list[Outcome]:
    """Solve again and again, each time without the plans found so far."""
    from lotwise.solvers.trees.priced import priced

    found = [best]
    while len(found) < count and (plan := found[-1].plan) is not None:
        indicators = {Indicator(stage, steps): 1.0 for stage, steps in enumerate(plan.tolist())}
        constraints = constraints.with_rows(Row("another plan", upper=len(plan) - 1, indicators=indicators))
        found.append(priced.solve(constraints, settings, clock))
        if not found[-1].closes(settings.gap):
            raise StoppedError
    return [each for each in found if each.plan is not None]
