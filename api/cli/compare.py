from typing import Annotated

from typer import Option

from lotwise._solving import solve
from lotwise.benchmarks.agreement import contradiction
from lotwise.reports.tables import Table, lot_text, stage_labels, visible
from lotwise.reports.terminal import print_table, print_text
from lotwise.solvers.methods import MILPS
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError
from lotwise.system.numbers import rounded
from lotwise.system.plans.result import Result

from ._command import EXIT_CODES, FAILED
from ._options import AsJson, Solver, Source, items
from ._output import print_json, progress_line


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
    names = list(dict.fromkeys(items(methods))) or ["milp", Options().method_for(problem)]
    if len(names) < 2:
        raise InputError("--methods: a comparison takes two or more, such as milp,dp.")
    for name in names:
        Options(name).method_for(problem)
    takers = [name for name in names if name in (*MILPS, "auto")] or names
    with progress_line() as progress:
        results = {
            name: solve(
                problem,
                name,
                gap=0,
                progress=progress,
                **(solver.arguments() if name in takers else {"time_limit": solver.time_limit}),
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


def _side_by_side(results: dict[str, Result]) -> Table:
    columns = list(results.values())
    rows = [
        ["status", *(result.status for result in columns)],
        ["cost", *(rounded(result.cost, 10) for result in columns)],
        ["seconds", *(f"{result.seconds:.3f}" for result in columns)],
    ]
    names = max(map(stage_labels, columns), key=len)
    for number, name in enumerate(names):
        lots = (lot_text(result._stages[number]["lot"] if result._stages else None) for result in columns)
        rows.append([f"lot of {visible(name)}", *lots])
    return Table("Methods side by side", ["", *results], rows)
