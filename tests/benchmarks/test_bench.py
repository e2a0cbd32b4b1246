"""The generator, the benchmark harness, and the Dask runner."""

import contextlib
import importlib.util
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from makers import close

import lotwise
from lotwise.benchmarks import isolation, runner


@pytest.mark.parametrize("family", ["line", "assembly", "plant"])
def test_generated_instances_are_seeded(cli, family):
    one, same, other = (
        cli("generate", family, "--stages", 9, "--products", 2, "--seed", seed).out for seed in (1, 1, 2)
    )
    assert one == same != other
    assert len(cli("solve", "-", "--json", stdin=one).json["stages"]) == 18


@pytest.mark.parametrize(("products", "stages", "lots"), [(1, 6, 100), (1, 4, 2500), (5, 3, 100), (40, 6, 50)])
def test_a_generated_plants_limits_bind_and_can_be_met(products, stages, lots):
    result = lotwise.solve(lotwise.generate("plant", products=products, stages=stages, lots=lots))
    assert result.status == "optimal"
    assert result.cost > result.unconstrained_cost * (1 + 1e-4)


def test_a_benchmark_records_draws_and_resumes(cli, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "mine", raising=False)  # the manual has a module of this name too
    (tmp_path / "mine.py").write_text("def equal(problem):\n    return [9000] * 5\n")
    words = ["bench", "example:klapka-1", "--methods", "dp,milp,mine:equal", "--output", "runs.csv"]
    assert cli(*words).code == 0
    runs = pd.read_csv("runs.csv").set_index("method")
    assert list(runs["status"]) == ["optimal", "optimal", "feasible"]
    assert list(runs["cost"]) == close([37.772360, 37.772360, 64.087899], 1e-7)
    milp = runs.loc["milp"]
    assert (milp["lp_bound"], milp["nodes"], milp["gap"]) == (close(milp["cost"]), 0, 0)
    assert milp[["build_seconds", "solve_seconds", "peak_memory_mb", "variables", "constraints", "nonzeros"]].min() > 0
    assert "highs" in milp["versions"]
    assert all((tmp_path / f"runs-{name}.png").stat().st_size for name in ("profile", "scaling"))

    whole = (tmp_path / "runs.csv").read_text()
    (tmp_path / "runs.csv").write_text(whole[:-40])  # as if the power failed in the last row
    assert "2 of 3 runs are done" in cli(*words).err
    assert (tmp_path / "runs.csv").read_text().splitlines()[:3] == whole.splitlines()[:3]
    assert list(pd.read_csv("runs.csv")["cost"]) == list(runs["cost"])


