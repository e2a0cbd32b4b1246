"""Column generation: the LP bound of the arc model, and the prices that prove it, without the arcs.

The columns of a small LP are whole plans of a group of products. Its duals turn the side constraints into prices, and
the recursion finds the plans that are cheapest under them. Every bound is computed here from the prices, by weak
duality, so it holds whether or not the LP was solved accurately or to the end.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import highspy
import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.formulations.sparse import Entries
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import LOCK
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.dp.recursion import Batch, PricedCosts, best_plans
from lotwise.solvers.outcome import Outcome
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs

_GROUPS = 100
"""Groups of products in the LP. One group converges slowly, and one for each product makes a large LP."""

_ROUNDS = 200
"""A few dozen are usual. The bound holds wherever the rounds stop."""

_OBJECTIVE_SIZE = 1e4
"""What the cost is scaled to, so that the LP's absolute tolerances are a negligible share of it."""


@dataclass
class Pricing:
    """The best bound, the duals behind it, and the best plan that was met on the way."""

    duals: Array
    """By row of the side constraints."""
    least: Array
    """Each product's least cost under the duals."""
    bound: float = -math.inf
    typical_objective: float = 0.0
    incumbent: Outcome = field(default_factory=Outcome)
    support: list[Arcs] = field(default_factory=list)
    """The arcs of the plans that the LP's solution mixes."""
    rounds: int = 0
    converged: bool = False


def generate(constraints: SideConstraints, batches: list[Batch], gap: float, ceiling: float, clock: Clock) -> Pricing:
    """Plans above the ceiling are of no interest. With an infinite gap, the first plan of interest will do."""
    generator = _Generator(constraints, batches, gap, ceiling, clock)
    with suppress(StoppedError):
        generator.run()
    return generator.best


def _pressed(prices: Array, bounds: Array) -> Array:
    """The bound that each price presses against: the lower for a positive price."""
    return np.asarray(np.where(prices > 0, bounds[0], bounds[1]))


class _Generator:
    def __init__(
        self, constraints: SideConstraints, batches: list[Batch], gap: float, ceiling: float, clock: Clock
    ) -> None:
        self.constraints, self.batches, self.gap, self.ceiling, self.clock = constraints, batches, gap, ceiling, clock
        products = len(constraints.plant.products)
        self.groups = min(products, max(_GROUPS, 2 * len(constraints.rows)))
        self.group = np.arange(products) * self.groups // products
        self.best = Pricing(np.zeros(len(constraints.rows)), np.zeros(products))

    def run(self) -> None:
        best, tolerance = self.best, max(1e-9, min(self.gap, 1e-4) / 100)
        plan, least, bound = self._price(best.duals, 1.0)
        if least.max() == math.inf:
            best.bound = math.inf
            return
        best.least, best.bound = least, bound
        lp = _MasterProblem(self.constraints, plan, self.group)
        best.typical_objective = lp.objective_size
        self._offer(plan, lp.add(plan, np.ones(self.groups, dtype=bool)))

        for weight in (0.0, 1.0):  # first reach the side constraints, then lower the cost
            while best.rounds < _ROUNDS and (solution := lp.solve()) is not None:
                if best.bound >= self.ceiling or (self.gap == math.inf and best.incumbent.plan is not None):
                    return
                value, duals, to_beat = solution
                if not weight and value <= 1e-9:
                    break
                plan, least, bound = self._price(duals, weight)
                if not weight and bound > 1e-8 * max(1, abs(duals) @ lp.row_sizes):
                    best.bound = math.inf
                    return
                if weight and bound > best.bound:
                    best.duals, best.least, best.bound = duals, least, bound
                    self.clock.report("pricing", best.incumbent.cost, best.bound)
                size = lp.objective_size if weight else 1.0
                better = np.bincount(self.group, least) < to_beat - 1e-10 * size / self.groups
                if not better.any() or (weight and value - best.bound <= tolerance * size):
                    best.converged = bool(weight)
                    break
                self._offer(plan, lp.add(plan, better))
            if not weight:
                lp.start_phase_two()
        best.support = lp.support()

    def _price(self, duals: Array, weight: float) -> tuple[Array, Array, float]:
        """The cheapest plan under the duals, each product's priced cost, and the Lagrangian bound."""
        constraints = self.constraints
        self.best.rounds += 1
        with self.clock.solving():
            plan, least = best_plans(
                self.batches, PricedCosts(constraints.plant, constraints.prices(duals, weight)), self.clock
            )
        row, column, value = constraints.variable_entries
        terms = np.append(-duals, weight)[row] * value
        reduced = np.bincount(column, terms, len(constraints.variables))
        priced = abs(reduced) > 1e-9 * np.bincount(column, abs(terms), len(constraints.variables))
        variables = reduced[priced].astype(float) @ _pressed(reduced, constraints.variable_bounds)[priced]
        rows = duals[duals != 0] @ _pressed(duals, constraints.bounds)[duals != 0]
        return plan, least, math.fsum(least) + float(variables) + float(rows) + weight * constraints.objective.constant

    def _offer(self, plan: Array, activity: Array) -> None:
        constraints, best = self.constraints, self.best
        meets = (activity[:-1] >= constraints.bounds[0]).all() and (activity[:-1] <= constraints.bounds[1]).all()
        cost = float(activity[-1] + constraints.objective.constant)
        if meets and not constraints.variables and cost <= self.ceiling:
            best.incumbent = best.incumbent.improved_by(Outcome(plan, cost))


