"""The master LP of column generation, whose columns are plans, and the bound that its duals prove."""

import math
from typing import NamedTuple

import highspy
import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.formulations.sparse import Entries
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import taking_turn
from lotwise.solvers.clock import Clock
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs

_GROUPS = 100
"""Groups of products in the LP. One group converges slowly, and one for each product makes a large LP."""

_OBJECTIVE_SIZE = 1e4
"""What the cost is scaled to, so that the LP's absolute tolerances are a negligible share of it."""

TWO_PHASES = (math.inf, 0.0)
"""The penalties that first meet the rows whatever the cost, and then lower the cost with the rows kept."""


class Solution(NamedTuple):
    value: float
    duals: Array
    """By row of the side constraints, in cost for each unit of the row."""
    to_beat: Array
    """By group, the cost under the duals below which a plan improves the LP."""
    is_broken: bool
    """Whether it pays a penalty for some row."""


def _active_bounds(duals: Array, bounds: Array) -> Array:
    """The bound that each dual belongs to: the lower for a positive one."""
    return np.asarray(np.where(duals > 0, bounds[0], bounds[1]))


def lagrangian_bound(constraints: SideConstraints, least: Array, duals: Array, cost_weight: float = 1.0) -> float:
    """What every plan within the rows costs at least, given each product's least cost under the duals."""
    row, column, value = constraints.variable_entries
    terms = np.append(-duals, cost_weight)[row] * value
    reduced = np.bincount(column, terms, len(constraints.variables))
    priced = abs(reduced) > 1e-9 * np.bincount(column, abs(terms), len(constraints.variables))
    variables = reduced[priced].astype(float) @ _active_bounds(reduced, constraints.variable_bounds)[priced]
    rows = duals[duals != 0] @ _active_bounds(duals, constraints.bounds)[duals != 0]
    return math.fsum(least) + float(variables) + float(rows) + cost_weight * constraints.objective.constant


class MasterProblem:
    """Its rows are the side constraints, then one for each group. Its columns are slacks, user variables, plans."""

    def __init__(self, constraints: SideConstraints, plan: Array) -> None:
        products, self.rows = int(constraints.plant.component.max()) + 1, len(constraints.rows)
        self.groups = min(products, max(_GROUPS, 2 * self.rows))
        self._product_group = np.arange(products) * self.groups // products
        self.constraints = constraints
        self.group = self._product_group[constraints.plant.component[constraints.plant.links.source]]
        """By link, the group of its product."""
        _, sizes = constraints.activity(plan)
        stated = np.where(np.isfinite(constraints.bounds), abs(constraints.bounds), 0).max(axis=0, initial=0)
        sizes[:-1] = np.maximum(sizes[:-1], stated)
        sizes[sizes == 0] = 1
        self.row_sizes, self.objective_size = sizes[:-1], float(sizes[-1])
        self._scales = np.append(self.row_sizes, self.objective_size / _OBJECTIVE_SIZE)
        self._costs: list[Array] = []
        self._plans: list[tuple[Array, Array]] = []
        self._keys: set[int] = set()
        self.penalty, self.cost_weight = math.inf, 0.0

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
        highs.accepted(self._lp.addCols(count, costs * self.cost_weight, lower, upper, len(value), *sparse))
        self._costs.append(costs)

    def add(self, plan: Array, groups: Array) -> Array:
        """Add the plan's columns for some groups, and return the whole plan's value in each row."""
        row, link, value = self.constraints.on_arcs(Arcs.of_plan(self.constraints.plant, plan))
        column, count = np.cumsum(groups) - 1, int(groups.sum())
        entries = Entries(row, column[self.group[link]], value / self._scales[row]).take(groups[self.group[link]])
        convexity = Entries(self.rows + np.flatnonzero(groups), np.arange(count), np.ones(count))
        self._add_columns(
            Entries.joined(entries.take(entries.row < self.rows), convexity), self._cost_row(entries, count)
        )
        self._plans.append((plan, np.flatnonzero(groups)))
        self._keys.add(hash(plan.tobytes() + groups.tobytes()))
        return np.bincount(row, value, self.rows + 1)

    def holds(self, plan: Array, groups: Array) -> bool:
        return hash(plan.tobytes() + groups.tobytes()) in self._keys

    def solve(self, clock: Clock) -> Solution | None:
        with taking_turn(clock):
            self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        scale = self._scales[-1] if self.cost_weight else 1.0
        duals = np.array(self._lp.getSolution().row_dual) * scale
        of_rows = duals[: self.rows] / self.row_sizes
        of_rows[np.isinf(_active_bounds(of_rows, self.constraints.bounds))] = 0
        value = self._lp.getObjectiveValue() * scale + self.cost_weight * self.constraints.objective.constant
        return Solution(value, of_rows, duals[self.rows :], bool(self.penalty and self._broken_by().sum() > 1e-9))

    def tolerance(self, share: float, rounding: float) -> float:
        """How far a bound may stay below the LP's value: a share of the cost that is not sunk, but at least noise."""
        return max(share * (self.objective_size - abs(self.constraints.sunk_cost)), rounding * self.objective_size)

    def gains(self, solution: Solution, costs: Array) -> Array:
        """By group, how far a plan with these costs by product beats the LP's plans. Zero if it is only noise."""
        gains = solution.to_beat - np.bincount(self._product_group, costs)
        size = self.objective_size if self.cost_weight else 1.0
        return np.where(gains > 1e-10 * size / self.groups, gains, 0)

    def proves_infeasible(self, bound: float, least: Array, duals: Array) -> bool:
        """Whether a bound on the rows alone, without the cost, is above what rounding can explain."""
        return bool(bound > 1e-8 * (abs(least).sum() + abs(duals) @ self.row_sizes))

    def _broken_by(self) -> Array:
        return np.asarray(np.maximum(0, self._lp.getSolution().col_value[: len(self._slacks)]))

    def penalise(self, penalty: float) -> None:
        """Let breaking a row by its whole size cost `penalty` times the whole cost.

        At infinity the cost itself counts for nothing. At zero no row may be broken further than it is now.
        """
        if not penalty:
            left = self._broken_by()
            self._lp.changeColsBounds(len(left), self._slacks, np.zeros(len(left)), left)
        self.penalty, self.cost_weight = penalty, 1.0 if penalty < math.inf else 0.0
        costs = np.concatenate(self._costs) * self.cost_weight
        costs[self._slacks] = penalty * _OBJECTIVE_SIZE if self.cost_weight else 1.0
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def support(self) -> list[Arcs]:
        """The arcs of the plans that the LP's solution mixes. Before it has one, those of the first plan."""
        used = np.array(self._lp.getSolution().col_value)[len(self._slacks) + len(self.constraints.variables) :] > 1e-9
        arcs = []
        for plan, groups in self._plans:
            mine, used = used[: len(groups)], used[len(groups) :]
            if len(mine) == len(groups) and mine.any():
                arcs.append(Arcs.of_plan(self.constraints.plant, plan).take(np.isin(self.group, groups[mine])))
        return arcs or [Arcs.of_plan(self.constraints.plant, self._plans[0][0])]
