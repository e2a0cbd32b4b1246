"""What a solver says or does must not become a wrong verdict, a lost plan or a broken output."""

import math

import pytest

import lotwise
from lotwise.solvers.backends import catalogue, highs, pyomo_solvers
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
