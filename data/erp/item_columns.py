"""The columns of a table of items, and how to tell that table from a routing."""

from lotwise.data.drafts import Reading
from lotwise.data.files.sheets import Sheet, find_header
from lotwise.data.rows.cells import TableCells
from lotwise.data.tables import headers
from lotwise.data.tables.bases import Bases
from lotwise.data.tables.columns import attach_unit_columns
from lotwise.data.tables.headers import Column, Rank
from lotwise.data.tables.meanings import Meanings, read_idioms
from lotwise.data.tables.price_columns import read_price_columns

_MOSTLY = 2 / 3
"""A column with this many different values to a row names the items, even if one stands twice by mistake."""


def settle_items(table: TableCells, columns: dict[int, Column]) -> None:
    # An item may be counted in hours, which says nothing of the column before its unit.
    units = {index: column for index, column in columns.items() if column.field == "unit"}
    before = dict(columns)
    attach_unit_columns(table, columns)
    for index, column in before.items():
        if (unit_column := columns[index].unit_column) in units and column.field in ("unit_value", "cost"):
            columns[index], columns[unit_column] = column, units[unit_column]
    read_price_columns(table, columns)
    read_idioms(table, columns)
    _ItemMeanings(table, columns).settle()


class _ItemMeanings(Meanings):
    def settle(self) -> None:
        self._read_hourly_rate()
        self._name_the_items()
        self._choose_value()
        self._read_costs_and_durations()
        Bases(self.table, self.columns).settle()
        self._read_percentages()
        for index, column in list(self.columns.items()):
            if column.field and column.field not in headers.ITEMS.fields:
                del self.columns[index]

    def _name_the_items(self) -> None:
        """A code goes before a name. The other tables may use either, so the rest are kept as aliases."""
        naming = self._of("product", "material", "code", "description")

        def doubts(index: int) -> tuple[bool, bool, bool]:
            column = self.columns[index]
            is_name = column.field == "description" or column.spelling.endswith("name")
            return column.rank != Rank.GIVEN, not _tells_rows_apart(self.table, index), is_name

        key = min(naming, key=doubts, default=None)
        for index in naming:
            self._recast(index, "product" if index == key else "alias", self.columns[index].rank)


def _tells_rows_apart(table: TableCells, index: int) -> bool:
    return len(set(table.filled(index))) >= _MOSTLY * len(table.texts(index))


def is_routing(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table surely holds the operations of items."""
    fields = {column.field for column in _read_as_stages(sheet, reading)[1].values() if column.spelling != "name"}
    return bool(fields & {"product", "material"} and fields & {"stage", "sequence"})


def is_item_list(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table that stands beside a bom has a row for each item, and not for each operation."""
    cells, columns = _read_as_stages(sheet, reading)
    fields = {column.field for column in columns.values() if column.spelling != "name"}
    if fields & {"stage", "sequence", "resource", "successor", "level"}:
        return False
    products = [index for index, column in columns.items() if column.field in ("product", "material")]
    has_names = any(column.field == "stage" for column in columns.values())
    return not (has_names and products) or any(_tells_rows_apart(cells, index) for index in products)


def _read_as_stages(sheet: Sheet, reading: Reading) -> tuple[TableCells, dict[int, Column]]:
    position = find_header(sheet.rows, reading.header_reader(headers.STAGES))[1]
    cells = TableCells(sheet.place, sheet.rows[position][1] if sheet.rows else [], sheet.rows[position + 1 :])
    columns = (reading.choices.column(title, headers.STAGES) for title in cells.titles)
    return cells, {index: column for index, column in enumerate(columns) if column}
