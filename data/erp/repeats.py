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

_SOURCES = {"plant", "site", "factory", "location", "warehouse", "store", "line", "version", "vendor", "supplier"}
_PERIODS = {"date", "day", "week", "month", "quarter", "year", "period"}
_VALIDITY = {"valid", "effective", "starting", "ending", "created", "modified"}
"""Dates under these words tell versions apart, and are no periods of demand."""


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


def repeat_fault(
    table: Table, groups: Sequence[Sequence[int]], name: str | None, subject: str = "this item", otherwise: str = ""
) -> Fault:
    """One fault for all groups, each of which lists the numbers of rows that repeat.

    `name` and `subject` are those of the first group, and `otherwise` is advice for rows that are not
    plainly of several plants or periods.
    """
    first, second = groups[0][:2]
    place, text = table.place_of(second, name), f"{subject} stands in row {first} too"
    if len(groups) > 1:
        text += f" ({len(groups):,} repeat in all)"
    differences = _differences(table, groups)
    period = next((each for each in differences if each.is_period), None)
    if period and not any(each.is_source and each.is_enough for each in differences):
        advice = (
            f"The rows differ in '{period.title}', so they are demand by date. Give this file as --demand-table, "
            "beside a table that has each item once, with its costs."
        )
        return Fault(f"{text}.", code="repeated-by-date", advice=advice, place=place)
    if not differences:
        return Fault(f"{text}.", code="repeated", advice=f"Keep one row. {otherwise}".strip(), place=place)
    title, values, is_source, *_ = differences[0]
    advice = (
        f"The rows differ in '{title}' ({listed(value or 'empty' for value in values)}). Plan one at a time, as with "
        f"{where_flag(title, values[0])}. {'' if is_source else otherwise}"
    )
    settings = (("where", f"{title}={values[0]}"),)
    return Fault(f"{text}.", code="repeated", advice=advice.strip(), place=place, settings=settings)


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
        is_source = squeezed(title) in _VERSIONS or (bool(words & _SOURCES) and squeezed(title) != "lineno")
        has_dates = bool(labels) and all(days != set() for days in dates_of(labels).values())
        is_period = not is_source and not words & _VALIDITY and (has_dates or _names_periods(title, bool(labels)))
        if labels or is_source or is_period or all(map(str.isdigit, values)):
            is_enough = all(len(set(each)) == len(each) for each in cells)
            found.append(_Difference(title, values, is_source, is_period, is_enough))
    return sorted(found, key=lambda each: (not each.is_source, not each.is_enough, len(each.values)))


def _names_periods(title: str, has_labels: bool) -> bool:
    """Above figures, `Week No.` names periods, but `Sales per Week` does not."""
    words = words_of(title)
    return bool(_PERIODS.intersection(words)) and (has_labels or (len(words) <= 2 and "per" not in words))
