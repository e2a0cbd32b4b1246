"""python -m lotwise.benchmarks.published FOLDER [TABLE ...]"""

import os
import platform
import sys
from pathlib import Path

import psutil

from lotwise.benchmarks.worker import versions

from . import browser, formulations, methods, periods, reading, shops

TABLES = {
    "methods": methods,
    "formulations": formulations,
    "shops": shops,
    "periods": periods,
    "reading": reading,
    "browser": browser,
}


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in names or TABLES:
        TABLES[name].run(folder)
    memory = psutil.virtual_memory().total / 2**30
    print(f"\n{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB; {versions(None)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
