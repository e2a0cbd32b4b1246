"""What a solver says or does must not become a wrong verdict, a lost plan or a broken output."""

import json
import math
import subprocess
import sys
import time

import highspy
import pyomo.environ as pyo
import pytest
from makers import close, line
from test_solvers import market_split

import lotwise
from lotwise.solvers.backends import catalogue, highs, pyomo_solvers, request
from lotwise.solvers.backends.request import Answer


@pytest.fixture
def tiny():
    return lotwise.generate("line", stages=2, lots=5)


@pytest.fixture
def installed(need):
    return lambda name: need(catalogue.is_installed(name), catalogue.SOLVERS[name].install)


@pytest.mark.parametrize("late", [Answer("infeasible"), Answer("unbounded"), Answer("stopped", bound=math.inf)])
def test_a_verdict_after_the_time_limit_is_no_proof(solver, late, tiny, monkeypatch):
    def overrun(*arguments):
        arguments[-1].clock.deadline = 0
        return late

    monkeypatch.setattr(highs if solver == "highs" else pyomo_solvers, "solve", overrun)
    assert lotwise.solve(tiny, "milp", solver=solver, time_limit=60).status == "no-solution"


def test_a_late_optimum_of_cbc_is_only_a_plan(installed, monkeypatch):
    installed("cbc")
    problem, solve = lotwise.generate("plant", products=3, stages=3, lots=20, seed=2), pyomo_solvers._through_legacy

    def overrun(name, model, options, request):
        raw = solve(name, model, options, request)
        request.clock.deadline = 0
        return raw

    monkeypatch.setattr(pyomo_solvers, "_through_legacy", overrun)
    assert lotwise.solve(problem, "milp", solver="cbc", time_limit=60).status == "feasible"


@pytest.mark.parametrize(
    "shortest", ["allow ableGap", "ratio Gap", "inc rement", "cuto ff", "sec onds", "max imize", "timeM ode"]
)
def test_every_abbreviation_of_a_reserved_cbc_option_is_refused(shortest, tiny, installed):
    installed("cbc")
    name = shortest.replace(" ", "")
    for start in (name[:length] for length in range(shortest.index(" "), len(name) + 1)):
        for option in (start, start.upper(), f"{start}=1"):
            with pytest.raises(lotwise.InputError, match=f"{name}.* behind the back of the proof"):
                lotwise.solve(tiny, solver="cbc", solver_options={option: 1})


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("cbc", "objective", 1e-12),
        ("cbc", "integerT", 0.5),
        ("cbc", "dualT", "1e4"),
        ("glpk", "max", ""),
        ("highs", "mip_feasibility_tolerance", 0.1),
        ("scip", "numerics/feastol", "loose"),
        ("gurobi", "mip_gap_abs", 5),
        ("gurobi", "Cut?ff", 5),
    ],
)
def test_other_options_that_spoil_the_proof_are_refused(name, option, value, monkeypatch):
    monkeypatch.setattr(catalogue, "is_installed", lambda _: True)
    with pytest.raises(lotwise.InputError, match="the proof"):
        catalogue.check_solver(name, {option: value})


def test_harmless_abbreviations_pass(tiny, installed):
    installed("cbc")
    options = {"cuts": "off", "maxN": 100, "integerT": 1e-7}
    assert lotwise.solve(tiny, "milp", solver="cbc", solver_options=options).status == "optimal"


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("highs", "mip_max_improving_sols", 1),
        ("scip", "limits/solutions", 1),
        ("scip", "limits/bestsol", 1),
        ("scip", "limits/nodes", 1),
        ("cbc", "maxSolutions", 1),
        ("cbc", "maxNodes", 1),
    ],
)
def test_a_native_limit_keeps_the_plan(name, option, value, tiny, installed):
    installed(name)
    result = lotwise.solve(tiny, "milp", solver=name, constraints=market_split, solver_options={option: value})
    assert (result.status, result.message) == ("feasible", "The solver stopped before the proof was complete.")


def test_a_memory_limit_keeps_the_plan(installed):
    installed("scip")
    problem = lotwise.generate("plant", products=3, stages=3, lots=20, seed=2)
    assert lotwise.solve(problem, solver="scip", gap=0, solver_options={"limits/memory": 0}).status == "feasible"


