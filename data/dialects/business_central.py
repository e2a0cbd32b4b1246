"""Microsoft Dynamics 365 Business Central. Its routing lines are known by their `Operation No.`."""

from lotwise.data.quantities.units import Quantity, Unit, parse_unit
from lotwise.data.records.column import LEFT_OUT, column_choices, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.data.records.figures import (
    SECONDS_IN,
    add_helper_time,
    add_time,
    figure_of,
    helper_figure,
    read_scrap_as_surcharge,
    scale,
    scaled,
    unit_of,
)
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import Record
from lotwise.system.errors import listed
from lotwise.system.notes import ask, warn

from .dialect import Dialect, HeaderRule, UnusedField

_ROUTING = "operation no, routing no"
_ITEMS_OR_BILL = "production bom no, routing no, routing link code, replenishment system, costing method"
_WORK_CENTERS = (
    "work center group code, shop calendar code, unit of measure code, direct unit cost, unit cost calculation"
)
_TIMES = ("setup_time", "time_per_piece", "transit_time", "wait_time")
_HUNDREDTH = "100perhour"


def _attach_wait_unit(columns: Columns) -> None:
    units = [index for index, title in enumerate(columns.titles) if squeezed(title).startswith("waittimeunit")]
    for index, unit in zip(columns.of("wait_time"), units, strict=False):
        columns[index], columns[unit] = columns[index]._replace(unit_column=unit), LEFT_OUT


def _read_routing(table: Table) -> None:
    _read_scrap(table)
    has_unit_codes = any("unitofmeas" in squeezed(title) and "time" in squeezed(title) for title in table.titles)
    if not has_unit_codes and not table.has_header(_ROUTING):
        return
    table.parse_figures()
    is_priced = table.is_headed("setup_rate", "unit cost per")
    if is_priced:
        _read_unit_costs(table)
    for number, record in table.records:
        if "wait_time" in record and not isinstance(record["wait_time"], Quantity):  # a line's times start in one unit
            unit = unit_of(record.get("transit_time", record.get("setup_time")))
            record["wait_time"] = Quantity(record["wait_time"], unit) if any(unit) else record["wait_time"]
        for field in record.keys() & _TIMES if has_unit_codes else ():
            record[field] = _by_the_clock(record[field])
        add_helper_time(table, number, record, "transit_time", "wait_time")
        if machines := helper_figure(table, number, record, "concurrent_capacities"):
            scale(record, "time_per_piece", 1 / machines)
            scale(record, "setup_rate", machines if is_priced else 1)
    _read_fixed_scrap(table)
    if table.has_header(_ROUTING) and table.is_headed("transfer_batch", "send ahead quantity"):
        _move_whole_lots(table)


def _seconds_in(unit: Unit) -> float | None:
    return 36 if squeezed(unit.unknown or "") == _HUNDREDTH else SECONDS_IN.get(unit.time or "")


def _by_the_clock(cell: object) -> object:
    """DAYS have 24 hours whatever the shifts, and 100/HOUR is a hundredth of an hour."""
    unit, figure = unit_of(cell), figure_of(cell)
    if figure is None or (seconds := _seconds_in(unit)) is None or not (unit.unknown or unit.time == "day"):
        return cell
    return Quantity(figure * seconds / 3600, unit._replace(time="hour", unknown=None))


def _per_hour(cost: object, time_unit: Unit) -> object:
    figure, seconds = figure_of(cost), _seconds_in(time_unit)
    if figure is None or seconds is None or unit_of(cost).per:
        return cost
    return Quantity(figure * 3600 / seconds, unit_of(cost)._replace(per="hour"))


def _read_unit_costs(table: Table) -> None:
    """The cost is per the centre's unit of time, which a new line takes for all its times."""
    doubtful = []
    for number, record in table.records:
        if figure_of(record.get("setup_rate", 0)) == 0:
            record.pop("setup_rate", None)
            continue
        units = [unit_of(record[field]) for field in _TIMES[:2] if field in record]
        if len(set(map(_seconds_in, units))) > 1 and not unit_of(record["setup_rate"]).per:
            doubtful.append(number)
        record["setup_rate"] = _per_hour(record["setup_rate"], units[0] if units else Unit())
    if doubtful:
        title = table.title_of("setup_rate")
        ask(
            "unit-cost-per",
            f"'{title}' was read per unit of the setup time, but in row {listed(doubtful)} the run time has another. "
            f"Give the work centres' own unit, as in {flag(title, 'setup_rate (per minute)')}.",
            table.place,
            column_choices(title, "setup_rate (per minute)", "setup_rate (per hour)"),
        )


