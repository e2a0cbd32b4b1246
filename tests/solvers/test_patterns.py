"""The search over patterns of ratios, against the oracle and against the methods that look at single lots."""

import random

import numpy as np
import oracle
import pytest
from makers import changed, close, feasible_tree, limited, line, tree

import lotwise
from lotwise.formulations.side_constraints import Prices
from lotwise.solvers.backends import adapter
from lotwise.solvers.backends.request import Answer
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.solvers.trees.dp import pattern_optimum
from lotwise.solvers.trees.dp.pruning import relax
from lotwise.solvers.trees.dp.recursion import PricedCosts, batches_of, best_plans
from lotwise.solvers.trees.priced import arc_proof, pattern_plans, pattern_proof
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.cost import plain_prices


@pytest.fixture
def always_patterns(monkeypatch):
    monkeypatch.setattr(pattern_optimum, "_FINE_LOTS", 0)


def verdict(result):
    return result.status, result.cost


def expected(optimum):
    return "infeasible" if optimum is None else "optimal", close(optimum)


@pytest.mark.parametrize("seed", range(60))
def test_small_trees_match_the_oracle(seed, always_patterns):
    document = changed(tree(seed), transit_time=None) if seed % 2 else tree(seed)
    assert verdict(lotwise.solve(lotwise.read(document), verify=True)) == expected(oracle.optimum(document))


@pytest.mark.parametrize("seed", range(60))
def test_prices_of_any_sign_give_the_recursions_optimum(seed):
    document = changed(
        tree(seed, stages=6, lots=150), transit_time=None, setup_time=None, max_stock=None if seed % 3 else 900
    )
    plant, rng = build_plant(lotwise.read(document)), np.random.default_rng(seed)
    prices = plain_prices(6) + rng.uniform(-0.3 * (seed % 2), 1, (6, 6)) * (rng.random((6, 6)) < 0.3)
    least = best_plans(batches_of(plant), PricedCosts(plant, Prices(prices, {})), Clock())[1][0]
    search = pattern_optimum.PricedSearch(plant, prices, Clock())
    quick = search.quick()
    assert search.relaxation.bound[0] <= least + 1e-9 * abs(least)
    assert np.isinf(quick.least_costs[0]) or search.proven(quick).least_costs[0] == close(least)


@pytest.mark.parametrize("seed", range(20))
def test_the_separable_bound_is_the_relaxations_optimum(seed):
    document = changed(tree(seed, stages=7, lots=5), ratio="integer", max_stock=None, setup_time=None, lot_step=1e-4)
    plant = build_plant(lotwise.read(changed(document, min_lot=3 * (seed % 2), max_lot=40 if seed % 4 else 1e4)))
    assert Separable(plant, plain_prices(7)).bound[0] == close(relax(plant).cost, 1e-5)


@pytest.mark.parametrize("seed", range(70))
def test_limits_of_every_kind_match_the_oracle(seed, always_patterns):
    document = changed(limited(seed), transit_time=None) if seed % 3 else limited(seed)
    if seed % 5 == 0 and (limit := document["limits"][0])["measure"] != "lead_time":
        limit["min"] = limit["max"] = oracle.measure(
            limit, random.Random(seed).choice(oracle.plans(document | {"limits": []}))
        )
    assert verdict(lotwise.solve(lotwise.read(document), gap=0)) == expected(oracle.optimum(document))


