"""What a column's figures are for: one piece, a hundred, a whole lot or an end item."""

import re

from lotwise.data.records.column import Column, Rank, column_choices, flag, squeezed
from lotwise.data.records.columns import Columns

_FOR_A_PIECE = {"setup_cost": "unit_value", "setup_time": "time_per_piece"}
"""The fields that are for a whole lot, each with the field that says the same for one piece."""

_DIVISORS = {"time_per_piece": "base_quantity", "usage": "base_quantity", "unit_value": "price_quantity"}
"""The fields that are for one piece, and the columns that can make them for several."""


def read_base_quantities(columns: Columns) -> None:
    _read_divisors(columns)
    _read_counted_usage(columns)
    _read_lot_size(columns)
    _ask_about_figures_per_lot(columns)
    _ask_about_setups_per_piece(columns)


def _read_divisors(columns: Columns) -> None:
    """A Price Unit, or a Per after a price or a run time, says how many pieces that figure is for."""
    values = columns.of("unit_value", "cost")
    for index, title in enumerate(columns.titles):
        name, field = squeezed(title), ""
        if (name == "priceunit" and values) or (name in ("per", "priceper") and index - 1 in values):
            field = "price_quantity"
        elif name == "per" and index - 1 in columns.of("time_per_piece"):
            field = "base_quantity"
        if field and index not in columns and not columns.of(field) and columns.cells.is_numeric(index):
            columns[index] = Column(field, Rank.LIKELY, name)


def _read_counted_usage(columns: Columns) -> None:
    """In `Qty per 100 kg`, the kilograms are the parent's, and say nothing of the component's unit."""
    for index in columns.of("usage"):
        column, title = columns[index], columns.titles[index]
        if column.unit is None or not column.unit.per_count:
            continue
        unit, count = column.unit, f"{column.unit.per_count:g}"
        if re.search(rf"per{count}[a-z]", squeezed(title)):
            columns[index] = column._replace(unit=unit._replace(quantity=None))
            if unit.quantity not in (None, "pcs") and column.rank != Rank.GIVEN:
                columns.ask(
                    "parent-unit",
                    f"'{title}' was read as for {count} of the parent, in the parent's own "
                    f"unit. If that is {unit.quantity}, give {flag(title, 'usage')}. If not, convert the figures.",
                    column_choices(title, "usage"),
                )
        for base in columns.inferred("base_quantity"):
            if set(columns.cells.bare_figures(base)) - {0, 1}:
                other = columns.titles[base]
                columns.ask(
                    "divided-twice",
                    f"'{title}' was divided both by {count} and by '{other}', but the two may "
                    f"say the same. Settle it with {flag(other, 'base_quantity')} or {flag(other, '')}.",
                    column_choices(other, "base_quantity", ""),
                )


def _read_lot_size(columns: Columns) -> None:
    """An export may use Lot Size or Batch Size for the number of pieces that a run time is for."""
    times = [index for index in columns.of("time_per_piece") if not _is_per_piece(columns.titles[index])]
    if not times or columns.of("base_quantity"):
        return
    for index in columns.inferred("current_lot"):
        if columns[index].spelling not in ("lot", "lotsize", "batch", "batchsize"):
            continue
        is_export = columns.of("sequence", "setup_rate") or len(columns.of("current_lot")) > 1
        is_export = is_export or _is_per_lot(columns.titles[times[0]])
        taken, other = ("base_quantity", "current_lot") if is_export else ("current_lot", "base_quantity")
        words = {"current_lot": "today's lot", "base_quantity": f"the pieces that '{columns.titles[times[0]]}' is for"}
        if not (is_export and set(columns.cells.bare_figures(index)) <= {0, 1}):
            columns.ask_which("lot-or-base-quantity", index, taken, other, words)
        columns.recast(index, taken, columns[index].rank)


def _ask_about_figures_per_lot(columns: Columns) -> None:
    """A header may say `per batch` of a figure that is read for one piece."""
    for index in columns.inferred(*_DIVISORS, "holding_cost"):
        field, title = columns[index].field, columns.titles[index]
        divisor = _DIVISORS.get(field, "")
        if not _is_per_lot(title) or (divisor and columns.of(divisor)):
            continue
        cure = f"Name the size of that lot with {flag('HEADER', divisor)}" if divisor else "If so, divide it"
        readings = [field]
        if field == "time_per_piece":
            readings.append("setup_time")
            cure += f", or {flag(title, 'setup_time')} if any lot takes that long"
        columns.ask(
            "figure-per-lot",
            f"'{title}' was read as a figure for one piece, but may be for a whole lot. "
            f"{cure}. If it is for one piece, give {flag(title, field)}.",
            column_choices(title, *readings),
        )


def _ask_about_setups_per_piece(columns: Columns) -> None:
    """`Order Cost per unit` may be a price, or a setup that was spread over today's lot."""
    for field, other in _FOR_A_PIECE.items():
        per_piece = [index for index in columns.inferred(field) if _is_for_pieces(columns, index)]
        has_rival = len(columns.of(field)) > len(per_piece)
        for index in per_piece:
            if has_rival:
                del columns[index]
            else:
                words = {field: f"the {field} of a whole lot", other: "a figure for each piece"}
                columns.ask_which("setup-per-piece", index, field, other, words)


def _is_for_pieces(columns: Columns, index: int) -> bool:
    unit, title = columns[index].unit, columns.titles[index]
    return bool(unit and unit.quantity) and not _is_per_lot(title)


def _is_per_piece(title: str) -> bool:
    return bool(re.search(r"per|piece|unit", squeezed(title).replace("operation", ""))) and not _is_per_lot(title)


def _is_per_lot(title: str) -> bool:
    return bool(re.search(r"per(lot|batch|order|run)", squeezed(title)))
