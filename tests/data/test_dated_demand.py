"""Demand and receipts by date: every shape and form gives the right lists, or a question or refusal that mends it."""

import json
import math
import re
import warnings
from datetime import date, datetime

import pytest
from openpyxl import Workbook

import lotwise
from lotwise.system.problem.mean_demand import MeanDemandWarning, mean_demand_notices
from lotwise.system.problem.periods import demand_sd_of, period_length, period_starts

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ITEMS = [{"Item": name, "Order Cost": 50, "Holding Cost": 0.1} for name in "AB"]


@pytest.fixture
def read(tmp_path):
    """Reads the items with tables that are given as text, with / between rows where a space stands beside it."""

    def read(table=None, **settings):
        for key, text in (("demand_table", table), ("receipts", settings.get("receipts"))):
            if text:
                settings[key] = tmp_path / f"{key}.csv"
                settings[key].write_text(text.replace(" / ", "\n"))
        return lotwise.read(**{"items": ITEMS} | settings)

    return read


def lists(problem):
    return {each.name: list(each.demand_by_period) for each in problem.products if each.demand_by_period}


def document(*demands, **keys):
    stages = [{"name": "make", "setup_cost": 50, "holding_cost": 0.1}]
    products = [{"name": f"p{n}", "demand_by_period": each, "stages": stages} for n, each in enumerate(demands)]
    return {"time_unit": "week", "products": products} | keys


def choices(problem, code):
    return [choice.settings for question in problem.questions if question.code == code for choice in question.choices]


FORMS = [
    ("2031-01 2031-02 2031-04", "month", "2031-01-01"),
    ("203101 203102 203104", "month", "2031-01-01"),
    ("Jan_2031 Feb_2031 April_2031", "month", "2031-01-01"),
    ("Jan-31 Feb-31 Apr-31", "month", "2031-01-01"),
    ("01/2031 02/2031 04/2031", "month", "2031-01-01"),
    ("2031-01-31 2031-02-28 2031-04-30", "month", "2031-01-01"),
    ("Nov Dec Feb", "month", None),
    ("Q4_2030 2031-Q1 Q3/2031", "quarter", "2030-10-01"),
    ("W05/2031 W06/2031 W08/2031", "week", "2031-01-27"),
    ("2026-W52 2026-W53 2027-W02", "week", "2026-12-21"),
    ("203112 203113 203115", "week", "2031-03-17"),
    ("Week_1 Week_2 Week_4", "week", None),
    ("03/03/2031 10/03/2031 24/03/2031", "week", "2031-03-03"),
    ("3/3/2031 3/10/2031 3/24/2031", "week", "2031-03-03"),
    ("47910 47917 47931", "week", "2031-03-03"),
    ("3-Mar-31 4-Mar-31 6-Mar-31", "day", "2031-03-03"),
    ("2031-03-03T08:00:00 2031-03-04T09:30:00 20310306", "day", "2031-03-03"),
]


@pytest.mark.parametrize("shape", ["Item,Period,Qty / A,{},5 / A,{},7 / A,{},9", "Item,{},{},{},Total / A,5,7,9,21"])
@pytest.mark.parametrize(("labels", "period", "start"), FORMS)
def test_every_form_of_date_in_rows_and_in_columns(read, shape, labels, period, start):
    problem = read(shape.format(*(label.replace("_", " ") for label in labels.split())))
    assert lists(problem) == {"A": [5, 7, 0, 9]}
    assert (problem.period, problem.time_unit, problem.products[0].demand) == (period, period, 5.25)
    assert problem.start_date == (start and date.fromisoformat(start))
    assert not problem.questions


