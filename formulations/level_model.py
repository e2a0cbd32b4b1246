"""The level model, for power-of-two cycles: a binary z[i, k] says that stage i's cycle is above 2^k steps.

A cycle T and its inverse are linear in z. G is the lesser of two cycles, so it is linear in w[link, k] <= both z.
Without side constraints the LP relaxation is integral on every network. Peak stocks, ages, price breaks and single
ratios depend on both cycles at once; where they matter, a link gets a variable for each pair.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import Array, plain
from lotwise.system.plant.arcs import Arcs, link_arcs
from lotwise.system.plant.cost import LOT, MEASURES, PEAK, SETUPS
from lotwise.system.plant.plant import Plant

from .arc_model import Formulation
from .matrix import assign, linear
from .side_constraints import Indicator
from .sparse import Entries, spread

_ONE, _ZERO = 0, -1
"""The columns of a z that the stage's range of cycles settles."""


def levels_of(steps: Array) -> Array:
    """k for 2^k steps, rounded down."""
    return np.asarray(np.frexp(steps)[1] - 1, dtype=np.int64)


def count_variables(plant: Plant) -> int:
    low, high, links = levels_of(plant.min_steps), levels_of(plant.max_steps), plant.links
    shared = np.minimum(high[links.source], high[links.consumer]) - np.maximum(low[links.source], low[links.consumer])
    return int((high - low).sum() + np.maximum(shared, 0)[~links.to_demand].sum())


