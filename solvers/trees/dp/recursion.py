"""The tuned recursion, from the first stages to the last, for many products at once and under any prices.

Products of the same shape form a batch and share every array operation. A forward pass gives the best plans. A
backward pass adds, for each lot and each arc, how much more the best plan through it costs.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from lotwise.formulations.side_constraints import Indicator, Prices
from lotwise.solvers.clock import Clock
from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import Arcs, overflows, spoils
from lotwise.system.plant.cost import COST, DELAY, STOCK, LinkCosts, plain_prices
from lotwise.system.plant.pairs import Coupling, Grid
from lotwise.system.plant.plant import Plant
from lotwise.system.problem import routing

from . import kernels

_BATCH_CELLS = 100_000
"""Lots x products in one table: enough to hide NumPy's overhead, and few enough to stay in the processor's cache."""


class Batch:
    """Products with the same tree, ratio sets and units per step. A position is the same stage in each of them."""

    def __init__(self, plant: Plant, products: list[range]) -> None:
        first = products[0]
        self.stages = np.array([stages.start for stages in products]) + np.arange(len(first))[:, None]
        """By position and product."""
        self.products = plant.owner[self.stages[0]]
        self.successors: list[int] = np.where(plant.last[first], -1, plant.successor[first] - first.start).tolist()
        self.order = routing.last_to_first(self.successors)
        least, most = plant.min_steps[self.stages], plant.max_steps[self.stages]
        spans: list[tuple[int, int]] = list(zip(least.min(axis=1).tolist(), most.max(axis=1).tolist(), strict=True))
        self.ragged: list[bool] = (np.ptp(least, axis=1) + np.ptp(most, axis=1) > 0).tolist()
        """By position, whether the products' grids differ, so that each has lots that are masked."""
        self.couplings: list[Coupling] = []
        for position, stage in enumerate(first):
            ratios, own, successor = plant.coupling(stage)
            own = Grid(*spans[position], own.units_per_step)
            successor = Grid(*spans[int(plant.consumer[stage]) - first.start], successor.units_per_step)
            self.couplings.append(Coupling(ratios, own, successor))


