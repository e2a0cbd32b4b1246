"""Price breaks, backlog, shelf life and transfer batches."""

import math
import random
import re

import makers
import network_oracle
import numpy as np
import pyomo.environ as pyo
import pytest
from makers import close

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")


def item(demand=1300, backlog_cost=None, **fields):
    stage = {"name": "buy", "setup_cost": 8} | fields
    return {"products": [{"name": "item", "demand": demand, "backlog_cost": backlog_cost, "stages": [stage]}]}


PRICED = {"lot_step": 0.1, "unit_value": 0.75, "holding_rate": 0.3, "price_breaks": [[400, 0.72], [800, 0.68]]}


def with_every_cost(document, seed):
    rng = random.Random(seed)
    for product in document["products"]:
        if "demand" in product and rng.random() < 0.8:
            product["backlog_cost"] = rng.choice([0.5, 3, 12])
        for stage in product["stages"]:
            size = stage.get("lot_step", 25)
            if rng.random() < 0.5:
                stage["discount"] = rng.choice(["all-units", "incremental"])
                stage["price_breaks"] = [[2 * size, 0.9 * stage["unit_value"]], [3.5 * size, 0.7 * stage["unit_value"]]]
                if rng.random() < 0.7:
                    stage["holding_rate"] = stage.pop("holding_cost") / stage["unit_value"]
            if rng.random() < 0.4:
                stage["shelf_life"] = rng.uniform(1.5, 9)
            if stage["start"] == "earliest" and rng.random() < 0.6:
                stage["transfer_batch"] = size / 2
    return document


def assert_methods_agree(problem, methods, **options):
    """`verify` holds each result to the stock curves: stock, peak, backlog and age."""
    first, *others = (lotwise.solve(problem, method, gap=0, verify=True, **options) for method in methods)
    for other in others:
        assert (other.status, other.cost) == (first.status, close(first.cost)), other.method
    if first.cost is not None:
        simulated = lotwise.simulate(problem, first).cost
        assert simulated == close(first.cost - (first.extra_cost or 0) + first.waiting_cost)
    return first


@pytest.mark.parametrize(
    ("document", "cost", "lot"),
    [
        (item(backlog_cost=5, holding_cost=0.225, lot_step=0.1), 66.921364, 310.8),
        (item(**PRICED), 978.60, 800),
        (item(**PRICED, discount="incremental"), 1043.410526, 304),
    ],
)
def test_the_textbook_answers(document, cost, lot):
    """The figures are from the tests of stockpyl, by L. V. Snyder."""
    result = lotwise.solve(lotwise.read(document), verify=True)

    assert (result.status, result.cost, result.lots) == ("optimal", close(cost, 1e-7), [close(lot)])


@pytest.mark.parametrize("seed", range(12))
def test_every_method_and_the_simulation_agree_on_assemblies(seed):
    problem = lotwise.read(with_every_cost(makers.tree(seed), seed))
    free = assert_methods_agree(problem, ["enumerate", "dp", "dp-reference", "milp", "milp-priced", "milp-ratio"])
    if free.cost is None:
        return
    measure, column = [("stock", "average_stock"), ("setups", "setups")][seed % 2]
    limits = [{"name": "tight", "measure": measure, "max": 0.85 * free.stages[column].sum()}]
    if seed % 4 == 3:
        limits = [{"name": "room", "measure": "space", "max": 1.5 * free.stages["peak_stock"].sum()}]
    assert_methods_agree(lotwise.read(problem, limits=limits), ["enumerate", "milp", "milp-priced", "milp-ratio"])


@pytest.mark.parametrize("seed", range(8))
def test_every_method_and_the_simulation_agree_on_networks(seed):
    settings = {"cycles": "whole", "longest": 4} if seed % 3 == 0 else {}
    document = with_every_cost(network_oracle.network(seed, products=3, rules=False, **settings), seed)
    free = assert_methods_agree(lotwise.read(document), ["enumerate", "auto", "milp"])
    if free.cost is not None:
        limit = {"name": "lean", "measure": "stock", "max": 0.8 * free.stages["average_stock"].sum()}
        assert_methods_agree(lotwise.read(document, limits=[limit]), ["enumerate", "auto", "milp"])


@pytest.mark.parametrize("seed", range(8))
def test_pruning_and_a_derived_max_lot_lose_no_far_discount(seed):
    rng, document = random.Random(seed), makers.changed(makers.line(seed, stages=3), lot_step=1, max_lot=None)
    for stage in document["products"][0]["stages"]:
        stage |= rng.choice([{}, {"shelf_life": rng.uniform(3, 300)}])
        if seed % 4:
            stage |= {"unit_value": 900, "price_breaks": [[rng.randint(300, 900), rng.choice([899, 700])]]}
    document["products"][0]["backlog_cost"] = rng.choice([None, 2])
    unpruned = lotwise.solve(lotwise.read(document, max_lot=1000), "dp-reference")

    assert lotwise.solve(lotwise.read(document), verify=True).cost <= unpruned.cost * (1 + 1e-9)


