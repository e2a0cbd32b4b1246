"""Tables in the terminal. Names are never read as markup."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from lotwise.system.plans.result import Result

from .tables import Table, tables_of, visible

_MOST_ROWS = 200


def console() -> Console:
    """A pipe or a file gets each row whole, however long."""
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 400)


def print_text(text: str, style: str = "") -> None:
    console().print(Text(visible(text), style), soft_wrap=not sys.stdout.isatty())


def print_table(table: Table) -> None:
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


def print_result(result: Result) -> None:
    headline, _, rest = result.summary().partition("\n")
    print_text(headline, "bold")
    for line in filter(None, [rest, *result.violations[:_MOST_ROWS]]):
        print_text(line)
    for table in tables_of(result):
        print_table(table)