def test_an_interrupted_benchmark_keeps_its_rows(tmp_path):
    def stop(text):
        if text.startswith("1 of 2:"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lotwise.bench(["example:klapka-1"], repeats=2, output=tmp_path / "runs.csv", progress=stop)
    first = pd.read_csv(tmp_path / "runs.csv")
    runs = lotwise.bench(["example:klapka-1"], repeats=2, output=tmp_path / "runs.csv")
    assert (len(first), list(runs["repeat"]), runs["seconds"][0]) == (1, [1, 2], close(first["seconds"][0]))


def test_a_cancelled_job_does_not_hold_up_the_exit():
    script = "import time, lotwise.benchmarks.runner as r; next(r.run_all(time.sleep, [3600, 0], workers=2))"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_another_file_is_not_taken_for_a_benchmark(cli, tmp_path):
    (tmp_path / "bench.csv").write_text("my,own\n1,2")
    assert cli("bench", "example:klapka-1").code == 2
    assert (tmp_path / "bench.csv").read_text() == "my,own\n1,2"


def test_limits_and_failures_end_one_run_only(monkeypatch):
    monkeypatch.setattr(isolation, "_GRACE_SECONDS", 0.2)
    methods = {
        "slow": lambda problem: time.sleep(60),
        "raises": lambda problem: 1 / 0,
        "dies": lambda problem: os._exit(9),
        "cheats": lambda problem: [23001] * 5,
        "own process": lambda problem, parent=os.getpid(): [9000] * 5 if os.getpid() != parent else None,  # noqa: B008
    }
    runs = lotwise.bench(["example:klapka-1"], methods, time_limit=1, workers=2)
    assert list(runs["status"]) == ["time-limit", "error", "error", "error", "feasible"]
    assert "ZeroDivisionError" in runs["message"][1]
    greedy = lotwise.bench(
        ["example:klapka-1"], [lambda problem: (b"x" * 400_000_000, time.sleep(30))], memory_limit=250
    )
    assert list(greedy["status"]) == ["memory-limit"]


def test_two_proven_optima_that_differ_fail_loudly(tmp_path):
    def wrong(problem):
        return {"lots": [9000] * 5, "bound": 64.08789924}

    with pytest.raises(lotwise.SolverError, match="optima differ on example:klapka-1: wrong"):
        lotwise.bench(["example:klapka-1"], ["dp", wrong], output=tmp_path / "runs.csv")
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 2


@pytest.fixture
def cluster(tmp_path, need):
    """A scheduler and two workers on loopback."""
    need(importlib.util.find_spec("distributed"), "pip install distributed")
    with contextlib.ExitStack() as stack:

        def start(*words):
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        for _ in range(600):
            if contact.exists() and contact.read_text().strip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(contact.read_text())["address"]
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]


def test_a_dask_cluster_that_loses_a_worker(cluster, tmp_path):
    address, workers = cluster
    pids, marker = [worker.pid for worker in workers], str(tmp_path / "killed")

    def kills_its_worker_once(problem):
        with contextlib.suppress(FileExistsError):
            Path(marker).mkdir()
            next(parent for parent in psutil.Process().parents() if parent.pid in pids).kill()
        return [9000] * 5

    runs = lotwise.bench(["example:klapka-1"], ["dp", kills_its_worker_once], repeats=2, scheduler=address)
    assert list(runs["status"]) == ["optimal", "optimal", "feasible", "feasible"]
    assert sorted(worker.poll() is None for worker in workers) == [False, True]

    problem = lotwise.read("example:klapka-1")
    assert lotwise.sweep(problem, "demand", [200, 263], scheduler=address).equals(
        lotwise.sweep(problem, "demand", [200, 263])
    )


@pytest.mark.parametrize("command", ["bench", "sweep"])
def test_a_dask_cluster_that_loses_every_worker(command, cluster, tmp_path, monkeypatch):
    address, workers = cluster
    problem, first = lotwise.read("example:klapka-1"), str(tmp_path / "first")

    def only_the_first_ends(_):
        try:
            Path(first).mkdir()
        except FileExistsError:
            time.sleep(600)

    def end_workers(text):
        if text.startswith("1 of"):
            monkeypatch.setattr(runner, "_WORKER_SECONDS", 0.2)
            for worker in workers:
                worker.kill()

    options = {"scheduler": address, "progress": end_workers}
    with pytest.warns(lotwise.InputWarning) as said:
        if command == "bench":
            rows = lotwise.bench([problem], [only_the_first_ends], repeats=2, output=tmp_path / "runs.csv", **options)
            assert sorted(rows["status"]) == ["error", "no-solution"]
            assert list(pd.read_csv(tmp_path / "runs.csv")["status"]) == ["no-solution"]
        else:
            rows = lotwise.sweep(problem, "demand", [200, 263], constraints=only_the_first_ends, **options)
            assert sorted(rows["status"]) == ["no-solution", "optimal"]
    assert str(said[0].message) == "every Dask worker is gone. Waiting 0.2 s for a new one."
    assert str(said[1].message).startswith("only 1 of 2")
    assert rows["message"].str.contains("no worker for 0.2 s").sum() == 1
