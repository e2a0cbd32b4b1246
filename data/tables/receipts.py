"""Open orders by the date of their arrival, in the same two shapes as demand."""

from lotwise.data.demand.columns import name_dated_columns
from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.column import Spellings

from .demand import OPEN_HEADERS, PERIOD_HEADERS, SHARED_HEADERS

_HEADERS: Spellings = SHARED_HEADERS | {
    "stage": ("", ""),
    "date": (
        "due date, due, receipt date, expected receipt date, expected date, delivery date, arrival date, arrival, eta, "
        "expected arrival, required by",
        f"{PERIOD_HEADERS.removesuffix(', start date')}, end date, finish date, promised date",
    ),
    "demand": (
        "receipts, receipt, open quantity, outstanding quantity, remaining quantity, quantity due, on order",
        "quantity, order quantity, ordered quantity, quantity ordered, units",
    ),
}

RECEIPTS = TableSpec(
    name="receipts",
    title="Open orders (receipts)",
    help="Open orders: item, date of arrival, quantity.",
    sheet_names="receipts, scheduled receipts, open purchase orders, purchase orders, on order",
    key="product",
    example="item, date, quantity",
    headers=_HEADERS,
    open_headers=OPEN_HEADERS,
    signs=(f"date, year, {BY_PERIOD}", f"demand, {BY_PERIOD}"),
    telling_headers="supplier, vendor, po, purchase, purchasing, receipt, received, arrival, eta, inbound, "
    "work order, production order, prod order, manufacturing order, finish date, open orders",
    interpret=(name_dated_columns,),
)
