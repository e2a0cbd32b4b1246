"""Wagner and Whitin's recursion (1958) for many stages at once, with costs that change by period."""

import numpy as np

from lotwise.system.numbers import Array


def cheapest_lots(
    needed: Array, setup_cost: Array, unit_cost: Array, ceiling: Array | None = None
) -> tuple[Array, Array]:
    """Each stage's least cost, and its lots. All arrays are by stage and period.

    `needed` is the least that must have been started in all. A lot that is larger than its own period needs may not
    take that total above `ceiling`. The unit cost includes the holding up to the end of the horizon.
    """
    count, periods = needed.shape
    stages, before = np.arange(count), np.column_stack([np.zeros(count), needed[:, :-1]])
    opening, last_lot = np.empty((count, periods)), np.empty((count, periods), dtype=np.int64)
    least = np.zeros(count)
    for period in range(periods):
        opening[:, period] = least + setup_cost[:, period] - unit_cost[:, period] * before[:, period]
        costs = unit_cost[:, : period + 1] * needed[:, period, None]
        costs += opening[:, : period + 1]
        if ceiling is not None:
            costs[:, :period][needed[:, period, None] > ceiling[:, :period]] = np.inf
        best, is_idle = costs.argmin(axis=1), needed[:, period] <= before[:, period]
        last_lot[:, period], least = np.where(is_idle, period, best), np.where(is_idle, least, costs[stages, best])
    lots, covered = np.zeros((count, periods)), np.full(count, periods - 1)
    while len(stages):
        start = last_lot[stages, covered]
        lots[stages, start] = needed[stages, covered] - before[stages, start]
        stages, covered = stages[start > 0], start[start > 0] - 1
    return least, lots
