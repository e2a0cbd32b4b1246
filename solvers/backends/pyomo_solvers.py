"""The other solvers, through Pyomo's interfaces, with one meaning for gap, time limit and status."""

import contextlib
import importlib
import io
import logging
import math
import re
import signal
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from lotwise.formulations.matrix import Matrix, assign, to_model
from lotwise.system.errors import InputError, SolverError

from .catalogue import SOLVERS
from .request import Answer, Ending, Request


class _Raw(NamedTuple):
    """What an interface said, in Pyomo's words."""

    condition: str
    has_plan: bool
    bound: float | None
    nodes: float | None = None


_ENDINGS: dict[str, Ending] = {
    "optimal": "finished",
    "convergenceCriteriaSatisfied": "finished",
    "infeasible": "infeasible",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded",
    **dict.fromkeys(["maxTimeLimit", "maxIterations", "maxEvaluations", "iterationLimit", "feasible"], "stopped"),
    **dict.fromkeys(["userInterrupt", "interrupted", "intermediateNonInteger", "noSolution"], "stopped"),
}


def solve(name: str, matrix: Matrix, request: Request) -> Answer:
    model, variables = to_model(matrix)
    if request.start is not None:
        assign(variables, request.start)
    solver, clock = SOLVERS[name], request.clock
    options: dict[str, Any] = {**solver.tuning, solver.gap_option: request.gap, **request.options}
    if clock.remaining < math.inf:
        options[solver.time_option] = math.ceil(clock.remaining) if name == "glpk" else max(clock.remaining, 0.01)

    said = io.StringIO()
    try:
        with LoggingIntercept(said, "pyomo", logging.WARNING), _passing_interrupts(request):
            raw = (_through_legacy if solver.legacy else _through_current)(name, model, options, request)
    except InputError:
        raise
    except Exception as error:  # each interface raises its own kinds
        if clock.interrupted:  # GLPK ends at Ctrl-C without writing its plan
            return Answer("stopped")
        raise _failure(name, request, f"{error}\n{said.getvalue()}") from error

    # Solvers in this process take Ctrl-C for themselves.
    clock.interrupted |= raw.condition in ("interrupted", "userInterrupt")
    ending = _ENDINGS.get(raw.condition, None if clock.remaining else "stopped")
    if ending is None:
        raise SolverError(f"{name} stopped with the status '{raw.condition}'. Try another solver.")
    if name == "cbc" and ending == "finished" and not clock.remaining:
        # It takes a step that was cut short for infeasible, and with a plan in hand that reads as optimal.
        ending, raw = "stopped", raw._replace(bound=None)
    values = np.array([variable.value or 0.0 for variable in variables]) if raw.has_plan else None
    bound = -math.inf if raw.bound is None or not raw.bound < math.inf else raw.bound
    if ending == "finished" and values is not None:
        cost = float(matrix.cost @ np.where(matrix.integer, values.round(), values) + matrix.constant)
        promised = cost - request.gap * abs(cost)
        bound = max(bound, promised) if solver.reports_bound else promised
    return Answer(ending, values, bound, None if raw.nodes is None else int(raw.nodes))


def _through_current(name: str, model: Any, options: dict[str, Any], request: Request) -> _Raw:
    from pyomo.contrib.solver.common.factory import SolverFactory

    solver = SolverFactory(SOLVERS[name].interface)
    results = solver.solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
        **({"warmstart_discrete_vars": True} if request.start is not None and name != "xpress" else {}),
    )
    has_plan = results.incumbent_objective is not None
    if has_plan:
        results.solution_loader.load_vars()
    nodes = _number(results.extra_info.value().get("NNodes"))
    condition = results.termination_condition.name
    if name == "scip" and condition == "unknown" and solver._solver_model.getStatus().endswith("limit"):
        condition = "iterationLimit"  # Pyomo has no word for the limits on solutions, restarts and memory
    return _Raw(condition, has_plan, results.objective_bound, nodes)


