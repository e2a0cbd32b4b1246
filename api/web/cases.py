"""What the server remembers. Each change makes a new case under a new address, so no tab can disturb another."""

import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .commands import COMMANDS
from .inputs import Inputs
from .jobs import reading, solving
from .jobs.findings import Findings
from .jobs.reading import PROBLEM_FILE
from .jobs.solving import RESULT_FILE, ResultPage
from .jobs.workers import Control, JobError, Workers
from .tables import StoredTable
from .uploads import Uploads

Answer = TypeVar("Answer")


def _new_token() -> str:
    """It cannot be guessed, which keeps a case from the machine's other users."""
    return secrets.token_hex(12)


def answer_of(future: Future[Answer]) -> Answer | None:
    """None while the job runs, and if it has failed."""
    return future.result() if future.done() and not future.exception() else None


@dataclass
class Case:
    """Files and settings, and how they are read."""

    token: str
    inputs: Inputs
    folder: Path
    control: Control
    reading: Future[Findings]
    runs: list["CaseRun"] = field(default_factory=list)
    """Those that were started from its page, so that Back does not lose them."""


@dataclass
class CaseRun:
    token: str
    case: Case
    command: str
    earlier: "CaseRun | None"
    """The run that it is compared with."""
    folder: Path
    control: Control = field(default_factory=Control)
    outcome: Future[ResultPage] = field(default_factory=Future)


class Cases:
    def __init__(self, folder: Path) -> None:
        self.uploads, self.workers = Uploads(folder / "uploads"), Workers(folder)
        self.cases: dict[str, Case] = {}
        self.runs: dict[str, CaseRun] = {}
        self._folder = folder
        self._on_demand: dict[object, Future[Any]] = {}

    def open(self, inputs: Inputs, before: Case | None = None) -> Case:
        """Starts to read. What is known of the case `before` is not found out again."""
        known = answer_of(before.reading) if before else None
        if before and known and before.inputs == inputs:
            return before
        found = known.found if before and known and _opened_alike(before.inputs, inputs) else None
        token, control = _new_token(), Control()
        folder = self._folder / f"case-{token}"
        work = partial(self.workers.run, control, reading.read, inputs, folder, found)
        self.cases[token] = Case(token, inputs, folder, control, _in_thread(work))
        return self.cases[token]

    def start(self, case: Case, command: str, earlier: CaseRun | None) -> CaseRun:
        token = _new_token()
        run = self.runs[token] = CaseRun(token, case, command, earlier, self._folder / f"run-{token}")
        run.outcome = _in_thread(partial(self._solve, run))
        return run

    def _solve(self, run: CaseRun) -> ResultPage:
        if not run.case.reading.result().allows(run.command):
            raise JobError("The data does not allow it.")
        options = run.case.inputs.values(COMMANDS[run.command].options)
        files = run.case.folder / PROBLEM_FILE, run.folder, run.earlier.folder / RESULT_FILE if run.earlier else None
        return self.workers.run(run.control, solving.solve, run.command, options, *files)

    def pictures(self, run: CaseRun) -> Future[None]:
        return self._once(solving.draw, run.folder)

    def sheets(self, run: CaseRun) -> Future[list[StoredTable]]:
        return self._once(solving.sheets, run.folder)

    def saved(self, pickled: Path, suffix: str) -> Future[Path]:
        """A problem or a result, as a file of the user's."""
        return self._once(solving.save, pickled, pickled.with_suffix(suffix))

    def _once(self, job: Callable[..., Answer], *paths: Path) -> Future[Answer]:
        """Starts the job when it is first asked for, and again if it has failed."""
        known = self._on_demand.get((job, paths))
        if known is None or (known.done() and known.exception()):
            self._on_demand[job, paths] = _in_thread(partial(self.workers.run, Control(), job, *paths))
        return self._on_demand[job, paths]


def _opened_alike(one: Inputs, other: Inputs) -> bool:
    return one.files == other.files and one.settings.get("encoding") == other.settings.get("encoding")


def _in_thread(work: Callable[[], Answer]) -> Future[Answer]:
    """A pool of threads would make one tab wait for the long runs of others."""
    future: Future[Answer] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
