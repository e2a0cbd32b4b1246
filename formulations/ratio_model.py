"""The ratio model: binaries for the ratios and a general integer for the lot, so its size does not depend on the grid.

Each link takes one segment of arcs: mostly a ratio, with the lots that the windows allow under it. `takes` chooses the
segment, and `along` goes from its first arc (0) to its last (1). Every measure is a straight line in these two, but for
the setups 1 / T, which lie `sag` below their chord. Tangents bound the sag in each segment, which keeps the LP tight.

A ratio carries 1 / T exactly from a stage to its feeder. So only the last stage needs it stated: it lies above the
secants through neighbouring lots, which are exact at those lots and too low at all others. The model's optimum is thus
a lower bound, and exact where the answer lies on a secant.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system.numbers import Array
from lotwise.system.plant.cost import COST, PEAK, SETUPS, STOCK
from lotwise.system.plant.patterns import smallest_plan
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.segments import Segments

from .arc_model import Formulation, lot_labels, ratio_labels
from .matrix import linear
from .side_constraints import Indicator

_TANGENT_SPACING = 0.15
"""Tangents lie about this share apart. More of them hardly raise the LP bound."""

_MOST_TANGENTS = 7

_MOST_SECANTS = 3_000
"""Of one stage. At an error of a millionth they span a window of 400 to 1."""

_LONGEST_WHOLE = 1_000_000
"""A position along more arcs than this is a real number: solvers cannot tell such integers apart, nor can the cost."""

_ROWS = ("one_segment", "in_segment", "tangent", "whole_position", "same_cycle", "same_setups", "secant", "max_stock")

Sum = tuple[list[float], list[Any]]
"""Weights and variables."""


def even_secants(least: int, most: int, error: float) -> list[int]:
    """Steps from each of which a secant goes to the next, so that together they miss 1 / T by at most this share."""
    count = min(_MOST_SECANTS, 2 + math.ceil(math.log(most / least) / (2 * math.sqrt(error))))
    return [int(steps) for steps in np.unique(np.geomspace(least, most, count).round())]


def places_of(plant: Plant, segments: Segments, indicator: Indicator) -> tuple[Array, Array, Array]:
    """The segments all of whose arcs set the indicator; then the segment and position of each other arc that does."""
    mine = np.arange(*np.searchsorted(segments.link, [indicator.stage, indicator.stage + 1]))
    (steps, next_steps), (stride, next_stride) = segments.first[:, mine], segments.stride[:, mine]
    if indicator.steps:
        missing, gained = indicator.steps - steps, stride
    else:  # in Python's integers, as these products may overflow
        own = indicator.up * int(plant.links.units_per_step[indicator.stage])
        consumer = indicator.down * int(plant.links.next_units_per_step[indicator.stage])
        missing = next_steps.astype(object) * consumer - steps.astype(object) * own
        gained = stride.astype(object) * own - next_stride.astype(object) * consumer
    is_whole = (missing == 0) & ((gained == 0) | (segments.length[mine] == 1))
    position = missing // np.where(gained == 0, 1, gained)
    is_inside = ~is_whole & (position * gained == missing) & (position >= 0) & (position < segments.length[mine])
    return mine[is_whole], mine[is_inside], position[is_inside].astype(np.int64)


class RatioModel(Formulation):
    """For forests. The segments must cover every link. Every real variable is scaled to lie between 0 and 1.

    The setups are within the share `error` everywhere, and exact at the steps that `exact_at` names for a stage.
    Without `peaks`, the peak stock is only right where it is a straight line.
    """

    def __init__(
        self,
        block: Any,
        plant: Plant,
        segments: Segments,
        error: float,
        exact_at: Mapping[int, Collection[int]] = {},
        peaks: bool = True,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.block, self.plant, self.segments = block, plant, segments
        self.min_steps, self.max_steps = segments.lot_range(plant)
        self._edges = np.searchsorted(segments.link, np.arange(len(plant) + 1)).tolist()
        self._at_first, at_last = (arcs.measures(plant) for arcs in segments.ends())
        self._rise = at_last - self._at_first
        self._depth = (segments.first**-0.5 - segments.last**-0.5) ** 2 * (segments.length > 2)
        """The deepest that 1 / steps lies below its chord: of the source and of the consumer, by segment."""
        self._deviations = segments.peak_deviations(plant) if peaks else np.zeros((2, segments.size))
        self._sag_weights = self._weights_of_sag()
        self._marks: list[tuple[int, int, list[Any]]] = []

        moves_alone = np.bincount(segments.link, (segments.stride[1] == 0) & (segments.length > 2), len(plant)) > 0
        self.anchors = np.flatnonzero(plant.last | moves_alone).tolist()
        """The stages that have secants, because no ratio carries their setups to them."""

        widest = max(math.log(self.max_steps[stage] / self.min_steps[stage]) for stage in self.anchors)
        self.error = max(error, (widest / 2 / (_MOST_SECANTS - 1)) ** 2)
        self.has_inexact_peaks = bool(self._deviations.any())

        self._add_variables()
        for name in _ROWS:
            block.add_component(name, pyo.Constraint(pyo.Any))
        for link in range(len(plant)):
            check()
            self._choose_segment(link)
            self._join(link, side=0)
            if not plant.last[link]:
                self._join(link, side=1)
        for stage in self.anchors:
            self._add_secants(stage, error, exact_at.get(stage, ()))
        self._limit_stores()

    def _key(self, stage: int) -> tuple[str, str]:
        return self.plant.product[stage], self.plant.name[stage]

    def _of(self, link: int) -> range:
        return range(self._edges[link], self._edges[link + 1])

    def _add_variables(self) -> None:
        block, plant, segments = self.block, self.plant, self.segments
        ratios = np.where(segments.holds_ratio, ratio_labels(*segments.ends()[0].ratios(plant)), "many").tolist()
        firsts = lot_labels(plant, segments.link, segments.first[0])
        labels = [(product, name, ratio, lot) for (product, name, lot), ratio in zip(firsts, ratios, strict=True)]
        self._labels = _distinct(labels)

        def variables(name: str, domain: Any, wanted: Array) -> dict[int, Any]:
            block.add_component(name, component := pyo.Var(pyo.Any, domain=domain, dense=False))
            return {segment: component[self._labels[segment]] for segment in np.flatnonzero(wanted).tolist()}

        self._takes = variables("takes", pyo.Binary, segments.length > 0)
        self._along = variables("along", pyo.UnitInterval, segments.length > 1)
        self._sag = variables("sag", pyo.UnitInterval, segments.length > 2)
        self._bend = variables("bend", pyo.UnitInterval, self._deviations[0] < self._deviations[1])
        block.position = pyo.Var(pyo.Any, domain=pyo.NonNegativeIntegers, dense=False)
        block.cycle_share = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        block.setups_share = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)

    def _choose_segment(self, link: int) -> None:
        """The link takes one segment, and a whole position along it."""
        block, key, mine, length = self.block, self._key(link), self._of(link), self.segments.length
        block.one_segment[key] = (linear([1] * len(mine), (self._takes[each] for each in mine)), 1)
        for segment in mine:
            for number, part in enumerate((self._along, self._bend)):
                if segment in part:
                    row = linear([1, -1], [part[segment], self._takes[segment]])
                    block.in_segment[(*self._labels[segment], number)] = (None, row, 0)
            if segment in self._sag:
                self._add_tangents(segment)
        if whole := [each for each in mine if 1 < length[each] <= _LONGEST_WHOLE]:
            weights = (length[whole] - 1).tolist()
            block.position[key].setub(max(weights))
            variables = [*(self._along[each] for each in whole), block.position[key]]
            block.whole_position[key] = (linear([*weights, -1], variables), 0)

    def _add_tangents(self, segment: int) -> None:
        """1 / n >= 2 / x - n / x^2 for some x between the ends a and b of the side that grows."""
        side = 0 if self.segments.stride[0, segment] else 1
        a = float(self.segments.first[side, segment])
        b = a + float(self.segments.stride[side, segment]) * float(self.segments.length[segment] - 1)
        count, depth = (
            min(_MOST_TANGENTS, 3 + 2 * int(math.log(b / a) / _TANGENT_SPACING / 2)),
            self._depth[side, segment],
        )
        variables = self._sag[segment], self._takes[segment], self._along[segment]
        for number in range(count):
            x = a * (b / a) ** (number / (count - 1))
            slope = 0 if 2 * number == count - 1 else (b - a) * (1 / x**2 - 1 / (a * b))  # level in the middle
            weights = 1, -((x - a) ** 2) / (a * x**2) / depth, -slope / depth
            self.block.tangent[(*self._labels[segment], number)] = (None, linear(weights, variables), 0)

    def _sum(self, link: int, at_first: Array, rise: Array, sag: Array | None = None) -> Sum:
        """A quantity over the link's segments, from its value at their first arcs, its rise and its sag."""
        weights, variables = [], []
        for values, part in ((at_first, self._takes), (rise, self._along), (sag, self._sag)):
            for segment, value in zip(self._of(link), [] if values is None else values.tolist(), strict=False):
                if value and segment in part:
                    weights.append(value)
                    variables.append(part[segment])
        return weights, variables

    def _join(self, link: int, side: int) -> None:
        """The link's source (side 0) or consumer (side 1) has the cycle and the setups that its segment gives."""
        block, mine = self.block, self.segments.take(np.array(self._of(link)))
        stage = int(self.plant.consumer[link]) if side else link
        first, last, least, most = mine.first[side], mine.last[side], self.min_steps[stage], self.max_steps[stage]
        cycle = self._sum(link, first / most, (last - first) / most)
        setups = self._sum(
            link, least / first, least / last - least / first, -least * self._depth[side, self._of(link)]
        )
        for rows, (weights, variables), share in (
            (block.same_cycle, cycle, block.cycle_share),
            (block.same_setups, setups, block.setups_share),
        ):
            rows[(*self._key(link), side)] = (linear([*weights, -1], [*variables, share[self._key(stage)]]), 0)

    def _add_secants(self, stage: int, error: float, exact_at: Collection[int]) -> None:
        """1 / n >= (2 k + 1 - n) / (k (k + 1)), which is exact at n = k and n = k + 1."""
        block, key, least, most = self.block, self._key(stage), int(self.min_steps[stage]), int(self.max_steps[stage])
        variables = block.setups_share[key], block.cycle_share[key]
        for k in sorted({*even_secants(least, most, error), *(each for each in exact_at if least <= each <= most)}):
            row = linear([k / least, most / (k + 1)], variables)
            block.secant[(*key, k)] = ((2 * k + 1) / (k + 1), row, None)

    def _weights_of_sag(self) -> dict[int, Array]:
        """What a whole sag takes off the setups and the cost.

        An incremental discount adds a fixed sum to each lot. Where holding follows the price, that sum is also paid
        on the stock that does not grow with the lot.
        """
        plant, link = self.plant, self.segments.link
        lots = self.segments.first[0] * plant.lot_step[link]
        fixed = plant.prices.fixed[link, plant.prices.break_reached(link, lots)]
        growth = np.maximum(self.segments.last[0] - self.segments.first[0], 1) / self.segments.first[0]
        base_stock = self._at_first[STOCK] - self._rise[STOCK] / growth
        held = np.nan_to_num(plant.holding_per_price[link]) * base_stock / plant.demand[link]
        setups = -self._depth[0] / plant.step_cycle[link]
        return {SETUPS: setups, COST: setups * (plant.setup_cost[link] + fixed * (1 + held))}

    def measure(self, measure: int, stage: int) -> Sum:
        mine = slice(self._edges[stage], self._edges[stage + 1])
        at_first, rise, sag = self._at_first[measure, mine], self._rise[measure, mine], self._sag_weights.get(measure)
        if measure != PEAK:
            return self._sum(stage, at_first, rise, None if sag is None else sag[mine])
        below, above = self._deviations
        weights, variables = self._sum(stage, at_first + below[mine], rise)
        bent = [segment for segment in self._of(stage) if segment in self._bend]
        return weights + (above[bent] - below[bent]).tolist(), variables + [self._bend[segment] for segment in bent]

    def _limit_stores(self) -> None:
        for stage in np.flatnonzero(np.isfinite(self.plant.max_stock)).tolist():
            weights, variables = self.measure(PEAK, stage)
            if weights:
                self.block.max_stock[self._key(stage)] = (None, linear(weights, variables), self.plant.max_stock[stage])

    def indicated(self, indicator: Indicator) -> list[Any]:
        whole, inside, positions = places_of(self.plant, self.segments, indicator)
        marks = map(self._mark, inside.tolist(), positions.tolist())
        return [*(self._takes[segment] for segment in whole.tolist()), *marks]

    def _mark(self, segment: int, position: int) -> Any:
        """A binary for one arc within a segment. With those for the arcs before and after it, it sums to `takes`."""
        block, key, last = (
            self.block,
            (*self._labels[segment], len(self._marks)),
            int(self.segments.length[segment]) - 1,
        )
        if not self._marks:
            block.mark, block.marked = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False), pyo.Constraint(pyo.Any)
        before, at, after = marks = [block.mark[(*key, place)] for place in ("before", "at", "after")]
        reached = last * self._along[segment]
        block.marked[(*key, "one")] = before + at + after == self._takes[segment]
        block.marked[(*key, "low")] = reached >= position * at + (position + 1) * after
        block.marked[(*key, "high")] = reached <= (position - 1) * before + position * at + last * after
        self._marks.append((segment, position, marks))
        return at

    def read_plan(self) -> Array:
        """The ratios that the binaries choose, at the whole scale nearest to the last stage's cycle."""
        plant, segments = self.plant, self.segments
        taken = np.flatnonzero([(binary.value or 0) > 0.5 for binary in self._takes.values()])
        if not np.array_equal(segments.link[taken], np.arange(len(plant))):
            return np.zeros(len(plant), dtype=np.int64)
        along = np.array([self._along[each].value or 0 if each in self._along else 0 for each in taken.tolist()])
        arcs = segments.arcs(taken, (along.clip(0, 1) * (segments.length[taken] - 1)).round().astype(np.int64))
        pattern = smallest_plan(plant, arcs.steps, arcs.next_steps)
        scale = (arcs.steps / np.maximum(pattern, 1))[plant.last].round().astype(np.int64)
        return np.asarray(pattern * scale[plant.owner])

    def understated_setups(self, plan: Array) -> list[int]:
        """The anchors at which the variables' values have fewer setups than the plan."""
        shares = ((stage, self.block.setups_share[self._key(stage)].value) for stage in self.anchors)
        return [stage for stage, share in shares if share * plan[stage] < self.min_steps[stage] * (1 - 1e-11)]

    def start_from(self, plan: Array) -> bool:
        """Put the plan into the variables, if the segments have all its arcs."""
        block, plant, segments = self.block, self.plant, self.segments
        taken, positions = segments.find(plant, plan)
        if len(taken) < len(plant):
            return False
        along = positions / np.maximum(segments.length[taken] - 1, 1)
        side = np.where(segments.stride[0, taken], 0, 1)
        a, b = segments.first[side, taken], segments.last[side, taken]
        sag = along * (1 - along) * (b - a) ** 2.0 / a / b / (a + along * (b - a))
        off = segments.arcs(taken, positions).measures(plant)[PEAK] - self._at_first[PEAK, taken]
        off -= along * self._rise[PEAK, taken] + self._deviations[0, taken]
        shares = {
            "takes": (self._takes, np.ones(len(taken))),
            "along": (self._along, along),
            "sag": (self._sag, sag / np.maximum(self._depth[side, taken], 1e-300)),
            "bend": (self._bend, off / np.maximum(np.ptp(self._deviations[:, taken], axis=0), 1e-300)),
        }
        for part, values in shares.values():
            value_of = dict(zip(taken.tolist(), values.clip(0, 1).tolist(), strict=True))
            for segment, variable in part.items():
                variable.set_value(value_of.get(segment, 0), skip_validation=True)
        position_in = dict(zip(taken.tolist(), positions.tolist(), strict=True))
        for stage, (segment, position) in enumerate(position_in.items()):
            key = self._key(stage)
            block.cycle_share[key].set_value(plan[stage] / self.max_steps[stage])
            block.setups_share[key].set_value(self.min_steps[stage] / plan[stage])
            if key in block.whole_position:
                block.position[key].set_value(position if segments.length[segment] <= _LONGEST_WHOLE else 0)
        for segment, position, marks in self._marks:
            for place, mark in enumerate(marks):
                mark.set_value(int(segment in position_in and np.sign(position_in[segment] - position) == place - 1))
        return True


def _distinct(labels: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Labels that repeat get a number."""
    seen: dict[tuple[Any, ...], int] = {}
    numbered = []
    for label in labels:
        seen[label] = seen.get(label, 0) + 1
        numbered.append(label if seen[label] == 1 else (*label, f"no{seen[label]}"))
    return numbered