def _read_fixed_scrap(table: Table) -> None:
    """These pieces are run once for each lot, so their time is setup time."""
    rows = []
    for number, record in table.records:
        if pieces := helper_figure(table, number, record, "fixed_scrap"):
            rows.append(number)
            time = scaled(record.get("time_per_piece"), pieces / _pieces_timed(record))
            if isinstance(time, Quantity):
                time = Quantity(time.value, Unit(time=time.unit.time))
            add_time(table, number, record, "setup_time", time, "fixed_scrap")
    if rows:
        title = table.title_of("fixed_scrap")
        ask(
            "fixed-scrap",
            f"the run time of '{title}' was added to the setup time in row {listed(rows)}, but not what these pieces "
            f"cost in material and earlier operations. To count all, put it in setup_cost and give {flag(title, '')}.",
            table.place,
            column_choices(title, ""),
        )


def _pieces_timed(record: Record) -> float:
    return (figure_of(record.get("base_quantity")) or 1) * (unit_of(record.get("time_per_piece")).per_count or 1)


def _move_whole_lots(table: Table) -> None:
    if rows := {number: record for number, record in table.records if not record.keys() & {"transfer_batch", "start"}}:
        for record in rows.values():
            record["start"] = "lot-complete"
        title = table.title_of("transfer_batch")
        warn(
            f"{table.place}: row {listed(rows)} has no '{title}', so whole lots move on, and start is lot-complete. "
            f"For another start, give {flag(title, '')}."
        )


def _read_scrap(table: Table) -> None:
    is_own_table = table.has_header(_ITEMS_OR_BILL) or (table.has_header("no") and table.has_header("quantity per"))
    if table.is_headed("scrap", "scrap factor %") or (is_own_table and table.is_headed("scrap", "scrap %, scrap")):
        read_scrap_as_surcharge(table)


def _read_work_centers(table: Table) -> None:
    """A centre's cost is per its unit of time, unless it is calculated by the piece."""
    if not table.is_headed("setup_rate", "unit cost") or not table.has_header(_WORK_CENTERS):
        return
    table.parse_figures()
    units, bases = table.texts_of("time_unit"), table.texts_of("cost_basis")
    for number, record in table.records:
        if bases.get(number, "").lower() == "units":
            record.pop("setup_rate", None)
        elif "setup_rate" in record and number in units:
            unit = parse_unit(units[number]) or Unit(unknown=units[number])
            record["setup_rate"] = _per_hour(record["setup_rate"], unit)


_RESOURCES = ("resources",)

DIALECT = Dialect(
    headers={"stages": {"unit_value": ("", "direct unit cost")}},
    rules=(
        HeaderRule("no", "resource", beside="operation no"),
        HeaderRule("unit cost per", "setup_rate", beside=_ROUTING),
        HeaderRule("wait time", "wait_time", beside=_ROUTING, tables=("stages",), is_helper=True),
        HeaderRule("concurrent capacities", "concurrent_capacities", None, _ROUTING, ("stages",), is_helper=True),
        HeaderRule("fixed scrap quantity", "fixed_scrap", beside=_ROUTING, tables=("stages",), is_helper=True),
        HeaderRule("capacity", "machines", beside=_WORK_CENTERS, tables=_RESOURCES),
        HeaderRule("unit cost", "setup_rate", beside="unit of measure code", tables=_RESOURCES),
        HeaderRule("unit of measure code", "time_unit", beside="unit cost", tables=_RESOURCES, is_helper=True),
        HeaderRule("unit cost calculation", "cost_basis", tables=_RESOURCES, is_helper=True),
    ),
    name_columns={"stages": _attach_wait_unit},
    edit_rows={"stages": _read_routing, "items": _read_scrap, "bom": _read_scrap, "resources": _read_work_centers},
    unused_fields=(
        UnusedField(
            "routing link code",
            "ties a component to an operation, while each is drawn at the first here",
            "Give the operation's number in a column Operation",
            beside="quantity per",
        ),
        UnusedField(
            "shop calendar code",
            "sets the working hours, while the calendar's were taken",
            "Add a column Hours per day",
            lacking="hours",
        ),
    ),
)
