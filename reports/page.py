"""One self-contained HTML page of a result."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from lotwise.reports.pictures.canvas import render
from lotwise.reports.pictures.flow import plot_flow
from lotwise.reports.pictures.gantt import plot_gantt
from lotwise.reports.pictures.network import plot_network
from lotwise.reports.pictures.plots import plot_costs, plot_timetable
from lotwise.reports.pictures.stock import plot_stock
from lotwise.system import sizes
from lotwise.system.numbers import TOLERANCE, rounded
from lotwise.system.plans.result import Result, gap_text

from . import cycles, tables, timetables

_PICTURED_PRODUCTS = 4
_TIMETABLE_ROWS = 40
_LISTED_RUNS = 500
_LISTED_STAGES = 2500
"""On a grid of time. The page then stays under a megabyte or so, and the workbook has the rest."""


def _image(figure: Figure, alternative: str) -> dict[str, str]:
    return {
        "source": "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode(),
        "alt": alternative,
    }


def _timetable_cards(result: Result, unit: str) -> list[tuple[str, str, str]]:
    assert result.cost is not None
    cards = [("This timetable", rounded(result.cost), unit + ", waiting included" * bool(result.waiting_cost))]
    if result.lots_cost is not None:
        added = result.cost - (result.extra_cost or 0) - result.lots_cost
        figure = rounded(added if added > TOLERANCE * result.lots_cost else 0)
        cause = "Sharing, limits add" if result._limits else "Sharing adds"
        cards.append((cause, figure, f"to {rounded(result.lots_cost)} for the lots alone"))
    if result.common_cycle_cost is not None:
        cards.append(("A common cycle", rounded(result.common_cycle_cost), f"{unit}, before its waiting"))
    figure, _, words = timetables.repeat_text(result).partition(" ")
    return [*cards, ("Repeats every", figure, words or tables.time_unit(result))]


def _cards(result: Result) -> list[tuple[str, str, str]]:
    unit = tables.cost_unit(result).removeprefix("cost ")
    if result.cost is None:
        return []
    cards = _timetable_cards(result, unit) if result.repeat else [("This plan", rounded(result.cost), unit)]
    parts = {"Of that, purchases": result.purchase_cost, "Of that, backlog": result.backlog_cost}
    cards[1:1] = [(name, rounded(cost), unit) for name, cost in parts.items() if cost is not None]
    if result._links and result.waiting_cost is not None and not result.repeat:
        cards.append(("Waiting, on top", rounded(result.waiting_cost), unit))
    if not result.repeat and (step := cycles.step_text(result)):
        figure, _, words = step.partition(" ")
        cards.append(("Cycle step", figure, words or tables.time_unit(result)))
    if result.saving is not None and result.current_cost:
        share = unit + result._share_beyond_purchases(result.saving, result.current_cost)
        cards += [("Today", rounded(result.current_cost), unit), ("Saving", rounded(result.saving, 4), share)]
    if result.unconstrained_cost is not None:
        cards.append(("Price of the limits", rounded(result.cost - result.unconstrained_cost), unit))
    if result.gap is not None:
        cards.append(("Gap to the proof", gap_text(result.gap), f"no plan costs under {rounded(result.bound, 6)}"))
    return cards


def _product_sections(result: Result) -> list[dict[str, Any]]:
    products = tables.by_product(result)
    costliest = sorted(products, key=lambda name: -sum(map(tables.beyond_purchases, products[name])))
    return [
        {
            "name": tables.visible(name) if len(products) > 1 else "In pictures",
            "images": [
                _image(plot_flow(result, name), "The flow of stages with their lots"),
                _image(plot_costs(result, name), "Setup and holding cost by stage"),
                _image(plot_stock(result, name), "Each store's stock over time"),
                _image(plot_timetable(result, name), "The timetable of runs"),
            ],
            "timetable": tables.timetable_table(result, products[name])
            if len(products[name]) <= _TIMETABLE_ROWS
            else None,
        }
        for name in costliest[:_PICTURED_PRODUCTS]
    ]


def _network_section(result: Result) -> dict[str, Any]:
    """Products that share parts are pictured together, on one clock."""
    images = [
        _image(plot_costs(result), "Setup, holding and waiting cost by product"),
        _image(plot_stock(result), "The costliest stores' stock over time"),
        _image(plot_timetable(result), "The timetable of runs"),
    ]
    is_short = len(result._stages) <= _TIMETABLE_ROWS
    timetable = tables.timetable_table(result, result._stages) if is_short else None
    return {"name": "In pictures", "images": images, "timetable": timetable}


def _can_list_runs(result: Result) -> bool:
    return 0 < timetables.count_runs(result) <= sizes.RUNS


def _tables(result: Result) -> list[tables.Table]:
    if not cycles.has_cycles(result):
        return sorted(tables.tables_of(result), key=lambda table: table.title != tables.TODAY)
    every = [timetables.machine_table(result, cycles.WHOLE_PLAN)] if result._machines else []
    every += cycles.leading_tables(result)
    if 0 < len(result._links) <= _TIMETABLE_ROWS:
        every.append(cycles.link_table(result))
    if len(result._stages) > cycles.WHOLE_PLAN:
        every.append(cycles.plan_table(result, _LISTED_STAGES))
    if _can_list_runs(result):
        every.append(timetables.run_table(result, _LISTED_RUNS))
    return every


def to_html(result: Result) -> str:
    products, order, is_network = tables.by_product(result), _tables(result), bool(result._links)
    short = cycles.WHOLE_PLAN if cycles.has_cycles(result) else _TIMETABLE_ROWS
    is_plant = len(products) > 1 and not is_network
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    subject = next(iter(products)) if len(products) == 1 else f"{len(products):,} products"
    has_gantt = bool(result._machines) and _can_list_runs(result)
    kind = "Timetable" if result.repeat else "Lot sizes"
    sections = [_network_section(result)] if is_network else _product_sections(result)
    if result.repeat and len(products) > 1 and not is_network and len(products) == len(result._stages):
        sections = []  # of a product with one stage, the Gantt chart and the plan have said all
    return environment.get_template("page.html").render(
        title=tables.visible(f"{kind} for {subject}" if products else "Lot sizes"),
        summary=tables.visible(result.summary()).split("\n"),
        cards=_cards(result),
        warnings=list(map(tables.visible, [*result.violations[:50], *result.warnings])),
        short_tables=[table for table in order if len(table.rows) <= short],
        long_tables=[table for table in order if len(table.rows) > short],
        overview=_image(plot_costs(result), "Setup and holding cost by product") if is_plant else None,
        network=_image(plot_network(result), "The products by level, with their links") if is_network else None,
        sections=sections,
        gantt=_image(plot_gantt(result), "Each machine's setups, runs and idle time") if has_gantt else None,
        is_timetable=bool(result.repeat),
        has_cycles=cycles.has_cycles(result),
        lists_all=not cycles.has_cycles(result) or len(result._stages) <= _LISTED_STAGES,
        product_count=len(products),
    )
