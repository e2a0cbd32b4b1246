"""The page's pictures. Matplotlib is imported only here and only when needed, as the terminal does without it."""

from collections.abc import Iterator
from functools import partial

from lotwise.reports.blocks import Chart, Gallery
from lotwise.reports.stages import beyond_purchases, by_product, count_runs, has_routings
from lotwise.reports.tables import time_unit, visible
from lotwise.system import sizes
from lotwise.system.plans.result import Result

from .columns import stage_table
from .cycles import LISTED_STAGES

_PICTURED_PRODUCTS = 4
_MOST_STARTS = 40
_STARTS = {"first start": "start_offset", "setup": "setup_time", "run": "run_time", "repeats every": "cycle_time"}


def gantt(result: Result) -> Iterator[Chart]:
    from lotwise.reports.pictures.gantt import plot_gantt

    if 0 < count_runs(result) <= sizes.RUNS:
        yield Chart(partial(plot_gantt, result), "Each machine's setups, runs and idle time")


def network(result: Result) -> Iterator[Chart]:
    from lotwise.reports.pictures.network import plot_network

    yield Chart(partial(plot_network, result), "The products by level, with their links")


def pictures(result: Result) -> Iterator[Gallery]:
    from lotwise.reports.pictures.plots import plot_costs

    products = by_product(result)
    if result.tables.links:  # Products that share parts are pictured together, on one clock.
        costs = Chart(partial(plot_costs, result), "Setup, holding and waiting cost by product")
        yield _gallery(result, None, "In pictures", [costs])
    elif len(products) == 1:
        yield _product_gallery(result, next(iter(products)), "In pictures")
    else:
        pictured = sorted(products, key=lambda name: -sum(map(beyond_purchases, products[name])))[:_PICTURED_PRODUCTS]
        if result.kind == "timetable" and not has_routings(result):
            pictured = []  # Of a product with one stage, the Gantt chart and the plan have said all.
        note = f"The {len(pictured)} costliest products are pictured below."
        if result.kind == "lots" or len(result.tables.stages) <= LISTED_STAGES:
            note += " The tables at the end hold every stage."
        costs = Chart(partial(plot_costs, result), "Setup and holding cost by product")
        yield Gallery("The plant", [costs], note if 0 < len(pictured) < len(products) else "")
        yield from (_product_gallery(result, name, visible(name)) for name in pictured)


def _product_gallery(result: Result, product: str, title: str) -> Gallery:
    from lotwise.reports.pictures.flow import plot_flow
    from lotwise.reports.pictures.plots import plot_costs

    flow = Chart(partial(plot_flow, result, product), "The flow of stages with their lots")
    costs = Chart(partial(plot_costs, result, product), "Setup and holding cost by stage")
    return _gallery(result, product, title, [flow, costs])


def _gallery(result: Result, product: str | None, title: str, first: list[Chart]) -> Gallery:
    """After the `first` charts, the stock and the runs of one product or of all."""
    from lotwise.reports.pictures.plots import plot_timetable
    from lotwise.reports.pictures.stock import plot_stock

    stores = "The costliest stores'" if product is None else "Each store's"
    stock = Chart(partial(plot_stock, result, product), f"{stores} stock over time")
    runs = Chart(partial(plot_timetable, result, product), "The timetable of runs")
    rows = [row for row in result.tables.stages if product in (None, row["product"])]
    notes = [f"Times are in {time_unit(result.units)}."]
    starts = stage_table(result, "Timetable", rows, _STARTS, notes) if len(rows) <= _MOST_STARTS else None
    return Gallery(title, [*first, stock, runs], table=starts)
