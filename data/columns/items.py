"""Which column of a table of items names them."""

from lotwise.data.records.column import Rank
from lotwise.data.records.columns import Columns, HeaderMeaning
from lotwise.data.rows.cells import TableCells

from .unit_columns import attach_unit_columns

_MOSTLY = 2 / 3
"""A column names the items if this share of its values are distinct, even if one stands twice by mistake."""


def attach_item_unit_columns(columns: Columns, meaning_of: HeaderMeaning) -> None:
    """As in a routing. But an item may be counted in hours, and that is no unit of the price before it."""
    before = dict(columns)
    attach_unit_columns(columns, meaning_of)
    for index, column in before.items():
        unit_column = columns[index].unit_column
        if unit_column in before and before[unit_column].field == "unit" and column.field in ("unit_value", "cost"):
            columns[index], columns[unit_column] = column, before[unit_column]


def name_the_items(columns: Columns) -> None:
    """A code goes before a name. The other tables may use either, so the rest are kept as aliases."""
    naming = columns.of("product", "material", "code", "description")

    def drawbacks(index: int) -> tuple[bool, bool, bool]:
        column = columns[index]
        is_name = column.field == "description" or column.spelling.endswith("name")
        return column.rank != Rank.GIVEN, not tells_rows_apart(columns.cells, index), is_name

    key = min(naming, key=drawbacks, default=None)
    for index in naming:
        columns.recast(index, "product" if index == key else "alias", columns[index].rank)


def tells_rows_apart(table: TableCells, index: int) -> bool:
    return len(set(table.filled(index))) >= _MOSTLY * len(table.texts(index))
