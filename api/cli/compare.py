from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from lotwise._solving import plan, solve
from lotwise.benchmarks.agreement import contradiction
from lotwise.benchmarks.periods import WITH_SOLVER, checked_method, period_contradiction
from lotwise.reports.stages import stage_labels
from lotwise.reports.tables import TextTable, lot_text, visible
from lotwise.reports.terminal import print_table, print_text
from lotwise.solvers.methods import MILPS
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError
from lotwise.system.numbers import rounded
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Result
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from ._by_period import Horizon
from ._command import EXIT_CODES, FAILED
from ._options import AsJson, Solver, Source, items
from ._output import print_json, progress_line

_TITLE = "Methods side by side"
_MOST_CYCLES = 20

_Progress = Callable[[str], None] | None


def run(
    source: Source,
    solver: Solver,
    horizon: Horizon,
    methods: Annotated[
        list[str] | None,
        Option(
            "--methods",
            "--method",
            metavar="A,B,...",
            help="Default: milp, and what auto picks. By period: milp, and dp or else search.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Solve by several methods at gap 0, and check that their optima agree."""
    with horizon.reading():
        problem = source.read()
    names = list(dict.fromkeys(items(methods)))
    if len(names) == 1:
        raise InputError("--methods: a comparison takes two or more, such as milp,dp.")
    with progress_line() as progress:
        if horizon.is_asked:
            results: dict[str, Any] = _plans(problem, names, horizon.periods, solver, progress)
        else:
            results = _standing_lots(problem, names, solver, progress)
    referee, table = (period_contradiction, _plans_table) if horizon.is_asked else (contradiction, _side_by_side)
    clash = referee({name: vars(result) for name, result in results.items()})
    unproven = [name for name, result in results.items() if result.status in ("feasible", "no-solution")]
    if as_json:
        agree = False if clash else None if unproven else True
        print_json({"format": 1, "agree": agree, "results": [result.to_dict() for result in results.values()]})
    else:
        print_table(table(results))
        verdict = f"Not settled: no proof from {', '.join(unproven)}." if unproven else "The methods agree."
        if not unproven and horizon.is_asked and any(result.lateness for result in results.values()):
            verdict = "The methods agree that no plan is on time."
        print_text(f"\nThe optima differ: {clash}" if clash else f"\n{verdict}", "bold")
    return FAILED if clash else EXIT_CODES["no-solution" if unproven else next(iter(results.values())).status]


def _standing_lots(problem: Problem, names: list[str], solver: Solver, progress: _Progress) -> dict[str, Result]:
    names = names or ["milp", Options().method_for(with_load_limits(problem))]
    for name in names:
        Options(name).method_for(problem)
    with_solver = [name for name in names if name in (*MILPS, "auto")] or names
    return {
        name: solve(
            problem,
            name,
            gap=0,
            progress=progress,
            **(solver.arguments() if name in with_solver else {"time_limit": solver.time_limit}),
        )
        for name in names
    }


def _plans(
    problem: Problem, names: list[str], periods: int | None, solver: Solver, progress: _Progress
) -> dict[str, PeriodPlan]:
    """Without a time limit each has that of `plan`, since the search need never end by itself."""
    from lotwise.solvers.periods.dp import why_unfit

    unfit = why_unfit(build_period_plant(problem, periods)[0])
    names = list(map(checked_method, names)) or ["milp", "search" if unfit else "dp"]
    if unfit and "dp" in names:
        raise InputError(f"method dp cannot take {unfit}. Compare milp with search.")
    given = {key: value for key, value in solver.arguments().items() if value is not None}
    without_solver = {key: value for key, value in given.items() if key == "time_limit"}
    with_solver = [name for name in names if name in WITH_SOLVER] or names
    return {
        name: plan(
            problem,
            name,
            periods=periods,
            gap=0,
            progress=progress,
            **(given if name in with_solver else without_solver),
        )
        for name in names
    }


def _plans_table(results: dict[str, PeriodPlan]) -> TextTable:
    columns = list(results.values())
    rows = [["status", *(result.status for result in columns)]]
    if any(result.method != name for name, result in results.items()):
        rows.insert(0, ["solved by", *(result.method for result in columns)])
    for key in ("cost", "bound", "lateness", "shortfall"):
        if any(figures := [getattr(result, key) for result in columns]):
            rows.append([key, *(rounded(figure, 10) for figure in figures)])
    rows.append(["orders", *(f"{len(result.tables['orders']):,}" for result in columns)])
    rows.append(["seconds", *(f"{result.seconds:.3f}" for result in columns)])
    return TextTable(_TITLE, ["", *results], rows)


def _side_by_side(results: dict[str, Result]) -> TextTable:
    columns = list(results.values())
    rows = [
        ["status", *(result.status for result in columns)],
        ["cost", *(rounded(result.cost, 10) for result in columns)],
        ["seconds", *(f"{result.seconds:.3f}" for result in columns)],
    ]
    if any(result.method != name for name, result in results.items()):
        rows.insert(0, ["solved by", *(result.method for result in columns)])
    for name, key in (("of which purchases", "purchase_cost"), ("of which backlog", "backlog_cost")):
        if any(costs := [getattr(result, key) for result in columns]):
            rows.insert(-1, [name, *(rounded(cost, 10) for cost in costs)])
    names = max(map(stage_labels, columns), key=len)
    if any(result.kind != "lots" for result in columns):
        return _with_cycles(TextTable(_TITLE, ["", *results], rows), columns, names)
    for number, name in enumerate(names):
        lots = (lot_text(result.tables.stages[number]["lot"] if result.tables.stages else None) for result in columns)
        rows.append([f"lot of {visible(name)}", *lots])
    return TextTable(_TITLE, ["", *results], rows)


def _with_cycles(table: TextTable, columns: list[Result], names: list[str]) -> TextTable:
    """On a grid of time: every stage's cycle or, of many stages, only those on which the plans differ."""
    rows = [*table.rows, ["cycle step", *(rounded(result.cycle_step) for result in columns)]]
    if any(result.waiting_cost for result in columns):
        rows.append(["waiting, on top", *(rounded(result.waiting_cost) for result in columns)])
    cycles = [
        [
            f"cycle of {visible(name)}",
            *(result.tables.stages[number]["cycle"] if result.tables.stages else "-" for result in columns),
        ]
        for number, name in enumerate(names)
    ]
    note = ""
    if len(cycles) > _MOST_CYCLES and sum(result.kind != "lots" for result in columns) < 2:
        cycles = []
    elif len(cycles) > _MOST_CYCLES:
        cycles = [row for row in cycles if len(set(row[1:]) - {"-"}) > 1]
        note = f"The cycles are the same at {len(names) - len(cycles):,} of {len(names):,} stages. --json lists all."
    return table._replace(rows=rows + cycles[:_MOST_CYCLES], note=note)
