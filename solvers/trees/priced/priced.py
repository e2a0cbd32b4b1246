"""The method `milp-priced`: prices rule out most plans, and a MILP on patterns, arcs or levels settles the rest."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Settings, Task
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.solvers.trees.dp import cheapest, pattern_optimum
from lotwise.system.errors import TooLargeError
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.cost import COST, PEAK
from lotwise.system.plant.plant import UNBOUNDED_STEPS

from . import arc_proof, branching


def run(task: Task) -> Outcome:
    return solve(task.constraints, task.settings, task.clock)


def solve(constraints: SideConstraints, settings: Settings, clock: Clock) -> Outcome:
    parts = constraints.independent_parts() if constraints.costs_only else []
    if len(parts) < 2:
        return _solve_whole(constraints, settings, clock)
    # Independent products are solved apart, because branching on them together multiplies the work.
    plan, duals = np.zeros(len(constraints.plant), dtype=np.int64), np.zeros(len(constraints.rows))
    cost, bound, statistics, note = 0.0, 0.0, Counter[str](), None
    free = cheapest.solve(constraints.plant, clock) if takes_patterns(constraints) else Outcome()
    if free.plan is not None and free.closes(0):  # most parts of a large plant meet their rows as they are
        broken = {id(row) for row in constraints.assess(free.plan, free.variables)[1]}
        parts = [(stages, rows) for stages, rows in parts if any(id(constraints.rows[row]) in broken for row in rows)]
        costs, plan = stage_costs(constraints.plant, free.plan), free.plan.copy()
        cost = bound = free.cost - math.fsum(costs[stages].sum() for stages, _ in parts)
    for number, (stages, rows) in enumerate(parts):
        fair_shares = max(1, (len(parts) - number) / 3)  # most parts are quick, so each may take three even shares
        selected = constraints.select(stages, rows)
        with clock.at_most(clock.remaining / fair_shares), clock.leaving_out(selected.sunk_cost):
            part = _solve_whole(selected, settings, clock)
        if part.plan is None:
            return INFEASIBLE if part.infeasible else Outcome(note=part.note)
        plan[stages], duals[rows] = part.plan, math.nan if part.duals is None else part.duals
        cost, bound, note = cost + part.cost, bound + part.bound, note or part.note
        statistics.update(part.statistics)
    sunk = constraints.sunk_cost
    return Outcome(plan, cost, bound, duals=duals, statistics=dict(statistics), note=note, sunk_cost=sunk)


def any_plan(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    """Any plan that costs at most the ceiling, or the proof that there is none."""
    outcome = _solve_whole(constraints, settings._replace(gap=math.inf), clock, ceiling)
    return INFEASIBLE if outcome.plan is None and outcome.bound >= ceiling else outcome


def takes_patterns(constraints: SideConstraints) -> bool:
    """Rows on single lots or ratios need the arcs, and so do coarse grids, where arcs are few."""
    plant = constraints.plant
    is_plain = not any(row.indicators for row in constraints.all_rows)
    if plant.has_breaks.any():  # the tiers bound a cost from below, so no row may give it a negative price
        bounds_cost = any(COST in row.terms.measure for row in constraints.rows)
        is_plain &= not bounds_cost and constraints.least_extra_cost() > -math.inf
    return is_plain and bool(
        pattern_optimum.suits(plant, constraints.uses(PEAK)).all() and pattern_optimum.is_fine(plant).any()
    )


def _solve_whole(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    """Without max_lot and without a plan by patterns, the outcome is empty, and max_lot is then derived."""
    best = branching.solve(constraints, settings, clock, ceiling) if takes_patterns(constraints) else Outcome()
    if best.closes(settings.gap) or best.bound >= ceiling or not clock.remaining:
        return best
    plant, beaten = constraints.plant, min(best.cost, ceiling)
    if best.certificate is not None and beaten < math.inf:
        prices, least, bound = best.certificate
        plant = Separable(plant, prices).narrowed(least + beaten - bound)
    if (plant.max_steps > UNBOUNDED_STEPS / 2).any():
        return best
    try:
        on_arcs = arc_proof.solve(replace(constraints, plant=plant), settings, clock, ceiling)
    except TooLargeError:
        if best.plan is None:
            raise
        return replace(best, note="A proof to this gap would take too many lots. Allow a larger gap (--gap).")
    if best.certificate is None:
        return on_arcs
    best = best.improved_by(on_arcs)
    return replace(best, bound=max(best.bound, min(on_arcs.bound, beaten, best.cost)), note=on_arcs.note)
