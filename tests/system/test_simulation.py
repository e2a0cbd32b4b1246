"""The closed form against the simulation, and both against the oracle."""

import random

import numpy as np
import oracle
import pytest
from makers import STARTS, changed, close, feasible_tree, line, tree

import lotwise
from lotwise.system.plant import cost


def any_plan(seed):
    document = changed(tree(seed, stages=5, lots=9), ratio="any", max_stock=None, setup_time=None)
    rng, product = random.Random(seed), document["products"][0]
    return document, [rng.choice(oracle.grid(stage)) for stage in product["stages"]]


@pytest.mark.parametrize("seed", range(120))
def test_closed_form_simulation_and_oracle_agree(seed):
    document, lots = any_plan(seed)
    problem, truth = lotwise.read(document), oracle.figures(document["products"][0], lots)
    result, simulation = lotwise.evaluate(problem, lots), lotwise.simulate(problem, lots)
    assert result.cost == close(oracle.cost(truth)) == simulation.cost
    assert simulation.backlog == 0
    assert list(result.stages["delay"]) == close([row["delay"] for row in truth])
    assert list(result.stages["start_offset"]) == close(list(simulation.stages["start_offset"]))
    assert result.stages["start_offset"].min() == 0
    for table in (result.stages, simulation.stages):
        assert list(table["average_stock"]) == close([row["stock"] for row in truth])
        assert list(table["peak_stock"]) == close([row["peak"] for row in truth])


@pytest.mark.parametrize("seed", range(30))
def test_any_shorter_delay_than_the_earliest_backlogs(seed):
    document, lots = any_plan(seed)
    problem = lotwise.read(changed(document, start="earliest"))
    stages = lotwise.evaluate(problem, lots).stages
    last = stages[stages["successor"].isna()].iloc[0]
    delivery = last["start_offset"] + last["delay"]
    assert lotwise.simulate(problem, lots, offsets=list(stages["start_offset"]), delivery=delivery).backlog == 0
    for late in range(len(stages)):
        offsets = stages["start_offset"] + 1e-4 * (stages.index == late)
        backlog = lotwise.simulate(problem, lots, offsets=list(offsets), delivery=delivery).stages["backlog"]
        assert list(np.flatnonzero(backlog)) == [late]


@pytest.mark.parametrize("seed", range(20))
def test_theorem_1_earliest_is_never_dearer(seed):
    document = changed(feasible_tree(seed), max_stock=None)
    earliest, *others = (lotwise.solve(lotwise.read(changed(document, start=start))).cost for start in STARTS)
    assert earliest <= min(others) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_constant_delay_leaves_the_lots_alone(seed):
    document = changed(feasible_tree(seed), max_stock=None, transit_time=None)
    prompt, delayed = lotwise.read(document), lotwise.read(changed(document, transit_time=3))
    best = lotwise.solve(prompt)
    assert lotwise.evaluate(delayed, best).cost == close(lotwise.solve(delayed).cost)
    demands = best.stages["lot"] / best.stages["cycle_time"]
    holding = [stage["holding_cost"] for stage in document["products"][0]["stages"]]
    assert lotwise.solve(delayed).cost - best.cost == close(3 * demands @ holding)


@pytest.mark.parametrize("seed", range(10))
def test_the_delays_of_equations_6_and_8(seed):
    document = line(seed, stages=2)
    demand, rate = document["products"][0]["demand"], document["products"][0]["stages"][0]["rate"]
    for lot, next_lot in [(120, 40), (40, 40), (20, 80)]:
        ready = lotwise.evaluate(lotwise.read(document, system="thomas"), [lot, next_lot]).stages["delay"][0]
        assert ready == close(next_lot / rate + max(0, next_lot - lot) * (1 / demand - 1 / rate))
    assert lotwise.evaluate(lotwise.read(document, system="schussel"), [120, 40]).stages["delay"][0] == close(
        120 / rate
    )


def test_the_timetable_covers_one_period():
    problem = lotwise.read("example:klapka-1")
    simulation = lotwise.simulate(problem, lotwise.solve(problem))
    runs = simulation.timetable()
    assert runs.groupby("stage").size().to_dict() == {"s1": 1, "s2": 2, "s3": 2, "s4": 46, "s5": 46}
    assert set(runs.groupby("stage")["lot"].sum()) == {23000}
    assert runs["start"].is_monotonic_increasing
    assert runs["end"][runs["stage"] == "s1"].item() == close(23000 / 16200)
    assert len(simulation.timetable(horizon=1)) == 5


def test_the_curves():
    problem = lotwise.read("example:klapka-1")
    simulation = lotwise.simulate(problem, [23000, 11500, 11500, 500, 500])
    assert simulation.cumulative("s1", [-5, 1, 50, 23000 / 263 + 1]) == close([0, 16200, 23000, 39200])
    curve = simulation.stock("s3")
    assert curve["stock"].max() == close(6000)
    assert curve["time"].max() - curve["time"].min() == close(11500 / 263)


def test_verify_catches_a_wrong_formula(monkeypatch):
    right = cost.LinkCosts.peak_stock
    monkeypatch.setattr(cost.LinkCosts, "peak_stock", lambda *arguments: right(*arguments) * 1.0001)
    with pytest.raises(lotwise.SolverError, match="verification failed at s1: peak_stock"):
        lotwise.solve(lotwise.read("example:klapka-1"), verify=True)


def test_evaluate_names_each_broken_rule():
    document = changed(line(0, stages=2), min_lot=40, setup_time=5, max_stock=30)
    result = lotwise.evaluate(lotwise.read(document), {"s0": 30, "s1": 140})
    assert result.status == "infeasible"
    for rule in ["lot_step 20", "min_lot 40", "max_lot 120", "ratio 14/3", "setup_time 5", "max_stock 30"]:
        assert rule in " ".join(result.violations)
