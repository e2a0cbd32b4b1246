"""`milp-priced` on networks: minimum cuts price the side constraints, and a MILP on the nearby cycles settles the rest.

Under the best prices, a plan costs at least a bound L plus each stage's excess over its best cycle. So the model needs
only the cycles whose excess is at most some t: the optimum is either in it, or above L + t.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.level_model import LevelModel
from lotwise.formulations.restricted import RestrictedFormulation, RestrictedModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import checked_search
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.pricing.relaxed_duals import RelaxedDuals
from lotwise.solvers.task import Settings, Task
from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE
from lotwise.system.plant.arcs import all_arcs, check_arc_count, plan_cost
from lotwise.system.plant.plant import Plant

from .relaxation import NetworkRelaxation

_WIDEST = 64.0
"""Cycles that alone add this many times the unconstrained cost are never searched."""

_FIRST_CYCLES = 300
"""Cycles that the first model offers beyond one a stage."""

_GROWTH = 3


def run(task: Task) -> Outcome:
    return solve(task.constraints, task.settings, task.clock)


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    free = NetworkRelaxation(constraints.plant, clock)
    start = free.plan()
    wide = free.within(_WIDEST * plan_cost(constraints.plant, start), start)
    prices = RelaxedDuals(replace(constraints, plant=wide), settings.gap, ceiling, clock, NetworkRelaxation)
    with suppress(StoppedError):
        prices.run()
    search = _Widening(prices, settings, ceiling)
    with suppress(StoppedError):
        search.run()
    best, outside = search.best, free.outside(wide)
    if outside == math.inf or (best.infeasible and prices.rules_out(constraints)):
        return best
    outside += constraints.least_extra_cost()
    note = "Longer cycles than those searched are not ruled out. Give max_cycle (--max-cycle) to complete the proof."
    return best if best.bound <= outside else replace(best, bound=outside, note=note)


def _count_cycles(plant: Plant) -> float:
    """Beyond one a stage."""
    return float(plant.count_lots().sum()) - len(plant)


class _Widening:
    def __init__(self, prices: RelaxedDuals[NetworkRelaxation], settings: Settings, ceiling: float) -> None:
        self.prices, self.settings, self.ceiling = prices, settings, ceiling
        self.constraints, self.clock, self.pricing = prices.constraints, prices.clock, prices.best
        self.best = INFEASIBLE if self.pricing.bound >= ceiling else self.pricing.outcome(self.constraints)

    def run(self) -> None:
        relaxation, allowed = self.prices.relaxation, _FIRST_CYCLES
        while relaxation is not None and not self.best.closes(self.settings.gap) and self.best.bound < self.ceiling:
            self.clock.check()
            searched, is_enough = self._narrowed(relaxation, allowed)
            outside = relaxation.outside(searched)
            outside += self.pricing.bound - relaxation.bound if outside < math.inf else 0
            try:
                # A model that cannot complete the proof serves only to find a better plan.
                with self.clock.at_most(math.inf if is_enough else max(1.0, self.clock.elapsed)):
                    found = self._solve_on(searched)
            except TooLargeError:
                note = "A proof would take too large a model. Allow a larger gap, or use power-of-two cycles."
                self.best = replace(self.best, note=note)
                return
            best = self.best.improved_by(found)
            bound = max(best.bound, min(outside, found.bound, best.cost))
            self.best = replace(best, bound=bound, statistics={**best.statistics, **found.statistics}, note=found.note)
            if is_enough:
                return
            allowed = _GROWTH * max(allowed, int(_count_cycles(searched)))

    def _narrowed(self, relaxation: NetworkRelaxation, allowed: int) -> tuple[Plant, bool]:
        """A plant of about so many cycles, and whether it holds all that the proof needs."""
        best, plant = self.best, relaxation.plant
        plans = [*self.prices.mixed, *([] if best.plan is None else [best.plan])]
        target = self.ceiling if best.plan is None else best.cost - 0.9 * best.allowance(min(self.settings.gap, 1))
        threshold = needed = max(0, target - self.pricing.bound) * (1 + TOLERANCE)
        searched = plant if needed == math.inf else relaxation.within(needed, *plans)
        while _count_cycles(searched) > allowed and threshold > TOLERANCE * self.pricing.typical_objective:
            threshold = min(threshold / 1.5, _WIDEST * self.pricing.typical_objective)
            searched = relaxation.within(threshold, *plans)
        return searched, threshold == needed

    def _solve_on(self, plant: Plant) -> Outcome:
        constraints, best = replace(self.constraints, plant=plant), self.best
        if self.ceiling < math.inf:
            constraints = constraints.with_rows(replace(constraints.objective, upper=self.ceiling))
        self.clock.report("building a model", best.cost, best.bound)
        restricted: RestrictedFormulation[LevelModel] | RestrictedModel
        if plant.is_power_of_two:
            restricted = RestrictedFormulation(
                constraints, lambda block: LevelModel(block, constraints.plant, constraints.gains_from_stock())
            )
        else:
            check_arc_count(plant, sizes.MODEL_ARCS, "milp-priced", "")
            arcs = all_arcs(plant)
            if not np.diff(arcs.link_edges(plant)).all():
                return INFEASIBLE
            restricted = RestrictedModel(constraints, arcs, self.clock.check)
        if best.plan is not None:
            restricted.start_from(best.plan, best.variables)
        with self.clock.holding(best.cost, best.bound):
            settings, typical = self.settings._replace(gap=0.9 * self.settings.gap), self.pricing.typical_objective
            arguments = restricted.read_plan, restricted.variables, constraints, settings, self.clock, typical
            return checked_search.search(restricted.model, *arguments, warm=best.plan is not None)
