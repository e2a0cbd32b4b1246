"""The MILP and the recursions of a plan by period, against enumeration, each other and a published answer."""

import math

import highspy
import period_oracle
import pyomo.environ as pyo
import pytest

import lotwise
from lotwise.benchmarks.periods import period_contradiction
from lotwise.solvers.clock import Clock
from lotwise.solvers.periods import dp, milp
from lotwise.solvers.periods.task import PeriodTask
from lotwise.solvers.task import Settings
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.playback import play

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.system.errors.InputWarning")

ITEM = ("item", "make")


def task_of(document, solver="highs", clock=None, **fields):
    problem = lotwise.read(document)
    return PeriodTask(problem, build_period_plant(problem)[0], Settings(solver), clock or Clock(), **fields)


def item(demand=(10, 20, 30), limits=(), **stage):
    stages = [{"name": "make", "setup_cost": 100, "holding_cost": 1} | stage]
    products = [{"name": "item", "demand_by_period": list(demand), "stages": stages}]
    return {"time_unit": "week", "products": products, "limits": list(limits)}


def model_of(document):
    return lotwise.build_model(lotwise.read(document), by_period=True)


def assert_is_best(task, outcome, best):
    if best is None:
        assert outcome.infeasible
        assert outcome.note.startswith("No plan keeps")
        return
    played = play(task.plant, outcome.plan)
    assert not played.broken
    assert (played.lateness, played.shortfall, played.cost) == pytest.approx(best)
    assert (outcome.cost, outcome.bound) == pytest.approx((best.cost, math.inf if best.lateness else best.cost))


@pytest.mark.parametrize("seed", range(100))
def test_the_milp_matches_enumeration_under_every_rule(seed):
    document = period_oracle.with_rules(seed)
    task = task_of(document)
    assert_is_best(task, milp.run(task), period_oracle.optimum(document))


def test_every_solver_matches_enumeration(solver):
    for seed in range(14, 24):
        document = period_oracle.with_rules(seed)
        task = task_of(document, solver)
        assert_is_best(task, milp.run(task), period_oracle.optimum(document))


@pytest.mark.parametrize("seed", range(20))
def test_the_recursions_and_the_milp_match_enumeration(seed):
    document = period_oracle.line(seed, stages=1 + seed % 2, periods=4 - seed % 2)
    task, best = task_of(document), period_oracle.optimum(document)
    assert dp.why_unfit(task.plant) is None
    assert_is_best(task, dp.run(task), best)
    assert_is_best(task, milp.run(task), best)


@pytest.mark.parametrize("seed", range(12))
def test_the_recursions_match_the_milp_on_longer_lines(seed):
    document = period_oracle.line(seed, stages=2 + seed % 3, periods=9, most=40)
    document["bom"][0]["usage"] = 2.5
    document["products"][1]["stages"][0]["scrap"] = 0.07
    document["products"] += item(range(9))["products"]
    task = task_of(document)
    assert dp.why_unfit(task.plant) is None
    outcome = dp.run(task)
    assert_is_best(task, outcome, period_oracle.Worth(0, 0, milp.run(task).cost))


def test_wagner_and_whitins_example():
    """Wagner and Whitin (1958), whose setup costs change by month."""
    setup_costs = [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]
    model = model_of(item([69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]))
    model.extra_cost += sum((cost - 100) * model.setup[ITEM, t] for t, cost in enumerate(setup_costs, 1))
    result = lotwise.solve_model(model, gap=0)
    assert (result.status, result.cost) == ("optimal", pytest.approx(864))
    assert dict(result.orders[["period", "quantity"]].values) == {1: 98, 3: 97, 5: 121, 8: 112, 10: 67, 11: 135}


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (item(rate=100), "a machine, as at make"),
        (item(min_lot=5), "a lot rule"),
        (item(max_stock=50), "max_stock"),
        (item(lead_time=1), "past due"),
        (item(limits=[{"name": "few", "measure": "setups", "max": 1}]), "limits, such as few"),
        (period_oracle.line(0, stages=3, periods=100), "3 stages over 100 periods"),
    ],
)
def test_the_recursions_name_what_they_cannot_take(document, cause):
    assert cause in dp.why_unfit(task_of(document).plant)


def test_a_safety_stock_out_of_reach_is_refilled_at_once_and_is_not_late():
    task = task_of(item([5, 5, 5, 5], max_lot=10, safety_stock=12))
    outcome = milp.run(task)
    assert outcome.plan.tolist() == [[10, 10, 7, 5]]
    assert outcome.bound == pytest.approx(outcome.cost)


def test_a_setup_that_a_limit_asks_for_makes_something():
    task = task_of(item([10, 0, 5], [{"name": "busy", "measure": "setups", "min": 1}]))
    played = play(task.plant, milp.run(task).plan)
    assert played.quantities.all()
    assert not played.broken


def test_demand_is_not_kept_waiting_to_meet_a_least_stock():
    document = item([10, 10], [{"name": "full", "measure": "stock", "min": 5}], on_hand=10, lead_time=1)
    assert milp.run(task_of(document)).note == "No plan keeps the limit full, however late. Loosen it."


def test_a_small_lot_beside_a_huge_one_pays_its_setup():
    task = task_of(item([1, 0, 1e9], holding_cost=1000))
    assert milp.run(task).plan.tolist() == [[1, 0, 1e9]]


