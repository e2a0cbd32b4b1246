"""ERPNext. It keeps times in minutes, and puts the name of a nested list in brackets after a header."""

from lotwise.data.records.column import Rank
from lotwise.data.records.columns import Columns

from .dialect import MINUTES, Dialect, HeaderRule


def _drop_list_name(columns: Columns) -> None:
    """The word in `Qty (Items)` names the list, and does not say that the usage counts pieces."""
    for index, column in columns.items():
        is_listed = column.rank != Rank.GIVEN and columns.titles[index].lower().endswith("(items)")
        if is_listed and column.unit and column.unit.quantity == "pcs":
            unit = column.unit._replace(quantity=None)
            columns[index] = column._replace(unit=unit if any(unit) else None)


DIALECT = Dialect(
    headers={"stages": {"unit_value": ("", "valuation rate")}},
    rules=(
        HeaderRule("time in mins", "time_per_piece", MINUTES),
        HeaderRule("operation time", "time_per_piece", MINUTES, beside="hour rate, net hour rate"),
        HeaderRule("parent", "product", beside="parenttype, time in mins"),
    ),
    name_columns={"bom": _drop_list_name},
    line_header=r"\(items\)$",
    other_list_header=r"\((operations|\w+ items)\)$",
)
