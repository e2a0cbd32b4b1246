"""The continuous relaxation as a sum over stages, for all the products of a forest at once.

A link's discount c G is at most s T + (c - s) T' for any split s between 0 and c. Charge the two stages those parts,
and the cost of a plan becomes

    the sum over stages of (K / T + H T)  +  the sum over links of a penalty >= 0  +  a constant

so each stage can be bounded alone. Every split gives a true bound; the best one gives the relaxation's optimum (Roundy,
1985). It is found by halving each stage's interval of cycles, all in the same array operations.
"""

from dataclasses import replace

import numpy as np

from lotwise.system.numbers import ROUNDING, TOLERANCE, Array
from lotwise.system.plant.patterns import Hyperbolas
from lotwise.system.plant.plant import Plant

_HALVINGS = 24
"""They narrow fifteen decades of cycles to a few millionths, and the bound loses only the square of that."""


class Separable:
    """Arrays are by stage, which in a forest is by link too. Prices may have any sign."""

    def __init__(self, plant: Plant, prices: Array) -> None:
        self.plant, links = plant, plant.link_costs
        stated = links.coefficients(prices)
        self.peak_price, self.peak_estimate = stated.peak, links.peak_estimate(from_below=stated.peak >= 0)
        terms = stated.with_peak(self.peak_estimate)
        self.discount = np.where(plant.last, 0, terms.common)
        """c. Where prices make it negative, the bound leaves it out and the penalty has it."""
        self._gain = np.maximum(self.discount, 0)
        self._setup, self._slope = np.maximum(terms.setup, 0), plant.slopes(terms)
        self.levels = _levels(plant)

        kinds = np.array([ratios.kind for ratios in plant.links.ratios])
        # A ratio set that keeps T >= T' allows any larger split too, and one that keeps T = T' any split at all.
        self._least_split = np.where((kinds == "equal") & ~plant.last, -np.inf, 0)
        self._most_split = np.where(np.isin(kinds, ["equal", "nested"]) & ~plant.last, np.inf, self._gain)
        short, long = self._halved()
        self.cycle = self._cycles_within(short, long)
        """Each stage's cycle in the relaxation."""
        self.split = self._split(short, long)

        holding = self._slope - self.split - self._from_feeders(self._gain - self.split)
        size = abs(self._slope) + abs(self.split) + self._from_feeders(self._gain + abs(self.split))
        holding[abs(holding) <= 10 * ROUNDING * size] = 0
        self.stages = Hyperbolas(terms.setup / plant.step_cycle, holding * plant.step_cycle)
        """Each stage's part of the cost, by its steps."""
        self.stage_least = self.stages.lowest(plant.min_steps, plant.max_steps)[1]
        self.constant = np.bincount(plant.owner, terms.constant)
        """By product; so are `bound` and `noise`, the most that rounding can move a cost."""
        self.bound = np.bincount(plant.owner, self.stage_least) + self.constant
        sizes = abs(self.stage_least) + abs(terms.constant) + size * self.cycle
        self.noise = 10 * ROUNDING * np.bincount(plant.owner, sizes)

    def _from_feeders(self, by_link: Array) -> Array:
        return np.bincount(self.plant.consumer, np.where(self.plant.last, 0, by_link), len(by_link))

    def _halved(self) -> tuple[Array, Array]:
        """An interval for each relaxed cycle. Stages that share one are halved together, as one minimum cut."""
        plant, consumer = self.plant, self.plant.consumer
        shortest, longest = plant.min_steps * plant.step_cycle, plant.max_steps * plant.step_cycle
        short = np.minimum.reduceat(shortest, plant.product_edges[:-1])[plant.owner] / 2
        long = np.maximum.reduceat(longest, plant.product_edges[:-1])[plant.owner] * 2
        slope = self._slope - self._from_feeders(self._gain)
        for _ in range(_HALVINGS):
            middle = np.sqrt(short * long)
            low, high = self._allowed_splits(short)
            derivative = slope - self._setup / middle**2
            derivative += np.where(middle > longest, _WALL, 0) - np.where(middle < shortest, _WALL, 0)
            for level in self.levels[:0:-1]:
                np.add.at(
                    derivative, consumer[level], np.minimum(np.maximum(derivative[level], low[level]), high[level])
                )
            is_longer, is_free = derivative < low, (derivative < low) | (derivative >= high) | (low == high)
            for level in self.levels[1:]:
                is_longer[level] = np.where(is_free[level], is_longer[level], is_longer[consumer[level]])
            short, long = np.where(is_longer, middle, short), np.where(is_longer, long, middle)
        return short, long

    def _cycles_within(self, short: Array, long: Array) -> Array:
        """The best common cycle of each group of linked stages that share an interval.

        The interval's middle would leave a stage without setup cost a holding cost a little below zero, and on a grid
        without end that ruins the bound.
        """
        plant, consumer = self.plant, self.plant.consumer
        is_joined = (short == short[consumer]) & ~plant.last
        group = np.arange(len(plant))
        for level in self.levels[1:]:
            group[level] = np.where(is_joined[level], group[consumer[level]], level)
        settled = np.where(is_joined | plant.last, 0, self._allowed_splits(short)[0])
        holding = np.bincount(group, self._slope - settled - self._from_feeders(self._gain - settled))[group]
        setup = np.bincount(group, self._setup)[group]
        return np.asarray(np.clip(np.sqrt(setup / np.maximum(holding, 1e-200)), short, long))

    def _allowed_splits(self, short: Array) -> tuple[Array, Array]:
        """The whole discount goes to the shorter cycle. Only where the two may be equal is the split open."""
        next_short, is_equal = short[self.plant.consumer], short == short[self.plant.consumer]
        decided = np.where(short < next_short, self._gain, 0)
        return np.where(is_equal, self._least_split, decided), np.where(is_equal, self._most_split, decided)

    def _split(self, short: Array, long: Array) -> Array:
        """Splits under which each stage's own best cycle is its relaxed one, unless an end of its grid holds it."""
        plant, consumer = self.plant, self.plant.consumer
        needed = self._slope - self._from_feeders(self._gain) - self._setup / self.cycle**2
        plenty = 2 * np.bincount(plant.owner, abs(needed) + self._gain)[plant.owner]
        at_least, at_most = short <= plant.min_steps * plant.step_cycle, long >= plant.max_steps * plant.step_cycle
        # From the first stages on: the splits of each link that its source and all before it can bear.
        from_low, from_high = needed - plenty * at_least, needed + plenty * at_most
        low, high = self._allowed_splits(short)
        for level in self.levels[:0:-1]:
            ends = low[level], high[level]
            low[level], high[level] = np.clip(from_low[level], *ends), np.clip(from_high[level], *ends)
            np.add.at(from_low, consumer[level], low[level])
            np.add.at(from_high, consumer[level], high[level])
        split, width = np.zeros(len(plant)), from_high - from_low
        for level in self.levels[1:]:
            above = consumer[level]
            part = np.clip((split[above] - from_low[above]) / np.where(width[above] > 0, width[above], 1), 0, 1)
            split[level] = low[level] + part * (high[level] - low[level])
        return split

    def penalty(self, link: Array, cycle: Array, next_cycle: Array, common: Array) -> Array:
        """What an arc costs beyond its two stages' parts."""
        penalty = self.linear_penalty(link, cycle, next_cycle, common)
        if self.peak_price.any():
            peak = self.plant.link_costs.take(link).peak_stock(cycle, next_cycle, common)
            _, own, consumer, shared, constant, _ = (part[link] for part in self.peak_estimate)
            penalty += self.peak_price[link] * (peak - own * cycle - consumer * next_cycle + shared * common - constant)
        return np.asarray(penalty)

    def linear_penalty(self, link: Array, cycle: Array, next_cycle: Array, common: Array) -> Array:
        """The part of the penalty that is proportional to the cycles. The rest, for the peak stock, is not negative."""
        split = self.split[link]
        return np.asarray(split * (cycle - next_cycle) + self._gain[link] * next_cycle - self.discount[link] * common)

    def reach(self, link: Array, slack: Array) -> tuple[Array, Array]:
        """By how much a source's cycle can be longer, and shorter, than its consumer's for a penalty of `slack`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            parts = self.split[link], self._gain[link] - self.split[link]
            longer, shorter = (np.where(part > 0, slack / part, np.inf) for part in parts)
        is_equal, is_nested = self._least_split[link] < 0, self._most_split[link] == np.inf
        return np.where(is_equal, 0, longer), np.where(is_nested, 0, shorter)

    def narrowed(self, ceilings: Array) -> Plant:
        """The plant without the lots that take a product's cost above its ceiling."""
        plant, consumer = self.plant, self.plant.consumer
        slack = np.maximum(0, ceilings + self.noise - self.bound)[plant.owner]
        least, most = self.stages.below(self.stage_least + slack, plant.min_steps, plant.max_steps)
        short, long = least * plant.step_cycle, most * plant.step_cycle
        longer, shorter = self.reach(np.arange(len(plant)), slack)
        for level in self.levels[:0:-1]:
            np.maximum.at(short, consumer[level], short[level] - longer[level])
            np.minimum.at(long, consumer[level], long[level] + shorter[level])
        for level in self.levels[1:]:
            short[level] = np.maximum(short[level], short[consumer[level]] - shorter[level])
            long[level] = np.minimum(long[level], long[consumer[level]] + longer[level])
        low, high = (
            np.ceil(short / plant.step_cycle * (1 - TOLERANCE)),
            np.floor(long / plant.step_cycle * (1 + TOLERANCE)),
        )
        least = np.clip(low, least, plant.max_steps).astype(np.int64)
        return replace(plant, min_steps=least, max_steps=np.clip(high, least, np.maximum(least, most)).astype(np.int64))


_WALL = 1e150
"""The derivative past the end of a grid: above any real one, and finite so that two of them cancel."""


def _levels(plant: Plant) -> list[Array]:
    """The stages by their distance from the last stage."""
    levels = [np.flatnonzero(plant.last)]
    while True:
        is_above = np.zeros(len(plant), dtype=bool)
        is_above[levels[-1]] = True
        level = np.flatnonzero(is_above[plant.consumer] & ~plant.last)
        if not len(level):
            return levels
        levels.append(level)
