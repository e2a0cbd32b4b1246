"""Which column of a table is which field."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice

from lotwise.data.columns.header_rules import apply_header_rules
from lotwise.data.columns.headers import Vocabulary, split
from lotwise.data.dialects.catalogue import DIALECTS
from lotwise.data.quantities.fields import BREAK_COLUMNS, KINDS
from lotwise.data.records.column import Column, Rank, flag, squeezed
from lotwise.data.records.columns import Columns, ColumnStep, ItemMatcher
from lotwise.data.rows.cells import TableCells
from lotwise.system.errors import Fault, listed, nearest
from lotwise.system.notes import warn

from .overrides import ColumnOverrides
from .spec import TableSpec

REPEATABLE = ("alias", "version")
"""Fields that several columns may hold together. A record has them by column."""

_TOLD = 30

_ALIKE = 0.85
"""How like a known header an unused one must be for a hint: one slip in a word, not `Location` for `lot min`."""


def choose_columns(
    table: TableCells,
    spec: TableSpec,
    overrides: ColumnOverrides,
    faults: list[Fault],
    match_items: ItemMatcher | None,
    filtered: Collection[int] = (),
) -> tuple[dict[int, Column], list[int]]:
    """The columns in use by their places, and the places of those that were neither understood nor `filtered` by."""
    columns = Columns(table, spec.vocabulary.column, match_items)
    columns.update(overrides.columns(table.titles, spec))
    overrides.mark_used(table.titles, columns)
    known = set(columns)
    for step in _steps(spec):
        step(columns)
    for index, column in list(columns.items()):
        if column.field and column.field not in spec.headers and not column.is_helper:
            del columns[index]
    _drop_rivals(table, columns, faults)
    for step in spec.review:
        step(columns)
    for index, column in columns.items():
        if column.unknown_unit and (column.field in KINDS or column.field in ("min", "max", "price_breaks")):
            text = (
                f"the unit '{column.unknown_unit}' of '{table.titles[index]}' is not known. Use one such as min or per "
                f"day, in the header or as in {flag(table.titles[index], f'{column.field} (UNIT)')}."
            )
            faults.append(Fault(text, place=table.place))
    used = {*columns, *filtered}
    unused = [n for n, title in enumerate(table.titles) if n not in used and (title or not table.is_empty(n))]
    _warn_of_unused(table, unused, columns, spec.vocabulary, known)
    return {index: column for index, column in sorted(columns.items()) if column.field}, unused


def _steps(spec: TableSpec) -> Iterator[ColumnStep]:
    yield from spec.prepare
    yield partial(apply_header_rules, table=spec.name)
    yield from filter(None, (dialect.name_columns.get(spec.name) for dialect in DIALECTS))
    yield from spec.interpret
    yield from filter(None, (dialect.review_columns.get(spec.name) for dialect in DIALECTS))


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
            # Of a code and a name, take the one with more distinct values. Resources compete only within a rank.
            peers = [index for index in ranks if ranks[index] == ranks[best] or (field != "resource" and ranks[best])]
            best = max(peers, key=lambda index: len(set(table.filled(index))))
        elif tied := [n for n in others if ranks[n] == ranks[best] and not _are_alike(table, columns, best, n)]:
            one, other = table.titles[best], table.titles[tied[0]]
            text = f"the columns '{one}' and '{other}' both mean {field}. Leave one out, as in {flag(other, '')}."
            faults.append(Fault(text, place=table.place, settings=(("column", f"{other}="),)))
        for index in ranks.keys() - {best}:
            del columns[index]


def _are_alike(table: TableCells, columns: dict[int, Column], one: int, other: int) -> bool:
    """An export often has one value under two headers, such as Unit Cost and Standard Cost."""
    first, second = columns[one], columns[other]
    is_second_value = first.field == "unit_value" and first.spelling != second.spelling and first.unit == second.unit
    return is_second_value and table.cells(one) == table.cells(other)


def _warn_of_unused(
    table: TableCells, unused: list[int], columns: dict[int, Column], vocabulary: Vocabulary, known: set[int]
) -> None:
    taken = {column.field for column in columns.values()} | {"discount", *BREAK_COLUMNS}  # never offered as a hint
    free = {word: field for word, (field, _) in vocabulary.spellings.items() if field in set(vocabulary.fields) - taken}

    def named(index: int) -> str:
        title = table.titles[index]
        if not title:
            return f"column {index + 1}, which has no header"
        match = None if index in known else nearest(squeezed(split(title)[0]), free, _ALIKE)
        return f"'{title[:60]}'" + (f" (did you mean {free[match]}?)" if match else "")

    if unused:
        names = listed([*map(named, islice(unused, _TOLD)), *unused[_TOLD:]], _TOLD)
        warn(f"{table.place}: columns not used: {names}. To use one, give {flag('HEADER', 'field')}.")
