"""ERPNext. It keeps times in minutes, and puts the name of a nested list in brackets after a header."""

from itertools import pairwise

from lotwise.data.quantities.units import Unit
from lotwise.data.records.column import Rank, column_choices, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.data.records.figures import add_helper_time
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import NO
from lotwise.system.errors import listed
from lotwise.system.notes import warn

from .dialect import MINUTES, Dialect, HeaderRule

_SIGNS = "operations, hour rate, net hour rate, workstation, workstation type, sequence id, fixed time, time in mins"
_RUN_TIMES = "operation time, time in mins"


def _drop_list_name(columns: Columns) -> None:
    """The word in `Qty (Items)` names the list, and does not say that the usage counts pieces."""
    for index, column in columns.items():
        is_listed = column.rank != Rank.GIVEN and columns.titles[index].lower().endswith("(items)")
        if is_listed and column.unit and column.unit.quantity == "pcs":
            unit = column.unit._replace(quantity=None)
            columns[index] = column._replace(unit=unit if any(unit) else None)


def _read_bill_quantity(columns: Columns) -> None:
    """A run time is for the bill's Quantity, or for the Batch Size if a tick that no export shows says so."""
    quantities = [index for index in columns.inferred("quantity") if squeezed(columns.titles[index]) == "quantity"]
    is_own = columns.has_header(_RUN_TIMES) and columns.has_header(_SIGNS) and columns.of("time_per_piece")
    if not is_own or not quantities or columns.of("base_quantity", "level", "successor"):
        return
    columns.recast(quantities[0], "base_quantity")
    if set(columns.cells.bare_figures(quantities[0])) - {1}:
        title = columns.titles[quantities[0]]
        warn(f"{columns.place}: the run times were taken to be for '{title}' pieces. If not, give {flag(title, '')}.")
    for index in columns.inferred("current_lot"):
        if columns[index].spelling != "batchsize":
            continue
        del columns[index]
        if set(columns.cells.bare_figures(index)) - {0, 1}:
            title = columns.titles[index]
            columns.ask(
                "lot-or-base-quantity",
                f"the run times were read as for the bill's Quantity, but may be for '{title}'. "
                f"Settle it with {flag(title, 'base_quantity')} or {flag(title, '')}.",
                column_choices(title, "base_quantity", ""),
            )


def _read_operations(table: Table) -> None:
    if table.is_headed("base_quantity", "quantity"):
        for (_, above), (_, record) in pairwise(table.records):
            is_same_bill = record.get("product") in (None, above.get("product"))
            if "base_quantity" in above and is_same_bill:  # it stands in a bill's first row only
                record.setdefault("base_quantity", above["base_quantity"])
    if fixed := {number for number, text in table.texts_of("is_fixed_time").items() if text.lower() not in NO}:
        table.parse_figures()
        for number, record in table.records:
            if number in fixed and "time_per_piece" in record:
                add_helper_time(table, number, record, "setup_time", "time_per_piece")
                del record["time_per_piece"]
    if table.is_headed("sequence", "sequence id"):
        _number_apart(table)


def _number_apart(table: Table) -> None:
    """Operations of one number start together. All are needed, so each gets a number of its own."""
    rows, product, number_above, names = [], None, None, set[object]()
    for number, record in table.records:
        sequence, name = record.get("sequence"), record.get("stage")
        if sequence != number_above or record.get("product", product) != product:
            names = set()
        if names and name not in names and sequence is not None:
            record["sequence"] = f"{sequence}-{len(names)}"
            rows.append(number)
        product, number_above = record.get("product", product), sequence
        names.add(name)
    if rows:
        warn(
            f"{table.place}: row {listed(rows)} has the '{table.title_of('sequence')}' of the row above, so they may "
            "start together. Here they run one after another, in the order of the rows."
        )


DIALECT = Dialect(
    headers={
        "stages": {"unit_value": ("", "valuation rate")},
        "resources": {"machines": ("job capacity", "production capacity")},
    },
    rules=(
        HeaderRule("time in mins", "time_per_piece", MINUTES),
        HeaderRule("operation time", "time_per_piece", MINUTES, beside=_SIGNS),
        HeaderRule("parent", "product", beside="parenttype, time in mins"),
        HeaderRule("fixed time", "is_fixed_time", beside=_RUN_TIMES, tables=("stages",), is_helper=True),
        HeaderRule("total working hours", "hours", Unit(time="hour", per="day"), tables=("resources",)),
    ),
    name_columns={"stages": _read_bill_quantity, "bom": _drop_list_name},
    edit_rows={"stages": _read_operations},
    line_header=r"\(items\)$",
    other_list_header=r"\((operations|\w+ items)\)$",
)
