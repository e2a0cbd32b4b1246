"""Tables, files and pictures of timetables."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from makers import close

import lotwise
from lotwise.reports import page, terminal
from lotwise.reports.sections import galleries


@pytest.fixture(scope="module", params=["shop", "bikes"])
def scheduled(request):
    problem = lotwise.generate("shop", products=4, machines=3) if request.param == "shop" else "example:bikes"
    return problem, lotwise.schedule(problem, "search", gap=0.15)


def test_bomberger_costs_what_is_published():
    result = lotwise.schedule("example:bomberger", "search")
    assert (result.status, round(result.cost, 4)) == ("optimal", 32.0712)


def test_files_list_the_runs_and_count_the_waiting_once(scheduled, tmp_path, capsys, monkeypatch):
    _, result = scheduled
    monkeypatch.setattr(page, "_data_url", lambda figure: "")
    monkeypatch.setattr(galleries, "_PICTURED_PRODUCTS", 0)
    paths = [Path(tmp_path, f"plan.{ending}") for ending in ("csv", "xlsx", "html")]
    for path in paths:
        lotwise.write(result, path)
    header, *rows = csv.reader(paths[0].read_text().splitlines())
    assert header == list(result.runs) and len(rows) == len(result.runs)
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(paths[1])}
    assert (len(sheets["runs"]), len(sheets["machines"])) == (len(rows) + 1, len(result.machines) + 1)
    assert sum(row[2] for row in sheets["cycles"][1:]) == close(result.cost)
    terminal.print_result(result)
    for text in (capsys.readouterr().out, paths[2].read_text(), str(sheets)):
        assert "on top" not in text and "machines" in text.lower()


def test_stock_and_cost_pictures_are_those_of_the_simulation(scheduled):
    problem, result = scheduled
    stages = lotwise.simulate(problem, result).stages
    for product, own in stages.groupby("product"):
        for axes, seen in zip(lotwise.plots.stock(result, product).axes, own.itertuples(), strict=True):
            (times, levels), (_, (average, _)) = (line.get_data() for line in axes.lines)
            mean = np.sum(np.diff(times) * (levels[1:] + levels[:-1]) / 2) / np.ptp(times)
            expected = [seen.average_stock, seen.average_stock, seen.peak_stock]
            assert [mean, average, levels.max()] == pytest.approx(expected, abs=1e-4)
    longest = max(bar.get_x() + bar.get_width() for bar in lotwise.plots.costs(result).axes[0].patches)
    assert longest == close(
        (stages["setup_cost"] + stages["holding_cost"]).groupby(stages["product"]).sum().max(), 1e-6
    )


def test_the_gantt_chart_shows_the_whole_load_wherever_the_repeat_ends(scheduled):
    _, result = scheduled
    machine = result._machines[0]
    first = next(row for row in result._stages if row["resource"] == machine["machine"])
    shift = first["start_offset"] + first["run_time"] / 2
    result = replace(result, _stages=[row | {"start_offset": row["start_offset"] - shift} for row in result._stages])
    drawn = sum(
        np.ptp(path.vertices[:, 0].clip(*axes.get_xlim()))
        for axes in lotwise.plots.gantt(result, machine["machine"]).axes
        for bars in axes.collections
        for path in bars.get_paths()
    )
    assert drawn / result.repeat == close(machine["load"], 1e-6)
    with pytest.raises(lotwise.InputError, match="no machine 'lathe'"):
        lotwise.plots.gantt(result, "lathe")
    with pytest.raises(lotwise.InputError, match="needs a timetable"):
        lotwise.plots.gantt(replace(result, repeat=None))