@pytest.mark.parametrize("ending", ["lp", "LP", "mps"])
def test_an_export_is_silent(ending, tiny, tmp_path, caplog):
    lotwise.export(tiny, tmp_path / f"model.{ending}")
    assert not caplog.records


@pytest.mark.parametrize("method", ["milp", "milp-compact"])
def test_cbc_takes_every_exported_name(method, tmp_path, installed):
    installed("cbc")
    document = line(0, stages=3, lots=4)
    document["products"][0]["name"] = "p" * 60
    for number, stage in enumerate(document["products"][0]["stages"]):
        stage["name"] = "s" * 60 + str(number)
        stage.pop("successor", None)
    problem = lotwise.read(document)
    model = lotwise.build_model(problem, method)
    model.long = pyo.Constraint(["a" * 40], ["b" * 40], ["c" * 40], rule=lambda m, *_: (0, sum(m.lot.values()), 1e6))
    for name in ("free", "End", "bounds", "2nd"):
        model.add_component(name, pyo.Var(bounds=(0, 1)))
        model.add_component(f"{name}_rule", pyo.Constraint(expr=model.component(name) <= sum(model.lot.values())))
    lotwise.export(model, tmp_path / "model.lp")
    command = ["cbc", "model.lp", "-solve", "-solution", "plan"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "CoinLpIO" not in said
    assert float((tmp_path / "plan").read_text().splitlines()[0].split()[-1]) == close(
        lotwise.solve(problem).cost, 1e-7
    )


@pytest.fixture
def busy_lock(monkeypatch):
    """Each wait for the solvers takes an hour."""
    now, waits = time.perf_counter, []

    class Busy:
        def __enter__(self):
            waits.append(3600)

        def __exit__(self, *_):
            pass

    monkeypatch.setattr(request, "LOCK", Busy())
    monkeypatch.setattr(time, "perf_counter", lambda: now() + sum(waits))
    return waits


def test_the_clock_stands_still_while_another_solve_has_the_solver(tiny, busy_lock):
    result = lotwise.solve(tiny, "milp", time_limit=600)
    assert result.status == "optimal"
    assert result.seconds < busy_lock[0]


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(("name", "option"), [("highs", "output_flag=true"), ("scip", "display/verblevel=5")])
def test_a_solvers_log_stays_out_of_json(name, option, installed):
    installed(name)
    run = python("-m", "lotwise", "solve", "example:plant", "--solver", name, "--solver-option", option, "--json")
    assert (run.returncode, json.loads(run.stdout)["status"]) == (0, "optimal")
    assert name != "highs" or "HiGHS" in run.stderr


LEFT_BEHIND = """
import sys, threading, time
import lotwise
from lotwise.solvers.backends import highs

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.7)  # so that HiGHS comes back while Python shuts down

def deaf(options, make=highs.new_solver):
    solver = make(options)
    solver.setOptionValue = lambda name, value: type(solver).setOptionValue(solver, name, {seconds})
    return solver

def no_time(solver, clock, run=highs._run):
    clock.deadline = 0
    return run(solver, clock)

problem = lotwise.generate("plant", products=40, stages=4, lots=20, seed=1)
highs.new_solver, highs._run, highs._GRACE_SECONDS, sys.slow = deaf, no_time, 0, SlowExit()
lotwise.solve(problem, "milp", gap=0)
print(*(thread.name for thread in threading.enumerate()))
sys.exit(7)
"""


@pytest.mark.parametrize("seconds", [0.4, 3600.0])
def test_a_script_exits_in_good_order_while_highs_runs_on(seconds):
    run = python("-c", LEFT_BEHIND.format(seconds=seconds))
    assert (run.returncode, run.stdout, run.stderr) == (7, "MainThread lotwise-highs\n", "")


def test_numerical_trouble_gets_a_second_try_without_the_presolver(tiny, monkeypatch):
    expected, make = lotwise.solve(tiny).cost, highs.new_solver

    def troubled(options):
        solver = make(options)
        if "mip_rel_gap" in options and "presolve" not in options:
            solver.getModelStatus = lambda: highspy.HighsModelStatus.kUnknown
        return solver

    monkeypatch.setattr(highs, "new_solver", troubled)
    assert lotwise.solve(tiny, "milp-compact").cost == close(expected)
