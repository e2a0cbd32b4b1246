"""Which column of a table is which field."""

import re
from collections.abc import Callable
from itertools import islice

from lotwise.data.quantities.fields import BREAK_COLUMNS, KINDS
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.rows.cells import TableCells
from lotwise.system.errors import Fault, listed, nearest
from lotwise.system.notes import warn

from . import headers, meanings
from .choices import LEFT_OUT, ColumnChoices, flag
from .headers import Column, Rank, Vocabulary, split, squeezed
from .price_columns import read_price_columns
from .vocabulary import REPEATABLE

Settle = Callable[[TableCells, dict[int, Column]], None]
"""Reads the headers of one kind of table by what stands beside and under them. It changes the columns in place."""

_UNIT_HEADER = re.compile(r"(.*?)[\s_]*\b(unit of meas\w*\.?|unit|uom|un\.?)([\s_]*code)?(\.\d+)?", re.IGNORECASE)

_PERIOD_HEADERS = ("period", "demandperiod", "timeperiod", "perperiod", "demandper", "timebucket")

_TOLD = 30

_ALIKE = 0.85
"""How like a known header an unused one must be for a hint: one slip in a word, not `Location` for `lot min`."""


def choose_columns(
    table: TableCells, vocabulary: Vocabulary, choices: ColumnChoices, faults: list[Fault], settle: Settle | None
) -> tuple[dict[int, Column], list[int]]:
    """The columns in use by their places, and the places of those that were not understood."""
    columns = {
        index: column for index, title in enumerate(table.titles) if (column := choices.column(title, vocabulary))
    }
    choices.mark_used(table.titles, columns)
    open_words = {index: column.field for index, column in columns.items()}
    if settle:
        settle(table, columns)
    _drop_rivals(table, columns, faults)
    if vocabulary is headers.STAGES:
        meanings.ask_about_groups(table, columns)
    for index, column in columns.items():
        if column.unknown_unit and (column.field in KINDS or column.field in ("min", "max", "price_breaks")):
            text = (
                f"the unit '{column.unknown_unit}' of '{table.titles[index]}' is not known. Use one such as min or per "
                f"day, in the header or as in {flag(table.titles[index], f'{column.field} (UNIT)')}."
            )
            faults.append(Fault(text, place=table.place))
    unused = [n for n, title in enumerate(table.titles) if n not in columns and (title or not table.is_empty(n))]
    _warn_of_unused(table, unused, columns, vocabulary, open_words)
    return {index: column for index, column in sorted(columns.items()) if column.field}, unused


def settle_stages(table: TableCells, columns: dict[int, Column]) -> None:
    attach_unit_columns(table, columns)
    read_price_columns(table, columns)
    meanings.read_idioms(table, columns)
    meanings.Meanings(table, columns).settle()


def attach_unit_columns(table: TableCells, columns: dict[int, Column]) -> None:
    """Give each time the column that holds its unit, so that hours are never read as minutes."""
    for index, title in enumerate(table.titles):
        named = _UNIT_HEADER.fullmatch(re.sub("(?<=[a-z])(?=[A-Z])|_", " ", title))
        if not named or (index in columns and columns[index].rank == Rank.GIVEN) or table.is_numeric(index):
            continue
        time_unit = next((text for text in set(table.filled(index)) if (parse_unit(text) or Unit()).time), None)
        for owner in _owners(squeezed(named[1]), index, table, columns):
            column = columns.get(owner)
            if time_unit and not _is_time(column):  # a bare `Setup` is known by its unit
                column = headers.STAGES.column(f"{table.titles[owner]} ({time_unit})") or column
            if column and table.filled(index) and (time_unit or (named[1] and _is_time(column))):
                columns[owner], columns[index] = column._replace(unit=None, unit_column=index), LEFT_OUT
    _attach_period(table, columns)


