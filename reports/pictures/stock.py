"""Each store's stock over time, from the rows of a result."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lotwise.reports.stages import (
    can_wait,
)
from lotwise.system.numbers import TOLERANCE, common_period
from lotwise.system.plans.curves import Curve, Output, consumer_of, demand_of, stock_curve
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result

from .canvas import BLUE, GREY, ORANGE, RED, label, new_figure, tidy
from .plots import caption, clock_text, costliest, named_rows, output_of

_MOST_PANELS = 12
_MOST_RUNS = 4000
"""Of one stage in one panel. More cannot be told from a steady flow."""

_MOST_TERMS = 2_000_000
"""Runs times consumers, which is what tracing every corner of a curve takes. Beyond it, the curve is sampled."""

_SAMPLES = 1000


class Withdrawal(NamedTuple):
    """What one consumer takes from a store."""

    consumer: Output
    """With its lot in the store's units."""
    ratio: Fraction
    delay: float
    wait: float = 0.0

    @property
    def flow(self) -> float:
        return self.consumer.lot / self.consumer.cycle


def _draws(result: Result, row: ResultRow, named: dict[tuple[str, str], ResultRow]) -> list[Withdrawal]:
    maker = output_of(row)
    if row["successor"] is not None:
        consumer = consumer_of(maker, output_of(named[row["product"], row["successor"]]))
        draw = Withdrawal(consumer, Fraction(row["ratio"]), row["delay"])
        waits_on_top = result.tables.links and not result.costs.includes_waiting
        return [draw._replace(wait=_wait(maker, draw)) if waits_on_top else draw]
    draws = []
    for link in (link for link in result.tables.links if link["component"] == row["product"]):
        parent = output_of(named[link["parent"], link["stage"]])
        consumer = parent._replace(lot=link["flow"] * parent.cycle)
        draws.append(Withdrawal(consumer, Fraction(link["ratio"]), link["delay"], link["wait"]))
    demand = maker.lot / maker.cycle
    sales = demand - math.fsum(draw.flow for draw in draws)
    if sales > TOLERANCE * demand:
        # The row's delay is the mean over all consumers, by flow. In a timetable it includes the waiting.
        with_waits = result.costs.includes_waiting
        taken = math.fsum((draw.delay + draw.wait if with_waits else draw.delay) * draw.flow for draw in draws)
        delay = (row["delay"] * demand - taken) / sales
        sold, delay = (maker._replace(lot=sales * maker.cycle), delay) if draws else (maker, row["delay"])
        draws.append(Withdrawal(demand_of(sold, maker.start + delay), Fraction(1), delay))
    return draws


def _wait(maker: Output, draw: Withdrawal) -> float:
    """Within a product, where no row of `links` gives it. Cycles with no common part have no wait."""
    if not math.isclose(draw.ratio, draw.consumer.cycle / maker.cycle, rel_tol=10 * TOLERANCE):
        return 0.0
    common = maker.cycle / draw.ratio.denominator
    wait = (draw.consumer.start - maker.start - draw.delay) % common
    return 0.0 if min(wait, common - wait) <= TOLERANCE * (common + abs(draw.consumer.start) + draw.delay) else wait


