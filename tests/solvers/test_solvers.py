"""Stopping, threads, options and gaps."""

import json
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from makers import close

import lotwise
from lotwise.solvers.backends import catalogue, highs


@pytest.fixture(scope="module")
def hard():
    """Plans are found at once, and a proof at gap 0 is far out of reach."""
    return lotwise.generate("plant", products=400, stages=4, lots=30, seed=1)


def market_split(m):
    """Cornuéjols and Dawande's knapsack equations: any choice is feasible, and no solver proves the least miss."""
    rng = random.Random(0)
    m.take, m.miss, m.split = (
        pyo.Var(range(60), domain=pyo.Binary),
        pyo.Var(range(12), bounds=(0, None)),
        pyo.ConstraintList(),
    )
    for row in range(6):
        weights = [rng.randint(1, 99) for _ in m.take]
        m.split.add(
            sum(w * m.take[n] for n, w in enumerate(weights)) + m.miss[row] - m.miss[6 + row] == sum(weights) // 2
        )
    m.extra_cost += sum(m.miss.values())


@pytest.fixture
def tiny():
    return lotwise.generate("line", stages=2, lots=5)


@pytest.mark.parametrize("method", ["milp", "milp-priced"])
def test_a_time_limit_keeps_the_best_plan(solver, method, tiny):
    result = lotwise.solve(tiny, method, solver=solver, constraints=market_split, time_limit=1.5)
    assert result.status == "feasible"
    assert result.bound == close(lotwise.solve(tiny).cost, 1e-3)
    assert result.gap == close(1 - result.bound / result.cost)
    assert result.cost == close(lotwise.evaluate(tiny, result).cost + result.extra_cost)
    assert "time limit" in result.message


@pytest.mark.parametrize("method", ["milp", "milp-priced", "dp", "dp-reference", "enumerate"])
def test_a_time_limit_without_a_plan(cli, method):
    run = cli("solve", "example:klapka-1", "--method", method, "--time-limit", "1e-9", "--json")
    assert (run.code, run.json["status"], run.json["cost"], run.json["stages"]) == (4, "no-solution", None, [])


def test_a_time_limit_covers_a_users_model_too(tiny):
    assert lotwise.solve_model(lotwise.build_model(tiny), time_limit=1e-9).status == "no-solution"


def test_a_gap_means_the_same_on_every_solver(solver):
    problem = lotwise.generate("plant", products=3, stages=3, lots=20, seed=2)
    optimum, result = lotwise.solve(problem, gap=0).cost, lotwise.solve(problem, "milp", solver=solver, gap=0.05)
    assert result.status == "optimal"
    assert result.bound <= optimum * (1 + 1e-9)
    assert optimum * (1 - 1e-9) <= result.cost <= result.bound / (0.95 - 1e-9)


def test_the_default_gap_is_zero_unless_products_are_tied(hard):
    assert lotwise.solve(lotwise.generate("plant", products=1)).gap == 0
    result = lotwise.solve(hard)
    assert result.status == "optimal"
    assert 0 < result.gap <= 1e-4


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_keeps_the_plan_and_stops_the_caller(tiny):
    sent = threading.Event()

    def progress(text):
        if "best" in text and not sent.is_set():
            sent.set()
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            lotwise.solve(tiny, "milp", constraints=market_split, progress=progress, time_limit=60)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    result = stop.value.result
    assert (result.status, result.interrupted, len(result.lots)) == ("feasible", True, 2)
    assert result.gap > 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_exits_130(hard, tmp_path):
    lotwise.write(hard, tmp_path / "hard.json")
    ours, theirs = os.openpty()
    command = [
        sys.executable,
        "-m",
        "lotwise",
        "solve",
        tmp_path / "hard.json",
        "--gap",
        "0",
        "--time-limit",
        "60",
        "--json",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        shown = b""
        while b"variables, best" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    os.close(ours)
    assert (process.returncode, result["status"], result["interrupted"]) == (130, "feasible", True)
    assert 0 < result["gap"] < 0.1


def test_a_solver_that_overruns_is_left_behind_with_its_best_plan(tiny, monkeypatch):
    release, make = threading.Event(), highs.new_solver

    def stubborn(options):
        solver = make(options)
        if "mip_rel_gap" in options and options["mip_rel_gap"] == 0.001:
            solver.cbMipInterrupt += lambda event: event.data_out.mip_node_count > 5 and release.wait(30)
        return solver

    monkeypatch.setattr(highs, "new_solver", stubborn)
    try:
        result = lotwise.solve(tiny, "milp", constraints=market_split, time_limit=2, gap=0.001)
        assert any(thread.name == "lotwise-highs" for thread in threading.enumerate())
    finally:
        release.set()
        time.sleep(0.1)
    assert result.status == "feasible"


def test_two_threads_solve_at_once(solver):
    problems = [lotwise.generate("plant", products=2, stages=3, lots=15, seed=seed) for seed in range(4)]

    def cost(job):
        return lotwise.solve(job[0], job[1], solver=solver, gap=0).cost

    jobs = list(zip(problems, ["milp", "milp-priced"] * 2, strict=True))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(cost, jobs, timeout=120)) == close(list(map(cost, jobs)))


def test_native_options_pass_through_and_misspelt_ones_do_not(solver, tiny):
    good = {"highs": {"threads": 2}, "scip": {"presolving/maxrounds": 0}, "cbc": {"cuts": "off"}, "glpk": {"bestb": ""}}
    assert lotwise.solve(tiny, "milp", solver=solver, solver_options=good[solver]).status == "optimal"
    with pytest.raises(lotwise.InputError, match="presolv_x"):
        lotwise.solve(tiny, "milp", solver=solver, solver_options={"presolv_x": 1})
    with pytest.raises(lotwise.InputError, match="Use gap"):
        lotwise.solve(tiny, solver=solver, solver_options={catalogue.SOLVERS[solver].gap_option: 0.5})


def test_a_native_option_takes_effect(tiny):
    result = lotwise.solve(tiny, "milp", constraints=market_split, solver_options={"mip_max_nodes": 3})
    assert (result.status, result.message) == ("feasible", "The solver stopped before the proof was complete.")


def test_a_missing_solver_gets_its_install_line(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = cli("solve", "example:plant", "--solver", "cbc")
    assert (run.code, run.err) == (2, "solver cbc is not installed. Install it with: apt-get install coinor-cbc\n")


def test_a_solver_given_to_the_recursion_is_not_ignored_in_silence(tiny):
    with pytest.warns(lotwise.InputWarning, match="no effect"):
        lotwise.solve(tiny, "dp", solver="highs")
    assert lotwise.solve(tiny, solver="highs").solver == "highs"


def test_problems_results_and_errors_pickle(tiny):
    for item in (tiny, lotwise.solve(tiny, "milp")):
        assert pickle.loads(pickle.dumps(item)) == item
    assert str(pickle.loads(pickle.dumps(lotwise.InputError("one", "two")))) == "one\ntwo"
