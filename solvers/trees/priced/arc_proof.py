"""`milp-priced` on arcs: the arc model with only the arcs that can matter.

Column generation gives a lower bound L and prices. Under them, a plan through an arc costs at least L plus that arc's
excess. So the model needs only the arcs whose excess is at most some t: the optimum is either in it, or above L + t.
The threshold t widens until the gap closes, in the last resort to the full model.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lotwise.formulations.restricted import RestrictedModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import checked_search
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.pricing.master import Pricing
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp.recursion import Batch, Pass, PricedCosts, batches_of, check_held
from lotwise.system import sizes
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs

from . import arc_duals

_FIRST_LOTS = 60
"""Lots that the first model offers beyond one a stage."""


_GROWTH = 4
"""Each model has this many times the lots of the one before, so that the earlier ones cost little together."""


_START_ARCS = 5_000
"""A plan that would add more arcs than this is too far from the optimum to be worth starting from."""


_SUPPORT_ONLY = -1.0
"""A threshold that admits only the plans which the LP mixes."""


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    plant = constraints.plant
    batches = batches_of(plant)
    check_held(3 * int((plant.max_steps - plant.min_steps + 1).sum()))
    pricing = arc_duals.generate(constraints, batches, settings.gap, ceiling, clock)
    if pricing.bound >= ceiling:
        return INFEASIBLE
    if settings.gap == math.inf and pricing.incumbent.plan is not None:
        return pricing.incumbent
    prices = constraints.prices(pricing.duals)
    best = pricing.outcome(constraints)
    if ceiling < math.inf:
        constraints = constraints.with_rows(replace(constraints.objective, upper=ceiling))
    search = _Widening(constraints, settings, clock, pricing, best, ceiling)
    with suppress(StoppedError):
        search.run(batches, PricedCosts(plant, prices))
    return search.best


@dataclass
class _Widening:
    constraints: SideConstraints
    settings: Settings
    clock: Clock
    pricing: Pricing
    best: Outcome
    ceiling: float

    def run(self, batches: list[Batch], costs: PricedCosts) -> None:
        with self.clock.solving():
            self.passes = [Pass(batch, costs, self.clock, keep=True) for batch in batches]
            excess = np.concatenate([table[table < np.inf] for each in self.passes for table in each.excess.values()])
        lots, solved = _FIRST_LOTS, -math.inf
        while solved < math.inf:
            self.clock.check()
            threshold = self._threshold(excess, lots)
            ties_abound = (excess <= threshold).sum() > len(self.constraints.plant) + 1000 * lots
            if solved == -math.inf and ties_abound and self.pricing.support:
                threshold = _SUPPORT_ONLY
            if threshold > solved:
                solved = threshold
                if not self._solve_within(threshold) or self.best.closes(self.settings.gap):
                    return
            if (lots > len(excess) and threshold > _SUPPORT_ONLY) or self.best.bound >= self.ceiling:
                return
            # Once most lots are in, each further one brings many arcs, so the steps shrink.
            lots = max(min(lots * _GROWTH, len(excess) // 4), math.ceil(lots * 1.3))

    def _threshold(self, excess: Array, lots: int) -> float:
        """The threshold that admits about `lots` more lots than one a stage, or the one that completes the proof."""
        stages, best, floor = len(self.constraints.plant), self.best, self.pricing.bound
        threshold = math.inf
        if stages + lots < len(excess) and floor > -math.inf:
            threshold = max(0, float(np.partition(excess, stages + lots)[stages + lots]))
        if best.plan is None:
            return min(threshold, (self.ceiling - floor) * (1 + TOLERANCE))
        # Arcs past `enough` cannot improve on the best plan by more than the gap, and past `exact` not at all.
        exact = max(0, best.cost - floor)
        enough = max(0, exact - 0.9 * best.allowance(min(self.settings.gap, 1)))
        if (excess <= enough).sum() > stages + _GROWTH * lots:
            return threshold
        return max(enough, min(threshold, exact) if lots <= _FIRST_LOTS * _GROWTH else 0)

    def _solve_within(self, threshold: float) -> bool:
        """Solve the model of the arcs within the threshold, and say whether it is worth going on."""
        constraints, best = self.constraints, self.best
        arcs = self._arcs_within(threshold)
        if arcs is None:
            note = (
                f"A proof would take more than {sizes.MODEL_ARCS:,} arcs. Allow a larger gap, or use a larger lot_step."
            )
            self.best = replace(best, note=note)
            return False
        warm = False
        if best.plan is not None:
            with_start = Arcs.union([arcs, Arcs.of_plan(constraints.plant, best.plan)])
            if warm := with_start.size <= arcs.size + _START_ARCS:
                arcs = with_start
        self.clock.report(f"building a model of {arcs.size:,} arcs", best.cost, best.bound)
        restricted = RestrictedModel(constraints, arcs, self.clock.check)
        if warm and best.plan is not None:
            restricted.start_from(best.plan, best.variables)
        with self.clock.holding(best.cost, best.bound):
            model, typical = restricted.model, self.pricing.typical_objective
            arguments = restricted.read_plan, restricted.variables, constraints, self.settings, self.clock, typical
            found = checked_search.search(model, *arguments, warm=warm)
        outside = math.inf if threshold == math.inf else self.pricing.bound + max(0, threshold)
        best = best.improved_by(found)
        statistics = {**best.statistics, **found.statistics, "arcs": arcs.size}
        statistics["nodes"] = best.statistics.get("nodes", 0) + found.statistics.get("nodes", 0)
        bound = max(best.bound, min(outside, found.bound, best.cost))
        self.best = replace(best, bound=bound, statistics=statistics, note=found.note)
        return found.closes(self.settings.gap)

    def _arcs_within(self, threshold: float) -> Arcs | None:
        parts, count = list(self.pricing.support), 0
        with self.clock.solving():
            for each in self.passes if threshold >= 0 else ():
                rounding = TOLERANCE / 100 * (float(abs(each.least_costs).max()) + self.pricing.typical_objective)
                for arcs in each.arcs_within(min(threshold, 1e300) + rounding):
                    parts.append(arcs)
                    count += arcs.size
                    if count > sizes.MODEL_ARCS:
                        return None
        return Arcs.union(parts)