def test_a_discount_far_above_the_usual_lot_is_found_and_named():
    document = item(holding_cost=0.01, unit_value=10, price_breaks=[[90_000, 9]], current_lot=1442)
    result = lotwise.solve(lotwise.read(document))
    today = 8 * 1300 / 1442 + 0.01 * 1442 / 2 + 13_000

    assert (result.lots, result.purchase_cost) == ([90_000], close(11_700))
    assert result.saving == close(today - (8 * 1300 / 90_000 + 450 + 11_700))
    assert f"({100 * result.saving / (today - 11_700):.1f}% of the cost beyond purchases)" in result.summary()
    assert "A price break decides the lot at item/buy" in result.summary()


def test_a_break_decides_a_lot_that_must_also_match_its_successors():
    document = item(100, holding_cost=0.1, unit_value=5, price_breaks=[[1010, 4]])
    bake = {"name": "bake", "setup_cost": 1, "holding_cost": 1, "min_lot": 300, "max_lot": 300, "lot_step": 1}
    document["products"][0]["stages"].append(bake)
    stages = lotwise.solve(lotwise.read(document)).stages

    assert (stages["lot"][0], stages["decided_by"][0]) == (1200, "price break")


def test_a_mix_that_keeps_for_two_days_is_made_every_two_days():
    for settings in ({}, {"cycles": "power-of-two"}):
        result = lotwise.solve(lotwise.read(item(100, holding_cost=0, shelf_life=2), **settings))

        assert (result.status, result.lots, list(result.stages["age"])) == ("optimal", close([200]), close([2]))
        assert list(result.stages["decided_by"]) == ["shelf life"]
    assert not lotwise.solve(lotwise.read(item(100, holding_cost=1, shelf_life=2))).stages["decided_by"].any()
    assert (
        "past shelf_life 2"
        in lotwise.evaluate(lotwise.read(item(100, holding_cost=1, shelf_life=2)), [201]).violations[0]
    )


@pytest.mark.parametrize("settings", [{}, {"cycle_step": 1}, {"cycles": "power-of-two"}])
@pytest.mark.parametrize("fields", [{"min_lot": 300}, {"transit_time": 2.5}])
def test_a_shelf_life_that_no_lot_can_keep_names_the_store(settings, fields):
    result = lotwise.solve(lotwise.read(item(100, holding_cost=1, shelf_life=2, **fields), **settings))

    assert result.status == "infeasible" and "The store of buy cannot keep its shelf_life of 2" in result.message


def test_a_transfer_batch_adds_its_making_time_and_leaves_the_lots_alone():
    line = makers.line(3)
    plain, batched = (lotwise.solve(lotwise.read(each)) for each in (line, makers.changed(line, transfer_batch=5)))
    product = line["products"][0]
    added = sum(stage["holding_cost"] * product["demand"] * 5 / stage["rate"] for stage in product["stages"])

    assert (batched.lots, batched.cost) == (plain.lots, close(plain.cost + added))


def test_goods_that_wait_for_their_lot_are_stock_while_demand_waits():
    """A lot of 40 takes 2 to make and lasts for 4. Demand waits for three quarters of the cycle."""
    problem = lotwise.read(item(10, backlog_cost=1, holding_cost=3, rate=20, start="lot-complete", shelf_life=9))
    expected = {
        "average_stock": 40 / 2 / 2 + 40 / 16 / 2,
        "average_backlog": 40 * 9 / 16 / 2,
        "peak_stock": 40,
        "age": 2,
    }

    for stages in (lotwise.evaluate(problem, [40]).stages, lotwise.simulate(problem, [40]).stages):
        assert {key: stages[key][0] for key in expected} == close(expected)


def test_own_constraints_see_the_new_costs():
    def not_the_break(m):
        m.rule = pyo.Constraint(expr=m.takes_lot("item", "buy", 800) == 0)

    problem = lotwise.read(item(backlog_cost=2, **PRICED | {"lot_step": 100}), max_lot=1500)

    assert assert_methods_agree(problem, ["enumerate", "auto", "milp"], constraints=not_the_break).lots == [900]


def test_a_timetable_honours_each_or_refuses_it_by_name():
    fields = {"holding_cost": 0.225, "resource": "press", "rate": 2600}
    with_backlog = lotwise.schedule(lotwise.read(item(backlog_cost=5, transfer_batch=26, **fields)))
    fresh = lotwise.schedule(lotwise.read(item(shelf_life=0.05, **fields)))

    assert with_backlog.cost == close(math.sqrt(2 * 8 * 1300 * 0.5 * 0.225 * 5 / 5.225) + 0.225 * 13)
    assert (fresh.status, fresh.lots) == ("optimal", close([130]))
    with pytest.raises(lotwise.InputError, match="cannot honour price_breaks at buy"):
        lotwise.schedule(lotwise.read(item(**PRICED)))
    with pytest.raises(lotwise.InputError, match="cannot honour shelf_life at s0, s1, s2, where goods may wait"):
        lotwise.schedule(lotwise.read(makers.changed(makers.line(0), shelf_life=99)))


