"""What commands print and write."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lotwise._files import PROBLEM_FORMATS, write
from lotwise.data.files.disk import check_target
from lotwise.reports.tables import visible
from lotwise.reports.terminal import print_result
from lotwise.system.errors import InputError
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem

from ._command import EXIT_CODES, INTERRUPTED, tell, tell_warning

_QUIET_SECONDS = 0.7
"""A quick solve shows no progress line, which would only flicker."""


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def records(frame: Any) -> list[dict[str, Any]]:
    """A DataFrame's rows, with None for what is missing."""
    rows: list[dict[str, Any]] = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return rows


def deliver(result: Result | PeriodPlan, as_json: bool, outputs: list[Path] | None) -> int:
    """Print first, so that a file that cannot be written loses nothing; and write even if the pipe is closed."""
    try:
        if as_json:
            print(result.to_json())
        else:
            print_result(result)
        sys.stdout.flush()
    finally:
        for warning in result.warnings:
            tell_warning(warning)
        has_plan = bool(result.lots) if isinstance(result, Result) else result.cost is not None
        for path in outputs or ():
            if has_plan or path.suffix.lower() != ".csv":
                write(result, path)
                tell(f"Wrote {path}")
            else:
                tell(f"{path} was not written, because there is no plan.", "warning: ")
    return INTERRUPTED if result.interrupted else EXIT_CODES[result.status]


def deliver_problem(problem: Problem, output: Path | None, kind: str | None, force: bool) -> int:
    if output is None:
        if (kind or "json") not in ("json", "toml", "csv"):
            raise InputError(f"--format is '{kind}', but must be json, toml or csv. For a workbook, use --output.")
        print(PROBLEM_FORMATS[f".{kind or 'json'}"](problem).decode("utf-8-sig"), end="")
        return 0
    if kind and f".{kind}" != output.suffix.lower():
        raise InputError(f"--format {kind} does not match the ending of {output}. Leave --format out.")
    check_target(output)
    if output.exists() and not force:
        raise InputError(f"{output} exists, and may hold your own figures. Choose another name, or give --force.")
    write(problem, output)
    tell(f"Wrote {output}")
    return 0


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """On a terminal, a line that says how a long task is going. It leaves no trace."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    latest, started, spinner = ["starting"], time.monotonic(), Spinner("dots")

    def line() -> Spinner:
        spinner.update(text=Text(f"{time.monotonic() - started:.0f} s: {visible(latest[0])}", overflow="ellipsis"))
        return spinner

    # Pyomo's interfaces redirect the standard streams while they solve, so the line gets its own copy.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="replace") as stream:
        live = Live(
            console=Console(file=stream),
            get_renderable=line,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        timer = threading.Timer(_QUIET_SECONDS, live.start)
        timer.start()
        try:
            yield lambda text: latest.__setitem__(0, text)
        finally:
            timer.cancel()
            timer.join()
            live.stop()
