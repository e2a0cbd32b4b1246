"""Generated shops, and timetables in the benchmark."""

from collections import Counter

import pytest

import lotwise
from lotwise.benchmarks.bench import _Referee
from lotwise.benchmarks.ledger import COLUMNS, Ledger
from lotwise.system.notes import FOR_THAT_STEP


@pytest.mark.parametrize(("stages", "machines"), [(None, 3), (2, 7), (4, 2)])
def test_every_machine_of_a_shop_has_the_load(stages, machines):
    loads = Counter()
    for product in lotwise.generate("shop", products=4, stages=stages, machines=machines, load=0.8).products:
        assert len(product.stages) == (stages or machines)
        for stage in product.stages:
            loads[stage.resource] += product.demand / stage.rate
    assert list(loads.values()) == pytest.approx([0.8] * machines, rel=1e-4)


@pytest.mark.parametrize("words", ["line --machines 2", "plant --load 0.5", "shop --load 1", "shop --machines 99"])
def test_what_makes_no_shop_is_refused(cli, words):
    assert cli("generate", *words.split()).code == 2


def test_a_timetable_comes_back_at_its_time_limit():
    runs = lotwise.bench([lotwise.generate("shop", load=0.85)], ["schedule-search"], time_limit=0.3)
    assert runs["status"][0] == "feasible" and runs["common_cycle_cost"][0] > 0


def test_only_proofs_of_the_same_question_contradict():
    def run(method, cost, message=None):
        figures = {"status": "optimal", "cost": cost, "bound": cost, "message": message}
        return {"instance": "shop", "method": method, "solver": None, "repeat": 1} | figures

    referee = _Referee({"schedule", "schedule-milp"})
    for record in (run("auto", 1), run("schedule", 2), run("schedule-milp", 3, FOR_THAT_STEP)):
        referee.hear(record)
    with pytest.raises(lotwise.SolverError):
        referee.hear(run("schedule-milp", 3))


def test_a_ledger_without_the_common_cycle_resumes(tmp_path):
    path, record = tmp_path / "runs.csv", dict.fromkeys(COLUMNS) | {"instance": "shop", "method": "dp"}
    path.write_text(",".join(key for key in COLUMNS if key != "common_cycle_cost") + "\n")
    Ledger(path).add(record)
    assert Ledger(path).find(record)
    assert len({line.count(",") for line in path.read_text().splitlines()}) == 1
