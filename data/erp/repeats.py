"""Rows that stand for the same item or operation: the column that tells them apart, and how to choose among them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.data.dialects.catalogue import VERSION_HEADERS
from lotwise.data.parsing.filtering import where_flag
from lotwise.data.records.column import squeezed, squeezed_each, words_of
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import bare_figure
from lotwise.data.rows.dates import dates_of
from lotwise.system.errors import Fault, listed

_VERSIONS = VERSION_HEADERS | squeezed_each(
    "version, version code, version no, routing version, production version, revision, routing revision, "
    "alternative routing, alternate routing, plant, plant code, plant id, site, production line"
)
"""Headers under which each value has a routing of its own."""

_SOURCES = {"plant", "site", "factory", "location", "warehouse", "store", "line", "version"}
_PERIODS = {"date", "day", "week", "month", "quarter", "year", "period"}
_VALIDITY = {"valid", "effective", "starting", "ending", "created", "modified", "changed", "last"}
"""Dates under these words tell versions apart, and are no periods of demand."""

_MOST_FLAGS = 6
"""With more, it is quicker to change the file."""


class _Difference(NamedTuple):
    """A column whose cells differ among rows that repeat."""

    title: str
    values: list[str]
    """The most frequent first."""
    is_source: bool
    """Whether its header names a plant, a line or the like."""
    is_period: bool
    is_enough: bool
    """Whether no two of the rows agree in it."""


def version_columns(table: Table) -> dict[str, dict[int, str]]:
    """By their headers, the filled cells of the unused columns that name a plant or a version."""
    return {table.titles[n]: table.texts(n) for n in table.unused if squeezed(table.titles[n]) in _VERSIONS}


def source_columns(table: Table) -> list[dict[int, str]]:
    """The filled cells of the unused columns that may name where or how an item is made."""
    return [table.texts(index) for index in table.unused if _names_sources(table.titles[index])]


def repeat_fault(
    table: Table, groups: Sequence[Sequence[int]], name: str | None, subject: str = "this item", otherwise: str = ""
) -> Fault:
    """One fault for all groups, each of which lists the numbers of rows that repeat.

    `name` and `subject` are those of the first group, and `otherwise` is further advice.
    """
    first, second = groups[0][:2]
    place, text = table.place_of(second, name), f"{subject} stands in row {first} too"
    if len(groups) > 1:
        text += f" ({len(groups):,} repeat in all)"
    fault, differences = Fault(f"{text}.", place=place, code="repeated"), _differences(table, groups)
    if any(each.is_period for each in differences):
        return fault._replace(code="repeated-by-date", advice=_dated_advice(differences))
    if not differences:
        return fault._replace(advice=f"Keep one row. {otherwise}".strip())
    title, values, is_source, *_ = differences[0]
    cause = f"The rows differ in '{title}' ({listed(value or 'empty' for value in values)})."
    chosen = values[:1] if is_source else _one_of_each(table, groups, title)
    flags = " ".join(where_flag(title, value) for value in chosen)
    cure = "Plan one at a time" if is_source else "Keep one row of each"
    advice = f"{cure}, as with {flags}." if flags else f"{cure}."
    settings = tuple(("where", f"{title}={value}") for value in chosen)
    return fault._replace(advice=f"{cause} {advice} {otherwise}".strip(), settings=settings)


def are_sources_or_periods(table: Table, groups: Sequence[Sequence[int]]) -> bool:
    """Whether the rows of some group are of several plants, lines or dates."""
    return any(each.is_source or each.is_period for each in _differences(table, groups))


def _dated_advice(differences: list[_Difference]) -> str:
    period = next(each for each in differences if each.is_period)
    advice = (
        f"The rows differ in '{period.title}'. If they are demand by date, give this file as --demand-table, and as "
        "FILE a table that has each item once, with its costs."
    )
    other = next((each for each in differences if each.is_source), period)
    return f"{advice} To keep the rows of one '{other.title}', give {where_flag(other.title, other.values[0])}."


def _one_of_each(table: Table, groups: Sequence[Sequence[int]], title: str) -> list[str]:
    """Values that keep one row of each group and every other row. There may be none, or too many to type."""
    texts, repeated = table.texts(table.titles.index(title)), {number for group in groups for number in group}
    chosen = dict.fromkeys(texts.get(number, "") for number in table.rows if number not in repeated)
    for group in groups:
        if not any(texts.get(number, "") in chosen for number in group):
            chosen[texts.get(group[0], "")] = None
    is_exact = all(sum(texts.get(number, "") in chosen for number in group) == 1 for group in groups)
    return list(chosen) if is_exact and "" not in chosen and len(chosen) <= _MOST_FLAGS else []


def _differences(table: Table, groups: Sequence[Sequence[int]]) -> list[_Difference]:
    """The likeliest reason for the repeats comes first. A figure, such as a price, is none."""
    found = []
    for index in [*table.unused, *(index for index, column in table.columns.items() if column.field == "resource")]:
        title, texts = table.titles[index], table.texts(index)
        cells = [[texts.get(number, "") for number in group] for group in groups]
        if not title or all(len(set(each)) == 1 for each in cells):
            continue
        values = [value for value, _ in Counter(cell for each in cells for cell in each).most_common()]
        words, labels = set(words_of(title)), [value for value in values if bare_figure(value) is None]
        is_source = _names_sources(title)
        has_dates = bool(labels) and all(days != set() for days in dates_of(labels).values())
        is_period = not is_source and not words & _VALIDITY and (has_dates or _names_periods(title, bool(labels)))
        if labels or is_source or is_period or all(map(str.isdigit, values)):
            is_enough = all(len(set(each)) == len(each) for each in cells)
            found.append(_Difference(title, values, is_source, is_period, is_enough))
    return sorted(found, key=lambda each: (not each.is_source, not each.is_enough, len(each.values)))


def _names_sources(title: str) -> bool:
    """`Line No.` only counts the rows."""
    return squeezed(title) in _VERSIONS or (
        bool(_SOURCES.intersection(words_of(title))) and squeezed(title) != "lineno"
    )


def _names_periods(title: str, has_labels: bool) -> bool:
    """Above figures, `Week No.` names periods, but `Sales per Week` does not."""
    words = words_of(title)
    return bool(_PERIODS.intersection(words)) and (has_labels or (len(words) <= 2 and "per" not in words))
