"""Purchases, backlog and shelf life in tables, files and pictures."""

import numpy as np
import pytest

import lotwise
from lotwise.reports.pictures.plots import plot_costs
from lotwise.reports.pictures.stock import plot_stock
from lotwise.reports.sections import cycles, details, lots, summary
from lotwise.reports.spreadsheets import result_sheets

PARTS = ("setup cost", "holding cost", "purchase cost", "backlog cost")


def bread(**settings):
    stages = [
        {"name": "buy", "setup_cost": 8, "holding_cost": 0.2, "unit_value": 9, "price_breaks": [[800, 8.9]]},
        {"name": "mix", "setup_cost": 60, "holding_cost": 0.3, "rate": 4000, "shelf_life": 0.2},
        {"name": "bake", "setup_cost": 10, "holding_cost": 1, "rate": 3000},
    ]
    stages = [stage | {"lot_step": 50, "max_lot": 2000, "current_lot": 200} for stage in stages]
    product = {"name": "bread", "demand": 1000, "backlog_cost": 2, "stages": stages}
    return lotwise.read({"time_unit": "week", "products": [product]} | settings)


@pytest.fixture(scope="module")
def result():
    return lotwise.solve(bread())


def total(table, *titles):
    return sum(float(table.total[table.header.index(title)].replace(",", "")) for title in titles)


def test_totals_add_up(result):
    cost = pytest.approx(result.cost, abs=0.02)
    assert total(next(lots.plan(result)), *PARTS) == cost
    assert total(next(lots.today(result)), "new cost") == cost
    assert {"purchase cost", "backlog cost"} < {row[0] for row in result_sheets(result)["summary"]}


def test_totals_add_up_on_a_grid_of_time():
    result = lotwise.solve(bread(cycle_step=0.1))
    cost = pytest.approx(result.cost, abs=0.02)
    assert total(cycles.plan_table(result, 9), *PARTS) == cost
    assert total(cycles.band_table(result), "cost") == cost
    assert sum(row[2] for row in result_sheets(result)["cycles"][1:]) == cost


def test_what_decides_a_lot_comes_with_price_and_age(result):
    table = next(details.terms(result))
    assert table.header == ["stage", "decided by", "price", "age", "average backlog"]
    assert table.rows[0][:3] == ["buy", "price break", "8.9"]


def test_purchases_dwarf_neither_saving_nor_bars(result):
    share = result.saving / (result.current_cost - 8900)
    assert f"{share:.1%}" in {name: detail for name, _, detail in summary.cards(result)}["Saving"]
    *plan, today = (sum(bars.datavalues) for bars in plot_costs(result).axes[0].containers)
    assert (sum(plan), today) == pytest.approx((result.cost - 8900, result.current_cost - 8900))


def test_backlog_is_drawn_below_zero(result):
    axes = plot_stock(result).axes[-1]
    times, levels = axes.lines[1].get_data()
    simulated = lotwise.simulate(bread(), result).stock("bake")["stock"]
    assert axes.get_ylim()[0] < levels.min() < 0
    assert (levels.min(), levels.max()) == pytest.approx((simulated.min(), simulated.max()))
    fine = np.interp(np.linspace(times[0], times[-1], 20_000), times, levels)
    assert np.maximum(-fine, 0).mean() == pytest.approx(result._stages[-1]["average_backlog"], rel=1e-3)
