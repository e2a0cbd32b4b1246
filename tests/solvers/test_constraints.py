"""Limits and users' own constraints."""

import copy
import math
import random

import highspy
import oracle
import pandas as pd
import pyomo.environ as pyo
import pytest
from makers import changed, close, feasible_tree, limited, line

import lotwise
from lotwise.solvers.trees.priced import arc_proof

MILPS = ["milp", "milp-priced", "milp-compact", "milp-ratio"]
S1, S2, S3 = (("example-1", name) for name in ("s1", "s2", "s3"))


@pytest.fixture
def small():
    return lotwise.read("example:klapka-1", min_lot=1000, lot_step=1000)


def random_rule(seed, every):
    """A constraint for Pyomo, and the same for the oracle: the extra cost of a plan's rows, infinite if forbidden."""
    rng = random.Random(seed)
    one, two = rng.sample(range(len(every[0])), 2)
    a, b = ((every[0][n]["product"], every[0][n]["name"]) for n in (one, two))
    lot, best = float(rng.choice(every)[one]["lot"]), every[0][one]

    def equal_cycles(m):
        m.rule = pyo.Constraint(expr=m.setups[a] == m.setups[b])

    def forbidden(m):
        m.rule = pyo.Constraint(expr=m.takes_lot(*a, float(best["lot"])) + m.takes_ratio(*a, best["ratio_taken"]) <= 0)

    def fee(m):
        m.large = pyo.Var(domain=pyo.Binary)
        m.rule = pyo.Constraint(expr=m.lot[a] <= 0.8 * lot + 2000 * m.large)
        m.extra_cost += 11 * m.large

    def overtime(m):
        m.over = pyo.Var(bounds=(0, 1))
        m.rule = pyo.Constraint(expr=m.setups[a] + m.setups[b] <= 0.7 * best["setups"] + m.over)
        m.extra_cost += 30 * m.over

    def racks(m):
        m.racks = pyo.Var(domain=pyo.NonNegativeIntegers)
        m.rule = pyo.Constraint(expr=m.peak_stock[a] <= 7.3 * m.racks)
        m.extra_cost += 4 * m.racks + 2 * m.delay[b]

    def fixed(m):
        m.lot[a].fix(lot)
        m.average_stock[b].setub(1.5 * every[0][two]["stock"] + 0.01)

    def over(rows):
        return max(0, rows[one]["setups"] + rows[two]["setups"] - 0.7 * best["setups"])

    def unless(allowed, extra=0):
        return extra if allowed else math.inf

    return [
        (equal_cycles, lambda rows: unless(math.isclose(rows[one]["setups"], rows[two]["setups"]))),
        (forbidden, lambda rows: unless(all(rows[one][key] != best[key] for key in ("lot", "ratio_taken")))),
        (fee, lambda rows: 11 * (rows[one]["lot"] > 0.8 * lot * (1 + 1e-12))),
        (overtime, lambda rows: unless(over(rows) <= 1, 30 * over(rows))),
        (racks, lambda rows: 4 * math.ceil(rows[one]["peak"] / 7.3) + 2 * rows[two]["delay"]),
        (
            fixed,
            lambda rows: unless(rows[one]["lot"] == lot and rows[two]["stock"] <= 1.5 * every[0][two]["stock"] + 0.01),
        ),
    ][seed % 6]


@pytest.mark.parametrize("seed", range(72))
def test_random_rules_of_the_users(seed, monkeypatch):
    monkeypatch.setattr(arc_proof, "_FIRST_LOTS", 1)
    document = limited(seed) if seed % 12 < 6 else feasible_tree(seed, lots=6)
    rule, extra = random_rule(seed, oracle.plans(document | {"limits": []}))
    expected = min((oracle.cost(rows) + extra(rows) for rows in oracle.plans(document)), default=math.inf)
    for method in MILPS:
        result = lotwise.solve(lotwise.read(document), method, constraints=rule, gap=0)
        assert (result.status, result.cost) == (
            ("infeasible", None) if expected == math.inf else ("optimal", close(expected))
        )


