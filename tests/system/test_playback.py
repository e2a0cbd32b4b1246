"""Plans played through the periods, against figures worked out by hand."""

import math

import numpy as np
import pytest

import lotwise
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.playback import play
from lotwise.system.periods.rounding import effect_of_rounding, rounded_quantities, start_quantities
from lotwise.system.periods.shortages import shortage_rows


def item(name="item", demand=None, backlog_cost=None, **fields):
    stage = {"name": "make", "setup_cost": 10, "holding_cost": 1} | fields
    return {"name": name, "demand_by_period": demand, "backlog_cost": backlog_cost, "stages": [stage]}


def played(products, quantities, **fields):
    plant, _ = build_period_plant(lotwise.Problem(products=products, **fields))
    return play(plant, np.array(quantities, float))


def bill(usage=1):
    return [{"parent": "top", "component": "part", "usage": usage}]


def test_each_part_of_the_cost():
    top = item("top", [4, 6, 10], lead_time=1, on_hand=5, scrap=0.2, resource="press", rate=20, setup_time=0.25)
    part = item("part", holding_cost=0.5, receipts=[30, 0, 0])
    press = {"name": "press", "max_overtime": 0.5, "overtime_cost": 16}
    run = played([top, part], [[15, 0, 0], [10, 0, 0]], bom=bill(2), resources=[press])
    assert run.gross_need.tolist() == [[4, 6, 10], [37.5, 0, 0]]
    assert run.arrivals.tolist() == [[0, 15, 0], [10, 0, 0]]
    assert run.stock.tolist() == [[1, 10, 0], [2.5, 2.5, 2.5]]
    assert run.load[0] == pytest.approx([0.25 + 15 / 16, 0, 0])
    assert run.costs == pytest.approx((20, 11 + 3.75, 37.5 * 0.5, 0, 3))
    assert (run.cost, run.lateness, run.shortfall, run.broken) == (pytest.approx(56.5), 0, 0, [])


def test_demand_that_may_not_wait_takes_the_safety_stock_and_is_late_for_free():
    run = played([item(demand=[4, 4, 4], on_hand=5, safety_stock=3)], [[0, 0, 10]])
    assert (run.stock.tolist(), run.late.tolist()) == ([[1, 0, 3]], [[0, 3, 0]])
    assert (run.cost, run.lateness, run.shortfall, run.broken) == (14, 3, 2 + 3, [])


@pytest.mark.parametrize(("lot", "stock", "lateness"), [(10, 3, 0), (8, 1, 0), (5, 0, 2)])
def test_demand_that_may_wait_leaves_the_safety_stock_until_the_end(lot, stock, lateness):
    run = played([item(demand=[4, 4, 4], backlog_cost=2, on_hand=5, safety_stock=3)], [[0, 0, lot]])
    assert (run.stock.tolist(), run.backlog.tolist()) == ([[3, 3, stock]], [[2, 6, 0]])
    assert (run.cost, run.lateness, run.shortfall) == (10 + 6 + stock + 16, lateness, 3 - stock)


def test_own_demand_leaves_what_a_later_draw_needs():
    run = played([item("top", [0, 6, 0]), item("part", [7, 0, 0], on_hand=10)], [[0, 6, 0], [0, 0, 3]], bom=bill())
    assert (run.stock[1].tolist(), run.late[1].tolist(), run.broken) == ([6, 0, 0], [3, 3, 0], [])


@pytest.mark.parametrize(
    ("fields", "lots", "breach"),
    [
        ({"min_lot": 6}, [5, 7], ("min_lot", 0, 1)),
        ({"max_lot": 6}, [5, 7], ("max_lot", 1, 1)),
        ({"lot_step": 5}, [5, 7], ("lot_step", 1, 2)),
        ({"lead_time": 1}, [5, 7], ("may_start", 1, 7)),
        ({}, [5, 9], ("max_total", 1, 2)),
        ({"max_stock": 4}, [12, 0], ("max_stock", 0, 3)),
        ({"rate": 8}, [12, 0], ("capacity", 0, 0.5)),
        ({}, [5, -1], ("quantity", 1, 1)),
        ({}, [math.nan, 7], ("quantity", 0, 1)),
    ],
)
def test_a_broken_rule_is_recorded(fields, lots, breach):
    (found,) = played([item(demand=[5, 7], **fields)], [lots]).broken
    assert (found.rule, found.period, found.amount) == breach


def test_a_draw_that_waits_breaks_a_rule():
    (found,) = played([item("top", [5, 0]), item("part")], [[5, 0], [8, 2]], bom=bill(2)).broken
    assert str(found) == "part, period 1: its consumers draw 2 more than there is."


def test_a_limit_holds_in_every_period():
    limits = [{"name": "shelf", "measure": "stock", "max": 4}]
    assert played([item(demand=[5, 7])], [[12, 0]], limits=limits).broken == [("limit", "shelf", 0, 3)]


def test_a_solvers_noise_is_forgiven_but_a_small_shortage_is_not():
    products = [item("top", [500, 700, 0], lot_step=100, max_lot=1200), item("part")]
    run = played(products, [[1200 + 1e-4, 1e-8, -1e-9], [1200 - 1e-4, 0, 0]], bom=bill())
    assert (run.broken, run.lateness, run.costs.setup) == ([], 0, 20)
    assert played([item(demand=[500, 700])], [[1199.99, 0]]).lateness == pytest.approx(0.01)


def test_rounding_follows_the_running_total():
    run = played([item(demand=[10.4, 10.4, 10.2], scrap=0.1)], [[10.4, 10.4, 10.2]])
    whole = rounded_quantities(run)[0]
    assert (whole.tolist(), start_quantities(whole, np.full(3, 0.1)).tolist()) == ([11, 10, 10], [13, 12, 12])
    assert effect_of_rounding(run) == {"cost": pytest.approx(30.8), "added_lateness": 0, "broken": 0, "examples": []}


def test_rounding_names_the_part_that_runs_short_and_keeps_a_lot_step():
    run = played([item("top", [2.5]), item("part", lot_step=2.5)], [[2.5], [7.5]], bom=bill(3))
    assert rounded_quantities(run).tolist() == [[3], [7.5]]
    assert effect_of_rounding(run)["examples"] == ["part, period 1: its consumers draw 1.5 more than there is."]


def causes(run):
    keys = ("item", "kind", "period", "last_period", "quantity", "cause", "source")
    return [tuple(row[key] for key in keys) for row in shortage_rows(run)]


def test_a_shortage_is_traced_to_a_components_lead_time():
    products = [item("top", [5, 5, 5, 5], lead_time=1), item("part", lead_time=2, on_hand=8)]
    assert causes(played(products, [[8, 0, 12, 0], [12, 0, 0, 0]], bom=bill())) == [
        ("top", "demand", 1, 1, 5, "lead time", "top"),
        ("top", "demand", 2, 3, 7, "lead time", "part"),
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"resource": "saw", "rate": 10}, ("machine", "saw")),
        ({"max_lot": 10}, ("max_lot", "part")),
        ({}, ("other", None)),
    ],
)
def test_a_shortage_is_traced_to_what_holds_up_a_component(fields, cause):
    products = [item("top", [14, 2], resource="bench", rate=100), item("part", **fields)]
    assert causes(played(products, [[10, 6], [10, 6]], bom=bill())) == [("top", "demand", 1, 1, 4, *cause)]
