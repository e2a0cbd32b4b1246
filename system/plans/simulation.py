"""Play a plan through time: cost by integration, peaks, backlog and a timetable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import InputError, SolverError, TooLargeError, hint
from lotwise.system.numbers import TOLERANCE, common_period, exact
from lotwise.system.plant.plant import Plant

from .curves import Curve, Output, consumer_of, least_delay, stock_curve, taker_of
from .result import Row

if TYPE_CHECKING:
    import pandas as pd


class Simulation:
    """The steady state of a plan. `cost` is per time; `backlog` is the largest shortfall of any store, or 0."""

    def __init__(
        self,
        plant: Plant,
        lots: Sequence[Fraction],
        offsets: Sequence[float] | None = None,
        delivery: float | None = None,
    ) -> None:
        self._plant = plant
        cycles = np.array(lots, dtype=float) / plant.demand
        self._ratios = [
            lots[fed] * exact(plant.links.usage[stage]) / lots[stage] for stage, fed in enumerate(plant.taker)
        ]
        self._outputs = [
            Output(float(lot), t, t * utilisation)
            for lot, t, utilisation in zip(lots, cycles, plant.utilisation, strict=True)
        ]
        self._deliveries = [0.0 if delivery is None else delivery] * len(plant)
        starts = self._starts_by_rule() if offsets is None else offsets
        self._outputs = [output.later(start) for output, start in zip(self._outputs, starts, strict=True)]
        if delivery is None:
            for stage in np.flatnonzero(plant.last).tolist():
                self._deliveries[stage] = starts[stage] + self._delay(stage)
        self._rows = [self._row(stage) for stage in range(len(plant))]
        self.cost: float = math.fsum(row["setup_cost"] + row["holding_cost"] for row in self._rows)
        self.backlog: float = max(row["backlog"] for row in self._rows)

    @property
    def stages(self) -> pd.DataFrame:
        """For each stage: its start, its costs, and its store's average, peak and backlog."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def stock(self, stage: str, product: str | None = None) -> pd.DataFrame:
        """The store after a stage over one period, as the corners of the curve."""
        import pandas as pd

        curve = self._curve(self._find(stage, product))
        return pd.DataFrame({"time": curve.times, "stock": curve.levels}).drop_duplicates(ignore_index=True)

    def cumulative(self, stage: str, times: Sequence[float], product: str | None = None) -> list[float]:
        """V(t) of equation (5): what the stage has made since its first start, by each of the times."""
        made = self._outputs[self._find(stage, product)].cumulative(np.asarray(times, dtype=float))
        return list(map(float, np.maximum(made, 0)))

    def timetable(self, horizon: float | None = None) -> pd.DataFrame:
        """Every run that begins within `horizon` of its stage's first; by default, until the product repeats."""
        import pandas as pd

        if horizon is not None and not 0 < horizon < math.inf:
            raise InputError(f"horizon is {horizon}, but must be a time above zero.")
        plant = self._plant
        counts = self._runs_in_period() if horizon is None else [math.ceil(horizon / o.cycle) for o in self._outputs]
        if sum(counts) > sizes.RUNS:
            raise TooLargeError(f"the timetable would have more than {sizes.RUNS:,} runs. Give a shorter horizon.")
        stage = np.repeat(np.arange(len(plant)), counts)
        run = np.concatenate([np.arange(count) for count in counts])
        lot, cycle, length, first = np.array(self._outputs)[stage].T
        start = first + run * cycle
        names = {"product": plant.product[stage], "stage": plant.name[stage], "run": run + 1}
        times = {"setup_start": start - plant.setup_time[stage], "start": start, "end": start + length}
        frame = pd.DataFrame(names | times | {"lot": lot})
        return frame.iloc[np.lexsort([start, plant.owner[stage]])].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Simulation: cost {self.cost:.8g}, backlog {self.backlog:g}>"

    def _runs_in_period(self) -> list[int]:
        cycles = [Fraction(1)] * len(self._plant)
        for stage in self._plant.order:
            cycles[stage] = cycles[self._plant.taker[stage]] / self._ratios[stage]
        periods = [reduce(common_period, cycles[stages.start : stages.stop]) for stages in self._plant.products]
        return [int(periods[owner] / cycle) for owner, cycle in zip(self._plant.owner, cycles, strict=True)]

    def _taker(self, stage: int) -> Output:
        maker = self._outputs[stage]
        if self._plant.last[stage]:
            return consumer_of(maker, self._deliveries[stage])
        return taker_of(maker, self._outputs[self._plant.successor[stage]])

    def _delay(self, stage: int) -> float:
        wait = least_delay(self._outputs[stage], self._taker(stage), self._ratios[stage], self._plant.start[stage])
        return wait + float(self._plant.transit_time[stage])

    def _starts_by_rule(self) -> list[float]:
        plant = self._plant
        starts = np.zeros(len(plant))
        for stage in plant.order:
            starts[stage] = starts[plant.taker[stage]] - self._delay(stage)
        return [float(start) for stages in plant.products for start in starts[stages] - starts[stages].min()]

    def _curve(self, stage: int, lag: float = 0.0) -> Curve:
        maker, taker = self._outputs[stage].later(lag), self._taker(stage)
        period = maker.cycle * self._ratios[stage].numerator
        return stock_curve(maker, taker, taker.start, taker.start + period)

    def _row(self, stage: int) -> Row:
        plant, maker, curve = self._plant, self._outputs[stage], self._curve(stage)
        arrived = self._curve(stage, plant.transit_time[stage]) if plant.transit_time[stage] else curve
        shortfall = -float(arrived.levels.min())
        return {
            "product": plant.product[stage],
            "stage": plant.name[stage],
            "lot": maker.lot,
            "start_offset": maker.start,
            "setup_cost": plant.setup_cost[stage] / maker.cycle,
            "holding_cost": plant.holding_cost[stage] * curve.mean(),
            "average_stock": curve.mean(),
            "peak_stock": float(curve.levels.max()),
            "backlog": shortfall if shortfall > self._noise(stage) else 0.0,
        }

    def _noise(self, stage: int) -> float:
        """Stock that rounding in the start times can explain, at the speed of the faster stage."""
        maker, taker = self._outputs[stage], self._taker(stage)
        speed = max(each.lot / (each.run or each.cycle) for each in (maker, taker))
        horizon = abs(taker.start) + maker.cycle * self._ratios[stage].numerator
        return float(TOLERANCE * max(maker.lot, taker.lot) + 1e-14 * horizon * speed)

    def _find(self, stage: str, product: str | None) -> int:
        plant = self._plant
        found = np.flatnonzero((plant.name == stage) & (product is None or plant.product == product))
        if len(found) > 1:
            raise InputError(f"several products have a stage '{stage}'. Name the product too.")
        if not len(found):
            raise InputError(f"there is no stage '{stage}' in {product or 'the problem'}. {hint(stage, plant.name)}")
        return int(found[0])


def verify(plant: Plant, lots: Sequence[Fraction], rows: list[Row]) -> None:
    """Raise unless the curves, started as the rows say, give the rows' stock and never run short."""
    simulation = Simulation(plant, lots, [row["start_offset"] for row in rows])
    for stage, (row, seen) in enumerate(zip(rows, simulation._rows, strict=True)):
        for key, stated in (("average_stock", row["average_stock"]), ("peak_stock", row["peak_stock"]), ("backlog", 0)):
            if not math.isclose(stated, seen[key], rel_tol=TOLERANCE, abs_tol=simulation._noise(stage)):
                raise SolverError(f"verification failed at {plant.label(stage)}: {key} is {seen[key]}, not {stated}.")
