"""HiGHS, fed the compiled Pyomo model as arrays.

Pyomo's own HiGHS interface would translate the model a second time, ignore the status of each call, and swallow
Ctrl-C along with the best plan.
"""

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from ..formulations.matrix import Matrix
from ..system.errors import InputError, SolverError, nearest
from .backend import Answer, Ending, Request

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "finished",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
    "kInterrupt": "stopped",
    "kHighsInterrupt": "stopped",
}
_FEASIBLE = 2

_TUNING: dict[str, object] = {"mip_abs_gap": 0.0}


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
    solver = new_solver({**_TUNING, "mip_rel_gap": request.gap, **request.options})
    solver.setOptionValue("time_limit", request.clock.remaining)
    _load(solver, matrix)
    if request.start is not None:
        solver.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)

    def watch(event: Any) -> None:  # Python runs its signal handlers here, so Ctrl-C is seen
        request.report(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        if request.clock.interrupted:
            event.interrupt()

    solver.cbMipInterrupt += watch
    _run(solver, fresh_threads="threads" in request.options)

    status, info = solver.getModelStatus(), solver.getInfo()
    if status.name not in _ENDINGS:
        raise SolverError(f"highs stopped with the status '{solver.modelStatusToString(status)}'. Try another solver.")
    ending = _ENDINGS[status.name]
    values = np.array(solver.getSolution().col_value) if info.primal_solution_status == _FEASIBLE else None
    if matrix.integer.any():
        return Answer(ending, values, info.mip_dual_bound, max(0, info.mip_node_count))
    return Answer(ending, values, info.objective_function_value if ending == "finished" else -np.inf)


def _load(solver: Any, matrix: Matrix) -> None:
    entries, rows, columns = matrix.entries, matrix.row_bounds.shape[1], len(matrix.cost)
    starts = np.searchsorted(entries.row, np.arange(rows))
    layout = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), matrix.constant
    numbers = map(np.ascontiguousarray, (matrix.cost, *matrix.bounds, *matrix.row_bounds))
    sparse = starts.astype(np.int32), entries.column.astype(np.int32), entries.value, matrix.integer.astype(np.int32)
    accepted(solver.passModel(columns, rows, len(entries.value), *layout, *numbers, *sparse))


def _run(solver: Any, fresh_threads: bool) -> None:
    """The first solve fixes the number of threads for the process, unless the scheduler is reset."""
    if fresh_threads:
        highspy.Highs.resetGlobalScheduler(True)
    solver.run()
    if fresh_threads:
        highspy.Highs.resetGlobalScheduler(True)
