"""The ratio model on fine grids, against the recursion, and in the user's hands. Coarse grids are in test_agreement."""

import copy
import random
import re
from functools import cache
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from makers import changed, close, line, tree

import lotwise
from lotwise.solvers.backends.catalogue import SOLVERS, is_installed
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system.plant.arcs import all_arcs
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.segments import Segments

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

FIRST, LAST = ("p", "s0"), ("p", "s2")


def without_grid(seed, name="p"):
    """An assembly on a step of 1 with every start rule and whole ratio set, scrap, and stages without setup cost."""
    rng = random.Random(seed)
    document = tree(seed, stages=rng.randint(1, 5), name=name)
    document = changed(document, max_lot=None, min_lot=None, max_stock=None, lot_step=None)
    for stage in document["products"][0]["stages"]:
        stage["holding_cost"] = (stage["holding_cost"] or 0.1) / rng.choice([100, 300])
        stage |= {"ratio": "integer"} if stage.get("ratio") == "any" else {}
        stage |= {"rate": 1.5 * stage["rate"]} if "rate" in stage else {}
        optional = {"scrap": 0.03, "min_lot": 300, "max_lot": 2000}
        stage |= {key: value for key, value in optional.items() if rng.random() < 0.15}
    return document


def with_prices_and_terms(document, seed):
    rng, product = random.Random(seed), document["products"][0]
    product["backlog_cost"] = rng.choice([None, 0.05])
    for stage in product["stages"]:
        if rng.random() < 0.5:
            stage["price_breaks"] = [[500, 0.99 * stage["unit_value"]], [3000, 0.98 * stage["unit_value"]]]
            stage["discount"] = rng.choice(["all-units", "incremental"])
            if rng.random() < 0.5:
                stage["holding_rate"] = stage.pop("holding_cost") / stage["unit_value"]
        optional = {"shelf_life": 40} | ({"transfer_batch": 20} if stage["start"] == "earliest" else {})
        stage |= {key: value for key, value in optional.items() if rng.random() < 0.25}
    return document


@pytest.fixture
def fine():
    """Lots of about 2,000 to 8,000, on a step of 1 and without max_lot."""
    document = changed(line(1, stages=3, rising=True), lot_step=None, max_lot=None, transit_time=0.5)
    for stage in document["products"][0]["stages"]:
        stage["holding_cost"] /= 1000
    return lotwise.read(document)


def assert_same(found, expected, tolerance=1e-9):
    assert (found.status, found.cost) == (expected.status, close(expected.cost, tolerance))
    assert found.cost is None or found.bound <= expected.cost * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_it_reaches_the_recursions_optimum(seed):
    problem = lotwise.read(without_grid(seed))
    assert_same(lotwise.solve(problem, "milp-ratio", verify=True), lotwise.solve(problem, "dp"))


@pytest.mark.parametrize("seed", range(20))
def test_with_price_breaks_backlog_and_shelf_life(seed):
    problem = lotwise.read(with_prices_and_terms(without_grid(seed), seed))
    assert_same(lotwise.solve(problem, "milp-ratio", verify=True), lotwise.solve(problem, "dp"))


@cache
def mixed_plant(products, seed):
    """A generated plant and its proven optimum."""
    problem = lotwise.generate("mixed", products=products, stages=4, seed=seed)
    return problem, lotwise.solve(problem, gap=0)


@pytest.mark.parametrize("seed", range(3))
def test_on_every_solver(solver, seed):
    problem, best = mixed_plant(2, seed)
    assert_same(lotwise.solve(problem, "milp-ratio", solver=solver), best, 1e-4)
    free = lotwise.read(problem.to_dict() | {"limits": []})
    assert_same(lotwise.solve(free, "milp-ratio", solver=solver), lotwise.solve(free), 1e-6)


@pytest.mark.parametrize(
    ("measure", "side", "share"),
    [
        ("setups", "max", 0.7),
        ("setups", "min", 1.3),
        ("stock", "max", 0.8),
        ("space", "max", 0.8),
        ("lead_time", "max", 0.9),
    ],
)
def test_under_each_kind_of_limit(fine, measure, side, share):
    problem = lotwise.read(changed(fine.to_dict(), unit_space=1, transit_time=None, start="lot-complete"))
    limit = {"name": "limit", "measure": measure}
    used = lotwise.solve(lotwise.read(problem, limits=[limit | {"max": 1e9}])).limits["value"][0]
    problem = lotwise.read(problem, limits=[limit | {side: share * used}])
    found = lotwise.solve(problem, "milp-ratio")
    assert_same(found, lotwise.solve(problem), 1e-6)
    assert found.cost > found.unconstrained_cost