def gaps_warned_of(read, table, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(table, **settings)
    return [gap for each in caught for gap in re.findall("no column is read between (.*), so", str(each.message))]


@pytest.mark.parametrize(("labels", "period", "start"), FORMS)
def test_columns_that_skip_more_than_days_draw_a_warning(read, labels, period, start):
    first, second, fourth = (label.replace("_", " ") for label in labels.split())
    expected = [] if period == "day" else [f"'{second}' and '{fourth}'"]
    assert gaps_warned_of(read, f"Item,{first},{second},{fourth} / A,5,7,9") == expected


@pytest.mark.parametrize(
    ("table", "settings", "expected"),
    [
        ("Item,Jan,Feb,Mar,Apr / A,1,2,3,4", {"columns": {"Mar": None}}, ["'Feb' and 'Apr'"]),
        ("Item,Year,Jan,Feb,Apr / A,2031,1,2,4", {}, ["'Feb 2031' and 'Apr 2031'"]),
        ("Item,2031-04,2031-02,2031-01 / A,4,2,1", {"period": "quarter"}, ["'2031-02' and '2031-04'"]),
        ("Item,2031-01,2031-02,2031-04 / A,1,2,4", {"end_date": "2031-02"}, []),
        ("Item,2031-01,2031-03,2031-04 / A,1,3,4", {"start_date": "2031-03"}, []),
        ("Item,Nov,Dec,Jan / A,1,,3", {}, []),
        ("Item,2031-01-31,2031-02-28,2031-03-31 / A,1,2,3", {}, []),
        ("Item,2031-03-03,2031-03-17,2031-03-31,2031-04-14 / A,1,2,3,4", {}, []),
        ("Item,Period,Qty / A,2031-01,1 / A,2031-04,4", {}, []),
    ],
)
def test_only_a_skipped_column_that_counts_is_a_gap(read, table, settings, expected):
    assert gaps_warned_of(read, table, **settings) == expected


def test_order_lines_add_up_and_totals_do_not(read):
    problem = read(
        "Order;Customer;Item No.;Order Date;Due Date;Qty / 1;N;A;01.01.2031;03.03.2031;1,5 / "
        "2;S;a;01.01.2031;09.03.2031;2 / 3;S;B;01.01.2031;14.03.2031;4 / Total;;;;;7,5",
        period="week",
    )
    assert lists(problem) == {"A": [3.5, 0], "B": [0, 4]}


def test_a_year_in_a_column_of_its_own(read):
    assert lists(read("Item,Year,Month,Sales / A,2030,12,4 / A,2031,Feb,6")) == {"A": [4, 0, 6]}
    assert lists(read("Item,Year,Jan (pcs),Dec (pcs) / A,2030,1,2 / A,2031,3,4"))["A"][10:13] == [0, 2, 3]


def test_columns_that_standing_lots_do_not_need_refuse_nothing():
    with pytest.warns(lotwise.InputWarning, match="lead_time is not used"):
        problem = lotwise.read(items=[ITEMS[0] | {"Demand": 5, "Lead Time (days)": 7, "Service Level": 95}])
    assert (problem.products[0].stages[0].lead_time, problem.products[0].stages[0].service_level) == (None, 0.95)


def test_months_are_spread_over_weeks_within_a_span(read):
    problem = read("Item,2031-03,2031-04 / A,31,60", period="week", start_date="2031-03-24", end_date="2031-04-06")
    assert lists(problem)["A"] == pytest.approx([7, 1 + 6 * 2])


@pytest.mark.parametrize(
    ("table", "settings", "code", "answers"),
    [
        ("Item,Date,Qty / A,01/02/2031,5 / A,01/04/2031,7", {}, "date-order", [[5, 0, 7], [5, 0, 7]]),
        ("Item,Week,Qty / A,1,5 / A,2,-7 / A,3,9", {}, "returns", [[5, 0, 2], [5, 0, 9]]),
        ("Item,Week,Actual,Forecast / A,1,5,6 / A,2,7,8", {}, "history-or-forecast", [[6, 8], [5, 7]]),
        ("Item,Sales Jan,Sales Feb,Forecast Jan,Forecast Feb / A,1,2,3,4", {}, "history-or-forecast", [[1, 2], [3, 4]]),
        ("Item,Week,Type,Qty / A,1,Actual,5 / A,1,Forecast,6", {}, "kinds-of-demand", [[5], [6], [11]]),
        (
            "Item,Date,Qty / A,2031-03-07,5 / A,2031-03-10,6 / A,2031-03-14,1",
            {"period": "week"},
            "partial-first-period",
            [[5, 7], [7]],
        ),
        (
            "Item,Date,Qty / A,2031-03-03,5 / A,2031-03-05,6 / A,2031-03-10,1",
            {"period": "week"},
            "partial-last-period",
            [[11, 1], [11]],
        ),
    ],
)
def test_each_choice_settles_its_question(read, table, settings, code, answers):
    settled = [read(table, **settings | choice) for choice in choices(read(table, **settings), code)]
    assert [lists(problem)["A"] for problem in settled] == answers
    assert not any(problem.questions for problem in settled)


def test_unknown_items_are_counted_and_named(read):
    (question,) = read("Item,Week,Qty / A,1,5 / X,1,2 / X,2,2 / Y,2,1").questions
    assert "3 rows of 2 items not in items: 'X' (row 3), 'Y' (row 5)" in question.text


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        ("Item,Date,Qty / A,2031-03-03,5 / A,2031-02-30,1", {}, r"row 3 \(A\): '2031-02-30' is no date"),
        ("Item,Date,Qty / A,13/03/2031,5 / A,03/14/2031,1", {}, "row 3 .* no date with the day first"),
        ("Item,Date,Qty / A,2031-03,5 / A,2031-W12,1", {}, "row 3 .* another kind of period"),
        ("Item,Date,Qty / A,,5 / A,2031-03,1", {}, "row 2 .* has no date"),
        ("Item,Jan,Feb / A,5,soon", {}, "row 2 .* for Feb is 'soon', not a number"),
        ("Item,Week,Qty (EUR) / A,1,5", {}, "does not count goods"),
        ("Item,Week,Qty,UoM / A,1,5,kg / A,2,5,t", {}, "in kg and t"),
        ("Item,Month,Weekly Demand / A,2031-03,5", {}, "per week, but each is read as the whole of its month"),
        ("Item,Mar 10,Mar 17,Mar 24 / A,1,2,3", {}, "may be a day or a month"),
        ("Item,2031-03,Mar 2031 / A,1,2", {}, "two columns are for"),
        ("Artikel,Jan,Feb,Mar / A,1,2,3", {}, "no column names the items"),
        ("Item,Qty / A,5", {}, "no column gives the date"),
        ("Item,Date,Qty / A,2031-03-03,5", {}, "only one date"),
        ("Item,Week,Qty / Z,1,5", {}, "none of its items"),
        ("Item,Jan,Feb / A,1,2", {"period": "week"}, "months without a year"),
        ("Item,Jan,Feb / A,1,2", {"period": "often"}, "--period: period is 'often'"),
        ("Item,Date,Qty / A,1990-03-03,5 / A,2031-03-04,5", {"period": "day"}, "limit of 10,000"),
        (None, {"demand": 5, "end_date": "2031-03-03"}, "--end-date is for a table of dated demand"),
    ],
)
def test_bad_input_gets_place_and_cause(read, table, settings, message):
    with pytest.raises(lotwise.InputError, match=message):
        read(table, **settings)


