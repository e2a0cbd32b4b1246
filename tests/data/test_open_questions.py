"""Questions as records: reading again with a choice's settings settles the question, and gives that reading."""

import csv

import pytest

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

PLANT = {"demand": "10/day", "setup_cost": 1, "unit_value": 1, "holding_rate": 0.2}
PLANT |= {"hours_per_day": 8, "days_per_week": 5, "days_per_year": 250}
ITEMS = "item,demand,unit\ncart,100,kg\nwheel,,\ntube,,"


def stage(*fields):
    def reading(problem):
        values = [getattr(problem.products[0].stages[0], field) for field in fields]
        return tuple(value and round(value, 6) for value in values)

    return reading


def flows(problem):
    return {product.name: [each.name for each in product.stages] for product in problem.products}


def lines(problem):
    return [(line.parent, line.component, line.usage, line.scrap) for line in problem.bom]


def with_bom(text):
    return {"bom": list(csv.DictReader(text.splitlines())), "demand": None, "time_unit": "day"}


def case(code, table, reading, *expected, **settings):
    return pytest.param(code, table, settings, reading, list(expected), id=code)


ONE_LINE = {"line": ["cut", "weld"]}
CASES = [
    case(
        "hourly-rate",
        "stage,setup time (h),setup_cost,Hourly Rate\ncut,1,1,60",
        stage("rate", "setup_rate"),
        (480, None),
        (None, 480),
    ),
    case("level-or-sequence", "level,stage\n1,cut\n2,weld", lambda p: p.products[0].stages[1].successor, "cut", None),
    case("products-or-stages", "Name,MOQ\ncut,1\nweld,2", flows, ONE_LINE, {"cut": ["cut"], "weld": ["weld"]}),
    case("percent-or-share", "stage,Scrap (%)\ncut,0.1", stage("scrap"), (0.001,), (0.1,)),
    case(
        "piece-or-lot-time",
        "stage,unit_value,Duration (min)\ncut,1,4.8",
        stage("time_per_piece", "setup_time"),
        (0.01, None),
        (None, 0.01),
        (None, None),
    ),
    case(
        "blocks-of-rows",
        "Family,stage,rate\nA,cut,99\nA,weld,99\nB,saw,99",
        flows,
        {"A": ["cut", "weld"], "B": ["saw"]},
        {"line": ["cut", "weld", "saw"]},
    ),
    case("stage-order", "stage,rate\n2,99\n1,99\n3,99", flows, {"line": ["2", "1", "3"]}, {"line": ["1", "2", "3"]}),
    case("mixed-versions", "stage,rate,Version\ncut,99,1\nweld,99,2", flows, ONE_LINE),
    case(
        "lot-or-base-quantity",
        "stage,Run Time (min),Lot Size\ncut,4.8,10",
        stage("time_per_piece", "current_lot"),
        (0.01, 10),
        (0.001, None),
    ),
    case(
        "figure-per-lot",
        "stage,Run Time (min per batch)\ncut,4.8",
        stage("time_per_piece", "setup_time"),
        (0.01, None),
        (None, 0.01),
    ),
    case(
        "setup-per-piece", "stage,Order Cost per unit\ncut,5", stage("setup_cost", "unit_value"), (5, None), (None, 5)
    ),
    case("clock-format", "stage,setup_time\ncut,2:00", stage("setup_time"), (0.25,), (0.004167,)),
    case("bare-clock-figure", "stage,setup time (h:mm)\ncut,2", stage("setup_time"), (0.25,), (0.004167,)),
    case("unused-base-quantity", "stage,usage,base quantity\ncut,2,5\nweld,1,5", stage("usage"), (2,)),
    case("unused-usage", "stage,parent,Qty Needed\ncut,weld,2\nweld,,1", stage("usage"), (2,), (None,)),
    case("marked-rows", "stage,rate,Optional\ncut,99,yes\nweld,99,no", flows, ONE_LINE),
    case("rows-out-of-use", "stage,rate,Active\ncut,99,no\nweld,99,yes", flows, ONE_LINE),
    case("mixed-currencies", "stage,rate,Currency\ncut,99,EUR\nweld,99,GBP", flows, ONE_LINE),
    case("unused-discount", "stage,unit_value,Discount Qty\ncut,2,500", stage("unit_value"), (2,)),
    case("mixed-price-lists", "item,Min Qty,Unit Price,Vendor\nbolt,1,2,A\nbolt,50,1,B", stage("unit_value"), (2,)),
    case("shelf-life-unit", "stage,Shelf Life\ncut,10", stage("shelf_life"), (10,), (2,), time_unit="week"),
    case("setup-rate-unit", "stage,setup_time,setup_rate\ncut,1,60", stage("setup_rate"), (60,), (480,)),
    case("setup-rate-unit", "stage,setup_time\ncut,1", lambda p: p.defaults.setup_rate, 60, 480, setup_rate=60),
    case("odd-holding-rate", "stage,holding_rate\ncut,20", stage("holding_rate"), (0.2,)),
    case("odd-holding-rate", "stage,rate\ncut,99", lambda p: p.defaults.holding_rate, 0.2, holding_rate="20"),
    case("odd-holding-cost", "stage,unit_value,Holding\ncut,1,0.2", stage("holding_rate", "holding_cost"), (0.2, None)),
    case("odd-scrap", "stage,Loss\ncut,0.9", stage("scrap"), (0.009,), (0.1,)),
    case("long-setup-time", "stage,Setup Time\ncut,48", stage("setup_time"), (0.1,), (6,)),
    case("long-cycle", "stage,rate\ncut,9999", lambda p: p.cycle_step, 0.02, 0.1, cycle_step=5, time_unit="year"),
    case(
        "odd-bom-scrap",
        "item,demand,Loss\ncart,100,0.1\nwheel,,",
        lines,
        [("cart", "wheel", 4, 0.005)],
        **with_bom("parent,component,usage,Waste\ncart,wheel,4,0.5"),
    ),
    case(
        "no-usage-column",
        ITEMS,
        lines,
        [("cart", "wheel", 4, None)],
        [("cart", "wheel", 1, None)],
        **with_bom("parent,component,Count\ncart,wheel,4"),
    ),
    case(
        "several-usages",
        ITEMS,
        lines,
        [("cart", "wheel", 4, None)],
        [("cart", "wheel", 5, None)],
        **with_bom("parent,component,Qty Per,Required Qty\ncart,wheel,4,5"),
    ),
    case(
        "parent-or-component",
        ITEMS + "\naxle,5,",
        lines,
        [("cart", "axle", 4, None)],
        [("axle", "cart", 4, None)],
        **with_bom("Item,Material,usage\ncart,axle,4"),
    ),
    case(
        "unused-loss",
        ITEMS,
        lines,
        [("cart", "wheel", 4, 0.1)],
        **with_bom("parent,component,usage,scrap,Waste\ncart,wheel,4,0.1,0.2"),
    ),
    case(
        "parent-unit",
        ITEMS,
        lines,
        [("cart", "wheel", 0.04, None)],
        **with_bom("parent,component,Qty per 100 kg\ncart,wheel,4"),
    ),
    case(
        "divided-twice",
        ITEMS,
        lines,
        [("cart", "wheel", 0.02, None)],
        [("cart", "wheel", 0.04, None)],
        **with_bom("parent,component,Qty per 100,Base Qty\ncart,wheel,4,2"),
    ),
    case(
        "exploded-usage",
        ITEMS,
        lines,
        [("cart", "wheel", 2, None), ("wheel", "tube", 4, None)],
        **with_bom("Explosion Level,component,usage\n0,cart,1\n1,wheel,2\n2,tube,4"),
    ),
    case(
        "base-quantity-unit",
        ITEMS,
        lines,
        [("cart", "wheel", 2, None)],
        **with_bom("parent,Base Qty,BUn,component,usage\ncart,2,t,wheel,4"),
    ),
    case(
        "parent-filled-down",
        ITEMS + "\naxle,,",
        lambda p: len(p.bom),
        3,
        **with_bom("parent,component,usage\ncart,wheel,4\n,tube,1\n,axle,2"),
    ),
    case(
        "component-demand",
        "item,Consumption\ncart,100\nwheel,7",
        lambda p: p.products[1].demand,
        7,
        **with_bom("parent,component,usage\ncart,wheel,4"),
    ),
]


