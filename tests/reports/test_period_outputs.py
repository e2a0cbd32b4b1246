"""A plan by period as the planner gets it: its status, its files and its refusals."""

import csv
import json
import math
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import lotwise
from lotwise.reports.terminal import print_result
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.periods.results import result_of
from lotwise.solvers.periods.task import PeriodTask
from lotwise.solvers.task import Settings
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.tables import KEYS

BEST, LOT_FOR_LOT, ONE_LOT, LATE = [30, 0, 40, 0], [20, 10, 40, 0], [70, 0, 0, 0], [15, 15, 40, 0]
"""The best plan costs 2 setups of 50, and 10 pieces in stock for one week."""


def valve(name="valve", demand=(5, 20, 10, 40), **fields):
    stage = {"name": "turn", "setup_cost": 50, "holding_cost": 1, "lead_time": 1, "on_hand": 5}
    stage |= {"resource": "lathe", "rate": 50} | fields
    product = {"name": name, "demand_by_period": demand and list(demand), "stages": [stage]}
    return {"time_unit": "week", "currency": "EUR", "start_date": "2031-03-03", "products": [product]}


def result(lots=BEST, bound=110, document=None, constraints=None, **outcome):
    problem = lotwise.Problem(**(document or valve()))
    plant, notes = build_period_plant(problem)
    task = PeriodTask(problem, plant, Settings(gap=1e-4), Clock(), constraints=constraints)
    baselines = {"lot for lot": np.array([LOT_FOR_LOT]), "today's lots": np.array([ONE_LOT]), "Wagner-Whitin": None}
    return result_of(task, "search", Outcome(lots and np.array([lots]), bound=bound, **outcome), baselines, notes)


@pytest.mark.parametrize(
    ("lots", "bound", "status", "cost", "gap"),
    [
        (BEST, 110, "optimal", 110, 0),
        (BEST, 99, "feasible", 110, 0.1),
        (BEST, -math.inf, "feasible", 110, None),
        (LATE, math.inf, "infeasible", 150, None),
        (LATE, 110, "no-solution", 150, None),
        (None, 99, "no-solution", None, None),
        (None, math.inf, "infeasible", None, None),
    ],
)
def test_each_status_reaches_every_output(tmp_path, capsys, lots, bound, status, cost, gap):
    plan = result(lots, bound)
    assert (plan.status, plan.cost, plan.gap, plan.solver) == (status, cost, gap, None)
    for ending in ("json", "xlsx", "html"):
        lotwise.write(plan, tmp_path / f"plan.{ending}")
    assert lotwise.load_result(tmp_path / "plan.json") == plan
    assert json.loads(plan.to_json()) == plan.to_dict()
    assert [list(getattr(plan, name).columns) for name in KEYS] == list(map(list, KEYS.values()))
    print_result(plan)
    assert len(plan.summary().split("\n")) > 1
    assert plan.summary() in capsys.readouterr().out
    assert plan.summary()[:10] in plan._repr_html_()


def test_a_late_plan_says_whether_it_must_be():
    assert result(LATE, math.inf).summary().startswith("Infeasible: no plan is on time.")
    assert result(LATE, 110).summary().startswith("No plan on time was found, but one may exist.")
    assert "With lot for lot, the cost is 150 EUR." in result(LATE, math.inf).summary()


def test_a_plan_that_breaks_a_rule_or_its_bound_is_withheld():
    with pytest.raises(lotwise.SolverError, match=r"lathe, period 1: the load is 0\.4 above"):
        result(ONE_LOT)
    with pytest.raises(lotwise.SolverError, match="bound 120"):
        result(bound=120)


def test_missing_safety_stock_is_only_a_warning():
    plan = result([33, 0, 40, 0], 119, valve(safety_stock=3))
    assert (plan.status, plan.cost, plan.shortfall) == ("optimal", 119, 3)
    assert "below its safety stock at turn in period 1 (from 2031-03-03)" in plan.warnings[-1]
    assert plan.shortages[["kind", "cause"]].to_numpy().tolist() == [["safety stock", "lead time"]]


def test_own_cost_terms_are_added():
    plan = result(bound=117, constraints=print, cost=117, named_variables={"fee": 7})
    assert (plan.status, plan.cost, plan.costs["extra"], plan.variables) == ("optimal", 117, 7, {"fee": 7})


def test_the_terminal_leads_with_the_savings_and_the_orders_to_release(capsys):
    print_result(result())
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0].startswith("Optimal plan: cost 110 EUR over 4 weeks, proven")
    assert lines[1] == "Against lot for lot (150 EUR), this plan saves 40 (26.7%)."
    assert lines[2] == "Against today's lots (140 EUR; overloads the machines), this plan saves 30 (21.4%)."
    assert lines[5] == "Orders to release now (period 1, from 2031-03-03)"
    assert lines[8].endswith("lathe 30 2031-03-10")


