"""Play a plan through time: cost by integration, peaks, backlog and a timetable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import InputError, SolverError, TooLargeError, hint
from lotwise.system.numbers import TOLERANCE, common_period
from lotwise.system.plant.plant import Plant

from .link_ratios import ratio_of_steps, steps_of
from .parts import ResultRow
from .result import COST_PARTS
from .stores import Stores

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
        is_steady: bool = False,
    ) -> None:
        self._plant, self._lots, self._stores = plant, lots, Stores(plant, lots, offsets, delivery, is_steady)
        self._has_backlog, self._has_shelf_life = plant.backlog_cost.any(), np.isfinite(plant.shelf_life).any()
        self._shows_opening = is_steady or plant.has_bom
        self._outputs = self._stores.outputs
        self._rows = [self._row(stage) for stage in range(len(plant))]
        self.cost: float = math.fsum(row.get(part, 0) for row in self._rows for part in COST_PARTS)
        self.backlog: float = max(row["backlog"] for row in self._rows)

    @property
    def stages(self) -> pd.DataFrame:
        """For each stage: its start, its costs, and its store's average, peak, backlog and opening stock."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def stock(self, stage: str, product: str | None = None) -> pd.DataFrame:
        """The store after a stage over one period, as the corners of the curve."""
        import pandas as pd

        curve = self._stores.curve(self._stores.links_of(self._find(stage, product)))
        return pd.DataFrame({"time": curve.times, "stock": curve.levels}).drop_duplicates(ignore_index=True)

    def cumulative(self, stage: str, times: Sequence[float], product: str | None = None) -> list[float]:
        """V(t) of equation (5): what the stage has made since its first start, by each of the times."""
        made = self._outputs[self._find(stage, product)].cumulative(np.asarray(times, dtype=float))
        return list(map(float, np.maximum(made, 0)))

    def timetable(self, horizon: float | None = None) -> pd.DataFrame:
        """Every run that begins within `horizon` of its stage's first; by default, until its pattern repeats."""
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
        return frame.iloc[np.lexsort([start, plant.component[stage]])].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Simulation: cost {self.cost:.8g}, backlog {self.backlog:g}>"

    def _runs_in_period(self) -> list[int]:
        plant, cycles = self._plant, [Fraction(1)] * len(self._plant)
        if plant.cycles:
            steps = steps_of(plant, self._lots).tolist()
            shortest = min(steps)
            cycles = [ratio_of_steps(shortest, each) for each in steps]
        for stage in () if plant.cycles else plant.order:
            cycles[stage] = cycles[plant.consumer[stage]] / self._stores.ratios[stage]
        periods: dict[int, Fraction] = {}
        for component, cycle in zip(plant.component.tolist(), cycles, strict=True):
            periods[component] = common_period(periods.get(component, cycle), cycle)
        return [int(periods[component] / cycle) for component, cycle in zip(plant.component, cycles, strict=True)]

    def _row(self, stage: int) -> ResultRow:
        plant, stores, maker = self._plant, self._stores, self._outputs[stage]
        links, transit_time = stores.links_of(stage), plant.transit_time[stage]
        curves = [stores.curve([link]) for link in links]
        arrived = [stores.curve([link], transit_time) for link in links] if transit_time else curves
        shortfalls = [(-float(curve.levels.min()), link) for curve, link in zip(arrived, links, strict=True)]
        peak = float((stores.curve(links) if len(links) > 1 else curves[0]).levels.max())
        waiting = 0.0
        if stores.may_wait(links[-1]):  # the curve counts the backlog as stock below zero
            deliverable = stores.deliverable(links[-1])
            shortfalls[-1], waiting = (-float(deliverable.levels.min()), links[-1]), deliverable.mean_shortfall()
            peak = max(peak, stores.held_back(links[-1]))
        average = math.fsum(curve.mean() for curve in curves) + waiting
        row = {
            "product": plant.product[stage],
            "stage": plant.name[stage],
            "lot": maker.lot,
            "start_offset": maker.start,
            "setup_cost": plant.setup_cost[stage] / maker.cycle,
            "holding_cost": stores.holding_cost[stage] * average,
            "average_stock": average,
            "peak_stock": peak,
            "backlog": math.fsum(short for short, link in shortfalls if short > 0 and short > stores.noise(link)),
        }
        if plant.link_costs.price is not None:
            row["purchase_cost"] = stores.price[stage] * maker.lot / maker.cycle
        if self._has_backlog:
            row |= {"average_backlog": waiting, "backlog_cost": plant.backlog_cost[stage] * waiting}
        if self._has_shelf_life:
            row["age"] = max(map(stores.age, links))
        return row | ({"opening_stock": math.fsum(map(stores.opening_stock, links))} if self._shows_opening else {})

    def _find(self, stage: str, product: str | None) -> int:
        plant = self._plant
        found = np.flatnonzero((plant.name == stage) & (product is None or plant.product == product))
        if len(found) > 1:
            raise InputError(f"several products have a stage '{stage}'. Name the product too.")
        if not len(found):
            raise InputError(f"there is no stage '{stage}' in {product or 'the problem'}. {hint(stage, plant.name)}")
        return int(found[0])


def verified(plant: Plant, lots: Sequence[Fraction], rows: list[ResultRow]) -> list[ResultRow]:
    """The rows with each store's opening stock. Raises unless the curves give the rows' figures and never run short."""
    simulation = Simulation(plant, lots, [row["start_offset"] for row in rows])
    stores = simulation._stores
    for stage, (row, seen) in enumerate(zip(rows, simulation._rows, strict=True)):
        noise, holding_cost = math.fsum(map(stores.noise, stores.links_of(stage))), stores.holding_cost[stage]
        stated = {"average_backlog": row["average_backlog"]} if plant.backlog_cost[stage] else {"backlog": 0.0}
        if holding_cost or plant.is_forest:  # The rows hold the waiting as a cost, from which its stock follows.
            stated["average_stock"] = row["average_stock"] + row.get("waiting_cost", 0) / (holding_cost or 1)
        if len(stores.links_of(stage)) == 1 and stated.get("average_stock") == row["average_stock"]:
            stated |= {key: row[key] for key in ("peak_stock", "age") if key in row}
        for key, value in stated.items():
            slack = noise / plant.demand[stage] if key == "age" else noise
            if not math.isclose(value, seen[key], rel_tol=TOLERANCE, abs_tol=slack):
                raise SolverError(f"verification failed at {plant.label(stage)}: {key} is {seen[key]}, not {value}.")
    seen_rows = zip(rows, simulation._rows, strict=True)
    return [row | {"opening_stock": seen["opening_stock"]} for row, seen in seen_rows] if plant.has_bom else rows
