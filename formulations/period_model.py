"""The MILP of a plan by period: multi-level capacitated lot sizing, with the (l, S) rows on cumulative production."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.garbage import without_collection
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.periods.netting import requirements_of
from lotwise.system.periods.plant import NO_MACHINE, PeriodPlant
from lotwise.system.problem.problem import Problem

from .matrix import bounded, linear
from .own_rules import Total

_SMALLEST_LOT = 2e-6
"""As a share of a stage's `max_total`. A solver cannot tell a smaller one from a setup that makes nothing."""

_COVER_PERIODS = 6
"""The most periods that an (l, S) row spans. Longer rows add more to each LP than to the bound."""

_Term = tuple[float, Any]


class PeriodModel:
    """Owns a Pyomo model and knows what its parts mean. Its arrays of variables are by stage and period, from 0.

    The model admits no lateness, and only that shortfall of safety stock which no lot could arrive in time to prevent.
    With the upper bounds of `waiting` and `shortfall` lifted and the block `cuts` left out, it admits any of both.
    """

    @without_collection()
    def __init__(self, problem: Problem, plant: PeriodPlant, check: Callable[[], None] = lambda: None) -> None:
        """`check` may raise to stop a long build."""
        self.problem, self.plant, self._check = problem, plant, check
        self.keys = list(zip(plant.product, plant.name, strict=True))
        self.largest_lot = _largest_lots(plant)
        self.variables: list[Any] = []
        """All of Lotwise's own, beginning with the quantities and the setups."""
        self.bounds: list[tuple[float, float]] = []
        """Of each of those, before the user changed any."""

        model = self.model = pyo.ConcreteModel(name="lotwise")
        model.stages = pyo.Set(initialize=self.keys, dimen=2)
        model.periods = pyo.RangeSet(plant.periods)
        model.flows, model.cuts, model.limits = pyo.Block(), pyo.Block(), pyo.Constraint(pyo.Any)
        self._add_variables()
        self._add_balances()
        self._add_lot_rules()
        overtime_cost = self._add_capacities()
        self._add_limits()
        self._add_cuts()

        model.cost = Total(expr=_sum([*self._costs(), *overtime_cost]))
        model.extra_cost = Total(expr=0)
        model.objective = pyo.Objective(expr=model.cost + model.extra_cost)
        model._lotwise = self
        self._check = lambda: None  # the time limit of the build is not that of a later solve
        self.lotwise_components = {each.local_name: each for each in model.component_objects(descend_into=False)}

    def _add_variables(self) -> None:
        plant, model, flows = self.plant, self.model, self.model.flows
        everywhere = np.ones(plant.demand.shape, dtype=bool)
        self._before_last = np.arange(plant.periods) < plant.periods - 1
        self.may_wait = (plant.backlog_cost > 0)[:, None] & self._before_last
        self._unreachable = _unreachable_safety_stock(plant, self.may_wait)
        self.quantity = self._variable(model, "quantity", everywhere, self.largest_lot)
        self.setup = self._variable(model, "setup", everywhere, self.largest_lot > 0, pyo.Binary)
        self.stock = self._variable(model, "stock", everywhere, np.inf)
        has_demand = np.cumsum(plant.demand, axis=1) > 0
        self.waiting = self._variable(flows, "waiting", has_demand, np.where(self.may_wait, np.inf, 0))
        self.shortfall = self._variable(flows, "shortfall", plant.safety_stock > 0, self._unreachable)
        self.started = self._variable(flows, "started", everywhere, plant.max_total[:, None])
        step = np.where(plant.lot_step > 0, plant.lot_step, np.inf)[:, None]
        most_steps = np.round(self.largest_lot / step)
        self.steps = self._variable(flows, "steps", most_steps > 0, most_steps, pyo.Integers)

    def _variable(self, block: Any, name: str, where: Array, upper: Any, domain: Any = pyo.Reals) -> Array:
        """Variables from 0 to `upper`, with None outside `where`."""
        index = (self.model.stages, self.model.periods)
        block.add_component(name, component := pyo.Var(*index, domain=domain, dense=False))
        table, upper = np.full(where.shape, None), np.broadcast_to(upper, where.shape)
        for stage, t in self._places(where):
            variable = table[stage, t] = component[(*self.keys[stage], t + 1)]
            variable.bounds = bounds = 0.0, float(upper[stage, t])
            self.variables.append(variable)
            self.bounds.append(bounds)
        return table

    def _places(self, where: Any = True) -> Iterator[tuple[int, int]]:
        for stage, t in np.argwhere(np.broadcast_to(where, self.plant.demand.shape)).tolist():
            self._check()
            yield stage, t

    def _row(self, rows: Any, place: tuple[int, ...], terms: Iterable[_Term], lower: float, upper: float) -> None:
        """`place` is a stage and one period or more."""
        rows[(*self.keys[place[0]], *(t + 1 for t in place[1:]))] = bounded(_sum(terms), lower, upper)

    def _add_balances(self) -> None:
        plant, flows, usage = self.plant, self.model.flows, self.plant.usage
        flows.balance, flows.total, flows.draws_never_wait, flows.safety_stock = _families(4)
        for stage, t in self._places():
            place, links = (stage, t), slice(*usage.indptr[stage : stage + 2])
            new_waiting = [(1, self.waiting[place]), (-1, _earlier(self.waiting, stage, t))]
            terms = [
                (1, _earlier(self.stock, stage, t)),
                (1, _earlier(self.quantity, stage, t, plant.lead_time[stage])),
                *new_waiting,
                *zip(-usage.data[links], self.quantity[usage.indices[links], t], strict=True),
                (-1, self.stock[place]),
            ]
            need = plant.demand[place] - plant.receipts[place] - (0 if t else plant.on_hand[stage])
            need = need if abs(need) > TOLERANCE * plant.demand[place] else 0
            self._row(flows.balance, place, terms, need, need)
            total = [(1, _earlier(self.started, stage, t)), (1, self.quantity[place]), (-1, self.started[place])]
            self._row(flows.total, place, total, 0, 0)
            if self.waiting[place] is not None:
                self._row(flows.draws_never_wait, place, new_waiting, -np.inf, plant.demand[place])
            if self.shortfall[place] is not None:
                kept = [(1, self.stock[place]), (1, self.shortfall[place])]
                self._row(flows.safety_stock, place, kept, plant.safety_stock[place], np.inf)

    def _add_lot_rules(self) -> None:
        plant, flows = self.plant, self.model.flows
        flows.max_lot, flows.min_lot, flows.no_empty_setup, flows.lot_step = _families(4)
        for place in self._places(self.largest_lot > 0):
            lot, setup, largest = (1, self.quantity[place]), self.setup[place], self.largest_lot[place]
            self._row(flows.max_lot, place, [lot, (-largest, setup)], -np.inf, 0)
            if least := max(plant.min_lot[place[0]], plant.lot_step[place[0]]):
                self._row(flows.min_lot, place, [lot, (-least, setup)], 0, np.inf)
            else:
                least = min(largest, _SMALLEST_LOT * plant.max_total[place[0]])
                self._row(flows.no_empty_setup, place, [lot, (-least, setup)], 0, np.inf)
            if self.steps[place] is not None:
                self._row(flows.lot_step, place, [lot, (-plant.lot_step[place[0]], self.steps[place])], 0, 0)

    def _add_capacities(self) -> list[_Term]:
        """Returns the cost of overtime."""
        plant, flows, centres, costs = self.plant, self.model.flows, self.plant.work_centres, []
        flows.capacity, flows.overtime = pyo.Constraint(pyo.Any), pyo.Var(pyo.Any, dense=False)
        for centre, name in enumerate(centres.name):
            stages = np.flatnonzero(plant.work_centre == centre)
            label = (name,) if (name, 1) not in flows.capacity else (name, centre)
            for t in range(plant.periods):
                self._check()
                load = [
                    *zip(plant.setup_time[stages], self.setup[stages, t], strict=True),
                    *zip(plant.time_per_piece[stages], self.quantity[stages, t], strict=True),
                ]
                if centres.max_overtime[centre]:
                    overtime = flows.overtime[(*label, t + 1)]
                    overtime.bounds = bounds = 0.0, float(centres.max_overtime[centre])
                    self.variables.append(overtime)
                    self.bounds.append(bounds)
                    load.append((-1, overtime))
                    costs.append((centres.overtime_cost[centre], overtime))
                flows.capacity[(*label, t + 1)] = bounded(_sum(load), -np.inf, centres.capacity[centre])
        return costs

    def _add_limits(self) -> None:
        plant, model = self.plant, self.model
        for limit, t in product(plant.limits, range(plant.periods)):
            self._check()
            parts = (limit.on_setup, self.setup), (limit.on_quantity, self.quantity), (limit.on_stock, self.stock)
            terms = [term for weights, variables in parts for term in zip(weights, variables[:, t], strict=True)]
            model.limits[limit.name, t + 1] = bounded(_sum(terms), limit.lower, limit.upper)
        model.flows.max_stock = pyo.Constraint(pyo.Any)
        for place in self._places(np.isfinite(plant.max_stock)[:, None]):
            self._row(model.flows.max_stock, place, [(1, self.stock[place])], -np.inf, plant.max_stock[place[0]])

    def _add_cuts(self) -> None:
        """With R the least that a stage must have started by each period, and X what it has started, for t <= l:

            X[t - 1] + sum over u from t to l of (R[l] - R[u - 1]) setup[u] >= R[l]

        These are the (l, S) rows of Barany, Van Roy and Wolsey (1984). R also leaves less room for each later lot.
        """
        plant, cuts = self.plant, self.model.cuts
        cuts.cover, cuts.required, cuts.room = _families(3)
        required = requirements_of(replace(plant, safety_stock=plant.safety_stock - self._unreachable)).started
        before = np.pad(required[:, :-1], ((0, 0), (1, 0)))
        for stage, last in self._places(required - before > TOLERANCE * required):
            need = required[stage, last]
            self._row(cuts.required, (stage, last), [(1, self.started[stage, last])], need, np.inf)
            setups: list[_Term] = []
            for t in range(last, max(-1, last - _COVER_PERIODS), -1):
                setups.append((min(need - before[stage, t], self.largest_lot[stage, t]), self.setup[stage, t]))
                self._row(cuts.cover, (stage, t, last), [(1, _earlier(self.started, stage, t)), *setups], need, np.inf)
        room = plant.max_total[:, None] - before
        room = np.where(room > TOLERANCE * before, room, 0)
        for place in self._places(room < self.largest_lot):
            self._row(cuts.room, place, [(1, self.quantity[place]), (-room[place], self.setup[place])], -np.inf, 0)

    def serve_demand_first(self) -> None:
        """Let demand wait only if the store is down to its floor, or if nothing is served in the next period either.

        The cost sees to that by itself. A rule that asks for stock would otherwise be met by keeping goods back.
        """
        plant, flows, has_demand = self.plant, self.model.flows, np.cumsum(self.plant.demand, axis=1) > 0
        is_empty = self._variable(flows, "is_empty", has_demand, 1, pyo.Binary)
        is_reserved = self._variable(flows, "is_reserved", has_demand & self._before_last, 1, pyo.Binary)
        flows.waits_for_cause, flows.empty, flows.reserved = _families(3)
        due, floor = np.cumsum(plant.demand, axis=1), plant.safety_stock * self.may_wait
        most_stock = plant.on_hand + plant.receipts.sum(axis=1) + plant.max_total
        for stage, t in self._places(has_demand):
            place, waiting = (stage, t), self.waiting[stage, t]
            causes = [(-due[place], is_empty[place]), (-due[place], is_reserved[place])]
            self._row(flows.waits_for_cause, place, [(1, waiting), *causes], -np.inf, 0)
            empty = [(1, self.stock[place]), (most_stock[stage], is_empty[place])]
            self._row(flows.empty, place, empty, -np.inf, floor[place] + most_stock[stage])
            if is_reserved[place] is not None:
                served = [(1, waiting), (-1, self.waiting[stage, t + 1]), (due[stage, t + 1], is_reserved[place])]
                self._row(flows.reserved, place, served, -np.inf, due[place])

    def _costs(self) -> Iterator[_Term]:
        plant = self.plant
        for stage, t in self._places():
            yield plant.setup_cost[stage], self.setup[stage, t]
            yield plant.pipeline_cost[stage], self.quantity[stage, t]
            yield plant.holding_cost[stage], self.stock[stage, t]
            yield plant.backlog_cost[stage] * self.may_wait[stage, t], self.waiting[stage, t]


