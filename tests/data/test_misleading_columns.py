"""Columns that look like another field, or that change what the rows beside them mean."""

import csv

import pytest

from lotwise import InputError

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ITEMS = "item,demand,setup_cost,holding_cost,unit\ncart,100,1,1,kg\nwheel,,1,1,\ntube,,1,1,\nold,,1,1,"
CALENDAR = {"hours_per_day": 8, "days_per_year": 250}
PLANT = {"demand": "100/hour", "setup_cost": 1, "holding_rate": 0.2, "unit_value": 1, **CALENDAR}


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def stages(problem):
    return [stage for product in problem.products for stage in product.stages]


@pytest.mark.parametrize(
    ("title", "plain", "marked", "kind"),
    [
        ("Phantom", "No", "Yes", "phantoms"),
        ("Type", "Item", "Production BOM", "phantoms"),
        ("Special Procurement", "30", "50", "phantoms"),
        ("AltItemGroup", "", "A1", "substitutes"),
        ("Line Type", "Component", "Substitute", "substitutes"),
        ("Optional", "False", "True", "options"),
        ("Co-product", "", "X", "by-products"),
        ("Fixed Qty", "0", "1", "figures that are not for one piece"),
        ("Deletion Indicator", "", "X", "rows that are out of use"),
    ],
)
def test_special_lines_of_a_bom_draw_a_question(read, title, plain, marked, kind):
    bom = rows(f"parent,component,usage,{title}\ncart,wheel,4,{plain}\ncart,tube,2,{marked}\nold,tube,1,{marked}")
    (asked,) = read(ITEMS, bom=bom)._notes.questions
    assert f"'{title}' is not used, but in row 2 it marks {kind}" in asked
    assert read(ITEMS, bom=bom, columns={title: ""})._notes.questions == []


@pytest.mark.parametrize(
    ("bom", "question"),
    [
        ("parent,component,Qty per batch\ncart,wheel,400", "may be for a whole lot"),
        ("parent,Base Qty,Base Unit,component,Qty\ncart,1,TO,wheel,20", "shows another for cart (TO)"),
        ("Material,Explosion level,Component,Comp. Qty (CUn)\ncart,.1,wheel,4\ncart,..2,tube,8", "for one end item"),
        ("level,part,qty\n0,cart,10\n1,wheel,40", "has a quantity other than 1"),
        ("parent,Base Qty,Base Unit,component,Qty,Allow Alternative Item,Scrap Qty\ncart,1,KG,wheel,2,1,3", None),
    ],
)
def test_usages_that_may_not_be_for_one_parent(read, bom, question):
    assert [question in asked for asked in read(ITEMS, bom=rows(bom))._notes.questions] == [True] * bool(question)


@pytest.mark.parametrize(
    ("table", "question"),
    [
        ("Item,Op No,Status\nA,10,Released\nA,20,Obsolete", "in row 3 it marks rows that are out of use"),
        ("Item,Op No,Active\nA,10,False\nA,20,True", "in row 2 it marks rows that are out of use"),
        ("Level,Part,Valid to\n0,A,9999-12-31\n1,B,2001-01-31", "in row 3 it marks rows that are out of use"),
        ("Level,Part,Type\n0,A,Make\n1,B,Phantom", "in row 3 it marks phantoms"),
        ("Level,Part,Total Qty\n0,A,1\n1,B,4", "may hold the usage"),
        ("Level,Part,Qty,Base Qty\n0,A,,\n1,B,400,100", "divide them"),
        ("Item,Op No,Version Code\nA,10,\nA,15,V2\nB,10,V1\nB,20,", "differs within A, whose"),
        ("Item,Operation,Run Time per lot (s)\nA,bake,6", "may be for a whole lot"),
        ("Item,Unit Cost,Currency\nA,1,EUR\nB,1,USD", "EUR, USD"),
        ("Item,Unit Cost,Price 500+,Price 2031\nA,2,1.8,3", "'Price 500+' is not used, but row 2 may have a discount"),
        ("Item,Plant,Min Qty,Price\nA,North,0,2\nA,South,50,1", "in row 3 it differs among the price breaks"),
        ("Item,Vendor,Min Qty,Price\nA,Ann,0,2\nA,Bob,50,1", "in row 3 it differs among the price breaks"),
    ],
)
def test_columns_that_cast_doubt_on_one_table(read, table, question):
    problem = read(table, **PLANT)
    (asked,) = problem._notes.questions
    assert question in asked


