"""The method `milp-ratio`: the ratio model on windows, which widen until no plan outside them can be better.

The relaxation gives a lower bound L, under the duals of any side constraints. Windows with a slack t hold every plan
that costs at most L + t, so the optimum is either in the model or above L + t. Nothing here comes from the recursion.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import Row, SideConstraints, Terms
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.outcome import INFEASIBLE, Certificate, Outcome
from lotwise.solvers.pricing.master import lagrangian_bound
from lotwise.solvers.pricing.relaxed_duals import RelaxedDuals
from lotwise.solvers.task import Settings, Task
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.plant.segments import Segments

from .ratio_search import RatioSearch
from .windows import Windows, product_costs

PRECISION = METHODS[RATIO_MODEL].least_gap

_FIRST_SLACK = 0.005
"""Of the cost that lots can change. Most products have their optimum this near to the relaxation."""

_GROWTH = 3

_WIDEST_SLACK = 64.0
"""Without max_lot, the search for a first plan ends at this multiple of the cost."""


def run(task: Task) -> Outcome:
    return solve(task.constraints, task.settings, task.clock)


def solve(constraints: SideConstraints, settings: Settings, clock: Clock) -> Outcome:
    """Where nothing bounds a lot, the outcome is empty, and the driver derives max_lot."""
    settings = settings._replace(gap=settings.gap if settings.gap > PRECISION else 0.0)
    if constraints.variables or not constraints.costs_only:
        return RatioProof(constraints, settings, clock).run()
    # Products that nothing ties are solved apart, because branching on them together multiplies the work.
    plant, parts = constraints.plant, constraints.independent_parts()
    plan, outcomes = np.zeros(len(plant), dtype=np.int64), []
    for number, (stages, rows) in enumerate(sorted(parts, key=lambda part: not part[1])):
        part = constraints.select(stages, rows)
        if rows:
            with clock.at_most(clock.remaining / _fair_shares(len(parts) - number)), clock.leaving_out(part.sunk_cost):
                found = RatioProof(part, settings, clock).run()
        else:
            found = _joined(_product_optima(part.plant, plain_prices(len(stages)), settings, clock))
        if found.plan is None:
            return found
        plan[stages] = found.plan
        outcomes.append(found)
    return replace(_joined(outcomes), plan=plan)


def _fair_shares(parts_left: int) -> float:
    """Most parts are quick, so each may take ten even shares of the time."""
    return max(1, parts_left / 10)


def _joined(parts: list[Outcome]) -> Outcome:
    plans, statistics = [], Counter[str]()
    for part in parts:
        if part.plan is None:
            return INFEASIBLE if any(each.infeasible for each in parts) else Outcome(note=part.note)
        plans.append(part.plan)
        statistics.update(part.statistics)
    cost, bound = math.fsum(part.cost for part in parts), math.fsum(part.bound for part in parts)
    note = next((part.note for part in parts if part.note), None)
    return Outcome(np.concatenate(plans), cost, bound, statistics=dict(statistics), note=note)


def _product_optima(plant: Plant, prices: Array, settings: Settings, clock: Clock) -> list[Outcome]:
    """Each product's cheapest plan under the prices. Those that time leaves out keep their simple plan."""
    windows, outcomes = Windows(plant, prices), []
    simple = windows.plan()
    simple_costs = product_costs(plant, prices, simple).tolist()
    for number, stages in enumerate(plant.products):
        if not clock.remaining:
            plan = simple[stages] if simple_costs[number] < math.inf else None
            outcomes.append(Outcome(plan, simple_costs[number], float(windows.least_costs[number])))
            continue
        measure, stage = np.nonzero(prices[:, stages])
        objective = Row("cost", Terms(measure, stage, prices[:, stages][measure, stage]))
        proof = RatioProof(SideConstraints(plant.select(stages), [], objective), settings, clock)
        left = len(plant.products) - number
        with clock.at_most(clock.remaining / _fair_shares(left)), clock.naming(_product_label(plant, number)):
            outcomes.append(proof.run(simple[stages]))
    return outcomes


def _product_label(plant: Plant, number: int) -> str | None:
    return f"product {number + 1:,} of {len(plant.products):,}" if len(plant.products) > 1 else None


