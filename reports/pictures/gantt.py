"""The Gantt chart of a timetable: what each machine does over one repeat."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lotwise.reports.stages import (
    busiest,
    by_product,
    repeat_text,
)
from lotwise.reports.tables import time_unit
from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import Array
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result
from lotwise.system.plans.runs import runs_of

from .canvas import INK, WIDTH, label, new_figure, tidy
from .plots import caption

_COLOURS = to_rgba_array(
    ["#7fb2dd", "#f5b266", "#8fce8a", "#ee9290", "#bba3db", "#c9a58f", "#f3b9dc", "#d6d66b", "#79d3d0", "#ffe28a"]
)
"""Light enough for dark names. With more products they come round again."""

_IDLE = "#f1f3f5"
_MOST_MACHINES = 60
_MOST_LANES = 40
"""Over all strips. That is about a page."""

_MOST_STRIPS = 16
_RUNS_IN_LANE = 30
"""More leave no room for names, so the repeat is then cut into strips."""

_MOST_SHAPES = 1500
"""More bars are drawn as pixels, which keeps an SVG small."""

_LANE_POINTS = 0.8 * 72 * WIDTH
"""About the length of a lane, once the machines' names and loads have their room."""

_NAME_SIZE = 7
_LETTER_POINTS = 0.65 * _NAME_SIZE
_BAR = 0.8
"""A bar's share of its lane's height."""


class Bars(NamedTuple):
    """One entry for each run."""

    lane: Array
    product: Array
    colour: Array
    setup_start: Array
    start: Array
    end: Array


def plot_gantt(result: Result, machine: str | None = None) -> Figure:
    """Each machine's setups, runs and idle time over one repeat. Name a machine to see it alone, in more detail."""
    machines = _machines(result, machine)
    assert result.repeat
    bars, strips = _bars(result, machines), 1
    most_runs, most_strips = np.bincount(bars.lane).max(initial=0), min(_MOST_STRIPS, _MOST_LANES / len(machines))
    while most_runs > strips * _RUNS_IN_LANE and 2 * strips <= most_strips:
        strips *= 2
    lane_inches = min(0.55, max(0.2, 10 / (strips * len(machines))))
    figure = new_figure(1.0 + strips * (0.3 + lane_inches * len(machines)))
    edges = np.linspace(0, result.repeat, strips + 1)
    for strip, axes in enumerate(figure.subplots(strips, squeeze=False)[:, 0]):
        axes.set(xlim=edges[strip : strip + 2], ylim=(len(machines) - 0.5, -0.5))
        _lanes(axes, machines, has_loads=strip == 0)
        _draw(axes, bars, len(bars.lane) > _MOST_SHAPES)
        _name(axes, bars, 72 * _BAR * lane_inches)
    figure.axes[-1].set_xlabel(label(time_unit(result.units)), fontsize=9)
    _legend(figure, result, set(bars.product))
    count = len(result.tables.machines)
    cut = f"the {len(machines)} busiest of {count:,} machines" if machine is None and count > len(machines) else ""
    caption(figure, result, result.tables.stages, f"Runs by machine, repeating every {repeat_text(result)}", cut)
    return figure


def _machines(result: Result, machine: str | None) -> list[ResultRow]:
    if not result.lots:
        raise InputError(f"there is no plan to draw: the status is {result.status}.")
    if not result.repeat:
        raise InputError("a Gantt chart needs a timetable, and this result has only lots. Make one with schedule.")
    if not result.tables.machines:
        raise InputError("a Gantt chart needs machines, and no stage has a resource. Draw plots.timetable instead.")
    named = {row["machine"]: row for row in result.tables.machines}
    if machine is not None and machine not in named:
        raise InputError(f"there is no machine '{machine}'. {hint(machine, named)}")
    return busiest(result, _MOST_MACHINES) if machine is None else [named[machine]]


def _colours(result: Result) -> dict[str, Array]:
    return {name: _COLOURS[number % len(_COLOURS)] for number, name in enumerate(by_product(result))}


