"""Items, routings and bills of materials, as ERP systems export them, and the settings of cycles."""

import datetime
import warnings
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import lotwise
from lotwise import InputError, Problem

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ITEMS = "item,demand,unit_value,setup_cost\ncart,100,50,\nwheel,0,5,\ntube,,2,30\n"
ROUTING = "item,operation no,description,setup_cost\ncart,20,pack,10\ncart,10,weld,200\nwheel,10,mould,90\n"
HEAD = "parent,component,usage"
BOM = f"{HEAD}\ncart,wheel,4\nwheel,tube,0.5\n"
LINES = [("cart", "wheel", 4), ("wheel", "tube", 0.5)]
CART = [{"name": "weld", "setup_cost": 200, "unit_value": 50}, {"name": "pack", "setup_cost": 10, "unit_value": 50}]
CARTS = {
    "defaults": {"holding_rate": 0.2},
    "products": [
        {"name": "cart", "demand": 100, "stages": CART},
        {"name": "wheel", "stages": [{"name": "mould", "setup_cost": 90, "unit_value": 5}]},
        {"name": "tube", "stages": [{"name": "tube", "setup_cost": 30, "unit_value": 2}]},
    ],
    "bom": [dict(zip(HEAD.split(","), line, strict=True)) for line in LINES],
}


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(routing=ROUTING, items=ITEMS, bom=BOM, **settings):
        texts = {"source": routing, "items": items, "bom": bom}
        paths = {key: f"{key.replace('source', 'routing')}.csv" for key, text in texts.items() if text}
        for key, path in paths.items():
            Path(path).write_text(texts[key], "utf-8")
        return lotwise.read(**paths, **{"holding_rate": 0.2} | settings)

    return read


def lines(problem):
    return [(line.parent, line.component, line.usage) for line in problem.bom]


def test_three_tables_make_one_problem(tables):
    problem = tables()
    assert problem == Problem(**CARTS)
    assert problem._notes.questions == []


def test_frames_lists_and_documents_serve_as_well(tables):
    tables()
    frames = {key: pd.read_csv(f"{key}.csv") for key in ("items", "bom")}
    assert lotwise.read(pd.read_csv("routing.csv"), **frames, holding_rate=0.2) == Problem(**CARTS)
    assert lotwise.read(CARTS | {"bom": None}, bom=CARTS["bom"]) == Problem(**CARTS)
    assert lotwise.read(CARTS | {"bom": None}, bom="bom.csv") == Problem(**CARTS)
    revised = lotwise.read(Problem(**CARTS), items=[{"item": p["name"], "demand": 7} for p in CARTS["products"]])
    assert ([product.demand for product in revised.products], lines(revised)) == ([7, 7, 7], LINES)


def test_items_or_a_routing_may_be_missing(tables):
    items = "ProductID,Name,Demand,Unit Cost\ncart,Garden cart,100,50\nwheel,Wheel,,5\ntube,Tube,0,2\nold,Old,,\n"
    problem = tables(items, None, setup_cost=9)
    assert problem == tables(None, items, setup_cost=9)
    assert [stage.name for product in problem.products for stage in product.stages] == ["cart", "wheel", "tube"]
    routing = "product,stage,demand,setup_cost,unit_value\ncart,weld,100,200,50\n,pack,,10,50\nwheel,mould,0,90,5\n"
    assert tables(routing + "tube,tube,,30,2\n", None) == Problem(**CARTS)
    assert tables(items=ITEMS.replace("100", ""), demand=100) == Problem(**CARTS)
    assert [product.name for product in tables(bom=None).products] == ["cart"]


def test_what_an_item_gives_its_stages(tables):
    items = "item,demand,standard price,price unit,lot size,min lot,setup_cost\ncart,100,500,10,40,20,15\n"
    routing = "item,stage,setup_cost,unit_value\ncart,cut,1,7\ncart,weld,2,\ncart,pack,3,\n"
    problem = tables(routing, items, None)
    found = [(s.unit_value, s.current_lot, s.min_lot, s.setup_cost) for s in problem.products[0].stages]
    assert found == [(7, 40, None, 1), (50, 40, None, 2), (50, 40, 20, 3)]
    assert (
        "items.csv: the setup_cost of cart is not used, because the routing gives another." in problem._notes.warnings
    )


