"""The flow of a product's stages, as boxes and arrows or, for a large product, as an outline."""

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from lotwise.reports.stages import (
    shown_lot,
)
from lotwise.reports.tables import lot_text
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result
from lotwise.system.problem import routing

from .canvas import BLUE, GREY, INK, PALE, label, new_figure
from .plots import caption, rows_of

_BOXES_ACROSS, _BOXES_DOWN = 6, 10
_OUTLINE_ROWS = 40


def plot_flow(result: Result, product: str | None = None) -> Figure:
    """Which stage feeds which, with the lots and the ratios between their cycles."""
    rows = [row | {"lot": shown_lot(result, row)} for row in rows_of(result, product)]
    numbers = {row["stage"]: number for number, row in enumerate(rows)}
    successors = [numbers.get(row["successor"], routing.NO_SUCCESSOR) for row in rows]
    order, feeders = routing.last_to_first(successors), routing.feeders_of(successors)
    depth = {routing.NO_SUCCESSOR: -1}
    for stage in order:
        depth[stage] = depth[successors[stage]] + 1
    kept = set(order[:_OUTLINE_ROWS])
    listing, waiting = [], order[:1]
    while waiting:  # depth first, so that each branch stays together
        listing.append(waiting.pop())
        waiting += [feeder for feeder in feeders[listing[-1]] if feeder in kept]
    listing.reverse()
    first_stages = sum(not each for each in feeders)
    if max(depth.values()) < _BOXES_ACROSS and first_stages <= _BOXES_DOWN and len(kept) == len(rows):
        figure = _boxes(rows, listing, successors, feeders, depth)
    else:
        figure = _outline(rows, listing, successors, feeders, _destination(result, rows))
    cut = f"the last {len(kept)} of {len(rows):,} stages" if len(kept) < len(rows) else ""
    caption(figure, result, rows, "Flow of stages", cut)
    return figure


def _destination(result: Result, rows: list[ResultRow]) -> str:
    """Where the last stage's goods go."""
    links = [link for link in result.tables.links if link["component"] == rows[0]["product"]]
    if not links:
        return "to demand"
    parents = list(dict.fromkeys(link["parent"] for link in links))
    others = f" and {len(parents) - 1:,} more" if len(parents) > 1 else ""
    return f"used in {label(parents[0], 24)}{others}"


def _boxes(
    rows: list[ResultRow], listing: list[int], successors: list[int], feeders: list[list[int]], depth: dict[int, int]
) -> Figure:
    height: dict[int, float] = {}
    lanes, across = 0, max(depth.values()) + 1
    for stage in listing:
        height[stage] = sum(height[each] for each in feeders[stage]) / len(feeders[stage]) if feeders[stage] else lanes
        lanes += not feeders[stage]
    figure = new_figure(0.45 + 0.75 * lanes)
    axes, span = figure.subplots(), max(across, 4)
    axes.set(xlim=(0.55 - across, 0.45 + span - across), ylim=(lanes - 0.5, -0.5))
    axes.axis("off")
    for stage in listing:
        row, x, y = rows[stage], -depth[stage], height[stage]
        axes.add_patch(
            FancyBboxPatch((x - 0.35, y - 0.36), 0.7, 0.72, "round,pad=0,rounding_size=0.03", fc=PALE, ec=BLUE)
        )
        axes.text(x, y - 0.13, label(row["stage"], 72 // span), ha="center", va="center", fontsize=9, fontweight="bold")
        figures = f"lot {lot_text(row['lot'])}" + (f"\nevery {row['cycle']}" if "cycle" in row else "")
        size = 7.5 if "cycle" in row else 9
        axes.text(x, y + 0.16, figures, ha="center", va="center", fontsize=size, color=INK)
        if successors[stage] != routing.NO_SUCCESSOR:
            onward = height[successors[stage]]
            axes.plot([x + 0.35, x + 0.55, x + 0.55], [y, y, onward], color=GREY, linewidth=1)
            arrow = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", (x + 0.65, onward), (x + 0.55, onward), arrowprops=arrow)
            axes.text(x + 0.37, y - 0.06, row["ratio"], ha="left", va="bottom", fontsize=8, color=INK)
    return figure


def _outline(
    rows: list[ResultRow], listing: list[int], successors: list[int], feeders: list[list[int]], destination: str
) -> Figure:
    line = {stage: number for number, stage in enumerate(listing)}
    lane = {listing[-1]: 0}
    for stage in reversed(listing):
        for rank, feeder in enumerate(each for each in feeders[stage] if each in line):
            lane[feeder] = lane[stage] + (rank > 0)
    figure = new_figure(0.5 + 0.22 * len(listing))
    axes, names = figure.subplots(), max(lane.values()) + 1
    axes.set(xlim=(-1, max(45, 3 * names)), ylim=(len(listing) - 0.5, -0.5))
    axes.axis("off")
    for stage in listing:
        row, successor = rows[stage], successors[stage]
        if successor != routing.NO_SUCCESSOR:
            xs, ys = [lane[stage], lane[stage], lane[successor]], [line[stage], line[successor] - 0.6, line[successor]]
            axes.plot(xs, ys, color=GREY, linewidth=1)
        axes.plot(lane[stage], line[stage], "o", color=BLUE, markersize=5)
        onward = f"ratio {row['ratio']} to {label(row['successor'], 24)}" if row["successor"] else destination
        if "cycle" in row:
            onward = f"every {row['cycle']}, {onward}"
        for shift, text in ((0, label(row["stage"], 24)), (11, f"lot {lot_text(row['lot'])}"), (18, onward)):
            axes.text(
                names + shift, line[stage], text, va="center", fontsize=9, fontweight="normal" if shift else "bold"
            )
    return figure
