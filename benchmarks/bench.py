"""Instances x methods x solvers x repeats."""

from __future__ import annotations

import hashlib
import importlib
import json
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotwise.data.files.disk import StrPath, check_target
from lotwise.data.reader import read
from lotwise.solvers.methods import MILPS
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError, SolverError, hint
from lotwise.system.notes import FOR_THAT_STEP, warn
from lotwise.system.periods.building import build_period_plant
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.plant import UNBOUNDED_STEPS
from lotwise.system.problem.mean_demand import without_mean_demand_warnings
from lotwise.system.problem.problem import Problem

from .agreement import contradiction
from .isolation import CHECK_SECONDS, SCHEDULES, BenchRun, run_isolated
from .ledger import COLUMNS, Ledger, Record
from .periods import WITH_SOLVER, checked_method, period_contradiction
from .runner import ClusterLostError, run_all

if TYPE_CHECKING:
    import pandas as pd

Method = str | Callable[[Problem], Any]

_WITH_SOLVER = (*MILPS, "schedule", "schedule-milp")


def bench(
    instances: Sequence[Any] | Mapping[str, Any],
    methods: Sequence[Method] | Mapping[str, Method] = ("auto",),
    *,
    solvers: Sequence[str] = ("highs",),
    by_period: bool = False,
    periods: int | None = None,
    repeats: int = 1,
    gap: float | None = None,
    time_limit: float = 60.0,
    memory_limit: float = 4000.0,
    lp_bound: bool = True,
    output: StrPath | None = None,
    scheduler: str | None = None,
    workers: int = 1,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Run each method on each instance, each run in its own process, and return one row a run.

    An instance is anything that `read` takes. A method is a name, `module:function`, or a callable from a Problem to
    its lots. Rows go to the CSV `output` as they come, and runs that it holds already are not repeated. Raises
    SolverError as soon as two runs contradict each other. `memory_limit` is in megabytes. The methods `schedule`,
    `schedule-search` and `schedule-milp` make timetables, and are checked only against each other. With `by_period`
    or `periods`, the methods are those of `plan`.
    """
    import cloudpickle
    import pandas as pd

    if repeats < 1 or not 0 < memory_limit < math.inf:
        raise InputError("repeats must be 1 or more, and memory_limit a number of megabytes above zero.")
    sources = _named(
        instances, "instance", lambda source, n: str(source) if isinstance(source, str | Path) else f"instance-{n}"
    )
    contenders = _named(methods, "method", lambda method, _: getattr(method, "__name__", str(method)))
    by_period = by_period or periods is not None
    contenders = {name: (checked_method if by_period else _resolved)(method) for name, method in contenders.items()}
    timetables = {name for name, method in contenders.items() if isinstance(method, str) and method in SCHEDULES}
    solvers = list(_named(solvers, "solver", lambda solver, _: solver))
    for solver in solvers:
        Options(solver=solver, gap=gap, time_limit=time_limit)
    if solvers != ["highs"] and not any(method in (*_WITH_SOLVER, "auto") for method in contenders.values()):
        warn("none of the methods uses a solver, so the solvers have no effect.")
    if output is not None:
        check_target(Path(output), [source for source in sources.values() if isinstance(source, str | Path)])

    planned: list[tuple[Record, BenchRun]] = []
    settings = {"time_limit": float(time_limit), "memory_limit_mb": float(memory_limit), "requested_gap": gap}
    for instance, source in sources.items():
        with without_mean_demand_warnings() if by_period else nullcontext():
            problem = read(source, {})
        facts: Record = (
            {"instance": instance} | (_period_facts(problem, periods) if by_period else _facts(problem)) | settings
        )
        for name, method in contenders.items():
            payload = cloudpickle.dumps((problem, method))
            if by_period:
                uses_solver = method in WITH_SOLVER
            else:
                uses_solver = (Options().method_for(problem) if method == "auto" else method) in _WITH_SOLVER
            extra = CHECK_SECONDS if by_period or name in timetables else 0.0
            for used, repeat in product(solvers if uses_solver else [None], range(1, repeats + 1)):
                run = BenchRun(
                    payload,
                    used,
                    gap,
                    time_limit,
                    memory_limit,
                    lp_bound,
                    [str(Path.cwd()), *sys.path],
                    extra,
                    facts.get("periods"),
                )
                planned.append((facts | {"method": name, "solver": used, "repeat": repeat}, run))

    ledger, referee = Ledger(None if output is None else Path(output)), _Referee(timetables)
    for record in filter(None, (ledger.find(facts) for facts, _ in planned)):
        referee.hear(record)
    waiting = [(facts, run) for facts, run in planned if not ledger.find(facts)]
    done, report = len(planned) - len(waiting), progress or (lambda _: None)
    report(f"{done} of {len(planned)} runs are done")
    unfinished: Record = {}
    try:
        for number, measured in run_all(run_isolated, [run for _, run in waiting], scheduler, workers):
            record, done = dict.fromkeys(COLUMNS) | measured | waiting[number][0], done + 1
            ledger.add(record)
            report(f"{done} of {len(planned)}: {record['instance']}, {_contender(record)}: {record['status']}")
            referee.hear(record)
    except ClusterLostError as error:
        if not done:
            raise
        warn(f"only {done} of {len(planned)} runs are done: {error}")
        # These rows stay out of the ledger, so that a benchmark that resumes runs them.
        unfinished = dict.fromkeys(COLUMNS) | {"status": "error", "message": str(error)}
    return pd.DataFrame([ledger.find(facts) or unfinished | facts for facts, _ in planned], columns=list(COLUMNS))


def _named(items: Any, kind: str, name_of: Callable[[Any, int], str]) -> dict[str, Any]:
    if isinstance(items, str | Path | Problem) or callable(items):
        items = [items]
    named = dict(items) if isinstance(items, Mapping) else {name_of(item, n): item for n, item in enumerate(items, 1)}
    if not named or len(named) < len(items):
        raise InputError(f"give at least one {kind}, each under a name of its own.")
    return named


def _resolved(method: Method) -> Method:
    if callable(method) or method in SCHEDULES:
        return method
    module, colon, function = method.partition(":")
    if not colon and method.startswith("sched"):
        raise InputError(f"method '{method}' is unknown. {hint(method, SCHEDULES)}")
    if not colon:
        return Options(method).method
    sys.path.append(str(Path.cwd()))
    try:
        found: Method = getattr(importlib.import_module(module), function)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"method {method}: {error}. Write module:function, for a module in this folder.") from None
    finally:
        sys.path.pop()
    return found


def _facts(problem: Problem) -> Record:
    plant = build_plant(problem)
    is_open = (plant.max_steps == UNBOUNDED_STEPS).any() or (plant.cycles and plant.cycles.is_free)
    return {
        "fingerprint": _fingerprint(problem.to_dict()),
        "products": len(plant.products),
        "stages": len(plant),
        "lots": None if is_open else int(plant.count_lots().clip(0).sum()),
    }


def _period_facts(problem: Problem, periods: int | None) -> Record:
    """The horizon is part of the fingerprint, so that neither standing lots nor another horizon pass for this run."""
    plant, _ = build_period_plant(problem, periods)
    return {
        "fingerprint": _fingerprint([problem.to_dict(), plant.periods]),
        "products": len(plant.products),
        "stages": len(plant),
        "periods": plant.periods,
    }


def _fingerprint(content: object) -> str:
    return "x" + hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _contender(record: Record) -> str:
    return str(record["method"]) + (f" on {record['solver']}" if record["solver"] else "")


class _Referee:
    """Timetables and plain plans answer different questions, so each is held only against its own kind."""

    def __init__(self, timetable_methods: set[str]) -> None:
        self._timetable_methods = timetable_methods
        self._runs: dict[tuple[str, bool], dict[str, Record]] = {}

    def hear(self, record: Record) -> None:
        is_timetable = record["method"] in self._timetable_methods
        if is_timetable and FOR_THAT_STEP in (record["message"] or ""):  # another step may well beat that proof
            record = record | {"bound": None, "status": "feasible"}
        runs = self._runs.setdefault((record["instance"], is_timetable), {})
        runs[f"{_contender(record)} (run {record['repeat']})"] = record
        if clash := (period_contradiction if record.get("periods") else contradiction)(runs):
            raise SolverError(f"the optima differ on {record['instance']}: {clash}")