def test_what_is_left_out_is_counted_in_one_note(tables):
    bom = f"""{HEAD},start date,end date
,cart,1,,
cart,wheel,3,2001-01-01,31.12.2019
cart,wheel,4,20200101,9999-12-31
cart,tube,1,12/31/2999,
cart,tube,0,,
wheel,tube,0.5,01/02/2020,0000-00-00
old,unheard of,1,,
"""
    problem = tables(ROUTING + "old,10,cut,\n", ITEMS + "old,,,\n", bom)
    assert problem == Problem(**CARTS)
    assert [note for note in problem._notes.warnings if "left out" in note] == [
        "left out: 5 lines of the bom (1 without a parent, 1 that ended, 1 not yet begun, 1 with no quantity, "
        "1 of items that nothing needs); 1 item that nothing needs (old)."
    ]


def test_a_line_has_a_stage_scrap_and_a_base_quantity(tables):
    bom = "Parent;Component;Qty;Base Qty;Operation;Scrap %\ncart;wheel;400;100;0020;2,5\ncart;tube;1/4;;weld;\n"
    assert tables(bom=bom).to_dict()["bom"] == [
        {"parent": "cart", "component": "wheel", "usage": 4, "stage": "pack", "scrap": 0.025},
        {"parent": "cart", "component": "tube", "usage": 0.25, "stage": "weld"},
    ]


EXPORTS = {
    "SAP": "Material;Plant;Usage;Alternative BOM;Base quantity;Item;Component;Quantity;Un;Valid From\n"
    "cart;1000;1;01;10;0010;wheel;40;PC;01.01.2020\nwheel;1000;1;01;1;0010;tube;0,5;M;01.01.2020\n",
    "Business Central": "Production BOM No.,Version Code,Line No.,Type,No.,Description,Quantity per,Ending Date\n"
    "cart,,10000,Item,wheel,Wheel,4,\ncart,,20000,,,A remark,0,\nwheel,,10000,Item,tube,Tube,0.5,\n",
    "Odoo": "Product,Quantity,Unit of Measure,BoM Lines/Component,BoM Lines/Quantity,Operations/Operation\n"
    "[cart] Cart,2,Units,[wheel] Wheel,8,weld\n,,,,,pack\n[wheel] Wheel,1,Units,[tube] Tube,0.5,\n",
    "ERPNext": "ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),UOM (Items)\n"
    "B1,cart,1,1,0,wheel,3,Nos\n,,,,,tube,9,Meter\nB2,cart,1,1,1,wheel,4,Nos\nB3,wheel,2,1,1,tube,1,Meter\n",
    "frePPLe": "operation,item,quantity\nweld,wheel,-4\npack,cart,1\nmould,wheel,2\nmould,tube,-1\n",
    "AdventureWorks": "BillOfMaterialsID,ProductAssemblyID,ComponentID,EndDate,BOMLevel,PerAssemblyQty\n"
    "1,NULL,cart,NULL,0,1\n2,cart,wheel,NULL,1,4\n3,wheel,tube,NULL,2,0.5\n",
    "indented": "Level,Part No.,Qty\n0,cart,1\n1,wheel,4\n2,tube,0.5\n0,wheel,1\n1,tube,0.5\n",
    "under its end item": "Material,Level,Component,Qty,Assembly\ncart,.1,wheel,4,X\ncart,..2,tube,0.5,\n",
    "stages and successors": "stage,successor,usage\ncart,,\nwheel,cart,4\ntube,wheel,0.5\n",
}


@pytest.mark.parametrize("system", EXPORTS)
def test_the_headers_of_each_system(tables, system):
    problem = tables(bom=EXPORTS[system])
    assert (lines(problem), problem._notes.questions) == (LINES, [])


