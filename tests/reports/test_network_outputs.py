"""Tables, files and pictures of networks and grids of time."""

import csv
import io
import json
import random

import numpy as np
import openpyxl
import pytest
from makers import close

import lotwise
from lotwise.reports import terminal
from lotwise.reports.page import to_html
from lotwise.reports.pictures import stock
from lotwise.reports.pictures.layers import layers_of
from lotwise.reports.sections.cycles import plan_table
from lotwise.reports.stages import bands_of, step_text


def item(name, setup_cost, holding_cost, demand=None, **fields):
    stage = {"name": "make", "setup_cost": setup_cost, "holding_cost": holding_cost, **fields}
    return {"name": name, "demand": demand, "stages": [stage]}


def bill(*lines):
    return [{"parent": parent, "component": component, "usage": usage} for parent, component, usage in lines]


def carts(**settings):
    """Bolts reach a cart by two routes, so they wait. Wheels are sold as well."""
    products = [
        item("cart", 90, 2, 40, current_lot=70),
        item("$wheel$", 300, 0.3, 10, transit_time=0.5, rate=900, current_lot=500),
        item("bolt", 200, 0.01, current_lot=9001),
    ]
    bom = bill(("cart", "$wheel$", 4), ("cart", "bolt", 6), ("$wheel$", "bolt", 2))
    return {"time_unit": "week", "cycle_step": 1, "products": products, "bom": bom} | settings


