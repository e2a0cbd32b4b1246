"""The arithmetic by which a dialect works its own figures into the fields of a row.

A cell that could not be read passes through unchanged, so that it is reported like any other.
"""

from lotwise.data.quantities.units import Quantity, Unit, number_in
from lotwise.data.rows.cells import Record
from lotwise.system.errors import Fault

from .table import Table

SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
"""By the clock. A working day is shorter, so a dialect must know that its days are these."""


def unit_of(cell: object) -> Unit:
    return cell.unit if isinstance(cell, Quantity) else Unit()


def figure_of(cell: object) -> float | None:
    figure = number_in(cell)
    return figure if isinstance(figure, int | float) and not isinstance(figure, bool) else None


def scaled(cell: object, factor: float) -> object:
    if (figure := figure_of(cell)) is None or factor == 1:
        return cell
    return cell._replace(value=figure * factor) if isinstance(cell, Quantity) else figure * factor


def scale(record: Record, field: str, factor: float) -> None:
    if field in record:
        record[field] = scaled(record[field], factor)


def add_fault(table: Table, number: int, field: str, text: str) -> None:
    table.faults.append(Fault(f"'{table.title_of(field)}' {text}", place=table.place_of(number, None)))


def helper_figure(table: Table, number: int, record: Record, helper: str) -> float:
    """0 if the cell is empty, and also if it is a fault."""
    if helper not in record:
        return 0
    content, figure = number_in(record[helper]), figure_of(record[helper])
    if figure is not None and figure >= 0:
        return figure
    cause = str(content) if isinstance(content, ValueError) else f"is {content}. Give a number, 0 or more."
    add_fault(table, number, helper, cause)
    return 0


def add_time(table: Table, number: int, record: Record, field: str, time: object, helper: str) -> None:
    """Add a time that comes from the column `helper` to a field of the row."""
    own, more = figure_of(record.get(field, 0)), figure_of(time)
    if own is None or not more:
        return
    unit, other = unit_of(record.get(field)).time, unit_of(time).time
    if not own:
        record[field] = time
    elif unit == other:
        record[field] = scaled(record[field], (own + more) / own)
    elif {unit, other} <= SECONDS_IN.keys() - {"day"}:
        record[field] = Quantity(own * SECONDS_IN[str(unit)] + more * SECONDS_IN[str(other)], Unit(time="second"))
    else:
        add_fault(table, number, helper, f"adds to {field}, but not in these units. Give both in minutes or hours.")


def add_helper_time(table: Table, number: int, record: Record, field: str, helper: str) -> None:
    if not helper_figure(table, number, record, helper):
        return
    if unknown := unit_of(record[helper]).unknown:
        add_fault(table, number, helper, f"has the unknown unit '{unknown}'. Use one such as min.")
    else:
        add_time(table, number, record, field, record[helper], helper)


def read_scrap_as_surcharge(table: Table) -> None:
    """Where s is added to what is needed, the share that is lost is s / (1 + s). Bare figures from 1 on are percent."""
    table.parse_figures()
    cells = [record.get("scrap") for _, record in table.records]
    is_percent = any((figure_of(cell) or 0) >= 1 for cell in cells if not unit_of(cell).percent)
    for (_, record), cell in zip(table.records, cells, strict=True):
        if (figure := figure_of(cell) or 0) > 0 and not any(unit_of(cell)._replace(percent=False)):
            surcharge = figure / 100 if is_percent or unit_of(cell).percent else figure
            record["scrap"] = surcharge / (1 + surcharge)
