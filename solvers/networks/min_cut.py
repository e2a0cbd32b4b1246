"""The method `min-cut`: the best power-of-two cycles on any network, with the best step."""

import math
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Task
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError, listed
from lotwise.system.numbers import ROUNDING, Array, typed
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.misfits import why_no_lot_fits
from lotwise.system.plant.patterns import Hyperbolas
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .best_step import best_rounding, rounding_bounds
from .cuts import LONGEST, SHORTEST, Network, best_cycles
from .relaxation import NetworkRelaxation, grid_ends, network_of

_ROOM_BELOW = 12
"""Doublings from a best step up to the shortest cycle, so that side constraints can shorten cycles."""


def run(task: Task) -> Outcome:
    return solve(task.constraints.plant, task.clock)


def solve(plant: Plant, clock: Clock) -> Outcome:
    """For a problem that min-cut does not take, this is only a bound, with a plan that may break a rule."""
    assert plant.cycles is not None
    clock.report("minimum cuts")
    if reasons := unmet_bounds(plant, on_its_step=not plant.cycles.is_free):
        return replace(INFEASIBLE, note="\n".join(reasons[:20]))
    if plant.cycles.is_free:
        return _with_best_step(plant, clock)
    relaxation = NetworkRelaxation(plant, clock)
    plan = relaxation.plan()
    _refuse_endless(plant, (plan > 2**sizes.DOUBLINGS) & (plant.max_steps == UNBOUNDED_STEPS))
    return Outcome(plan, plan_cost(plant, plan), relaxation.bound)


def relaxed_cost(plant: Plant) -> float:
    """The optimum over real cycles within each stage's bounds; infinite if those contradict each other."""
    network, constant = _real_network(plant)
    if (network.shortest > network.longest * (1 + ROUNDING)).any():
        return math.inf
    holding = network.holding(best_cycles(network, Clock())[1])[0]
    cycle = _own_cycles(network, holding)
    return math.fsum(network.setup / cycle + holding * cycle) + constant


def cycles_below(plant: Plant, cost: float) -> tuple[Array, Array]:
    """Each stage's shortest and longest cycle in any plan that costs at most this, whatever the step."""
    network, constant = _real_network(plant)
    stages = Hyperbolas(network.setup, network.holding(best_cycles(network, Clock())[1])[0])
    parts = stages.at(_own_cycles(network, stages.rising))
    shortest, longest = stages.crossings(parts + max(0, cost - constant - math.fsum(parts)) + ROUNDING * cost)
    return np.maximum(shortest, plant.cycle_bounds[0]), np.minimum(longest, plant.cycle_bounds[1])


def _real_network(plant: Plant) -> tuple[Network, float]:
    shortest, longest = plant.cycle_bounds
    bounds = np.clip(shortest, SHORTEST, 2 * LONGEST), np.minimum(longest, LONGEST)
    network, terms = network_of(plant, plain_prices(len(plant)), *bounds)
    return network, math.fsum(terms.constant)


def _own_cycles(network: Network, holding: Array) -> Array:
    """Where each stage's own part is least."""
    free = np.where(holding > 0, np.sqrt(network.setup / np.where(holding > 0, holding, 1)), LONGEST)
    return np.asarray(np.clip(free, network.shortest, network.longest))


def _with_best_step(plant: Plant, clock: Clock) -> Outcome:
    stated, constant = _real_network(plant)
    bounds = stated.shortest, stated.longest
    shortest, longest = rounding_bounds(*bounds)
    network = stated._replace(shortest=shortest, longest=longest)
    cycle, split = best_cycles(network, clock)
    _refuse_endless(plant, cycle > LONGEST / 4)
    if (vanishing := (cycle < 4 * SHORTEST) & (plant.setup_cost == 0)).any():
        return _with_one_piece_at_least(plant, vanishing, np.minimum(plant.rounding, longest * plant.demand), clock)

    holding = network.holding(split)[0]
    cost, cycle = best_rounding(cycle, network.setup, holding, *bounds)
    if cost == math.inf:
        narrow = listed(map(plant.label, np.flatnonzero(bounds[1] < 2 * bounds[0]).tolist()))
        note = f"No one step gives a power-of-two cycle within the bounds of each of {narrow}. Widen their bounds."
        return replace(INFEASIBLE, note=note)
    bound = best_rounding(_own_cycles(network, holding), network.setup, holding, *bounds)[0] + constant

    span = round(math.log2(cycle.max() / cycle.min()))
    if span > sizes.DOUBLINGS:
        raise TooLargeError(
            f"the cycles of {plant.label(int(cycle.argmin()))} and {plant.label(int(cycle.argmax()))} lie more than "
            f"{sizes.DOUBLINGS} doublings apart, which is the limit. Check their units, or give min_lot or max_cycle."
        )
    step = float(cycle.min()) / 2 ** min(_ROOM_BELOW, (sizes.DOUBLINGS - span) // 2)
    settled, plan = plant.on_step(step), np.round(cycle / step).astype(np.int64)
    return Outcome(plan, plan_cost(settled, plan), bound, plant=settled)


def _with_one_piece_at_least(plant: Plant, vanishing: Array, piece: Array, clock: Clock) -> Outcome:
    """Without a setup cost a smaller lot is always cheaper, and a free step would shrink for ever."""
    outcome = solve(replace(plant, min_lot=np.where(vanishing, piece, plant.min_lot)), clock)
    names = listed(map(plant.label, np.flatnonzero(vanishing).tolist()))
    warning = f"There is no setup cost at {names}, so the least lot was taken as one lot_step. Give min_lot if not."
    return replace(outcome, warning=warning)


def _refuse_endless(plant: Plant, is_endless: Array) -> None:
    if is_endless.any():
        raise InputError(
            f"the cycle of {listed(map(plant.label, np.flatnonzero(is_endless).tolist()))} has no end: a longer one "
            "never costs more, as when holding is free or the rate equals the demand. Give max_cycle (--max-cycle)."
        )


def unmet_bounds(plant: Plant, on_its_step: bool) -> list[str]:
    """The stages for which bounds, setup times and the rules `nested` and `equal` leave no cycle."""
    assert plant.cycles is not None
    if not on_its_step:
        own, network, unit = plant.cycle_bounds, _real_network(plant)[0], 1.0
    else:
        own, unit = grid_ends(plant), plant.cycles.step
        network = network_of(plant, plain_prices(len(plant)), *own)[0]
    is_unfit = (own[0] > own[1] * (1 + ROUNDING)) | (own[1] == 0) | np.isinf(plant.cycle_bounds[0])
    if is_unfit.any():
        return [why_no_lot_fits(plant, stage) for stage in np.flatnonzero(is_unfit).tolist()]
    return [
        f"The ratio rules need a cycle of at least {typed(network.shortest[stage] * unit)} and at most "
        f"{typed(network.longest[stage] * unit)} at {plant.label(stage)}. Loosen the rules, or its neighbours' bounds."
        for stage in np.flatnonzero(network.shortest > network.longest * (1 + ROUNDING)).tolist()
    ]