def test_a_method_or_bound_that_cannot_take_them_says_so():
    problem = lotwise.read(item(**PRICED))
    bounds = lotwise.bounds(problem)

    assert "price breaks or backlog" in bounds.reasons["theorem3"] and bounds.relaxation <= 978.6 <= bounds.upper * (
        1 + 1e-9
    )
    with pytest.raises(lotwise.InputError, match="milp-compact cannot honour price_breaks"):
        lotwise.solve(problem, "milp-compact")


def test_a_shelf_life_beside_a_working_calendar_draws_a_warning():
    document = item(holding_cost=1, shelf_life="30 days") | {"time_unit": "year"}

    assert "taken as working time" in " ".join(lotwise.solve(lotwise.read(document, days_per_year=250)).warnings)
    assert not lotwise.solve(lotwise.read(document, days_per_year=365)).warnings


def test_a_shelf_life_stands_in_for_max_lot_in_a_proof_of_infeasibility():
    stage = {"name": "mix", "setup_cost": 600, "holding_cost": 0.5, "shelf_life": 3}
    limits = [{"name": "rare", "measure": "setups", "max": 0.3}]

    assert lotwise.solve(lotwise.read({"products": [{"demand": 10, "stages": [stage]}]}, limits=limits)).status == (
        "infeasible"
    )


def test_a_transfer_batch_above_the_lot_is_questioned():
    stage = {"name": "mix", "setup_cost": 200, "holding_cost": 0.5, "rate": 100, "transfer_batch": 5000}

    assert (
        "transfer_batch" in lotwise.solve(lotwise.read({"products": [{"demand": 20, "stages": [stage]}]})).questions[0]
    )


def dear_goods(lot_step, max_lot=400):
    """Three bought items under one cap on stock. Their purchases are thousands of times what the lots can change."""
    figures = [(900, 40, 2.0), (500, 90, 3.0), (1400, 25, 1.5)]
    products = [
        {
            "name": f"item {number}",
            "demand": demand,
            "stages": [
                {"name": "buy", "setup_cost": setup_cost, "holding_cost": holding_cost, "unit_value": 5000}
                | {"price_breaks": [[120, 4999.9]], "lot_step": lot_step, "max_lot": max_lot}
            ],
        }
        for number, (demand, setup_cost, holding_cost) in enumerate(figures)
    ]
    sunk = 4999.9 * sum(demand for demand, _, _ in figures)
    lots = np.meshgrid(*[np.arange(lot_step, max_lot + 1, lot_step)] * 3, sparse=True)
    beyond = sum(
        demand * setup_cost / lot + holding_cost * lot / 2 + 0.1 * demand * (lot < 120)
        for lot, (demand, setup_cost, holding_cost) in zip(lots, figures, strict=True)
    )
    limits = [{"name": "store", "measure": "stock", "max": 155}]
    return lotwise.read({"products": products, "limits": limits}), sunk, beyond[sum(lots) / 2 <= 155].min()


@pytest.mark.parametrize(
    ("method", "lot_step", "max_lot"),
    [("milp-priced", 1, 200), ("milp-priced", 20, 400), ("milp", 20, 400)],
)
def test_purchases_at_the_lowest_price_do_not_dilute_the_gap(method, lot_step, max_lot):
    problem, sunk, best = dear_goods(lot_step, max_lot)
    result = lotwise.solve(problem, method)

    assert result.status == "optimal"
    assert result.cost - sunk == pytest.approx(best, rel=1e-4)


def test_the_gap_in_results_and_progress_is_a_share_of_the_cost_beyond_purchases():
    (problem, sunk, best), lines = dear_goods(20), []
    result = lotwise.solve(problem, "milp-priced", gap=0.5, progress=lines.append)

    assert result.bound <= sunk + best <= result.cost + 1e-6
    assert 0 < result.gap == pytest.approx((result.cost - result.bound) / (result.cost - sunk))
    shown = [float(gap) for line in lines for gap in re.findall(r"gap ([\d.]+)%", line)]
    assert max(shown) >= 0.9 * 100 * result.gap


def test_a_bound_is_no_proof_just_because_purchases_are_large():
    problem, sunk, best = dear_goods(20)
    model = lotwise.build_model(problem)
    lotwise.solve_model(model)
    result = lotwise.read_result(model, bound=sunk + 0.99 * best)

    assert (result.status, result.gap) == ("feasible", pytest.approx(0.01, rel=0.02))
