"""The columns of a list of work centres. Its hours and efficiencies are shares, but people seldom write them so."""

import math
import re

from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import Quantity, Unit
from lotwise.data.records.column import Rank, column_choices, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.system.notes import warn

_LARGEST_EFFICIENCY = 2
"""A bare figure above this is in percent."""

_FEW_MACHINES = 7
"""A whole Capacity up to this is more likely a number of machines than the hours of a shift."""

_HOURS_IN = {"day": 24, "week": 168, "month": 744, "year": 8784}


def read_resource_columns(columns: Columns) -> None:
    _name_the_resources(columns)
    for index in columns.of("capacity"):
        _read_capacity(columns, index)
    for index in columns.of("hours", "max_overtime"):
        _read_hours(columns, index)
    for index in columns.of("efficiency"):
        _read_efficiency(columns, index)
    _read_cost_rates(columns)


def _name_the_resources(columns: Columns) -> None:
    """Further codes and names are aliases, because the routing may use any of them."""
    naming = columns.of("name", "code", "description")

    def drawbacks(index: int) -> tuple[bool, int]:
        return columns[index].rank != Rank.GIVEN, -len(set(columns.cells.filled(index)))

    key = min(naming, key=drawbacks, default=None)
    for index in naming:
        columns.recast(index, "name" if index == key else "alias", columns[index].rank)


def _cell_units(columns: Columns, index: int) -> list[Unit]:
    units = []
    for cell in columns.cells.cells(index):
        try:
            figure = parse_number(cell, ".") if isinstance(cell, str) else cell
        except ValueError:
            continue
        if isinstance(figure, Quantity):
            units.append(figure.unit)
    return units


def _read_capacity(columns: Columns, index: int) -> None:
    title, figures = columns.titles[index], columns.cells.bare_figures(index)
    is_time = any(unit.time for unit in (columns[index].unit or Unit(), *_cell_units(columns, index)))
    readings = ["hours (h/day)", "hours (h/week)", ""]
    if columns.cells.is_empty(index) or (is_time and columns.of("hours")):
        return
    if is_time:
        columns.recast(index, "hours")
        if any(count > 1 for each in columns.of("machines") for count in columns.cells.bare_figures(each)):
            text = f"'{title}' was read as the hours of each machine. If it is for all together, divide it."
            columns.ask("hours-of-each", f"{text} If not, give {flag(title, 'hours')}.", column_choices(title, "hours"))
        return
    is_count = bool(figures) and all(figure % 1 == 0 and 0 < figure <= _FEW_MACHINES for figure in figures)
    taken = "left out"
    if not columns.of("machines"):
        readings.insert(0, "machines")
        if is_count and columns[index].unit is None:
            columns.recast(index, "machines")
            taken = "read as machines"
    flags = " or ".join(flag(title, reading) for reading in readings)
    text = f"'{title}' was {taken}, but may count machines, hours or pieces. Settle it with {flags}."
    columns.ask("machines-or-hours", text, column_choices(title, *readings))


def _read_hours(columns: Columns, index: int) -> None:
    """`Hours per day` has its unit in its name. Without a period, the shortest that holds the figures is taken."""
    column, title = columns[index], columns.titles[index]
    unit, figures = column.unit or Unit(), columns.cells.bare_figures(index)
    if unit.time in _HOURS_IN and not unit.per:  # `Hours (week)`
        unit = unit._replace(time=None, per=unit.time)
    if unit.per:
        columns[index] = column._replace(unit=unit._replace(time=unit.time or "hour"))
        is_too_long = unit.time in (None, "hour") and max(figures, default=0) > _HOURS_IN.get(unit.per, math.inf)
        if is_too_long and column.field == "hours" and not column.is_unit_given:
            text = f"'{title}' is for each machine, but has more hours than a {unit.per}. Divide it by the machines."
            columns.ask("hours-of-each", text, ())
        return
    is_share = unit.percent or "share" in squeezed(title) or (column.is_unit_given and not unit.time)
    lacks_period = unit.time or any(each.time and not each.per for each in _cell_units(columns, index))
    largest = max(figures, default=0)
    is_plain_share = not largest or (largest <= 1 and squeezed(title) == squeezed(column.field))
    if is_share or column.unknown_unit or (is_plain_share and not lacks_period):
        return
    time = unit.time or "hour"
    hours = largest / 60 if time == "minute" else largest
    period = next((period for period, most in _HOURS_IN.items() if hours <= most), "year")
    if any(each.percent for each in _cell_units(columns, index)):
        columns[index] = column._replace(unknown_unit="% beside bare figures")
        return
    columns[index] = column._replace(unit=Unit(time=time, per=period))
    readings = [f"{column.field} ({time}s per {each})" for each in dict.fromkeys((period, "week", "month"))]
    columns.ask(
        "hours-period",
        f"'{title}' names no period, and was read as {time}s per {period}. Settle it with {flag(title, readings[0])}, "
        f"with another period, or with {flag(title, f'{column.field} (share)')} for a share of the calendar's time.",
        column_choices(title, *readings, *([] if lacks_period else [f"{column.field} (share)"])),
    )


def _read_efficiency(columns: Columns, index: int) -> None:
    column, title = columns[index], columns.titles[index]
    unit, figures = column.unit or Unit(), [figure for figure in columns.cells.bare_figures(index) if figure > 0]
    if column.is_unit_given or not figures:
        return
    percent, share = "efficiency (%)", "efficiency (share)"
    is_percent = max(figures) > _LARGEST_EFFICIENCY
    columns[index] = column._replace(unit=Unit(percent=True) if is_percent else None)
    if is_percent and min(figures) <= _LARGEST_EFFICIENCY:
        columns.ask_which("percent-or-share", index, percent, share, {percent: "percent in every row", share: "shares"})
    elif unit.percent and not is_percent:
        columns.ask_which("percent-or-share", index, share, percent, {percent: "percent", share: "shares"})
    elif is_percent and not unit.percent:
        warn(f"{columns.place}: '{title}' was taken to be in percent. If it is not, give {flag(title, share)}.")


def _read_cost_rates(columns: Columns) -> None:
    """A cost per time prices the setups. One without a time may be for a piece."""
    for index in columns.inferred("setup_rate", "overtime_cost"):
        if re.search("hourly", columns[index].spelling) and not (columns[index].unit or Unit()).per:
            columns[index] = columns[index]._replace(unit=(columns[index].unit or Unit())._replace(per="hour"))
    for index in columns.of("cost"):
        unit, title = columns[index].unit or Unit(), columns.titles[index]
        if columns.of("setup_rate") or not (any(columns.cells.bare_figures(index)) or _cell_units(columns, index)):
            continue
        if unit.per and not unit.quantity and (unit.currency or columns[index].spelling != "rate"):
            columns.recast(index, "setup_rate")
        else:
            readings = ("setup_rate (per hour)", "setup_rate (per minute)", "")
            flags = " or ".join(flag(title, reading) for reading in readings)
            text = f"'{title}' was left out, but may be a cost per time, which prices setups. Settle it with {flags}."
            columns.ask("resource-cost", text, column_choices(title, *readings))
    for index in columns.of("overtime_cost"):
        is_bare = not (columns[index].unit or Unit()).per and any(columns.cells.bare_figures(index))
        if is_bare and columns.titles[index] != "overtime_cost" and not columns[index].is_unit_given:
            columns[index] = columns[index]._replace(unit=(columns[index].unit or Unit())._replace(per="hour"))
            other = flag(columns.titles[index], "overtime_cost (UNIT)")
            warn(f"{columns.place}: '{columns.titles[index]}' was taken to be per hour. If it is not, give {other}.")
