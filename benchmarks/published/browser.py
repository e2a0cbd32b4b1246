"""The page of `lotwise serve` beside the command line. It sends the requests that a browser would."""

import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urljoin
from urllib.request import ProxyHandler, build_opener

from lotwise.benchmarks.instances import generate
from lotwise.data.templates import stage_rows
from lotwise.reports.spreadsheets import to_csv, to_xlsx

from .measuring import SEED, command_seconds, print_header, print_row

_REPEATS = 5


class _Visitor:
    def __init__(self, address: str) -> None:
        self.address, self._opener = address, build_opener(ProxyHandler({}))

    def fetch(self, path: str, body: bytes | None = None) -> str:
        with self._opener.open(urljoin(self.address, path), body) as answer:
            text: str = answer.read().decode()
            return text

    def submit(self, path: str, **form: str) -> tuple[str, str]:
        """The address and the page that a form leads to, once its job is done."""
        with self._opener.open(urljoin(self.address, path), urlencode(form).encode()) as answer:
            address, page = answer.url, answer.read().decode()
        while "data-progress" in page:
            if json.loads(self.fetch(f"{address}/progress"))["is_done"]:
                page = self.fetch(address)
        return address, page


@contextmanager
def _served() -> Iterator[_Visitor]:
    command = [sys.executable, "-m", "lotwise", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield _Visitor(server.stdout.readline().split()[-1])
        finally:
            server.terminate()


def _visit(export: Path) -> Iterator[tuple[str, float]]:
    """The file is dropped as soon as the first page is there, so the first worker is still loading."""
    yield "the command `lotwise solve`", command_seconds("solve", export, repeats=1)
    started = time.perf_counter()
    with _served() as visitor:
        for path in ("/", *re.findall(r'"(/static/[^"]+)"', visitor.fetch("/"))):
            visitor.fetch(path)
        dropped = time.perf_counter()
        yield "from `lotwise serve` to the first page", dropped - started

        case, _ = visitor.submit("/cases", uploads=visitor.fetch(f"/uploads?name={export.name}", export.read_bytes()))
        run, page = visitor.submit(case, run="solve")
        assert "Optimal plan" in page
        yield "from the drop to the result", time.perf_counter() - dropped
        for picture in re.findall(r'src="(/runs/[^"]+)"', page):
            visitor.fetch(picture)
        yield "from the drop to the last picture", time.perf_counter() - dropped

        for task, view in (("sorting its plan by a column", "sort=2"), ("filtering it", "sort=2&words=7")):
            started = time.perf_counter()
            visitor.fetch(f"{run}/tables/0?{view}")
            yield task, time.perf_counter() - started


def run(folder: Path) -> None:
    rows = stage_rows(generate("mixed", products=3_000, stages=12, seed=SEED), standalone=True)
    columns = []
    for name, content in (("export.csv", to_csv(rows)), ("export.xlsx", to_xlsx({"Export": rows}, exact=True))):
        (folder / name).write_bytes(content)
        visits = [dict(_visit(folder / name)) for _ in range(_REPEATS)]
        columns.append({task: statistics.median(visit[task] for visit in visits) for task in visits[0]})
    print_header(f"Seconds for 3,000 products in {len(rows) - 1:,} rows", "CSV", "Workbook")
    for task in columns[0]:
        print_row(task, *(f"{column[task]:.2f}" for column in columns))
