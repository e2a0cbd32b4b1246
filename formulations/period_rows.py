"""The model of a plan by period as one sparse matrix, from which a search cuts its small models.

Pyomo would take longer to build a large plant than the search has. Demand may be late here and safety stock short, at a
penalty, so that every plan has a score.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lotwise.system.numbers import Array
from lotwise.system.periods.plant import PeriodPlant

TOTAL, SETUP, WAITING, SHORT, OVERTIME = range(5)
"""The blocks of columns, each by stage and period: the total started in steps, the setup, the demand that waits, and
the safety stock that is short. The overtime is by work centre and period."""

_NOISE = 1e-8
"""Of a stage's quantities, or of a row's size."""

_STEEPER = 30.0
"""Each penalty is this many times the one before: short safety stock, lateness, and then a broken row."""


class Scored(NamedTuple):
    plan: Array
    values: Array
    """By column."""
    activity: Array
    """By row."""
    excess: Array
    """How far each row is above its upper bound, or if negative below its lower one."""
    cost: float
    shortfall: float
    lateness: float
    score: float
    """The cost with all penalties."""

    @property
    def keeps_rules(self) -> bool:
        """Whether it could be carried out, if perhaps late."""
        return self.score < np.inf and not self.excess.any()

    @property
    def is_troubled(self) -> bool:
        return bool(self.shortfall or self.lateness) or not self.keeps_rules


class _Rows(NamedTuple):
    blocks: dict[int, Any]
    """Sparse, by block of columns."""
    lower: Any
    upper: Any
    size: Any
    """A typical value, for tolerances and penalties."""

    @property
    def height(self) -> int:
        return int(next(iter(self.blocks.values())).shape[0])


class PeriodRows:
    def __init__(self, plant: PeriodPlant) -> None:
        self.plant, self.cells = plant, plant.demand.size
        self.unit = np.where(plant.lot_step > 0, plant.lot_step, 1)
        """By stage, the pieces that one unit of its totals stands for."""
        self._due = np.cumsum(plant.demand, axis=1)
        self._free = plant.stock_without_orders
        self._size = np.maximum(plant.max_total / plant.periods, 1e-9)

        in_pieces, each_period = self._diagonal(self.unit), sparse.eye(plant.periods)
        self._change = sparse.kron(sparse.eye(len(plant)), each_period - sparse.eye(plant.periods, k=-1), format="csr")
        self._lots = self._change @ in_pieces
        self._stock = (self._arrivals() - self._in_each_period(plant.usage)) @ in_pieces
        self._load = self._load_of_centres()
        self._add_columns()
        parts = [*self._store_rows(), *self._lot_rows(), *self._machine_rows(), *self._limit_rows()]
        self.rows = sparse.vstack([self._joined(part) for part in parts], format="csr")
        self.rows.eliminate_zeros()
        self.by_column = self.rows.tocsc()
        self.row_lower, self.row_upper, self._row_size = (
            np.concatenate([np.broadcast_to(np.ravel(getattr(part, field)), part.height) for part in parts])
            for field in ("lower", "upper", "size")
        )
        self.row_penalty = _STEEPER * self.penalty.max() * np.maximum(1, np.median(self._size) / self._row_size)

    def columns(self, block: int, stages: Array, periods: Array) -> Array:
        """By stage and period."""
        return np.asarray(block * self.cells + stages[:, None] * self.plant.periods + periods)

    def block(self, values: Array, block: int) -> Array:
        return values[block * self.cells : (block + 1) * self.cells].reshape(self.plant.demand.shape)

    def _by_cell(self, by_stage: Array) -> Array:
        return np.repeat(by_stage, self.plant.periods)

    def _diagonal(self, by_stage: Array) -> Any:
        return sparse.diags(self._by_cell(by_stage).astype(float), format="csr")

    def _arrivals(self) -> Any:
        cells = np.flatnonzero(self.plant.may_start)
        arrival = cells + self._by_cell(self.plant.lead_time)[cells]
        return sparse.csr_matrix((np.ones(len(cells)), (arrival, cells)), shape=(self.cells, self.cells))

    def _in_each_period(self, weights: Any) -> Any:
        """From rows of weights by stage to such a row for each period."""
        return sparse.kron(sparse.csr_matrix(weights), sparse.eye(self.plant.periods), format="csr")

    def _load_of_centres(self) -> dict[int, Any]:
        plant, on_centre = self.plant, self._in_each_period(self.plant.on_centre)
        running = on_centre @ self._diagonal(plant.time_per_piece) @ self._lots
        return {TOTAL: running, SETUP: on_centre @ self._diagonal(plant.setup_time)}

    def _add_columns(self) -> None:
        plant, centres, holding = self.plant, self.plant.work_centres, self._by_cell(self.plant.holding_cost)
        self.is_late = (plant.backlog_cost[:, None] == 0) | (np.arange(plant.periods) == plant.periods - 1)
        """By stage and period: whether demand that waits then is late."""
        self.constant = float(holding @ self._free.ravel())
        costs = (
            holding @ self._stock + self._by_cell(plant.pipeline_cost) @ self._lots,
            self._by_cell(plant.setup_cost),
            holding + (plant.backlog_cost[:, None] * ~self.is_late).ravel(),
            np.zeros(self.cells),
            self._by_cell(centres.overtime_cost),
        )
        self.cost = np.concatenate(costs)
        # A tenth of a period's demand must be worth the dearest setup, overtime and holding that could supply it.
        dearest = plant.setup_cost + (plant.holding_cost + plant.backlog_cost) * plant.max_total
        dearest += np.append(centres.overtime_cost * centres.max_overtime, 0)[plant.work_centre]
        short = 10 * (dearest.max() or 1) / np.median(self._size[self._size >= 1e-6 * self._size.max()])
        self.penalty = np.zeros(len(self.cost))
        self.block(self.penalty, SHORT)[:] = short
        self.block(self.penalty, WAITING)[self.is_late] = _STEEPER * short
        most = np.where(plant.lot_step > 0, np.floor(plant.max_total / self.unit + _NOISE), plant.max_total)
        uppers = self._by_cell(most), plant.may_start, self._due, plant.safety_stock
        self.upper = np.concatenate([*map(np.ravel, uppers), self._by_cell(centres.max_overtime)])
        self.integer = np.zeros(len(self.cost), dtype=bool)
        self.block(self.integer, TOTAL)[plant.lot_step > 0] = self.block(self.integer, SETUP)[:] = True

    def _store_rows(self) -> list[_Rows]:
        plant, each, size = self.plant, sparse.eye(self.cells, format="csr"), self._by_cell(self._size)
        stock = {TOTAL: self._stock, WAITING: each}
        capped, sold = self._by_cell(np.isfinite(plant.max_stock)), self._by_cell(self._due[:, -1] > 0)
        room = (plant.max_stock[:, None] - self._free).ravel()[capped]
        return [
            _Rows(stock | {SHORT: each}, plant.safety_stock - self._free, np.inf, size),
            _Rows({block: rows[capped] for block, rows in stock.items()}, -np.inf, room, size[capped]),
            _Rows({WAITING: self._change[sold]}, -np.inf, plant.demand.ravel()[sold], size[sold]),
        ]

    def _lot_rows(self) -> list[_Rows]:
        plant, size = self.plant, self._by_cell(self._size)
        largest = self._diagonal(-np.minimum(plant.max_lot, plant.max_total))
        return [
            _Rows({TOTAL: self._lots, SETUP: self._diagonal(-plant.min_lot)}, 0.0, np.inf, size),
            _Rows({TOTAL: self._lots, SETUP: largest}, -np.inf, 0.0, size),
        ]

    def _machine_rows(self) -> list[_Rows]:
        if not len(capacity := self._by_cell(self.plant.work_centres.capacity)):
            return []
        return [_Rows(self._load | {OVERTIME: -sparse.eye(len(capacity))}, -np.inf, capacity, capacity / _STEEPER)]

    def _limit_rows(self) -> list[_Rows]:
        rows = []
        for limit in self.plant.limits:
            on_stock, fixed = self._in_each_period(limit.on_stock), limit.on_stock @ self._free
            total = self._in_each_period(limit.on_quantity) @ self._lots + on_stock @ self._stock
            size = max((abs(each) for each in (limit.lower, limit.upper) if abs(each) < np.inf), default=0) or 1
            blocks = {TOTAL: total, SETUP: self._in_each_period(limit.on_setup), WAITING: on_stock}
            rows.append(_Rows(blocks, limit.lower - fixed, limit.upper - fixed, size / _STEEPER))
        return rows

    def _joined(self, part: _Rows) -> Any:
        widths = [self.cells] * OVERTIME + [len(self.cost) - OVERTIME * self.cells]
        blocks = [part.blocks.get(n, sparse.csr_matrix((part.height, width))) for n, width in enumerate(widths)]
        return sparse.hstack(blocks, format="csr")

    def quantities(self, totals: Array) -> Array:
        """The plan of some totals in steps, by stage and period, without a solver's noise."""
        lots = np.diff(totals, axis=1, prepend=0)
        lots = np.where(self.plant.lot_step[:, None] > 0, lots.round(), lots) * self.unit[:, None]
        return np.where(lots > _NOISE * self._size[:, None], lots, 0)

    def scored(self, plan: Array) -> Scored:
        """All other columns follow from the quantities: as little waits, is short or is overtime as they allow."""
        plant, noise = self.plant, 10 * _NOISE * self._size[:, None]
        totals, setups = (np.cumsum(plan, axis=1) / self.unit[:, None]).ravel(), 1.0 * (plan > 0).ravel()
        stock = (self._stock @ totals).reshape(plan.shape) + self._free
        deliverable = self._due + np.minimum(0, stock - plant.safety_stock * ~self.is_late)
        # What has been delivered can only grow, so demand waits for whatever a later draw needs.
        waiting = self._due - np.maximum(0, np.minimum.accumulate(deliverable[:, ::-1], axis=1)[:, ::-1])
        short = np.clip(plant.safety_stock - stock - waiting, 0, plant.safety_stock)
        waiting, short = (np.where(each > noise, each, 0) for each in (waiting, short))
        load = self._load[TOTAL] @ totals + self._load[SETUP] @ setups
        overtime = np.clip(load - self._by_cell(plant.work_centres.capacity), 0, self.upper[OVERTIME * self.cells :])
        values = np.concatenate([totals, setups, waiting.ravel(), short.ravel(), overtime])
        activity = self.rows @ values
        excess = activity - np.clip(activity, self.row_lower, self.row_upper)
        excess[abs(excess) <= 30 * _NOISE * self._row_size] = 0
        cost = float((self.cost * values).sum()) + self.constant
        score = cost + float((self.penalty * values).sum() + (self.row_penalty * abs(excess)).sum())
        if (values[: WAITING * self.cells] > self.upper[: WAITING * self.cells] * (1 + _NOISE)).any():
            score = np.inf
        lateness = float(waiting[self.is_late].sum())
        return Scored(plan, values, activity, excess, cost, float(short.sum()), lateness, score)
