"""Plans near the best: how far each lot may move, and the next cheapest plans."""

import heapq
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from lotwise.formulations.sides import Pick, Row, Sides
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.plant import Plant

from .control import Clock, Outcome, Settings, StoppedError
from .recursion import Pass, PricedCosts, batches_of, check_held

_STAGES_UNDER_SIDES = 300


def allowances(plant: Plant, plan: Array, within: float) -> Array:
    """For each product, a share of its own cost. A share of a whole plant's would let any one lot do anything."""
    costs = np.bincount(plant.owner, stage_costs(plant, plan))
    return np.asarray(costs * (within + TOLERANCE))


def free_ranges(plant: Plant, plan: Array, within: float, clock: Clock) -> Array:
    """The least and the most steps of each stage in any plan within the allowance."""
    costs, allowed, ranges = PricedCosts(plant), allowances(plant, plan, within), np.array([plan, plan])
    for batch in batches_of(plant):
        check_held(3 * sum(coupling.own.size for coupling in batch.couplings))
        for position, excess in Pass(batch, costs, clock, keep=True).excess.items():
            near, grid = excess <= allowed[batch.products], batch.couplings[position].own
            ranges[:, batch.stages[position]] = grid.least + near.argmax(axis=0), grid.most - near[::-1].argmax(axis=0)
    return ranges


def free_alternatives(plant: Plant, count: int, clock: Clock) -> list[Array]:
    """The `count` cheapest plans in order.

    The recursion's tables rank each stage's lots exactly, given its successor's. A plan is then a rank for each
    stage, and every plan but the best follows from one cheaper plan by raising its last raised rank or a later one.
    """
    check_held(int((plant.most - plant.least + 1).sum()))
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
            steps, extra = ranked(stage, plan[plant.fed[stage]])
            rank = ranks.get(turn, 0)
            plan[stage] = steps[rank]
            if turn >= (raised[-1][0] if raised else 0) and rank + 1 < len(steps):
                earlier = raised[:-1] if rank else raised
                heapq.heappush(queue, (excess + extra[rank + 1] - extra[rank], (*earlier, (turn, rank + 1))))
        plans.append(np.array(plan))
    return plans


def check_constrained_ranges(plant: Plant) -> None:
    if len(plant) > _STAGES_UNDER_SIDES:
        raise TooLargeError(
            f"under side constraints each stage's range takes many solves, and {len(plant):,} stages are more than "
            f"the limit of {_STAGES_UNDER_SIDES}. Leave out within (--within), or sweep the figure of interest."
        )


def constrained_ranges(sides: Sides, best: Outcome, within: float, settings: Settings, clock: Clock) -> Array:
    """Bisect on whether any plan within the allowance has a lot this far out. Each plan found widens every range."""
    from . import priced

    assert best.plan is not None
    plant = sides.plant
    allowed = allowances(plant, best.plan, within)
    found = [(best.cost, best.plan)]
    ranges = np.array([best.plan, best.plan])
    for stage, (end, outward) in product(range(len(plant)), enumerate((-1, 1))):
        ceiling = best.cost + allowed[plant.owner[stage]]
        reached = outward * max(outward * plan[stage] for cost, plan in found if cost <= ceiling)
        beyond = (plant.least, plant.most)[end][stage] + outward
        while abs(beyond - reached) > 1:
            least, most = plant.least.copy(), plant.most.copy()
            (most, least)[end][stage] = middle = (reached + beyond) // 2
            outcome = priced.any_plan(
                replace(sides, plant=replace(plant, least=least, most=most)), settings, clock, ceiling
            )
            if outcome.plan is not None:
                found.append((outcome.cost, outcome.plan))
                reached = outcome.plan[stage]
            elif outcome.infeasible:
                beyond = middle
            else:
                raise StoppedError
        ranges[end, stage] = reached
    return ranges


def constrained_alternatives(
    sides: Sides, best: Outcome, count: int, settings: Settings, clock: Clock
) -> list[Outcome]:
    """Solve again and again, each time without the plans found so far."""
    from . import priced

    found = [best]
    while len(found) < count and (plan := found[-1].plan) is not None:
        picks = {Pick(stage, steps): 1.0 for stage, steps in enumerate(plan.tolist())}
        sides = sides.with_rows(Row("another plan", upper=len(plan) - 1, picks=picks))
        found.append(priced.solve(sides, settings, clock))
        if not found[-1].closes(settings.gap):
            raise StoppedError
    return [each for each in found if each.plan is not None]
