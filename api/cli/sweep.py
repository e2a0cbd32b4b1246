import json
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from lotwise._files import read
from lotwise.benchmarks.sweep import sweep
from lotwise.data.files.disk import write_bytes
from lotwise.reports import spreadsheets
from lotwise.reports.tables import TextTable, visible
from lotwise.reports.terminal import print_table
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import FOR_THAT_STEP
from lotwise.system.numbers import rounded, typed
from lotwise.system.plans.parts import COST_DIGITS
from lotwise.system.problem.problem import Problem

from ._command import EXIT_CODES, tell
from ._options import AsJson, Gap, Method, Scheduler, Solver, Source, items, number, share
from ._output import print_json, progress_line, records

_FORMATS = (".png", ".svg", ".pdf", ".csv", ".xlsx", ".json")
_MOST_VALUES = 10_000
_MOST_LOTS = 8


def run(
    source: Source,
    vary: Annotated[
        str,
        Option(
            metavar="WHAT",
            help="cycle_step, a product's or stage's field, a limit's name, or limit:MEASURE for a new one.",
        ),
    ],
    values: Annotated[str, Option(metavar="LIST", help="Such as 200,250,300, or FROM:TO:COUNT for even steps.")],
    solver: Solver,
    product: Annotated[str | None, Option(metavar="NAME", help="Change only this product.")] = None,
    stage: Annotated[str | None, Option(metavar="NAME", help="Change only this stage.")] = None,
    scale: Annotated[bool, Option("--scale", help="The values multiply the present figures.")] = False,
    method: Method = "auto",
    gap: Gap = None,
    scheduler: Scheduler = None,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", metavar="FILE", help="The plot (.png, .svg, .pdf) or table (.csv, .xlsx, .json)."),
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Solve again over a range of one figure or limit."""
    source.check_outputs(output, _FORMATS)
    problem = source.read()
    points = _steps(problem, values) if vary == "cycle_step" and re.search("[a-z]{3}", values) else _points(values)
    options: dict[str, Any] = solver.arguments() | {
        "method": method,
        "gap": share(gap, "--gap"),
        "scheduler": scheduler,
    }
    with progress_line() as progress:
        frame = sweep(problem, vary, points, product=product, stage=stage, scale=scale, progress=progress, **options)
    rows, for_one_step = records(frame), frame.attrs.pop("for_one_step", False)
    document = {"format": 1, **frame.attrs, "points": rows}
    if as_json:
        print_json(document)
    else:
        print_table((_cycle_table if "cycle_step" in frame else _table)(frame.attrs, rows))
    for row in rows:
        if row["status"] == "invalid":
            tell(f"at {typed(row['value'])}: {row['message']}", "warning: ")
    if for_one_step:
        tell(FOR_THAT_STEP, "warning: ")
    for path in output or ():
        write_bytes(path, _content(path.suffix.lower(), frame, document))
        tell(f"Wrote {path}")
    return min(EXIT_CODES[row["status"]] for row in rows if row["status"] in EXIT_CODES)


def _steps(problem: Problem, text: str) -> list[float]:
    """Times with their units, such as 1 week."""
    steps = [read(problem, cycle_step=item).cycle_step for item in items([text])]
    if not all(isinstance(step, int | float) for step in steps):
        raise InputError("--values: each cycle_step must be a time, such as 1 week. For the best one, use `solve`.")
    return [float(step or 0) for step in steps]


def _points(text: str) -> list[float]:
    if ":" not in text:
        return [number(item, "--values") for item in items([text])]
    parts = [number(part, "--values") for part in text.split(":")]
    if len(parts) != 3 or not parts[2].is_integer() or not 2 <= parts[2] <= _MOST_VALUES:
        raise InputError(f"--values: write FROM:TO:COUNT with a COUNT from 2 to {_MOST_VALUES:,}, as in 200:400:5.")
    return [float(typed(value)) for value in np.linspace(parts[0], parts[1], int(parts[2]))]


def _table(about: dict[Any, Any], points: list[dict[str, Any]]) -> TextTable:
    rows = [
        [
            rounded(point["value"], 7),
            point["status"],
            rounded(point["cost"], COST_DIGITS),
            listed(point["lots"] or (), _MOST_LOTS),
        ]
        for point in points
    ]
    return TextTable("Sweep", [visible(about["vary"]), "status", visible(about["cost_unit"]), "lots"], rows, names=2)


def _cycle_table(about: dict[Any, Any], points: list[dict[str, Any]]) -> TextTable:
    """On a grid of time. The first few of many lots would say nothing, so those are left to the files."""
    columns = {
        visible(about["cost_unit"]): ("cost", COST_DIGITS),
        "waiting, on top": ("waiting_cost", 4),
        "step": ("cycle_step", 4),
    }
    if not any(point["waiting_cost"] for point in points):
        del columns["waiting, on top"]
    are_few = len(about["stages"]) <= _MOST_LOTS
    rows = [
        [
            rounded(point["value"], 7),
            point["status"],
            *(rounded(point[key], digits) for key, digits in columns.values()),
            *["; ".join(map(rounded, point["lots"] or ()))] * are_few,
        ]
        for point in points
    ]
    note = "" if are_few else f"--output sweep.xlsx lists the lots of all {len(about['stages']):,} stages."
    return TextTable(
        "Sweep", [visible(about["vary"]), "status", *columns, *["lots"] * are_few], rows, names=2, note=note
    )


def _content(kind: str, frame: Any, document: dict[Any, Any]) -> bytes:
    if kind == ".json":
        return json.dumps(document, indent=2).encode()
    if kind == ".csv":
        return spreadsheets.to_csv(spreadsheets.record_rows(document["points"]))
    if kind == ".xlsx":
        return spreadsheets.to_xlsx(spreadsheets.sweep_sheets(document["points"], document["stages"]))
    from lotwise.reports.pictures.canvas import render
    from lotwise.reports.pictures.charts import plot_sweep

    return render(plot_sweep(frame), kind[1:])
