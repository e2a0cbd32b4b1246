"""Read a sheet that may hold dated quantities, in rows or in columns."""

from lotwise.data.files.sheets import Sheet, find_header
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.reading import Reading
from lotwise.data.records.column import Rank
from lotwise.data.records.table import Table

from .columns import question_kinds_of_rows
from .entries import Entries, from_columns, from_rows
from .period_columns import BY_PERIOD, PeriodColumns, split_periods


def without_periods(sheet: Sheet, spec: TableSpec, reading: Reading) -> tuple[Sheet, PeriodColumns | None]:
    def is_named(title: str) -> bool:
        column = reading.overrides.column(title, spec)
        return column is not None and column.rank == Rank.GIVEN

    if BY_PERIOD not in spec.headers:
        return sheet, None
    return split_periods(sheet, reading.header_reader(spec), is_named, is_dated_table="date" in spec.headers)


def is_dated(sheet: Sheet, spec: TableSpec, reading: Reading) -> bool:
    """A sheet called Demand or Orders may hold anything else."""
    top, periods = without_periods(sheet._replace(rows=sheet.rows[:100]), spec, reading)
    field_of = reading.header_reader(spec)
    header = top.rows[find_header(top.rows, field_of)[1]][1]
    fields = {field_of(cell) for cell in header if isinstance(cell, str)}
    return bool(periods or (fields & {"date", "order_date", "year"} and fields & {"demand", "history"}))


def dated_entries(sheet: Sheet, spec: TableSpec, reading: Reading) -> Entries:
    """Of a table of demand or of receipts."""
    sheet, periods = without_periods(sheet, spec, reading)
    table = reading.table(spec, sheet)
    question_kinds_of_rows(table, reading.settings.get("where", {}))
    return from_columns(table, periods) if periods else from_rows(table)


def table_with_demand(sheet: Sheet, spec: TableSpec, reading: Reading, stem: str) -> tuple[Table, Entries | None]:
    """A routing or a table of items, and the demand in its columns of periods. `stem` names a lone product."""
    sheet, periods = without_periods(sheet, spec, reading)
    table = reading.table(spec, sheet)
    return table, from_columns(table, periods, stem) if periods else None
