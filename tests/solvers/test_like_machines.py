"""Timetables on resources with several like machines, against every assignment to single machines."""

import copy
import itertools
import math
import random
import re

import openpyxl
import pyomo.environ as pyo
import pytest
from makers import close

import lotwise

pytestmark = [pytest.mark.filterwarnings("ignore::lotwise.InputWarning"), pytest.mark.usefixtures("counted_time")]


def presses(loads, machines, setup_time=0.1, **fields):
    """One product for each load, the share of one press that it takes."""
    stage = {"name": "run", "resource": "press", "setup_time": setup_time, "holding_cost": 0.1} | fields
    products = [
        {"name": f"p{number}", "demand": 100, "stages": [stage | {"rate": 100 / load, "setup_cost": 20 * 3**number}]}
        for number, load in enumerate(loads)
    ]
    return {"products": products, "resources": [{"name": "press", "machines": machines}]}


def crowded_shop(seed):
    """Four stages that nearly fill two presses, with a free step. Odd seeds join them into two lines."""
    rng = random.Random(seed)
    stages = [
        {"name": f"s{number}", "resource": "press", "rate": 100 / rng.uniform(0.25, 0.48)}
        | {"setup_cost": rng.choice([10, 60, 400]), "holding_cost": rng.uniform(0.1, 1), "setup_time": rng.random() / 2}
        for number in range(4)
    ]
    size = 1 + seed % 2
    products = [{"name": f"p{n}", "demand": 100, "stages": stages[n : n + size]} for n in range(0, 4, size)]
    return {"products": products, "resources": [{"name": "press", "machines": 2}]}


def on_single_machines(document, machines):
    document = {"products": copy.deepcopy(document["products"])}
    stages = [stage for product in document["products"] for stage in product["stages"]]
    for stage, machine in zip(stages, machines, strict=True):
        stage["resource"] = machine
    return document


def timetable(document, method="auto", time_limit=1e9, **options):
    return lotwise.schedule(lotwise.read(document), method, time_limit=time_limit, **options)


def assert_runs_fit(result):
    for _, runs in result.runs.groupby("machine"):
        next_setups = [*runs["setup_start"][1:], runs["setup_start"].iloc[0] + result.repeat]
        assert (runs["end"] <= [time + 1e-8 * result.repeat for time in next_setups]).all()
    assert result.runs.groupby(["product", "stage"])["machine"].nunique().max() == 1


@pytest.mark.parametrize("seed", range(4))
def test_with_a_free_step_the_optimum_is_that_of_the_best_assignment(seed):
    document = crowded_shop(seed)
    fixed = (timetable(on_single_machines(document, each), "milp") for each in itertools.product("a", *["ab"] * 3))
    best = min(result.cost or math.inf for result in fixed)
    exact, found = timetable(document, "milp"), timetable(document, "search", 1000)

    assert (exact.status, exact.cost) == ("optimal", close(best, 2e-4))
    assert max(exact.bound, found.bound) <= best * (1 + 1e-9) and found.cost == close(best, 0.01)
    for result in (exact, found):
        assert lotwise.simulate(lotwise.read(document), result).cost == close(result.cost, 1e-7)
        assert_runs_fit(result)


def test_an_assignment_is_found_where_the_largest_load_first_overloads_a_machine():
    result = timetable(presses([0.49, 0.49, 0.32, 0.32, 0.32], 2), "search", 50)

    assert list(result.stages["machine"]) == ["press 1"] * 2 + ["press 2"] * 3
    assert list(result.machines["running"]) == close([0.98, 0.96])
    assert_runs_fit(result)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (presses([0.7] * 5, 2), "350.0% of one machine.*before any setup.*at least 4 machines and has 2"),
        (presses([0.7] * 2, 1), "140.0% .*at least 2 machines and has 1"),
        (presses([0.6] * 3, 2), "180.0%.*each stage keeps to one machine.*at least 3 machines and has 2"),
        (presses([0.4] * 4, 2, 1, max_cycle=5), "240.0%.*with its setups.*at least 3 machines and has 2"),
        (presses([0.4] * 3, 2, 1, max_cycle=5), "180.0%.*with its setups.*keeps to one machine.*at least 3 machines"),
    ],
)
def test_an_overloaded_resource_says_how_many_machines_it_needs(document, words):
    result = timetable(document)

    assert result.status == "infeasible" and re.search(words, result.message)