def test_items_are_matched_by_any_of_their_names(tables):
    items = "Material,Material Description,Demand,Cost,Unit Price,Order Cost\n001,cart,9,50,99,\n002,wheel,,5,9,\n"
    problem = tables(items=items, bom=f"{HEAD}\n1,2,4\n")
    assert (lines(problem), problem.products[0].stages[0].unit_value) == ([("001", "002", 4)], 50)


def test_items_may_share_a_numbered_bill_and_routing(tables):
    items = "No.,Unit Cost,Demand,Production BOM No.,Routing No.\nred,9,5,B2,R\nblue,9,5,B2,R\ntube,1,,,\n"
    routing = "Routing No.,Operation No.,Description,Setup Cost\nR,10,weld,7\n"
    problem = tables(routing, items, "Production BOM No.,No.,Quantity per\nred,tube,9\nB2,tube,2\n", setup_cost=1)
    assert lines(problem) == [("red", "tube", 2), ("blue", "tube", 2)]
    assert [product.stages[0].name for product in problem.products] == ["weld", "weld", "tube"]


def test_column_applies_to_every_table(tables):
    columns = {"Artikel": "product", "Teil": "component", "Anzahl": "usage"}
    renamed = (text.replace("item", "Artikel") for text in (ROUTING, ITEMS))
    assert tables(*renamed, BOM.replace(HEAD, "Artikel,Teil,Anzahl"), columns=columns) == Problem(**CARTS)


def test_items_are_counted_in_their_own_units(tables):
    items = "item,demand,unit_value,setup_cost,unit\ncart,100,50,,EA\nwheel,,5,,pcs\ntube,,2 EUR/kg,30,KG\n"
    problem = tables(items=items, bom=f"{HEAD},uom\ncart,wheel,4,ST\nwheel,tube,500,G\n")
    assert (lines(problem), problem.quantity_unit) == (LINES, None)
    with pytest.raises(InputError, match="row 3: the usage is in m, but tube is counted in kg"):
        tables(items=items, bom=BOM.replace("0.5", "2 m"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bom": BOM + "cart,wheal,1"}, "bom.csv, row 4: the component 'wheal' is not in items.csv.*mean 'wheel'"),
        ({"bom": BOM + "kart,tube,1"}, "bom.csv, row 4: the parent 'kart' is not in items.csv"),
        ({"bom": BOM + "tube,cart,1"}, r"bom.csv, row \d: .* loop: cart needs wheel needs tube needs cart"),
        ({"bom": BOM + "cart,tube,-1"}, "bom.csv, row 4: usage is -1.* by-product"),
        ({"bom": BOM + "cart,,1"}, "bom.csv, row 4: the component is missing"),
        ({"bom": f"{HEAD},stage\ncart,wheel,4,30"}, "bom.csv, row 2: cart has no stage '30'"),
        ({"bom": f"{HEAD},valid to\ncart,wheel,4,soon"}, "row 2: valid_to is 'soon', which is no date"),
        ({"bom": f"{HEAD},valid to\ncart,wheel,4,12/31/99"}, "may be past or still to come"),
        ({"bom": f"{HEAD},Alt\ncart,wheel,4,1\ncart,tube,3,2"}, "row 3: cart has several bills: Alt 1, 2"),
        ({"bom": "Item,Item Code (Items),Qty (Items)\ncart,wheel,4\ncart,tube,3"}, "cart has several bills"),
        ({"bom": "level,item,qty\n0,cart,1\n1,wheel,4\n2,tube,2\n0,wheel,1\n1,tube,1"}, "row 6: wheel has other"),
        ({"bom": "parent;component;usage\ncart;wheel;1.250", "items": ITEMS + "x,,1.5,"}, "row 2: usage is '1.250'"),
        ({"bom": "component,usage\nwheel,4"}, "bom.csv: the column parent is missing"),
        ({"items": ITEMS + "wheel,,6,"}, r"items.csv, row 5 \(wheel\): this item stands in row 3 too"),
        ({"items": ITEMS.replace("100,50", "100,")}, r"^items.csv, row 2 \(cart\): the item has no value.*without.$"),
        ({"items": ITEMS.replace(",30", ",")}, r"items.csv, row 4 \(tube\): setup_cost is missing.*--setup-cost"),
        ({"items": ITEMS.replace("100,50", "100,x")}, r"^items.csv, row 2 \(cart\): unit_value is 'x'[^\n]*$"),
        ({"items": ITEMS.replace("100", "0")}, "items.csv: no item has a demand"),
        ({"routing": ROUTING + "kart,10,cut,1"}, r"routing.csv, row 5 \(cut\): this routing is for 'kart'"),
        ({"cycle_step": "fortnight"}, "^--cycle-step: cycle_step is fortnight, but must be a time"),
        (
            {"cycle_step": "week", "cycles": "whole", "time_unit": "day"},
            r"^--cycle-step: .*--days-per-week\).\n.*holding_rate is yearly.*$",
        ),
        ({"cycle_step": "500 pcs"}, "^--cycle-step: cycle_step: its unit does not fit"),
        ({"cycles": "whole"}, "^--cycles: whole cycles need a cycle_step"),
    ],
)
def test_faults_name_their_place_and_cause(tables, change, message):
    with pytest.raises(InputError, match=message):
        tables(**change)


