"""Add lot ranges and alternative plans to a result, on grids wide enough to hold them."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.dp.max_lot import MaxLots
from lotwise.solvers.dp.pruning import narrowed
from lotwise.solvers.options import Options
from lotwise.solvers.run import Run
from lotwise.system.numbers import Array, plain
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from . import alternatives, ranges


class NearOptimum:
    def __init__(self, plant: Plant, run: Run, options: Options, clock: Clock) -> None:
        self.plant, self.run, self.options, self.clock = plant, run, options, clock

    def add_to(self, result: Result) -> Result:
        within, count = self.options.within, self.options.alternatives
        if within is None and count is None:
            return result
        self.clock.report("ranges and alternatives")
        try:
            if result.status != "optimal":
                raise StoppedError
            if within is not None:
                result = self._with_ranges(result, within)
            if count is not None:
                result = self._with_alternatives(result, count)
        except StoppedError:
            warning = "The search stopped before the lot ranges or alternatives were proven, so they are left out."
            return replace(result, warnings=[*result.warnings, warning])
        if self.run.constrained and (self.plant.most == UNBOUNDED_STEPS).any():
            warning = "Ranges and alternatives cover only the lots that were searched. Give max_lot to cover all."
            return replace(result, warnings=[*result.warnings, warning])
        return result

    def _with_ranges(self, result: Result, within: float) -> Result:
        constraints, best = self.run.constraints, self.run.outcome
        assert best.plan is not None
        if self.run.constrained:
            ends = ranges.constrained_ranges(constraints, best, within, self.run.settings, self.clock)
        else:
            ends = ranges.free_ranges(
                narrowed(MaxLots(self.plant, self.clock).capped(within), self.clock, within)[0],
                best.plan,
                within,
                self.clock,
            )
        lots = zip(result._stages, *map(self.plant.lots, ends), strict=True)
        rows = [row | {"lot_low": plain(low), "lot_high": plain(high)} for row, low, high in lots]
        return replace(result, _stages=rows, within=within)

    def _with_alternatives(self, result: Result, count: int) -> Result:
        constraints, best = self.run.constraints, self.run.outcome
        if self.run.constrained:
            found = alternatives.constrained_alternatives(constraints, best, count, self.run.settings, self.clock)
            plans = [(each.cost, each.plan) for each in found if each.plan is not None]
        else:
            plans = [(CostedPlan(self.plant, self.plant.lots(plan)).cost, plan) for plan in self._cheapest(count)]
        rows = [
            {"rank": rank, "cost": cost, "lots": list(map(plain, self.plant.lots(plan)))}
            for rank, (cost, plan) in enumerate(sorted(plans, key=lambda each: each[0]), 1)
        ]
        return replace(result, alternatives=rows)

    def _cheapest(self, count: int) -> list[Array]:
        """Lots that were ruled out for the optimum may belong to the runners-up, so widen until they cannot."""
        best = self.run.outcome.plan
        assert best is not None
        max_lots, cheapest = MaxLots(self.plant, self.clock), ranges.allowances(self.plant, best, 1.0).min()
        for share in 0.01 * 4.0 ** np.arange(10):
            searched = narrowed(max_lots.capped(share), self.clock, share)[0]
            plans = alternatives.free_alternatives(searched, count, self.clock)
            whole = (searched.least == self.plant.least).all() and (searched.most == self.plant.most).all()
            spread = plan_cost(searched, plans[-1]) - plan_cost(searched, plans[0])
            if whole or (len(plans) == count and spread <= share * cheapest):
                return plans
        raise StoppedError