def test_receipts_fall_into_the_periods_of_the_demand(read):
    receipts = "Item,Due Date,Open Qty / A,2031-02-01,3 / A,2031-03-12,20 / A,2031-09-01,99"
    problem = read("Item,2031-W10,2031-W11,2031-W12 / A,1,2,3", receipts=receipts)
    assert problem.products[0].stages[0].receipts == (3, 20, 0)


def test_several_tables_of_items_give_their_fields_to_the_last_stage():
    routing = {"products": [{"name": "A", "stages": [{"name": "cut"}, {"name": "pack"}]}]}
    routing["defaults"] = {"setup_cost": 5, "holding_cost": 1}
    master = [{"Item": "A", "Jan": 10, "Feb": 20, "Mar": 30, "Lead Time (months)": 2}]
    stock = [{"SKU": "a", "Qty on Hand": 7, "Demand Std Dev": 3}]
    (product,) = lotwise.read(routing, items=[master, stock]).products
    assert (product.demand, product.demand_sd) == (20, 3)
    assert [(stage.lead_time, stage.on_hand) for stage in product.stages] == [(None, None), (2, 7)]
    with pytest.raises(lotwise.InputError, match="its on_hand differs"):
        lotwise.read(routing, items=[master, stock, [{"Item": "A", "On Hand": 8}]])


