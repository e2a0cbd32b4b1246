"""The limits: a row for each."""

from lotwise.data.quantities.units import Quantity, parse_unit
from lotwise.data.records.column import Spellings
from lotwise.data.rows.cells import Record
from lotwise.system.errors import InputError

from .joins import ListTable
from .routing import ROUTING

_HEADERS: Spellings = {
    "name": ("limit, limit name, constraint", ""),
    "measure": ("metric, type", ""),
    "min": ("lower, lower bound, at least", ""),
    "max": ("upper, upper bound, at most", ""),
    "unit": ("units", ""),
    **{key: ROUTING.all_headers[key] for key in ("product", "resource")},
    "stage": ("operation", ""),
}


def _limit(record: Record) -> Record:
    """A row's unit is that of its min and max."""
    if not (written := record.pop("unit", None)):
        return record
    if (unit := parse_unit(written)) is None:
        raise InputError(f"the unit '{written}' is not known. Use one such as days or %.")
    return record | {side: Quantity(record[side], unit) for side in record.keys() & {"min", "max"}}


LIMITS = ListTable(
    name="limits",
    title="Limits",
    help="Add the limits in this file. Repeatable.",
    is_repeatable=True,
    sheet_names="limits",
    key="name",
    example="name, measure, max",
    headers=_HEADERS,
    signs=("measure", "min, max"),
    telling_headers="measure, metric, limit, constraint",
    firm_headers=("name", "measure"),
    entry=_limit,
)