def test_own_variables_and_costs_are_in_the_outcome():
    def rent(m):
        m.rent = pyo.Var(bounds=(0, None))
        m.room = pyo.Constraint(m.periods, rule=lambda m, t: m.stock[ITEM, t] <= 40 + m.rent)
        m.extra_cost += 0.5 * m.rent

    outcome = milp.run(task_of(item(), constraints=rent))
    assert (outcome.cost, outcome.named_variables) == (pytest.approx(185), {"rent": pytest.approx(10)})


def test_a_frozen_period_can_make_a_plan_late_and_stays_frozen():
    model = model_of(item())
    model.quantity[ITEM, 1].fix(4)
    result = lotwise.solve_model(model)
    assert (result.status, result.lateness, list(result.orders["quantity"])) == ("infeasible", 6, [4, 56])
    assert model.quantity[ITEM, 1].fixed


def test_rules_that_conflict_are_named_without_the_others():
    def rules(m):
        m.harmless = pyo.Constraint(expr=m.stock[ITEM, 2] <= 500)
        m.closed = pyo.Constraint(expr=m.setup[ITEM, 1] == 0)
        m.quantity[ITEM, 1].setlb(5)

    outcome = milp.run(task_of(item(), constraints=rules))
    assert outcome.infeasible
    assert "keeps constraint closed, what you fixed or bounded of m.quantity together" in outcome.note


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: m.quantity[ITEM, 1] * m.setup[ITEM, 2] <= 1, "constraint mine is not linear"),
        (lambda m: math.nan * m.quantity[ITEM, 1] <= 1, "constraint mine holds a number that is NaN"),
        (lambda m: m.quantity[ITEM, 1] <= 1e15 * m.setup[ITEM, 2], "constraint mine mixes coefficients"),
        (lambda m: m.quantity[ITEM, 0] <= 1, "with periods from 1"),
    ],
)
def test_a_rule_that_a_solver_would_get_wrong_is_refused(rule, message):
    with pytest.raises(lotwise.InputError, match=message):
        milp.run(task_of(item(), constraints=lambda m: m.add_component("mine", pyo.Constraint(expr=rule(m)))))


def test_ctrl_c_keeps_the_start():
    def stop_at_the_search(line):
        clock.interrupted |= line.startswith("highs")

    clock = Clock(progress=stop_at_the_search)
    task = task_of(item(), clock=clock)
    outcome = milp.run(task._replace(start=task.plant.demand))
    assert (outcome.plan.tolist(), outcome.bound) == ([[10, 20, 30]], -math.inf)


@pytest.mark.parametrize("method", [milp, dp])
def test_the_time_limit_ends_the_work(method, counted_time):
    outcome = method.run(task_of(period_oracle.line(0, periods=12), clock=Clock(5)))
    assert (outcome.plan, outcome.bound) == (None, -math.inf)


def test_a_model_that_the_user_solved_is_read_back():
    model = model_of(item())
    with pytest.raises(lotwise.InputError, match="holds no plan"):
        lotwise.read_result(model)
    bound = pyo.SolverFactory("highs").solve(model).problem.lower_bound
    assert lotwise.read_result(model).status == "feasible"
    result = lotwise.read_result(model, bound=bound)
    assert (result.status, result.cost, result.solver) == ("optimal", pytest.approx(180), None)
    model.setup[ITEM, 1].value = 0
    with pytest.raises(lotwise.InputError, match="breaks a rule"):
        lotwise.read_result(model)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_an_exported_model_by_period_has_the_same_optimum(cli, ending):
    assert cli("export", "example:pumps", f"pumps.{ending}", "--periods", 5).code == 0
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(f"pumps.{ending}")
    solver.run()
    result = lotwise.solve_model(lotwise.build_model(lotwise.read("example:pumps"), periods=5))
    assert solver.getObjectiveValue() == pytest.approx(result.cost, rel=2e-4)


def test_compare_holds_the_milp_against_the_recursion(cli):
    lotwise.write(lotwise.read(period_oracle.line(1, stages=3, periods=6)), "line.json")
    run = cli("compare", "line.json", "--by-period", "--json")
    assert (run.code, run.json["agree"], run.err) == (0, True, "")
    assert [result["method"] for result in run.json["results"]] == ["milp", "dp"]
    assert "dp cannot take a machine" in cli("compare", "example:pumps", "--by-period", "--methods", "milp,dp").err


def test_bench_runs_plans_by_period(tmp_path):
    instances, output = {"item": lotwise.read(item())}, tmp_path / "runs.csv"
    runs = lotwise.bench(instances, ["milp", "dp"], periods=2, output=output)
    assert runs[["status", "cost", "periods"]].values.tolist() == [["optimal", 120, 2]] * 2
    assert runs["lp_bound"][0] == pytest.approx(120)
    assert lotwise.bench(instances, ["dp"], by_period=True, output=output)["cost"][0] == 180


def test_only_plans_that_are_on_time_and_equally_short_can_contradict_a_proof():
    proven = {"status": "optimal", "cost": 10, "bound": 10, "lateness": 0, "shortfall": 1}
    cheaper = proven | {"status": "feasible", "cost": 9, "bound": None}
    late = cheaper | {"status": "infeasible", "lateness": 2}
    assert period_contradiction({"a": proven, "b": cheaper})
    assert period_contradiction({"a": proven, "b": late})
    assert period_contradiction({"a": proven, "b": cheaper | {"cost": 11, "shortfall": 0}})
    assert not period_contradiction({"a": proven, "b": cheaper | {"shortfall": 2}})
    assert not period_contradiction({"a": late, "b": late | {"cost": 8, "lateness": 3}})
