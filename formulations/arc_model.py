"""The arc model: a binary u[i, x, N] says that stage i takes lot x and ratio N.

Its cost d g_i(x, N) is a constant, which makes the objective linear. The last stage takes one lot, and the arcs of a
stage that end in a lot sum to the arcs of its successor that start from it. Without side constraints the LP
relaxation is integral.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.numbers import Array, plain
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

from .matrix import linear
from .side_constraints import Indicator


class Formulation:
    """The variables that choose the lots. `binaries[n]` at 1 gives stage `stage[n]` a lot of `steps[n]`."""

    plant: Plant
    binaries: list[Any]
    stage: Array
    steps: Array

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        """One of a stage's measures, as weights and variables."""
        raise NotImplementedError

    def indicated(self, indicator: Indicator) -> list[Any]:
        """The binaries whose sum is 1 if the indicator is."""
        raise NotImplementedError

    def read_plan(self) -> Array:
        """The plan in the binaries' values, rounded. A stage with no lot, or several, gets 0."""
        taken = np.array([(binary.value or 0) > 0.5 for binary in self.binaries], dtype=bool)
        plan = np.zeros(len(self.plant), dtype=np.int64)
        plan[self.stage[taken]] = self.steps[taken]
        return np.where(np.bincount(self.stage[taken], minlength=len(plan)) == 1, plan, 0)


def lot_labels(plant: Plant, stage: Array, steps: Array) -> list[tuple[str, str, float]]:
    lots = [plain(float(f"{lot:.15g}")) for lot in (steps * plant.lot_step[stage]).tolist()]
    return list(zip(plant.product[stage], plant.name[stage], lots, strict=True))


def ratio_labels(up: Array, down: Array) -> list[str]:
    return [f"{u}/{d}" if d > 1 else str(u) for u, d in zip(up.tolist(), down.tolist(), strict=True)]


class ArcModel(Formulation):
    """The model on some arcs, sorted by stage. Products without arcs are left out."""

    def __init__(self, block: Any, plant: Plant, arcs: Arcs) -> None:
        self.plant, self.stage, self.steps = plant, arcs.stage, arcs.steps
        self._measures, self._ratios, self._edges = arcs.measures(plant), arcs.ratios(plant), arcs.edges(plant).tolist()

        labels = zip(lot_labels(plant, arcs.stage, arcs.steps), ratio_labels(*self._ratios), strict=True)
        block.arc = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        self.binaries = [block.arc[(*lot, ratio)] for lot, ratio in labels]

        block.one_lot, block.flow = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        for stage in np.unique(arcs.stage).tolist():
            if plant.last[stage]:
                mine = self.binaries[self._of(stage)]
                block.one_lot[plant.product[stage]] = (linear([1] * len(mine), mine), 1)
            else:
                self._conserve_flow(block, stage, arcs)

    def _of(self, stage: int) -> slice:
        return slice(self._edges[stage], self._edges[stage + 1])

    def _conserve_flow(self, block: Any, stage: int, arcs: Arcs) -> None:
        successor = self.plant.successor[stage]
        meeting: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        for sign, lots, part in ((1, arcs.next_steps, self._of(stage)), (-1, arcs.steps, self._of(successor))):
            for steps, binary in zip(lots[part].tolist(), self.binaries[part], strict=True):
                meeting[steps].append((sign, binary))
        labels = lot_labels(self.plant, np.full(len(meeting), successor), np.array(list(meeting)))
        for (product, _, lot), terms in zip(labels, meeting.values(), strict=True):
            block.flow[product, self.plant.name[stage], lot] = (linear(*zip(*terms, strict=True)), 0)

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        return self._measures[measure, self._of(stage)].tolist(), self.binaries[self._of(stage)]

    def indicated(self, indicator: Indicator) -> list[Any]:
        part = self._of(indicator.stage)
        made = indicator.matches(self.steps[part], self._ratios[0][part], self._ratios[1][part])
        return [self.binaries[part.start + arc] for arc in np.flatnonzero(made)]
