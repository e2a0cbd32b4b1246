"""A good step where limits, stores or price breaks make the cuts' step a poor one. The choice itself is not proven.

A step and its double give the same cycles, so steps are tried around one octave. Each gets a quick solve, and the
cheapest plans are then stretched or shrunk as far as that pays.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.system.errors import SolverError, TooLargeError
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit

from . import priced
from .min_cut import unmet_bounds

_FEWEST_STEPS, _MOST_STEPS, _EFFORT = 4, 13, 4_000
"""Evenly spread steps, and their number times the network's stages and links. Among many, the step matters little."""

_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples spread evenly over an octave, wherever a time limit cuts them off."""

_QUICK_GAP = 0.002
"""Of the cost beyond purchases."""

_LOOSER = 1.04
"""About half the widest gap between two steps that are tried."""

_STRETCHED = 3
"""Plans. The cheapest before stretching is not always the cheapest after."""


class _Trial(NamedTuple):
    cost: float
    step: float
    plan: Array


def with_good_step(free: Outcome, limits: Sequence[Limit], clock: Clock) -> Plant:
    """The cuts' plant, on another step if that is surely cheaper."""
    plant = free.plant
    assert plant is not None and plant.cycles is not None and free.plan is not None
    if _cost(plant, limits, plant.cycles.step, free.plan) <= free.bound * (1 + TOLERANCE):
        return plant
    quick = Settings(gap=_QUICK_GAP)
    with clock.at_most(clock.remaining / 2):
        trials = list(_trials(plant, limits, quick, clock))
        if limits and not trials:  # tight limits may leave only steps between those that were tried
            near_misses = _trials(plant, list(map(_loosened, limits)), quick, clock)
            trials = [each for miss in near_misses if (each := _fitted(plant, limits, miss)).cost < math.inf]
    stretched = (_stretched(plant, limits, each) for each in sorted(trials, key=lambda each: each.cost)[:_STRETCHED])
    best = min(stretched, key=lambda each: each.cost, default=None)
    on_own_step = min((each.cost for each in trials if each.step == plant.cycles.step), default=math.inf)
    sunk = plant.least_purchases
    return plant.on_step(best.step) if best and best.cost - sunk < (on_own_step - sunk) * (1 - quick.gap) else plant


def _trials(plant: Plant, limits: Sequence[Limit], settings: Settings, clock: Clock) -> Iterator[_Trial]:
    with suppress(StoppedError, SolverError, TooLargeError):
        for step in _steps_to_try(plant):
            clock.check()
            stepped = plant.on_step(step)
            if not unmet_bounds(stepped, on_its_step=True):
                with clock.holding(math.inf, -math.inf, counts_plans=False):
                    found = priced.solve(SideConstraints.of_limits(stepped, limits), settings, clock)
                if found.plan is not None:
                    yield _Trial(found.cost, step, found.plan)


def _steps_to_try(plant: Plant) -> list[float]:
    """The cuts' own, others evenly spread, and those that put a cycle right on a bound or a lot on a price break."""
    assert plant.cycles is not None
    count, first = min(_MOST_STEPS, _EFFORT // (len(plant) + len(plant.links.source))), plant.cycles.step
    breaks = plant.prices.lots / plant.demand[:, None]
    edges = np.concatenate([breaks.ravel(), *plant.cycle_bounds])
    edges = edges[(edges > 0) & np.isfinite(edges)]
    on_edges = list(dict.fromkeys(np.ldexp(edges, -np.round(np.log2(edges / first)).astype(np.int64)).tolist()))
    spread = first * 2 ** ((np.arange(count) * _GOLDEN + 0.5) % 1 - 0.5)
    return [*spread.tolist(), *on_edges[:count]] if count >= _FEWEST_STEPS else []


def _excess_and_cost(stepped: Plant, limits: Sequence[Limit], plan: Array) -> tuple[float, float]:
    """The greatest share by which the plan passes a limit, and its cost."""
    constraints = SideConstraints.of_limits(stepped, limits)
    (*values, cost), sizes = constraints.activity(plan)
    excess = np.maximum(constraints.bounds[0] - values, values - constraints.bounds[1])
    return float((excess / np.maximum(sizes[:-1], 1e-300)).max(initial=-1)), float(cost)


def _cost(plant: Plant, limits: Sequence[Limit], step: float, plan: Array) -> float:
    """Infinite if the plan breaks a rule or a limit on this step."""
    stepped = plant.on_step(step)
    excess, cost = _excess_and_cost(stepped, limits, plan)
    # Using up the tolerance of a limit would leave a plan that a solver may not accept.
    if excess > ROUNDING or (plan < stepped.min_steps).any() or (plan > stepped.max_steps).any():
        return math.inf
    return math.inf if any(CostedPlan(stepped, stepped.lots(plan)).broken_rules()) else cost


def _loosened(limit: Limit) -> Limit:
    bounds = {"min": limit.min and limit.min / _LOOSER, "max": limit.max and limit.max * _LOOSER}
    return limit.model_copy(update=bounds)


def _fitted(plant: Plant, limits: Sequence[Limit], miss: _Trial) -> _Trial:
    """The plan on the nearby step at which it passes its limits the least, by bisection on the slope."""

    def excess(step: float) -> float:
        return _excess_and_cost(plant.on_step(step), limits, miss.plan)[0]

    short, long = miss.step / _LOOSER**2, miss.step * _LOOSER**2
    while long - short > ROUNDING * long / 10:
        middle, hair = (short + long) / 2, (long - short) / 50
        short, long = (short, middle + hair) if excess(middle - hair) < excess(middle + hair) else (middle - hair, long)
    return _Trial(_cost(plant, limits, short, miss.plan), short, miss.plan)


def _stretched(plant: Plant, limits: Sequence[Limit], best: _Trial) -> _Trial:
    """Move the step by ever smaller factors, down to a millionth, while the plan gets cheaper."""
    for factor in 1 + 0.04 * 0.5 ** np.arange(16):
        for step in (best.step * factor, best.step / factor):
            if (cost := _cost(plant, limits, step, best.plan)) < best.cost * (1 - TOLERANCE):
                best = _Trial(cost, step, best.plan)
                break
    shortest = float(best.plan.min())
    for digits in range(1, 7):  # a bound that was approached is usually a round figure
        step = float(f"{best.step * shortest:.{digits}g}") / shortest
        if (cost := _cost(plant, limits, step, best.plan)) <= best.cost:
            return _Trial(cost, step, best.plan)
    return best
