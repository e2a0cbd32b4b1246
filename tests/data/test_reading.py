"""Files as people save them give the same problem as the clean file."""

import copy
import datetime
import io
import json

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from makers import close

import lotwise
from lotwise.data.examples import EXAMPLES
from lotwise.data.quantities.numerals import parse_number

CLEAN = "stage,rate,setup_cost,holding_cost\nFräsen,16200,1250.5,0.0025\nweld,540,510,0.045\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
HEADER = CLEAN.split("\n")[0]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, shown = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(number, column, value)
                written.number_format = shown or written.number_format
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": SEMICOLONS,
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("16200", '"16,200"').replace("1250.5", '"1,250.50"'),
    "thousands with points": SEMICOLONS.replace("16200", "16.200").replace("1250,5", "1.250,50"),
    "thousands with spaces": SEMICOLONS.replace("16200", "16\u202f200").replace("1250,5", "1 250,5"),
    "thousands with apostrophes": CLEAN.replace("16200", "16'200"),
    "full-width digits": CLEAN.replace("0.045", "\uff10\uff0e045"),
    "exponents": CLEAN.replace("0.0025", "2.500E-03"),
    "currency": CLEAN.replace("1250.5", '"$1,250.50"').replace("510", "$ 510"),
    "currency behind": SEMICOLONS.replace("510", "510 €"),
    "title": "Routing export, plant 2\n\n" + CLEAN,
    "empty rows and columns": "\n,,,\n" + CLEAN.replace("\n", ",,\n\n"),
    "padding": CLEAN.replace(",", " , "),
    "header case and spacing": CLEAN.replace(HEADER, " STAGE ,Rate,Setup  Cost,holdingCost"),
    "synonyms": CLEAN.replace(HEADER, "Operation,Production rate,Changeover cost,Carrying cost"),
    "symbols": CLEAN.replace(HEADER, "name,y,C1,C2"),
    "symbols in brackets": CLEAN.replace(HEADER, "stage,rate (y),set-up cost (C1),holding cost (C2)"),
    "repeated header": CLEAN.replace("weld", f"{HEADER}\nweld"),
    "workbook": workbook(
        Sheet1=[["Routing"], [], HEADER.split(","), ["Fräsen", 16200, 1250.5, "0,0025"], ["weld", 540, 510, 0.045]]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(read, form):
    assert read(FORMS[form], demand=263).products == read(CLEAN, demand=263).products


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        (CLEAN + "Total,,1760.5,\n", "a total: row 4"),
        (CLEAN + "\nExported on Monday\n", "a note"),
        ("max lot,5000\n" + CLEAN, "above the header"),
        (CLEAN.replace(HEADER, HEADER + ",setup tme,colour"), r"'setup tme' \(did you mean setup_time\?\), 'colour'"),
    ],
)
def test_forms_that_are_read_with_one_warning(read, content, warning):
    with pytest.warns(lotwise.InputWarning, match=warning) as warned:
        assert read(content, demand=263).products == read(CLEAN, demand=263).products
    assert len(warned) == 1


def test_a_stray_byte_does_not_garble_a_utf8_file(read):
    with pytest.raises(lotwise.InputError, match="line 3: a character is not UTF-8"):
        read(CLEAN.replace("Fräsen", "Čištění dílů").encode().replace(b"weld", b"w\xe9ld"), demand=1)


def test_names_that_look_alike_are_pointed_out(read):
    with pytest.warns(lotwise.InputWarning, match=r"'Hinge' and 'hinge\.' are taken as two products"):
        read("product,stage,setup cost,holding cost\nHinge,a,1,1\nhinge.,b,1,1", demand=1)


def test_an_encoding_can_be_named(read):
    assert (
        read(CLEAN.replace("weld", "svář").encode("cp1250"), demand=1, encoding="cp1250").products[0].stages[1].name
        == "svář"
    )


@pytest.mark.parametrize(
    "content", ['stage,setup_cost,holding_cost\na,"1,250",2\n', "stage;setup_cost;holding_cost\na;1,250;2\n"]
)
def test_an_ambiguous_number_needs_the_flag(read, content):
    with pytest.raises(lotwise.InputError, match=r"row 2 \(a\): setup_cost is '1,250'.*--decimal"):
        read(content, demand=1)
    assert read(content, demand=1, decimal="point").products[0].stages[0].setup_cost == 1250
    assert read(content, demand=1, decimal="comma").products[0].stages[0].setup_cost == 1.25


@given(st.integers(0, 10**12), st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]))
def test_grouped_numbers_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
    assert parse_number(text, None) == cents / 100


