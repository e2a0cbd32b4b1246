"""What the published tables share."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

SEED = 2026


def print_header(*names: str, words: int = 1) -> None:
    """The first `words` columns hold text, and the others figures."""
    print(f"\n| {' | '.join(names)} |\n|{'---|' * words}{'--:|' * (len(names) - words)}")


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def new_ledger(folder: Path) -> Path:
    return folder / f"runs-{time.strftime('%Y%m%d-%H%M%S')}.csv"


def median_seconds(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command_seconds(*words: object, repeats: int) -> float:
    """The median time of a whole `lotwise` command, with Python's start."""
    command = [sys.executable, "-m", "lotwise", *map(str, words)]
    return median_seconds(lambda: subprocess.run(command, capture_output=True, check=True), repeats)