@pytest.mark.parametrize("seed", range(12))
def test_patterns_alone_match_the_full_model(seed, always_patterns, monkeypatch):
    document = lotwise.generate("plant", products=1 + seed % 2, stages=3, lots=50, seed=seed).to_dict()
    stock = document["limits"][0]
    if seed % 3 == 1:
        stock["min"] = 1.4 * stock.pop("max")
    elif seed % 6 == 2:
        stock["max"] /= 3
    full = lotwise.solve(lotwise.read(document), "milp", gap=0)
    monkeypatch.setattr(arc_proof, "solve", lambda *_: Outcome())
    assert verdict(lotwise.solve(lotwise.read(document), gap=0)) == expected(full.cost)


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_plant_needs_no_grid(seed, monkeypatch):
    problem = lotwise.generate("mixed", products=12, seed=seed)
    result = lotwise.solve(problem, verify=True)
    assert (result.status, result.limits["slack"][0] >= 0, result.cost > result.unconstrained_cost) == (
        "optimal",
        True,
        True,
    )
    price = result.limits["shadow_price"][0]
    monkeypatch.setattr(pattern_optimum, "LONGEST", 0)  # the recursion alone, on a derived max_lot
    free = lotwise.read(problem.to_dict() | {"limits": []})
    assert lotwise.solve(free).cost == close(result.unconstrained_cost)
    lagrangian = lotwise.solve(lotwise.read(free, holding_rate=0.2 + price)).cost - price * problem.limits[0].max
    assert lagrangian == close(result.statistics["lp_bound"])


def test_the_finest_grid_meets_the_classical_formula():
    stages = [{"name": "a", "setup_cost": 200, "holding_cost": 1}, {"name": "b", "setup_cost": 50, "holding_cost": 3}]
    problem = lotwise.read({"products": [{"demand": 12000, "stages": stages}]}, lot_step=1e-8)
    assert lotwise.solve(problem).cost == close((2 * 12000 * (200 / 3 + 50) * 5) ** 0.5, 1e-12)
    budget = {"name": "stock", "measure": "stock", "max": 100}
    one = lotwise.read({"products": [{"demand": 12000, "stages": stages[:1]}]}, lot_step=1e-6, limits=[budget])
    assert lotwise.solve(one).cost == close(200 * 12000 / 200 + 100)


def test_an_impossible_budget_is_explained_without_max_lot():
    document = changed(line(0, stages=2), max_lot=None, lot_step=1, min_lot=10)
    budget = {"name": "budget", "measure": "stock", "max": 0.1}
    result = lotwise.solve(lotwise.read(document, limits=[budget]))
    least = min(oracle.measure(budget, rows) for rows in oracle.plans(changed(document, max_lot=30)))
    assert (result.status, result.conflicts[0]["nearest"]) == ("infeasible", close(least, 1e-4))


def test_a_stopped_search_keeps_its_first_plan_and_tells_its_gap(monkeypatch):
    problem, lines = lotwise.generate("plant", products=3, lots=25_000, seed=5), []
    optimum, first_plans = lotwise.solve(problem, progress=lines.append), pattern_plans.PlanFinder.first_plans
    assert any(all(word in text for word in ("best", "bound", "gap", "Ctrl-C keeps")) for text in lines)

    def interrupted(finder, pool):
        yield from first_plans(finder, pool)
        finder.clock.interrupted = True

    monkeypatch.setattr(pattern_plans.PlanFinder, "first_plans", interrupted)
    with pytest.raises(lotwise.Interrupted) as stop:
        lotwise.solve(problem)
    early = stop.value.result
    assert early.bound <= optimum.cost <= early.cost * (1 + 1e-4) <= 1.03 * optimum.cost