class _MasterProblem:
    """The LP. Its rows are the side constraints, then one for each group; its columns slacks, own variables, plans."""

    def __init__(self, constraints: SideConstraints, plan: Array, group: Array) -> None:
        self.constraints, self.group = constraints, group[constraints.plant.owner]
        self.rows, self.groups = len(constraints.rows), int(group[-1]) + 1
        _, sizes = constraints.activity(plan)
        stated = np.where(np.isfinite(constraints.bounds), abs(constraints.bounds), 0).max(axis=0, initial=0)
        sizes[:-1] = np.maximum(sizes[:-1], stated)
        sizes[sizes == 0] = 1
        self.row_sizes, self.objective_size = sizes[:-1], float(sizes[-1])
        self._scales = np.append(self.row_sizes, self.objective_size / _OBJECTIVE_SIZE)
        self._costs: list[Array] = []
        self._plans: list[tuple[Array, Array]] = []
        self._phase_two = False

        self._lp = highs.new_solver({"presolve": "off", "simplex_strategy": 4, "dual_feasibility_tolerance": 1e-9})
        lower, upper = np.column_stack([constraints.bounds / self.row_sizes, np.ones((2, self.groups))])
        highs.accepted(self._lp.addRows(len(lower), lower, upper, 0, [], [], []))
        self._slacks = np.arange(2 * self.rows, dtype=np.int32)
        slack = Entries(self._slacks // 2, self._slacks, np.tile([1.0, -1.0], self.rows))
        self._add_columns(slack, np.zeros(2 * self.rows))
        self._lp.changeColsCost(len(self._slacks), self._slacks, np.ones(len(self._slacks)))

        variables = constraints.variable_entries._replace(
            value=constraints.variable_entries.value / self._scales[constraints.variable_entries.row]
        )
        largest = np.zeros(len(constraints.variables))
        np.maximum.at(largest, variables.column, abs(variables.value))
        largest[largest == 0] = 1
        variables = variables._replace(value=variables.value / largest[variables.column])
        self._add_columns(
            variables.take(variables.row < self.rows),
            self._cost_row(variables, len(largest)),
            constraints.variable_bounds * largest,
        )

    def _cost_row(self, entries: Entries, count: int) -> Array:
        return np.bincount(entries.column, entries.value * (entries.row == self.rows), count).astype(float)

    def _add_columns(self, entries: Entries, costs: Array, bounds: Array | None = None) -> None:
        count = len(costs)
        lower, upper = (np.zeros(count), np.full(count, np.inf)) if bounds is None else bounds
        column, row, value = Entries(entries.column, entries.row, entries.value).merged()
        sparse = np.searchsorted(column, np.arange(count)).astype(np.int32), row.astype(np.int32), value
        highs.accepted(self._lp.addCols(count, costs * self._phase_two, lower, upper, len(value), *sparse))
        self._costs.append(costs)

    def add(self, plan: Array, groups: Array) -> Array:
        """Add the plan's columns for some groups, and return the whole plan's value in each row."""
        row, stage, value = self.constraints.on_arcs(Arcs.of_plan(self.constraints.plant, plan))
        column, count = np.cumsum(groups) - 1, int(groups.sum())
        entries = Entries(row, column[self.group[stage]], value / self._scales[row]).take(groups[self.group[stage]])
        convexity = Entries(self.rows + np.flatnonzero(groups), np.arange(count), np.ones(count))
        self._add_columns(
            Entries.joined(entries.take(entries.row < self.rows), convexity), self._cost_row(entries, count)
        )
        self._plans.append((plan, np.flatnonzero(groups)))
        return np.bincount(row, value, self.rows + 1)

    def solve(self) -> tuple[float, Array, Array] | None:
        """The LP's value, the side constraints' duals, and the priced cost that each group's next plan must beat."""
        with LOCK:
            self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        scale = self._scales[-1] if self._phase_two else 1.0
        duals = np.array(self._lp.getSolution().row_dual) * scale
        constraints = duals[: self.rows] / self.row_sizes
        constraints[np.isinf(_pressed(constraints, self.constraints.bounds))] = 0
        value = self._lp.getObjectiveValue() * scale + self._phase_two * self.constraints.objective.constant
        return value, constraints, duals[self.rows :]

    def start_phase_two(self) -> None:
        self._phase_two = True
        left = np.maximum(0, self._lp.getSolution().col_value[: len(self._slacks)])
        self._lp.changeColsBounds(len(left), self._slacks, np.zeros(len(left)), left)
        costs = np.concatenate(self._costs)
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def support(self) -> list[Arcs]:
        """The arcs of the plans that the LP's solution mixes."""
        used = np.array(self._lp.getSolution().col_value)[len(self._slacks) + len(self.constraints.variables) :] > 1e-9
        arcs = []
        for plan, groups in self._plans:
            mine, used = used[: len(groups)], used[len(groups) :]
            if len(mine) == len(groups) and mine.any():
                arcs.append(Arcs.of_plan(self.constraints.plant, plan).take(np.isin(self.group, groups[mine])))
        return arcs
