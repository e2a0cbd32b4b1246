"""From the roles of tables to the arguments of `read`, and one sheet of a workbook as a source."""

from pathlib import Path

import openpyxl
import pytest

import lotwise
from lotwise.data.opening import opened_file
from lotwise.data.reading import Reading
from lotwise.data.sources import draft_of
from lotwise.data.survey.arranging import NOT_USED, arguments_of, roles_of
from lotwise.data.survey.finding import tables_in

pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("ignore::lotwise.InputWarning")]

LINE = "stage,demand,setup_cost,holding_cost;cut,100,50,1;weld,100,20,2"
ITEMS = "Item,Demand,Setup Cost,Holding Cost;A,100,50,2;B,0,20,1"
STOCK = "Item,On Hand;A,5"
BOM = "Parent,Component,Quantity;A,B,2"
DUE = "Item,Due Date,Quantity;A,2031-03-03,100;A,2031-03-10,80"
SETTINGS = "time_unit,week"


def save(name, content, hidden=()):
    """A text file from rows with semicolons between them, or a workbook from a dict of such sheets."""
    if isinstance(content, str):
        Path(name).write_text(content.replace(";", "\n"))
        return name
    book = openpyxl.Workbook(write_only=True)
    for title, rows in content.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows.split(";"):
            sheet.append(row.split(","))
    book.save(name)
    return name


def arranged(files, chosen=None):
    found = [table for name, content in files.items() for table in tables_in(save(name, content, hidden=["Old"]))]
    return arguments_of(found, roles_of(found, chosen or {}))


def read(source, tables):
    return lotwise.read(source, **{name: files if files[1:] else files[0] for name, files in tables.items()})


@pytest.mark.parametrize(
    ("files", "chosen", "source", "tables"),
    [
        ({"a.csv": ITEMS}, {}, "a.csv", {}),
        ({"a.csv": BOM, "b.csv": ITEMS}, {}, None, {"items": ["b.csv"], "bom": ["a.csv"]}),
        ({"a.csv": STOCK, "b.csv": ITEMS, "c.csv": BOM}, {}, None, {"items": ["a.csv", "b.csv"], "bom": ["c.csv"]}),
        ({"a.csv": LINE, "b.csv": ""}, {"b.csv": NOT_USED}, "a.csv", {}),
        ({"a.xlsx": {"Items": ITEMS, "BOM": BOM, "Old": BOM}}, {}, "a.xlsx", {}),
        ({"a.xlsx": {"Notes": "By Ann", "Line #2": LINE}}, {}, "a.xlsx#Line #2", {}),
        ({"a.xlsx": {"Limits": LINE}}, {}, "a.xlsx#Limits", {}),
        ({"a.xlsx": {"Sheet1": ITEMS}, "b.xlsx": {"Sheet1": BOM}}, {}, None, {"items": ["a.xlsx"], "bom": ["b.xlsx"]}),
        (
            {"a.xlsx": {"Items": ITEMS, "BOM": BOM, "Receipts": DUE}},
            {"a.xlsx#Receipts": "demand_table"},
            None,
            {"items": ["a.xlsx#Items"], "bom": ["a.xlsx#BOM"], "demand_table": ["a.xlsx#Receipts"]},
        ),
    ],
)
def test_arguments_name_each_table_and_can_be_read(files, chosen, source, tables):
    assert arranged(files, chosen) == (source, tables)
    assert read(source, tables).products


@pytest.mark.parametrize("sheets", [{"S1": LINE}, {"S1": STOCK, "S2": ITEMS, "S3": BOM}])
def test_settings_count_when_sheets_are_given_one_by_one(sheets):
    assert read(*arranged({"a.xlsx": {"Notes": "By Ann", "Settings": SETTINGS} | sheets})).time_unit == "week"


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"a.csv": DUE}, "a.csv: its headers do not show"),
        ({"a.xlsx": {"Items": ITEMS, "Sheet2": DUE}}, "sheet Sheet2: its headers do not show"),
        ({"a.csv": LINE, "b.csv": LINE}, "a.csv; b.csv: each is taken as 'Routing'"),
        ({"a.csv": BOM}, "Add a routing, or a list of the items"),
        ({"a.csv": LINE, "b.csv": ""}, "b.csv: "),
    ],
)
def test_faults(files, fault):
    with pytest.raises(lotwise.InputError, match=fault):
        arranged(files)


def test_reading_leaves_the_sheets_of_a_workbook_as_they_are():
    save("a.xlsx", {"S1": ITEMS, "S2": BOM, "Settings": SETTINGS})
    reading = Reading({"bom": "a.xlsx#S2"})
    draft_of("a.xlsx#S1", reading)
    fresh = opened_file("a.xlsx", str, Reading()).book.sheets
    assert reading.workbooks == {"a.xlsx": fresh}


def test_the_command_line_reads_sheets_and_spares_their_workbook(cli):
    before = Path(save("a.xlsx", {"Parts": ITEMS, "Tree": BOM})).read_bytes()
    flags = ["--items", "a.xlsx#parts", "--bom", "a.xlsx#Tree"]
    assert cli("check", *flags).code == 0
    assert "this is an input" in cli("solve", *flags, "--output", "a.xlsx").err
    assert "this is an input" in cli("solve", "a.xlsx#Parts", "--output", "a.xlsx").err
    assert Path("a.xlsx").read_bytes() == before
    assert "no visible sheet 'Prats'" in cli("check", "a.xlsx#Prats").err
    assert "this is no workbook" in cli("check", f"{save('a.csv', LINE)}#Parts").err


def test_a_file_may_have_the_mark_in_its_own_name():
    save("a.csv", ITEMS)
    line = lotwise.read(save("a.csv#2", LINE))
    assert [stage.name for stage in line.products[0].stages] == ["cut", "weld"]
    assert (
        lotwise.read(f"{save('b#1.xlsx', {'S1': ITEMS, 'S2': LINE})}#S2").products[0].stages == line.products[0].stages
    )


def test_limits_may_be_repeated(cli):
    for name in ("first", "second"):
        save(f"{name}.csv", f"name,measure,max;{name},setups,50")
    run = cli("solve", save("a.csv", LINE), "--limits", "first.csv", "--limits", "second.csv", "--output", "out.json")
    assert run.code == 0
    assert all(name in Path("out.json").read_text() for name in ('"first"', '"second"'))
