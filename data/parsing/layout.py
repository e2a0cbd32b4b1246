"""From a grid of cells to records: find the header, name the columns, and skip what is not data."""

import re
from functools import partial
from typing import Any

from lotwise.data.columns.headers import Vocabulary
from lotwise.data.columns.prices import gather_breaks
from lotwise.data.dialects.catalogue import DIALECTS
from lotwise.data.files.sheets import BrokenCell, NumberedRow, Sheet, find_header
from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.units import Quantity, Unit, combined, parse_unit
from lotwise.data.records.column import Column, Rank, flag
from lotwise.data.records.columns import ItemMatcher
from lotwise.data.records.table import Table
from lotwise.data.rows import printed
from lotwise.data.rows.cells import Record, TableCells, bare_figure, filled_cells, is_blank, is_zero, text_of, titles_of
from lotwise.data.rows.totals import Totals
from lotwise.system.errors import Fault, InputError, listed
from lotwise.system.notes import ask, warn

from .choosing import REPEATABLE, choose_columns
from .clocks import read_clock_times
from .filtering import RowFilter
from .overrides import ColumnOverrides
from .spec import TableSpec

_NUMERIC = {*KINDS, "min", "max"}
_NONE_AT_ZERO = ("max_lot", "max_cycle", "lot_step", "current_lot", "base_quantity", "price_quantity")
"""An ERP system writes 0 where one of these is not set."""

_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|BEZUG!|WERT!)")


def read_table(
    sheet: Sheet,
    spec: TableSpec,
    overrides: ColumnOverrides,
    where: RowFilter,
    decimal: str | None,
    match_items: ItemMatcher | None,
) -> Table:
    position = _header_position(sheet, spec, overrides)
    _warn_of_settings(sheet.place, sheet.rows[:position], spec.vocabulary)
    (header_row, header), body = sheet.rows[position], sheet.rows[position + 1 :]
    faults: list[Fault] = []
    body, page_titles = printed.without_page_breaks(body, header, sheet.rows[:position])
    titles = titles_of(header)
    body = where.kept(sheet.place, titles, body, _item_column(titles, spec, overrides))
    contents = TableCells(f"{sheet.place}, row {header_row}", header, body)
    columns, unused = choose_columns(contents, spec, overrides, faults, match_items, where.columns(titles))
    if body and (units := _unit_row(body[0][1], columns, spec.key)):
        columns, body = columns | units, body[1:]
    table = Table(sheet.place, contents.titles, columns, [], faults, unused, {}, decimal, sheet.usual_mark)
    if skipped := sorted(page_titles + _add_records(table, body, spec.key)):
        warn(f"{table.place}: skipped as a note or a total: row {listed(skipped)}.")
    records = [record for _, record in table.records]
    for index, column in columns.items():
        read_clock_times(table.place, table.titles[index], column, records)
    if gather_breaks(table.records, table.titles, columns):
        lot, price = table.title_of("break_lot_1"), table.title_of("break_price_1")
        warn(f"{table.place}: the rows of one item were read as its price breaks: from '{lot}' on, '{price}'.")
    _drop_zeros(table)
    _keep_resources(table, spec)
    _apply_dialects(table, spec.name)
    return table


def _item_column(titles: list[str], spec: TableSpec, overrides: ColumnOverrides) -> int | None:
    """Rows are chosen before the columns are, so this goes by the headers alone."""
    fields = [overrides.field(title, spec) for title in titles]
    naming = ("product", "material", "code") if spec.key in ("stage", "product") else ("parent", spec.key)
    return next((fields.index(field) for field in naming if field in fields), None)


def _keep_resources(table: Table, spec: TableSpec) -> None:
    """Work centres that the user takes for the stages are still the resources."""
    if "stage" not in table.fields or "resource" in table.fields or spec.key != "stage":
        return
    usual = spec.vocabulary.column(table.title_of("stage"))
    if usual and usual.field == "resource" and table.columns[table.index_of("stage")].rank == Rank.GIVEN:
        for _, record in table.records:
            if "stage" in record:
                record["resource"] = record["stage"]


