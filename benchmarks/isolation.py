"""One benchmark run in a process of its own, under a time and a memory limit."""

import contextlib
import json
import pickle
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from lotwise.system.processes import kill_family, megabytes_held, worker_command

_START_SECONDS = 60.0
_GRACE_SECONDS = 3.0

SCHEDULES = {"schedule": "auto", "schedule-search": "search", "schedule-milp": "milp"}
"""The benchmark's names for the methods of `schedule`."""

CHECK_SECONDS = 30.0
"""A search uses all its time, and its timetable or plan is checked after that."""


class BenchRun(NamedTuple):
    """`payload` is the pickled problem and method, which only the run's own process unpacks."""

    payload: bytes
    solver: str | None
    gap: float | None
    time_limit: float
    memory_limit: float
    lp_bound: bool
    search_path: list[str]
    extra_seconds: float = 0.0
    periods: int | None = None
    """The horizon, if the run makes a plan by period."""


def run_isolated(run: BenchRun) -> dict[str, Any]:
    """The run's record. The process appends to a log as it goes, so what it measured outlives a kill."""
    with tempfile.TemporaryDirectory(prefix="lotwise-") as name:
        folder = Path(name)
        (folder / "run").write_bytes(pickle.dumps(run))
        (folder / "log").touch()
        with (folder / "output").open("wb") as output:
            command = worker_command(f"{__package__}.worker", name)
            with subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
            ) as process:
                try:
                    ending, peak = _watch(process, run, folder / "log")
                finally:
                    if process.poll() is None:
                        kill_family(process.pid)
        record: dict[str, Any] = {}
        for line in (folder / "log").read_text(encoding="utf-8").splitlines(keepends=True):
            record |= json.loads(line) if line.endswith("\n") else {}
        if "status" not in record:
            said = (folder / "output").read_text(errors="replace").strip().splitlines()
            message = None if ending else said[-1] if said else f"the process ended with code {process.returncode}"
            record = {"status": ending or "error", "message": message, "peak_memory_mb": peak}
            record["seconds"] = run.time_limit if ending == "time-limit" else None
        elif record["peak_memory_mb"] > run.memory_limit:
            record = {"status": "memory-limit", "peak_memory_mb": record["peak_memory_mb"]}
        return record


def _watch(process: subprocess.Popen[bytes], run: BenchRun, log: Path) -> tuple[str | None, float]:
    """Wait for the end or a limit. Each line of the log starts a new step with a fresh allowance of time."""
    deadline, logged, peak = time.monotonic() + _START_SECONDS, 0, 0.0
    while process.poll() is None:
        peak = max(peak, megabytes_held(process.pid))
        if log.stat().st_size > logged:
            allowance = 1.1 * run.time_limit + _GRACE_SECONDS + run.extra_seconds
            deadline, logged = time.monotonic() + allowance, log.stat().st_size
        if peak > run.memory_limit or time.monotonic() > deadline:
            return "memory-limit" if peak > run.memory_limit else "time-limit", peak
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    return None, peak
