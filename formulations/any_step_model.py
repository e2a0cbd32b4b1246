"""The timetable model with the step left open, as far as one known timetable is to be beaten.

Measure time on a clock that runs q times as fast as the real one. On it the step is fixed, and setup and transit times
are q times as long, so every condition on the starts stays linear. One octave of q holds every step.

The real cost is q A + B / q + a constant, with A for the setups and B for the stock. It is below C if and only if

    q^2 A + B + (constant - C) q  <  0

which is the objective, as in Dinkelbach's method. q^2 is held above its tangents, and multiplies binaries only.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.numbers import Array
from lotwise.system.plant.cost import COST, SETUPS, STOCK
from lotwise.system.plant.plant import Plant

from .matrix import linear
from .side_constraints import Row
from .timetable_model import TimetableModel

SLOWEST, FASTEST = math.sqrt(0.5), math.sqrt(2)

_TANGENTS = np.concatenate(
    [np.geomspace(SLOWEST, FASTEST, 101), 1 + np.outer([-1, 1], 0.003 * 0.4 ** np.arange(5)).ravel()]
)
"""They miss q^2 by at most 0.001%, and by far less near the known timetable, which has q = 1."""


class AnyStepModel(TimetableModel):
    """`model` minimises C plus the objective above. Each row of `limits` bounds either setups or stock."""

    fastest = FASTEST

    def __init__(self, plant: Plant, bounds: tuple[Array, Array], limits: Sequence[Row], cost: float) -> None:
        model = self.model = pyo.ConcreteModel(name="lotwise")
        super().__init__(model, plant, pins_common=any(row.lower > 0 for row in limits))
        for cycle, shortest, longest in zip(self._cycle, *(each.tolist() for each in bounds), strict=True):
            model.timing.add(cycle >= shortest * self.pace)
            model.timing.add(cycle <= longest * self.pace)
        for row in limits:
            self._add_limit(row)
        paced_cost = sum(self._paced(COST, stage) for stage in range(len(plant)))
        model.objective = pyo.Objective(expr=cost + paced_cost - cost * self.pace)

    def _add_pace(self) -> Any:
        """Each stage has a copy of q and of q^2 for each of its levels, which is zero unless it takes that level."""
        block = self._block
        block.pace, block.square = pyo.Var(bounds=(SLOWEST, FASTEST)), pyo.Var()
        block.pace_at, block.square_at = pyo.Var(pyo.Any, dense=False), pyo.Var(pyo.Any, dense=False)
        for touch in _TANGENTS.tolist():
            block.timing.add(block.square >= 2 * touch * block.pace - touch**2)
        for stage in range(len(self.plant)):
            for level in self._levels(stage):
                pace, square = block.pace_at[stage, level], block.square_at[stage, level]
                is_taken = self._takes(stage, level)
                block.timing.add(square <= (SLOWEST + FASTEST) * pace - SLOWEST * FASTEST * is_taken)
                for touch in (SLOWEST, 1, FASTEST):
                    block.timing.add(square >= 2 * touch * pace - touch**2 * is_taken)
            for copies, whole in ((block.pace_at, block.pace), (block.square_at, block.square)):
                block.timing.add(sum(copies[stage, level] for level in self._levels(stage)) == whole)
        return block.pace

    def _add_limit(self, row: Row) -> None:
        stages, weights = row.terms.stage.tolist(), row.terms.weight.tolist()
        if (row.terms.measure == SETUPS).all():
            values, unit = (self._per_cycle(self._block.pace_at, stage) for stage in stages), self._block.one
        else:
            values, unit = (self._paced(STOCK, stage) for stage in stages), self.pace
        total = sum(weight * value for weight, value in zip(weights, values, strict=True)) + row.constant * unit
        if row.upper < math.inf:
            self._block.timing.add(total <= float(row.upper) * unit)
        if row.lower > 0:
            self._block.timing.add(total >= float(row.lower) * unit)

    def _levels(self, stage: int) -> range:
        return range(self._low[stage], self._high[stage] + 1)

    def _per_cycle(self, copies: Any, stage: int) -> Any:
        levels = self._levels(stage)
        return linear((0.5**level / self._step for level in levels), (copies[stage, level] for level in levels))

    def _setups(self, stage: int) -> Any:
        return self._per_cycle(self._block.square_at, stage)

    def _paced(self, measure: int, stage: int) -> Any:
        """q times a stage's real stock, or its cost."""
        plant, costs = self.plant, self.plant.link_costs.take(slice(*self.plant.first_link[stage : stage + 2]))
        in_transit = float((costs.flow * costs.transit).sum()) * (self.pace - 1)
        if measure == STOCK:
            return linear(*self.measure(STOCK, stage)) + in_transit
        setups = self._setups(stage) - self._expression(SETUPS, stage)
        corrections = float(plant.setup_cost[stage]) * setups + float(plant.holding_cost[stage]) * in_transit
        return linear(*self.measure(COST, stage)) + corrections
