"""From lots to figures. Every result is computed here from its lots alone, never copied from a solver."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from lotwise.system.numbers import ROUNDING, Array, exact, plain, typed
from lotwise.system.plant import limits
from lotwise.system.plant.arcs import overflows
from lotwise.system.plant.cost import COST, DELAY, PEAK, SETUPS, STOCK
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem

from .result import Result, Row


class CostedPlan:
    """Any positive lots, on the grid or off it, with all that follows from them."""

    def __init__(self, plant: Plant, lots: Sequence[Fraction]) -> None:
        self.plant, self.lots = plant, lots
        self.sizes = [plain(lot) for lot in lots]
        wholes = [lot.as_integer_ratio() for lot in lots]
        links = plant.links
        ends = zip(links.source.tolist(), links.taker.tolist(), links.usage.tolist(), strict=True)
        self.ratios = [_ratio(wholes[source], wholes[taker], usage) for source, taker, usage in ends]
        """By link."""
        up, down = np.array([ratio.as_integer_ratio() for ratio in self.ratios], dtype=float).T
        self.cycle = np.array(self.sizes, dtype=float) / plant.demand
        common = self.cycle[links.source] / down
        self.measures = plant.by_stage(plant.link_costs.measures(common * down, common * up, common))
        """By measure and stage."""
        self.cost = math.fsum(self.measures[COST])

    def start_offsets(self) -> Array:
        """Each stage starts its delay before its successor, and a product's first start is at zero."""
        lead = self.measures[DELAY].tolist()
        successors = self.plant.successor.tolist()
        for stage in self.plant.order:
            if successors[stage] >= 0:
                lead[stage] += lead[successors[stage]]
        longest = np.maximum.reduceat(lead, [stages.start for stages in self.plant.products])
        return np.asarray(longest[self.plant.owner] - lead)

    def stage_rows(self) -> list[Row]:
        plant, measures = self.plant, self.measures
        columns = {
            "product": plant.product,
            "stage": plant.name,
            "lot": np.array(self.sizes, dtype=object),
            "ratio": np.array(list(map(str, self.ratios)), dtype=object),
            "cycle_time": self.cycle,
            "start_offset": self.start_offsets(),
            "setups": measures[SETUPS],
            "setup_cost": plant.setup_cost * measures[SETUPS],
            "holding_cost": plant.holding_cost * measures[STOCK],
            "average_stock": measures[STOCK],
            "peak_stock": measures[PEAK],
            "successor": np.where(plant.last, np.array(None), plant.name[plant.taker]),
            "run_time": plant.utilisation * self.cycle,
            "setup_time": plant.setup_time,
            "delay": measures[DELAY],
        }
        if plant.scrap.any():
            started = (lot / (1 - exact(scrap)) for lot, scrap in zip(self.lots, plant.scrap.tolist(), strict=True))
            columns["start_quantity"] = np.array(list(map(plain, started)), dtype=object)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def limit_row(self, limit: Limit) -> Row:
        value = limits.value_of(self.plant, limit, self.measures)
        return unsolved_limit_row(limit) | {"value": value, "slack": limits.slack_of(limit, value)}

    def broken_rules(self) -> Iterator[str]:
        plant = self.plant
        full = overflows(plant, np.arange(len(plant)), self.measures[PEAK])
        rushed = plant.setup_time * (1 - 10 * ROUNDING) > (1 - plant.utilisation) * self.cycle
        for stage, (lot, ratio) in enumerate(zip(self.lots, self.ratios, strict=True)):
            faults = []
            if lot % exact(plant.exact_step[stage]):
                faults.append(f"is not a multiple of lot_step {typed(plant.lot_step[stage])}")
            if self.sizes[stage] < plant.min_lot[stage] * (1 - ROUNDING):
                faults.append(f"is below min_lot {typed(plant.min_lot[stage])}")
            if self.sizes[stage] > plant.max_lot[stage] * (1 + ROUNDING):
                faults.append(f"is above max_lot {typed(plant.max_lot[stage])}")
            if not plant.links.ratios[stage].allows(ratio.denominator, ratio.numerator):
                faults.append(f"has ratio {ratio} to its successor, which the rule {plant.links.ratios[stage]} forbids")
            if rushed[stage]:
                faults.append(f"leaves no room in its cycle for setup_time {typed(plant.setup_time[stage])}")
            if full[stage]:
                peak = typed(self.measures[PEAK, stage])
                faults.append(f"peaks at a stock of {peak}, above max_stock {typed(plant.max_stock[stage])}")
            yield from (f"{plant.label(stage)}: lot {typed(lot)} {fault}." for fault in faults)


@lru_cache(maxsize=65536)
def _ratio(lot: tuple[int, int], next_lot: tuple[int, int], usage: float | Fraction) -> Fraction:
    return Fraction(*next_lot) * exact(usage) / Fraction(*lot)


def unsolved_limit_row(limit: Limit) -> Row:
    stated = {"name": limit.name, "measure": limit.measure, "value": None, "min": limit.min, "max": limit.max}
    return stated | {"slack": None, "shadow_price": None}


def broken_limits(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        if row["slack"] < 0:
            side = "max" if row["max"] is not None and row["value"] > row["max"] else "min"
            yield f"limit {row['name']}: the value {row['value']:.8g} breaks its {side} of {typed(row[side])}."


def units_of(problem: Problem) -> dict[str, str]:
    units = {"time": problem.time_unit, "currency": problem.currency, "quantity": problem.quantity_unit}
    return {key: unit for key, unit in units.items() if unit}


def evaluate_lots(problem: Problem, plant: Plant, lots: Sequence[Fraction], with_limits: bool = True) -> Result:
    plan = CostedPlan(plant, lots)
    limits = [plan.limit_row(limit) for limit in problem.limits if with_limits]
    violations = [*plan.broken_rules(), *broken_limits(limits)]
    return Result(
        status="infeasible" if violations else "feasible",
        method="evaluate",
        cost=plan.cost,
        units=units_of(problem),
        _stages=plan.stage_rows(),
        _limits=limits,
        violations=violations,
    )