def _apply_dialects(table: Table, name: str) -> None:
    for edit_rows in filter(None, (dialect.edit_rows.get(name) for dialect in DIALECTS)):
        edit_rows(table)
    for helper in (column.field for column in table.columns.values() if column.is_helper):
        for _, record in table.records:
            record.pop(helper, None)


def _header_position(sheet: Sheet, spec: TableSpec, overrides: ColumnOverrides) -> int:
    field_of = partial(overrides.field, spec=spec)
    count, position = find_header(sheet.rows, field_of)
    is_list_of_names = count == 1 and position == 0 and spec.key in ("product", "name")
    if count > 1 or is_list_of_names:
        return position
    cause = "no header row was found" if sheet.rows else "there is nothing in it"
    if count:
        number, cells = sheet.rows[position]
        known = next(cell for cell in cells if isinstance(cell, str) and cell and field_of(cell))
        cause += f": row {number} comes closest, but its only known header is '{known[:60]}'"
    raise InputError(
        f"{sheet.place}: {cause}. The first row should name the columns, such as {spec.example}. "
        f"For other headers, give {flag('HEADER', 'field')}, for two columns at least."
        + (" Give a table of demand by date as --demand-table." if spec.key == "stage" and sheet.rows else "")
    )


def _warn_of_settings(place: str, titles: list[NumberedRow], vocabulary: Vocabulary) -> None:
    """A figure such as `Demand: 500` above the header."""
    settings = set(vocabulary.fields) - {"product", "stage", "parent", "version"}
    for number, cells in titles:
        filled = list(map(str, filled_cells(cells)))
        column = vocabulary.column(re.split("[:=]", filled[0])[0])
        if column and column.field in settings and re.search(r"\d", "".join(filled)):
            warn(f"{place}, row {number}: '{' '.join(filled)}' is above the header and was not used.")


def _add_records(table: Table, body: list[NumberedRow], key: str) -> list[int]:
    """Returns the rows that are notes or totals."""
    totals, width = Totals(table.records, table.fields, key), len(table.titles)
    records = [_record(cells, table.columns) for _, cells in body]
    dashed = {body[position][0] for position in printed.read_dittos(records)}
    skipped: list[int] = []
    doubtful: list[int] = []
    for position, ((number, cells), record) in enumerate(zip(body, records, strict=True)):
        filled = filled_cells(cells)
        is_note = not record or (len(filled) == 1 < width and printed.is_note(position, body, records, skipped))
        verdict = "total" if is_note else totals.verdict(filled, record)
        if verdict == "total":
            skipped.append(number)
        elif len(cells) > width and filled_cells(cells[width:]):
            text = "the row has more cells than the header. Put quotes around a cell that holds the separator."
            table.faults.append(Fault(text, place=table.place_of(number, None)))
        else:
            if BrokenCell in map(type, record.values()):
                _report_broken_cells(table, number, record, key)
            table.records.append((number, record))
            table.rows[number] = cells
            if verdict == "doubtful":
                doubtful.append(number)
    if continued := sorted(dashed & table.rows.keys()):
        warn(f"{table.place}: the dash in row {listed(continued)} was read as the product above.")
    if doubtful:
        ask(
            "total-row",
            f"row {listed(doubtful)} was read as any other, but may be a total of the rows above. "
            "If it is, remove it. If not, give it another name.",
            table.place,
        )
    return skipped


def _drop_zeros(table: Table) -> None:
    """An ERP system writes 0 for goods that keep, for lots that move on whole, and for items with no largest stock."""
    fields, titles = table.fields & {"shelf_life", "transfer_batch"}, []
    if _has_largest_stock_of_items(table):
        fields.add("max_stock")
    for field in sorted(fields):
        if unset := [record for _, record in table.records if is_zero(record.get(field))]:
            titles.append(f"'{table.title_of(field)}'")
        for record in unset:
            del record[field]
    if titles:
        warn(f"{table.place}: 0 under {' and '.join(titles)} was taken to mean that none is set.")


