"""From a problem to a result: derive the grids, run the method, and make sure that its proof covers every lot."""

import math
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.standing.results import ResultBuilder
from lotwise.solvers.standing.run import Run, load_modules, run_method
from lotwise.solvers.trees.dp.infeasibility import unfit_setups, unmatched_stages
from lotwise.solvers.trees.dp.max_lot import MaxLots
from lotwise.solvers.trees.dp.pruning import NoQuickPlanError
from lotwise.solvers.trees.ratio.choice import resolved
from lotwise.solvers.trees.sensitivity.ranges import check_constrained_ranges
from lotwise.system.errors import InputError, OpenGridError, TooLargeError
from lotwise.system.notes import FOR_THAT_STEP
from lotwise.system.numbers import Array
from lotwise.system.plans.result import Interrupted, Result
from lotwise.system.plant.cost import PEAK, STOCK, plain_prices
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.problem.problem import Problem

from .lot_steps import matched_plant

_SHARES = (0.25, 4.0, 64.0)
"""How far above its unconstrained optimum each product may cost, in successive tries to meet side constraints."""

LARGER_LOTS = "Larger lots than those searched are not ruled out. Give max_lot (--max-lot) to complete the proof."


def solve(problem: Problem, options: Options) -> Result:
    method = options.method_for(problem)
    load_modules(problem, method, options)
    clock = Clock(options.time_limit, options.progress)
    plant, notes = matched_plant(problem)
    method = resolved(method, plant)
    with clock.catching_interrupts():
        results = ResultBuilder(problem, plant, method, options, clock)
        if options.within is not None and (problem.limits or options.constraints):
            check_constrained_ranges(plant)
        try:
            driver = _Driver(problem, plant, method, options, results)
            run = driver.run_on_network() if plant.is_network else driver.run()
        except StoppedError:
            run = Run.on(SideConstraints.of_limits(plant, problem.limits), options)
        result = results.result(run)._with_notes(notes)
    return raise_if_interrupted(result)


def raise_if_interrupted(result: Result) -> Result:
    """Ctrl-C must stop the caller's loop too, so it is raised again, with the plan inside."""
    if result.interrupted:
        raise Interrupted(result)
    return result


class _Driver:
    def __init__(self, problem: Problem, plant: Plant, method: str, options: Options, results: ResultBuilder) -> None:
        self.problem, self.plant, self.method, self.options = problem, plant, method, options
        self.results, self.clock = results, results.clock

    def _run_on(self, plant: Plant) -> Run:
        return run_method(self.problem, plant, self.method, self.options, self.clock)

    def _infeasible(self, reasons: list[str]) -> Run:
        run = Run.on(SideConstraints.of_limits(self.plant, ()), self.options)
        return replace(run, outcome=replace(INFEASIBLE, note="\n".join(reasons[:20])))

    def run_on_network(self) -> Run:
        from lotwise.solvers.networks import windows

        cuts = run_method(self.problem, self.plant, "min-cut", replace(self.options, constraints=None), self.clock)
        free, plant = cuts.outcome, cuts.outcome.plant or self.plant
        self.results.take_cuts(plant, free)
        if self.method == "min-cut" or free.plan is None:
            return cuts
        plant = windows.settled(plant, free, self.problem.limits, self.clock)
        self.results.take_cuts(plant, free)
        if self.method == "milp-priced" and not self.options.constraints:
            run = self._run_on(plant)
        else:
            is_open = bool(self.options.constraints)
            run = windows.search(plant, self._run_on, self._why_infeasible, is_open, self.clock)
        return replace(run, outcome=with_warnings_of(free, run.outcome))

    def _why_infeasible(self, run: Run) -> str:
        return self.results.why_infeasible(run)[0]

    def run(self) -> Run:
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
            return self._run_on(self.plant)
        if self.problem.limits or self.options.constraints:
            return self._with_derived_max_lots(max_lots)
        return self._run_on(max_lots.capped(self.options.within or 0.0))

    def _on_open_grids(self) -> Run | None:
        """The method's own answer without a derived max_lot, if it can give one."""
        if not METHODS[self.method].takes_open_grids or (self.options.constraints and self.method != RATIO_MODEL):
            return None
        try:
            run = self._run_on(self.plant)
        except OpenGridError:
            return None
        is_empty = run.outcome.plan is None and not run.outcome.infeasible
        return None if is_empty and self.clock.remaining and (self.plant.max_steps == UNBOUNDED_STEPS).any() else run

    def _with_derived_max_lots(self, max_lots: MaxLots) -> Run:
        """Side constraints may call for lots above any that the unconstrained optimum would need."""
        share = _SHARES[0]
        run = self._run_on(max_lots.capped(share))
        for wider in _SHARES[1:]:
            if not run.outcome.infeasible:
                break
            try:
                widened = max_lots.capped(wider)
                if (widened.max_steps - self.plant.min_steps).sum() > 1_000_000:
                    break
                run, share = self._run_on(widened), wider
            except TooLargeError:
                break
        if (run.constraints.plant.max_steps >= self.plant.shelf_life_steps).all():  # shelf lives allow no larger lots
            return run
        if run.outcome.infeasible:
            raise InputError(
                "no plan was found with the lots that were tried, and without max_lot nothing proves that there is "
                "none. Give max_lot (--max-lot).",
                f"Among those lots: {self._why_infeasible(run)}",
            )
        searched = run.constraints.plant
        ceiling = share * max_lots.least_known_cost() + self.results.unconstrained(searched)
        ceiling += run.constraints.least_extra_cost()
        if run.outcome.plan is not None and run.outcome.cost > ceiling:
            needed = self._needed_caps(max_lots, run)
            if (needed <= searched.max_steps).all():
                return run
            if needed.max() < UNBOUNDED_STEPS:
                try:
                    second = self._run_on(replace(searched, max_steps=np.maximum(needed, searched.max_steps)))
                    if second.outcome.cost <= run.outcome.cost or second.outcome.closes(second.settings.gap):
                        return second
                except TooLargeError:
                    pass
        return replace(run, outcome=run.outcome.under_ceiling(ceiling, LARGER_LOTS))

    def _needed_caps(self, max_lots: MaxLots, run: Run) -> Array:
        """Caps past which no plan beats the one in hand, by the plain costs or, if tighter, by the limits' prices."""
        plant, outcome = run.constraints.plant, run.outcome
        least = self.results.product_optima(plant)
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


def with_warnings_of(cuts: Outcome, outcome: Outcome) -> Outcome:
    warnings = [cuts.warning, outcome.warning, FOR_THAT_STEP if cuts.plant else None]
    return replace(outcome, warning=" ".join(filter(None, warnings)))
