"""The compact model: one binary for each lot and one for each ratio.

At a fixed ratio every measure but `setups` is a straight line in the lot. So a continuous `size`, which grows with the
lot for the chosen ratio and is zero for the others, carries them all. The model is smaller than the arc model,
and its LP bound weaker.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST, LOT, SETUPS, STOCK
from lotwise.system.plant.plant import Plant

from .arc_model import Formulation, lot_labels, ratio_labels
from .matrix import linear
from .side_constraints import Indicator


class CompactModel(Formulation):
    """For forests, where a link has the number of its stage."""

    def __init__(self, block: Any, plant: Plant, arcs: Arcs, exact_peaks: bool) -> None:
        self.plant = plant
        self.stage, self.steps = np.unique([arcs.link, arcs.steps], axis=1)
        self._lot_edges = np.searchsorted(self.stage, np.arange(len(plant) + 1))

        # A transit time bends the peak stock. Where that matters, each of a ratio's lots gets a binary of its own.
        bent = (plant.transit_time > 0) & (exact_peaks | np.isfinite(plant.max_stock))
        keys = np.array([arcs.link, *arcs.ratios(plant), arcs.steps * bent[arcs.link]])
        (stage, self._up, self._down, only), first = np.unique(keys, axis=1, return_index=True)
        last = arcs.size - 1 - np.unique(keys[:, ::-1], axis=1, return_index=True)[1]
        least, most = arcs.take(first), arcs.take(last)
        self._ratio_edges = np.searchsorted(stage, np.arange(len(plant) + 1))
        # A ratio's pairs of lots are the multiples of one pair, so whole numbers say how the two lots grow.
        smallest, largest = (np.gcd(end.steps, end.next_steps) for end in (least, most))
        stride, next_stride = least.steps // smallest, least.next_steps // smallest
        at_least, at_most = least.measures(plant), most.measures(plant)
        self._slope = (at_most - at_least) / np.maximum(1, largest - smallest)
        self._intercept = at_least - self._slope * smallest
        self._intercept[abs(self._intercept) < 1e-11 * at_most] = 0

        block.lot = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        block.ratio = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        block.size = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        labels = [
            (product, name, f"{ratio} at {lot}" if lot else ratio)
            for (product, name, lot), ratio in zip(
                lot_labels(plant, stage, only), ratio_labels(self._up, self._down), strict=True
            )
        ]
        self.binaries = [block.lot[label] for label in lot_labels(plant, self.stage, self.steps)]
        self._ratios, self._sizes = [block.ratio[label] for label in labels], [block.size[label] for label in labels]

        block.at_least, block.at_most = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for label, low, high in zip(labels, smallest.tolist(), largest.tolist(), strict=True):
            block.at_least[label] = block.size[label] >= low * block.ratio[label]
            block.at_most[label] = block.size[label] <= high * block.ratio[label]

        block.one_lot, block.one_ratio = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        block.own_lot, block.next_lot = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for stage, key in enumerate(zip(plant.product, plant.name, strict=True)):
            lots, ratios = self._lots_of(stage), self._ratios_of(stage)
            block.one_lot[key] = sum(self.binaries[lots]) == 1
            block.one_ratio[key] = sum(self._ratios[ratios]) == 1
            block.own_lot[key] = linear(stride[ratios].tolist(), self._sizes[ratios]) == self._steps_taken(stage)
            if not plant.last[stage]:
                reached = linear(next_stride[ratios].tolist(), self._sizes[ratios])
                block.next_lot[key] = reached == self._steps_taken(plant.successor[stage])

    def _lots_of(self, stage: int) -> slice:
        return slice(self._lot_edges[stage], self._lot_edges[stage + 1])

    def _ratios_of(self, stage: int) -> slice:
        return slice(self._ratio_edges[stage], self._ratio_edges[stage + 1])

    def _steps_taken(self, stage: int) -> Any:
        return linear(self.steps[self._lots_of(stage)].tolist(), self.binaries[self._lots_of(stage)])

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        plant, lots, ratios = self.plant, self._lots_of(stage), self._ratios_of(stage)
        if measure in (LOT, SETUPS):
            sizes = self.steps[lots] * plant.lot_step[stage]
            return (sizes if measure == LOT else plant.demand[stage] / sizes).tolist(), self.binaries[lots]
        if measure == COST:
            (setups, binaries), (stock, others) = self.measure(SETUPS, stage), self.measure(STOCK, stage)
            weights = np.append(
                np.multiply(setups, plant.setup_cost[stage]), np.multiply(stock, plant.holding_cost[stage])
            )
            return weights.tolist(), binaries + others
        weights = np.append(self._intercept[measure, ratios], self._slope[measure, ratios])
        return weights.tolist(), self._ratios[ratios] + self._sizes[ratios]

    def indicated(self, indicator: Indicator) -> list[Any]:
        if indicator.steps:
            lots = self._lots_of(indicator.stage)
            return [self.binaries[lots.start + n] for n in np.flatnonzero(self.steps[lots] == indicator.steps)]
        ratios = self._ratios_of(indicator.stage)
        made = (self._up[ratios] == indicator.up) & (self._down[ratios] == indicator.down)
        return [self._ratios[ratios.start + n] for n in np.flatnonzero(made)]