@pytest.mark.parametrize("seed", range(6, 12))
def test_users_rules_on_every_solver(solver, seed):
    document = feasible_tree(seed, lots=6)
    rule, extra = random_rule(seed, oracle.plans(document))
    expected = min(oracle.cost(rows) + extra(rows) for rows in oracle.plans(document))
    result = lotwise.solve(lotwise.read(document), constraints=rule, solver=solver)
    assert result.cost == close(None if expected == math.inf else expected)


@pytest.mark.parametrize("seed", range(4))
def test_priced_equals_full_on_generated_plants(seed):
    problem = lotwise.generate("plant", products=3, stages=4, lots=25, seed=seed)
    full, few = (lotwise.solve(problem, method, gap=0) for method in ("milp", "milp-priced"))
    assert (few.status, few.cost) == ("optimal", close(full.cost))
    assert few.statistics["variables"] < full.statistics["variables"]
    assert few.cost > few.unconstrained_cost


def test_limits_report_value_slack_and_price():
    problem = lotwise.read("example:plant")
    result, free = lotwise.solve(problem, gap=0), lotwise.solve(lotwise.read(problem.to_dict() | {"limits": []}))
    stages, limits = result.stages, result.limits.set_index("name")
    assert limits["value"]["press setups"] == close(
        (stages["setups"] * stages["setup_time"])[stages["stage"] == "press"].sum()
    )
    assert list(limits["slack"]) == close(list(limits["max"] - limits["value"]))
    assert result.unconstrained_cost == close(free.cost)
    for number, limit in enumerate(problem.limits):
        document = problem.to_dict()
        document["limits"][number]["max"] *= 1.0001
        saved = result.statistics["lp_bound"] - lotwise.solve(lotwise.read(document), gap=0).statistics["lp_bound"]
        assert limits["shadow_price"][limit.name] == close(saved / (0.0001 * limit.max), 1e-3)


def test_limits_come_from_any_source(tmp_path):
    document = lotwise.read("example:plant").to_dict()
    limits = document.pop("limits")
    pd.DataFrame(limits).to_csv(tmp_path / "limits.csv", index=False)
    (tmp_path / "limits.toml").write_text(
        "".join("[[limits]]\n" + "".join(f"{k} = {v!r}\n" for k, v in each.items()) for each in limits)
    )
    for source in (limits, pd.DataFrame(limits), tmp_path / "limits.csv", tmp_path / "limits.toml"):
        assert lotwise.read(document, limits=source) == lotwise.read("example:plant")


def test_a_limit_for_each_product_is_solved_apart():
    products = [changed(line(seed), start="lot-complete")["products"][0] | {"name": f"p{seed}"} for seed in range(5)]
    limits = [{"name": "quick", "measure": "lead_time", "max": 7}]
    result = lotwise.solve(lotwise.read({"products": products, "limits": limits}))
    assert result.cost == close(sum(oracle.optimum({"products": [each], "limits": limits}) for each in products))
    assert result.gap == 0
    assert result.cost > result.unconstrained_cost


@pytest.mark.parametrize("method", MILPS)
def test_a_conflict_is_named_with_values_that_work(method):
    document = line(2)
    every = oracle.plans(document)
    setups, stock = ({"name": name, "measure": name} for name in ("setups", "stock"))
    setups["max"], stock["max"] = (1.1 * min(oracle.measure(each, rows) for rows in every) for each in (setups, stock))
    limits = [setups, {"name": "harmless", "measure": "load", "max": 100}, stock]
    result = lotwise.solve(lotwise.read(document, limits=limits), method)
    assert (result.status, [row["name"] for row in result.conflicts]) == ("infeasible", ["setups", "stock"])
    for row, loose, kept in zip(result.conflicts, (setups, stock), (stock, setups), strict=True):
        assert row["nearest"] == close(
            min(oracle.measure(loose, rows) for rows in oracle.plans(document | {"limits": [kept]})), 1e-5
        )
        assert lotwise.solve(lotwise.read(document, limits=[kept, loose | {"max": row["nearest"]}])).status == "optimal"


