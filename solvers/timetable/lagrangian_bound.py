"""The bound: what the lots cost with no waiting and no clashes to avoid, if no resource is loaded past its machines.

Loads and upper limits get prices, which only raise setup and holding costs. So the cuts give a bound for every step.
A resource's machines are pooled, so it holds for every assignment of stages to them too.
"""

from dataclasses import replace
from typing import NamedTuple

import highspy
import numpy as np

from lotwise.formulations.side_constraints import Row, SideConstraints, Terms
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import taking_turn
from lotwise.solvers.clock import Clock
from lotwise.solvers.networks import min_cut
from lotwise.solvers.outcome import Outcome
from lotwise.system.numbers import Array
from lotwise.system.plant.cost import SETUPS, STOCK
from lotwise.system.plant.plant import Plant

from .assignment import by_load
from .shop import Timetable

_ROUNDS = 30
"""The bound holds wherever they stop. In most shops no machine is full, and none is needed."""

_HIGHEST_PRICE = 1e3
"""For the whole of a row's room, as a multiple of the unconstrained cost."""


class LagrangianBound(NamedTuple):
    bound: float
    ideal: Timetable
    """The cycles that are cheapest under the prices, with all starts at zero and the machines chosen by load."""
    rows: list[Row]
    """The limits that have a max, and then the resources' loads."""
    prices: Array
    """By row."""


def priced(plant: Plant, rows: list[Row], prices: Array) -> Plant:
    """The plant whose costs include a price on each row. The rows bound setups or average stock."""
    added = SideConstraints(plant, rows, Row("nothing")).prices(-prices).measures
    return replace(plant, setup_cost=plant.setup_cost + added[SETUPS], holding_cost=plant.holding_cost + added[STOCK])


def load_bound(plant: Plant, limits: list[Row], free: Outcome, clock: Clock) -> LagrangianBound:
    """By cutting planes: each plan says that the bound is at most its cost plus its priced excess over the rows."""
    loads = [
        Row(
            name,
            Terms.of(SETUPS, stages, plant.setup_time[stages]),
            upper=plant.machine_count[stages[0]] - plant.utilisation[stages].sum(),
        )
        for name, stages in plant.machines.items()
    ]
    rows = [*(row for row in limits if row.upper < np.inf), *loads]
    room = np.array([row.upper - row.constant for row in rows])
    scale, unit, count = np.where(room > 0, room, 1), free.cost or 1.0, len(rows)
    lp = highs.new_solver({"presolve": "off"})
    lp.addCols(
        count + 1, np.append(np.zeros(count), -1), np.zeros(count + 1), np.append(np.ones(count), np.inf), 0, [], [], []
    )
    outcome, prices, highest = free, np.zeros(count), 1.0
    best_bound, best, best_prices = free.bound, free, prices
    for _ in range(_ROUNDS):
        assert outcome.plan is not None
        settled = replace(outcome.plant or plant, setup_cost=plant.setup_cost, holding_cost=plant.holding_cost)
        *use, cost = SideConstraints.of_limits(settled, ()).with_rows(*rows).activity(outcome.plan)[0]
        columns, excess = np.arange(count + 1, dtype=np.int32), (use - room) / scale
        lp.addRow(-np.inf, cost / unit, count + 1, columns, np.append(-excess, 1))
        with taking_turn(clock):
            lp.run()
        if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal or not clock.remaining:
            break
        *shares, hoped = lp.getSolution().col_value
        if hoped * unit <= best_bound * (1 + 1e-6):
            if max(shares, default=0) < highest or highest >= _HIGHEST_PRICE:
                break
            highest *= 10
            lp.changeColsBounds(count, columns[:-1], np.zeros(count), np.full(count, highest))
            continue
        prices = np.maximum(shares, 0) * unit / scale
        outcome = min_cut.solve(priced(plant, rows, prices), Clock())
        if (bound := outcome.bound - float(prices @ room)) > best_bound:
            best_bound, best, best_prices = bound, outcome, prices
    return LagrangianBound(best_bound, _cycles_of(plant, best), rows, best_prices)


def _cycles_of(plant: Plant, outcome: Outcome) -> Timetable:
    cycles = (outcome.plant or plant).cycles
    assert outcome.plan is not None and cycles is not None
    level = np.log2(outcome.plan).round().astype(np.int64)
    return Timetable(cycles.step, level, np.zeros(len(plant)), by_load(plant, cycles.step * outcome.plan))
