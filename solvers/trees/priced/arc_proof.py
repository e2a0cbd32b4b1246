"""`milp-priced` on arcs: the arc model with only the arcs that can matter.

The recursion's two passes give each arc's excess under the best duals. The last window is the full model.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.restricted import RestrictedModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import checked_search
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.pricing.column_generation import ColumnGeneration
from lotwise.solvers.pricing.widening import Searched, Window, slack_needed, widen
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp.recursion import Batch, Pass, PricedCosts, check_held
from lotwise.system import sizes
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs

from .arc_pricing import ArcPricing

_FIRST_LOTS = 60
"""Lots that the first model offers beyond one a stage."""

_GROWTH = 4
"""Each model has this many times the lots of the one before, so that the earlier ones cost little together."""

_START_ARCS = 5_000
"""A plan that would add more arcs than this is too far from the optimum to be worth starting from."""

_TIES = 1_000
"""With this many times the lots wanted at one slack, the plans that the LP mixes are tried first."""

_SUPPORT_ONLY = -1.0
"""A slack that admits only the plans which the LP mixes."""


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    plant, step = constraints.plant, ArcPricing(constraints, clock)
    check_held(3 * int((plant.max_steps - plant.min_steps + 1).sum()))
    pricing = ColumnGeneration(step, settings.gap, ceiling)
    with suppress(StoppedError):
        pricing.run()
    if pricing.best is None or pricing.bound >= ceiling:
        return pricing.outcome()
    if settings.gap == math.inf and pricing.incumbent.plan is not None:
        return pricing.incumbent
    return widen(_ArcSearch(pricing, step.batches, pricing.best.subproblem, settings))


class _ArcSearch:
    def __init__(
        self, pricing: ColumnGeneration[PricedCosts], batches: list[Batch], costs: PricedCosts, settings: Settings
    ) -> None:
        self.pricing, self.batches, self.costs, self.settings = pricing, batches, costs, settings
        self.constraints, self.clock, self.best = pricing.constraints_under_ceiling(), pricing.clock, pricing.outcome()

    def is_over(self) -> bool:
        """The first model is always solved: it is small, and may improve on a plan that is already within the gap."""
        best = self.best
        return "arcs" in best.statistics and (best.closes(self.settings.gap) or best.bound >= self.pricing.ceiling)

    def windows(self) -> Iterator[Window[Arcs]]:
        with self.clock.solving():
            passes = [Pass(batch, self.costs, self.clock, keep=True) for batch in self.batches]
            excess = np.concatenate([table[table < np.inf] for each in passes for table in each.excess.values()])
        lots, solved = _FIRST_LOTS, -math.inf
        while solved < math.inf:
            slack = self._slack(excess, lots)
            if solved == -math.inf and (excess <= slack).sum() > len(self.constraints.plant) + _TIES * lots:
                slack = _SUPPORT_ONLY
            if slack > solved:
                if (arcs := self._arcs_within(passes, slack)) is None:
                    advice = "Allow a larger gap, or use a larger lot_step."
                    note = f"A proof would take more than {sizes.MODEL_ARCS:,} arcs. {advice}"
                    self.best = replace(self.best, note=note)
                    return
                yield Window(arcs, math.inf if slack == math.inf else self.pricing.bound + max(0, slack))
                solved = slack
            if lots > len(excess) and slack > _SUPPORT_ONLY:
                return
            # Once most lots are in, each further one brings many arcs, so the steps shrink.
            lots = max(min(lots * _GROWTH, len(excess) // 4), math.ceil(lots * 1.3))

    def _slack(self, excess: Array, lots: int) -> float:
        """The slack that admits about `lots` more lots than one a stage, or the one that completes the proof."""
        stages, best, floor = len(self.constraints.plant), self.best, self.pricing.bound
        slack = math.inf
        if stages + lots < len(excess) and floor > -math.inf:
            slack = max(0, float(np.partition(excess, stages + lots)[stages + lots]))
        if best.plan is None:
            return min(slack, (self.pricing.ceiling - floor) * (1 + TOLERANCE))
        needed = slack_needed(best, self.settings.gap, floor)
        if (excess <= needed).sum() > stages + _GROWTH * lots:
            return slack
        if lots > _FIRST_LOTS * _GROWTH:
            return needed
        return max(needed, min(slack, best.cost - floor))  # a small model may as well hold every better plan

    def _arcs_within(self, passes: list[Pass], slack: float) -> Arcs | None:
        """With those of the LP's plans. None if they are too many."""
        parts, count = list(self.pricing.support), 0
        with self.clock.solving():
            for each in passes if slack >= 0 else ():
                rounding = TOLERANCE / 100 * (float(abs(each.least_costs).max()) + self.pricing.typical_objective)
                for arcs in each.arcs_within(min(slack, 1e300) + rounding):
                    parts.append(arcs)
                    count += arcs.size
                    if count > sizes.MODEL_ARCS:
                        return None
        return Arcs.union(parts)

    def search(self, window: Window[Arcs]) -> Searched:
        constraints, best, arcs, start = self.constraints, self.best, window.choices, None
        if best.plan is not None:
            with_start = Arcs.union([arcs, Arcs.of_plan(constraints.plant, best.plan)])
            if with_start.size <= arcs.size + _START_ARCS:
                arcs, start = with_start, best.plan
        self.clock.report(f"building a model of {arcs.size:,} arcs", best.cost, best.bound)
        restricted = RestrictedModel(constraints, arcs, self.clock.check)
        if start is not None:
            restricted.start_from(start, best.variables)
        with self.clock.holding(best.cost, best.bound):
            model, typical = restricted.model, self.pricing.typical_objective
            arguments = restricted.read_plan, restricted.variables, constraints, self.settings, self.clock, typical
            found = checked_search.search(model, *arguments, warm=start is not None)
        statistics = {**best.statistics, **found.statistics, "arcs": arcs.size}
        statistics["nodes"] = best.statistics.get("nodes", 0) + found.statistics.get("nodes", 0)
        self.best = replace(best.improved_by(found), statistics=statistics, note=found.note)
        return Searched(found.bound, may_widen=found.closes(self.settings.gap))
