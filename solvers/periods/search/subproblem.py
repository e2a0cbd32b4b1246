"""A small model cut from the whole: a window of periods for some stages, with all else held as in a given plan."""

from typing import NamedTuple

import numpy as np

from lotwise.formulations.matrix import Matrix
from lotwise.formulations.period_rows import OVERTIME, SETUP, SHORT, TOTAL, WAITING, PeriodRows, Scored
from lotwise.formulations.sparse import Entries
from lotwise.system.numbers import Array
from lotwise.system.periods.netting import net_requirements

_CUT_SPAN = 6
"""The (l, S) rows over up to this many periods give most of their strength."""


class Neighbourhood(NamedTuple):
    open_setups: Array
    """The stages whose setups may change."""
    open_quantities: Array
    """Those whose quantities may; these include the former. Both are sorted."""
    periods: Array
    """Consecutive."""


class Subproblem(NamedTuple):
    area: Neighbourhood
    matrix: Matrix
    """Its first columns are the totals, by stage and period, and then the open setups."""
    start: Array

    def totals(self, values: Array) -> Array:
        shape = len(self.area.open_quantities), len(self.area.periods)
        return values[: shape[0] * shape[1]].reshape(shape)


def subproblem(whole: PeriodRows, known: Scored, area: Neighbourhood) -> Subproblem:
    """A row that the plan breaks may stay broken at its penalty. Only near such trouble may demand become late."""
    plant, (deciding, stages, periods) = whole.plant, area
    touched = np.arange(periods[0], min(plant.periods, periods[-1] + 2 + plant.lead_time[stages].max()))
    totals, setups = whole.columns(TOTAL, stages, periods).ravel(), whole.columns(SETUP, deciding, periods).ravel()
    centres = np.unique(plant.work_centre[stages])
    overtime = whole.columns(OVERTIME, centres[centres >= 0], touched).ravel()
    slack = np.append(*(whole.columns(block, stages, touched) for block in (WAITING, SHORT)))
    is_troubled = known.is_troubled and bool(
        (known.values[slack] * whole.penalty[slack]).any() or known.excess[whole.by_column[:, totals].indices].any()
    )
    slack = slack[(whole.upper[slack] > 0) & (is_troubled | (whole.penalty[slack] == 0))]
    columns = np.concatenate([totals, setups, slack, overtime])

    cut = whole.by_column[:, columns].tocoo()
    rows, row = np.unique(cut.row, return_inverse=True)
    start, entries = known.values[columns], Entries(row, cut.col, cut.data)
    held = known.activity[rows] - np.bincount(row, cut.data * start[cut.col], len(rows))
    row_bounds = np.array([whole.row_lower[rows], whole.row_upper[rows]]) - held
    bounds = np.array([np.zeros(len(columns)), whole.upper[columns]])

    least, most = _range_of_totals(whole, known, area, is_troubled)
    units = whole.unit[stages, None]
    bounds[:, : len(totals)] = (least[:, 1:] / units).ravel(), np.repeat(most / units[:, 0], len(periods))
    cuts, cut_bounds = _cuts(whole, area, least, most)
    broken = np.flatnonzero(known.excess[rows])
    excess = known.excess[rows[broken]]
    elastic = Entries(broken, len(columns) + np.arange(len(broken)), -np.sign(excess))
    matrix = Matrix(
        cost=np.append((whole.cost[columns] + whole.penalty[columns]), whole.row_penalty[rows[broken]]),
        constant=0.0,
        bounds=np.column_stack([bounds, [0 * excess, abs(excess)]]),
        integer=np.append(whole.integer[columns], np.zeros(len(broken), dtype=bool)),
        entries=Entries.joined(entries, elastic, cuts._replace(row=cuts.row + len(rows))).merged(),
        row_bounds=np.column_stack([row_bounds, cut_bounds]),
    )
    return Subproblem(area, matrix, np.append(start, abs(excess)))


