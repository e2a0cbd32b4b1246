"""The arc model: a binary u[i, x, N] says that stage i takes lot x and ratio N.

Its cost d g_i(x, N) is a constant, which makes the objective linear. The last stage takes one lot, and the arcs of a
stage that end in a lot sum to the arcs of its successor that start from it. Without side constraints the LP
relaxation is integral.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.numbers import Array, plain
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.plant import Plant

from .matrix import linear
from .side_constraints import Indicator

_ARCS_BETWEEN_CHECKS = 20_000
"""Pyomo makes this many variables in about a tenth of a second."""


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
    """The model on some arcs, sorted by link. Products without arcs are left out.

    Each link takes one arc. A stage's first link chooses its lot, and every other link that touches it must agree.
    """

    def __init__(self, block: Any, plant: Plant, arcs: Arcs, check: Callable[[], None] = lambda: None) -> None:
        self.plant, self._arcs, links = plant, arcs, plant.links
        self._measures, self._ratios = arcs.measures(plant), arcs.ratios(plant)
        self._edges = arcs.link_edges(plant).tolist()

        sources = links.source[arcs.link]
        block.arc = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        self.arc_binaries: list[Any] = []
        for start in range(0, arcs.size, _ARCS_BETWEEN_CHECKS):
            check()
            part = slice(start, start + _ARCS_BETWEEN_CHECKS)
            lots = lot_labels(plant, sources[part], arcs.steps[part])
            ratios = ratio_labels(*(each[part] for each in self._ratios))
            labels = zip(lots, ratios, map(self._consumer_label, arcs.link[part].tolist()), strict=True)
            self.arc_binaries += [block.arc[(*lot, ratio, *consumer)] for lot, ratio, consumer in labels]

        choosing = np.flatnonzero(arcs.link == plant.first_link[sources])
        self.binaries = [self.arc_binaries[arc] for arc in choosing.tolist()]
        self.stage, self.steps = sources[choosing], arcs.steps[choosing]

        block.one_lot, block.flow, block.same_lot = (pyo.Constraint(pyo.Any) for _ in range(3))
        for link in np.unique(arcs.link).tolist():
            check()
            source, consumer = int(links.source[link]), int(links.consumer[link])
            if source == consumer:
                mine = self.arc_binaries[self._of(link)]
                block.one_lot[plant.product[source]] = (linear([1] * len(mine), mine), 1)
            else:
                self._agree(block.flow, link, arcs.next_steps, consumer)
            if link != plant.first_link[source]:
                self._agree(block.same_lot, link, arcs.steps, source)

    def _consumer_label(self, link: int) -> tuple[str, ...]:
        """What tells a stage's further links from its first."""
        plant, consumer = self.plant, self.plant.links.consumer[link]
        if plant.is_forest or link == plant.first_link[plant.links.source[link]]:
            return ()
        return plant.product[consumer], plant.name[consumer]

    def _of(self, link: int) -> slice:
        return slice(self._edges[link], self._edges[link + 1])

    def _agree(self, rows: Any, link: int, link_steps: Array, stage: int) -> None:
        """For each lot of the stage: the link's arcs with that lot sum to those of the stage's first link."""
        plant, source = self.plant, self.plant.links.source[link]
        meeting: dict[int, list[tuple[int, Any]]] = defaultdict(list)
        for sign, lots, each in ((1, link_steps, link), (-1, self._arcs.steps, plant.first_link[stage])):
            for steps, binary in zip(lots[self._of(each)].tolist(), self.arc_binaries[self._of(each)], strict=True):
                meeting[steps].append((sign, binary))
        labels = lot_labels(plant, np.full(len(meeting), stage), np.array(list(meeting)))
        for (*_, lot), terms in zip(labels, meeting.values(), strict=True):
            key = plant.product[source], plant.name[source], lot, *self._consumer_label(link)
            rows[key] = (linear(*zip(*terms, strict=True)), 0)

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        first, stop = self.plant.first_link[stage : stage + 2]
        part = slice(self._edges[first], self._edges[stop])
        return self._measures[measure, part].tolist(), self.arc_binaries[part]

    def indicated(self, indicator: Indicator) -> list[Any]:
        part = self._of(self.plant.first_link[indicator.stage])
        made = indicator.matches(self._arcs.steps[part], self._ratios[0][part], self._ratios[1][part])
        return [self.arc_binaries[part.start + arc] for arc in np.flatnonzero(made)]
