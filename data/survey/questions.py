"""What only the user can say of the files. The `tables` of a choice are roles, by source."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from lotwise.data.parsing.spec import TableSpec
from lotwise.data.reading import Reading
from lotwise.data.rows.cells import titles_of
from lotwise.data.tables.catalogue import all_tables
from lotwise.system.errors import listed
from lotwise.system.notes import Choice, Question

from .arranging import NOT_USED, Roles
from .finding import FoundTable
from .guessing import header_position


def questions_on(found: Sequence[FoundTable], roles: Roles, chosen: Mapping[str, str]) -> list[Question]:
    return [*_which_table(found, roles), *_which_file(found, roles, chosen)]


def _which_table(found: Sequence[FoundTable], roles: Roles) -> Iterator[Question]:
    titles = {spec.name: spec.title for spec in all_tables()} | {NOT_USED: "Leave it out"}
    for each in found:
        if each.candidates and roles[each.source] is None:
            choices = (Choice(titles[name], {"tables": {each.source: name}}) for name in (*each.candidates, NOT_USED))
            yield Question("which-table", "its headers do not show which table it is.", each.place, tuple(choices))


def _which_file(found: Sequence[FoundTable], roles: Roles, chosen: Mapping[str, str]) -> Iterator[Question]:
    """Next month's export often has another name. Two workbooks draw one question for all their sheets."""
    rivals: dict[tuple[str, ...], dict[TableSpec, list[FoundTable]]] = {}
    for spec in all_tables():
        tables = [each for each in found if roles[each.source] == spec.name]
        if spec.is_repeatable:
            pairs = (pair for pair in combinations(tables, 2) if not all(each.source in chosen for each in pair))
            tables = next((list(pair) for pair in pairs if _look_alike(*pair, spec)), [])
        if tables[1:]:
            files = [each.file for each in tables]
            names = files if len(set(files)) == len(files) else [each.place for each in tables]
            rivals.setdefault(tuple(names), {})[spec] = tables
    for each_name, groups in rivals.items():
        text = f"each holds {listed(repr(spec.title) for spec in groups)}. Which shall count?"
        yield Question("which-file", text, "; ".join(each_name), tuple(_among(each_name, groups)))


def _among(names: Sequence[str], groups: Mapping[TableSpec, list[FoundTable]]) -> Iterator[Choice]:
    for kept, name in enumerate(names):
        others = (each for tables in groups.values() for place, each in enumerate(tables) if place != kept)
        yield Choice(f"Use only {name}", {"tables": {each.source: NOT_USED for each in others}})
    if all(spec.is_repeatable for spec in groups):
        yield Choice("Use both", {"tables": {each.source: spec.name for spec in groups for each in groups[spec]}})


def _look_alike(one: FoundTable, other: FoundTable, spec: TableSpec) -> bool:
    """Tables that complete each other share little but their key."""
    first, second = (
        set(titles_of(head.rows[header_position(head, spec, Reading())][1])) if head else set()
        for head in (one.head, other.head)
    )
    return len(first & second) > min(len(first), len(second)) / 2