@pytest.mark.parametrize(
    "text", ["1,2,3", "12 34", "1/2/2024", "1/0", "5-10", "(5)", "1.2.3", "0:45", "5k", "#N/A", "2024-01-02", "1_0"]
)
def test_what_is_no_number_is_not_read_as_one(text):
    with pytest.raises(ValueError, match="not a"):
        parse_number(text, None)


CALENDAR = {"hours_per_day": 8, "days_per_year": 250, "time_unit": "day"}
IN_DAYS = {"name": "a", "rate": 960, "setup_time": 45 / 480, "setup_cost": 90, "holding_cost": 10 * 0.2 / 250}


@pytest.mark.parametrize(
    "content",
    [
        "stage,demand (per year),time per piece (s),setup time (min),setup cost,unit value,holding rate\n"
        "a,25000,30,45,90,10,20%",
        "stage,annual demand,rate [pcs/h],setup_time_min,setup cost,unit value,holding rate (%)\n"
        "a,25000,120,45,90,10,20",
        "stage,demand,rate,setup time,setup cost,holding cost\na,100/day,2 per min,0.75 h,90,2 per year",
        "stage,demand/month,rate,setup time (h),setup cost,holding cost (per unit and year)\n"
        "a,2083.333333333333,960,45 min,90,2",
        "stage,demand,rate,setup time,setup cost,holding cost\n,pcs/day,pcs/h,min,EUR,EUR p.a.\na,100,120,45,90,2",
        "stage,demand,rate,setup time,setup cost,holding cost\na,100,960,0:45:00,90,0.008",
        workbook(
            stages=[
                ["stage", "demand", "cycle time", "setup time", "setup cost", "unit value", "holding rate (%)"],
                ["a", 100, (30, '0 "s"'), datetime.time(0, 45), (90, "#,##0.00\\ [$€-407]"), 10, (0.2, "0%")],
            ]
        ),
    ],
    ids=range(7),
)
def test_units_are_converted(read, content):
    result = lotwise.solve(read(content, **CALENDAR))
    expected = lotwise.solve(lotwise.read({"products": [{"demand": 100, "stages": [IN_DAYS]}]}))
    assert (result.cost, result.lots, result.units["time"]) == (close(expected.cost), expected.lots, "day")
    assert result.stages["setup_time"][0] == close(IN_DAYS["setup_time"])


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("demand (per year),setup time (min)", "1,1", "--hours-per-day.*--days-per-year"),
        ("demand,setup time (min)", "1,1", "--time-unit"),
        ("demand,setup time (fortnights)", "1,1", "unit 'fortnights'"),
        ("demand,setup time", "1,3 shifts", "known unit"),
        ("demand (per h),rate (min/pc)", "1,1", "time_per_piece"),
        ("demand (kg/h),max lot (t)", "1,1", "in t, but other figures are in kg"),
        ("demand,unit value,max stock", "1,5 €,$4", "does not fit"),
        ("demand,setup time", "1,5%", "does not fit"),
    ],
)
def test_a_unit_is_never_dropped(read, header, row, message):
    with pytest.raises(lotwise.InputError, match=message):
        read(f"stage,setup cost,holding cost,{header}\na,1,1,{row}")