def _largest_lots(plant: PeriodPlant) -> Array:
    """By stage and period: the big M, which is 0 where no lot can start."""
    largest, centres = np.minimum(plant.max_lot, plant.max_total), plant.work_centres
    for stage in np.flatnonzero(plant.work_centre != NO_MACHINE):
        centre = plant.work_centre[stage]
        time = centres.capacity[centre] + centres.max_overtime[centre] - plant.setup_time[stage]
        if plant.time_per_piece[stage]:
            largest[stage] = min(largest[stage], max(0, time) / plant.time_per_piece[stage])
    stepped, step = plant.lot_step > 0, plant.lot_step[plant.lot_step > 0]
    largest[stepped] = np.floor(largest[stepped] / step * (1 + TOLERANCE)) * step
    return np.where(plant.may_start, largest[:, None], 0.0)


def _unreachable_safety_stock(plant: PeriodPlant, may_wait: Array) -> Array:
    """By stage and period: what any plan that is not late lacks of the safety stock before a first lot can arrive."""
    served = np.where(may_wait, 0, np.cumsum(plant.demand, axis=1))
    most_stock = np.maximum(0, plant.on_hand[:, None] + np.cumsum(plant.receipts, axis=1) - served)
    too_early = np.arange(plant.periods) < plant.lead_time[:, None]
    return np.where(too_early, np.maximum(0, plant.safety_stock - most_stock), 0)


def _earlier(variables: Array, stage: int, t: int, periods: int = 1) -> Any:
    return variables[stage, t - periods] if t >= periods else None


def _families(count: int) -> list[Any]:
    return [pyo.Constraint(pyo.Any) for _ in range(count)]


def _sum(terms: Iterable[_Term]) -> Any:
    """A variable of None stands for 0."""
    kept = [(float(weight), variable) for weight, variable in terms if weight and variable is not None]
    return linear((weight for weight, _ in kept), (variable for _, variable in kept))
