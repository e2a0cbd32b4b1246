"""A timetable's machines, and its runs over one repeat."""

import math
from collections.abc import Iterator

from lotwise.reports.blocks import Block, Paragraph
from lotwise.reports.stages import (
    busiest,
    count_runs,
    repeat_text,
)
from lotwise.reports.tables import SheetRows, TextTable, lot_text, time_unit, visible
from lotwise.system import sizes
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result
from lotwise.system.plans.runs import runs_of

from .columns import sheet_of, titled
from .wording import WHOLE_PLAN

_SHARES = titled("load", "running", "setting_up", "idle")
_TERMINAL_MACHINES = 20
_TERMINAL_RUNS = 60
_PAGE_RUNS = 500
SHEET_RUNS = 100_000
"""More take minutes to write, and a CSV holds them."""


def few_machines(result: Result) -> Iterator[TextTable]:
    yield _machine_table(result, _TERMINAL_MACHINES)


def many_machines(result: Result) -> Iterator[TextTable]:
    yield _machine_table(result, WHOLE_PLAN)


def machine_sheet(result: Result) -> SheetRows:
    return sheet_of(result, result.tables.machines)


def few_runs(result: Result) -> Iterator[Block]:
    fits = count_runs(result) <= _TERMINAL_RUNS
    yield _run_table(result, _TERMINAL_RUNS) if fits else Paragraph(runs_remark(result), "apart")


def many_runs(result: Result) -> Iterator[TextTable]:
    if count_runs(result) <= sizes.RUNS:
        yield _run_table(result, _PAGE_RUNS)


def run_sheet(result: Result) -> SheetRows:
    return sheet_of(result, run_records(result)) if count_runs(result) <= SHEET_RUNS else ()


def run_records(result: Result, most: int | None = None) -> list[ResultRow]:
    columns = {key: column[:most].tolist() for key, column in runs_of(result.tables.stages).items()}
    return [dict(zip(columns, run, strict=True)) for run in zip(*columns.values(), strict=True)]


def runs_remark(result: Result) -> str:
    return f"One repeat of {repeat_text(result)} has {count_runs(result):,} runs. --output runs.csv lists all."


def _machine_table(result: Result, most: int) -> TextTable:
    count = len(result.tables.machines)
    rows = [
        [visible(row["machine"]), f"{row['stages']:,}", *(f"{row[key]:.1%}" for key in _SHARES.values())]
        for row in busiest(result, most)
    ]
    title, note = "Machines", "The load is the share of the time spent running or setting up."
    if count > most:
        title, note = f"The {most:,} busiest of {count:,} machines", f"{note} --output plan.xlsx lists all."
    return TextTable(title, ["machine", "stages", *_SHARES], rows, note=note)


def _run_table(result: Result, most: int) -> TextTable:
    """The first `most` runs, by machine and time."""
    assert result.repeat
    runs, count = run_records(result, most), count_runs(result)
    decimals = max(0, 4 - math.floor(math.log10(result.repeat)))  # five digits of the repeat, so that a column lines up
    rows = [
        [
            *(visible(run[key] or "-") for key in ("machine", "product", "stage")),
            *(f"{run[key]:,.{decimals}f}" for key in ("setup_start", "start", "end")),
            lot_text(run["quantity"]),
        ]
        for run in runs
    ]
    title, note = "Runs", f"Times are in {time_unit(result.units)}, and repeat every {rounded(result.repeat, 5)}."
    if any(run["end"] > result.repeat for run in runs):
        note += " A run that ends later goes on into the next repeat."
    if count > most:
        title, note = f"The first {most:,} of {count:,} runs, by machine", f"{note} --output runs.csv lists all."
    return TextTable(
        title, ["machine", "product", "stage", "setup start", "start", "end", "quantity"], rows, 3, note=note
    )
