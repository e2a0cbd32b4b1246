"""The ratio model for a user to keep: one model of all products, on windows that hold the optimum."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise.formulations.model import LotModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import HEADROOM
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.problem.problem import Problem

from .ratio_proof import RatioProof
from .windows import Windows, product_costs

_FEW_STAGES = 6
"""Past this, the default headroom falls with the square of the stages: in one model, wide windows multiply the work."""

_GOOD_PLAN = 0.03
"""A simple plan that is further than this from the relaxation is improved by a solve, to keep the windows narrow."""

_QUICK = Settings(gap=1e-3)
"""Any good plan says how far the windows must reach."""


class _Known(NamedTuple):
    """Under `prices`, the optimum takes no product above its entry in `costs`."""

    prices: Array
    costs: Array
    floor: float
    """A plan that takes a product some amount above that costs at least this much plus the amount."""


def build(problem: Problem, plant: Plant, headroom: float | None, clock: Clock) -> LotModel:
    if headroom is None:
        headroom = HEADROOM * min(1, _FEW_STAGES / len(plant)) ** 2
    listed, has_open_grids = max(headroom, HEADROOM), bool((plant.max_steps == UNBOUNDED_STEPS).any())
    clock.report("drawing the windows")
    windows = Windows(plant)
    if windows.within(windows.raised(windows.least_costs, listed)).max_steps.max() > UNBOUNDED_STEPS / 2:
        plant = MaxLots(plant, clock).capped(listed)  # a ratio rule may bound what no cost does
    known = _known(SideConstraints.of_limits(plant, problem.limits), clock)
    windows = Windows(plant, known.prices)

    def ceiling(share: float) -> float:
        return known.floor + float((windows.raised(known.costs, share) - known.costs).min())

    # m.lots lists the lots that an arc model would hold, so that a rule written over them means the same in both.
    reach = windows.within(windows.raised(known.costs, listed)).max_steps
    offered = replace(plant, max_steps=np.where(plant.max_steps == UNBOUNDED_STEPS, reach, plant.max_steps))
    owner = LotModel(problem, offered, ceiling(listed) if has_open_grids else math.inf)
    segments = windows.segments(windows.raised(known.costs, headroom))
    clock.report(f"building a ratio model of {segments.size:,} binaries")
    owner.formulate_ratios(segments, ceiling(headroom), clock.check)
    return owner


def _known(constraints: SideConstraints, clock: Clock) -> _Known:
    """From a simple plan of each product or, where limits tie some, from a plan of those and its duals."""
    plant = constraints.plant
    free = cheapest.solve(plant, clock)  # it says what the model can prove, and has no part in the windows
    if free.plan is None:
        raise InputError(free.note or "")
    prices, windows = plain_prices(len(plant)), Windows(plant)
    costs, floor = product_costs(plant, prices, windows.plan()), free.cost
    for number in np.flatnonzero(costs > windows.raised(windows.least_costs, _GOOD_PLAN)).tolist():
        product = SideConstraints.of_limits(plant.select(plant.products[number]), ())
        costs[number] = min(costs[number], RatioProof(product, _QUICK, clock).run().cost)
    optima = product_costs(plant, prices, free.plan)
    for stages, rows in constraints.independent_parts():
        if not rows:
            continue
        proof = RatioProof(constraints.select(stages, rows), _QUICK, clock)
        found, products = proof.run(), np.unique(plant.owner[stages])
        if found.plan is not None and proof.certificate is not None and proof.certificate.bound > -math.inf:
            prices[:, stages], least, bound = proof.certificate
            costs[products] = least + max(0.0, found.cost - bound)
            floor += max(0.0, found.bound - optima[products].sum())
    clock.check()
    return _Known(prices, np.where(np.isfinite(costs), costs, optima), floor)
