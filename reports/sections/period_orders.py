"""The orders and the machines of a plan by period, as tables and pictures for people."""

from collections.abc import Iterator
from functools import partial

from lotwise.reports.blocks import Block, Chart, Gallery, Paragraph
from lotwise.reports.tables import TextTable, lot_text, time_unit, visible
from lotwise.system.errors import counted
from lotwise.system.numbers import rounded
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.periods.summary import on_rounding

_MOST_ROWS = 30
_GRID_PERIODS = 13
"""A quarter in weeks, which is about what the page's width holds."""


def release_now(plan: PeriodPlan) -> Iterator[Block]:
    """The first period's orders, of the costliest items if there are many."""
    stages, orders = plan.tables["stages"], plan.tables["orders"]
    stage_of = {(row["product"], row["stage"]): row for row in stages}
    now = [stage_of[row["product"], row["stage"]] | row for row in orders if row["period"] == 1]
    first = f"period 1, from {plan.dates[0]}" if plan.dates else "period 1"
    if not now:
        later = f"The first order starts in period {orders.columns['period'][0]}" if orders else "No order is needed"
        yield Paragraph(f"There is nothing to release now ({first}). {later}.", "apart")
        return
    shown = now if len(now) <= _MOST_ROWS else sorted(now, key=lambda row: -row["cost"])[:_MOST_ROWS]
    columns = {"item": [visible(row["item"]) for row in shown]}
    if any(row["resource"] for row in shown):
        columns["resource"] = [visible(row["resource"] or "") for row in shown]
    names = len(columns)
    columns["quantity"] = [lot_text(row["quantity"]) for row in shown]
    for title, key, before in (
        ("rounded", "rounded_quantity", "quantity"),
        ("start with", "start_quantity", "rounded_quantity"),
    ):
        if any(row[key] != row[before] for row in shown):
            columns[title] = [lot_text(row[key]) for row in shown]
    columns["arrives"] = [row["arrival_date"] or f"period {row['arrival_period']}" for row in shown]
    notes = ['"Start with" allows for scrap.'] if "start with" in columns else []
    if len(shown) < len(now):
        notes.append(f"These are the {len(shown)} costliest items of {len(now):,}.")
    notes.append(f"The plan has {counted(len(orders), 'order')} in all, which --output plan.xlsx or .csv lists.")
    rows = list(map(list, zip(*columns.values(), strict=True)))
    yield TextTable(f"Orders to release now ({first})", list(columns), rows, names, note=" ".join(notes))


def rounding(plan: PeriodPlan) -> Iterator[Paragraph]:
    yield Paragraph(" ".join(on_rounding(plan.rounding, plan.units)), "apart")


def is_small(plan: PeriodPlan) -> bool:
    return bool(plan.tables["orders"]) and len(plan.tables["stages"]) <= _MOST_ROWS


def grid(plan: PeriodPlan) -> Iterator[TextTable]:
    periods = range(1, min(plan.periods, _GRID_PERIODS) + 1)
    lots = {(row["product"], row["stage"], row["period"]): row["rounded_quantity"] for row in plan.tables["orders"]}
    rows = [
        [visible(row["item"]), *(lot_text(lots.get((row["product"], row["stage"], at)) or None) for at in periods)]
        for row in plan.tables["stages"]
    ]
    note = f"Good pieces{', rounded,' if plan.rounding else ''} by the period of their start."
    if len(periods) < plan.periods:
        note += f" These are the first {len(periods)} of {plan.periods:,} periods."
    spare = tuple(map(str, periods[:0:-1]))
    yield TextTable("Orders by period", ["item", *map(str, periods)], rows, note=note, spare=spare)


def machines(plan: PeriodPlan) -> Iterator[TextTable]:
    load, rows = plan.tables["load"], []
    fullest = plan.fullest_resources()
    for number in fullest[:_MOST_ROWS]:
        name, times, capacity, overtime = (
            load.series(key, number, plan.periods) for key in ("resource", "load", "capacity", "overtime")
        )
        shares = (f"{100 * share:.0f}%" for share in (sum(times) / sum(capacity), max(times) / capacity[0]))
        rows.append([visible(name[0]), *shares, str(times.index(max(times)) + 1), rounded(sum(overtime))])
    note = f"Loads are shares of the capacity without overtime. Overtime is in {time_unit(plan.units)}."
    if len(rows) < len(fullest):
        note += f" These are the {len(rows)} fullest of {len(fullest):,}."
    yield TextTable("Machines", ["resource", "mean load", "peak load", "in period", "overtime"], rows, note=note)


def load_gallery(plan: PeriodPlan) -> Iterator[Gallery]:
    from lotwise.reports.pictures.periods import plot_load

    chart = Chart(partial(plot_load, plan), "Each resource's load against its capacity, by period")
    yield Gallery("Load against capacity", [chart], table=next(machines(plan)))


def stock_gallery(plan: PeriodPlan) -> Iterator[Gallery]:
    from lotwise.reports.pictures.periods import plot_orders

    chart = Chart(partial(plot_orders, plan), "Each item's need, arrivals and closing stock, by period")
    yield Gallery("Stock and orders", [chart], "The workbook (--output plan.xlsx) has these figures for every item.")
