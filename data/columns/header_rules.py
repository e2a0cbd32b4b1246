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
    HeaderRule("hour rate, net hour rate, machine hour rate, labor rate, hourly cost", "setup_rate", Unit(per="hour")),
    HeaderRule("annual usage, yearly usage", "demand", Unit(per="year")),
    HeaderRule("monthly usage", "demand", Unit(per="month")),
    HeaderRule("weekly usage", "demand", Unit(per="week")),
    HeaderRule("daily usage, average daily usage", "demand", Unit(per="day")),
)


def apply_header_rules(columns: Columns, table: str) -> None:
    """The common rules and then the vendors', for the table of this name."""
    names = [squeezed(split(title)[0]) for title in columns.titles]
    for rule in (*_COMMON_RULES, *(rule for dialect in DIALECTS for rule in dialect.rules)):
        is_recognised = not rule.beside or not squeezed_each(rule.beside).isdisjoint(names)
        headers = squeezed_each(rule.headers) if table in rule.tables and is_recognised else ()
        for index, name in enumerate(names):
            if name in headers and not _is_overruled(columns.get(index), rule):
                columns[index] = _column(columns, index, name, rule)._replace(is_helper=rule.is_helper)


def _is_overruled(known: Column | None, rule: HeaderRule) -> bool:
    """A user who names the rule's own field, and no unit, still gets the rule's unit."""
    return known is not None and known.rank == Rank.GIVEN and (known.field != rule.field or known.unit is not None)


def _column(columns: Columns, index: int, name: str, rule: HeaderRule) -> Column:
    title, known = columns.titles[index], columns.get(index, Column("", Rank.LIKELY))
    column = Column(rule.field, Rank.GIVEN if known.rank == Rank.GIVEN else Rank.LIKELY, name)
    notes = split(title)[1]
    if (unit := parse_unit(notes[0]) if notes else Unit()) is None:
        return column._replace(unknown_unit=notes[0])
    if rule.unit and not (unit.time or unit.per):
        unit = unit._replace(time=rule.unit.time, per=rule.unit.per)
        names_its_unit = re.search("hour|mins|ly|annual", name)
        if not names_its_unit and not known.unit_column and columns.cells.bare_figures(index):
            assumed = f"in {unit.time}s" if unit.time else f"per {unit.per}"
            other = flag(title, f"{rule.field} (UNIT)")
            warn(f"{columns.place}: '{title}' was taken to be {assumed}. If it is not, give {other}.")
    return column._replace(unit=unit if any(unit) else None, unit_column=known.unit_column)