def _attach_period(table: TableCells, columns: dict[int, Column]) -> None:
    """A column such as Period says, row by row, what time the demand is for."""
    demands = [n for n, column in columns.items() if column.field == "demand" and not (column.unit or Unit()).per]
    for index, title in enumerate(table.titles if len(demands) == 1 else ()):
        if index not in columns and squeezed(title) in _PERIOD_HEADERS and (texts := set(table.filled(index))):
            units = (parse_unit(text) or Unit() for text in texts)
            if all(unit.time or unit.per for unit in units) and columns[demands[0]].unit_column is None:
                columns[demands[0]], columns[index] = columns[demands[0]]._replace(unit_column=index), LEFT_OUT


def _owners(subject: str, index: int, table: TableCells, columns: dict[int, Column]) -> list[int]:
    """`Setup Time Unit` belongs to `Setup Time`, a bare `Unit` to the column before it, `Time Unit` to all times."""
    if subject == "time":
        bare = (owner for owner, column in columns.items() if _is_time(column) and column.unit is None)
        return [owner for owner in bare if columns[owner].field != "shelf_life"]  # it is no time of an operation
    if not subject:
        return [index - 1] if index and table.is_numeric(index - 1) else []
    names = (squeezed(title) for title in table.titles)
    return [owner for owner, name in enumerate(names) if name in (subject, subject + "time")]


def _is_time(column: Column | None) -> bool:
    return column is not None and column.field in KINDS and KINDS[column.field].time == 1


def _drop_rivals(table: TableCells, columns: dict[int, Column], faults: list[Fault]) -> None:
    rivals: dict[str, list[int]] = {}
    for index, column in sorted(columns.items(), key=lambda item: (item[1].rank, item[0])):
        if column.field and column.field not in REPEATABLE:
            rivals.setdefault(column.field, []).append(index)
    for field, (best, *others) in rivals.items():
        if not others:
            continue
        ranks = {index: columns[index].rank for index in (best, *others)}
        if field == "sequence" or (field in ("product", "resource") and ranks[best] > Rank.OWN_NAME):
            # A code and a name: the one that tells more rows apart. A surer `machine` keeps its `work centre` out.
            peers = [index for index in ranks if ranks[index] == ranks[best] or (field != "resource" and ranks[best])]
            best = max(peers, key=lambda index: len(set(table.filled(index))))
        elif tied := [n for n in others if ranks[n] == ranks[best] and not _are_alike(table, columns, best, n)]:
            one, other = table.titles[best], table.titles[tied[0]]
            text = f"the columns '{one}' and '{other}' both mean {field}. Leave one out, as in {flag(other, '')}."
            faults.append(Fault(text, place=table.place))
        for index in ranks.keys() - {best}:
            del columns[index]


def _are_alike(table: TableCells, columns: dict[int, Column], one: int, other: int) -> bool:
    """Business Central's Unit Cost is often its Standard Cost over again."""
    first, second = columns[one], columns[other]
    is_second_value = first.field == "unit_value" and first.spelling != second.spelling and first.unit == second.unit
    return is_second_value and table.cells(one) == table.cells(other)


def _warn_of_unused(
    table: TableCells, unused: list[int], columns: dict[int, Column], vocabulary: Vocabulary, words: dict[int, str]
) -> None:
    taken = {column.field for column in columns.values()} | {"discount", *BREAK_COLUMNS}  # a hint at these misleads
    free = {word: field for word, (field, _) in vocabulary.spellings.items() if field in set(vocabulary.fields) - taken}

    def named(index: int) -> str:
        title = table.titles[index]
        if not title:
            return f"column {index + 1}, which has no header"
        match = None if index in words else nearest(squeezed(split(title)[0]), free, _ALIKE)
        return f"'{title[:60]}'" + (f" (did you mean {free[match]}?)" if match else "")

    if unused:
        names = listed([*map(named, islice(unused, _TOLD)), *unused[_TOLD:]], _TOLD)
        warn(f"{table.place}: columns not used: {names}. To use one, give {flag('HEADER', 'field')}.")
