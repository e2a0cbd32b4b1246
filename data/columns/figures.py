"""Headers such as Price, Hourly Rate and Duration, which mean different figures in different tables."""

import re

from lotwise.data.quantities.units import Unit
from lotwise.data.records.column import column_choices, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.system.numbers import typed

from .base_quantities import read_base_quantities
from .headers import split

_PRICES = ("price", "unitprice", "priceperunit")

_SCRAP_AS_SHARE = 0.3
"""Under a percent header, scrap figures that all lie below this may be shares. 0.5 is more likely 0.5% than 50%."""


def read_hourly_rate(columns: Columns) -> None:
    for index in columns.inferred("rate"):
        if squeezed(split(columns.titles[index])[0]) != "hourlyrate":
            continue
        is_priced = any(re.search(r"[$€£]", text) for text in columns.cells.texts(index))
        needs_price = bool(columns.of("setup_time") and not columns.of("setup_cost"))
        if is_priced or needs_price or columns.of("time_per_piece") or len(columns.of("rate")) > 1:
            columns.recast(index, "setup_rate")
        elif columns.of("setup_time"):
            words = {"rate": "pieces per hour", "setup_rate": "a cost per hour"}
            columns.ask_which("hourly-rate", index, "rate", "setup_rate", words)


def _choose_value(columns: Columns) -> None:
    """Beside a cost, a bare price is what the customer pays, and a bare Value that of the whole stock."""
    is_line = columns.of("stage") and not columns.of("product") and not is_bill(columns)
    if is_line or _is_routing(columns) or any(column.spelling == "stage" for column in columns.values()):
        return
    fields = ["unit_value"] if columns.of("holding_cost") else ["unit_value", "cost"]
    values = {index: columns[index] for index in columns.inferred(*fields)}
    prices = [index for index, column in values.items() if column.spelling in _PRICES]
    bare = [index for index, column in values.items() if column.spelling == "value"]
    others = (column for index, column in values.items() if index not in prices + bare and columns.cells.filled(index))
    costs = {column.field for column in others if not (column.unit or Unit()).per}
    selling_prices = prices if costs or bare else []
    stock_values = bare if "unit_value" in costs else []
    for index in selling_prices + stock_values:
        del columns[index]


def _read_costs_and_durations(columns: Columns) -> None:
    if not columns.of("unit_value", "holding_cost") and not _is_routing(columns):
        for index in columns.of("cost")[:1]:
            columns.recast(index, "unit_value")
    if not columns.of("time_per_piece", "rate"):
        for index in columns.of("duration"):
            title = columns.titles[index]
            columns.ask(
                "piece-or-lot-time",
                f"'{title}' was left out, because it may be the time for a piece or for a lot. "
                f"Settle it with {flag(title, 'time_per_piece')}, {flag(title, 'setup_time')} "
                f"or {flag(title, '')}.",
                column_choices(title, "time_per_piece", "setup_time", ""),
            )


def read_percentages(columns: Columns) -> None:
    for index in columns.of("holding_rate", "yield", "scrap"):
        column, figures = columns[index], columns.cells.bare_figures(index)
        unit, largest = column.unit or Unit(), max(figures, default=0)
        if column.is_unit_given or not largest:
            continue
        percent, share = (f"{column.field} ({word})" for word in ("%", "share"))
        words = {percent: f"percent ({typed(largest)}%)", share: f"shares ({typed(100 * largest)}%)"}
        looks_like_shares = largest <= (1 if column.field == "yield" else 0.99)
        if column.field == "scrap":
            if unit.percent and largest <= _SCRAP_AS_SHARE:
                columns.ask_which("percent-or-share", index, percent, share, words)
        elif unit.percent and looks_like_shares and unit.per in (None, "year"):
            columns.ask_which("percent-or-share", index, share, percent, words)
            columns[index] = column._replace(unit=unit._replace(percent=False))
        elif column.field == "yield" and min(figures) > 1:  # no yield is above 100%
            columns[index] = column._replace(unit=unit._replace(percent=True))


def is_bill(columns: Columns) -> bool:
    return any(not columns.cells.is_empty(index) for index in columns.of("level", "successor"))


def names_operations(columns: Columns) -> bool:
    return any(columns[index].spelling != "name" for index in columns.of("stage"))


def _is_routing(columns: Columns) -> bool:
    """In a routing, a cost may be that of the operation, and not the value of the goods."""
    return bool(columns.of("sequence")) or (names_operations(columns) and not is_bill(columns))


FIGURE_STEPS = (_choose_value, _read_costs_and_durations, read_base_quantities, read_percentages)
"""They come after the steps that name the rows, because they ask whether the table is a routing."""
