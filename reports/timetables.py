"""The tables of a timetable: its machines, and its runs over one repeat."""

import math

from lotwise.system.numbers import rounded
from lotwise.system.plans.result import Result, Row
from lotwise.system.plans.runs import runs_of

from .tables import Table, lot_text, time_unit, visible

_SHARES = ("load", "running", "setting_up", "idle")


def count_runs(result: Result) -> int:
    return sum(round((result.repeat or 0) / row["cycle_time"]) for row in result._stages)


def run_records(result: Result, most: int | None = None) -> list[Row]:
    columns = {key: column[:most].tolist() for key, column in runs_of(result._stages).items()}
    return [dict(zip(columns, run, strict=True)) for run in zip(*columns.values(), strict=True)]


def repeat_text(result: Result) -> str:
    """In the same words as the cycles."""
    return str(max(result._stages, key=lambda row: row["cycle_time"])["cycle"])


def runs_remark(result: Result) -> str:
    return f"One repeat of {repeat_text(result)} has {count_runs(result):,} runs. --output runs.csv lists all."


def busiest(result: Result, most: int) -> list[Row]:
    """The machines with the highest loads, in their own order."""
    kept = {row["machine"] for row in sorted(result._machines, key=lambda row: -row["load"])[:most]}
    return [row for row in result._machines if row["machine"] in kept]


def machine_table(result: Result, most: int) -> Table:
    count = len(result._machines)
    rows = [
        [visible(row["machine"]), f"{row['stages']:,}", *(f"{row[key]:.1%}" for key in _SHARES)]
        for row in busiest(result, most)
    ]
    title = f"The {most:,} busiest of {count:,} machines" if count > most else "Machines"
    note = "The load is the share of the time spent running or setting up."
    note += " --output plan.xlsx lists all." * (count > most)
    return Table(title, ["machine", "stages", *(key.replace("_", " ") for key in _SHARES)], rows, note=note)


def run_table(result: Result, most: int) -> Table:
    """The first `max_steps` runs, by machine and time."""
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
    note = f"Times are in {time_unit(result)}, and repeat every {rounded(result.repeat, 5)}."
    note += " A run that ends later goes on into the next repeat." * any(run["end"] > result.repeat for run in runs)
    note += " --output runs.csv lists all." * (count > most)
    title = f"The first {most:,} of {count:,} runs, by machine" if count > most else "Runs"
    return Table(title, ["machine", "product", "stage", "setup start", "start", "end", "quantity"], rows, 3, note=note)