class RatioProof:
    """One product, or several that side constraints tie together."""

    def __init__(self, constraints: SideConstraints, settings: Settings, clock: Clock) -> None:
        self.constraints, self.plant, self.settings, self.clock = constraints, constraints.plant, settings, clock
        self.search = RatioSearch(constraints, settings, clock)
        self.certificate: Certificate | None = None
        self._typical = 0.0

    def run(self, simple_plan: Array | None = None) -> Outcome:
        with suppress(StoppedError):
            windows, self.certificate = self._relax(simple_plan)
            try:
                self._widen(windows, self.certificate)
            except TooLargeError as error:
                if self.search.best.plan is None:
                    raise
                return replace(self.search.best, note=f"The proof is not complete: {error}")
        return self.search.best

    def _relax(self, simple_plan: Array | None) -> tuple[Windows, Certificate]:
        """The bound from which the windows are drawn, with a first plan if one comes easily."""
        constraints, search = self.constraints, self.search
        duals = np.zeros(len(constraints.rows))
        if constraints.rows:
            pricing = RelaxedDuals(constraints, self.settings.gap, math.inf, self.clock, _windows)
            pricing.run()
            duals, search.best = pricing.best.duals, search.best.improved_by(pricing.best.incumbent)
            if pricing.best.bound == math.inf:
                search.best = INFEASIBLE
        prices = constraints.prices(duals)
        windows = Windows(self.plant, prices.measures)
        plan, least = windows.plan() if simple_plan is None else simple_plan, windows.least_costs
        search.offer(plan)
        self._typical = float(constraints.activity(plan)[1][-1])
        if not self.plant.bounds_hold(prices.measures):
            return windows, Certificate(prices.measures, least, -math.inf)
        rest = lagrangian_bound(constraints, 0 * least, duals) + sum(
            min(0, each) for each in prices.indicators.values()
        )
        self._raise_bound(rest + math.fsum(least))
        if len(least) > 1 and math.isfinite(search.best.bound):
            # The relaxation's gaps would add up over the products, and each would get the whole sum as its slack.
            with self.clock.holding(search.best.cost, search.best.bound, counts_plans=False):
                exact = self.settings._replace(gap=self.settings.gap / 10)
                optima = _product_optima(self.plant, prices.measures, exact, self.clock)
            least = np.maximum(least, [each.bound for each in optima])
            self._raise_bound(rest + math.fsum(least))
            plan = plan if (found := _joined(optima).plan) is None else found
        if constraints.rows and not search.best.infeasible:
            search.offer(plan)
            search.adjust(plan, self._typical)
        return windows, Certificate(prices.measures, least, rest + math.fsum(least))

    def _raise_bound(self, bound: float) -> None:
        best = self.search.best
        self.search.best = replace(best, bound=max(best.bound, min(bound, best.cost)))

    def _widen(self, windows: Windows, certificate: Certificate) -> None:
        search, gap = self.search, self.settings.gap
        size = abs(self._typical - self.constraints.sunk_cost) or 1.0
        slack = size * _FIRST_SLACK / len(self.plant.products) ** 2
        while not search.best.closes(gap):
            best = search.best
            needed = math.inf if best.plan is None else best.cost - 0.9 * best.allowance(gap) - certificate.bound
            if needed <= _GROWTH * slack or slack > _WIDEST_SLACK * size or certificate.bound == -math.inf:
                slack = needed
            segments = self._segments(windows, certificate.least_costs + slack * (1 + TOLERANCE))
            if segments is None:
                return
            with self.clock.holding(best.cost, best.bound):
                within = search.solve(segments, self._typical)
            self._raise_bound(min(within.bound, math.inf if slack == math.inf else certificate.bound + slack))
            if not self.clock.remaining or slack == needed or not within.closes(max(gap, PRECISION)):
                return
            slack *= _GROWTH

    def _segments(self, windows: Windows, ceilings: Array) -> Segments | None:
        """Those that can keep each product under its ceiling, or None if they have no end."""
        is_whole = bool(np.isinf(ceilings).any())
        plant = windows.plant if is_whole else windows.within(ceilings)
        if plant.max_steps.max() > UNBOUNDED_STEPS / 2:
            return None
        return Segments.of(plant) if is_whole else windows.segments(ceilings)


def _windows(plant: Plant, clock: Clock, prices: Array) -> Windows:
    clock.check()
    return Windows(plant, prices)
