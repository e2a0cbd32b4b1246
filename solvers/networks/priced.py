"""`milp-priced` on networks: minimum cuts price the side constraints, and a MILP on nearby cycles does the rest."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.level_model import LevelModel
from lotwise.formulations.restricted import RestrictedFormulation, RestrictedModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import checked_search
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.pricing.column_generation import ColumnGeneration
from lotwise.solvers.pricing.relaxed_pricing import RelaxedPricing
from lotwise.solvers.pricing.widening import Searched, Window, slack_needed, widen
from lotwise.solvers.task import Settings, Task
from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import all_arcs, check_arc_count, plan_cost
from lotwise.system.plant.plant import Plant

from .relaxation import NetworkRelaxation

_WIDEST = 64.0
"""Cycles that alone add this many times the unconstrained cost are never searched."""

_FIRST_CYCLES = 300
"""Cycles that the first model offers beyond one a stage."""

_GROWTH = 3
"""Each model has this many times the cycles of the one before."""


def run(task: Task) -> Outcome:
    return solve(task.constraints, task.settings, task.clock)


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    free = NetworkRelaxation(constraints.plant, clock)
    start = free.plan()
    wide = free.within(_WIDEST * plan_cost(constraints.plant, start), start)
    step = RelaxedPricing(replace(constraints, plant=wide), clock, NetworkRelaxation)
    pricing = ColumnGeneration(step, settings.gap, ceiling)
    with suppress(StoppedError):
        pricing.run()
    best, outside = widen(_CycleSearch(pricing, settings)), free.outside(wide)
    unnarrowed = RelaxedPricing(constraints, clock, NetworkRelaxation)
    if outside == math.inf or (best.infeasible and pricing.rules_out(unnarrowed)):
        return best
    outside += constraints.least_extra_cost()
    note = "Longer cycles than those searched are not ruled out. Give max_cycle (--max-cycle) to complete the proof."
    return best if best.bound <= outside else replace(best, bound=outside, note=note)


def _count_cycles(plant: Plant) -> float:
    """Beyond one a stage."""
    return float(plant.count_lots().sum()) - len(plant)


class _CycleSearch:
    def __init__(self, pricing: ColumnGeneration[NetworkRelaxation], settings: Settings) -> None:
        self.pricing, self.settings, self.clock, self.best = pricing, settings, pricing.clock, pricing.outcome()
        self._completes_proof = False
        """Whether the latest window holds all that the proof needs."""

    def is_over(self) -> bool:
        return self.best.closes(self.settings.gap) or self.best.bound >= self.pricing.ceiling

    def windows(self) -> Iterator[Window[Plant]]:
        allowed, floor, typical = _FIRST_CYCLES, self.pricing.bound, self.pricing.typical_objective
        while self.pricing.best is not None and not self._completes_proof:
            relaxation, best = self.pricing.best.subproblem, self.best
            plans = self._kept_plans(relaxation)
            needed = self.pricing.ceiling - floor if best.plan is None else slack_needed(best, self.settings.gap, floor)
            slack = needed = needed * (1 + TOLERANCE)
            plant = relaxation.plant if needed == math.inf else relaxation.within(needed, *plans)
            while _count_cycles(plant) > allowed and slack > TOLERANCE * typical:
                slack = min(slack / 1.5, _WIDEST * typical)
                plant = relaxation.within(slack, *plans)
            self._completes_proof, outside = slack == needed, relaxation.outside(plant)
            yield Window(plant, outside if outside == math.inf else outside + (floor - relaxation.bound))
            allowed = _GROWTH * max(allowed, int(_count_cycles(plant)))

    def _kept_plans(self, relaxation: NetworkRelaxation) -> list[Array]:
        """Every window holds the best plan, and the fewest and the most steps among the plans that the LP mixes."""
        fewest, most = relaxation.plan(), relaxation.plan()
        for arcs in self.pricing.support:
            stages = relaxation.plant.links.source[arcs.link]
            np.minimum.at(fewest, stages, arcs.steps)
            np.maximum.at(most, stages, arcs.steps)
        return [fewest, most] if self.best.plan is None else [fewest, most, self.best.plan]

    def search(self, window: Window[Plant]) -> Searched:
        try:
            # A model that cannot complete the proof serves only to find a better plan.
            with self.clock.at_most(math.inf if self._completes_proof else max(1.0, self.clock.elapsed)):
                found = self._solve_on(window.choices)
        except TooLargeError:
            note = "A proof would take too large a model. Allow a larger gap, or use power-of-two cycles."
            self.best = replace(self.best, note=note)
            return Searched(-math.inf, may_widen=False)
        statistics = {**self.best.statistics, **found.statistics}
        self.best = replace(self.best.improved_by(found), statistics=statistics, note=found.note)
        return Searched(found.bound, may_widen=True)

    def _solve_on(self, plant: Plant) -> Outcome:
        constraints, best = replace(self.pricing.constraints_under_ceiling(), plant=plant), self.best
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