class LevelModel(Formulation):
    """`pins_common` adds w >= z + z' - 1, which only side constraints that gain from more stock need."""

    def __init__(self, block: Any, plant: Plant, pins_common: bool) -> None:
        if count_variables(plant) > sizes.MODEL_ARCS:
            raise TooLargeError(
                f"the level model would have more than {sizes.MODEL_ARCS:,} variables. Use method auto, or max_cycle."
            )
        assert plant.cycles is not None
        self.plant, self._block, self._step = plant, block, plant.cycles.step
        self._low, self._high = levels_of(plant.min_steps), levels_of(plant.max_steps)
        self._first = np.append(0, np.cumsum(self._high - self._low)) + 1
        self._tables: dict[int, tuple[Entries, Array]] = {}
        self._pairs: dict[int, tuple[Arcs, list[Any]]] = {}

        block.one = pyo.Var(domain=pyo.Binary, bounds=(1, 1))
        block.longer = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        block.both_longer = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        block.pair = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        block.order, block.pinned, block.paired = (pyo.Constraint(pyo.Any) for _ in range(3))

        self.stage, level = spread(self._low, self._high)
        self.steps = 1 << level
        self.binaries = [block.longer[label] for label in self._labels(level, self.stage)]
        self._columns = [block.one, *self.binaries]
        following = np.flatnonzero(np.diff(self.stage) == 0) + 1
        self._at_most(following + 1, following)
        self._add_common(pins_common)
        self._add_rules()

    def _labels(self, level: Array, *stages: Array) -> list[tuple[Any, ...]]:
        cycles = {k: plain(float(f"{self._step * 2**k:.12g}")) for k in np.unique(level).tolist()}
        names = [column[each] for each in stages for column in (self.plant.product, self.plant.name)]
        return list(zip(*names, map(cycles.get, level.tolist()), strict=True))

    def _z(self, stage: Array, level: Array) -> Array:
        """The columns of some z."""
        low, high = self._low[stage], self._high[stage]
        return np.select([level < low, level >= high], [_ONE, _ZERO], self._first[stage] + level - low)

    def _at_most(self, lesser: Array, greater: Array) -> None:
        needed, rows, columns = (lesser != _ZERO) & (greater != _ONE), self._block.order, self._columns
        for one, other in zip(lesser[needed].tolist(), greater[needed].tolist(), strict=True):
            terms = [columns[one]] if other == _ZERO else [columns[one], columns[other]]
            rows[len(rows)] = (None, linear([1, -1][: len(terms)], terms), 0)

    def _add_common(self, pinned: bool) -> None:
        """Find the column of each w. It needs a variable of its own only where both cycles are open."""
        source, consumer = self.plant.links.source, self.plant.links.consumer
        self._lower_low = np.minimum(self._low[source], self._low[consumer])
        link, level = spread(self._lower_low, np.minimum(self._high[source], self._high[consumer]))
        own, other = self._z(source[link], level), self._z(consumer[link], level)
        is_nested = self.plant.ratio_spans[1, link] <= 1
        column = np.where((own == _ONE) | is_nested, other, own)
        new = np.flatnonzero((own != _ONE) & (other != _ONE) & ~is_nested)
        column[new] = len(self._columns) + np.arange(len(new))
        labels = self._labels(level[new], source[link[new]], consumer[link[new]])
        self._columns += [self._block.both_longer[label] for label in labels]
        self._common = Entries(link, column, self._step * 2.0**level)
        self._joined = np.array([column[new], own[new], other[new]])
        for z in self._joined[1:]:
            self._at_most(column[new], z)
        for label, columns in zip(labels if pinned else (), self._joined.T.tolist(), strict=False):
            self._block.pinned[label] = (-1, linear([1, -1, -1], (self._columns[each] for each in columns)), None)

    def _add_rules(self) -> None:
        plant, links = self.plant, self.plant.links
        lowest, highest = plant.ratio_spans
        for has_rule, longer, shorter in (
            (highest <= 1, links.source, links.consumer),
            (lowest >= 1, links.consumer, links.source),
        ):
            ruled = np.flatnonzero(has_rule & ~links.to_demand)
            number, level = spread(
                self._low[longer[ruled]], np.maximum(self._low[longer[ruled]], self._high[shorter[ruled]])
            )
            self._at_most(self._z(shorter[ruled][number], level), self._z(longer[ruled][number], level))
        is_listed = np.array([ratios.kind == "list" for ratios in links.ratios])
        for link in np.flatnonzero(is_listed | plant.limits_store[links.source]).tolist():
            self._pairs_of(link)

    def _takes(self, stage: int, level: int) -> Any:
        """An expression that is 1 if the stage's cycle is 2^level steps."""
        above, beyond = self._z(np.array([stage] * 2), np.array([level - 1, level])).tolist()
        return sum(sign * self._columns[column] for sign, column in ((1, above), (-1, beyond)) if column != _ZERO)

    def _pairs_of(self, link: int) -> tuple[Arcs, list[Any]]:
        """A variable for each pair of cycles that the link allows. Those with one cycle sum to that cycle's choice."""
        if link not in self._pairs:
            arcs, links = link_arcs(self.plant, link), self.plant.links
            ends = levels_of(arcs.steps).tolist(), levels_of(arcs.next_steps).tolist()
            variables = [self._block.pair[link, own, other] for own, other in zip(*ends, strict=True)]
            for side, stage in enumerate((int(links.source[link]), int(links.consumer[link]))):
                by_level = defaultdict(list)
                for level, variable in zip(ends[side], variables, strict=True):
                    by_level[level].append(variable)
                for level in range(self._low[stage], self._high[stage] + 1):
                    self._block.paired[link, side, level] = self._takes(stage, level) == sum(by_level[level])
            self._pairs[link] = arcs, variables
        return self._pairs[link]

    def _cycles(self, row: Array, stage: Array, weight: Array, power: int) -> Entries:
        """Entries for weight x T^power of some stages."""
        number, level = spread(self._low[stage], self._high[stage])
        rise = (self._step * 2.0**level) ** power * (2.0**power - 1)
        shortest = Entries(row, np.full(len(row), _ONE), weight * (self._step * 2.0 ** self._low[stage]) ** power)
        return Entries.joined(shortest, Entries(row[number], self._z(stage[number], level), weight[number] * rise))

    def _table(self, measure: int) -> tuple[Entries, Array]:
        """One row a stage, and where each row begins."""
        if measure not in self._tables:
            plant, source, stages = self.plant, self.plant.links.source, np.arange(len(self.plant))
            terms = plant.link_costs.coefficients(np.eye(len(MEASURES))[measure, :, None] * np.ones(len(source)))
            link, column, rise = self._common
            fixed = terms.constant - terms.common * self._step * 2.0**self._lower_low
            parts = Entries.joined(
                self._cycles(stages, stages, plant.by_stage(terms.setup), -1),
                self._cycles(stages, stages, plant.by_stage(terms.own), 1),
                self._cycles(source, plant.links.consumer, terms.next, 1),
                Entries(source[link], column, -terms.common[link] * rise),
                Entries(source, np.full(len(source), _ONE), fixed),
            )
            table = parts.merged(without_rounding=True)
            self._tables[measure] = table, np.searchsorted(table.row, np.arange(len(plant) + 1))
        return self._tables[measure]

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        if measure == PEAK or (self.plant.has_breaks[stage] and measure not in (LOT, SETUPS)):
            pairs = [self._pairs_of(link) for link in range(*self.plant.first_link[stage : stage + 2])]
            values = np.concatenate([arcs.measures(self.plant)[measure] for arcs, _ in pairs])
            return values.tolist(), [variable for _, variables in pairs for variable in variables]
        table, edges = self._table(measure)
        part = slice(edges[stage], edges[stage + 1])
        return table.value[part].tolist(), [self._columns[column] for column in table.column[part].tolist()]

    def indicated(self, indicator: Indicator) -> list[Any]:
        if indicator.steps:
            is_level = indicator.steps.bit_count() == 1
            return [self._takes(indicator.stage, indicator.steps.bit_length() - 1)] if is_level else []
        arcs, variables = self._pairs_of(int(self.plant.first_link[indicator.stage]))
        return [variables[arc] for arc in np.flatnonzero(indicator.matches(arcs.steps, *arcs.ratios(self.plant)))]

    def read_plan(self) -> Array:
        taken = np.array([(binary.value or 0) > 0.5 for binary in self.binaries], dtype=bool)
        plan = 1 << self._low + np.bincount(self.stage[taken], minlength=len(self.plant))
        is_solved = any(column.value is not None for column in self._columns) or len(self._columns) == 1
        return np.asarray(plan * is_solved)

    def start_from(self, plan: Array) -> bool:
        values = np.append(1.0, plan[self.stage] > self.steps)
        assign(self._columns, np.append(values, values[self._joined[1:]].min(axis=0)))
        links = self.plant.links
        for link, (arcs, variables) in self._pairs.items():
            assign(
                variables,
                1.0 * ((arcs.steps == plan[links.source[link]]) & (arcs.next_steps == plan[links.consumer[link]])),
            )
        return True
