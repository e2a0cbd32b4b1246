"""Tables, files and pictures."""

import base64
import csv
import html
import io
import json
import re
import shutil
from pathlib import Path

import jsonschema
import openpyxl
import pytest
from makers import close, line

import lotwise
from lotwise.data.examples import content
from lotwise.reports.pictures.canvas import render
from lotwise.solvers.trees.dp import cheapest

NAMES = ["=1+1", "<script>alert(1)</script>", "[red]", "$x$", r"$\frac$", "@a;=2"]
SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture
def odd_names():
    document = line(0, stages=len(NAMES))
    for stage, name in zip(document["products"][0]["stages"], NAMES, strict=True):
        stage.update(name=name, current_lot=40)
        stage.pop("successor", None)
    document["products"][0]["name"] = "</title>[bold]"
    return lotwise.read(document, limits=[{"name": "=cmd()", "measure": "stock", "max": 1e6}])


def test_names_stay_as_typed_everywhere(cli, tmp_path, odd_names):
    lotwise.write(odd_names, "line.xlsx")
    assert lotwise.read("line.xlsx") == odd_names
    run = cli("solve", "line.xlsx", "--alternatives", 2, *(f"-oplan.{ending}" for ending in ("csv", "xlsx", "html")))
    assert all(f"\n{name} " in run.out for name in [*NAMES, "=cmd()"])

    cells = [row["stage"] for row in csv.DictReader(io.StringIO((tmp_path / "plan.csv").read_text()))]
    assert cells == ["'=1+1", *NAMES[1:5], "'@a;=2"]

    book = openpyxl.load_workbook("plan.xlsx")
    assert [cell.value for cell in book["plan"]["B"][1:]] == NAMES
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)

    page = (tmp_path / "plan.html").read_text()
    assert "<script" not in page
    assert all(name in html.unescape(page) for name in NAMES)
    pictures = [html.unescape(base64.b64decode(data).decode()) for data in re.findall(r'base64,([^"]+)', page)]
    assert len(pictures) == 4
    assert all(f"{name}</text>" in picture for picture in pictures for name in ("=1+1", "$x$", r"$\frac$"))
    assert "<script" not in lotwise.solve(odd_names)._repr_html_()


def test_control_characters_do_not_reach_the_terminal_or_break_a_workbook(cli):
    stages = [{"name": "a\x1b[2Jb", "setup_cost": 1, "holding_cost": 1}]
    run = cli("solve", "-", "-o", "plan.xlsx", stdin=json.dumps({"products": [{"demand": 1, "stages": stages}]}))
    assert (run.code, "\x1b" in run.out, r"a\x1b[2Jb" in run.out) == (0, False, True)


def test_the_json_contract(cli):
    result = cli("solve", "example:plant", "--json").json
    assert result.keys() >= {"format", "status", "method", "cost", "bound", "gap", "seconds", "stages", "limits"}
    assert result["stages"][0].keys() >= {"product", "stage", "lot", "ratio", "cycle_time", "start_offset", "setups"}
    assert result["stages"][0].keys() >= {"setup_cost", "holding_cost", "average_stock", "peak_stock"}
    assert result["limits"][0].keys() >= {"name", "value", "min", "max"}
    assert result["cost"] == close(sum(row["setup_cost"] + row["holding_cost"] for row in result["stages"]))


def test_exit_codes(cli, tmp_path):
    (tmp_path / "limits.csv").write_text("name,measure,max\ntiny,stock,1\n")
    run = cli("solve", "example:klapka-1", "--limits", "limits.csv", "-o", "a.html", "-o", "a.xlsx", "-o", "a.csv")
    assert (run.code, "tiny cannot be met" in run.out, "a.csv was not written" in run.err) == (3, True, True)
    assert cli("evaluate", "example:routing").code == 0
    assert cli("evaluate", "example:klapka-1", "--lots", "700,500,500,500,500").code == 3
    assert cli("compare", "example:plant", "--json").json["agree"] is True


def test_compare_fails_when_optima_differ(cli, monkeypatch):
    monkeypatch.setattr(cheapest, "solve", lambda plant, clock: cheapest.Outcome(plant.min_steps, 1e9, 1e9))
    run = cli("compare", "example:klapka-1")
    assert (run.code, "The optima differ" in run.out) == (1, True)


