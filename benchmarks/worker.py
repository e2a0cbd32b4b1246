"""The process of one benchmark run."""

import contextlib
import json
import os
import pickle
import re
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import psutil

from lotwise.solvers import kinds
from lotwise.solvers.clock import Clock
from lotwise.solvers.methods import FULL_MODELS
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import Outcome, proven_gap
from lotwise.system.errors import InputError, SolverError, TooLargeError
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.given_lots import given_lots
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem
from lotwise.system.processes import MEGABYTE, end_with_parent

from .isolation import SCHEDULES, BenchRun


def main(folder: Path, parent: int) -> None:
    end_with_parent(parent)
    run: BenchRun = pickle.loads((folder / "run").read_bytes())
    sys.path += run.search_path
    problem, method = pickle.loads(run.payload)

    def log(record: Mapping[str, Any]) -> None:
        with (folder / "log").open("a", encoding="utf-8") as file:
            file.write(json.dumps(record) + "\n")

    log({"versions": versions(run.solver)})
    try:
        record = _own_method(problem, method, run) if callable(method) else _built_in(problem, method, run)
    except (InputError, SolverError) as error:
        record = {"status": "too-large" if isinstance(error, TooLargeError) else "error", "message": str(error)}
    log(record | {"peak_memory_mb": _peak_megabytes()})
    if run.lp_bound and method in FULL_MODELS and "variables" in record:
        log({"lp_bound": _lp_bound(problem, method, run)})
    os._exit(0)  # a solver may still be winding down


def _built_in(problem: Problem, method: str, run: BenchRun) -> dict[str, Any]:
    if run.periods:
        return _by_period(problem, method, run)
    if method in SCHEDULES:
        return _timetable(problem, SCHEDULES[method], run)
    options = Options(method, run.solver, run.gap, run.time_limit)
    result = kinds.solve(problem, options)
    return _record(result) | result.statistics


def _by_period(problem: Problem, method: str, run: BenchRun) -> dict[str, Any]:
    from lotwise.solvers.periods.solve import plan

    options = Options("auto", run.solver, TIED_GAP if run.gap is None else run.gap, run.time_limit)
    result = plan(problem, method, run.periods, 0, options)
    return _record(result) | result.statistics | {"lateness": result.lateness, "shortfall": result.shortfall}


def _timetable(problem: Problem, method: str, run: BenchRun) -> dict[str, Any]:
    from lotwise.solvers.timetable.solve import schedule

    result = schedule(problem, method, 0, Options("auto", run.solver, run.gap, run.time_limit))
    record = _record(result) | result.statistics | {"common_cycle_cost": result.common_cycle_cost}
    record["message"] = result.proof.full_message  # there the referee finds it after a resume too
    return record


def _record(result: Result | PeriodPlan) -> dict[str, Any]:
    return {key: getattr(result, key) for key in ("status", "cost", "bound", "gap", "seconds", "message")}


def _own_method(problem: Problem, method: Callable[[Problem], Any], run: BenchRun) -> dict[str, Any]:
    """The cost is recomputed from the lots, so a method can claim a bound but not a cost."""
    started = time.perf_counter()
    answer = method(problem)
    seconds = time.perf_counter() - started
    if isinstance(answer, Result):
        if not answer.lots:
            return _record(answer) | {"seconds": seconds}
        answer = {"lots": answer.lots, "bound": None if answer.repeat else answer.bound}  # lots alone may cost less
    if answer is None:
        return {"status": "no-solution", "seconds": seconds}
    lots, bound = (
        (answer["lots"], answer.get("bound")) if isinstance(answer, Mapping) and "lots" in answer else (answer, None)
    )
    kind = kinds.kind_of(problem)
    plant, _ = kind.plant_of(problem)
    result = kind.evaluate(problem, plant, given_lots(plant, lots))
    if result.violations or result.cost is None:
        return {"status": "error", "seconds": seconds, "message": f"the plan breaks a rule: {result.violations[0]}"}
    record = {"status": "feasible", "cost": result.cost, "seconds": seconds}
    if bound is not None:
        proven = Outcome(plant.min_steps, result.cost, float(bound), sunk_cost=plant.least_purchases).closes(
            run.gap or 0.0
        )
        record |= {"status": "optimal" if proven else "feasible", "bound": float(bound)}
        record["gap"] = proven_gap(result.cost, float(bound), plant.least_purchases)[1]
    return record


def _lp_bound(problem: Problem, method: str, run: BenchRun) -> float | None:
    """Measured after the run, and apart from its time and memory."""
    from lotwise.solvers.periods import model as by_period
    from lotwise.solvers.standing import full_model

    with contextlib.suppress(InputError, SolverError):
        if run.periods:
            bound = by_period.lp_bound(by_period.build(problem, run.periods, Clock()), Clock(run.time_limit))
        else:
            owner = kinds.models_of(problem, method).build(problem, method, None, Clock())
            bound = full_model.lp_bound(owner, Clock(run.time_limit))
        return bound if abs(bound) < float("inf") else None
    return None


def _peak_megabytes() -> float:
    """The high-water mark of this process or, if higher, of a solver that it ran as a program."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / MEGABYTE)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    own, children = (
        resource.getrusage(who).ru_maxrss * unit for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    with contextlib.suppress(OSError):  # on Linux the figure above starts from the parent's
        own = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    return round(max(own, children) / MEGABYTE, 1)


def versions(solver: str | None) -> str:
    import platform
    from importlib.metadata import version

    from lotwise.solvers.backends.catalogue import version_of

    packages = [f"{name} {version(name)}" for name in ("lotwise", "numpy", "pyomo")]
    solvers = [f"{name} {version_of(name)}" for name in dict.fromkeys(["highs", solver or "highs"])]
    return ", ".join([f"python {platform.python_version()}", *packages, *solvers])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
