"""The problem as the methods see it: each stage's figures and grid, and the costs of its links."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, exact, typed
from lotwise.system.problem.cycle_grid import CycleGrid

from .cost import COST, DELAY, PEAK, STOCK, Coefficients, LinkCosts, waits
from .pairs import Coupling, Grid
from .prices import PriceTable
from .structure import Structure

UNBOUNDED_STEPS = 10**15
"""The `max_steps` of a stage whose max_lot is still to be derived."""


@dataclass(frozen=True, eq=False)
class Plant(Structure):
    """Each array has one entry a stage. Quantities are the stage's own good pieces, and all times have one unit.

    A plan is an array with each stage's lot as a number of steps.
    """

    cycles: CycleGrid | None
    """The grid of time, or None where lots count pieces. On it, `lot_step` is the demand of one step."""
    start: Array
    """The start rule of the stage's links."""

    demand: Array
    """Pieces per time, over all consumers."""
    utilisation: Array
    """The share of the time that the stage runs: 0 if it is instantaneous, 1 if it is never idle."""
    scrap: Array
    """The share of the pieces started that is lost."""
    allowance: Array
    """Pieces here for each that no later stage loses; 1 without scrap."""
    setup_time: Array
    transit_time: Array
    """With the time to make one transfer batch."""
    shelf_life: Array
    """Or infinite."""

    setup_cost: Array
    """For each lot."""
    holding_cost: Array
    """Per piece and time."""
    backlog_cost: Array
    """At a product's last stage, per piece and time; otherwise 0."""
    price_list: Array
    """A `PriceList`, or None."""
    holding_per_price: Array
    """Where holding is a share of the price, that share; otherwise NaN."""
    unit_value: Array
    """Per piece, or NaN; so is `unit_space`."""
    unit_space: Array
    max_stock: Array
    """Pieces, or infinite."""
    current_lot: Array
    """Pieces, or NaN."""

    lot_step: Array
    """Pieces in one step, with the allowance."""
    exact_step: Array
    """The same, as floats or fractions for `exact`."""
    follows: Array
    """Whether the step was taken from the successor's, for a decimal usage."""
    rounding: Array
    """The stated lot_step, or 1. On a grid of time, it rounds the lots that are shown."""
    min_lot: Array
    """Pieces as stated. Otherwise one step, or zero on a grid of time."""
    max_lot: Array
    """Pieces as stated, or infinite."""
    max_cycle: Array
    """As stated, or infinite."""
    min_steps: Array
    """The fewest steps to be searched. It leaves room for the setup, and pruning raises it."""
    max_steps: Array
    """The most steps to be searched, or UNBOUNDED_STEPS."""

    @property
    def is_power_of_two(self) -> bool:
        """Whether cycles are 1, 2, 4, ... steps."""
        return self.cycles is not None and self.cycles.is_power_of_two

    @property
    def is_network(self) -> bool:
        """Whether it takes the methods for networks. Those for lines and assemblies need every multiple of a step."""
        return self.is_power_of_two or self.has_bom

    @cached_property
    def has_pair_rules(self) -> bool:
        """Whether a list of ratios, a max_stock or a shelf life rules out single pairs of lots."""
        return bool(self.limits_store.any()) or any(ratios.kind == "list" for ratios in self.links.ratios)

    @cached_property
    def limits_store(self) -> Array:
        """By stage, whether it has a max_stock or a shelf life."""
        return np.asarray(np.isfinite(self.max_stock) | np.isfinite(self.shelf_life))

    @cached_property
    def has_breaks(self) -> Array:
        """By stage, whether it has price breaks."""
        return np.asarray(np.not_equal(self.price_list, np.array(None)), dtype=bool)

    @cached_property
    def prices(self) -> PriceTable:
        return PriceTable.of(self.price_list)

    @cached_property
    def break_steps(self) -> Array:
        """By stage and tier, the fewest steps that get its price. One more column ends the last tier."""
        lots = np.column_stack([self.prices.lots, np.full(len(self), np.inf)])
        steps = np.ceil(lots * (1 - ROUNDING) / self.lot_step[:, None])
        return np.asarray(np.minimum(steps, 2 * UNBOUNDED_STEPS).astype(np.int64))

    @cached_property
    def link_costs(self) -> LinkCosts:
        """With price breaks, these are at the lowest price, so no lot costs less. `costs_of` has a lot's own."""
        lowest = self.prices.prices.min(axis=1)[self.links.source] if self.has_breaks.any() else None
        return self._at_price(slice(None), lowest)

    def bounds_hold(self, prices: Array) -> bool:
        """Whether `link_costs` still bounds the cost from below under some prices. Dearer goods run short sooner."""
        is_shifting = (self.backlog_cost > 0) & prices[[STOCK, PEAK, DELAY]].any(axis=0)
        return not (self.has_breaks & (is_shifting | (prices[COST] < 0))).any()

    def costs_of(self, link: Any, lot: Any) -> LinkCosts:
        """The constants of some links when their sources take these lots, in pieces."""
        if self.link_costs.price is None:
            return self.link_costs.take(link)
        return self._at_price(link, self.prices.average(self.links.source[link], lot))

    def holding_cost_at(self, stage: Any, price: Array) -> Array:
        """It follows the price where a stage has breaks and a holding_rate."""
        is_rated = self.has_breaks[stage] & ~np.isnan(self.holding_per_price[stage])
        return np.asarray(np.where(is_rated, self.holding_per_price[stage] * price, self.holding_cost[stage]))

    def _at_price(self, link: Any, price: Array | None) -> LinkCosts:
        costs, source = self._plain_costs.take(link), self.links.source[link]
        if price is not None:
            costs = costs._replace(price=price, holding_cost=self.holding_cost_at(source, price))
        backlog_cost = self.backlog_cost[source] * (source == self.links.consumer[link])
        return costs.with_backlog(backlog_cost, self._is_earliest[source]) if np.any(backlog_cost) else costs

    @cached_property
    def _is_earliest(self) -> Array:
        return np.asarray(self.start == "earliest")

    @cached_property
    def _plain_costs(self) -> LinkCosts:
        source, flow = self.links.source, self.links.flow
        share, utilisation = flow / self.demand[source], self.utilisation[source]
        next_utilisation = np.where(self.links.to_demand, 1.0, self.utilisation[self.links.consumer])
        costs = self.setup_cost[source] * share, self.holding_cost[source]
        delays = self.transit_time[source], *waits(self.start[source], utilisation, next_utilisation)
        return LinkCosts(flow, share, *costs, utilisation, next_utilisation, *delays)

    @cached_property
    def least_purchases(self) -> float:
        """What the pieces cost per time at their lowest prices. No choice of lots changes this part of the cost."""
        return float(self.least_purchases_by_stage.sum())

    @cached_property
    def least_purchases_by_stage(self) -> Array:
        costs = self.link_costs
        if costs.price is None:
            return np.zeros(len(self))
        return np.bincount(self.links.source, costs.flow * costs.price, len(self))

    @cached_property
    def shelf_life_cycle(self) -> Array:
        """A cycle beyond which a piece outstays its shelf life whatever the consumers do: G is at most either cycle."""
        if np.isinf(self.shelf_life).all():
            return self.shelf_life
        source, highest = self.links.source, self.prices.prices.max(axis=1)
        costs = self._at_price(slice(None), highest[source])._replace(transit=0)  # dear goods run short the most
        one = np.ones(len(source))
        by_cycle = np.where(self.links.to_demand, np.inf, costs.age(one, 0, 0))
        by_cycle = np.minimum(by_cycle, costs.age(one, one, one))
        room = (self.shelf_life * (1 + TOLERANCE) - self.transit_time)[source]
        longest = np.where(by_cycle > ROUNDING, room / np.maximum(by_cycle, ROUNDING), np.inf)
        return np.minimum.reduceat(np.where(room < 0, 0, longest), self.first_link[:-1])

    @cached_property
    def shelf_life_steps(self) -> Array:
        """`max_steps`, as far as the shelf life allows."""
        return np.asarray(
            np.minimum(self.max_steps, np.floor(self.shelf_life_cycle / self.step_cycle)).astype(np.int64)
        )

    @cached_property
    def step_cycle(self) -> Array:
        """The cycle of a lot of one step."""
        return np.asarray(self.lot_step / self.demand)

    @cached_property
    def cycle_bounds(self) -> tuple[Array, Array]:
        """The shortest and the longest cycle that each stage's own rules allow, whatever the grid."""
        with np.errstate(divide="ignore", invalid="ignore"):
            for_setup = np.where(self.setup_time > 0, self.setup_time / (1 - self.utilisation), 0)
        longest = np.minimum(
            np.minimum(self.max_lot / self.demand, self.max_cycle), self.shelf_life_cycle / (1 + TOLERANCE)
        )
        return np.maximum(self.min_lot / self.demand, for_setup), longest

    def on_step(self, step: float) -> "Plant":
        """The plant with this step of time."""
        assert self.cycles is not None
        cycles, lot_step = self.cycles._replace(step=step), self.demand * step
        least, most = cycles.steps_between(*self.cycle_bounds)
        least, most = np.minimum(least, 2 * UNBOUNDED_STEPS), np.minimum(most, UNBOUNDED_STEPS)
        ends = {"min_steps": least.astype(np.int64), "max_steps": most.astype(np.int64)}
        return replace(self, cycles=cycles, lot_step=lot_step, exact_step=lot_step.astype(object), **ends)

    def slopes(self, coefficients: Coefficients) -> Array:
        """What a longer cycle costs each stage: as a source, as a consumer, and in G where it meets the demand."""
        as_consumer = coefficients.next - np.where(self.links.to_demand, coefficients.common, 0)
        return np.asarray(self.by_stage(coefficients.own) + np.bincount(self.links.consumer, as_consumer, len(self)))

    def time_unit(self, link: Any) -> Any:
        """The length of the unit in which a link's cycles are whole numbers."""
        return self.step_cycle[self.links.source[link]] / self.links.units_per_step[link]

    def times(self, link: Any, steps: Any, next_steps: Any) -> tuple[Any, Any, Any]:
        """T, T' and G of the cost formula."""
        (own, consumer), unit = self.links.cycles(link, steps, next_steps), self.time_unit(link)
        return own * unit, consumer * unit, np.gcd(own, consumer) * unit

    def coupling(self, link: int) -> Coupling:
        links = self.links
        own = self.grid(links.source[link], links.units_per_step[link])
        return Coupling(links.ratios[link], own, self.grid(links.consumer[link], links.next_units_per_step[link]))

    def grid(self, stage: int, units_per_step: int = 1) -> Grid:
        return Grid(int(self.min_steps[stage]), int(self.max_steps[stage]), int(units_per_step), self.is_power_of_two)

    def count_lots(self) -> Array:
        """How many lots each stage may take, as floats."""
        return (
            np.frexp(self.max_steps / self.min_steps)[1] + 0.0
            if self.is_power_of_two
            else self.max_steps - self.min_steps + 1.0
        )

    def count_pairs(self) -> float:
        """Pairs of lots over all links, whatever the ratio rules."""
        return float(self.count_lots()[self.links.source] @ self.count_lots()[self.links.consumer])

    def lots(self, plan: Array) -> list[Fraction]:
        return [steps * exact(step) for steps, step in zip(plan.tolist(), self.exact_step.tolist(), strict=True)]

    def select(self, stages: Sequence[int] | Array) -> "Plant":
        """The plant of some stages, in rising order, with all their consumers among them."""
        stages = np.asarray(stages)
        links = self.links.take(stages if self.is_forest else np.isin(self.links.source, stages))
        links = links._replace(
            source=np.searchsorted(stages, links.source), consumer=np.searchsorted(stages, links.consumer)
        )
        arrays = {
            field.name: getattr(self, field.name) for field in fields(self) if field.name not in ("links", "cycles")
        }
        return replace(self, links=links, **{name: array[stages] for name, array in arrays.items()})

    def coarsened(self, factor: Array) -> "Plant":
        """The plant whose steps are `factor` times as large."""
        links, exact_step = self.links.coarsened(factor), np.array(self.lots(factor))
        least, most = -(-self.min_steps // factor), self.max_steps // factor
        lot_step = self.lot_step * factor
        return replace(self, links=links, lot_step=lot_step, exact_step=exact_step, min_steps=least, max_steps=most)

    def check_size(self, most_lots: float = sizes.LOTS) -> None:
        """Refuse a grid that is too fine to search, or whose cycles would overflow."""
        counts = self.count_lots().astype(np.int64)
        stage = int(counts.argmax())
        if counts[stage] > most_lots and self.cycles:
            raise TooLargeError(
                f"stage {self.label(stage)} has {counts[stage]:,} cycles to search; the limit is {most_lots:,}. "
                "Use a larger cycle_step or power-of-two cycles, or give max_cycle."
            )
        if counts[stage] > most_lots:
            step = 10.0 ** np.ceil(np.log10(self.lot_step[stage] * counts[stage] / most_lots))
            raise TooLargeError(
                f"stage {self.label(stage)} has {counts[stage]:,} lots to search; the limit is {most_lots:,}. "
                f"Use a lot_step of {typed(step)} or more, or narrow min_lot and max_lot."
            )
        links, most = self.links, self.max_steps.astype(float)
        longest = np.maximum(*links.cycles(slice(None), most[links.source], most[links.consumer]))
        if longest.max() > sizes.INDEX:
            raise TooLargeError(
                f"stage {self.label(links.source[longest.argmax()])}: lot_step and usage have too many digits to be "
                "matched exactly with the successor's lots. Round them."
            )