def test_an_input_is_never_overwritten(cli, tmp_path):
    cli("example", "klapka-1", "--output", "line.csv")
    before = (tmp_path / "line.csv").read_bytes()
    (tmp_path / "alias.csv").hardlink_to(tmp_path / "line.csv")
    for target in ("line.csv", "./line.csv", "alias.csv"):
        assert cli("solve", "line.csv", "--output", target).code == 2
    assert cli("example", "klapka-2", "--output", "line.csv").code == 2
    assert (tmp_path / "line.csv").read_bytes() == before
    assert cli("example", "klapka-2", "--output", "line.csv", "--force").code == 0


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(lotwise.InputError, match="No space left"):
        lotwise.write(lotwise.solve(lotwise.read(line(0))), tmp_path / "plan.json")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.json": "old"}


def test_a_saved_result_opens_whole(tmp_path):
    result = lotwise.solve(lotwise.read("example:routing"), within=0.01, alternatives=2)
    lotwise.write(result, tmp_path / "plan.json")
    assert lotwise.load_result(tmp_path / "plan.json") == result


def test_files_of_format_1_still_open():
    """These files are never regenerated: they stand for what users have saved."""
    saved = json.loads((SAVED / "result-1.json").read_text())
    result = lotwise.load_result(SAVED / "result-1.json")
    assert {key: result.to_dict()[key] for key in saved} == saved
    for name in ("problem-1.json", "problem-1.xlsx"):
        assert lotwise.solve(lotwise.read(SAVED / name), gap=0).cost == close(saved["cost"])


def test_the_published_schema_is_current_and_checks_files(cli):
    schema = json.loads((Path(__file__).parents[2] / "docs" / "problem.schema.json").read_text())
    assert {name: part["properties"].keys() for name, part in schema["$defs"].items()} == {
        name: part["properties"].keys() for name, part in cli("schema").json["$defs"].items()
    }
    for each in (schema, lotwise.json_schema()):
        jsonschema.validate(json.loads(content("plant")), each)
        jsonschema.validate(json.loads((SAVED / "problem-1.json").read_text()), each)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"products": [{"demand": -1, "stages": []}]}, each)


def test_the_plots_show_the_results_figures():
    result = lotwise.solve(lotwise.read("example:assembly"))
    stages = result.stages
    bars = [bar.get_width() for bar in lotwise.plots.costs(result).axes[0].patches]
    assert bars == close([*stages["setup_cost"], *stages["holding_cost"], *stages["current_cost"]])
    peaks = [axes.lines[0].get_ydata().max() for axes in lotwise.plots.stock(result).axes]
    assert peaks == close(list(stages["peak_stock"]))
    assert {text.get_text() for text in lotwise.plots.flow(result).axes[0].texts} >= set(stages["stage"])
    assert lotwise.plots.timetable(result)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("ratio", [500, 10**7])
def test_extreme_ratios_stay_drawable(ratio):
    result = lotwise.evaluate(lotwise.read(line(0, stages=2)), [20 * ratio, 20])
    assert b"runs, one every" in render(lotwise.plots.timetable(result), "svg")
    assert lotwise.plots.stock(result).axes[0].lines[0].get_ydata().max() == close(result.stages["peak_stock"][0], 1e-4)


def test_the_page_opens_without_errors_or_requests(tmp_path, need, odd_names):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    need(browser, "apt-get install chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        need(False, "pip install playwright")
    problems = [
        odd_names,
        lotwise.read("example:assembly"),
        lotwise.generate("plant", products=1000, stages=2, lots=20),
    ]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser) as chromium:
        for number, problem in enumerate(problems):
            path, page, events = tmp_path / f"{number}.html", chromium.new_page(), []
            lotwise.write(lotwise.solve(problem), path)
            for kind in ("console", "pageerror", "dialog", "requestfailed"):
                page.on(kind, lambda event, events=events: events.append(event))
            page.on(
                "request", lambda request, events=events: request.url.startswith("data:") or events.append(request.url)
            )
            page.goto(path.as_uri())
            assert events == [path.as_uri()]
            assert page.evaluate(
                "document.images.length > 3 && [...document.images].every(image => image.naturalWidth)"
            )
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
