"""Pictures of a plan: its costs and its timetable, and the choice of stages that every picture makes."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lotwise.reports.tables import by_product, cost_of, cost_unit, stage_labels, time_unit
from lotwise.system.errors import InputError, hint
from lotwise.system.plans.curves import Output
from lotwise.system.plans.result import Result, Row

from .canvas import BLUE, GREY, INK, ORANGE, PALE, label, new_figure, tidy

_MOST_BARS = 26
_MOST_RUNS = 120


def rows_of(result: Result, product: str | None) -> list[Row]:
    """The stages of one product: the one named, or else the costliest."""
    products = by_product(result)
    if not products:
        raise InputError(f"there is no plan to draw: the status is {result.status}.")
    if product is not None and product not in products:
        raise InputError(f"there is no product '{product}'. {hint(product, products)}")
    return products[product] if product else max(products.values(), key=lambda rows: sum(map(cost_of, rows)))


def named_rows(result: Result, product: str | None) -> list[Row]:
    """As `rows_of`, but all of a network unless a product is given. Each row gains the `name` to show."""
    rows = rows_of(result, product)
    if product is None and result._links:
        return [row | {"name": name} for row, name in zip(result._stages, stage_labels(result), strict=True)]
    return [row | {"name": row["stage"]} for row in rows]


def caption(figure: Figure, result: Result, rows: list[Row], title: str, cut: str = "") -> None:
    is_of_one = len(rows) < len(result._stages) and rows[0]["product"] == rows[-1]["product"]
    product = f" of {rows[0]['product']}" if is_of_one else ""
    text = label(f"{title}{product[:50]}{f' ({cut})' if cut else ''}", 120)
    figure.suptitle(text, x=0.01, ha="left", fontsize=11, fontweight="bold", color=INK)


def costliest(rows: list[Row], most: int, kind: str = "stages") -> tuple[list[Row], str]:
    """The costliest rows in their own order, and what to say if some were left out."""
    kept = sorted(sorted(range(len(rows)), key=lambda number: -cost_of(rows[number]))[:most])
    return [rows[number] for number in kept], f"the {most} costliest of {len(rows):,} {kind}" * (len(rows) > most)


def plot_costs(result: Result, product: str | None = None) -> Figure:
    """Setup and holding cost by stage, beside today's cost. For a whole plant, by product."""
    rows, kind, products = rows_of(result, product), "stage", by_product(result)
    if product is None and len(products) > 1:
        keys = ("setup_cost", "holding_cost", "waiting_cost", "current_cost")
        totals = [
            {"stage": name} | {k: sum(row.get(k) or 0 for row in own) for k in keys} for name, own in products.items()
        ]
        rows, kind = sorted(totals, key=cost_of, reverse=True), "product"
    shown, cut = costliest(rows, _MOST_BARS, f"{kind}s")
    setup, holding, today = np.array(
        [(r["setup_cost"], r["holding_cost"], r.get("current_cost") or 0) for r in shown]
    ).T
    figure = new_figure(1.2 + len(shown) * (0.4 if today.any() else 0.27))
    axes, places = figure.subplots(), np.arange(len(shown))
    shift, height = (-0.14, 0.5) if today.any() else (0, 0.7)
    axes.barh(places + shift, setup, height, color=ORANGE, label="setup")
    axes.barh(places + shift, holding, height, left=setup, color=BLUE, label="holding")
    if any(waiting := [row.get("waiting_cost", 0) for row in shown]):
        left = setup + holding - (np.array(waiting) if result.repeat else 0)
        name = "holding while waiting" if result.repeat else "waiting, on top"
        axes.barh(places + shift, waiting, height, left=left, color=INK, label=name)
    if today.any():
        axes.barh(places + 0.27, today, 0.24, color=GREY, label="today, in all")
    axes.set_yticks(places, [label(row["stage"]) for row in shown])
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel=label(cost_unit(result)))
    tidy(axes, "x")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=9, borderaxespad=0)
    caption(figure, result, rows if kind == "stage" else result._stages, f"Cost by {kind}", cut)
    return figure


def clock_text(result: Result) -> str:
    return f"{time_unit(result)} since the first {'setup' if result.repeat else 'start'}"


def output_of(row: Row) -> Output:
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
            text = f"{count:,} runs, one every {output.cycle:.3g} {time_unit(result)}"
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