def random_network(seed, count, stages=1):
    draw, products, bom = random.Random(seed), [], []
    for number in range(count):
        routing = [
            {
                "name": f"s{stage}",
                "setup_cost": 10 ** draw.uniform(1, 3),
                "holding_cost": draw.uniform(0.1, 1),
                "transit_time": draw.choice([0, draw.random()]),
                "rate": draw.choice([None, 5000]),
                "current_lot": draw.randint(20, 200),
            }
            for stage in range(stages)
        ]
        parents = draw.sample(range(number // 2), min(2, number // 2))
        is_sold = not parents or draw.random() < 0.3
        products.append({"name": f"p{number}", "demand": 3 if is_sold else None, "stages": routing})
        bom += [{"parent": f"p{p}", "component": f"p{number}", "stage": f"s{draw.randrange(stages)}"} for p in parents]
    return lotwise.read({"products": products, "bom": bom})


def test_every_output_gives_cycles_rounded_lots_the_step_and_the_waiting(cli, tmp_path):
    files = [f"-oplan.{ending}" for ending in ("csv", "xlsx", "json")]
    run = cli("solve", "-", "--verify", *files, stdin=json.dumps(carts()))
    result = lotwise.load_result("plan.json")
    assert result.waiting_cost > 0
    for text in (run.out, to_html(result)):
        for words in ("2 weeks", "rounded lot", "waiting cost", "opening stock", "As is usual"):
            assert words in text
        assert "break rules" not in text
    assert "The cycle step is 1 week." in run.out

    rows = list(csv.DictReader(io.StringIO((tmp_path / "plan.csv").read_text())))
    assert list(rows[0])[:4] == ["product", "stage", "cycle", "rounded_lot"]
    assert rows[0].keys() >= {"cycle_step", *result.stages}
    book = openpyxl.load_workbook("plan.xlsx")
    summary = {row[0]: row[1] for row in book["summary"].values}
    assert (summary["waiting cost"], summary["cycle step"]) == (close(result.waiting_cost), 1)
    assert [row[2] for row in book["links"].values][1:] == list(result.links["component"])
    assert sum(row[2] for row in list(book["cycles"].values)[1:]) == close(result.cost)


def test_the_step_is_in_the_words_of_the_cycles():
    settings = {"time_unit": "day", "cycle_step": 2.5, "cycle_unit": "week", "calendar": {"days_per_week": 5}}
    assert step_text(lotwise.solve(lotwise.read(carts(**settings, defaults={"min_lot": 200})))) == "0.5 weeks"


@pytest.mark.parametrize("seed", [2, 3])
def test_stock_curves_are_those_of_the_simulation(seed):
    problem = random_network(seed, 12, stages=2)
    result = lotwise.solve(problem)
    for row in result._stages[:2]:  # an end item that starts early needs opening stock
        row["start_offset"] -= 4 * result.stages["cycle_time"].max()
    simulation = lotwise.simulate(problem, result, offsets=list(result.stages["start_offset"]))
    named = {(row["product"], row["stage"]): row for row in result._stages}
    assert result.waiting_cost > result.links["waiting_cost"].sum() and simulation.stages["opening_stock"].any()
    for row, seen in zip(result._stages, simulation.stages.itertuples(), strict=True):
        curve, *_ = stock._curve(stock.output_of(row), stock._draws(result, row, named), True)
        assert [curve.mean(), curve.levels.max()] == pytest.approx([seen.average_stock, seen.peak_stock], abs=1e-6)


def test_a_store_with_very_many_consumers_is_sampled_from_the_same_curve(monkeypatch):
    result = lotwise.solve(lotwise.read(carts()))
    traced, average = lotwise.plots.stock(result, "bolt").axes[0].lines
    monkeypatch.setattr(stock, "_MOST_TERMS", 0)
    times, levels = lotwise.plots.stock(result, "bolt").axes[0].lines[0].get_data()
    assert levels == pytest.approx(np.interp(times, *traced.get_data()), abs=1e-6)
    assert average.get_ydata()[0] == close(result.stages["average_stock"][2] + result.waiting_cost / 0.01)


def test_the_picture_names_every_item_of_a_small_network():
    result = lotwise.solve(lotwise.read(carts()))
    texts = [text.get_text() for text in lotwise.plots.network(result).axes[0].texts]
    assert {"cart", r"\$wheel\$", "bolt", "every 2 weeks, lot 80", "level 2"} <= set(texts)
    with pytest.raises(lotwise.InputError, match="no bill of materials"):
        lotwise.plots.network(lotwise.solve(lotwise.read("example:routing")))


def test_a_large_network_leads_with_what_matters(cli):
    problem = random_network(0, 150)
    lotwise.write(problem, "large.json")
    run = cli("solve", "large.json", "-o", "plan.json")
    result = lotwise.load_result("plan.json")
    stages = result.stages.set_index("product")
    dearest = (stages["setup_cost"] + stages["holding_cost"]).idxmax()
    assert len(run.out.splitlines()) < 80
    for title, first in (("15 costliest of 150 items", dearest), ("15 largest savings", stages["saving"].idxmax())):
        assert run.out.partition(title)[2].splitlines()[3].split()[0] == first

    layers = layers_of(result)
    assert sum(node.cost for node in layers.nodes) == close(result.cost)
    assert len({(node.column, node.place) for node in layers.nodes}) == len(layers.nodes) < 100
    assert dearest in [text.get_text() for text in lotwise.plots.network(result).axes[0].texts]

    today = lotwise.evaluate(problem)
    bands = bands_of(today._stages)
    assert (len(bands) <= 12, sum(len(band.rows) for band in bands)) == (True, 150)
    assert len(cli("evaluate", "large.json").out.splitlines()) < 60


def test_a_deep_bill_folds_its_levels():
    products = [item(f"p{number}", 10 + number, 1, None if number else 5) for number in range(20)]
    result = lotwise.solve(
        lotwise.read({"products": products, "bom": bill(*((f"p{n}", f"p{n + 1}", 1) for n in range(19)))})
    )
    texts = {text.get_text() for text in lotwise.plots.network(result).axes[0].texts}
    assert texts >= {"levels 18 to 19", *result.stages["product"]}


def test_compare_stays_short(cli):
    lotwise.write(random_network(1, 30), "network.json")
    run = cli("compare", "network.json")
    assert (run.code, "the same at 30 of 30 stages" in run.out, len(run.out.splitlines()) < 15) == (0, True, True)


def test_a_narrow_terminal_folds_no_figure():
    result = lotwise.solve(lotwise.read(carts()), verify=True)
    table = terminal._fitted(plan_table(result, 60), 65)
    assert (table.header[2], table.header[-1]) == ("rounded\nlot", "opening\nstock")
    assert table.note.endswith("A wider window also shows: average stock.")


def test_a_sweep_warns_of_a_proof_for_one_step(cli):
    document = json.dumps(carts(cycle_step=None, limits=[{"name": "few", "measure": "setups", "max": 0.5}]))
    run = cli("sweep", "-", "--vary", "few", "--values", "0.5", "--json", stdin=document)
    assert "the proof holds for that step" in run.err
    assert list(run.json) == ["format", "vary", "cost_unit", "stages", "points"]