def test_a_conflict_from_integrality_alone_names_the_users_rule(small):
    def between_the_lots(m):
        m.gap_in_grid = pyo.Constraint(expr=(1200, m.lot[S1], 1800))
        m.harmless = pyo.Constraint(expr=m.lot[S2] >= 0)

    assert lotwise.solve(small, constraints=between_the_lots).message == "gap_in_grid cannot be met."


@pytest.mark.parametrize("method", MILPS)
def test_a_limit_missed_by_a_hair_is_not_met(method):
    document = line(4)
    stock = {"name": "stock", "measure": "stock"}
    document["limits"] = [stock | {"max": oracle.measure(stock, oracle.plans(document)[0]) * (1 - 2e-8)}]
    result = lotwise.solve(lotwise.read(document), method)
    assert (result.status, result.cost) == ("optimal", close(oracle.optimum(document)))


@pytest.mark.parametrize("method", MILPS)
def test_a_load_that_running_alone_just_meets(method):
    document = changed(line(0, stages=3), rate=100)
    limits = [{"name": "load", "measure": "load", "max": 0.3}]  # 0.1 + 0.1 + 0.1 is above 0.3 in floating point
    assert lotwise.solve(lotwise.read(document, demand=10, limits=limits), method).status == "optimal"


@pytest.mark.parametrize("method", MILPS)
def test_an_evenly_scaled_row_is_honoured(small, method):
    def solved(factor):
        def rule(m):
            m.rule = pyo.Constraint(expr=factor * m.lot[S1] <= factor * 9000)

        return lotwise.solve(small, method, constraints=rule)

    lots = solved(1).lots
    assert lots[0] <= 9000
    for scale in (1e15, 1e-15, 1e25):
        result = solved(scale)
        assert (result.status, result.lots) == ("optimal", lots), scale


@pytest.mark.parametrize("big", [1e5, 1e7, 1e9])
@pytest.mark.parametrize("method", MILPS)
def test_a_big_m_does_not_leak(small, method, big):
    def rule(m):
        m.on = pyo.Var(domain=pyo.Binary)
        m.rule = pyo.Constraint(expr=m.lot[S1] <= 9000 + big * m.on)
        m.extra_cost += 2 * m.on

    result = lotwise.solve(small, method, constraints=rule)
    assert (result.status, result.variables, result.extra_cost) == ("optimal", {"on": 1}, close(2))


@pytest.mark.parametrize("method", ["milp", "milp-priced"])
@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (lambda m: m.lot[S1] <= 9000 + 1e15 * m.own, "too far apart"),
        (lambda m: 1e15 * m.lot[S1] + m.lot[S2] <= 5e18, "too far apart"),
        (lambda m: m.lot[S1] * m.lot[S2] <= 1e6, "not linear"),
        (lambda m: 1 / m.lot[S1] <= 1, "not linear"),
        (lambda m: math.nan * m.lot[S1] <= 1, "NaN"),
        (lambda m: m.lot[S1] <= math.nan, "NaN|nan"),
        (lambda m: math.inf * m.lot[S1] <= 1, "infinite"),
        (lambda m: m.lot["example-1", "s9"] <= 1, "s9"),
        (lambda m: m.takes_lot(*S1, 1234) == 0, "not a lot of s1"),
        (lambda m: m.takes_lot("example-1", "s11", 1000) == 0, "Did you mean 's1'"),
        (lambda m: m.takes_ratio(*S1, "3/2") == 1, "never take the ratio 3/2"),
    ],
)
def test_bad_constraints(small, method, expression, message):
    def rule(m):
        m.own = pyo.Var(domain=pyo.Binary)
        m.rule = pyo.Constraint(expr=expression(m))

    with pytest.raises(lotwise.InputError, match=message):
        lotwise.solve(small, method, constraints=rule)