def test_two_runs_that_cannot_share_a_machine_take_one_each():
    document = presses([0.1, 0.4], 1)
    document["products"][0]["stages"][0]["max_cycle"] = 1
    document["products"][1]["stages"][0]["min_lot"] = 1000

    assert timetable(document).status == "infeasible"
    assert timetable(document | {"resources": [{"name": "press", "machines": 2}]}).status == "optimal"


def test_the_search_leaves_an_assignment_by_load_that_puts_a_long_run_beside_a_short_cycle():
    document = presses([0.34, 0.51, 0.35, 0.41], 3, 0.2)
    for product, rule in zip(document["products"], [{"max_cycle": 1}, *[{"min_lot": 400}] * 3], strict=True):
        product["stages"][0] |= rule
    result = timetable(document, "search", 300)

    assert result.stages["machine"][0] not in set(result.stages["machine"][1:])
    assert_runs_fit(result)


def test_a_limit_on_a_resource_counts_all_its_machines():
    document = presses([0.4] * 4, 2)
    most = timetable(document).stages["setups"].sum() / 2
    result = timetable(document | {"limits": [{"name": "few", "measure": "setups", "resource": "press", "max": most}]})

    assert (
        result.limits["value"][0] == close(result.stages["setups"].sum()) and result.limits["value"][0] <= most * 1.0001
    )


def test_the_model_and_own_constraints_choose_the_machines_too():
    document = presses([0.49, 0.49, 0.32, 0.32, 0.32], 2, 0.01) | {"cycle_step": 1}
    best = timetable(on_single_machines(document, "aabbb") | {"cycle_step": 1}, "milp", gap=0)
    model = lotwise.build_model(lotwise.read(document), "timetable")
    solved = lotwise.solve_model(model, gap=0)

    def rarely(m):
        m.rarely = pyo.Constraint(expr=m.setups["p0", "run"] <= best.stages["setups"][0] / 2)

    ruled = timetable(document, constraints=rarely)
    assert solved.cost == close(best.cost) == lotwise.read_result(model).cost and ruled.cost > best.cost
    for result in (solved, ruled):
        assert list(result.stages["machine"]) == ["press 1"] * 2 + ["press 2"] * 3


def test_every_output_shows_each_machine_even_an_idle_one(tmp_path):
    document = presses([0.6, 0.6, 0.1], 3)
    document["products"][2]["stages"][0]["resource"] = "press 1"
    result, names = timetable(document), ["press 1'", "press 2", "press 3", "press 1"]
    for suffix in ("json", "xlsx"):
        lotwise.write(result, tmp_path / f"plan.{suffix}")
    loaded, sheet = (
        lotwise.load_result(tmp_path / "plan.json"),
        openpyxl.load_workbook(tmp_path / "plan.xlsx")["machines"],
    )

    assert list(result.stages["resource"]) == ["press", "press", "press 1"]
    assert (list(loaded.machines["machine"]), list(loaded.machines["stages"])) == (names, [1, 1, 0, 1])
    assert loaded.runs.equals(result.runs) and [cell.value for cell in sheet["A"][1:]] == names
    assert [tick.get_text() for tick in lotwise.plots.gantt(loaded).axes[0].get_yticklabels()] == names
    assert lotwise.plots.gantt(loaded, "press 3").axes


def test_with_single_machines_the_rows_name_only_the_resource():
    result = timetable(presses([0.3, 0.3], 1))

    assert "machine" not in result.stages and list(result.machines["machine"]) == ["press"]
