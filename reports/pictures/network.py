"""The picture of a bill of materials: products in levels, coloured by cycle and sized by cost."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from lotwise.reports.stages import (
    purchases_aside,
    shown_lot,
)
from lotwise.reports.tables import lot_text
from lotwise.system.errors import InputError
from lotwise.system.numbers import Array
from lotwise.system.plans.result import Result

from .canvas import GREY, INK, WIDTH, label, new_figure
from .layers import Layers, Node, layers_of
from .plots import caption, rows_of

# The axes count in inches, so that text and boxes can be fitted to each other.
_LEAST_COLUMN, _WIDEST_BOX = 1.6, 3.0
_ONE_LINE, _TWO_LINES = 0.26, 0.42
_BOX_SHARE = 0.76
"""Of a column's width and of a line's height. Links run in what is left."""

_KEYS_IN_LINE = 5
_MARK = 0.2
_FONT, _LETTER = 8, 0.066
"""Points, and the mean width of a letter at that size."""

_BEND = (1 - np.cos(np.linspace(0, math.pi, 12))) / 2


class _Grid:
    """Where the boxes stand: components on the left, end items on the right."""

    def __init__(self, layers: Layers) -> None:
        count, self.lines = len(layers.columns), 1 + max(node.place for node in layers.nodes)
        self.width = max(WIDTH, _LEAST_COLUMN * count)
        self.box = min(_WIDEST_BOX, _BOX_SHARE * self.width / count)
        self.pitch = (self.width - self.box) / (count - 1)
        self.is_one_line = self.box == _WIDEST_BOX and self.lines > 20
        self.line = _ONE_LINE if self.is_one_line else _TWO_LINES

    def left(self, column: int) -> float:
        return self.width - self.box - column * self.pitch

    def route(self, component: Node, parent: Node) -> Array:
        """A link that skips a level passes between the boxes, so that it never seems to end at one."""
        start, end = component.place * self.line, parent.place * self.line
        if component.column == parent.column:
            edge, turn = self.left(parent.column), np.linspace(0, math.pi, len(_BEND))
            return np.column_stack([edge - 0.12 * np.sin(turn), start + (end - start) * _BEND])
        stops = [(self.left(component.column) + self.box, start), (self.left(parent.column), end)]
        if component.column > parent.column + 1:
            lane = start + self.line * ((0.5 if end > start else -0.5) + 0.05 * (component.column % 3 - 1))
            stops[1:1] = [(self.left(component.column - 1), lane), (self.left(parent.column + 1) + self.box, lane)]
        bends = zip(stops[::2], stops[1::2], strict=True)
        return np.vstack(
            [
                np.column_stack([np.linspace(x, to_x, len(_BEND)), y + (to_y - y) * _BEND])
                for (x, y), (to_x, to_y) in bends
            ]
        )


def plot_network(result: Result) -> Figure:
    """The products by level, with their links. Of a large network, the costliest are named and the rest grouped."""
    rows_of(result, None)
    if not result.tables.links:
        raise InputError("this result has no bill of materials, so there is no network to draw. Use plots.flow.")
    layers = layers_of(result)
    grid = _Grid(layers)
    colours = colormaps["turbo"](np.linspace(0.08, 0.92, len(layers.bands))) * (0.85, 0.85, 0.85, 1)
    key_lines = math.ceil(len(layers.bands) / _KEYS_IN_LINE)
    key_columns = math.ceil(len(layers.bands) / key_lines)
    top, bottom = -grid.line / 2 - 0.3, (grid.lines - 0.4) * grid.line
    figure = new_figure(bottom - top + 0.85 + 0.2 * key_lines)
    figure.set_figwidth(grid.width + 0.3)
    axes = figure.subplots()
    axes.set(xlim=(-0.15, grid.width + 0.05), ylim=(bottom, top))
    axes.axis("off")

    routes = [grid.route(*ends) for ends in layers.links if ends[0] is not ends[1]]
    widths = [0.7 + 0.5 * math.log10(count) for ends, count in layers.links.items() if ends[0] is not ends[1]]
    faintness = min(1, max(0.35, 40 / max(1, len(routes))))
    axes.add_collection(LineCollection(routes, linewidths=widths, colors=GREY, alpha=faintness, zorder=1))
    for column, name in enumerate(layers.columns):
        title = "end items" if name == "level 0" else name
        axes.text(grid.left(column) + grid.box / 2, top + 0.15, title, ha="center", va="center", fontsize=9, color=INK)
    dearest = max(node.cost for node in layers.nodes if not node.is_group) or 1
    for node in layers.nodes:
        _box(axes, grid, node, colours[node.band], node.cost / dearest)
        _words(axes, grid, node, *_wording(result, node, layers))

    keys = [Patch(color=colour, label=label(name)) for name, colour in zip(layers.bands, colours, strict=True)]
    keys = [key for column in range(key_columns) for key in keys[column::key_columns]]  # a legend fills downwards
    mark = f"Area of the mark: its cost{purchases_aside(result)}."
    title = f"Colour: the cycle of an item's last stage. {mark} Goods flow from left to right."
    figure.legend(
        handles=keys,
        title=title,
        title_fontsize=9,
        fontsize=9,
        ncols=key_columns,
        frameon=False,
        loc="outside lower center",
    )
    count = sum(len(node.last_stages) for node in layers.nodes)
    cut = f"{count:,} items: the costliest by name, the rest by level and cycle" if count > len(layers.nodes) else ""
    caption(figure, result, result.tables.stages, "The network", cut)
    return figure


def _box(axes: Axes, grid: _Grid, node: Node, colour: Array, share: float) -> None:
    x, y, height = grid.left(node.column), node.place * grid.line, _BOX_SHARE * grid.line
    style, tint = "--" if node.is_group else "-", tuple(0.84 + 0.16 * colour)
    axes.add_patch(Rectangle((x, y - height / 2), grid.box, height, fc=tint, ec=colour, lw=0.7, ls=style, zorder=2))
    if node.is_group:  # its cost would dwarf every mark, so it is given in words
        return
    points = max(2.5, 72 * min(_MARK, 0.9 * height) * math.sqrt(share))
    axes.plot(x + 0.03 + _MARK / 2, y, "o", color=colour, markersize=points, markeredgewidth=0, zorder=3)


def _wording(result: Result, node: Node, layers: Layers) -> tuple[str, list[str]]:
    """A node's name, and its figures from the fullest wording to the shortest."""
    if node.is_group:
        share, band = node.cost / (sum(each.cost for each in layers.nodes) or 1), layers.bands[node.band]
        return f"{len(node.last_stages):,} items, {100 * share:.1f}% of cost", [f"every {band}", band]
    row = node.last_stages[0]
    cycle, lot = row["cycle"], lot_text(shown_lot(result, row))
    return row["product"], [
        f"every {cycle}, lot {lot}",
        f"{cycle}, lot {lot}" if result.units.get("time") else f"lot {lot}",
    ]