@pytest.mark.parametrize(("code", "table", "settings", "reading", "expected"), CASES)
def test_each_choice_settles_its_question(read, code, table, settings, reading, expected):
    (question,) = (each for each in read(table, **PLANT | settings).questions if each.code == code)
    answers = [read(table, **PLANT | settings | choice.settings) for choice in question.choices]
    assert list(map(reading, answers)) == expected
    assert code not in {each.code for problem in answers for each in problem.questions}


def test_a_choice_keeps_the_columns_that_were_given(read):
    table, settings = "Schritt,Verlust (%)\ncut,0.1", PLANT | {"columns": {"Schritt": "stage", "Verlust": "scrap"}}
    (question,) = read(table, **settings).questions
    assert question.choices[1].settings == {"columns": {"Schritt": "stage", "Verlust (%)": "scrap (share)"}}
    assert stage("scrap")(read(table, **settings | question.choices[1].settings)) == (0.1,)


@pytest.mark.parametrize("table", ["stage,Scrap (%)\ncut,90", "stage,Scrap\ncut,90%"])
def test_a_unit_that_would_change_nothing_is_no_choice(read, table):
    (question,) = read(table, **PLANT).questions
    assert [list(choice.settings["columns"].values()) for choice in question.choices] == [["yield"]]


def test_a_question_that_only_the_file_can_settle_has_no_choices(read):
    (question,) = read("stage,rate\ncut,99\nweld,99\nAverage,99", **PLANT).questions
    assert (isinstance(question, lotwise.Question), question.code, question.choices) == (True, "total-row", ())


def test_check_lists_the_records_beside_the_sentences(cli):
    table = "stage,demand,setup_cost,holding_cost,Scrap (%)\ncut,9,1,1,0.1"
    document = cli("check", "-", "--json", stdin=table).json
    (question,) = document["open_questions"]
    assert document["questions"] == [f"{question['place']}: {question['text']}"]
    assert (question["code"], question["place"]) == ("percent-or-share", "standard input, row 1")
    assert question["choices"][0] == {
        "label": "Read 'Scrap (%)' as percent (0.1%)",
        "settings": {"columns": {"Scrap (%)": "scrap (%)"}},
    }


@pytest.mark.parametrize("name", ["saved.json", "saved.toml"])
def test_a_saved_problem_asks_only_about_new_figures(read, tmp_path, name):
    problem = read("stage,setup time (h)\ncut,1", **PLANT | {"setup_cost": None, "setup_rate": "60/h"})
    lotwise.write(problem, tmp_path / name)

    assert lotwise.read(tmp_path / name).defaults.setup_rate == 480
    assert lotwise.read(tmp_path / name).questions == ()
    assert [each.code for each in lotwise.read(tmp_path / name, setup_rate=60).questions] == ["setup-rate-unit"]
