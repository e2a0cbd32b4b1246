"""Which table an unlabelled file is taken for. A semicolon stands for the end of a row."""

from pathlib import Path

import pytest

from lotwise.data.survey.finding import tables_in

pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder

DUE = "Item,Due Date,Quantity;A,2031-03-03,100"

BY_HEADERS = {
    "stages": [
        "stage,rate,Active;cut,100,1;weld,200,1",
        "MATNR,VORNR,ARBPL,BMSCH;1,0010,SAW,1",
        "Routing No.,Operation No.,Type,No.,Setup Time,Run Time;1,10,Work Center,100,10,2",
        "name,item,location,duration,duration per unit;Make A,A,F,3600,60",
        "Item,Operation,Work Center,Quantity,Setup Time;A,Cut,Saw,1,10",
        "Level,Part,Qty,Setup Cost;0,A,1,10;1,B,2,10",
    ],
    "items": [
        "Item,On Hand;A,3",
        "No.,Description,Unit Cost,Vendor No.,Production BOM No.,Last Date Modified;1,Bike,300,V1,1,2031-01-01",
        "Item,On Hand,On Order,Unit Cost,Date;A,3,10,2,2031-01-01",
        "Item,Supplier,Order Quantity,Start Date,Annual Demand;A,Acme,100,2031-01-01,900",
        "Item,Type,Min,Max,Unit Cost;A,Bought,1,9,2",
        "SKU,Unit Cost,Jan,Feb,Mar;A,2,1,2,3",
    ],
    "bom": [
        "Parent,Component,Qty,Unit Cost,Lead Time,Supplier,Start Date,On Hand;A,B,2,1,3,Acme,2031-01-01,5",
        "Production BOM No.,No.,Quantity per,Starting Date;1,2,2,2031-01-01",
        "Item,Quantity,Item Code (Items),Qty (Items),Rate (Items);A,1,B,4,2",
        "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity;A,1,B,4",
        "operation,item,quantity,type;Make A,A,1,end",
    ],
    "demand_table": [
        "Sales Order,Item Code,Delivery Date,Qty,Rate;1,A,2031-03-03,4,100",
        "Customer,Customer PO,Item,Due Date,Qty;Ann,7,A,2031-03-03,4",
        "Item,Supplier,Month,Forecast;A,Acme,2031-03,3",
        "Sales plan;Item,Jan 2031,Feb 2031;A,1,2",
    ],
    "receipts": [
        "Purchasing Document,Material,Delivery Date,Order Quantity;1,A,2031-03-03,100",
        "Vendor,Product,Quantity,Unit Price,Expected Arrival;Acme,A,40,4,2031-03-03",
        "Prod. Order No.,Item No.,Due Date,Quantity;1,A,2031-03-03,10",
    ],
    "resources": ["Machine,Hours per day;Saw,8", "name,type,maximum,efficiency,cost;Saw,default,1,100,40"],
    "limits": ["name,measure,max;room,space,200"],
    None: ["Item,Quantity;A,3", "No.,Name,City;1,Ann,Brno", "Date,Description,Hours;2031-01-01,New Year,0", "Notes"],
}


def table(rows, name="export1.csv"):
    Path(name).write_text(rows.replace(";", "\n"))
    (found,) = tables_in(name)
    return found


@pytest.mark.parametrize(("role", "rows"), [(role, rows) for role in BY_HEADERS for rows in BY_HEADERS[role]])
def test_headers_tell_the_table(role, rows):
    found = table(rows)
    assert found.candidates == ((role,) if role else ())


@pytest.mark.parametrize(
    ("name", "rows", "role"),
    [
        ("orders2031", DUE, "demand_table"),
        ("PurchaseOrders", DUE, "receipts"),
        ("open POs", DUE, "receipts"),
        ("receipts", "Item,Period 1,Period 2;A,1,2", "receipts"),
        ("bom export", "Product,Material,Quantity;Bread,Flour,1", "bom"),
        ("bom", "Artikel,Teil,Anzahl;A,B,2", "bom"),
        ("item", "Name;A", "items"),
        ("orders", "Item,On Hand;A,3", "items"),
    ],
)
def test_a_name_tells_what_headers_leave_open(name, rows, role):
    assert table(rows, f"{name}.csv").likely == role


@pytest.mark.parametrize(
    ("name", "rows"),
    [("export1", DUE), ("open orders", DUE), ("forecast", "Supplier,Item,Due Date,Quantity;Acme,A,2031-03-03,100")],
)
def test_orders_that_may_come_in_or_go_out_are_not_guessed(name, rows):
    found = table(rows, f"{name}.csv")
    assert found.candidates == ("demand_table", "receipts")


def test_a_json_list_is_a_table_and_any_other_document_a_problem():
    assert table('[{"parent": "A", "component": "B"}]', "a.json").likely == "bom"
    assert table('{"products": []}', "a.json")[2:4] == (None, ("stages",))


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.xlsx"])
@pytest.mark.parametrize("content", [b"", b",,\n", b"[]", b"[1]", b"[{}]", b"PK\x03\x04", bytes(range(256))])
def test_what_is_no_table_has_no_guess(name, content):
    Path(name).write_bytes(content)
    (found,) = tables_in(name)
    assert found.likely is None
    assert found.fault or found.head.rows
