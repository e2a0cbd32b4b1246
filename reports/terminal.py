"""Tables in the terminal. Names are never read as markup."""

import sys

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from .blocks import Paragraph
from .contents import report_of
from .tables import TextTable, visible

_MOST_ROWS = 200
_GAP = 2


def console() -> Console:
    """A pipe or a file gets each row whole, however long."""
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 400)


def print_text(text: str, style: str = "") -> None:
    console().print(Text(visible(text), style), soft_wrap=not sys.stdout.isatty())


def _fitted(table: TextTable, width: int) -> TextTable:
    """Rather than fold a figure, break the headers and then leave out spare columns."""
    lines = [*table.rows, *filter(None, [table.total])]

    def fits(header: list[str], kept: list[int]) -> bool:
        columns = ([*header[at].split("\n"), *(line[at] for line in lines)] for at in kept)
        return sum(max(map(cell_len, column)) + _GAP for column in columns) - _GAP <= width

    kept, left_out = list(range(len(table.header))), []
    if fits(table.header, kept):
        return table
    header = [title.replace(" ", "\n", 1) for title in table.header]
    for title in table.spare:
        if title in table.header and not fits(header, kept):
            kept.remove(table.header.index(title))
            left_out.append(title)
    header, *lines = ([line[at] for at in kept] for line in (header, *lines))
    total = lines.pop() if table.total else None
    note = f" A wider window also shows: {', '.join(left_out)}." if left_out else ""
    return table._replace(header=header, rows=lines, total=total, note=(table.note + note).strip())


def print_table(table: TextTable) -> None:
    table = _fitted(table, console().width) if table.spare else table
    shown = RichTable(
        box=box.SIMPLE, show_edge=False, pad_edge=False, collapse_padding=True, show_footer=bool(table.total)
    )
    for number, title in enumerate(table.header):
        footer = Text(table.total[number] if table.total else "")
        shown.add_column(Text(title), footer, justify="left" if number < table.names else "right", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        shown.add_row(*map(Text, row))
    print_text(f"\n{table.title}", "bold")
    console().print(shown)
    if len(table.rows) > _MOST_ROWS:
        print_text(f"{len(table.rows) - _MOST_ROWS:,} more rows are not shown. Use --output or --json to get all.")
    if table.note:
        print_text(table.note, "dim")


def print_result(result: object) -> None:
    for block in report_of(result).for_terminal():
        if isinstance(block, TextTable):
            print_table(block)
        elif isinstance(block, Paragraph):
            gap = "\n" if block.style == "apart" else ""
            print_text(gap + block.text, "bold" if block.style == "headline" else "")
