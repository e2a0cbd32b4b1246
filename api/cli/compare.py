from typing import Annotated

from typer import Option

from lotwise._solving import solve
from lotwise.benchmarks.agreement import contradiction
from lotwise.reports.stages import stage_labels
from lotwise.reports.tables import TextTable, lot_text, visible
from lotwise.reports.terminal import print_table, print_text
from lotwise.solvers.methods import MILPS
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError
from lotwise.system.numbers import rounded
from lotwise.system.plans.result import Result
from lotwise.system.plant.resources import with_load_limits

from ._command import EXIT_CODES, FAILED
from ._options import AsJson, Solver, Source, items
from ._output import print_json, progress_line

_TITLE = "Methods side by side"
_MOST_CYCLES = 20


def run(
    source: Source,
    solver: Solver,
    methods: Annotated[
        list[str] | None,
        Option("--methods", "--method", metavar="A,B,...", help="Default: milp, and what auto picks."),
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Solve by several methods at gap 0, and check that their optima agree."""
    problem = source.read()
    names = list(dict.fromkeys(items(methods))) or ["milp", Options().method_for(with_load_limits(problem))]
    if len(names) < 2:
        raise InputError("--methods: a comparison takes two or more, such as milp,dp.")
    for name in names:
        Options(name).method_for(problem)
    with_solver = [name for name in names if name in (*MILPS, "auto")] or names
    with progress_line() as progress:
        results = {
            name: solve(
                problem,
                name,
                gap=0,
                progress=progress,
                **(solver.arguments() if name in with_solver else {"time_limit": solver.time_limit}),
            )
            for name in names
        }
    clash = contradiction({name: vars(result) for name, result in results.items()})
    unproven = [name for name, result in results.items() if result.status in ("feasible", "no-solution")]
    if as_json:
        agree = False if clash else None if unproven else True
        print_json({"format": 1, "agree": agree, "results": [result.to_dict() for result in results.values()]})
    else:
        print_table(_side_by_side(results))
        verdict = f"Not settled: no proof from {', '.join(unproven)}." if unproven else "The methods agree."
        print_text(f"\nThe optima differ: {clash}" if clash else f"\n{verdict}", "bold")
    return FAILED if clash else EXIT_CODES["no-solution" if unproven else results[names[0]].status]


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