def test_limits_that_no_plan_meets_are_proven_so_without_max_lot(fine):
    limits = [{"name": "stock", "measure": "stock", "max": 100}, {"name": "setups", "measure": "setups", "max": 0.01}]
    assert lotwise.solve(lotwise.read(fine, limits=limits), "milp").status == "infeasible"


@pytest.mark.parametrize("seed", range(20))
def test_segments_hold_exactly_the_arcs(seed):
    plant = build_plant(lotwise.read(changed(tree(seed, lots=40), shelf_life=3 if seed % 2 else None, max_stock=None)))
    segments = Segments.of(plant).with_straight_peaks(plant)
    held = segments.arcs(*segments.places())
    assert sorted(zip(*held, strict=True)) == sorted(zip(*all_arcs(plant), strict=True))
    assert not segments.peak_deviations(plant)[:, segments.holds_ratio].any()


def test_the_relaxation_stays_tight_around_a_stage_without_setup_cost():
    stages = [{"name": "a", "setup_cost": 300, "ratio": "equal"}, {"name": "b", "setup_cost": 0}]
    plant = build_plant(lotwise.read(changed({"products": [{"demand": 37, "stages": stages}]}, holding_cost=0.007)))
    assert Separable(plant, plain_prices(2)).bound == close([(2 * 300 * 37 * 0.007) ** 0.5], 1e-6)


def test_milp_chooses_its_model_and_the_size_ignores_the_grid(fine):
    assert lotwise.solve(lotwise.read(fine, lot_step=500), "milp").method == "milp"
    sizes = []
    for step in (1, 0.001):
        result = lotwise.solve(lotwise.read(fine, lot_step=step), "milp")
        assert result.method == "milp-ratio"
        assert_same(result, lotwise.solve(lotwise.read(fine, lot_step=step)), 1e-8)
        sizes.append(result.statistics["binaries"])
    assert max(sizes) < 30


def test_what_it_cannot_state_on_a_fine_grid_is_named(fine):
    with pytest.raises(lotwise.InputError, match="milp-ratio cannot honour power-of-two cycles"):
        lotwise.solve(lotwise.read("example:bikes"), "milp-ratio")
    with pytest.raises(lotwise.InputError, match="stage s0: the ratio model cannot state the ratio rule 'any'"):
        lotwise.build_model(lotwise.read(fine, ratio="any", max_lot=20_000, lot_step=0.1), "milp-ratio")


