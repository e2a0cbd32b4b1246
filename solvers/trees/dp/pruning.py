"""Rule out lots unseen, as the Note in the paper's Section 6 suggests.

A quick plan gives an upper bound. The continuous relaxation gives, for each lot of each stage, a lower bound on every
plan that uses it. Lots whose lower bound is above the upper bound cannot be optimal. The same argument narrows a fine
grid and derives a missing max_lot.
"""

from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.relaxation import TreeRelaxation
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .quick_patterns import plan_by_patterns
from .recursion import Pass, PricedCosts, batches_of, best_plans

_COARSE_LOTS = 500
"""Lots of a coarse grid: its best plan is within a fraction of a percent of the optimum, in a few milliseconds."""

_WORTH_NARROWING = 50_000
"""With fewer lots a stage, searching them all is quicker than ruling some out. Where arcs are costed one by one,
a twentieth is."""

_NEAR = 1.25
"""Times the relaxed cost. Few optima are dearer."""

_WIDER_SEARCHES = ((3, 4_000), (30, 30_000), (1_000, 250_000))
"""Where a coarse grid holds no plan: how many times the relaxed cost to allow, and how many lots to look at."""


class NoQuickPlanError(InputError):
    """No plan was found from which to derive max_lot. `searched` is the plant whose lots were tried."""

    def __init__(self, product: Plant, searched: Plant) -> None:
        text = "no plan was found from which to derive max_lot, and nothing proves that there is none. Give max_lot."
        super().__init__(f"{product.product[0]}: {text}")
        self.product, self.searched = product, searched

    def is_proof(self, clock: Clock) -> bool:
        """Whether the search failed among stages of which it saw every lot that the rules allow."""
        searched = self.searched
        dead_end = Pass(batches_of(searched)[0], PricedCosts(searched), clock, keep=True).dead_end()
        if dead_end is None:
            return False
        stage, involved = dead_end
        for each in involved:
            involved.extend(searched.feeders[each])
        involved.append(stage)
        return bool(
            (searched.max_steps >= _capped_by_ratios(self.product, self.product.shelf_life_steps))[involved].all()
        )


def relax(product: Plant, prices: Array | None = None) -> TreeRelaxation:
    return TreeRelaxation(
        product,
        product.min_steps * product.step_cycle,
        np.maximum(product.shelf_life_steps, product.min_steps) * product.step_cycle,
        prices,
    )


def coarse_plan(product: Plant, clock: Clock, lots: int) -> Array | None:
    """The best plan of one product on grids of about `lots` lots, if they hold one."""
    excess = np.maximum(1, (product.max_steps - product.min_steps + 1) / lots)
    factor = 2 ** np.ceil(np.log2(excess)).astype(np.int64)  # powers of two keep the grids' lots in whole ratios
    if (product.links.units_per_step * factor.astype(float) > sizes.INDEX).any():
        return None
    coarse = product.coarsened(factor)
    plan, least = best_plans(batches_of(coarse), PricedCosts(coarse), clock)
    return plan * factor if least[0] < np.inf else None


def raised(product: Plant, cost: float, factor: float) -> float:
    """A cost times a factor, but for the purchases that no choice of lots can change."""
    return product.least_purchases + (cost - product.least_purchases) * factor


def within(product: Plant, relaxation: TreeRelaxation, ceiling: float) -> Plant:
    """The product without the lots that make every plan cost more than the ceiling."""
    low, high = np.array([relaxation.window(stage, ceiling) for stage in range(len(product))]).T / product.step_cycle
    least = np.maximum(product.min_steps, np.floor(low).astype(np.int64))
    most = np.minimum(product.max_steps, np.ceil(high).astype(np.int64))
    most[most > 0.99 * UNBOUNDED_STEPS] = product.max_steps[most > 0.99 * UNBOUNDED_STEPS]
    most = np.minimum(most, np.maximum(product.shelf_life_steps, least))
    return replace(product, min_steps=least, max_steps=_capped_by_ratios(product, most))