@pytest.mark.parametrize(
    ("change", "question"),
    [
        ({"items": ITEMS.replace(",2,30", ",0,30")}, "the value of tube is 0"),
        ({"items": ITEMS.replace("demand", "annual usage").replace("wheel,0", "wheel,400")}, "was read as sales"),
        ({"bom": BOM.replace("usage", "Anzahl")}, "If 'Anzahl' holds it"),
        ({"bom": HEAD + "\ncart,wheel,4\ncart,tube,1" * 2}, "most components of cart stand more than once"),
        ({"bom": BOM.replace("parent,component", "component,parent")}, "none of its lines is used"),
        ({"bom": f"{HEAD}\ncart,wheel,4\n,tube,1"}, "may belong to the parent above"),
        ({"bom": f"{HEAD},scrap\ncart,wheel,4,0.5"}, "scrap in the bom is 50%"),
        ({"cycle_step": 5, "time_unit": "year"}, "cycle_step is 5 years"),
    ],
)
def test_doubts_are_questions(tables, change, question):
    (asked,) = tables(**change)._notes.questions
    assert question in asked


def test_an_empty_usage_is_one_with_a_warning(tables):
    problem = tables(bom=BOM.replace("0.5", "n/a"))
    assert problem.bom[1].usage == 1
    assert "bom.csv: row 3 has no usage, so 1 was taken." in problem._notes.warnings


def test_a_row_of_units_keeps_the_period_of_a_header(tables):
    items = ITEMS.replace("demand", "annual demand").replace("\n", "\n,pcs,EUR,EUR\n", 1)
    assert tables(items=items, time_unit="day", days_per_year=250).products[0].demand == 0.4


def test_unit_value_serves_an_item_of_no_value(tables):
    problem = tables(items=ITEMS.replace(",2,30", ",0,30"), unit_value=3)
    assert (problem.products[2].stages[0].unit_value, problem._notes.questions) == (None, [])


def test_a_part_under_two_parents_points_to_the_bom(read):
    table = "Part,Parent,Qty,Setup Cost,Holding Cost\ncart,,,1,1\nwheel,cart,4,1,1\ntube,cart,1,1,1\ntube,wheel,2,1,1"
    with pytest.raises(InputError, match=r"feeds two others, cart and wheel\. To share a part, .* --bom"):
        read(table, demand=5)


