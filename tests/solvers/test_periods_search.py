"""The search for plans by period, against enumeration and the MILP, and the choice of method."""

import math
import random

import numpy as np
import period_oracle
import pytest

import lotwise
from lotwise.benchmarks.published.periods import plant_by_period
from lotwise.formulations.period_rows import PeriodRows
from lotwise.solvers.periods.search import mrp
from lotwise.solvers.periods.search.postponing import postponed
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.playback import play

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")


def item(demand=(10, 20, 30), **stage):
    stages = [{"name": "make", "setup_cost": 100, "holding_cost": 1} | stage]
    return {"time_unit": "week", "products": [{"name": "item", "demand_by_period": list(demand), "stages": stages}]}


@pytest.mark.parametrize("seed", range(20))
def test_the_search_never_contradicts_enumeration_and_auto_matches_it(seed):
    document = period_oracle.with_rules(seed)
    best, problem = period_oracle.optimum(document), lotwise.read(document)
    found, exact = (lotwise.plan(problem, method, time_limit=None, gap=0) for method in ("search", "auto"))
    if best is None:
        assert (exact.status, found.cost) == ("infeasible", None)
        return
    assert (exact.lateness, exact.shortfall, exact.cost) == pytest.approx(best)
    assert exact.status == ("infeasible" if best.lateness else "optimal")
    assert found.status != "infeasible" or best.lateness
    assert found.status != "optimal" or (found.lateness, found.shortfall, found.cost) == pytest.approx(best)
    assert found.bound is None or found.bound <= best.cost + 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_a_score_is_what_playing_the_plan_gives_and_any_plan_can_be_put_off(seed):
    document = period_oracle.with_rules(seed) | {"limits": []}
    for product in document["products"]:
        product["stages"][0].pop("max_stock", None)
    plant = build_period_plant(lotwise.read(document))[0]
    plan = postponed(plant, mrp.WagnerWhitin(plant).plan())
    scored, played = PeriodRows(plant).scored(plan), play(plant, plan)
    assert scored.keeps_rules and not played.broken
    assert (scored.lateness, scored.shortfall, scored.cost) == pytest.approx(
        (played.lateness, played.shortfall, played.cost)
    )


@pytest.mark.parametrize("resources", [0, 2])
def test_it_comes_near_the_milps_optimum_from_both_sides(resources):
    problem = plant_by_period(8, 5, resources)
    best, found = lotwise.plan(problem, "milp", time_limit=None), lotwise.plan(problem, "search", time_limit=None)
    assert best.status == "optimal"
    assert 0.85 * best.cost < found.bound <= best.cost <= found.cost * 1.0001 < 1.01 * best.cost


def test_the_same_seed_gives_the_same_plan():
    problem = plant_by_period(10, 6, 0)
    first, second = (lotwise.plan(problem, "search", time_limit=None, seed=3) for _ in range(2))
    assert first.orders.equals(second.orders)


@pytest.mark.parametrize("seed", range(5))
def test_wagner_whitin_on_arrays_is_the_reference_dp(seed):
    rng = random.Random(seed)
    problem = lotwise.read(item([rng.choice([0, 5, 40, 90]) for _ in range(15)], on_hand=100, lead_time=seed % 2))
    best, found = lotwise.plan(problem, "dp"), lotwise.plan(problem, "search")
    assert (found.status, found.cost) == ("optimal", pytest.approx(best.cost))


def test_the_baselines_by_hand():
    plant = build_period_plant(lotwise.read(item(on_hand=4, current_lot=25)))[0]
    plans = mrp.lot_for_lot(plant), mrp.todays_lots(plant), mrp.WagnerWhitin(plant).plan()
    assert np.vstack(plans).tolist() == [[6, 20, 30], [25, 25, 25], [56, 0, 0]]


def test_a_time_limit_keeps_the_best_so_far(counted_time):
    result = lotwise.plan(plant_by_period(30, 12, 3), "search", time_limit=200)
    assert result.status == "feasible"
    assert 0 < result.bound < result.cost < math.inf


def test_ctrl_c_keeps_the_best_so_far(ctrl_c):
    said = []

    def progress(text):
        said.append(text)
        if len(said) == 40:
            ctrl_c()

    with pytest.raises(lotwise.Interrupted) as stop:
        lotwise.plan(plant_by_period(30, 12, 3), "search", progress=progress, time_limit=None)
    assert (stop.value.result.status, stop.value.result.interrupted) == ("feasible", True)


@pytest.mark.parametrize(
    ("method", "fields", "message"),
    [("dp", {"min_lot": 50}, "dp cannot take a lot rule"), ("serch", {}, "Did you mean 'search'")],
)
def test_a_method_that_does_not_fit_is_refused(method, fields, message):
    with pytest.raises(lotwise.InputError, match=message):
        lotwise.plan(lotwise.read(item(**fields)), method)


def test_a_lead_time_of_one_working_week_is_one_period_in_a_yearly_problem():
    document = item(on_hand=10, lead_time="1 week") | {"time_unit": "year", "period": "week"}
    problem = lotwise.read(document, days_per_week=5, days_per_year=250)
    assert build_period_plant(problem)[0].lead_time.tolist() == [1]