def _bars(result: Result, machines: list[ResultRow]) -> Bars:
    """A run that passes the end of the repeat is drawn twice, so that its rest shows at the beginning."""
    runs, colours = runs_of(result.tables.stages), _colours(result)
    lanes = {row["machine"]: lane for lane, row in enumerate(machines)}
    lane = np.array([lanes.get(name, -1) for name in runs["machine"]])
    shown = np.flatnonzero(lane >= 0)
    wrapped = shown[runs["end"][shown] > result.repeat]
    both, shift = np.concatenate([shown, wrapped]), np.repeat([0, result.repeat or 0], [len(shown), len(wrapped)])
    product, times = runs["product"][both], (runs[key][both] - shift for key in ("setup_start", "start", "end"))
    return Bars(lane[both], product, np.array([colours[name] for name in product]), *times)


def _lanes(axes: Axes, machines: list[ResultRow], has_loads: bool) -> None:
    begin, end = axes.get_xlim()
    axes.barh(range(len(machines)), end - begin, _BAR, left=begin, color=_IDLE, linewidth=0)
    axes.set_yticks(range(len(machines)), [_lane_name(row["machine"]) for row in machines])
    tidy(axes, "x")
    axes.xaxis.grid(False)
    axes.tick_params(axis="y", length=0)
    for lane, row in enumerate(machines if has_loads else ()):
        axes.text(1.01, lane, f"{row['load']:.1%} load", transform=axes.get_yaxis_transform(), va="center", size=9)


def _lane_name(machine: str) -> str:
    """A long name loses its middle, because like machines differ only in the number at the end."""
    resource, _, number = machine.rpartition(" ")
    return (
        f"{label(resource, 17)} {number}" if resource and number.isdigit() and len(machine) > 20 else label(machine, 20)
    )


def _draw(axes: Axes, bars: Bars, as_pixels: bool) -> None:
    begin, end = axes.get_xlim()
    for left, right, is_setup in ((bars.start, bars.end, False), (bars.setup_start, bars.start, True)):
        seen = (right > begin) & (left < end) & ((right > left) | (not is_setup))
        times = np.stack([left, left, right, right], axis=1)[seen]
        heights = bars.lane[seen, None] + np.array([-1, 1, 1, -1]) * _BAR / 2
        colours = INK if is_setup else bars.colour[seen]
        shapes = PolyCollection(list(np.stack([times, heights], axis=2)), facecolors=colours, edgecolors=colours)
        # A run that takes no time shows as a line. Snapping to pixels would widen or lose the short ones.
        shapes.set(linewidth=np.where(times[:, 0] == times[:, 2], 1, 0), snap=False, rasterized=as_pixels, zorder=2)
        axes.add_collection(shapes, autolim=False)


def _name(axes: Axes, bars: Bars, bar_points: float) -> None:
    """Along the bar where the name fits, or else across it."""
    begin, end = axes.get_xlim()
    left, right = np.maximum(bars.start, begin), np.minimum(bars.end, end)
    room = (right - left) / (end - begin) * _LANE_POINTS
    for run in np.flatnonzero(room >= _NAME_SIZE).tolist():
        name = label(bars.product[run], 24)
        length = len(name) * _LETTER_POINTS
        if length <= max(room[run], bar_points):
            middle, angle = (left[run] + right[run]) / 2, 0 if length <= room[run] else 90
            axes.text(
                middle, bars.lane[run], name, ha="center", va="center", size=_NAME_SIZE, rotation=angle, in_layout=False
            )


def _legend(figure: Figure, result: Result, shown: set[str]) -> None:
    """Products are listed only where each has a colour of its own."""
    colours = {name: to_hex(tuple(colour)) for name, colour in _colours(result).items() if name in shown}
    if len(set(colours.values())) < len(colours):
        colours = {"run, coloured by product (colours repeat)": to_hex(tuple(_COLOURS[0]))}
        names = list(colours)
    else:
        names = [label(name, 24) for name in colours]
    names = ["setup", "idle", *names]
    keys = [Patch(color=colour) for colour in (INK, _IDLE, *colours.values())]
    columns = max(3, int(72 * WIDTH / (25 + 5 * max(map(len, names)))))
    figure.legend(
        keys,
        names,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8,
        handlelength=1,
        columnspacing=1,
    )
