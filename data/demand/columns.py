"""Which columns of a dated table hold the item, the date and the quantity, and which tell its rows apart."""

import re
from collections.abc import Mapping

from lotwise.data.records.column import Rank, column_choices, flag
from lotwise.data.records.columns import Columns
from lotwise.data.records.table import Table
from lotwise.system.errors import listed
from lotwise.system.notes import Choice, ask

from .period_columns import BY_PERIOD, HISTORY

_KIND_HEADER = re.compile(r"type|kind|status|state|version|scenario|series|measure|key ?figure|source|category", re.I)
_NOT_TO_ADD = re.compile(rf"\b({HISTORY}|forecast|budget|cancell?ed|rejected|quot(e|ation)|draft)\b", re.I)
_VERSION_HEADER = re.compile("version|scenario", re.I)
_MOST_KINDS = 12


def name_dated_columns(columns: Columns) -> None:
    _keep_one(columns, "product", columns.of("product", "material", "code", "description"))
    if columns.of(BY_PERIOD):
        for index in columns.inferred("date", "order_date", "demand", "history"):
            del columns[index]
        return
    dates = columns.of("date", "order_date") or columns.of("year")
    # Of a Date beside its Week or Month, the date says most.
    dates.sort(key=lambda index: (columns[index].rank != Rank.GIVEN, columns[index].field != "date"))
    _keep_one(columns, "date", dates)
    quantities = columns.of("demand", "history")
    if len(quantities) > 1 and columns[quantities[0]].rank != Rank.GIVEN:
        taken, *others = (columns.titles[index] for index in quantities)
        columns.ask(
            "history-or-forecast",
            f"'{taken}' was read as the quantity, and {listed(map(repr, others))} was not. "
            f"Settle it with {flag(taken, 'demand')} or {flag(others[0], 'demand')}.",
            [choice for title in (taken, *others) for choice in column_choices(title, "demand")],
        )
    _keep_one(columns, "demand", quantities)


def _keep_one(columns: Columns, field: str, rivals: list[int]) -> None:
    """The first of them gets the field."""
    for index in rivals[1:]:
        del columns[index]
    for index in rivals[:1]:
        columns.recast(index, field, columns[index].rank)


def question_kinds_of_rows(table: Table, where: Mapping[str, object]) -> None:
    """Rows of history and of forecast, or of two versions, must not simply add up."""
    for index in (index for index in table.unused if _KIND_HEADER.search(table.titles[index])):
        title, kinds = table.titles[index], list(dict.fromkeys(table.texts(index).values()))
        if 1 < len(kinds) <= _MOST_KINDS and (_VERSION_HEADER.search(title) or any(map(_NOT_TO_ADD.search, kinds))):
            ask(
                "kinds-of-demand",
                f"rows were added up whatever their '{title}', which may be {listed(kinds)}. To keep one kind, give "
                f'--where "{title}={kinds[0]}". If all count, give {flag(title, "")}.',
                table.place,
                [Choice(f"Keep only {kind}", {"where": {**where, title: kind}}) for kind in kinds]
                + [Choice("Add them all up", {"columns": {title: None}})],
            )
