"""The jobs of one run: to solve, and to draw and write its result. Large things stay in the run's folder."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from lotwise._files import write
from lotwise.data.files.disk import write_bytes
from lotwise.reports.blocks import Block, Card, Chart, Gallery
from lotwise.reports.comparison import compared
from lotwise.reports.contents import report_of
from lotwise.reports.tables import TextTable
from lotwise.system import sizes
from lotwise.system.plans.result import Interrupted
from lotwise.web.commands import COMMANDS
from lotwise.web.tables import StoredTable, from_sheet, store

from .worker import Channel

RESULT_FILE = "result.pickle"

ShownBlock = tuple[str, object]
"""The name of a block's type, and the block with numbers in place of its tables and pictures."""


class StoredPicture(NamedTuple):
    number: int
    description: str


class ResultPage(NamedTuple):
    title: str
    headline: str
    """Without a plan, it also says why."""
    footer: str
    was_stopped: bool
    cards: list[Card]
    blocks: list[ShownBlock]
    comparison: list[ShownBlock]


def picture_file(folder: Path, number: int) -> Path:
    return folder / f"picture-{number}.svg"


def solve(
    channel: Channel, command: str, options: dict[str, Any], problem_file: Path, folder: Path, earlier_file: Path | None
) -> ResultPage:
    problem = _load(problem_file)
    try:
        with channel.stoppable():
            result = COMMANDS[command].run(problem, progress=channel.progress, **options)
    except Interrupted as stop:
        result = stop.result
    folder.mkdir()
    (folder / RESULT_FILE).write_bytes(pickle.dumps(result))
    report, blocks, tables = report_of(result), _blocks_of(result), count()
    comparison = compared(_load(earlier_file), result) if earlier_file else ()
    return ResultPage(
        report.title,
        result.summary() if result.cost is None else result.summary().partition("\n")[0],
        report.footer,
        result.interrupted,
        [block for block in blocks if isinstance(block, Card)],
        list(_stored(blocks, folder, tables)),
        list(_stored(comparison, folder, tables)),
    )


def _load(path: Path) -> Any:
    """Only what a job has saved. Uploads lie in other folders."""
    return pickle.loads(path.read_bytes())


def _blocks_of(result: object) -> list[Block]:
    """Tables turn their pages here, so a long one need not go to the end."""
    return replace(report_of(result), long_table=sizes.STAGES).for_page()


def _stored(blocks: Iterable[Block], folder: Path, tables: Iterator[int]) -> Iterator[ShownBlock]:
    pictures = count()

    def stored(part: object) -> Any:
        if isinstance(part, TextTable):
            return store(part, folder, str(next(tables)))
        if isinstance(part, Chart):
            return StoredPicture(next(pictures), part.description)
        if isinstance(part, Gallery):
            return part._replace(charts=list(map(stored, part.charts)), table=stored(part.table))
        return part

    return ((type(block).__name__, stored(block)) for block in blocks)


def draw(_: Channel, folder: Path) -> None:
    """The page is shown first, and each picture joins it as it is done."""
    from lotwise.reports.pictures.canvas import render

    def charts_in(block: Block) -> Sequence[Chart]:
        return block.charts if isinstance(block, Gallery) else [block] if isinstance(block, Chart) else []

    charts = (chart for block in _blocks_of(_load(folder / RESULT_FILE)) for chart in charts_in(block))
    for number, chart in enumerate(charts):
        write_bytes(picture_file(folder, number), render(chart.draw(), "svg"))


def sheets(_: Channel, folder: Path) -> list[StoredTable]:
    """The workbook's sheets, which leave out no row. Its summary only repeats the report."""
    found = report_of(_load(folder / RESULT_FILE)).for_workbook()
    return [store(from_sheet(name, rows), folder, name) for name, rows in found.items() if name != "summary"]


def save(_: Channel, pickled: Path, target: Path) -> Path:
    write(_load(pickled), target)
    return target