def test_an_unknown_unit_in_a_cells_format_is_not_dropped(read):
    header = ["stage", "setup cost", "holding cost"]
    with pytest.raises(lotwise.InputError, match=r"row 2 \(10\): setup_cost: .*unknown unit 'k€'"):
        read(workbook(stages=[header, [(10, '"Op "0'), (5, '0 "k€"'), 1]]), "line.xlsx", demand=1)
    accounting = workbook(stages=[header, [(10, '"Op "0'), (5, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_)'), 1]])
    assert read(accounting, "line.xlsx", demand=1).products[0].stages[0].setup_cost == 5


def test_a_products_rows_must_agree_on_its_demand(read):
    rows = "stage,demand,setup cost,holding cost\na,{},1,0.5\nb,1250,1,1"
    assert read(rows.format("1250.0")).products[0].demand == 1250
    with pytest.raises(lotwise.InputError, match="demand differs"):
        read(rows.format("1.250"))


@pytest.mark.filterwarnings("ignore:holding_rate is yearly")
def test_a_csv_keeps_a_stages_own_figures_over_the_defaults(tmp_path):
    stage = {"name": "a", "setup_cost": 9, "time_per_piece": 0.01, "unit_value": 50, "holding_rate": 0.2}
    problem = lotwise.Problem(defaults={"rate": 500, "holding_cost": 1}, products=[{"demand": 10, "stages": [stage]}])
    lotwise.write(problem, tmp_path / "line.csv")
    assert lotwise.solve(lotwise.read(tmp_path / "line.csv")).cost == close(lotwise.solve(problem).cost)


def test_currencies_are_not_mixed(read):
    with pytest.raises(lotwise.InputError, match="in GBP, but other figures are in EUR"):
        read("stage,setup cost,holding cost\na,5 €,1\nb,£5,1", demand=1)


def test_assumed_units_are_announced(read):
    with pytest.warns(lotwise.InputWarning, match="holding_cost: no time unit"):
        read("stage,demand (per week),setup cost,holding cost\na,1,1,1")
    with pytest.warns(lotwise.InputWarning, match="holding_rate is yearly"):
        read("stage,demand,setup cost,unit value\na,1,1,1", holding_rate="20%")


def test_a_workbook_with_limits_and_settings(read):
    stages = [
        ["product", "demand", "stage", "setup cost", "holding cost"],
        ["x", 5, 10, 1, 1],
        [None, None, 20, 1, 2],
        ["y", 6, 10, 1, 1],
    ]
    limits = [
        ["Limit", "Measure", "Maximum", "Unit"],
        ["wait", "Lead time", 16, "h"],
        ["busy", "setup time", (0.1, "0%")],
    ]
    settings = [["time unit", "day"], ["Hours per day", 8], ["max lot", 50]]
    problem = read(workbook(Stages=stages, Limits=limits, Settings=settings), "plant.xlsx")
    assert [(p.name, p.demand, [s.name for s in p.stages]) for p in problem.products] == [
        ("x", 5, ["10", "20"]),
        ("y", 6, ["10"]),
    ]
    assert [(limit.measure, limit.max) for limit in problem.limits] == [("lead_time", 2), ("setup_time", 0.1)]
    assert problem.defaults.max_lot == 50


def test_an_uncalculated_formula_is_not_an_empty_cell(read):
    with pytest.raises(lotwise.InputError, match=r"rate is 'a formula that was never calculated"):
        read(workbook(stages=[HEADER.split(","), ["a", "=2*300", 1, 1]]), "line.xlsx", demand=1)


@pytest.mark.parametrize("ending", ["json", "toml", "csv", "xlsx"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_survives_every_format(cli, name, ending):
    written = cli("example", name, "--output", f"line.{ending}")
    if ending == "csv" and (unfit := {"plant": "limits", "bikes": "bom", "pumps": "bom"}.get(name)):
        assert (written.code, unfit in written.err) == (2, True)
        return
    flags = written.err.split("Read it with ")[1].split(".\n")[0].split() if "calendar" in written.err else []
    copy, original = cli("solve", f"line.{ending}", "--json", *flags), cli("solve", f"example:{name}", "--json")
    assert copy.err == original.err
    assert copy.json["cost"] == close(original.json["cost"], 1e-12)
    assert copy.json["units"] == original.json["units"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("kind", ["json", "toml"])
def test_json_and_toml_take_any_encoding_and_standard_input(cli, kind, encoding):
    text = cli("example", "klapka-1", "--format", kind).out.replace("\n", "\r\n")
    assert cli("solve", "-", "--json", stdin=text.encode(encoding)).json["cost"] == close(37.772360, 1e-7)


def test_a_dataframe_and_a_dict_are_read_and_left_alone(read):
    frame = pd.read_csv(io.StringIO(CLEAN)).assign(max_stock=[float("nan"), None])
    expected = read(CLEAN, "product.csv", demand=263)
    assert lotwise.read(frame, demand=263) == expected == lotwise.read(frame.set_index("stage"), demand=263)
    document = json.loads(json.dumps(expected.to_dict()))
    before = copy.deepcopy(document)
    assert lotwise.read(document, demand="12 per day", time_unit="day").products[0].demand == 12
    assert document == before


def test_a_stage_beats_a_flag_and_a_flag_the_defaults():
    document = lotwise.read("example:klapka-1").to_dict()
    document["products"][0]["stages"][4]["min_lot"] = 500
    assert lotwise.solve(lotwise.read(document, min_lot=1000)).lots[3:] == [1000, 500]
    for stage in document["products"][0]["stages"]:
        stage["min_lot"] = 500
    with pytest.warns(lotwise.InputWarning, match="min_lot has no effect"):
        lotwise.read(document, min_lot=1000)


def test_a_decimal_grid_is_exact():
    stages = [{"name": "a", "setup_cost": 9, "holding_cost": 1}, {"name": "b", "setup_cost": 0, "holding_cost": 99}]
    document = {
        "defaults": {"min_lot": 0.1, "max_lot": 0.3, "lot_step": 0.1},
        "products": [{"demand": 1, "stages": stages}],
    }
    assert lotwise.solve(lotwise.read(document)).lots == [0.3, 0.1]
