"""Standing lots for lines and assemblies: derive the grids, run the method, and see that its proof covers every lot."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers import methods
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.standing.bounds import Bounds
from lotwise.solvers.standing.run import LARGER_LOTS, Run
from lotwise.solvers.standing.solver import StandingSolver
from lotwise.solvers.task import Settings, Task
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.infeasibility import unfit_setups, unmatched_stages
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.solvers.trees.dp.pruning import NoQuickPlanError
from lotwise.solvers.trees.ratio.choice import resolved
from lotwise.solvers.trees.sensitivity.near_optimum import NearOptimum
from lotwise.solvers.trees.sensitivity.ranges import check_constrained_ranges
from lotwise.system.errors import InputError, OpenGridError, TooLargeError
from lotwise.system.numbers import Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.cost import PEAK, STOCK, plain_prices
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from . import quick_bounds
from .lot_steps import matched_plant

_SHARES = (0.25, 4.0, 64.0)
"""How far above its unconstrained optimum each product may cost, in successive tries to meet side constraints."""

_FEW_LOTS = 100_000
"""With almost no cost to tell patterns apart, thousands of them tie. Up to this many lots, the arcs are quicker."""


class TreeSolver(StandingSolver):
    plant_of = staticmethod(matched_plant)
    _free: Outcome | None = None

    def search(self) -> Run:
        self.method = resolved(self.method, self.plant)
        if self.options.within is not None and (self.problem.limits or self.options.constraints):
            check_constrained_ranges(self.plant)
        if reasons := unfit_setups(self.plant):
            return self._infeasible(reasons)
        try:
            if run := self._on_open_grids():
                return run
            max_lots = MaxLots(self.plant, self.clock)
        except NoQuickPlanError as error:
            reasons = unmatched_stages(error.searched, self.clock)
            if error.is_proof(self.clock):
                return self._infeasible(reasons)
            raise InputError(*error.faults, *reasons) from None
        if not max_lots:
            return self.run_on(self.plant)
        if self.problem.limits or self.options.constraints:
            return self._with_derived_max_lots(max_lots)
        return self.run_on(max_lots.capped(self.options.within or 0.0))

    def _on_open_grids(self) -> Run | None:
        """The method's own answer without a derived max_lot, if it can give one."""
        if not METHODS[self.method].takes_open_grids or (self.options.constraints and self.method != RATIO_MODEL):
            return None
        try:
            run = self.run_on(self.plant)
        except OpenGridError:
            return None
        is_empty = run.outcome.plan is None and not run.outcome.infeasible
        return None if is_empty and self.clock.remaining and (self.plant.max_steps == UNBOUNDED_STEPS).any() else run

    def _with_derived_max_lots(self, max_lots: MaxLots) -> Run:
        """Side constraints may call for lots above any that the unconstrained optimum would need."""
        share = _SHARES[0]
        run = self.run_on(max_lots.capped(share))
        for wider in _SHARES[1:]:
            if not run.outcome.infeasible:
                break
            try:
                widened = max_lots.capped(wider)
                if (widened.max_steps - self.plant.min_steps).sum() > 1_000_000:
                    break
                run, share = self.run_on(widened), wider
            except TooLargeError:
                break
        if (run.constraints.plant.max_steps >= self.plant.shelf_life_steps).all():  # shelf lives allow no larger lots
            return run
        if run.outcome.infeasible:
            raise InputError(
                "no plan was found with the lots that were tried, and without max_lot nothing proves that there is "
                "none. Give max_lot (--max-lot).",
                f"Among those lots: {self.why_infeasible(run)[0]}",
            )
        searched = run.constraints.plant
        ceiling = share * max_lots.least_known_cost() + math.fsum(self._product_optima(searched))
        ceiling += run.constraints.least_extra_cost()
        if run.outcome.plan is not None and run.outcome.cost > ceiling:
            needed = self._needed_caps(max_lots, run)
            if (needed <= searched.max_steps).all():
                return run
            if needed.max() < UNBOUNDED_STEPS:
                try:
                    second = self.run_on(replace(searched, max_steps=np.maximum(needed, searched.max_steps)))
                    if second.outcome.cost <= run.outcome.cost or second.outcome.closes(second.settings.gap):
                        return second
                except TooLargeError:
                    pass
        return replace(run, outcome=run.outcome.under_ceiling(ceiling, LARGER_LOTS))

    def _needed_caps(self, max_lots: MaxLots, run: Run) -> Array:
        """Caps past which no plan beats the one in hand, by the plain costs or, if tighter, by the limits' prices."""
        plant, outcome = run.constraints.plant, run.outcome
        least = self._product_optima(plant)
        proofs = [(plain_prices(len(plant)), least, least.sum() + run.constraints.least_extra_cost())]
        if (
            outcome.certificate is not None
            and (outcome.certificate.prices >= 0).all()
            and plant.bounds_hold(outcome.certificate.prices)
        ):
            prices = outcome.certificate.prices.copy()
            prices[STOCK] += prices[PEAK]  # the peak is at least the average
            proofs.append((prices, *outcome.certificate[1:]))
        needed = self.plant.max_steps
        for prices, costs, bound in proofs:
            if bound > -math.inf:
                needed = np.minimum(needed, max_lots.priced_caps(prices, costs + outcome.cost - bound).max_steps)
        return needed

    def _infeasible(self, reasons: list[str]) -> Run:
        run = Run.on(SideConstraints.of_limits(self.plant, ()), self.options)
        return replace(run, outcome=replace(INFEASIBLE, note="\n".join(reasons[:20])))

    def free_optimum(self, searched: Plant) -> Outcome:
        if self._free is None:
            self._free = cheapest.solve(searched, Clock())
        return self._free

    def _product_optima(self, searched: Plant) -> Array:
        """Each product's least cost without side constraints; infinite if the rules leave no plan."""
        plan = self.free_optimum(searched).plan
        costs = np.full(len(searched), np.inf) if plan is None else stage_costs(searched, plan)
        return np.bincount(searched.owner, costs)

    def unconstrained_cost(self, run: Run) -> float:
        return run.outcome.free_cost or math.fsum(self._product_optima(run.constraints.plant))

    def good_plan(self, plant: Plant) -> Array | None:
        return cheapest.solve(plant, self.clock).plan

    def solve_elastic(self, constraints: SideConstraints, settings: Settings) -> Outcome:
        from lotwise.solvers.trees.priced import arc_proof

        if constraints.plant.count_lots().sum() < _FEW_LOTS:
            return arc_proof.solve(constraints, settings, self.clock)
        return self.solve_priced(constraints, settings)

    def with_sensitivity(self, result: Result, run: Run) -> Result:
        return NearOptimum(self.plant, run, self.options, self.clock).add_to(result)

    @staticmethod
    def offsets(plan: CostedPlan) -> Array:
        return plan.forest_offsets()

    @classmethod
    def bounds(cls, problem: Problem) -> Bounds:
        return quick_bounds.bounds(with_load_limits(problem), matched_plant(problem)[0])

    @staticmethod
    def load(method: str) -> Callable[[Task], Outcome]:
        return methods.load(METHODS[method].on_trees)
