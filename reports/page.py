"""One self-contained HTML page of a result."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from lotwise.system.numbers import rounded
from lotwise.system.plans.result import Result

from . import tables
from .canvas import render
from .flow import plot_flow
from .plots import plot_costs, plot_stock, plot_timetable

_PICTURED_PRODUCTS = 4
_TIMETABLE_ROWS = 40


def _image(figure: Figure, alternative: str) -> dict[str, str]:
    return {
        "source": "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode(),
        "alt": alternative,
    }


def _cards(result: Result) -> list[tuple[str, str, str]]:
    unit = tables.cost_unit(result).removeprefix("cost ")
    if result.cost is None:
        return []
    cards = [("This plan", rounded(result.cost), unit)]
    if result.saving is not None and result.current_cost:
        share = f"{unit} ({100 * result.saving / result.current_cost:.1f}%)"
        cards += [("Today", rounded(result.current_cost), unit), ("Saving", rounded(result.saving, 4), share)]
    if result.unconstrained_cost is not None:
        cards.append(("Price of the limits", rounded(result.cost - result.unconstrained_cost), unit))
    if result.gap is not None:
        cards.append(
            ("Gap to the proof", f"{rounded(100 * result.gap, 2)}%", f"no plan costs under {rounded(result.bound, 6)}")
        )
    return cards


def to_html(result: Result) -> str:
    products = tables.by_product(result)
    pictured = sorted(products, key=lambda name: -sum(map(tables.cost_of, products[name])))[:_PICTURED_PRODUCTS]
    sections: list[dict[str, Any]] = [
        {
            "name": tables.visible(name),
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
        for name in pictured
    ]
    every = tables.tables_of(result)
    order = sorted(every, key=lambda table: table.title != "Compared with today")
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    subject = next(iter(products)) if len(products) == 1 else f"{len(products):,} products"
    return environment.get_template("page.html").render(
        title=tables.visible(f"Lot sizes for {subject}" if products else "Lot sizes"),
        summary=tables.visible(result.summary()).split("\n"),
        cards=_cards(result),
        warnings=list(map(tables.visible, [*result.violations[:50], *result.warnings])),
        short_tables=[table for table in order if len(table.rows) <= _TIMETABLE_ROWS],
        long_tables=[table for table in order if len(table.rows) > _TIMETABLE_ROWS],
        overview=_image(plot_costs(result), "Setup and holding cost by product") if len(products) > 1 else None,
        sections=sections,
        product_count=len(products),
    )