def test_a_workbook_with_the_usual_names_of_sheets(tmp_path):
    book = openpyxl.Workbook()
    for name, text in {"Item Master": ITEMS, "Routings": ROUTING, "Bill of Materials": BOM}.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append(row.split(","))
    sheet["D1"] = "Valid to"
    sheet.append(["cart", "tube", 1, datetime.datetime(2020, 1, 1)])
    book.create_sheet("settings").append(["Cycle step", "best"])
    book.save(tmp_path / "a.xlsx")
    assert lotwise.read(tmp_path / "a.xlsx", holding_rate=0.2) == Problem(**CARTS, cycle_step="best")
    del book["Routings"]
    book.save(tmp_path / "a.xlsx")
    assert lines(lotwise.read(tmp_path / "a.xlsx", holding_rate=0.2, setup_cost=1)) == LINES


DAILY = CARTS | {"time_unit": "day", "calendar": {"days_per_week": 5, "days_per_year": 250}}


@pytest.mark.parametrize(
    ("written", "settings", "expected"),
    [
        ({"cycle_step": "2 weeks"}, {}, (10, "week", None)),
        ({}, {"cycle_step": "week", "max_cycle": "8 weeks"}, (5, "week", 40)),
        ({"cycle_step": 5, "cycle_unit": "week"}, {"cycle_step": "3 days"}, (3, None, None)),
        ({"cycle_step": 5}, {"time_unit": "year", "max_cycle": 50}, (0.02, "day", 0.2)),
        ({"cycle_step": 5}, {"cycle_step": "Best"}, ("best", None, None)),
    ],
)
def test_cycles_are_read_with_their_units(written, settings, expected):
    problem = lotwise.read(DAILY | written, **settings)
    assert (problem.cycle_step, problem.cycle_unit, problem.defaults.max_cycle) == expected


def test_a_column_of_longest_cycles(read):
    table = "stage,demand per day,setup_cost,holding_cost,Max Cycle (weeks)\ncut,9,1,1,2"
    assert read(table, days_per_week=5).products[0].stages[0].max_cycle == 10


def test_a_document_takes_text_and_a_demand_of_zero():
    cart, wheel, tube = CARTS["products"]
    bom = [CARTS["bom"][0] | {"usage": "1/8", "scrap": "2,5%"}, CARTS["bom"][1]]
    problem = lotwise.read(CARTS | {"products": [cart, wheel | {"demand": 0}, tube], "bom": bom}, demand=7)
    assert (problem.bom[0].usage, problem.bom[0].scrap) == (0.125, 0.025)
    assert [product.demand for product in problem.products] == [7, None, None]


def test_a_system_keeps_the_network():
    problem = lotwise.read(DAILY, system="streck", split="mould", cycle_step="week")
    assert (lines(problem), problem.cycle_unit, problem.products[1].stages[0].ratio) == (LINES, "week", "nested")


TREE = [
    {"name": "20", "successor": "10", "usage": 2, "setup_cost": 1, "unit_value": 1, "max_cycle": 30},
    {"name": "10", "setup_cost": 1, "holding_cost": 2, "current_lot": 5, "setup_time": 1 / 3},
]
ODD = DAILY | {
    "cycle_step": "week",
    "products": [*CARTS["products"], {"name": "#7", "stages": TREE}],
    "bom": [*CARTS["bom"], *[{"parent": "cart", "component": "#7", "stage": "pack", "scrap": 0.1}] * 2],
}
WEEKLY = DAILY | {"products": CARTS["products"][:1], "bom": None, "cycle_step": "week", "cycles": "whole"}


@pytest.mark.parametrize("ending", ["json", "toml", "xlsx"])
@pytest.mark.parametrize("source", ["example:bikes", ODD, WEEKLY], ids=["bikes", "odd", "weekly"])
def test_networks_and_cycles_are_written_and_read_back(tmp_path, source, ending):
    problem = lotwise.read(source)
    lotwise.write(problem, tmp_path / f"a.{ending}")
    with warnings.catch_warnings(action="error"):
        assert lotwise.read(tmp_path / f"a.{ending}") == problem
    with pytest.raises(InputError, match=r"a CSV cannot hold this problem's (bom, )?cycle_step"):
        lotwise.write(problem, tmp_path / "a.csv")
