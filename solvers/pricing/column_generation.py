"""Column generation: the duals of the side constraints, and the lower bound that they prove.

The columns of the master LP are whole plans. Its duals turn the side constraints into prices, and a pricing step finds
the plans that are cheapest under them. Every bound comes from the pricing step, by weak duality, so it holds whether or
not the LP was solved accurately or to the end.
"""

import math
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import INFEASIBLE, Certificate, Outcome
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs

from .master import MasterProblem, Solution

S = TypeVar("S", covariant=True)


class Column(NamedTuple):
    plan: Array
    """By stage, the lot in steps."""
    costs: Array
    """By component (a product, in a forest), the plan's cost under the duals."""


@dataclass(frozen=True)
class Priced(Generic[S]):
    """What a pricing step proves under one set of duals."""

    duals: Array
    """By row of the side constraints."""
    least_costs: Array
    """By component, what every plan costs at least under the duals."""
    bound: float
    """The Lagrangian bound on the plans that meet the rows."""
    column: Column | None
    """A plan at or near `least_costs`, if one was found."""
    subproblem: S
    """What was solved. Under the best duals, it tells the proof which lots can matter."""


class Tuning(NamedTuple):
    penalties: tuple[float, ...]
    """For `MasterProblem.penalise`, in turn until the LP meets the rows."""
    rounds: int = 200
    """A few dozen are usual. The bound holds wherever the rounds stop."""
    share_of_gap: float = 0.01
    """How far the bound may stay below the LP's value."""
    noise: float = TOLERANCE
    """The same at a gap of zero, as a share of the cost."""


class PricingStep(Protocol[S]):
    """How one kind of search finds the cheapest plans under some duals."""

    constraints: SideConstraints
    clock: Clock
    tuning: Tuning

    def price(self, duals: Array) -> Priced[S]:
        """Minimise the cost less the duals times the rows."""

    def price_rows(self, duals: Array, penalty: float) -> Priced[S]:
        """The same without the cost, for an LP that still breaks rows at this penalty."""

    def guess(self, duals: Array) -> Column | None:
        """A good plan without a bound, where that is much quicker than `price`."""
        return None

    def allows(self, plan: Array) -> bool:
        """Whether a plan that this step found keeps the plant's own rules."""
        return True


