"""All methods against each other and against the brute-force oracle."""

import re
from fractions import Fraction

import oracle
import pytest
from makers import changed, close, feasible_tree, limited, line, tree

import lotwise
from lotwise.solvers.trees.dp import kernels, pruning
from lotwise.solvers.trees.priced import arc_proof

FREE_METHODS = ["milp", "dp", "dp-reference", "enumerate", "milp-priced", "milp-compact", "milp-ratio"]
PAPER = {
    "example:klapka-1": (37.772360, [23000, 11500, 11500, 500, 500]),
    "example:klapka-2": (71.785173, [24000, 24000, 24000, 8000, 500, 500]),
}


def assert_optimum(result, expected):
    assert (result.status, result.cost) == ("infeasible" if expected is None else "optimal", close(expected))
    assert result.bound == result.cost


@pytest.mark.parametrize("factor", [1, 1e-9, 1e12])
@pytest.mark.parametrize("method", ["milp", "dp", "dp-reference", "milp-priced", "milp-ratio"])
@pytest.mark.parametrize("example", PAPER)
def test_the_papers_optima_in_any_currency(example, method, factor):
    document = lotwise.read(example).to_dict()
    for stage in document["products"][0]["stages"]:
        stage["setup_cost"] *= factor
        stage["holding_cost"] *= factor
    result = lotwise.solve(lotwise.read(document), method)
    assert (result.status, round(result.cost / factor, 6), result.lots) == ("optimal", *PAPER[example])


def test_random_lines():
    ratios = set()
    for seed in range(30):
        document = line(seed, stages=1 + seed % 4)
        expected = oracle.optimum(document)
        for method in FREE_METHODS:
            result = lotwise.solve(lotwise.read(document), method)
            assert_optimum(result, expected)
        ratios |= set(map(Fraction, result.stages["ratio"]))
    assert min(ratios) < 1 < max(ratios)


@pytest.mark.parametrize("seed", range(80))
def test_random_trees(seed):
    document = tree(seed)
    expected = oracle.optimum(document)
    for method in FREE_METHODS:
        result = lotwise.solve(lotwise.read(document), method, verify=True)
        assert_optimum(result, expected)
        assert expected is not None or re.search(r"\bs\d\b", result.message), "the message names a stage"


@pytest.mark.parametrize("seed", range(70))
def test_random_limits(seed, monkeypatch):
    monkeypatch.setattr(arc_proof, "_FIRST_LOTS", 1)  # or these small models would hold every arc at once
    document = limited(seed)
    expected = oracle.optimum(document)
    for method in ["milp", "milp-priced", "milp-compact", "milp-ratio", "enumerate"]:
        assert_optimum(lotwise.solve(lotwise.read(document), method, gap=0), expected)


def test_the_random_limits_include_binding_and_impossible_ones():
    optima = [(oracle.optimum(each), oracle.optimum(each | {"limits": []})) for each in map(limited, range(30))]
    assert sum(tied is None for tied, _ in optima) >= 3
    assert sum(tied is not None and tied > free for tied, free in optima) >= 8


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["milp", "milp-priced", "milp-compact"])
def test_every_solver(solver, method, seed):
    document = limited(seed)
    assert_optimum(lotwise.solve(lotwise.read(document), method, solver=solver, gap=0), oracle.optimum(document))


@pytest.mark.parametrize("seed", range(40))
def test_pruning_and_strides_lose_nothing(seed, monkeypatch):
    monkeypatch.setattr(pruning, "_WORTH_NARROWING", 10)
    monkeypatch.setattr(pruning, "_COARSE_LOTS", 20)
    monkeypatch.setattr(kernels, "_FEW_ARCS", 0)
    monkeypatch.setattr(kernels, "_PART", 300)
    document = line(seed, stages=5, lots=400) if seed % 2 else changed(tree(seed, stages=5, lots=130), max_stock=None)
    problem = lotwise.read(document)
    pruned = lotwise.solve(problem, "dp")
    assert_optimum(pruned, lotwise.solve(problem, "dp-reference").cost)
    assert seed % 2 == 0 or pruned.statistics["lots_searched"] < 5 * 400


def test_products_in_a_batch_keep_their_own_grids():
    products = [line(seed, lots=40 + seed)["products"][0] | {"name": f"p{seed}"} for seed in range(24)]
    for number, product in enumerate(products):
        product["stages"][number % 4]["min_lot"] = 20 * (1 + number % 7)
    problem = lotwise.read({"products": products})
    assert_optimum(lotwise.solve(problem, "dp"), lotwise.solve(problem, "dp-reference").cost)


