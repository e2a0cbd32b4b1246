"""The paper's recursion (21)-(23) in plain Python, to be read beside it.

The paper's f_{m-i+1}(x_i) is `f[x]` here: the least cost of stage i and all after it, if stage i takes the lot x.
Lots are counted in steps, and costs carry the factor y_m of (23) from the start.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.plant.arcs import check_arc_count, overflows, spoils
from lotwise.system.plant.plant import Plant

Costs = dict[int, float]
Policy = dict[int, int]


def run(task: Task) -> Outcome:
    plant, clock = task.constraints.plant, task.clock
    check_arc_count(plant, sizes.REFERENCE_ARCS, "dp-reference", "dp")
    plan: dict[int, int] = {}
    total = sum(_solve_product(plant, stages, plan, clock) for stages in plant.products)
    if total == math.inf:
        return INFEASIBLE
    return Outcome(np.array([plan[stage] for stage in range(len(plant))]), total, total)


def _solve_product(plant: Plant, stages: range, plan: dict[int, int], clock: Clock) -> float:
    line = [next(stage for stage in stages if not plant.feeders[stage])]
    while not plant.last[line[-1]]:
        line.append(int(plant.successor[line[-1]]))
    branches = [feeder for before, stage in pairwise(line) for feeder in plant.feeders[stage] if feeder != before]
    for stage in branches:
        branches.extend(plant.feeders[stage])
    fed, branch_policy = _fold_branches(plant, stages, branches, clock)

    # (22): the last stage feeds consumption, with K = 1.
    f = {x: g + fed[line[-1]].get(x, math.inf) for x, _, g in _arcs(plant, line[-1], clock)}

    # (21): f(x) = min over K in S of [g(x, K) + f_next(K x)], from the last stage but one to the first.
    policy: dict[int, Policy] = {}
    for i in reversed(line[:-1]):
        f_next, f, policy[i] = f, {}, {}
        for x, kx, g in _arcs(plant, i, clock):
            cost = g + f_next.get(kx, math.inf) + fed[i].get(x, math.inf)
            if cost < f.get(x, math.inf):
                f[x], policy[i][x] = cost, kx

    # (23): E is the least f of the first stage.
    least = min(f.values(), default=math.inf)
    if least < math.inf:
        plan[line[0]] = min(f, key=f.__getitem__)
        for i in line[:-1]:
            plan[plant.successor[i]] = policy[i][plan[i]]
        for i in branches:
            plan[i] = branch_policy[i][plan[plant.successor[i]]]
    return least


def _fold_branches(
    plant: Plant, stages: range, branches: list[int], clock: Clock
) -> tuple[dict[int, Costs], dict[int, Policy]]:
    """Note 2 of Section 5: the least cost of the side branches that feed each stage, for each of its lots.

    This is (21) mirrored, from a branch's first stage on. A serial line has no branches, and every cost is zero.
    """
    fed = {i: dict.fromkeys(range(plant.min_steps[i], plant.max_steps[i] + 1), 0.0) for i in stages}
    policy: dict[int, Policy] = {}
    for i in reversed(branches):
        best: Costs = {}
        policy[i] = {}
        for x, kx, g in _arcs(plant, i, clock):
            cost = g + fed[i].get(x, math.inf)
            if cost < best.get(kx, math.inf):
                best[kx], policy[i][kx] = cost, x
        successor = plant.successor[i]
        fed[successor] = {kx: cost + best[kx] for kx, cost in fed[successor].items() if kx in best}
    return fed, policy


def _arcs(plant: Plant, i: int, clock: Clock) -> Iterator[tuple[int, int, float]]:
    """Each lot x of stage i, each K x with K in S_i, and the cost g_i(x, K) of (17)."""
    clock.report(f"recursion at {plant.label(i)}")
    link_for = cache(lambda x: plant.costs_of(i, x * plant.lot_step[i]).as_floats())
    link, has_breaks = link_for(1), bool(plant.has_breaks[i])
    u, u_next = map(int, plant.links.cycles(i, 1, 1))
    unit, store_is_limited = float(plant.time_unit(i)), bool(plant.limits_store[i])
    for part in plant.coupling(i).pairs_in_parts(50_000):
        clock.check()
        for x, kx in part.T.tolist():
            times = x * u * unit, kx * u_next * unit, math.gcd(x * u, kx * u_next) * unit
            link = link_for(x) if has_breaks else link
            if not (
                store_is_limited
                and (overflows(plant, i, link.peak_stock(*times)) or spoils(plant, i, link.age(*times)))
            ):
                yield x, kx, link.cost(*times)
