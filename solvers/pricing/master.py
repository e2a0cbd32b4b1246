"""The small LP of column generation, whose columns are plans, and the bound that its duals prove."""

import math
from dataclasses import dataclass, field

import highspy
import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.formulations.sparse import Entries
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import taking_turn
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Certificate, Outcome
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs

_GROUPS = 100
"""Groups of products in the LP. One group converges slowly, and one for each product makes a large LP."""


_OBJECTIVE_SIZE = 1e4
"""What the cost is scaled to, so that the LP's absolute tolerances are a negligible share of it."""


@dataclass
class Pricing:
    """The best bound, the duals behind it, and the best plan that was met on the way."""

    duals: Array
    """By row of the side constraints."""
    least_costs: Array
    """Each product's least cost under the duals."""
    bound: float = -math.inf
    typical_objective: float = 0.0
    incumbent: Outcome = field(default_factory=Outcome)
    support: list[Arcs] = field(default_factory=list)
    """The arcs of the plans that the LP's solution mixes."""
    rounds: int = 0
    converged: bool = False

    def offer(self, constraints: SideConstraints, plan: Array, activity: Array, ceiling: float) -> None:
        """Keep a plan if it meets the rows. `activity` is its value in each, and then in the objective."""
        meets = (activity[:-1] >= constraints.bounds[0]).all() and (activity[:-1] <= constraints.bounds[1]).all()
        cost = float(activity[-1] + constraints.objective.constant)
        if meets and not constraints.variables and cost <= ceiling:
            self.incumbent = self.incumbent.improved_by(Outcome(plan, cost))

    def outcome(self, constraints: SideConstraints) -> Outcome:
        prices = constraints.prices(self.duals)
        return Outcome(
            bound=self.bound,
            duals=self.duals if self.converged else None,
            certificate=None if prices.indicators else Certificate(prices.measures, self.least_costs, self.bound),
            statistics={"pricing_rounds": self.rounds} | ({"lp_bound": self.bound} if self.converged else {}),
            sunk_cost=constraints.sunk_cost,
        ).improved_by(self.incumbent)


def _pressed(prices: Array, bounds: Array) -> Array:
    """The bound that each price presses against: the lower for a positive price."""
    return np.asarray(np.where(prices > 0, bounds[0], bounds[1]))


def lagrangian_bound(constraints: SideConstraints, least: Array, duals: Array, weight: float = 1.0) -> float:
    """What every plan within the rows costs at least, given each product's least cost under the duals."""
    row, column, value = constraints.variable_entries
    terms = np.append(-duals, weight)[row] * value
    reduced = np.bincount(column, terms, len(constraints.variables))
    priced = abs(reduced) > 1e-9 * np.bincount(column, abs(terms), len(constraints.variables))
    variables = reduced[priced].astype(float) @ _pressed(reduced, constraints.variable_bounds)[priced]
    rows = duals[duals != 0] @ _pressed(duals, constraints.bounds)[duals != 0]
    return math.fsum(least) + float(variables) + float(rows) + weight * constraints.objective.constant


class MasterProblem:
    """The LP. Its rows are the side constraints, then one for each group; its columns slacks, own variables, plans."""

    def __init__(self, constraints: SideConstraints, plan: Array) -> None:
        products, self.rows = int(constraints.plant.component.max()) + 1, len(constraints.rows)
        self.groups = min(products, max(_GROUPS, 2 * self.rows))
        self._product_group = np.arange(products) * self.groups // products
        self.constraints = constraints
        self.group = self._product_group[constraints.plant.component[constraints.plant.links.source]]
        """By link."""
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
        row, link, value = self.constraints.on_arcs(Arcs.of_plan(self.constraints.plant, plan))
        column, count = np.cumsum(groups) - 1, int(groups.sum())
        entries = Entries(row, column[self.group[link]], value / self._scales[row]).take(groups[self.group[link]])
        convexity = Entries(self.rows + np.flatnonzero(groups), np.arange(count), np.ones(count))
        self._add_columns(
            Entries.joined(entries.take(entries.row < self.rows), convexity), self._cost_row(entries, count)
        )
        self._plans.append((plan, np.flatnonzero(groups)))
        return np.bincount(row, value, self.rows + 1)

    def solve(self, clock: Clock) -> tuple[float, Array, Array] | None:
        """The LP's value, the side constraints' duals, and the priced cost that each group's next plan must beat."""
        with taking_turn(clock):
            self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        scale = self._scales[-1] if self._phase_two else 1.0
        duals = np.array(self._lp.getSolution().row_dual) * scale
        of_rows = duals[: self.rows] / self.row_sizes
        of_rows[np.isinf(_pressed(of_rows, self.constraints.bounds))] = 0
        value = self._lp.getObjectiveValue() * scale + self._phase_two * self.constraints.objective.constant
        return value, of_rows, duals[self.rows :]

    def tolerance(self, share: float, rounding: float) -> float:
        """How far a bound may stay below the LP's value: a share of the cost that is not sunk, but at least noise."""
        return max(share * (self.objective_size - abs(self.constraints.sunk_cost)), rounding * self.objective_size)

    def improving(self, least: Array, to_beat: Array) -> Array:
        """The groups whose products' priced costs beat the LP's plans."""
        size = self.objective_size if self._phase_two else 1.0
        return np.asarray(np.bincount(self._product_group, least) < to_beat - 1e-10 * size / self.groups)

    def proves_infeasible(self, bound: float, duals: Array) -> bool:
        """Whether a bound on the rows alone, without the cost, is above what rounding can explain."""
        return bool(bound > 1e-8 * max(1, abs(duals) @ self.row_sizes))

    def _broken_by(self) -> Array:
        return np.asarray(np.maximum(0, self._lp.getSolution().col_value[: len(self._slacks)]))

    def is_broken(self) -> bool:
        return bool(self._broken_by().sum() > 1e-9)

    def start_phase_two(self) -> None:
        """Lower the cost, with the rows met as well as they are now."""
        left = self._broken_by()
        self._lp.changeColsBounds(len(left), self._slacks, np.zeros(len(left)), left)
        self.penalise(0.0)

    def penalise(self, penalty: float) -> None:
        """Lower the cost, with breaking a row by its whole size costing `penalty` times the whole cost."""
        self._phase_two, costs = True, np.concatenate(self._costs)
        costs[self._slacks] = penalty * _OBJECTIVE_SIZE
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