def test_what_would_be_ignored_is_refused(small):
    def second_objective(m):
        m.mine = pyo.Objective(expr=m.lot[S1])

    def unbounded(m):
        m.free = pyo.Var()
        m.extra_cost += m.free

    for rule, message in [
        (lambda m: m.lot[S1] <= 9000, "returned a value"),
        (second_objective, "one active objective"),
        (unbounded, "no lower bound"),
    ]:
        for method in ("milp", "milp-priced"):
            with pytest.raises(lotwise.InputError, match=message):
                lotwise.solve(small, method, constraints=rule)
    for method in ("dp", "dp-reference"):
        with pytest.raises(lotwise.InputError, match="cannot honour limits"):
            lotwise.solve(lotwise.read("example:plant"), method)


@pytest.mark.parametrize("method", MILPS)
def test_the_cost_can_be_constrained_and_added_to(small, method):
    best = lotwise.solve(small)

    def rule(m):
        m.dearer = pyo.Constraint(expr=m.cost >= 1.01 * best.cost)
        m.cost += 0.0

    def fee(m):
        m.cost += 5

    assert 1.01 * best.cost <= lotwise.solve(small, method, constraints=rule).cost < 1.02 * best.cost
    assert lotwise.solve(small, method, constraints=fee).extra_cost == close(5)


def test_build_change_solve(small):
    def rule(m):
        m.rule = pyo.Constraint(expr=m.takes_ratio(*S2, 2) == 1)

    original = lotwise.build_model(small)
    model = copy.deepcopy(original)
    rule(model)
    with pytest.raises(lotwise.InputError, match="holds no plan"):
        lotwise.read_result(model)
    result = lotwise.solve_model(model)
    assert (result.status, result.cost) == ("optimal", close(lotwise.solve(small, constraints=rule).cost))
    assert [pyo.value(model.cost), model.lot[S3].value] == close([result.cost, 2 * model.lot[S2].value], 1e-7)
    assert lotwise.solve_model(original).cost < result.cost


def test_reading_a_model_that_the_user_solved(small):
    model = lotwise.build_model(small)
    pyo.SolverFactory("highs").solve(model)
    assert (lotwise.read_result(model).status, lotwise.read_result(model).lots) == (
        "optimal",
        lotwise.solve(small).lots,
    )
    model.rule = pyo.Constraint(expr=model.lot[S1] <= 9000)
    with pytest.raises(lotwise.InputError, match="breaks rule"):
        lotwise.read_result(model)
    pyo.SolverFactory("highs").solve(model)
    assert lotwise.read_result(model).status == "feasible"
    assert lotwise.read_result(model, bound=pyo.value(model.objective)).status == "optimal"


def test_a_built_model_does_not_claim_lots_that_it_left_out():
    model = lotwise.build_model(lotwise.read(changed(line(0, stages=2), max_lot=None)))
    model.rule = pyo.Constraint(expr=model.lot["p", "s1"] >= model.lots("p", "s1")[-1])
    result = lotwise.solve_model(model)
    assert result.status == "feasible"
    assert "Give max_lot" in result.message


@pytest.mark.parametrize("method", ["milp", "milp-compact"])
@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_an_exported_model_gives_the_same_optimum(cli, method, ending):
    document = line(7, stages=6, lots=4)
    stages = document["products"][0]["stages"]
    for stage, name in zip(stages, ["a-b", "a_b", "é", "è", "焊接", "涂装"], strict=True):
        stage["name"] = name
        stage.pop("successor", None)
    problem = lotwise.read(document, limits=[{"name": "few setups", "measure": "setups", "max": 2.5}])
    lotwise.write(problem, "line.json")
    assert cli("export", "line.json", f"model.{ending}", "--method", method).code == 0
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(f"model.{ending}")
    solver.run()
    assert solver.getObjectiveValue() == close(lotwise.solve(problem).cost, 1e-7)
    assert {"lot_p_a_b", "lot_p_a_b_2", "lot_p_e"} <= set(solver.getLp().col_names_)
