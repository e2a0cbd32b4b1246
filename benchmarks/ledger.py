"""The benchmark's CSV: one row a run, safe on disk as soon as the run ends."""

import csv
import io
import os
from pathlib import Path
from typing import Any

from lotwise.data.files.disk import check_target
from lotwise.reports.spreadsheets import csv_cell, csv_text
from lotwise.system.errors import InputError

Record = dict[str, Any]

_KEY = ("instance", "method", "solver", "repeat", "fingerprint", "time_limit", "memory_limit_mb", "requested_gap")
COLUMNS = (
    *("instance", "method", "solver", "repeat", "status", "cost", "bound", "gap", "seconds", "build_seconds"),
    *("solve_seconds", "peak_memory_mb", "variables", "constraints", "nonzeros", "lp_bound", "nodes", "products"),
    *("stages", "lots", "time_limit", "memory_limit_mb", "requested_gap", "fingerprint", "versions", "message"),
    *("common_cycle_cost", "binaries", "periods", "lateness", "shortfall"),
)
_OPTIONAL = ("common_cycle_cost", "binaries", "periods", "lateness", "shortfall")
"""A file that lacks these columns resumes, and stays without them."""

_TEXTS = {"instance", "method", "solver", "status", "fingerprint", "versions", "message"}
_COUNTS = {
    "repeat",
    "variables",
    "binaries",
    "constraints",
    "nonzeros",
    "nodes",
    "products",
    "stages",
    "lots",
    "periods",
}


class Ledger:
    """A run is known by its instance's content and its settings, so a changed one is run again."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._columns: tuple[str, ...] = COLUMNS
        self._done: dict[tuple[object, ...], Record] = {}
        if path is not None:
            check_target(path)
            self._load(path)

    def find(self, planned: Record) -> Record | None:
        found = self._done.get(_key(planned))
        return found and found | planned

    def add(self, record: Record) -> None:
        record = {key: record.get(key) for key in COLUMNS}
        record["message"] = record["message"] and " ".join(record["message"].split())
        self._done[_key(record)] = record
        if self._path is not None:
            self._append(self._path, csv_text([[record[key] for key in self._columns]]))

    def _load(self, path: Path) -> None:
        data = path.read_bytes() if path.is_file() else b""
        if not data:
            self._append(path, csv_text([COLUMNS]))
            return
        self._columns = tuple(data.splitlines()[0].decode(errors="replace").split(","))
        if self._columns != tuple(key for key in COLUMNS if key in self._columns or key not in _OPTIONAL):
            raise InputError(f"{path}: this file exists and is not a Lotwise benchmark. Choose another name.")
        whole = data[: data.rfind(b"\n") + 1]
        if whole != data:  # the last line was cut off as it was written
            os.truncate(path, len(whole))
        for number, row in enumerate(csv.DictReader(io.StringIO(whole.decode(errors="replace"), newline="")), 2):
            try:
                record = {key: _typed(key, row.get(key)) for key in COLUMNS}
            except ValueError as error:
                raise InputError(f"{path}, row {number}: {error}. Remove the row to run it again.") from None
            self._done[_key(record)] = record

    @staticmethod
    def _append(path: Path, text: str) -> None:
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Mend that and run again.") from None


def _typed(key: str, text: str | None) -> object:
    return None if not text else text if key in _TEXTS else int(text) if key in _COUNTS else float(text)


def _key(record: Record) -> tuple[object, ...]:
    return tuple(csv_cell(record[key]) for key in _KEY)
