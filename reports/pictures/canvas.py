"""What all plots share: the look, safe labels, and saving."""

import io
import warnings

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lotwise.reports.tables import visible
from lotwise.system.numbers import rounded

BLUE, ORANGE, GREY, INK, PALE = "#2b6ca3", "#e08a1e", "#9aa5b1", "#1f2933", "#e3ebf3"
RED = "#b5443c"
WIDTH = 9.0


class Picture(Figure):
    """A figure that shows in a notebook without pyplot, and so never opens a window or stays in memory."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(height: float) -> Figure:
    return Picture(figsize=(WIDTH, height), layout="constrained")


def label(text: object, most: int = 32) -> str:
    """A name as typed: two dollar signs would otherwise start a formula."""
    shown = visible(text).replace("\n", " ")
    return (shown if len(shown) <= most else f"{shown[: most - 1]}…").replace("$", r"\$")


def tidy(axes: Axes, figures: str = "xy") -> None:
    """Open the frame, and group the thousands on the axes that hold figures."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelsize=9)
    axes.set_axisbelow(True)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in figures:
            axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value, 7)))
            axis.grid(color=PALE)
            if axis.get_scale() == "log":
                low, high = axis.get_view_interval()
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
                axis.set_minor_formatter(NullFormatter())


def render(figure: Figure, kind: str) -> bytes:
    """In SVG the text stays text, so that the viewer's fonts draw any script."""
    data = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lotwise"}), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()
