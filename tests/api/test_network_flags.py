"""The command line on items, a routing and a bill of materials."""

from pathlib import Path

import openpyxl


def test_check_shows_the_three_sheets_of_the_example(cli):
    assert cli("example", "bikes", "--output", "bikes.xlsx").code == 0
    book = openpyxl.load_workbook("bikes.xlsx")
    assert book.sheetnames[:3] == ["items", "routing", "bom"]
    assert "setup_time\n(min)" in next(book["routing"].values)
    shown = cli("check", "bikes.xlsx", "--cycle-step", "1 week", "--cycles", "whole", "--json").json
    assert (len(shown["tables"]), shown["warnings"]) == (4, [])
    assert (shown["cycle_step"], shown["cycles"], shown["cycle_unit"]) == (5, "whole", "week")
    assert {"product": "28-inch wheel", "own_demand": 10, "whole_demand": 144} in shown["products"]
    assert {"parent": "cargo bike", "stage": "pack", "component": "carton", "usage": 2, "flow": 12} in shown["bom"]


def test_an_output_never_replaces_the_items_or_the_bom(cli):
    for name in ("items.csv", "bom.csv"):
        Path(name).write_text("mine")
        run = cli("solve", "routing.csv", "--items", "items.csv", "--bom", "bom.csv", "--output", name)
        assert (run.code, Path(name).read_text()) == (2, "mine")
        assert "this is an input" in run.err