def _has_largest_stock_of_items(table: Table) -> bool:
    """In a routing, or under the field's own name, a largest stock of 0 is meant."""
    if not table.fields >= {"product", "max_stock"}:
        return False
    naming = (column for column in table.columns.values() if column.field in ("stage", "sequence"))
    is_list = all(column.spelling in ("name", "description") for column in naming)
    return is_list and table.columns[table.index_of("max_stock")].rank > Rank.OWN_NAME


def _record(cells: list[Any], columns: dict[int, Column]) -> Record:
    record: Record = {}
    for index, column in columns.items():
        cell, field = cells[index] if index < len(cells) else None, column.field
        if cell is None or cell == "":
            continue
        is_text = isinstance(cell, str)
        if field in REPEATABLE:
            record.setdefault(field, {})[index] = text_of(cell)
        elif is_text and cell[0] == "#" and _SPREADSHEET_ERROR.fullmatch(cell):
            record[field] = BrokenCell(cell, "That is a spreadsheet's error, not a value. Correct the cell.")
        elif not is_text and (isinstance(cell, BrokenCell) or field == "ratio"):
            record[field] = cell
        elif field not in _NUMERIC and not column.is_helper:
            record[field] = text_of(cell)
        elif not (is_text and is_blank(cell)) and not (field in _NONE_AT_ZERO and _is_unset(cell, column)):
            unit = column.unit if column.unit_column is None else _unit_beside(cells, column)
            record[field] = cell if unit is None else Quantity(cell, unit)
    return record


def _is_unset(cell: object, column: Column) -> bool:
    return column.rank != Rank.OWN_NAME and bare_figure(cell) == 0


def _unit_beside(cells: list[Any], column: Column) -> Unit | None:
    assert column.unit_column is not None
    written = cells[column.unit_column] if column.unit_column < len(cells) else None
    if not written:
        return column.unit
    return combined(column.unit or Unit(), parse_unit(str(written)) or Unit(unknown=str(written)))


def _report_broken_cells(table: Table, number: int, record: Record, key: str) -> None:
    """Each is a fault, and leaves the record."""
    broken = {field: cell for field, cell in record.items() if isinstance(cell, BrokenCell)}
    place = table.place_of(number, None if key in broken else record.get(key))
    for field, cell in broken.items():
        table.faults.append(Fault(f"{field} is '{cell.cause}'. {cell.fix}", (field,), place))
        del record[field]


def _unit_row(cells: list[Any], columns: dict[int, Column], key: str) -> dict[int, Column]:
    """The columns with the units of a row under the header, if that is what the row holds."""
    filled = {index: cell for index, cell in enumerate(cells) if index in columns and cell not in (None, "")}
    named = [str(cell).lower() for index, cell in filled.items() if columns[index].field == key]
    units = {index: parse_unit(str(cell)) for index, cell in filled.items() if columns[index].field in _NUMERIC}
    is_named_row = named not in ([], ["unit"], ["units"])
    if is_named_row or None in units.values() or set(units.values()) <= {Unit()}:
        return {}
    return {index: _with_unit(columns[index], unit) for index, unit in units.items() if unit is not None}


def _with_unit(column: Column, unit: Unit) -> Column:
    """`pcs` or a dash under Annual Demand leaves it annual, and the like holds for % and for hours per day."""
    own = column.unit or Unit()
    if unit == Unit():
        unit = unit._replace(percent=own.percent)
    if not (unit.time or unit.per):
        unit = unit._replace(time=own.time, per=own.per)
    elif own.time and not unit.per:
        unit = unit._replace(per=own.per)
    return column._replace(unit=unit)