def test_the_economic_production_quantity():
    """Figures from the tests of stockpyl (L. V. Snyder, MIT licence)."""
    stage = lotwise.Stage(name="make", setup_cost=8, holding_cost=0.225, rate=2000, lot_step=0.01)
    result = lotwise.solve(lotwise.Problem(products=[lotwise.Product(demand=1300, stages=[stage])]))
    assert (result.cost, result.lots) == (close(40.472213, 1e-7), [513.93])


def test_the_classical_two_stage_formula():
    stages = [{"name": "a", "setup_cost": 200, "holding_cost": 1}, {"name": "b", "setup_cost": 50, "holding_cost": 3}]
    result = lotwise.solve(lotwise.read({"products": [{"demand": 12000, "stages": stages}]}))
    assert result.cost == close((2 * 12000 * (200 / 3 + 50) * (3 + 2)) ** 0.5, 1e-6)
    assert result.stages["ratio"][0] == "1/3"


@pytest.mark.parametrize("seed", range(30))
def test_a_derived_max_lot_loses_nothing(seed):
    document = changed(feasible_tree(seed), holding_cost=1.5, rate=None if seed % 2 else 10**4)
    wide = lotwise.solve(lotwise.read(changed(document, max_lot=2000)))
    if wide.status == "optimal":
        assert_optimum(lotwise.solve(lotwise.read(changed(document, max_lot=None))), wide.cost)
    else:
        assert lotwise.solve(lotwise.read(document)).status == "infeasible"


@pytest.mark.parametrize("method", ["milp", "milp-priced"])
@pytest.mark.parametrize("seed", range(5))
def test_limits_may_call_for_lots_past_the_derived_max_lot(seed, method):
    document = changed(line(seed, stages=2), max_lot=None)
    setups = lotwise.solve(lotwise.read(document)).stages["setups"].sum()
    document["limits"] = [{"name": "few", "measure": "setups", "max": setups / 4}]
    wide = lotwise.solve(lotwise.read(changed(document, max_lot=30000)))
    assert_optimum(lotwise.solve(lotwise.read(document), method), wide.cost)


def test_max_lot_is_asked_for_where_nothing_proves_one():
    with pytest.raises(lotwise.InputError, match=r"cannot be derived for s0.*Give max_lot"):
        lotwise.solve(lotwise.read(changed(line(0, stages=1), max_lot=None, holding_cost=0)))
    impossible = changed(line(0, stages=2), max_lot=None) | {"limits": [{"name": "x", "measure": "stock", "max": 0.1}]}
    with pytest.raises(lotwise.InputError, match="Give max_lot"):
        lotwise.solve(lotwise.read(impossible), "milp")
    assert lotwise.solve(lotwise.read(impossible)).status == "infeasible"


def test_a_ratio_rule_caps_a_stage_that_costs_nothing_to_hold():
    document = changed(line(3, stages=2), max_lot=None, rate=None)
    document["products"][0]["stages"][0] |= {"holding_cost": 0, "ratio": "equal"}
    assert_optimum(lotwise.solve(lotwise.read(document)), oracle.optimum(changed(document, max_lot=1500)))


@pytest.mark.parametrize("method", FREE_METHODS)
def test_stages_that_cannot_be_matched_are_named(method):
    document = changed(line(0, stages=3), ratio="equal")
    document["products"][0]["stages"][1] |= {"lot_step": 7, "max_lot": 21}
    result = lotwise.solve(lotwise.read(document), method)
    assert (result.status, result.cost, result.lots) == ("infeasible", None, [])
    assert "No lot of s1 can be matched with s0 under ratio equal" in result.message


def test_a_setup_that_never_fits_is_named():
    result = lotwise.solve(lotwise.read(changed(line(0, stages=1), setup_time=1000)))
    assert result.status == "infeasible"
    assert "s0 has no time for a setup of 1000" in result.message


def test_a_mismatch_is_proven_although_another_stage_has_no_max_lot():
    document = changed(line(0, stages=3), ratio="equal")
    first, second, last = document["products"][0]["stages"]
    first["min_lot"], second["max_lot"], second["ratio"] = 100, 60, "integer"
    del last["max_lot"]
    assert lotwise.solve(lotwise.read(document)).status == "infeasible"