RULES = {
    "far below": lambda m, lots: m.lot[FIRST] <= lots[0] // 8,
    "far above": lambda m, lots: m.lot[LAST] >= 6 * lots[2],
    "one lot": lambda m, lots: m.takes_lot(*LAST, lots[2] + 28) == 1,
    "not that lot": lambda m, lots: m.takes_lot(*LAST, lots[2]) == 0,
    "a far ratio": lambda m, lots: m.takes_ratio(*FIRST, 9) == 1,
    "more setups": lambda m, lots: m.setups[LAST] >= 1.5 * m.setups[FIRST] + 0.001,
    "peak": lambda m, lots: m.peak_stock[LAST] <= lots[2] / 3,
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_may_lead_outside_the_windows(fine, name):
    fine = lotwise.read(fine, lot_step=4)
    lots = lotwise.solve(fine).lots

    def rule(m):
        m.rule = pyo.Constraint(expr=RULES[name](m, lots))

    expected = lotwise.solve(lotwise.read(fine, max_lot=40_000), "milp-priced", constraints=rule)
    assert_same(lotwise.solve(fine, "milp", constraints=rule), expected, 1e-6)
    model = copy.deepcopy(lotwise.build_model(fine, "milp-ratio", headroom=0.01))
    rule(model)
    result = lotwise.solve_model(model)
    assert_same(result, expected, 1e-6)
    assert [model.lot[key].value for key in model.stages] == close(result.lots)
    assert pyo.value(model.objective) == close(result.cost)
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-7, row.name


def test_another_solvers_answer_is_optimal_only_where_the_windows_prove_it(fine):
    best = lotwise.solve(fine)

    def solved(model):
        answer = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
        return lotwise.read_result(model, bound=answer.problem.lower_bound)

    model = lotwise.build_model(fine, headroom=0.01)
    assert_same(solved(model), best, 1e-6)
    model.rule = pyo.Constraint(expr=model.takes_lot(*LAST, best.lots[2] + 12) == 1)
    assert (solved(model).status, solved(model).lots[2]) == ("optimal", best.lots[2] + 12)
    model.rule.deactivate()
    model.extra_cost += 0.001 * model.lot[FIRST]  # more than the windows have room for
    result = solved(model)
    assert (result.status, result.bound) == ("feasible", close(1.01 * best.cost, 1e-3))
    assert lotwise.solve_model(model).cost < result.cost
    assert "more headroom" in result.message


def test_a_rule_over_the_listed_lots_is_never_escaped(fine):
    """It forbids every listed lot but the largest, and says nothing of the lots beyond."""
    model = lotwise.build_model(lotwise.read(fine, lot_step=20), "milp-ratio")
    *others, largest = model.lots(*LAST)
    model.rule = pyo.Constraint(expr=sum(model.takes_lot(*LAST, lot) for lot in others) == 0)
    result = lotwise.solve_model(model)
    assert (result.status, result.lots[2]) == ("feasible", largest)
    assert "Give max_lot" in result.message


def test_every_recipe_works_on_the_ratio_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
    text = text.partition("## Plans by period")[0]
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    code = code.replace("constraints=", 'method="milp-ratio", constraints=')
    names = {}
    exec(code.replace("build_model(plant)", 'build_model(plant, "milp-ratio")'), names)
    assert names["mine"].method == names["result"].method == "milp-ratio"


def in_highs(path):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 1e-7)
    solver.readModel(path)
    solver.run()
    return solver.getObjectiveValue()


def in_scip(path):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(path)
    solver.optimize()
    return solver.getObjVal()


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("reader", [in_highs, in_scip])
def test_an_exported_file_is_solved_without_lotwise(cli, need, reader, ending):
    need(reader is in_highs or is_installed("scip"), SOLVERS["scip"].install)
    problem, best = mixed_plant(3, 1)
    lotwise.write(problem, "plant.json")
    assert cli("export", "plant.json", f"plant.{ending}", "--headroom", "1%").code == 0
    assert reader(f"plant.{ending}") == close(best.cost, 5e-6)


def test_the_header_says_which_lots_a_file_covers_and_a_flag_widens_it(cli, fine):
    lotwise.write(fine, "line.json")
    windows = []
    for headroom in ("1%", "50%"):
        assert cli("export", "line.json", "line.lp", "--headroom", headroom).code == 0
        text = Path("line.lp").read_text()
        assert text.startswith(
            "\\ Lotwise: the ratio model (milp-ratio).\n\\ The objective may be too low by at most 1e-06"
        )
        windows.append(np.array(re.findall(r"p_s\d: (\d+) to (\d+)", text), dtype=int).T)
    assert (
        np.diff([windows[1][0], windows[0][0], lotwise.solve(fine).lots, windows[0][1], windows[1][1]], axis=0) > 0
    ).all()
    assert "headroom is -0.1" in cli("export", "line.json", "line.lp", "--headroom", "-10%").err


@pytest.mark.parametrize("method", ["milp-arcs", "milp-ratio"])
def test_building_reports_progress_and_heeds_the_time_limit(cli, fine, counted_time, method):
    said = []
    with pytest.raises(TimeoutError, match="Allow more time"):
        lotwise.build_model(fine, method, time_limit=5, progress=said.append)
    assert said
    lotwise.write(fine, "line.json")
    assert cli("export", "line.json", "line.lp", "--method", method, "--time-limit", 5).code == 4
    assert not Path("line.lp").exists()


def test_ctrl_c_ends_a_build_and_keeps_the_simple_plans(ctrl_c):
    problem = lotwise.read(lotwise.generate("mixed", products=20, seed=1).to_dict() | {"limits": []})
    said = []

    def progress(text):
        said.append(text)
        if text == "product 3 of 20" and said.count(text) == 1:
            ctrl_c()

    with pytest.raises(lotwise.Interrupted) as stop:
        lotwise.solve(problem, "milp", progress=progress)
    result = stop.value.result
    assert result.status == "feasible"
    assert result.bound < lotwise.solve(problem).cost <= result.cost < 1.02 * result.bound
