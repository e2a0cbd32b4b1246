"""Headers that imply a unit, or that mean a field only beside certain others."""

import re

from lotwise.data.dialects.catalogue import DIALECTS
from lotwise.data.dialects.dialect import HeaderRule
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.records.column import Column, Rank, flag, squeezed, squeezed_each
from lotwise.data.records.columns import Columns
from lotwise.system.notes import warn

from .headers import split

_COMMON_RULES = (
    HeaderRule(
        "hour rate, net hour rate, machine hour rate, labor rate, hourly cost",
        "setup_rate",
        Unit(per="hour"),
        tables=("stages", "items", "resources"),
    ),
    HeaderRule("annual usage, yearly usage", "demand", Unit(per="year")),
    HeaderRule("monthly usage", "demand", Unit(per="month")),
    HeaderRule("weekly usage", "demand", Unit(per="week")),
    HeaderRule("daily usage, average daily usage", "demand", Unit(per="day")),
)


def apply_header_rules(columns: Columns, table: str) -> None:
    """The common rules and then the vendors', for the table of this name."""
    names = [squeezed(split(title)[0]) for title in columns.titles]
    for rule in (*_COMMON_RULES, *(rule for dialect in DIALECTS for rule in dialect.rules)):
        headers = squeezed_each(rule.headers) if table in rule.tables else ()
        for index, name in enumerate(names):
            if name not in headers or not _is_recognised(columns, names, rule):
                continue
            if _is_overruled(columns.get(index), rule):
                continue
            if rule.field:
                columns[index] = _column(columns, index, name, rule)._replace(is_helper=rule.is_helper)
            else:
                columns.pop(index, None)


def _is_recognised(columns: Columns, names: list[str], rule: HeaderRule) -> bool:
    def has(headers: str) -> bool:
        return not squeezed_each(headers).isdisjoint(names) or columns.has_header(headers)

    return (not rule.beside or has(rule.beside)) and not has(rule.unless)


def _is_overruled(known: Column | None, rule: HeaderRule) -> bool:
    """A user who names the rule's own field, and no unit, still gets the rule's unit."""
    if known is None or known.rank != Rank.GIVEN:
        return False
    return not known.field or known.field != rule.field or known.unit is not None


def _column(columns: Columns, index: int, name: str, rule: HeaderRule) -> Column:
    title, known = columns.titles[index], columns.get(index, Column("", Rank.LIKELY))
    column = Column(rule.field, Rank.GIVEN if known.rank == Rank.GIVEN else Rank.LIKELY, name)
    notes = split(title)[1]
    if (unit := parse_unit(notes[0]) if notes else Unit()) is None:
        return column._replace(unknown_unit=notes[0])
    if rule.unit and not (unit.time or unit.per):
        unit = unit._replace(time=rule.unit.time, per=rule.unit.per)
        names_its_unit = re.search("hour|mins|ly|annual", name)
        if rule.is_announced and not names_its_unit and not known.unit_column and columns.cells.bare_figures(index):
            assumed = f"in {unit.time}s" if unit.time else f"per {unit.per}"
            other = flag(title, f"{rule.field} (UNIT)")
            warn(f"{columns.place}: '{title}' was taken to be {assumed}. If it is not, give {other}.")
    return column._replace(unit=unit if any(unit) else None, unit_column=known.unit_column)