def test_fractions_come_with_their_rounding(capsys):
    print_result(result([30.5, 0, 39.5, 0], 0, valve(scrap=0.1)))
    said = " ".join(capsys.readouterr().out.split())
    assert "lathe 30.5 31 35 2031-03-10" in said
    assert "Played so, the plan costs 112 EUR and breaks no rule." in said


def test_the_workbook_has_dated_orders_and_the_mrp_record(tmp_path):
    lotwise.write(result(), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["summary", "orders", "records", "load", "stages", "baselines"]
    days = datetime(2031, 3, 17), datetime(2031, 3, 24)
    assert list(book["orders"].values)[2] == ("valve", "turn", 3, 40, 40, 40, 4, "lathe", *days)
    assert [row[2:] for row in book["records"].values][1:] == [
        ("gross need", None, 5, 20, 10, 40),
        ("planned receipts", None, None, 30, None, 40),
        ("closing stock", 5, 0, 10, 0, 0),
        ("orders to start", None, 30, None, 40, None),
    ]
    assert book["records"].freeze_panes == "D2"


def test_the_csv_is_the_orders_and_names_stay_text(tmp_path):
    plan = result(document=valve("=A1<b>$x$", resource="<i>$\\oops$"))
    lotwise.write(plan, tmp_path / "plan.csv")
    header, first, _ = csv.reader((tmp_path / "plan.csv").read_text().splitlines())
    assert header == list(KEYS["orders"])
    assert first[:9] == ["'=A1<b>$x$", "turn", "1", "30", "30", "30", "2", "2031-03-03", "2031-03-10"]
    lotwise.write(plan, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert (page.count("<img"), "<i>" in page, "<b>" in page) == (2, False, False)
    with pytest.raises(lotwise.InputError, match="there is no plan to write as CSV"):
        lotwise.write(result(None), tmp_path / "none.csv")


def test_the_pictures_show_the_plan():
    plan = result()
    assert [bar.get_height() for bar in lotwise.plots.load(plan, "lathe").axes[0].patches] == [0.6, 0.8]
    assert list(lotwise.plots.orders(plan, "valve").axes[0].lines[0].get_ydata()) == [0, 10, 0, 0]
    with pytest.raises(lotwise.InputError, match="Did you mean 'lathe'"):
        lotwise.plots.load(plan, "late")


def test_a_damaged_plan_is_refused():
    with pytest.raises(lotwise.InputError, match="not a plan by period"):
        lotwise.PeriodPlan.from_dict(result().to_dict() | {"orders": [{"period": 1}]})


def test_the_manual_has_every_key():
    page = (Path(__file__).parents[2] / "docs" / "periods.md").read_text("utf-8")
    keys = {*result().to_dict(), *result().costs, *(key for keys in KEYS.values() for key in keys)}
    assert [key for key in keys if f"`{key}`" not in page] == []


def run_plan(cli, document, *flags):
    Path("valve.json").write_text(json.dumps(document))
    return cli("plan", "valve.json", *flags)


def test_the_command_plans_without_a_word_on_mean_demand(cli):
    run = run_plan(cli, valve(), "--json", "--output", "orders.csv")
    assert (run.code, run.json["cost"], run.err) == (0, pytest.approx(110), "Wrote orders.csv\n")


def test_the_command_gives_the_least_late_plan(cli):
    run = run_plan(cli, valve(on_hand=2), "--output", "orders.csv")
    assert (run.code, Path("orders.csv").exists()) == (3, True)
    assert "is 3 short in period 1 (from 2031-03-03): its lead time is 1 period." in run.out


CONSTANT = {"products": [{"demand": 5, "stages": [{"name": "buy", "setup_cost": 9, "holding_cost": 1}]}]}


@pytest.mark.parametrize(
    ("document", "flags", "words"),
    [
        (valve(receipts=[1, 2]), [], ["receipts", "2", "4"]),
        (valve(lead_time=4), [], ["turn", "lead_time is 4 periods", "plan over more periods"]),
        (valve(on_hand=-5), [], ["turn", "on_hand", "-5"]),
        (CONSTANT, [], ["no demand by period", "--periods 12"]),
        (CONSTANT, ["--periods", 1001], ["500,000", "1,000 periods"]),
        (valve(), ["--periods", 5], ["covers only 4"]),
        (valve(), ["--periods", 0], ["whole number from 1"]),
        (valve(), ["--method", "serch"], ["Did you mean 'search'"]),
    ],
)
def test_bad_input_gets_its_cause_and_fix(cli, document, flags, words):
    run = run_plan(cli, document, *flags)
    assert (run.code, [word for word in words if word not in run.err]) == (2, []), run.err