def _curve(maker: Output, draws: list[Withdrawal], has_opening: bool) -> tuple[Curve, float, float]:
    """The stock over two of the store's periods, or six cycles if that is less; and the two ends of that time."""
    longest = max(maker.cycle, *(draw.consumer.cycle for draw in draws))
    cycles = reduce(common_period, {draw.ratio for draw in draws}, Fraction(1))
    span = min(2 * maker.cycle * min(cycles.numerator, math.ceil(3 * longest / maker.cycle)), 6 * longest)
    lots: dict[tuple[float, ...], float] = defaultdict(float)
    for draw in draws:  # consumers that run together act as one
        lots[draw.consumer[1:]] += draw.consumer.lot
    # A consumer that starts before its delay is over lives on opening stock.
    opening = sum(draw.flow * (maker.start + draw.delay + draw.wait - draw.consumer.start) for draw in draws)
    maker, *consumers = (
        each._replace(lot=each.lot * span / each.cycle, cycle=span, run=span)
        if span > _MOST_RUNS * each.cycle
        else each
        for each in (maker, *(Output(lot, *timing) for timing, lot in lots.items()))
    )
    begin = max(maker.start, *(consumer.start - max(maker.cycle, consumer.cycle) for consumer in consumers))
    if len(consumers) * sum(span / consumer.cycle for consumer in consumers) <= _MOST_TERMS:
        curve = stock_curve(maker, consumers, begin, begin + span)
    else:
        times = begin + (np.arange(_SAMPLES) + 0.5) * span / _SAMPLES
        curve = Curve(times, maker.cumulative(times) - sum(consumer.cumulative(times) for consumer in consumers))
    return curve._replace(levels=curve.levels + opening) if has_opening else curve, begin, begin + span


def _shade(axes: Axes, curve: Curve, has_backlog: bool) -> float:
    """Fill the area under a curve, and return the lowest level to show."""
    if not has_backlog:
        axes.fill_between(curve.times, curve.levels, color=BLUE, alpha=0.15, linewidth=0)
        return 0
    for side, colour, alpha in ((curve.levels >= 0, BLUE, 0.15), (curve.levels < 0, RED, 0.5)):
        where = side.tolist()
        axes.fill_between(curve.times, curve.levels, where=where, interpolate=True, color=colour, alpha=alpha, lw=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    return min(0, float(curve.levels.min()))


def plot_stock(result: Result, product: str | None = None) -> Figure:
    """Each store's stock over two of its periods. Every store has its own time axis, so fast and slow both show.

    In a network, a curve holds the shares of all consumers and the goods that wait. Backlog is below zero.
    """
    rows = named_rows(result, product)
    if product is None and result.tables.links:  # among the costliest stages, many pass goods straight on
        rows = [row for row in rows if row["holding_cost"] + row["waiting_cost"] > 0] or rows
    named = {(row["product"], row["stage"]): row for row in result.tables.stages}
    shown, cut = costliest(rows, _MOST_PANELS, "stages" if product or not result.tables.links else "stages with stock")
    columns = 1 if len(shown) == 1 else 2
    figure = new_figure(0.8 + 1.35 * math.ceil(len(shown) / columns) + (len(shown) == 1))
    for number, row in enumerate(shown, 1):
        draws = _draws(result, row, named)
        curve, begin, end = _curve(output_of(row), draws, can_wait(result))
        peak = float(curve.levels.max()) if result.tables.links else row["peak_stock"]
        waiting = 0 if result.costs.includes_waiting else sum(draw.flow * draw.wait for draw in draws)
        average, is_empty = row["average_stock"] + waiting, row["peak_stock"] + waiting <= 1e-9 * row["lot"]
        axes = figure.add_subplot(math.ceil(len(shown) / columns), columns, number)
        lowest = _shade(axes, curve, bool(row.get("average_backlog")))
        axes.plot(curve.times, curve.levels, color=BLUE, linewidth=1.2)
        axes.axhline(average, color=ORANGE, linewidth=1, linestyle="--")
        axes.set(xlim=(begin, end), ylim=(1.1 * lowest, row["lot"] if is_empty else 1.1 * max(peak, average)))
        axes.locator_params(nbins=4)
        consumers = f", for {len(draws):,} takers" if len(draws) > 1 else ""
        remark = ": always empty" if is_empty else consumers
        axes.set_title(f"after {label(row['name'])}{remark}", loc="left", fontsize=9.5)
        tidy(axes)
    included = ", with waiting" if result.costs.waiting else ""
    if any(row.get("average_backlog") for row in shown):
        included += "; below zero, demand waits"
    figure.supxlabel(f"{clock_text(result)}; the dashed line is the average{included}", fontsize=9)
    caption(figure, result, rows, "Stock over time", cut)
    return figure
