"""Pictures of a plan by period: load against capacity, and stock and orders."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lotwise.reports.tables import time_unit
from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import Array
from lotwise.system.periods.result import PeriodPlan

from .canvas import BLUE, GREY, INK, ORANGE, RED, label, new_figure, tidy

_MOST_PANELS = 6
_MOST_TICKS = 9
_LIGHT_BLUE = "#8fb8dc"


def plot_load(plan: PeriodPlan, resource: str | None = None) -> Figure:
    """Load against capacity by period, for one resource or for the fullest."""
    table = _checked(plan).tables["load"]
    names = table.columns["resource"][:: plan.periods]
    if not names:
        raise InputError("this plan has no machines. Give its stages a resource and a rate.")
    chosen = _chosen(plan.fullest_resources(), names, resource, "resource")
    figure, panels = _panels(len(chosen), "The {} fullest of {:,} resources")
    for number, axes in zip(chosen[:_MOST_PANELS], panels, strict=True):
        load, overtime = (np.array(table.series(key, number, plan.periods)) for key in ("load", "overtime"))
        capacity, allowed = (table.series(key, number, plan.periods)[0] for key in ("capacity", "max_overtime"))
        _bars(axes, load - overtime, BLUE, "load")
        _bars(axes, overtime, ORANGE, "overtime", bottom=load - overtime)
        axes.axhline(capacity, color=INK, linewidth=1.2, label="capacity")
        top = max(capacity, load.max())
        if allowed and capacity + allowed <= 1.5 * top:  # A distant limit would flatten the bars.
            top = capacity + allowed
            axes.axhline(top, color=INK, linewidth=1, linestyle=":", label="with all overtime")
        axes.set(ylim=(0, 1.08 * top), ylabel=time_unit(plan.units))
        axes.set_title(label(names[number], 70), loc="left", fontsize=10)
    return _finished(figure, panels, plan)


def plot_orders(plan: PeriodPlan, product: str | None = None) -> Figure:
    """Need, arrivals and stock by period, for one product's stages or for the latest and then the costliest items."""
    stages, table = _checked(plan).tables["stages"].rows(), plan.tables["stock"]
    lateness = [sum(table.series("late", number, plan.periods)) for number in range(len(stages))]
    ranked = sorted(range(len(stages)), key=lambda number: (-lateness[number], -stages[number]["cost"]))
    chosen = _chosen(ranked, [row["product"] for row in stages], product, "product")
    title = "The {} latest or costliest of {:,} items" if plan.lateness else "The {} costliest of {:,} items"
    figure, panels = _panels(len(chosen), title)
    keys = ("gross_need", "receipts", "arrivals", "stock", "safety_stock", "backlog", "late")
    periods = np.arange(1, plan.periods + 1)
    for number, axes in zip(chosen[:_MOST_PANELS], panels, strict=True):
        need, receipts, arrivals, stock, safety, backlog, late = (
            np.array(table.series(key, number, plan.periods)) for key in keys
        )
        _bars(axes, receipts, GREY, "open orders")
        _bars(axes, arrivals, _LIGHT_BLUE, "orders arriving", bottom=receipts)
        _bars(axes, -backlog, ORANGE, "backlog")
        _bars(axes, -late, RED, "late")
        edges = np.arange(plan.periods + 1) + 0.5
        axes.stairs(need, edges, baseline=None, color=INK, linewidth=0.9, label="gross need")
        axes.plot(periods, stock, ".-", color=BLUE, linewidth=1.6, label="closing stock", clip_on=False)
        if safety.any():
            axes.stairs(safety, edges, baseline=None, color=RED, linestyle=":", label="safety stock")
        axes.use_sticky_edges = False
        axes.set_ylim(None if backlog.any() or late.any() else 0, None)
        axes.set_title(label(stages[number]["item"], 70), loc="left", fontsize=10)
    return _finished(figure, panels, plan)


def _checked(plan: PeriodPlan) -> PeriodPlan:
    if not isinstance(plan, PeriodPlan) or plan.cost is None:
        raise InputError("there is no plan by period to draw. Give a result of `plan` that holds one.")
    return plan


def _chosen(ranked: list[int], names: Sequence[str], wanted: str | None, noun: str) -> list[int]:
    if wanted is not None and wanted not in names:
        raise InputError(f"{noun} '{wanted}' is unknown. {hint(wanted, names)}")
    return [number for number in ranked if wanted in (None, names[number])]


def _panels(count: int, title_if_cut: str) -> tuple[Figure, list[Axes]]:
    shown = min(count, _MOST_PANELS)
    figure = new_figure(1.1 + 1.45 * shown)
    if shown < count:
        figure.suptitle(title_if_cut.format(shown, count), fontsize=11)
    return figure, list(figure.subplots(shown, sharex=True, squeeze=False)[:, 0])


def _bars(axes: Axes, heights: Array, colour: str, name: str, bottom: Array | None = None) -> None:
    if len(at := np.flatnonzero(heights)):
        axes.bar(at + 1, heights[at], 0.7, 0 if bottom is None else bottom[at], color=colour, label=name)


def _finished(figure: Figure, panels: list[Axes], plan: PeriodPlan) -> Figure:
    """Add the periods with their dates, and one legend for all panels."""
    entries: dict[str, Artist] = {}
    for axes in panels:
        tidy(axes, "y")
        axes.yaxis.set_major_locator(MaxNLocator(4))
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    ticks = range(1, plan.periods + 1, -(-plan.periods // _MOST_TICKS))
    panels[-1].set_xticks(ticks, [f"{at}\n{plan.dates[at - 1]}" if plan.dates else str(at) for at in ticks])
    panels[-1].set(xlim=(0.4, plan.periods + 0.6), xlabel="period")
    figure.legend(entries.values(), list(entries), frameon=False, fontsize=9, ncols=7, loc="outside lower center")
    return figure
