"""Workbooks as other programs write them, and ours as Excel has to read them."""

import io
import json
import time
import zipfile

import openpyxl
import pytest

import lotwise
from lotwise.data.files.sheets import BrokenCell
from lotwise.data.files.workbook import read_workbook
from lotwise.data.quantities.units import Quantity, Unit
from lotwise.data.reading import Reading
from lotwise.data.tables.catalogue import all_tables
from lotwise.reports.spreadsheets import to_csv, to_xlsx
from lotwise.system.errors import TooLargeError

READERS = [Reading().header_reader(spec) for spec in all_tables()]
HEADER = ["stage", "setup_cost", "holding_cost", "rate"]
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
NEVER = "a formula that was never calculated"


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def with_parts(data, changes):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name, str)(old.read(name).decode()))
    return changed.getvalue()


def merged(rows, *ranges):
    """The ranges go straight into the XML: openpyxl would visit and clear each of their cells."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    listing = "".join(f'<mergeCell ref="{each}"/>' for each in ranges)
    ending = f"</sheetData><mergeCells>{listing}</mergeCells>"
    return with_parts(saved(book), {"xl/worksheets/sheet1.xml": lambda xml: xml.replace("</sheetData>", ending)})


def from_xml(rows, calculation="", prefix=""):
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    if prefix:
        sheet = sheet.replace("<", f"<{prefix}:").replace(f"<{prefix}:/", f"</{prefix}:")
    sheet = sheet.replace(">", f' xmlns{prefix and ":"}{prefix}="{MAIN}">', 1)
    changes = {
        "xl/worksheets/sheet1.xml": lambda _: sheet,
        "xl/workbook.xml": lambda xml: xml.replace('fullCalcOnLoad="1"', calculation),
    }
    return with_parts(saved(openpyxl.Workbook()), changes)


def rows_of(data):
    (sheet,) = read_workbook(data, "line.xlsx", READERS).values()
    return [[cell.cause if isinstance(cell, BrokenCell) else cell for cell in cells] for _, cells in sheet.rows]


MERGES = {
    "down": ([HEADER, ["a", 1, 2, 900], ["b", 3, 4]], ["D2:D3"], [HEADER, ["a", 1, 2, 900], ["b", 3, 4, 900]]),
    "across": ([HEADER, ["a", 5, None, 9]], ["B2:C2"], [HEADER, ["a", 5, 5, 9]]),
    "text across": ([HEADER, ["a", "5 EUR", None, 9]], ["B2:C2"], [HEADER, ["a", "5 EUR", "5 EUR", 9]]),
    "block": ([HEADER, ["a", 5], ["b"]], ["B2:D3"], [HEADER, ["a", 5, 5, 5], ["b", 5, 5, 5]]),
    "hidden value": ([HEADER, ["a", 1, 2, 9], ["b", 3, 4, 7]], ["D2:D3"], [HEADER, ["a", 1, 2, 9], ["b", 3, 4, 9]]),
    "empty": ([HEADER, ["a", 1, 2], ["b", 3, 4, 7]], ["D2:D3"], [HEADER, ["a", 1, 2], ["b", 3, 4]]),
    "error": ([HEADER, ["a", "#REF!"], ["b"]], ["B2:B3"], [HEADER, ["a", "#REF!"], ["b", "#REF!"]]),
    "header in two rows": (
        [["stage", "costs", None, "rate"], [None, "setup_cost", "holding_cost"], ["a", 1, 2, 9]],
        ["A1:A2", "B1:C1", "D1:D2"],
        [["stage", "costs", None, "rate"], HEADER, ["a", 1, 2, 9]],
    ),
    "note in a product": (
        [["product", *HEADER], ["p", "a", 1], [None, "# new"], [None, "b", 2]],
        ["A2:A4", "B3:E3"],
        [["product", *HEADER], ["p", "a", 1], [None, "# new"], ["p", "b", 2]],
    ),
}
LAYOUTS = {
    "title and note": ([["Line 1"], HEADER, ["a", 1, 2, 9], ["checked in May"]], ["A1:D1", "A4:D5"]),
    "wide column": ([["stage", "setup_cost", None, "rate"], ["a", 1, None, 9]], ["B1:C1", "B2:C2"]),
    "repeated header": ([["stage", None, "rate"], ["a", None, 9]] * 2, ["A1:B1", "A3:B3"]),
    "row of units": ([["stage", "setup_time"], [None, "min"], ["a", 5]], ["A1:A2"]),
    "tall row": ([HEADER, ["a", 1, 2, 9]], ["A2:A3", "B2:B3", "C2:C3", "D2:D3"]),
}


@pytest.mark.parametrize("name", MERGES)
def test_a_merged_value_counts_for_each_cell(name):
    rows, ranges, expected = MERGES[name]
    assert rows_of(merged(rows, *ranges)) == expected


@pytest.mark.parametrize("name", LAYOUTS)
def test_merging_for_looks_adds_no_cell(name):
    rows, ranges = LAYOUTS[name]
    assert rows_of(merged(rows, *ranges)) == rows


def test_a_merged_rate_reaches_the_problem(tmp_path):
    (tmp_path / "line.xlsx").write_bytes(merged([HEADER, ["cut", 320, 1, 900], ["bend", 140, 2]], "D2:D3"))
    assert [stage.rate for stage in lotwise.read(tmp_path / "line.xlsx", demand=1).products[0].stages] == [900, 900]


def test_a_huge_merged_range_costs_only_the_cells_in_use():
    data = merged([HEADER, ["a", 1, 2, 9], ["b", 3, 4]], "D2:XFD1048576")
    assert rows_of(data) == [HEADER, ["a", 1, 2, 9], ["b", 3, 4, 9]]


def test_merged_cells_count_towards_the_size_limit():
    data = merged([list(range(1000)), *([number] for number in range(6000))], "A2:XFD1048576")
    with pytest.raises(TooLargeError, match="with its merged cells written out"):
        rows_of(data)


@pytest.mark.parametrize("prefix", ["", "x"])
@pytest.mark.parametrize(
    ("cell", "calculated", "awaiting"),
    [
        ("<c><f>4*80</f></c>", NEVER, NEVER),
        ("<c><f>4*80</f><v/></c>", NEVER, NEVER),
        ('<c><f t="shared" si="0"/></c>', NEVER, NEVER),
        ('<c t="str"><f>A1</f></c>', NEVER, NEVER),
        ('<c t="str"><f>A1</f><v></v></c>', None, NEVER),
        ('<c t="str"><f>A1</f><v>0</v></c>', "0", NEVER),
        ("<c><f>1-1</f><v>0</v></c>", 0, NEVER),
        ("<c><f>1-1</f><v>0.0</v></c>", 0, NEVER),
        ("<c><f>4*80</f><v>320</v></c>", 320, 320),
        ("<c><f>1/20</f><v>0.05</v></c>", 0.05, 0.05),
        ('<c t="str"><f>A1</f><v>press</v></c>', "press", "press"),
        ('<c t="inlineStr"><f>A1</f><is><t>press</t></is></c>', "press", "press"),
        ("<c><v>0</v></c>", 0, 0),
        ('<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!", "#DIV/0!"),
    ],
)
def test_a_saved_value_counts_unless_it_is_a_stand_in(cell, calculated, awaiting, prefix):
    row = f"<row>{cell}<c><v>1</v></c></row>"
    for flag in ("", 'fullCalcOnLoad="0"'):
        assert rows_of(from_xml(row, flag, prefix)) == [[calculated, 1]]
    for flag in ('fullCalcOnLoad="1"', 'fullCalcOnLoad="true"'):
        assert rows_of(from_xml(row, flag, prefix)) == [[awaiting, 1]]


def test_an_uncalculated_array_formula_breaks_its_whole_range():
    rows = '<row><c><f t="array" ref="A1:A2">C1:C2</f><v>0</v></c></row>' + "<row><c><v>0</v></c></row>" * 2
    assert rows_of(from_xml(rows, 'fullCalcOnLoad="1"')) == [[NEVER], [NEVER], [0]]
    assert rows_of(from_xml(rows)) == [[0], [0], [0]]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#SPILL!"])
def test_an_error_is_not_text(error):
    row = f'<row><c t="e"><v>{error}</v></c><c t="inlineStr"><is><t>{error}</t></is></c></row>'
    ((_, (broken, text)),) = read_workbook(from_xml(row), "line.xlsx", READERS)["sheet"].rows
    assert (type(broken), broken.cause, text) == (BrokenCell, error, error)


def test_only_filled_cells_count_towards_the_limit_on_columns():
    assert len(rows_of(from_xml('<row><c r="ALL1"><v>1</v></c></row>'))[0]) == 1000
    with pytest.raises(TooLargeError, match="more columns than the limit"):
        rows_of(from_xml('<row><c r="ALM1"><v>1</v></c></row>'))
    formatted = from_xml("".join(f'<row><c><v>1</v></c><c r="XFD{n}" s="0"/></row>' for n in range(1, 20_001)))
    started = time.process_time()
    assert rows_of(formatted) == [[1]] * 20_000
    assert time.process_time() - started < 10  # visiting each empty cell takes minutes


def test_a_duration_may_pass_a_day():
    book = openpyxl.Workbook()
    book.active.cell(1, 1, 1.5).number_format = "[h]:mm"
    assert rows_of(saved(book)) == [[Quantity(36 * 3600, Unit(time="second"))]]


def test_a_sweep_keeps_every_lot(cli, tmp_path):
    stage = {"name": "cut", "setup_cost": 1e12, "holding_cost": 1, "min_lot": 1e9, "max_lot": 1e9}
    products = [{"name": f"p{number}", "demand": 1, "stages": [stage]} for number in range(3100)]
    (tmp_path / "plant.json").write_text(json.dumps({"products": products}))
    run = cli("sweep", "plant.json", "--vary", "demand", "--values", "2,-1", "--json", "-o", "sweep.xlsx")
    assert run.code == 0
    book = openpyxl.load_workbook("sweep.xlsx")
    assert [cell.value for cell in book["sweep"]["F"]] == ["lots", "see the sheet lots", None]
    expected = [(f"p{number}/cut", 1e9, None) for number in range(3100)]
    assert list(book["lots"].values) == [("stage", "lot at 2", "lot at -1"), *expected]


def test_a_short_plan_stays_in_its_cell(cli):
    run = cli("sweep", "example:klapka-1", "--vary", "demand", "--values", "200", "--json", "-o", "sweep.xlsx")
    lots = openpyxl.load_workbook("sweep.xlsx")["sweep"]["F2"].value
    assert list(map(float, lots.split())) == run.json["points"][0]["lots"]


@pytest.mark.parametrize(
    "text", ["a" * 32_768, "a" + "\U0001f600" * 16_384, "\x01" * 9000], ids=["a", "pairs", "spelt"]
)
def test_no_text_is_cut_in_silence(text):
    sheets = {"plan": [["stage"], ["a" * 32_767], [text]]}
    with pytest.warns(UserWarning, match="sheet plan, row 3: .* was cut"):
        _, (whole,), (cut,) = rows_of(to_xlsx(sheets))
    assert whole == "a" * 32_767
    assert cut.endswith("... (cut)")
    assert len(cut.encode("utf-16-le")) <= 2 * 32_767
    with pytest.raises(TooLargeError, match="sheet plan, row 3"):
        to_xlsx(sheets, exact=True)


def test_no_sheet_is_wider_than_excel_allows():
    with pytest.raises(TooLargeError, match="16,384"):
        to_xlsx({"lots": [["lot"] * 16_385]})


def test_characters_that_a_file_cannot_hold_are_spelt_out():
    name, spelt = "a\ufffe\uffff\ud800\U0001f600", r"a\ufffe\uffff\ud800" + "\U0001f600"
    assert rows_of(to_xlsx({"plan": [[name], [name]]})) == [[spelt], [spelt]]
    assert to_csv([["a\ud800"]]).decode("utf-8-sig") == "a\\ud800\n"