def _through_legacy(name: str, model: Any, options: dict[str, Any], request: Request) -> _Raw:
    solver = pyo.SolverFactory(SOLVERS[name].interface)
    solver.options.update(options)
    if name == "cbc":  # Pyomo prints a warning when it does not know the status in CBC's solution file
        solver.process_soln_file = _printing_to_stderr()(solver.process_soln_file)
    warm = {"warmstart": True} if request.start is not None and solver.warm_start_capable() else {}
    results = solver.solve(model, load_solutions=False, **warm)
    log, condition, bound = getattr(solver, "_log", "") or "", str(results.solver.termination_condition), None
    has_plan = len(results.solution) > 0 and condition not in ("infeasible", "intermediateNonInteger", "unbounded")
    if name == "cbc":
        if re.search(r"No match for|is illegal for|outside range|valid range is|Short match|Multiple matches", log):
            raise _failure(name, request, log)
        if condition == "other" and results.solver.status == pyo.SolverStatus.aborted:
            condition = "iterationLimit"  # Pyomo has no word for the limit on solutions
        found = re.findall(r"best possible (\S+?)\)?[ ,]", log)
        bound = _number(found[-1]) if found else None
    elif name == "glpk":
        found = re.findall(r"^\+.*>=\s+(\S+)", log, re.MULTILINE)
        bound = _number(found[-1]) if found else None
        if "MIP GAP TOLERANCE REACHED" in log:
            condition = "optimal"
        elif re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE", log):
            condition, has_plan = "infeasible", False
        elif re.search(r"HAS UNBOUNDED|NO DUAL FEASIBLE", log):
            condition, has_plan = "unbounded", False
        elif "TIME LIMIT EXCEEDED" in log:
            condition = "maxTimeLimit"
    else:
        bound = results.problem.lower_bound
        if _was_interrupted(name, solver._solver_model):
            condition = "userInterrupt"
    if has_plan:
        for variable in model.x.values():  # a solution file may leave out zeros
            variable.set_value(0, skip_validation=True)
        results.solver.status = pyo.SolverStatus.ok  # Pyomo would refuse the plan of a run that was cut short
        model.solutions.load_from(results)
    nodes = _number(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
    return _Raw(condition, has_plan, bound, nodes)


def _was_interrupted(name: str, native: Any) -> bool:
    """Pyomo reports Ctrl-C in Gurobi and CPLEX as an error."""
    if name == "gurobi":
        return bool(native.Status == importlib.import_module("gurobipy").GRB.INTERRUPTED)
    return "abort" in native.solution.get_status_string()


def _number(text: object) -> float | None:
    try:
        return float(str(text))
    except ValueError:
        return None


def _failure(name: str, request: Request, said: str) -> Exception:
    lines = [line.strip() for line in said.splitlines() if line.strip()]
    pattern = r"no match|illegal|range|short match|multiple matches|invalid|unknown|not a valid|no attribute|incorrect"
    complaints = [line for line in lines if re.search(pattern, line, re.IGNORECASE)]
    if request.options and complaints:
        given = ", ".join(f"{option}={value}" for option, value in request.options.items())
        return InputError(
            f"{name} refused a solver option among {given}: {complaints[0].rstrip('.')}. See its manual for the names."
        )
    return SolverError(f"{name} failed: {' '.join(lines[:3])}")


@contextlib.contextmanager
def _passing_interrupts(request: Request) -> Iterator[None]:
    """Send Ctrl-C on to a solver that runs as a program of its own."""
    others = set(psutil.Process().children())

    def pass_on() -> None:
        for child in set(psutil.Process().children()) - others:
            with contextlib.suppress(psutil.Error, ValueError):
                child.send_signal(signal.SIGINT)

    request.clock.on_interrupt = pass_on
    try:
        yield
    finally:
        request.clock.on_interrupt = None


@contextlib.contextmanager
def _printing_to_stderr() -> Iterator[None]:
    with contextlib.redirect_stdout(sys.stderr):
        yield