def relaxation(whole: PeriodRows, cost: Array) -> Matrix:
    """The whole as an LP, with these costs."""
    entries, bounds = whole.rows.tocoo(), np.array([np.zeros(len(cost)), whole.upper])
    row_bounds, rows = np.array([whole.row_lower, whole.row_upper]), Entries(entries.row, entries.col, entries.data)
    return Matrix(cost, 0.0, bounds, np.zeros(len(cost), dtype=bool), rows, row_bounds)


def _range_of_totals(whole: PeriodRows, known: Scored, area: Neighbourhood, is_troubled: bool) -> tuple[Array, Array]:
    """By open stage, in pieces: the least total in each period from the one before the window on, and the most.

    With all else held, netting gives far higher totals than it does for the whole plant, and so far tighter cuts.
    """
    plant, (deciding, stages, periods) = whole.plant, area
    started = whole.block(known.values, TOTAL) * whole.unit[:, None]
    first, stop = periods[0], periods[-1] + 1
    least = np.repeat(started[stages, first - 1, None] * (first > 0), len(periods) + 1, axis=1)
    most = started[stages, min(stop, plant.periods - 1)]
    if stop == plant.periods and (is_troubled or plant.min_lot.any() or plant.lot_step.any() or plant.limits):
        most = whole.block(whole.upper, TOTAL)[stages, -1] * whole.unit[stages]
    if is_troubled:
        return least, most
    is_closed = np.column_stack([known.plan[stages] == 0, np.zeros(len(stages), dtype=bool)])
    is_closed[np.isin(stages, deciding), first:stop] = False
    for level in plant.levels:
        rows = np.flatnonzero(np.isin(stages, level))
        if not len(rows):
            continue
        mine = stages[rows]
        due = np.cumsum(plant.demand[mine], axis=1) * (plant.backlog_cost[mine, None] == 0)
        needed = net_requirements(plant, mine, due + plant.usage[mine] @ started)[0]
        totals = np.column_stack([np.maximum(needed[:, first:stop], least[rows, 1:]), most[rows]])
        for column in reversed(range(len(periods))):  # without a setup, the next total is this one
            np.copyto(totals[:, column], totals[:, column + 1], where=is_closed[rows, first + column + 1])
        least[rows, 1:] = started[mine, first:stop] = np.minimum(totals[:, :-1], started[mine, first:stop])
    return least, most


def _cuts(whole: PeriodRows, area: Neighbourhood, least: Array, most: Array) -> tuple[Entries, Array]:
    """For the open setups: a lot's tightest upper bound, and the (l, S) rows of Barany, Van Roy and Wolsey (1984)."""
    deciding, stages, periods = area
    rows, width = np.searchsorted(stages, deciding), len(periods)
    least, most, unit = least[rows], most[rows], whole.unit[deciding]
    total = rows[:, None] * width + np.arange(width)
    setup = len(stages) * width + np.arange(len(rows))[:, None] * width + np.arange(width)
    parts, lower, count = [], [], 0

    def add(stage: Array, period: Array, terms: list[tuple[Array, Array]], at_least: Array) -> None:
        """Rows of the total before the period plus some terms. Before the window, that total is a constant."""
        nonlocal count
        row, is_inside = count + np.arange(len(stage)), period > 0
        parts.append(Entries(row, total[stage, period - 1], unit[stage]).take(is_inside))
        parts.extend(Entries(row, column, value) for column, value in terms)
        lower.append(at_least - np.where(is_inside, 0, least[stage, 0]))
        count += len(stage)

    stage, period = np.indices(total.shape).reshape(2, -1)
    add(stage, period, [(total.ravel(), -unit[stage]), (setup.ravel(), most[stage] - least[stage, period])], 0 * period)
    for span in range(min(_CUT_SPAN, width)):
        stage, period = np.nonzero(np.diff(least, axis=1)[:, span:] > 1e-7 * most[:, None])
        needed = least[stage, period + span + 1]
        terms = [(setup[stage, period + n], needed - least[stage, period + n]) for n in range(span + 1)]
        add(stage, period, terms, needed)
    return Entries.joined(*parts), np.array([np.concatenate(lower), np.full(count, np.inf)])
