"""Pictures of a plan: its costs and its timetable, and the choice of stages that every picture makes."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lotwise.reports.stages import (
    beyond_purchases,
    by_product,
    purchases_aside,
    stage_labels,
)
from lotwise.reports.tables import cost_unit, time_unit
from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import rounded
from lotwise.system.plans.curves import Output
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import COST_PARTS, Result

from .canvas import BLUE, GREY, INK, ORANGE, PALE, RED, label, new_figure, tidy

_MOST_BARS = 26
_MOST_RUNS = 120


def rows_of(result: Result, product: str | None) -> list[ResultRow]:
    """The stages of one product: the one named, or else the costliest."""
    products = by_product(result)
    if not products:
        raise InputError(f"there is no plan to draw: the status is {result.status}.")
    if product is not None and product not in products:
        raise InputError(f"there is no product '{product}'. {hint(product, products)}")
    if product:
        return products[product]
    return max(products.values(), key=lambda rows: sum(map(beyond_purchases, rows)))


def named_rows(result: Result, product: str | None) -> list[ResultRow]:
    """As `rows_of`, but all of a network unless a product is given. Each row gains the `name` to show."""
    rows = rows_of(result, product)
    if product is None and result.tables.links:
        return [row | {"name": name} for row, name in zip(result.tables.stages, stage_labels(result), strict=True)]
    return [row | {"name": row["stage"]} for row in rows]


def caption(figure: Figure, result: Result, rows: list[ResultRow], title: str, cut: str = "") -> None:
    is_of_one = len(rows) < len(result.tables.stages) and rows[0]["product"] == rows[-1]["product"]
    product = f" of {rows[0]['product']}" if is_of_one else ""
    text = label(f"{title}{product[:50]}{f' ({cut})' if cut else ''}", 120)
    figure.suptitle(text, x=0.01, ha="left", fontsize=11, fontweight="bold", color=INK)


def costliest(rows: list[ResultRow], most: int, kind: str = "stages") -> tuple[list[ResultRow], str]:
    """The costliest rows in their own order, and what to say if some were left out."""
    kept = sorted(sorted(range(len(rows)), key=lambda number: -beyond_purchases(rows[number]))[:most])
    cut = f"the {most} costliest of {len(rows):,} {kind}" if len(rows) > most else ""
    return [rows[number] for number in kept], cut


def plot_costs(result: Result, product: str | None = None) -> Figure:
    """The costs by stage, beside today's. For a whole plant, by product. Purchases are given as figures."""
    rows, kind, products = rows_of(result, product), "stage", by_product(result)
    if product is None and len(products) > 1:
        keys = (*COST_PARTS, "waiting_cost", "current_cost")
        totals = [
            {"stage": name} | {k: sum(row.get(k) or 0 for row in own) for k in keys} for name, own in products.items()
        ]
        rows, kind = sorted(totals, key=beyond_purchases, reverse=True), "product"
    shown, cut = costliest(rows, _MOST_BARS, f"{kind}s")
    setup, holding, backlog, purchases, waiting, today = (
        np.array([row.get(f"{part}_cost") or 0 for row in shown], dtype=float)
        for part in ("setup", "holding", "backlog", "purchase", "waiting", "current")
    )
    figure = new_figure(1.2 + len(shown) * (0.4 if today.any() else 0.27))
    axes, places = figure.subplots(), np.arange(len(shown))
    shift, height = (-0.14, 0.5) if today.any() else (0, 0.7)
    axes.barh(places + shift, setup, height, color=ORANGE, label="setup")
    axes.barh(places + shift, holding, height, left=setup, color=BLUE, label="holding")
    if backlog.any():
        axes.barh(places + shift, backlog, height, left=setup + holding, color=RED, label="backlog")
    if waiting.any():
        if result.costs.includes_waiting:
            left, name = setup + holding - waiting, "holding while waiting"
        else:
            left, name = setup + holding + backlog, "waiting, on top"
        axes.barh(places + shift, waiting, height, left=left, color=INK, label=name)
    if today.any():
        name = "today, less the plan's purchases" if purchases.any() else "today, in all"
        axes.barh(places + 0.27, np.where(today, today - purchases, 0), 0.24, color=GREY, label=name)
    if purchases.any():
        figures = axes.secondary_yaxis("right")
        figures.set_yticks(places, [f"+ {rounded(cost)} purchases" if cost else "" for cost in purchases])
        figures.tick_params(length=0, labelsize=9)
        figures.spines["right"].set_visible(False)
    axes.set_yticks(places, [label(row["stage"]) for row in shown])
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel=label(cost_unit(result.units)))
    tidy(axes, "x")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=9, borderaxespad=0)
    title = f"Cost{purchases_aside(result)} by {kind}"
    caption(figure, result, rows if kind == "stage" else result.tables.stages, title, cut)
    return figure


def clock_text(result: Result) -> str:
    return f"{time_unit(result.units)} since the first {'setup' if result.repeat else 'start'}"


def output_of(row: ResultRow) -> Output:
    return Output(row["lot"], row["cycle_time"], row["run_time"], row["start_offset"])


def plot_timetable(result: Result, product: str | None = None) -> Figure:
    """When each stage sets up and runs, over two of the longest cycles."""
    rows = named_rows(result, product)
    shown, cut = costliest(rows, _MOST_BARS)
    end = max(row["start_offset"] for row in shown) + 2 * max(row["cycle_time"] for row in shown)
    figure = new_figure(1.2 + 0.3 * len(shown))
    axes = figure.subplots()
    for place, row in enumerate(shown):
        output, lane = output_of(row), (place - 0.32, 0.64)
        count = math.ceil((end - output.start) / output.cycle)
        if count > _MOST_RUNS:
            axes.broken_barh([(output.start, end - output.start)], lane, color=PALE)
            text = f"{count:,} runs, one every {output.cycle:.3g} {time_unit(result.units)}"
            axes.text((output.start + end) / 2, place, text, ha="center", va="center", fontsize=8.5, color=INK)
            continue
        starts = output.start + output.cycle * np.arange(count)
        axes.broken_barh([(start, output.run) for start in starts], lane, color=BLUE, linewidth=0.6)
        if row["setup_time"]:
            axes.broken_barh(
                [(start - row["setup_time"], row["setup_time"]) for start in starts], lane, color=ORANGE, linewidth=0.6
            )
    axes.set_yticks(range(len(shown)), [label(row["name"]) for row in shown])
    begin = min(row["start_offset"] - row["setup_time"] for row in shown) - end / 200
    axes.set(xlim=(begin, end), ylim=(len(shown) - 0.4, -0.6), xlabel=clock_text(result))
    tidy(axes, "x")
    if any(row["setup_time"] for row in shown):
        keys = [Patch(color=ORANGE, label="setup"), Patch(color=BLUE, label="run")]
        axes.legend(
            handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=9, borderaxespad=0
        )
    caption(figure, result, rows, "Timetable of runs", cut)
    return figure
