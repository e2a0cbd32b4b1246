"""What a planner asks: the saving, the ranges, the runners-up, and what if."""

import oracle
import pytest
from makers import changed, close, feasible_tree, limited, line

import lotwise
from lotwise.solvers.trees.dp import pruning


@pytest.mark.parametrize("seed", range(40))
def test_ranges_and_alternatives_match_enumeration(seed):
    document = limited(seed) if seed % 2 else feasible_tree(seed)
    if seed % 4 == 1:
        document["limits"] = []
    every = oracle.plans(document)
    result = lotwise.solve(lotwise.read(document), within=0.1, alternatives=6, gap=0)
    assert [plan["cost"] for plan in result.alternatives] == close(list(map(oracle.cost, every[:6])))
    assert len({tuple(plan["lots"]) for plan in result.alternatives}) == len(result.alternatives)
    stages = result.stages
    for number, row in stages.iterrows():
        own = stages[stages["product"] == row["product"]]
        budget = (result.cost + 0.1 * (own["setup_cost"] + own["holding_cost"]).sum()) * (1 + 1e-12)
        lots = [rows[number]["lot"] for rows in every if oracle.cost(rows) <= budget]
        assert (row["lot_low"], row["lot_high"]) == (min(lots), max(lots))


@pytest.mark.parametrize("seed", range(5))
def test_ranges_and_alternatives_reach_past_the_lots_pruned_for_the_optimum(seed, monkeypatch):
    document, questions = line(seed, stages=2, lots=2000), {"within": 0.3, "alternatives": 40}
    whole = lotwise.solve(lotwise.read(document), **questions)
    monkeypatch.setattr(pruning, "_WORTH_NARROWING", 10)
    for narrowed in (document, changed(document, max_lot=None)):
        result = lotwise.solve(lotwise.read(narrowed), **questions)
        assert result.stages[["lot_low", "lot_high"]].equals(whole.stages[["lot_low", "lot_high"]])
        assert [plan["cost"] for plan in result.alternatives] == close([plan["cost"] for plan in whole.alternatives])


def test_todays_lots_are_costed_even_off_the_grid():
    document = line(1, stages=2)
    stages = document["products"][0]["stages"]
    stages[0]["current_lot"], stages[1]["current_lot"] = 35, 50
    today = oracle.figures(changed(document, ratio="any")["products"][0], [oracle.exact(35), oracle.exact(50)])
    result = lotwise.solve(lotwise.read(document))
    assert list(result.stages["current_cost"]) == close([row["cost"] for row in today])
    assert result.saving == close(oracle.cost(today) - oracle.optimum(document))
    assert any("ratio 10/7" in text for text in result.current_violations)
    del stages[1]["current_lot"]
    partial = lotwise.solve(lotwise.read(document))
    assert partial.saving is None
    assert "current_lot is missing for s1" in partial.warnings[-1]


def test_the_saving_is_also_given_per_year():
    result = lotwise.solve(lotwise.read("example:routing"))
    assert result.yearly_saving == close(250 * result.saving)


def test_a_lot_on_a_stated_end_of_its_grid_is_flagged():
    assert lotwise.solve(lotwise.read("example:routing")).warnings == []
    low, high = lotwise.solve(lotwise.read("example:klapka-1", max_lot=20000)).warnings
    assert "min_lot at s4 (500), s5 (500)" in low
    assert "max_lot at s1 (20000)" in high


def test_sweeps_match_separate_solves():
    document = line(3)
    problem, product = lotwise.read(document), document["products"][0]
    table = lotwise.sweep(problem, "demand", [2, 5, 10**6])
    assert list(table["cost"][:2]) == close([oracle.optimum({"products": [product | {"demand": d}]}) for d in (2, 5)])
    assert (table["status"][2], "below the demand" in table["message"][2]) == ("invalid", True)
    doubled = lotwise.sweep(problem, "setup_cost", [2], stage="s1", scale=True)
    product["stages"][1]["setup_cost"] *= 2
    assert doubled["cost"][0] == close(oracle.optimum(document))


def test_the_curve_of_cost_against_a_stock_budget(cli, tmp_path):
    run = cli(
        "sweep",
        "example:plant",
        "--vary",
        "stock budget",
        "--values",
        "20000:60000:5",
        "--json",
        "-o",
        "s.png",
        "-o",
        "s.csv",
    )
    statuses, costs = zip(*((point["status"], point["cost"]) for point in run.json["points"]), strict=True)
    assert (run.code, statuses[0], statuses[-1]) == (0, "infeasible", "optimal")
    assert list(costs[2:]) == sorted(costs[2:], reverse=True)
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 6


def test_a_sweep_can_add_its_limit():
    document = line(3)
    limit = {"name": "stock", "measure": "stock", "max": 40}
    assert lotwise.sweep(lotwise.read(document), "limit:stock", [40])["cost"][0] == close(
        oracle.optimum(document | {"limits": [limit]})
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--vary", "demnd", "--values", "1"], "Did you mean 'demand'"),
        (["--vary", "rate", "--stage", "wled", "--values", "1"], "Did you mean 'weld'"),
        (["--vary", "demand", "--values", "1:2"], "FROM:TO:COUNT"),
        (["--vary", "demand", "--values", "1e9"], "below the demand"),
    ],
)
def test_bad_sweeps(cli, words, message):
    run = cli("sweep", "example:plant", *words)
    assert (run.code, message in run.err) == (2, True)
