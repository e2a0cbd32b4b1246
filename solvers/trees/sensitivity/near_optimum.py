"""Add lot ranges and alternative plans to a result, on grids wide enough to hold them."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import Certificate
from lotwise.solvers.standing.run import Run
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.solvers.trees.dp.pruning import narrowed
from lotwise.system.numbers import Array, plain
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.arcs import plan_cost, stage_costs
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from . import alternatives, ranges

_PROVING_SECONDS = 4.0
"""Where the optimum itself is only proven to a gap, the ends of the ranges get this long, or twice the solve's time."""

_ALTERNATIVES_WITHIN = 0.25
"""Without max_lot, alternatives under side constraints are sought within this share of a product's cost."""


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
        if self.run.constrained and (self.plant.max_steps == UNBOUNDED_STEPS).any() and (count or not self._can_narrow):
            what = "Alternatives" if self._can_narrow else "Ranges and alternatives"
            warning = f"{what} cover only the lots that were searched. Give max_lot to cover all."
            return replace(result, warnings=[*result.warnings, warning])
        return result

    @property
    def _can_narrow(self) -> bool:
        """Whether the run left the grids open. Its prices then say how far they must reach."""
        return bool((self.run.constraints.plant.max_steps == UNBOUNDED_STEPS).any())

    def _constraints_within(self, share: float) -> SideConstraints:
        """On grids that hold every plan that costs at most a share of a product's cost more than the optimum."""
        constraints, best = self.run.constraints, self.run.outcome
        assert best.plan is not None
        if not self._can_narrow:
            return constraints
        allowed = ranges.allowances(self.plant, best.plan, share).max()
        if best.certificate is None:  # independent parts; no product can give up more than the side constraints cost
            free = cheapest.solve(self.plant, self.clock)
            assert free.plan is not None
            best = replace(
                best,
                certificate=Certificate(
                    plain_prices(len(self.plant)),
                    np.bincount(self.plant.owner, stage_costs(self.plant, free.plan)),
                    free.cost,
                ),
            )
        assert best.certificate is not None
        prices, least, bound = best.certificate
        return replace(constraints, plant=Separable(self.plant, prices).narrowed(least + best.cost + allowed - bound))

    def _with_ranges(self, result: Result, within: float) -> Result:
        best, warnings = self.run.outcome, list(result.warnings)
        assert best.plan is not None
        if self.run.constrained:
            search = ranges.ConstrainedRanges(self._constraints_within(within), best, within, self.clock)
            search.explore()
            with suppress(StoppedError):
                seconds = max(_PROVING_SECONDS, 2 * result.seconds) if self.run.settings.gap else math.inf
                search.prove(self.run.settings, seconds)
            ends = search.ranges()
            if search.unproven:
                warnings.append(
                    f"Each end of a range is the lot of a real plan, but {search.unproven} of the {ends.size} are not "
                    "proven to be the furthest. A gap of 0 (--gap 0) and no time limit prove them, which can take long."
                )
        else:
            searched = narrowed(MaxLots(self.plant, self.clock).capped(within), self.clock, within)[0]
            ends = ranges.free_ranges(searched, best.plan, within, self.clock)
        lots = zip(result.tables.stages, *map(self.plant.lots, ends), strict=True)
        rows = [row | {"lot_low": plain(low), "lot_high": plain(high)} for row, low, high in lots]
        return replace(result, _stages=rows, within=within, warnings=warnings)

    def _with_alternatives(self, result: Result, count: int) -> Result:
        if self.run.constrained:
            constraints, best = self._constraints_within(_ALTERNATIVES_WITHIN), self.run.outcome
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
            whole = (searched.min_steps == self.plant.min_steps).all() and (
                searched.max_steps == self.plant.max_steps
            ).all()
            spread = plan_cost(searched, plans[-1]) - plan_cost(searched, plans[0])
            if whole or (len(plans) == count and spread <= share * cheapest):
                return plans
        raise StoppedError