def _shortened(name: str, most: int) -> str:
    """Cut in the middle, since the names of parts often differ only at the end."""
    return label(name if len(name) <= most else f"{name[: most // 2]}…{name[-((most - 1) // 2) :]}", 2 * most)


def _words(axes: Axes, grid: _Grid, node: Node, name: str, wordings: list[str]) -> None:
    indent = 0.06 if node.is_group else 0.06 + _MARK
    x, y = grid.left(node.column) + indent, node.place * grid.line
    room = (grid.box - indent - 0.04) / (2 if grid.is_one_line else 1)
    figures = next((text for text in wordings if len(text) * _LETTER <= room), wordings[-1])
    weight = "normal" if node.is_group else "bold"
    shown = name if node.is_group else _shortened(name, int(room / _LETTER * 1.15))  # it shrinks before it is cut
    places = [(x, y), (x + room, y)] if grid.is_one_line else [(x, y - 0.065), (x, y + 0.075)]
    for place, text, bold in zip(places, (shown, label(figures, 60)), (weight, "normal"), strict=True):
        letter = _LETTER * (1.15 if bold == "bold" else 0.95)
        size = _FONT * min(1, room / (letter * len(text)))
        axes.text(*place, text, va="center", fontsize=size, fontweight=bold, color=INK, zorder=4)