@pytest.mark.parametrize("seed", range(3))
def test_quick_ranges_lie_within_the_proven_ones(seed):
    problem = lotwise.generate("plant", products=2, stages=2, lots=40, seed=seed)
    proven = lotwise.solve(problem, within=0.02, gap=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lotwise.solvers.trees.sensitivity.ranges.ConstrainedRanges.prove", lambda *_: None)
        quick = lotwise.solve(problem, within=0.02, gap=0)
    widths = [(each.stages["lot_high"] - each.stages["lot_low"]).sum() for each in (quick, proven)]
    assert (quick.stages["lot_low"] >= proven.stages["lot_low"]).all()
    assert (quick.stages["lot_high"] <= proven.stages["lot_high"]).all()
    assert widths[0] >= 0.7 * widths[1]
    assert "not proven to be the furthest" in quick.warnings[-1]


def test_a_plan_overrules_a_solvers_infeasible(monkeypatch):
    document, solve = feasible_tree(1), adapter.solve
    verdicts = iter([Answer("infeasible", bound=np.inf)])
    monkeypatch.setattr(adapter, "solve", lambda *given, **more: next(verdicts, None) or solve(*given, **more))
    result = lotwise.solve(lotwise.read(document), "milp")
    assert verdict(result) == expected(oracle.optimum(document))
    assert "called the problem infeasible" in result.warnings[0]


def with_price_breaks(document, seed):
    """Most stages get two breaks within their grids. Most holding costs follow the price."""
    rng = random.Random(seed)
    for product in document["products"]:
        product["backlog_cost"] = rng.choice([None, 4])
        for stage in product["stages"]:
            value, lots = stage["unit_value"], sorted(rng.sample(range(1, 40), 2))
            if rng.random() < 0.7:
                prices = value * rng.choice([0.98, 0.9]), value * rng.choice([0.85, 0.6])
                stage["price_breaks"] = [[lot * stage["max_lot"] / 40, p] for lot, p in zip(lots, prices, strict=True)]
                stage["discount"] = rng.choice(["all-units", "incremental"])
                if "successor" in stage or not product["backlog_cost"]:
                    stage["holding_rate"] = stage.pop("holding_cost") / value
    return document


@pytest.mark.filterwarnings("ignore:holding_rate is")
@pytest.mark.parametrize("seed", range(24))
def test_price_tiers_give_the_optimum_of_single_lots(seed, always_patterns):
    document = with_price_breaks(changed(tree(seed, stages=3, lots=25), max_stock=None), seed)
    free = lotwise.solve(lotwise.read(document), "dp-reference")
    assert verdict(lotwise.solve(lotwise.read(document))) == expected(free.cost)
    if free.cost is not None:
        measure, column = [("stock", "average_stock"), ("setups", "setups")][seed % 2]
        side, share = ("min", 1.2) if seed % 3 == 0 else ("max", 0.8)
        limit = {"name": "rule", "measure": measure, side: share * free.stages[column].sum()}
        problem = lotwise.read(document, limits=[limit])
        assert verdict(lotwise.solve(problem, gap=0)) == expected(lotwise.solve(problem, "enumerate").cost)


def test_items_with_price_breaks_share_a_budget_without_a_grid(monkeypatch):
    """Each item alone would take its break at 4,000. There is room for one, and the other does best at 500."""
    stage = {"name": "buy", "setup_cost": 50, "holding_cost": 0.5, "unit_value": 10}
    products = [
        {"name": name, "demand": 1250, "stages": [stage | {"price_breaks": [[4000, price]]}]}
        for name, price in (("a", 9), ("b", 8))
    ]
    monkeypatch.delattr(arc_proof, "solve")
    problem = lotwise.read({"products": products}, limits=[{"name": "room", "measure": "stock", "max": 3000}])
    result = lotwise.solve(problem, gap=0)

    assert (result.status, result.lots) == ("optimal", [500, 4000])


def test_a_fixed_batch_needs_no_max_lot_where_single_lots_are_searched():
    stages = [
        {"name": "mix", "setup_cost": 30, "holding_cost": 9, "min_lot": 181, "max_lot": 181, "ratio": "equal"},
        {"name": "fill", "setup_cost": 10, "holding_cost": 1},
        {"name": "pack", "setup_cost": 90, "holding_cost": 0.6, "transit_time": 2, "max_stock": 3000},
    ]
    document = {"products": [{"demand": 1220, "stages": stages}]}
    bounded = lotwise.solve(lotwise.read(document | {"defaults": {"max_lot": 2000}}), "dp-reference")

    assert verdict(lotwise.solve(lotwise.read(document))) == expected(bounded.cost)


@pytest.mark.parametrize("seed", range(6))
def test_branching_on_lots_keeps_the_optimum(seed, always_patterns, monkeypatch):
    problem = lotwise.generate("plant", products=2, stages=3, lots=40, seed=seed)
    unbranched = lotwise.solve(problem, gap=0)
    monkeypatch.setattr(pattern_proof, "_MOST_PATTERNS", 0)
    assert verdict(lotwise.solve(problem, gap=0)) == expected(unbranched.cost)