class ColumnGeneration(Generic[S]):
    """Its attributes are valid whenever `run` stops.

    Plans above the ceiling are of no interest. With an infinite gap, the first plan of interest will do.
    """

    def __init__(self, step: PricingStep[S], gap: float, ceiling: float = math.inf) -> None:
        self.step, self.gap, self.ceiling = step, gap, ceiling
        self.constraints, self.clock = step.constraints, step.clock
        self.best: Priced[S] | None = None
        """The round with the highest bound."""
        self.bound = -math.inf
        self.incumbent = Outcome()
        self.typical_objective = 0.0
        self.support: list[Arcs] = []
        """The arcs of the plans that the LP's solution mixes."""
        self._rounds, self._converged = 0, False
        self._refuting: tuple[MasterProblem, Array] | None = None

    def run(self) -> None:
        self.best = first = self.step.price(np.zeros(len(self.constraints.rows)))
        self.bound, self._rounds = first.bound, 1
        if first.column is None or self._is_settled():
            return
        lp, tuning = MasterProblem(self.constraints, first.column.plan), self.step.tuning
        tolerance = lp.tolerance(min(self.gap, 1e-4) * tuning.share_of_gap, tuning.noise)
        self.typical_objective = lp.objective_size
        self._add(lp, first.column.plan, np.ones(lp.groups, dtype=bool))
        self._converged = self.incumbent.cost - self.bound <= tolerance
        try:
            for penalty in () if self._converged else tuning.penalties:
                lp.penalise(penalty)
                solution = self._converge(lp, tolerance * lp.cost_weight)
                if self._is_settled():
                    return
                if solution is None:  # the LP can be unbounded while the penalty is low
                    continue
                if solution.is_broken and _refutes(self.step, lp, solution.duals):
                    self.bound, self._refuting = math.inf, (lp, solution.duals)
                    return
                if lp.cost_weight and not solution.is_broken:
                    return
        finally:
            self.support = lp.support()

    def _converge(self, lp: MasterProblem, tolerance: float) -> Solution | None:
        """Add columns until none helps at the present penalty. The LP's last solution, if it could be solved."""
        while not self._is_settled() and (solution := lp.solve(self.clock)) is not None:
            self.clock.check()
            self.clock.report("pricing", self.incumbent.cost, self.bound)
            if self._rounds >= self.step.tuning.rounds or not (lp.cost_weight or solution.is_broken):
                return solution
            self._rounds += 1
            if (guess := self.step.guess(solution.duals)) is not None:
                if self._improves(lp, solution, guess, tolerance):
                    continue
                if solution.is_broken:  # an exact bound is not worth its time until the penalty is high enough
                    return solution
            if lp.cost_weight:
                priced = self.step.price(solution.duals)
                if priced.bound > self.bound:
                    self.best, self.bound = priced, priced.bound
                is_done = self._converged = not solution.is_broken and solution.value - self.bound <= tolerance
            else:
                priced = self.step.price_rows(solution.duals, lp.penalty)
                is_done = lp.proves_infeasible(priced.bound, priced.least_costs, priced.duals)
            if is_done or priced.column is None or not self._improves(lp, solution, priced.column, tolerance):
                return solution
        return None

    def _is_settled(self) -> bool:
        return self.bound >= self.ceiling or (self.gap == math.inf and self.incumbent.plan is not None)

    def _improves(self, lp: MasterProblem, solution: Solution, column: Column, tolerance: float) -> bool:
        """Add the plan for the groups that gain by it, if it is new and they gain enough."""
        gains = lp.gains(solution, column.costs)
        if gains.sum() <= tolerance / 4 or lp.holds(column.plan, gains > 0):
            return False
        self._add(lp, column.plan, gains > 0)
        return True

    def _add(self, lp: MasterProblem, plan: Array, groups: Array) -> None:
        """Give the LP the plan's columns, and keep the plan if it is the best that meets the rows."""
        constraints, activity = self.constraints, lp.add(plan, groups)
        (lower, upper), cost = constraints.bounds, float(activity[-1] + constraints.objective.constant)
        meets_rows = not constraints.variables and ((lower <= activity[:-1]) & (activity[:-1] <= upper)).all()
        is_best = cost <= self.ceiling and cost < self.incumbent.cost
        if meets_rows and is_best and self.step.allows(plan):
            self.incumbent = Outcome(plan, cost)

    def rules_out(self, wider: PricingStep[S]) -> bool:
        """Whether the duals that left no plan do so on a wider plant too."""
        return self._refuting is not None and _refutes(wider, *self._refuting)

    def constraints_under_ceiling(self) -> SideConstraints:
        if self.ceiling == math.inf:
            return self.constraints
        return self.constraints.with_rows(replace(self.constraints.objective, upper=self.ceiling))

    def outcome(self) -> Outcome:
        if self.bound >= self.ceiling:
            return INFEASIBLE
        if self.best is None:
            return Outcome()
        prices = self.constraints.prices(self.best.duals)
        return Outcome(
            bound=self.bound,
            duals=self.best.duals if self._converged else None,
            certificate=None if prices.indicators else Certificate(prices.measures, self.best.least_costs, self.bound),
            statistics={"pricing_rounds": self._rounds} | ({"lp_bound": self.bound} if self._converged else {}),
            sunk_cost=self.constraints.sunk_cost,
        ).improved_by(self.incumbent)


def _refutes(step: PricingStep[S], lp: MasterProblem, duals: Array) -> bool:
    """Whether the sum of the rows, weighed by the duals, is broken by every plan."""
    priced = step.price_rows(duals, lp.penalty)
    return lp.proves_infeasible(priced.bound, priced.least_costs, duals)