def _capped_by_ratios(product: Plant, most: Array) -> Array:
    """A ratio set with a least or a greatest ratio passes a neighbour's cap on."""
    longest = np.where(most < UNBOUNDED_STEPS, most * product.step_cycle, np.inf)
    for stage in product.order[:0:-1]:
        fed = product.consumer[stage]
        longest[fed] = min(longest[fed], longest[stage] * product.links.ratios[stage].span()[1])
    for stage in product.order[1:]:
        if lowest := product.links.ratios[stage].span()[0]:
            longest[stage] = min(longest[stage], longest[product.consumer[stage]] / lowest)
    return np.minimum(most, np.ceil(np.minimum(UNBOUNDED_STEPS, longest / product.step_cycle)).astype(np.int64))


def narrowed(plant: Plant, clock: Clock, allowance: float = 0.0) -> tuple[Plant, Array]:
    """The plant without lots that cost a product more than a share `allowance` above its optimum.

    Only fine grids are narrowed. The quick plan is returned too, with zeros for products that have none.
    """
    least, most, quick = plant.min_steps.copy(), plant.max_steps.copy(), np.zeros(len(plant), dtype=np.int64)
    is_slow = np.isfinite(plant.shelf_life) | plant.has_breaks
    for number in np.unique(plant.owner[most - least > np.where(is_slow, _WORTH_NARROWING // 20, _WORTH_NARROWING)]):
        stages = plant.products[number]
        product = plant.select(stages)
        relaxation = relax(product)
        try:
            plan = known_plan(product, relaxation, clock)
        except NoQuickPlanError:
            continue
        kept = within(product, relaxation, raised(product, plan_cost(product, plan), 1 + allowance))
        least[stages], most[stages], quick[stages] = kept.min_steps, kept.max_steps, plan
    return replace(plant, min_steps=least, max_steps=most), quick


def known_plan(product: Plant, relaxation: TreeRelaxation, clock: Clock) -> Array:
    """A good plan from coarse grids, or by patterns where those do badly."""
    try:
        plan = _plan_on_coarse_grids(product, relaxation, clock)
    except NoQuickPlanError:
        if (other := plan_by_patterns(product, clock)) is None:
            raise
        return other
    cost = plan_cost(product, plan)
    if cost <= raised(product, relaxation.cost, _NEAR) or (other := plan_by_patterns(product, clock)) is None:
        return plan
    return other if plan_cost(product, other) < cost else plan


def _plan_on_coarse_grids(product: Plant, relaxation: TreeRelaxation, clock: Clock) -> Array:
    """First near the relaxed optimum, then ever finer and wider."""
    for reach, lots in ((_NEAR, _COARSE_LOTS), *_WIDER_SEARCHES):
        near = within(product, relaxation, raised(product, relaxation.cost, reach))
        # Where the cost sets no cap, look as far as the other stages' cycles suggest.
        longest = (np.where(near.max_steps < UNBOUNDED_STEPS, near.max_steps, near.min_steps) * near.step_cycle).max()
        guess = np.ceil(np.minimum(UNBOUNDED_STEPS - 1, reach * longest / near.step_cycle)).astype(np.int64)
        near = replace(
            near,
            min_steps=product.min_steps,
            max_steps=np.maximum(product.min_steps, np.where(near.max_steps < UNBOUNDED_STEPS, near.max_steps, guess)),
        )
        try:
            plan = coarse_plan(near, clock, lots)
        except TooLargeError:
            break
        if plan is None:
            continue
        cost = plan_cost(product, plan)
        if cost > raised(product, relaxation.cost, reach):  # the lots were cut off too early for this plan
            wider = within(product, relaxation, cost)
            second = coarse_plan(wider, clock, lots) if wider.max_steps.max() < UNBOUNDED_STEPS else None
            if second is not None and plan_cost(product, second) < cost:
                return second
        return plan
    raise NoQuickPlanError(product, near)
