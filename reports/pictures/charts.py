"""Pictures of many solves: a sweep, performance profiles and scaling curves."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from .canvas import BLUE, GREY, ORANGE, label, new_figure, tidy

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 10
_STYLES = ("-", "--", "-.", ":")


def plot_sweep(sweep: pd.DataFrame) -> Figure:
    """Cost against the swept value and, for a few stages, their lots."""
    names, table = sweep.attrs.get("stages", []), sweep.sort_values("value")
    solved, unsolved = table[table["cost"].notna()], table[table["cost"].isna()]
    with_lots = 0 < len(names) <= _MOST_LINES and len(solved) > 0
    figure = new_figure(6 if with_lots else 3.6)
    panels = figure.subplots(1 + with_lots, sharex=True, squeeze=False)[:, 0]
    panels[0].plot(solved["value"], solved["cost"], "o-", color=BLUE, label="least cost found")
    has_waiting = "waiting_cost" in solved and solved["waiting_cost"].any()
    if has_waiting:
        panels[0].plot(
            solved["value"], solved["cost"] + solved["waiting_cost"], ".--", color=GREY, label="with waiting"
        )
    if len(unsolved):
        along = panels[0].get_xaxis_transform()
        panels[0].plot(unsolved["value"], [0.04] * len(unsolved), "x", color=ORANGE, transform=along, label="no plan")
    if has_waiting or len(unsolved):
        panels[0].legend(frameon=False, fontsize=9)
    panels[0].set_ylabel(label(sweep.attrs.get("cost_unit", "cost")))
    if with_lots:
        lines = [
            panels[1].plot(solved["value"], lots, style, marker=".")[0]
            for lots, style in zip(np.array(solved["lots"].tolist()).T, cycle(_STYLES))
        ]
        panels[1].legend(lines, map(label, names), frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
        panels[1].set(ylabel="lot", ylim=(0, None))
    panels[-1].set_xlabel(label(sweep.attrs.get("vary", "value"), 80))
    for panel in panels:
        tidy(panel)
    return figure


def _proof_times(runs: pd.DataFrame) -> pd.DataFrame:
    """Median seconds to a proof, by instance and contender. A run without proof takes for ever."""
    contender = runs["method"] + runs["solver"].fillna("").map(lambda solver: f" on {solver}" if solver else "")
    seconds = runs["seconds"].astype(float).where(runs["status"].isin(["optimal", "infeasible"]), np.inf)
    return seconds.clip(lower=1e-6).groupby([runs["instance"], contender]).median().unstack().fillna(np.inf)


def plot_profile(runs: pd.DataFrame) -> Figure:
    """Dolan and Moré's performance profile: the share of instances proven within a factor of the fastest time."""
    times = _proof_times(runs)
    ratios = times.div(times.min(axis=1).replace(np.inf, 1), axis=0)
    end = 2 * float(np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1))
    figure = new_figure(4.2)
    axes, lines = figure.subplots(), []
    for name, style in zip(ratios, cycle(_STYLES)):
        reached = np.sort(ratios[name][np.isfinite(ratios[name])])
        shares = np.arange(len(reached) + 1) / len(ratios)
        lines += axes.step([1, *reached, end], [*shares, shares[-1]], style, where="post", linewidth=1.8)
    axes.set(xscale="log", xlim=(0.97, end), ylim=(-0.02, 1.03), ylabel="share of instances proven")
    axes.set_xlabel("time, as a multiple of the fastest")
    tidy(axes)
    figure.legend(lines, map(label, ratios), frameon=False, fontsize=9, loc="outside right upper")
    return figure


def plot_scaling(runs: pd.DataFrame, size: str = "lots") -> Figure:
    """Median time to a proof against a column of instance size: `lots`, `stages` or `products`."""
    times, sizes = _proof_times(runs), runs.groupby("instance")[size].first().astype(float)
    figure = new_figure(4.2)
    axes, lines = figure.subplots(), []
    for name, style in zip(times, cycle(_STYLES)):
        curve = times[name].groupby(sizes).median().replace(np.inf, np.nan).dropna()
        lines += axes.plot(curve.index, curve, style, marker="o")
    if any(len(line.get_xydata()) for line in lines):  # type: ignore[arg-type]
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="candidate lots, over all stages" if size == "lots" else size, ylabel="seconds to a proof")
    tidy(axes)
    figure.legend(lines, map(label, times), frameon=False, fontsize=9, loc="outside right upper")
    return figure
