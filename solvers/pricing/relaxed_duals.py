"""Column generation with a relaxation in place of the recursion: minimum cuts, or the ratio model's windows.

Breaking a row costs a penalty that rises only if it must, so the first prices are already of the right size.
"""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

from .master import MasterProblem, Pricing, lagrangian_bound

_PENALTIES = (1.0, 30.0, 1e3, 1e5)
"""What breaking a row by its whole size costs, as a multiple of the whole cost."""

_ROUNDS = 200


class Relaxed(Protocol):
    @property
    def least_costs(self) -> Array:
        """By component, what every plan costs at least under the prices."""

    def plan(self) -> Array:
        """A plan near that bound."""


R = TypeVar("R", bound=Relaxed)


class RelaxedDuals(Generic[R]):
    def __init__(
        self,
        constraints: SideConstraints,
        gap: float,
        ceiling: float,
        clock: Clock,
        relax: Callable[[Plant, Clock, Array], R],
    ) -> None:
        self._relaxed = relax
        self.constraints, self.gap, self.ceiling, self.clock = constraints, gap, ceiling, clock
        self.best = Pricing(np.zeros(len(constraints.rows)), np.zeros(0))
        self.relaxation: R | None = None
        """Under the best prices."""
        self.mixed: list[Array] = []
        """The least and the greatest steps among the plans that the LP mixes."""
        self._refuting: Array | None = None
        self._seen: set[bytes] = set()

    def run(self) -> None:
        plan = self._price(self.best.duals)
        lp = MasterProblem(self.constraints, plan)
        self.best.typical_objective = lp.objective_size
        self._add(lp, plan, np.ones(lp.groups, dtype=bool))
        for penalty in _PENALTIES if self.constraints.rows else ():
            lp.penalise(penalty)
            duals = self._converge(lp)
            if self._is_settled() or (duals is not None and not lp.is_broken()):
                break
            if duals is not None and self._refutes(self.constraints, duals):
                self._refuting, self.best.bound = duals, math.inf
                return
        self._note_mixture(lp.support())

    def rules_out(self, constraints: SideConstraints) -> bool:
        """Whether the prices that left no plan do so on a wider plant too."""
        return self._refuting is not None and self._refutes(constraints, self._refuting)

    def _is_settled(self) -> bool:
        return self.best.bound >= self.ceiling or (self.gap == math.inf and self.best.incumbent.plan is not None)

    def _converge(self, lp: MasterProblem) -> Array | None:
        """The LP's last duals, if it could be solved."""
        best, plant = self.best, self.constraints.plant
        tolerance = lp.tolerance(min(self.gap, 1e-4) / 100, TOLERANCE)
        while (solution := lp.solve(self.clock)) is not None:
            value, duals, to_beat = solution
            plan = self._price(duals)
            measures = plant.by_stage(Arcs.of_plan(plant, plan).measures(plant))
            priced = np.bincount(plant.component, (self.constraints.prices(duals).measures * measures).sum(axis=0))
            better = lp.improving(priced, to_beat)
            best.converged = value - best.bound <= tolerance and not lp.is_broken()
            if best.converged or best.rounds > _ROUNDS or self._is_settled() or not self._add(lp, plan, better):
                return duals
        return None

    def _add(self, lp: MasterProblem, plan: Array, groups: Array) -> bool:
        """Whether the plan brought the LP anything new."""
        key, best, plant = plan.tobytes() + groups.tobytes(), self.best, self.constraints.plant
        if key in self._seen or not groups.any():
            return False
        self._seen.add(key)
        before = best.incumbent
        best.offer(self.constraints, plan, lp.add(plan, groups), self.ceiling)
        # A relaxation knows only the rules nested and equal, and the cuts only powers of two.
        is_sure = plant.is_power_of_two and not plant.has_pair_rules
        if best.incumbent is not before and not is_sure and any(CostedPlan(plant, plant.lots(plan)).broken_rules()):
            best.incumbent = before
        return True

    def _relax(self, constraints: SideConstraints, duals: Array, weight: float) -> tuple[R, float]:
        prices = constraints.prices(duals, weight)
        with self.clock.solving():
            relaxation = self._relaxed(constraints.plant, self.clock, prices.measures)
        indicated = sum(min(0, price) for price in prices.indicators.values())
        if not constraints.plant.bounds_hold(prices.measures):
            return relaxation, -math.inf
        return relaxation, lagrangian_bound(constraints, relaxation.least_costs, duals, weight) + indicated

    def _price(self, duals: Array) -> Array:
        best = self.best
        best.rounds += 1
        relaxation, bound = self._relax(self.constraints, duals, 1.0)
        if bound > best.bound or self.relaxation is None:
            best.duals, best.least_costs, best.bound, self.relaxation = duals, relaxation.least_costs, bound, relaxation
        self.clock.report("pricing", best.incumbent.cost, best.bound)
        return relaxation.plan()

    def _refutes(self, constraints: SideConstraints, duals: Array) -> bool:
        """Whether the rows alone, weighed by these duals, are broken by every plan."""
        relaxation, bound = self._relax(constraints, duals, 0.0)
        stated = np.where(np.isfinite(constraints.bounds), abs(constraints.bounds), 0).max(axis=0)
        return bool(bound > 1e-8 * (abs(relaxation.least_costs).sum() + abs(duals) @ stated))

    def _note_mixture(self, support: list[Arcs]) -> None:
        assert self.relaxation is not None
        least, most = self.relaxation.plan(), self.relaxation.plan()
        for arcs in support:
            stages = self.constraints.plant.links.source[arcs.link]
            np.minimum.at(least, stages, arcs.steps)
            np.maximum.at(most, stages, arcs.steps)
        self.mixed = [least, most]
