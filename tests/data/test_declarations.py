"""A field, a table and a vendor are each declared once, and the rest follows."""

import inspect
import re
from pathlib import Path

import pytest
from openpyxl import Workbook

import lotwise
from lotwise.data import dialects, reader
from lotwise.data.dialects.catalogue import DIALECTS
from lotwise.data.dialects.dialect import MINUTES, Dialect, HeaderRule
from lotwise.data.quantities.fields import FIELDS
from lotwise.data.tables.catalogue import ITEM_TABLES, LIST_TABLES
from lotwise.data.tables.joins import ItemTable


@pytest.fixture
def added():
    """Puts an entry into a catalogue for the length of a test."""
    catalogues = []

    def add(catalogue, entry):
        catalogue.append(entry)
        catalogues.append(catalogue)

    yield add
    for catalogue in catalogues:
        catalogue.pop()


def test_every_numeric_field_says_what_it_measures():
    fields = lotwise.Stage.model_json_schema()["properties"] | lotwise.Product.model_json_schema()["properties"]
    numeric = {name for name, field in fields.items() if field.get("anyOf", [{}])[0].get("type") == "number"}
    assert numeric == FIELDS.keys()


@pytest.mark.parametrize("name", [spec.name for spec in (*ITEM_TABLES, *LIST_TABLES)])
def test_every_table_has_a_keyword_and_a_flag(cli, name):
    assert name in inspect.signature(lotwise.read).parameters
    assert "absent.csv" in cli("check", "example:klapka-1", f"--{name.replace('_', '-')}", "absent.csv").err


def test_a_declared_table_is_read_from_its_setting_and_from_its_sheet(added, tmp_path):
    def join(items, table):
        table.parse_figures()
        for _, record in table.records:
            items.products[record["product"]].record["demand"] = record.get("demand", 1)
        items.draft.columns |= table.fields
        return items

    headers = {"product": ("article", ""), "demand": ("planned", "")}
    names = {"name": "sales", "title": "Sales", "sheet_names": "sales plan", "example": "article, planned"}
    added(ITEM_TABLES, ItemTable(**names, key="product", headers=headers, join=join))
    book, path = Workbook(), tmp_path / "plant.xlsx"
    book.active.title = "Routing"
    for row in (["product", "stage", "setup_cost", "holding_cost"], ["cart", "weld", 9, 1]):
        book.active.append(row)
    sales = book.create_sheet("Sales Plan")
    for row in (["Article", "Planned (per week)"], ["cart", 70]):
        sales.append(row)
    book.save(path)
    with pytest.warns(lotwise.InputWarning, match="that of demand, the week, was used"):
        assert lotwise.read(path).products[0].demand == 70
    with pytest.warns(lotwise.InputWarning, match="sheets not used: sales plan. .* bom, sales, limits"):
        assert reader.read(path, {"sales": [{"article": "cart", "planned": 5}]}).products[0].demand == 5
    with pytest.warns(lotwise.InputWarning), pytest.raises(lotwise.InputError, match=r"sales, row 2.* is '#N/A'"):
        reader.read(path, {"sales": [{"article": "cart", "planned": each} for each in (5, "#N/A")]})


@pytest.mark.filterwarnings("ignore::lotwise.InputWarning")
def test_a_dialect_gives_units_derives_fields_and_drops_rows(added, read):
    def share_among_spindles(table):
        if "spindles" not in table.fields:
            return
        table.parse_figures()
        table.drop([number for number, record in table.records if record["spindles"] == 0])
        for _, record in table.records:
            time = record["time_per_piece"]
            record["time_per_piece"] = time._replace(value=time.value / record["spindles"])

    rules = (
        HeaderRule("takt", "time_per_piece", MINUTES, "spindles"),
        HeaderRule("spindles", "spindles", is_helper=True),
    )
    added(DIALECTS, Dialect(rules=rules, edit_rows={"stages": share_among_spindles}))
    problem = read("stage;holding_cost;Takt;Spindles\ncut;1;1,5;3\nold;1;9;0", demand="1/min", setup_cost=1)
    assert [(stage.name, stage.time_per_piece) for stage in problem.products[0].stages] == [("cut", 0.5)]


def test_the_items_leave_out_what_only_a_routing_has():
    item = {"sku": "bolt", "demand": 9, "setup_cost": 1, "holding_cost": 1}
    with pytest.warns(lotwise.InputWarning, match="not used: 'Priority', 'Owner', 'Operation'"):
        lotwise.read(items=[item | {"Priority": 1, "Owner": "Ann", "Operation": 2, "Unit": "min"}])


def test_only_the_dialects_name_a_vendor():
    folder = Path(dialects.__file__).parent
    vendors = {path.stem for path in folder.glob("*.py")} - {"__init__", "catalogue", "dialect"}
    assert len(vendors) == len(DIALECTS)
    name = re.compile(rf"(?<![a-z])({'|'.join(vendors).replace('_', '.')})(?![a-z])", re.IGNORECASE)
    others = [path for path in folder.parent.rglob("*.py") if path.parent != folder]
    assert [path.name for path in others if name.search(path.read_text(encoding="utf-8"))] == []
