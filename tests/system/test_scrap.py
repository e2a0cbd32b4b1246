"""Scrap, and lot steps under a decimal usage."""

import math
import random

import oracle
import pytest
from makers import changed, close, tree

import lotwise


def scrapping(seed):
    document, rng = tree(seed, stages=3, lots=7), random.Random(seed)
    for stage in document["products"][0]["stages"]:
        stage["scrap"] = rng.choice([0, 0.02, 0.2])
        if "rate" in stage:
            stage["rate"] *= 2
    return document


@pytest.mark.parametrize("seed", range(40))
def test_scrap_matches_the_oracle_and_the_curves(seed):
    document = scrapping(seed)
    problem, expected = lotwise.read(document), oracle.optimum(document)
    for method in ("milp", "milp-compact", "dp-reference", "enumerate", "dp"):
        result = lotwise.solve(problem, method, verify=True)
        assert result.cost == close(expected)
    if expected is not None:
        again = lotwise.evaluate(problem, result.lots)
        assert (again.status, again.cost, lotwise.simulate(problem, result).cost) == (
            "feasible",
            *[close(expected)] * 2,
        )


def two_stages(first=(), second=(), **defaults):
    stages = [
        {"name": "cut", "setup_cost": 400, "holding_cost": 1, **dict(first)},
        {"name": "weld", "setup_cost": 100, "holding_cost": 3, **dict(second)},
    ]
    return {"defaults": defaults, "products": [{"demand": 6000, "stages": stages}]}


def nested_optimum(usage):
    """The classical formula with real lots, for `two_stages`."""
    return min(math.sqrt(2 * 6000 * (400 / n + 100) * (3 + usage * (n - 1))) for n in range(1, 30))


def test_the_result_says_what_to_start():
    result = lotwise.solve(lotwise.read(two_stages({"scrap": 0.2}, {"scrap": 0.04}, lot_step=48)))
    (cut, weld), started = result.lots, list(result.stages["start_quantity"])
    assert (weld % 48, cut % 50, started) == (0, 0, close([cut / 0.8, weld / 0.96]))
    assert "start_quantity" not in lotwise.solve(lotwise.read(two_stages())).stages


def test_scrap_counts_against_the_rate():
    with pytest.raises(lotwise.InputError, match="rate 7000 is below the demand of 7500 with its scrap"):
        lotwise.read(two_stages(second={"scrap": 0.2, "rate": 7000}))


@pytest.mark.parametrize("cut", [2000, 2062, 2061.86])
def test_todays_lots_run_together_despite_scrap(cut):
    document = two_stages({"current_lot": cut}, {"current_lot": 1000, "scrap": 0.03})
    expected = 400 * 3 + 100 * 6 + 1000 / 0.97 / 2 + 3 * 1000 / 2
    assert lotwise.solve(lotwise.read(document)).current_cost == close(expected)


def test_a_rule_can_name_a_lot_that_scrap_has_stretched():
    problem = lotwise.read(two_stages(second={"scrap": 0.03}, lot_step=100, max_lot=4000))

    def rule(m):
        m.takes_lot("product", "cut", m.lots("product", "cut")[9]).fix(1)

    assert lotwise.solve(problem, constraints=rule).lots[0] == close(1000 / 0.97)


@pytest.mark.parametrize("usage", [1.0309, 0.9137, 1.2345678901234567])
def test_an_unstated_step_follows_a_decimal_usage(usage):
    problem = lotwise.read(two_stages({"usage": usage}))
    result = lotwise.solve(problem, verify=True)
    assert (result.status, result.cost) == ("optimal", close(nested_optimum(usage), 2e-4))
    assert "follows the successor's at cut" in result.warnings[0]
    assert lotwise.evaluate(problem, result).cost == close(result.cost)


def test_the_feeders_of_a_following_stage_follow_too():
    document = two_stages({"usage": 1.0309})
    document["products"][0]["stages"].insert(0, {"name": "buy", "setup_cost": 0, "holding_cost": 0.1, "usage": 2})
    assert lotwise.solve(lotwise.read(document)).cost == close(nested_optimum(1.0309), 1e-5)


def test_whole_lots_stay_where_they_cost_little():
    result = lotwise.solve(lotwise.read(two_stages({"usage": 2.5})))
    assert (result.warnings, [lot % 1 for lot in result.lots]) == ([], [0, 0])
    assert result.cost == close(nested_optimum(2.5), 1e-4)


def test_a_stated_step_is_obeyed_and_priced():
    result = lotwise.solve(lotwise.read(two_stages({"usage": 1.0309}, lot_step=1)))
    assert result.lots[0] == 10309
    excess = 100 * (result.cost / nested_optimum(1.0309) - 1)
    assert f"costs {excess:.0f}% more" in result.warnings[0]
    assert "lot_step: cut (1.0309)" in result.warnings[0]
    cured = lotwise.solve(lotwise.read(two_stages({"usage": 1.0309, "lot_step": 1.0309}, lot_step=1)))
    assert (cured.cost, cured.warnings) == (close(nested_optimum(1.0309), 1e-5), [])


def test_every_method_uses_the_same_steps():
    problem = lotwise.read(changed(two_stages({"usage": 1.0309}, {"lot_step": 50}), max_lot=3000))
    costs = [lotwise.solve(problem, method).cost for method in ("dp", "milp", "enumerate")]
    assert [*costs, lotwise.solve_model(lotwise.build_model(problem)).cost] == close([nested_optimum(1.0309)] * 4, 1e-3)
    assert costs == close([costs[0]] * 3)