@pytest.mark.parametrize(
    ("table", "field", "expected"),
    [
        ("Item,Unit Cost,Min Qty\nA,1,0.5", "time_per_piece", None),
        ("Item,Operation,Min per piece\nA,cut,0.3", "time_per_piece", 0.005),
        ("Item,Operation,Run Time (h),Per\nA,cut,0.5,100", "time_per_piece", 0.005),
        ("Item,Operation,Run Time (h/batch),Batch Size\nA,cut,0.5,100", "time_per_piece", 0.005),
        ("Item,Unit Price,Unit Cost,Standard Cost\nA,9,3,3", "unit_value", 3),
        ("Item,Unit Price,Cost\nA,9,3", "unit_value", 3),
        ("Item,Value,Valuation Rate\nA,900,3", "unit_value", 3),
        ("Item,Operation,Value,Cost per unit\nA,cut,9,3", "unit_value", 9),
        ("Material,Standard price,per\nA,250,100", "unit_value", 2.5),
        ("Item,Unit Cost,Price Unit\nA,250,100", "unit_value", 2.5),
        ("Item,Name,Min Qty,Unit Cost\nA,cut,5,2\nA,weld,9,3\nB,cut,5,1\nB,weld,9,2", "unit_value", 2),
        ("Item,Name,Min Qty,Unit Cost\nA,wash,5,2\nA,cut,9,3\nA,wash,9,4", "unit_value", 2),
        ("Name,Value,Purchase Cost\ncut,9,3\nweld,12,3", "unit_value", 9),
        ("Item,Maximum Inventory\nA,0", "max_stock", None),
    ],
)
def test_headers_that_look_like_others(read, table, field, expected):
    assert getattr(stages(read(table, **PLANT))[0], field) == expected


def test_a_column_of_periods_gives_the_unit_of_each_demand(read):
    table = "Item,Demand,Period\nA,10,Day\nB,10,Weekly"
    problem = read(table, **PLANT | {"demand": None}, days_per_week=5)
    assert (problem.time_unit, [product.demand for product in problem.products]) == ("day", [10, 2])


@pytest.mark.parametrize(
    "table",
    [
        'Op No,Description\n"1,000",c\n900,b\n100,a',
        "Op No,Description\n1.010,a\n1.015,b\n1.020,c",
        "Op No,Description\n10,a\n10.010,b\n20,c",
        "Op No,Description\n10.000,a\n20.000,b\n100.000,c",
        "Op No,Description\nK7-30,b\nK7-100,c\nK7-10,a",
        "Operation,Sequence\na,100\nb,100\nc,100",
        "Sequence,Operation\n0,0030 c\n0,0010 a\n0,0020 b",
    ],
)
def test_the_order_of_operations(read, table):
    assert [stage.name[-1] for stage in stages(read(table, **PLANT))] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("Item,Demand,Min Qty,Unit Price\nresin,9,1,0.75\nresin,9.0,400,0.72\nresin,9,800,0.68\nglue,5,1,3", {}),
        ("Item,Demand,Break Qty,Break Price\nresin,9,0,0.75\n,,400,0.72\n,,800,0.68\nglue,5,,3", {}),
        ("Item,Demand,From Qty,Price\nresin,,800,0.68\nglue,5,0,3\nresin,,400,0.72\nresin,9,0,0.75", {}),
        (
            "Item,Demand,Unit Cost,Ab,Price\nresin,9,0.75,400,0.72\nresin,9,0.75,800,0.68\nglue,5,3,,",
            {"Ab": "break_lot_1"},
        ),
    ],
)
@pytest.mark.parametrize("as_items", [False, True])
def test_a_row_for_each_price_break(read, table, columns, as_items):
    source, items = ("item,stage\nresin,buy", rows(table)) if as_items else (table, None)
    problem = read(source, items=items, columns=columns, setup_cost=1, holding_rate=0.2)
    assert [product.demand for product in problem.products] == [9, 5]
    found = [(stage.unit_value, stage.price_breaks) for stage in stages(problem)]
    assert found == [(0.75, ((400, 0.72), (800, 0.68))), (3, None)]


def test_rows_of_breaks_must_agree_in_all_else(read):
    with pytest.raises(InputError, match=r"row 3 \(resin\): this item stands in row 2 too"):
        read("Item,Demand,Min Qty,Price\nresin,9,0,0.75\nresin,8,400,0.72", setup_cost=1, holding_rate=0.2)


def test_a_table_full_of_unreadable_cells_is_refused_at_once(read):
    table = "stage,demand,setup_cost,holding_cost\n" + "".join(f"s{n},1,x,-1\n" for n in range(1000))
    with pytest.raises(InputError, match=r"row 2 \(s0\): setup_cost is 'x'") as caught:
        read(table)
    assert len(caught.value.faults) == 1000


def test_a_total_without_a_name_is_no_price_break(read):
    problem = read("Item,Demand,Min Qty,Unit Cost\nA,9,5,2\nB,9,50,3\n,18,55,5", setup_cost=1, holding_rate=0.2)
    assert [(stage.unit_value, stage.price_breaks) for stage in stages(problem)] == [(2, None), (3, None)]


@pytest.mark.parametrize(
    "table",
    [
        "Item,Operation,Category\nA,cut,Kit\nA,weld,Output",
        "Item,Operation,Alternate Work Center\nA,cut,M2",
        "Item,Operation,Phantom,Obsolete\nA,cut,F,Active",
        "Item,Operation,End\nA,cut,2001-01-31",
        "Item,Unit Cost,Currency,Price 01\nA,1,USD,2\nB,1,$,3",
        "Part,Parent,Qty on Hand\nA,,5\nB,A,70",
    ],
)
def test_plain_columns_draw_no_question(read, table):
    assert read(table, **PLANT)._notes.questions == []
