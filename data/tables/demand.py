"""Demand by date: a row for each item and date or period, or a column for each period."""

from lotwise.data.demand.columns import name_dated_columns
from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.column import Spellings

from .items import ITEMS

PERIOD_HEADERS = (
    "period, week, month, quarter, day, bucket, time bucket, week no, month no, period no, iso week, calendar week, "
    "calendar month, year month, year week, month year, fiscal period, week start, week starting, week commencing, "
    "week ending, period start, start date"
)

SHARED_HEADERS: Spellings = {
    "product": ITEMS.all_headers["product"],
    "year": ("", "calendar year"),
    "unit": ITEMS.all_headers["unit"],
    BY_PERIOD: ("", ""),
}
OPEN_HEADERS: Spellings = {key: ITEMS.all_headers[key] for key in ("material", "code", "description")}

_HEADERS: Spellings = SHARED_HEADERS | {
    "date": (
        "due date, due, delivery date, requested date, requested delivery date, required date, requirement date, "
        "need date, ship date, shipment date, forecast date, demand date",
        f"{PERIOD_HEADERS}, forecast month, forecast week, forecast period, demand period, planning period, ds",
    ),
    "demand": (
        "forecast, forecast quantity, demand quantity, demand forecast, sales forecast, forecast demand, "
        "forecast units, planned quantity, plan quantity, gross requirement, gross requirements",
        "quantity, order quantity, ordered quantity, quantity ordered, ordered, orders, required quantity, "
        "requirement, requirements, units, volume, plan, sales plan, product quantity",
    ),
}
_OPEN_HEADERS: Spellings = OPEN_HEADERS | {
    "order_date": ("", "sales date, invoice date, posting date, transaction date, document date, timestamp"),
    "history": (
        "",
        "actual, actuals, actual quantity, actual demand, actual sales, sales, sales quantity, sales history, "
        "units sold, quantity sold, sold, shipped, shipped quantity, quantity shipped, consumption",
    ),
}

DEMAND = TableSpec(
    name="demand_table",
    title="Demand by date",
    help="Demand by date: item, date, quantity; or a column for each period.",
    sheet_names="demand, demand table, demands, forecast, forecasts, demand forecast, sales forecast, sales plan, "
    "demand plan, orders, sales orders, customer orders, order lines, sales, sales history, demand history",
    key="product",
    example="item, date, quantity",
    headers=_HEADERS,
    open_headers=_OPEN_HEADERS,
    signs=(f"date, order_date, year, {BY_PERIOD}", f"demand, history, {BY_PERIOD}"),
    telling_headers="customer, client, sold to, ship to, sales, sold, shipped, so no, forecast, demand, requirement, "
    "consumption, actuals, open orders",
    interpret=(name_dated_columns,),
)