def batches_of(plant: Plant) -> list[Batch]:
    plant.check_size()
    # Grids within a factor of two share a batch; each product's own ends are masked.
    grids = np.log2([plant.max_steps, plant.max_steps - plant.min_steps + 1]).astype(int)
    shapes = np.vstack(
        [np.arange(len(plant)) - plant.consumer, plant.links.units_per_step, plant.links.next_units_per_step, grids]
    ).T.copy()
    alike = defaultdict(list)
    for stages in plant.products:
        part = slice(stages.start, stages.stop)
        alike[shapes[part].tobytes(), tuple(plant.links.ratios[part])].append(stages)
    batches = []
    for products in alike.values():
        size = max(1, _BATCH_CELLS // int(plant.max_steps[products[0]].max()))
        batches += [Batch(plant, products[start : start + size]) for start in range(0, len(products), size)]
    for batch in batches:
        check_held(sum(coupling.own.size for coupling in batch.couplings))
        costed_one_by_one = (plant.limits_store | plant.has_breaks)[batch.stages].any(axis=1)
        for stages, coupling, capped in zip(batch.stages, batch.couplings, costed_one_by_one, strict=True):
            if coupling.ratios.kind == "any" and (capped or not kernels.has_strides(coupling, np.ones(len(stages)))):
                _check_listed(plant, stages[0], coupling)
    return batches


def check_held(lots: int) -> None:
    if lots > sizes.HELD_LOTS:
        raise TooLargeError(
            f"the recursion would hold {lots:,} lots at once; the limit is {sizes.HELD_LOTS:,}. Use a larger lot_step."
        )


def _check_listed(plant: Plant, stage: int, coupling: Coupling) -> None:
    if coupling.count_pairs() > sizes.LISTED_ARCS:
        raise TooLargeError(
            f"stage {plant.label(stage)} has {coupling.count_pairs():,} arcs to cost one by one; the limit is "
            f"{sizes.LISTED_ARCS:,}. Use a larger lot_step, or the ratio integer."
        )


class PricedCosts:
    """The cost under some prices, split into what depends on one lot and what depends on an arc.

    A stage of k steps costs per_setup / k + per_step x k + constant. Its arc takes off `discount` for each unit of the
    common cycle, and adds `peak` x the peak stock. Where a stage is `irregular`, its arcs are costed one by one.
    """

    def __init__(self, plant: Plant, prices: Prices | None = None) -> None:
        self.plant = plant
        measures, indicators = prices or (plain_prices(len(plant)), {})
        coefficients, cycle = plant.link_costs.coefficients(measures), plant.step_cycle
        self.per_setup, self.constant, self.peak = coefficients.setup / cycle, coefficients.constant, coefficients.peak
        self.per_step = plant.slopes(coefficients) * cycle
        self.discount = np.where(plant.last, 0, coefficients.common) * cycle / plant.links.units_per_step
        self.indicators: dict[int, list[tuple[Indicator, float]]] = defaultdict(list)
        self.irregular = (self.peak != 0) | plant.limits_store | plant.has_breaks
        self._prices = measures
        self.has_indicators = np.zeros(len(plant), dtype=bool)
        for indicator, price in indicators.items():
            self.indicators[indicator.stage].append((indicator, price))
            self.has_indicators[indicator.stage] = True
            self.irregular[indicator.stage] |= not indicator.steps

    def of_lots(self, stages: Array, grid: Grid, ragged: bool) -> Array:
        steps = np.arange(grid.min_steps, grid.max_steps + 1, dtype=float)[:, None]
        table: Array = self.per_setup[stages] / steps
        table += self.per_step[stages] * steps
        table += self.constant[stages]
        if ragged:
            table[(steps < self.plant.min_steps[stages]) | (steps > self.plant.max_steps[stages])] = np.inf
        for column in np.flatnonzero(self.has_indicators[stages]) if self.indicators else ():
            for indicator, price in self.indicators[stages[column]]:
                if grid.min_steps <= indicator.steps <= grid.max_steps:
                    table[indicator.steps - grid.min_steps, column] += price
        return table

    def of_arcs(self, stages: Array, steps: Array, next_steps: Array, common: Array) -> Array:
        """The arguments broadcast against each other."""
        cost: Array = common * -self.discount[stages]
        if not self.irregular[stages].any():
            return cost
        plant = self.plant
        (own, successor), unit = plant.links.cycles(stages, steps, next_steps), plant.time_unit(stages)
        costs, times = plant.link_costs.take(stages), (own * unit, successor * unit, common * unit)
        if plant.has_breaks[stages].any():  # the tables have them at their lowest price
            lowest, costs = costs, plant.costs_of(stages, steps * plant.lot_step[stages])
            for measure, value in ((COST, LinkCosts.cost), (STOCK, LinkCosts.average_stock), (DELAY, LinkCosts.delay)):
                if (price := self._prices[measure, stages]).any():
                    cost = cost + price * (value(costs, *times) - value(lowest, *times))
        if self.peak[stages].any() or np.isfinite(plant.max_stock[stages]).any():
            peak = costs.peak_stock(*times)
            cost = np.where(overflows(plant, stages, peak), np.inf, cost + self.peak[stages] * peak)
        if np.isfinite(plant.shelf_life[stages]).any():
            cost = np.where(spoils(plant, stages, costs.age(*times)), np.inf, cost)
        for stage in np.unique(stages[self.has_indicators[stages]]):
            for indicator, price in self.indicators[stage]:
                if not indicator.steps:
                    cost += price * ((stages == stage) & indicator.matches(steps, successor // common, own // common))
        return cost


class Pass:
    """The recursion on one batch. `below[position]` is the least cost of a stage and all that feeds it, by lot."""

    def __init__(self, batch: Batch, costs: PricedCosts, clock: Clock, keep: bool = False) -> None:
        self.batch, self.costs, self.clock = batch, costs, clock
        self.below: dict[int, Array] = {}
        self.carried: dict[int, Array] = {}
        self.root = batch.order[0]
        for position in batch.order[:0:-1]:
            carried = self._carry(position, 0, self._table(position))
            self._table(batch.successors[position])[...] += carried
            if keep:
                self.carried[position] = carried
        table, stages = self._table(self.root), batch.stages[self.root]
        if costs.irregular[stages].any():
            steps = batch.couplings[self.root].own.steps()[:, None]
            table += costs.of_arcs(stages, steps, steps, steps)
        self.least_costs: Array = table.min(axis=0)

    def _table(self, position: int) -> Array:
        if position not in self.below:
            batch = self.batch
            grid = batch.couplings[position].own
            self.below[position] = self.costs.of_lots(batch.stages[position], grid, batch.ragged[position])
        return self.below[position]

    def _carry(self, position: int, side: int, table: Array) -> Array:
        self.clock.check()
        stages, coupling = self.batch.stages[position], self.batch.couplings[position]
        discount = self.costs.discount[stages]
        if not self.costs.irregular[stages].any() and kernels.has_strides(coupling, discount):
            return kernels.carry_by_strides(coupling, side, table, discount)
        _check_listed(self.costs.plant, stages[0], coupling)
        return kernels.carry_by_arcs(coupling, side, table, partial(self.costs.of_arcs, stages), self.clock.check)

    def options(self, position: int, next_steps: Array, columns: Array) -> tuple[Array, Array, Array]:
        """The lots that suit each column's successor lot: which of `columns`, the steps, and the cost with them."""
        ratios, own, successor = self.batch.couplings[position]
        cycles, next_cycles = own.steps() * own.units_per_step, next_steps * successor.units_per_step
        which, lot = np.nonzero(ratios.allows(cycles, next_cycles[:, None]))
        stages, common = self.batch.stages[position, columns[which]], np.gcd(cycles[lot], next_cycles[which])
        cost = self.below[position][lot, columns[which]]
        return (
            which,
            own.min_steps + lot,
            cost + self.costs.of_arcs(stages, own.min_steps + lot, next_steps[which], common),
        )

    def plan(self) -> Array:
        """The best steps, by position and product. Every product must have a plan."""
        batch, columns = self.batch, np.arange(len(self.least_costs))
        plan: Array = np.zeros_like(batch.stages)
        plan[self.root] = batch.couplings[self.root].own.min_steps + self.below[self.root].argmin(axis=0)
        for position in batch.order[1:]:
            which, steps, cost = self.options(position, plan[batch.successors[position]], columns)
            plan[position] = steps[np.lexsort([cost, which])[np.searchsorted(which, columns)]]
        return plan

    @cached_property
    def _backward(self) -> tuple[dict[int, Array], dict[int, Array]]:
        excess, outside = {self.root: self.below[self.root] - self.least_costs}, {}
        for position in self.batch.order[1:]:
            carried = self.carried.pop(position)
            outside[position] = excess[self.batch.successors[position]] - np.where(carried < np.inf, carried, 0)
            excess[position] = self.below[position] + self._carry(position, 1, outside[position])
        return excess, outside

    @property
    def excess(self) -> dict[int, Array]:
        """By position and lot, how much more than the best plan the best one through that lot costs."""
        return self._backward[0]

    def arcs_within(self, most: float) -> Iterator[Arcs]:
        """The arcs through which a plan costs at most `max_steps` more than the best."""
        batch, (excess, outside) = self.batch, self._backward
        live = {position: table <= most for position, table in excess.items()}
        lot, column = np.nonzero(live[self.root])
        steps = batch.couplings[self.root].own.min_steps + lot
        yield Arcs(batch.stages[self.root, column], steps, steps)
        for position in batch.order[1:]:
            ratios, own, successor = batch.couplings[position]
            stages, mine, theirs = batch.stages[position], live[position], live[batch.successors[position]]
            narrowed = Coupling(ratios, _narrowed(own, mine), _narrowed(successor, theirs))
            _check_listed(self.costs.plant, stages[0], narrowed)
            for arcs in kernels.listed_arcs(narrowed, len(stages)):
                self.clock.check()
                lot, next_lot = arcs[0] - own.min_steps, arcs[1] - successor.min_steps
                arc, column = np.nonzero(mine[lot] & theirs[next_lot])
                through = self.below[position][lot[arc], column] + outside[position][next_lot[arc], column]
                through += self.costs.of_arcs(stages[column], *arcs[:, arc])
                yield Arcs(stages[column], arcs[0, arc], arcs[1, arc]).take(through <= most)

    def dead_end(self) -> tuple[int, list[int]] | None:
        """A stage that is left with no lot although each of its feeders has one, and those feeders."""
        for position in reversed(self.batch.order):
            stuck = np.flatnonzero(self.below[position].min(axis=0) == np.inf)
            if len(stuck):
                stage = int(self.batch.stages[position, stuck[0]])
                feeders = [n for n, successor in enumerate(self.batch.successors) if successor == position]
                alone = [n for n in feeders if self.carried[n][:, stuck[0]].min() == np.inf]
                return stage, self.batch.stages[alone[:1] or feeders, stuck[0]].tolist()
        return None


def _narrowed(grid: Grid, live: Array) -> Grid:
    rows = np.flatnonzero(live.any(axis=1))
    return (
        Grid(grid.min_steps + int(rows[0]), grid.min_steps + int(rows[-1]), grid.units_per_step) if len(rows) else grid
    )


def best_plans(batches: list[Batch], costs: PricedCosts, clock: Clock) -> tuple[Array, Array]:
    """The cheapest plan and each product's cost. If a cost is infinite, the plan is incomplete."""
    plan, least = np.zeros(len(costs.plant), dtype=np.int64), np.zeros(len(costs.plant.products))
    for batch in batches:
        forward = Pass(batch, costs, clock)
        least[batch.products] = forward.least_costs
        if forward.least_costs.max() < np.inf:
            plan[batch.stages] = forward.plan()
    return plan, least
