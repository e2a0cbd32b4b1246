"""The method `milp-ratio`: the ratio model on windows, which widen until no plan outside them can be better.

The bound behind the windows is the relaxation's, under the duals of any side constraints. It needs no recursion.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.side_constraints import Row, SideConstraints, Terms
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.outcome import INFEASIBLE, Certificate, Outcome
from lotwise.solvers.pricing.column_generation import ColumnGeneration
from lotwise.solvers.pricing.relaxed_pricing import RelaxedPricing, relaxed_bound
from lotwise.solvers.pricing.widening import Searched, Window, slack_needed, widen, with_bound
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
"""Each window has this many times the slack of the one before."""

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


class RatioProof(RatioSearch):
    """One product, or several that side constraints tie together."""

    certificate: Certificate | None = None
    """The bound from which the windows are drawn."""

    def run(self, simple_plan: Array | None = None) -> Outcome:
        with suppress(StoppedError):
            self._relaxation, self.certificate = self._relax(simple_plan)
            try:
                widen(self)
            except TooLargeError as error:
                if self.best.plan is None:
                    raise
                return replace(self.best, note=f"The proof is not complete: {error}")
        return self.best

    def _relax(self, simple_plan: Array | None) -> tuple[Windows, Certificate]:
        """The relaxation under the best duals, and its bound. A first plan is kept if one comes easily."""
        constraints, duals = self.constraints, self._duals()
        prices = constraints.prices(duals).measures
        windows = Windows(self.plant, prices)
        plan, least = windows.plan() if simple_plan is None else simple_plan, windows.least_costs
        self.offer(plan)
        self.typical_objective = float(constraints.activity(plan)[1][-1])
        if not self.plant.bounds_hold(prices):
            return windows, Certificate(prices, least, -math.inf)
        self.best = with_bound(self.best, bound := relaxed_bound(constraints, least, duals))
        if len(least) > 1 and math.isfinite(self.best.bound):
            # The relaxation's gaps would add up over the products, and each would get the whole sum as its slack.
            with self.clock.holding(self.best.cost, self.best.bound, counts_plans=False):
                exact = self.settings._replace(gap=self.settings.gap / 10)
                optima = _product_optima(self.plant, prices, exact, self.clock)
            least = np.maximum(least, [each.bound for each in optima])
            self.best = with_bound(self.best, bound := relaxed_bound(constraints, least, duals))
            plan = plan if (found := _joined(optima).plan) is None else found
        if constraints.rows and not self.best.infeasible:
            self.offer(plan)
            self.adjust(plan)
        return windows, Certificate(prices, least, bound)

    def _duals(self) -> Array:
        """By column generation, which may also find a plan or prove that there is none."""
        if not self.constraints.rows:
            return np.zeros(0)
        pricing = ColumnGeneration(RelaxedPricing(self.constraints, self.clock, _windows), self.settings.gap)
        pricing.run()
        assert pricing.best is not None
        self.best = INFEASIBLE if pricing.bound == math.inf else self.best.improved_by(pricing.incumbent)
        return pricing.best.duals

    def is_over(self) -> bool:
        return self.best.closes(self.settings.gap)

    def windows(self) -> Iterator[Window[Segments]]:
        assert self.certificate is not None
        _, least_costs, floor = self.certificate
        size = abs(self.typical_objective - self.constraints.sunk_cost) or 1.0
        slack = size * _FIRST_SLACK / len(self.plant.products) ** 2
        while True:
            needed = math.inf if self.best.plan is None else slack_needed(self.best, self.settings.gap, floor)
            is_last = needed <= _GROWTH * slack or slack > _WIDEST_SLACK * size or floor == -math.inf
            slack = needed if is_last else slack
            if (segments := self._segments(least_costs + slack * (1 + TOLERANCE))) is None:
                return
            yield Window(segments, math.inf if slack == math.inf else floor + slack)
            if is_last:
                return
            slack *= _GROWTH

    def _segments(self, ceilings: Array) -> Segments | None:
        """Those that can keep each product under its ceiling, or None if they have no end."""
        relaxation, is_whole = self._relaxation, bool(np.isinf(ceilings).any())
        plant = relaxation.plant if is_whole else relaxation.within(ceilings)
        if plant.max_steps.max() > UNBOUNDED_STEPS / 2:
            return None
        return Segments.of(plant) if is_whole else relaxation.segments(ceilings)

    def search(self, window: Window[Segments]) -> Searched:
        with self.clock.holding(self.best.cost, self.best.bound):
            within = self.solve(window.choices)
        return Searched(within.bound, may_widen=within.closes(max(self.settings.gap, PRECISION)))


def _windows(plant: Plant, clock: Clock, prices: Array) -> Windows:
    clock.check()
    return Windows(plant, prices)
