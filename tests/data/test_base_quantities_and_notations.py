"""What a figure is for, and the ways in which planners and their systems write it."""

import csv

import pytest

from lotwise import InputError

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ITEMS = "item,demand,setup_cost,holding_cost,unit\ncart,100,1,1,\nwheel,,1,1,pcs\npaint,,1,1,g"
PLANT = {"demand": "100/hour", "setup_cost": 1, "holding_rate": 0.2, "unit_value": 1}
PLANT |= {"hours_per_day": 8, "days_per_year": 250}


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def first(problem):
    return problem.products[0].stages[0]


@pytest.mark.parametrize(
    ("title", "field"),
    [
        ("Order Cost per unit", "setup_cost"),
        ("Setup Cost (EUR/pc)", "setup_cost"),
        ("Setup Time (h/kg)", "setup_time"),
        ("Unit Cost per batch", "unit_value"),
        ("Holding Cost per order", "holding_cost"),
    ],
)
def test_a_header_that_names_another_basis_draws_a_question(read, title, field):
    table = f"Item,{title}\nA,2"
    problem = read(table, **PLANT)
    assert (getattr(first(problem), field), [title in asked for asked in problem._notes.questions]) == (2, [True])
    assert read(table, **PLANT, columns={title: field})._notes.questions == []


def test_a_setup_per_lot_goes_before_one_per_piece(read):
    problem = read("Item,Order Cost per unit,Order Cost per order\nA,2,50", **PLANT)
    assert (first(problem).setup_cost, problem._notes.questions) == (50, [])


@pytest.mark.parametrize(
    ("title", "cell", "given", "seconds", "questions"),
    [
        ("Setup Time (h)", "1:30", None, 5400, 0),
        ("Setup Time [hh:mm]", "25:00", None, 90000, 0),
        ("Setup Time (mm:ss)", "1:30", None, 90, 0),
        ("Setup Time (hh:mm:ss)", "0:01:30", None, 90, 0),
        ("Setup Time", "1:30 h", None, 5400, 0),
        ("Setup Time", "1:30", None, 5400, 1),
        ("Setup Time (min)", "1:30", None, 90, 1),
        ("Setup Time (h:mm)", "2", None, 7200, 1),
        ("Setup Time", "1:30", "m:ss", 90, 0),
        ("Setup Time (min)", "1:30", "h:mm", 5400, 0),
    ],
)
def test_a_duration_typed_as_on_a_clock(read, title, cell, given, seconds, questions):
    problem = read(f"Operation,{title}\ncut,{cell}", **PLANT, columns={title: f"setup_time ({given})"} if given else {})
    assert (first(problem).setup_time * 3600, len(problem._notes.questions)) == (pytest.approx(seconds), questions)


def test_a_colon_is_no_time_in_other_columns(read):
    with pytest.raises(InputError, match="setup_cost is '1:30'"):
        read("Operation,Setup Cost\ncut,1:30", **PLANT)


@pytest.mark.parametrize("cell", [" $ -   ", "$-", "- \u20ac", "CHF \u2013"])
def test_the_accounting_zero_is_zero_and_takes_no_default(read, cell):
    problem = read(f"Operation,Setup Cost\ncut,{cell}\nweld,-", **PLANT)
    assert [stage.setup_cost for stage in problem.products[0].stages] == [0, None]


@pytest.mark.parametrize(
    ("bom", "columns", "usage", "questions"),
    [
        ("Qty per 100\ncart,wheel,400", {}, 4, 0),
        ("Usage per 1000 pcs\ncart,paint,500", {}, 0.5, 0),
        ("Qty per 100 kg\ncart,paint,500", {}, 5, 1),
        ("Menge per 100\ncart,wheel,400", {"Menge per 100": "usage"}, 4, 0),
        ("Qty/100,Base Qty\ncart,wheel,400,100", {}, 0.04, 1),
    ],
)
def test_a_usage_for_so_many_parents(read, bom, columns, usage, questions):
    problem = read(ITEMS, bom=rows(f"parent,component,{bom}"), columns=columns)
    assert (problem.bom[0].usage, len(problem._notes.questions)) == (usage, questions)


def test_a_usage_per_hundred_in_one_table(read):
    assert first(read("Part,Parent,Qty per 100\nwheel,cart,400\ncart,,", **PLANT)).usage == 4


@pytest.mark.parametrize(
    ("bom", "usages", "questions"),
    [
        ("Item,Process Loss %,Item Code (Items),Qty (Items)\ncart,20,wheel,4\n,,paint,8", [5, 10], 0),
        ("Item,% Process Loss,Item Code (Items),Qty (Items)\ncart,20,wheel,4\n,,paint,8", [5, 10], 0),
        ("Parent,Scrap %,Component,Qty\ncart,20,,\n,,wheel,4\n,,paint,8", [5, 10], 0),
        ("Item,Process Loss %,Item (Items),Qty (Items),Scrap % (Items)\ncart,20,wheel,4,20\n,,paint,8,", [5, 8], 1),
    ],
)
def test_the_loss_of_a_whole_bill_raises_each_of_its_lines(read, bom, usages, questions):
    problem = read(ITEMS, bom=rows(bom))
    assert [line.usage / (1 - (line.scrap or 0)) for line in problem.bom] == pytest.approx(usages)
    assert len(problem._notes.questions) == questions


@pytest.mark.parametrize(
    ("table", "questions"),
    [
        ("type,item,owner,priority\nmake,50,,routing,F,,1\npaint,,6,time_per,,make,2\ncut,,9,time_per,,make,1", 0),
        ("item,owner,priority\npaint,,6,F,make,2\ncut,,9,F,make,1\nmake,50,0,F,,", 0),
        ("type,item\nmake,50,,routing,F\ncut,,9,time_per,F\npaint,,6,time_per,F", 0),
        ("item,owner,priority\nmake,50,3,F,,1\ncut,,9,F,make,1\npaint,,6,F,make,2", 1),
    ],
)
def test_the_row_of_a_routing_is_no_stage(read, table, questions):
    problem = read(f"name,size minimum,duration per unit,{table}", **PLANT)
    (product,) = problem.products
    assert [(stage.name, stage.min_lot) for stage in product.stages] == [("cut", 50), ("paint", 50)]
    assert (product.name, len(problem._notes.questions)) == ("F", questions)


def test_a_bare_price_list_has_a_header(read):
    table = "Item,Break Qty,Break Price\nresin,0,2\nresin,100,1.5"
    stage = first(read(table, **PLANT | {"unit_value": None}))
    assert (stage.unit_value, stage.price_breaks) == (2, ((100, 1.5),))
    with pytest.raises(InputError, match="the column setup_cost is missing"):
        read(table)
    with pytest.raises(InputError, match="its only known header is 'Item'"):
        read("Item,Colour\nresin,red")
