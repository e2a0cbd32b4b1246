"""HiGHS, fed the compiled Pyomo model as arrays.

Pyomo's own HiGHS interface would translate the model a second time, ignore the status of each call, and swallow
Ctrl-C along with the best plan.
"""

from __future__ import annotations

import atexit
import ctypes
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.system.errors import InputError, SolverError, nearest
from lotwise.system.numbers import Array

from .request import Answer, Ending, Request

if TYPE_CHECKING:  # it would load Pyomo, which the offsets of a network do without
    from lotwise.formulations.matrix import Matrix

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "finished",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
    "kMemoryLimit": "stopped",
    "kInterrupt": "stopped",
    "kHighsInterrupt": "stopped",
}
_FEASIBLE = 2
"""HiGHS's code for a solution that meets the rows."""

_GRACE_SECONDS = 1.0
"""How long HiGHS gets to notice that its time is up."""

_running: dict[threading.Event, Any] = {}
"""Each HiGHS that has not come back, by the event that will say so."""

_TUNING: dict[str, object] = {
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
}

_FOR_BOUND = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""On pattern models, restarts and these searches for plans take 40% of the time."""

_NUMERICAL_TROUBLE = ("kUnknown", "kSolveError", "kPresolveError", "kPostsolveError")
"""Mostly, the answer to the presolved model misses a tolerance in the whole one."""


def new_solver(options: Mapping[str, object]) -> Any:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    for name, value in options.items():
        if solver.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            match = nearest(name, [each for each in dir(highspy.HighsOptions) if not each.startswith("_")])
            advice = f"Did you mean '{match}'?" if match else "See the HiGHS manual for its options."
            raise InputError(f"solver option '{name}' is unknown to highs. {advice}")
        if solver.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise InputError(f"solver option {name} of highs does not take {value!r}. See the HiGHS manual.")
    return solver


def accepted(status: Any) -> None:
    """HiGHS carries on without what it refuses."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("highs refused a part of the model. Check it for extreme coefficients.")


def solve(matrix: Matrix, request: Request) -> Answer:
    if request.integral:
        # HiGHS would spend ten times as long presolving and probing a model whose LP optimum is already a plan.
        relaxed = matrix._replace(integer=np.zeros_like(matrix.integer))
        answer = _solve(relaxed, request._replace(options={"presolve": "off", **request.options}))
        if answer.ending != "finished" or answer.values is None:
            return answer._replace(values=None)
        if abs(answer.values - answer.values.round())[matrix.integer].max() < 1e-9:
            return answer._replace(nodes=0)
    return _solve(matrix, request)


def _solve(matrix: Matrix, request: Request) -> Answer:
    solver = new_solver(
        {**_TUNING, **(_FOR_BOUND if request.for_bound else {}), "mip_rel_gap": request.gap, **request.options}
    )
    solver.setOptionValue("time_limit", request.clock.remaining)
    load(solver, matrix)
    if request.start is not None:
        solver.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)

    so_far = Answer("stopped")

    def watch(event: Any) -> None:
        request.report(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        if request.clock.interrupted:
            event.interrupt()

    def keep(event: Any) -> None:
        nonlocal so_far
        so_far = Answer("stopped", np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

    solver.cbMipInterrupt += watch
    solver.cbMipImprovingSolution += keep
    if not _run(solver, request.clock):
        return so_far

    status, info = solver.getModelStatus(), solver.getInfo()
    if status.name in _NUMERICAL_TROUBLE and "presolve" not in request.options:
        return _solve(matrix, request._replace(options={**request.options, "presolve": "off"}))
    if status.name not in _ENDINGS:
        raise SolverError(f"highs stopped with the status '{solver.modelStatusToString(status)}'. Try another solver.")
    ending = _ENDINGS[status.name]
    values = values_of(solver)
    if matrix.integer.any():
        return Answer(ending, values, info.mip_dual_bound, max(0, info.mip_node_count))
    return Answer(ending, values, info.objective_function_value if ending == "finished" else -np.inf)


def values_of(solver: Any) -> Array | None:
    return np.array(solver.getSolution().col_value) if solver.getInfo().primal_solution_status == _FEASIBLE else None


def load(solver: Any, matrix: Matrix) -> None:
    entries, rows, columns = matrix.entries, matrix.row_bounds.shape[1], len(matrix.cost)
    starts = np.searchsorted(entries.row, np.arange(rows))
    layout = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), matrix.constant
    numbers = map(np.ascontiguousarray, (matrix.cost, *matrix.bounds, *matrix.row_bounds))
    sparse = starts.astype(np.int32), entries.column.astype(np.int32), entries.value, matrix.integer.astype(np.int32)
    accepted(solver.passModel(columns, rows, len(entries.value), *layout, *numbers, *sparse))


def _run(solver: Any, clock: Clock) -> bool:
    """Run in a thread of its own, and say whether HiGHS came back.

    Some steps of HiGHS watch neither the time nor Ctrl-C for a long while. Such a run is left to end by itself.
    HiGHS keeps a scheduler for each thread, so the thread also lets each solve choose its own `threads`.
    """

    done = threading.Event()

    def run() -> None:
        try:
            solver.run()
            highspy.Highs.resetGlobalScheduler(False)
        finally:
            del _running[done]
            done.set()

    _running[done] = solver
    threading.Thread(target=run, name="lotwise-highs", daemon=True).start()
    try:
        while not done.is_set() and clock.remaining:
            done.wait(0.05)
    finally:
        if not done.is_set():
            solver.setOptionValue("time_limit", 0.0)
    return done.wait(_GRACE_SECONDS)


@atexit.register
def _abandon_runs() -> None:
    """Let Python exit, with its own exit code, while HiGHS still runs.

    An exiting Python ends each thread that comes back to it. On Linux that unwinds the stack, and C++ answers by
    aborting the process. So HiGHS gets no more callbacks, and a run that ends now sleeps instead of aborting.
    """
    runs = _running.copy()
    for done, solver in runs.items():
        solver.clearCallbacks()
        done.wait(0.1)  # for a callback that is under way
    if runs and sys.platform == "linux":
        with suppress(OSError, AttributeError):  # another C++ library
            set_terminate = ctypes.CDLL("libstdc++.so.6")["_ZSt13set_terminatePFvvE"]
            set_terminate(ctypes.CDLL(None).pause)