def test_a_workbook_of_items_and_a_forecast(tmp_path):
    book = Workbook()
    book.active.title = "Items"
    for row in (list(ITEMS[0]), list(ITEMS[0].values())):
        book.active.append(row)
    forecast = book.create_sheet("Forecast")
    for row in (["Item", datetime(2031, 1, 1), datetime(2031, 2, 1)], ["A", 4, 8]):
        forecast.append(row)
    book.save(tmp_path / "plant.xlsx")
    assert lists(lotwise.read(tmp_path / "plant.xlsx")) == {"A": [4, 8]}


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
@pytest.mark.parametrize("count", [3, 1200])
@pytest.mark.parametrize("bom", [None, [{"parent": "p0", "component": "p1"}]])
def test_saved_problems_keep_every_new_field(tmp_path, suffix, count, bom):
    written = document([1.5, 0, 4] * (count // 3), [0 if bom else 2] * count, period="2 weeks", start_date="2031-03-05")
    first = {"name": "cut", "setup_cost": 5, "holding_cost": 0.1, "receipts": [7] * count, "resource": "saw"}
    first |= {"lead_time": 2, "on_hand": 3, "safety_stock": 1, "service_level": 0.95}
    written["products"][0] |= {"demand_sd": 2, "stages": [first, *written["products"][0]["stages"]]}
    saw = {"name": "saw", "machines": 2, "efficiency": 0.85, "hours": 2, "max_overtime": 0.1, "overtime_cost": 9}
    problem = lotwise.read(written | {"bom": bom, "resources": [saw]})
    lotwise.write(problem, tmp_path / f"saved.{suffix}")
    assert lotwise.read(tmp_path / f"saved.{suffix}") == problem


def test_a_csv_refuses_periods(tmp_path):
    with pytest.raises(lotwise.InputError, match="cannot hold this problem's demand_by_period"):
        lotwise.write(lotwise.read(document([1, 2])), tmp_path / "saved.csv")


def test_dated_demand_is_calendar_time():
    yearly = lotwise.read(document([10, 30]), time_unit="year", days_per_week=5, days_per_year=250)
    assert yearly.products[0].demand == pytest.approx(20 * 365.25 / 7)
    assert demand_sd_of(yearly, yearly.products[0]) == pytest.approx(math.sqrt(200 * 365.25 / 7))
    assert period_length(lotwise.read(document([1], time_unit="day", period="week"), days_per_week=5)) == 5
    monthly = lotwise.read(document([1], period="month", start_date="2032-01-31"))
    assert period_starts(monthly, 3) == [date(2032, 1, 31), date(2032, 2, 29), date(2032, 3, 31)]


def test_lists_of_unequal_length_are_refused():
    with pytest.raises(
        lotwise.InputError, match=r"products\[1\].* has 2 periods, but the demand_by_period of p0 has 3"
    ):
        lotwise.read(document([1, 2, 3], [1, 2]))


def test_the_span_and_uneven_demand_are_told():
    with pytest.warns(MeanDemandWarning) as caught:
        problem = lotwise.read(document([0, 20], [9, 11], start_date="2031-03-03"))
    span, uneven = mean_demand_notices(problem)
    assert [str(each.message) for each in caught] == [span, uneven]
    assert "2 weeks, 2031-03-03 to 2031-03-16" in span
    assert "demand of p0 (1) is too uneven" in uneven


def test_check_shows_the_periods(cli, tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(document([0, 20], start_date="2031-03-03")))
    assert "2031-03-10" in cli("check", str(path)).out
    assert json.loads(cli("check", str(path), "--json").out)["periods"]["demand"] == {"p0": [0, 20]}
