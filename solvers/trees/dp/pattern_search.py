"""List the patterns of ratios that can cost less than a ceiling, without looking at single lots.

From the last stage back, each partial pattern tries the ratios of one more link. Its own cost has a closed form in the
scale, and the separable relaxation bounds the stages still to come. All products advance in the same array operations.
"""

from typing import NamedTuple

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.system import sizes
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.pairs import counting
from lotwise.system.plant.patterns import Hyperbolas, Patterns, cheapest_of_each, scales_in_store

LONGEST = 60
"""Stages of a product. Every pattern holds a number for each, and the recursion alone is quick on a long product."""

_CELLS_AT_ONCE = 2_000_000
"""Ratios tried x stages, which bounds the memory of a step."""


class Effort(NamedTuple):
    tries: int
    """Ratios that one product may try at one link. Past that it is given up."""
    reach: int | None = None
    """Makes it a beam search: only this many ratios on each side of the relaxation's are tried."""
    keep: int | None = None
    """The partial patterns that a beam keeps of each product."""


class Found(NamedTuple):
    patterns: Patterns
    """With the scales at which each stays under the ceiling."""
    cost: Array
    """Each pattern's least cost."""
    scale: Array
    """Where it has that cost."""
    is_complete: Array
    """By product: whether no pattern under the ceiling is missing."""


class _Partial(NamedTuple):
    """Patterns whose stages are filled in up to some position, sorted by product, and the cost of those stages."""

    patterns: Patterns
    cost: Hyperbolas

    def take(self, index: Array) -> "_Partial":
        return _Partial(self.patterns.take(index), self.cost.take(index))


class PatternSearch:
    def __init__(self, relaxation: Separable, clock: Clock) -> None:
        self.relaxation, self.plant, self.clock = relaxation, relaxation.plant, clock
        plant, by_depth = self.plant, np.concatenate(relaxation.levels)
        self._sizes = np.diff(plant.product_edges)
        order = by_depth[np.argsort(plant.owner[by_depth], kind="stable")]
        place = plant.owner, counting(self._sizes)
        self._stage = np.zeros((len(self._sizes), int(self._sizes.max())), dtype=np.int64)
        """By product and position. A stage comes after its consumer."""
        self._stage[place] = order
        least = np.zeros(self._stage.shape)
        least[place] = relaxation.stage_least[order]
        self._to_come = np.cumsum(least[:, ::-1], axis=1)[:, ::-1] - least + relaxation.constant[:, None]
        """By product and position, a bound on the cost of the later positions."""
        self._kind = np.array([ratios.kind for ratios in plant.links.ratios])

    def run(self, products: Array, ceilings: Array, effort: Effort) -> Found:
        """`products` are in rising order, and `ceilings` has an entry for every product of the plant."""
        self._ceilings, self._effort = ceilings + self.relaxation.noise, effort
        self._is_complete = np.full(len(self._sizes), effort.reach is None)
        self._is_complete[self.plant.owner[self._kind == "any"]] = False  # only its integer ratios are tried
        waiting, whole = [(self._pruned(self._last_stages(products), 0), 1)], []
        while waiting:
            self.clock.check()
            partial, position = waiting.pop()
            is_whole = self._sizes[partial.patterns.product] == position
            whole.append(partial.take(is_whole))
            if not is_whole.all():
                waiting += self._advanced(partial.take(~is_whole), position)
        patterns = Patterns.joined(*(part.patterns for part in whole))
        costs = Hyperbolas(*map(np.concatenate, zip(*(part.cost for part in whole), strict=True)))
        scale, cost = costs.lowest(patterns.min_scale, patterns.max_scale)
        return Found(patterns, cost + self.relaxation.constant[patterns.product], scale, self._is_complete)

    def _last_stages(self, products: Array) -> _Partial:
        plant, stage = self.plant, self._stage[products, 0]
        multiples, one = np.zeros((len(products), self._stage.shape[1]), dtype=np.int64), np.ones_like(stage)
        multiples[np.arange(len(products)), stage - plant.product_edges[products]] = 1
        most = scales_in_store(plant, Arcs(stage, one, one))
        cost = self.relaxation.stages.take(stage)
        penalty = self.relaxation.penalty(stage, *plant.times(stage, one, one))
        return _Partial(
            Patterns(products, multiples, plant.min_steps[stage], most), cost._replace(rising=cost.rising + penalty)
        )

    def _pruned(self, partial: _Partial, position: int) -> _Partial:
        partial = partial.take(partial.patterns.min_scale <= partial.patterns.max_scale)
        patterns = partial.patterns
        room = self._ceilings[patterns.product] - self._to_come[patterns.product, position]
        lowest = partial.cost.lowest(patterns.min_scale, patterns.max_scale)[1]
        kept = np.flatnonzero(lowest <= room)
        if self._effort.keep:
            kept = kept[cheapest_of_each(patterns.product[kept], lowest[kept], self._effort.keep)]
        patterns, cost = partial.take(kept)
        least, most = cost.below(room[kept], patterns.min_scale, patterns.max_scale)
        return _Partial(patterns._replace(min_scale=least, max_scale=np.maximum(least, most)), cost)

    def _advanced(self, partial: _Partial, position: int) -> list[tuple[_Partial, int]]:
        """The patterns with one more stage, or else two halves that are small enough to advance."""
        product = partial.patterns.product
        stage = self._stage[product, position]
        first, count = self._factors(partial, stage, position)
        too_many = np.bincount(product, count.sum(axis=0), len(self._sizes)) > self._effort.tries
        self._is_complete &= ~too_many
        count = np.where(too_many[product], 0, count).astype(np.int64)
        if count.sum() * self._stage.shape[1] > _CELLS_AT_ONCE and product[0] < product[-1]:
            in_front = product <= (product[0] + product[-1]) // 2
            return [(partial.take(~in_front), position), (partial.take(in_front), position)]
        # Side 0 makes the source's cycle a multiple of its consumer's, and side 1 a divisor.
        counts = count.T.ravel()
        parent, side = np.divmod(np.repeat(np.arange(len(counts)), counts), 2)
        factor = first[side, parent].astype(np.int64) + counting(counts)
        up, down = self._ratios(stage[parent], side, factor)
        return [(self._pruned(self._extended(partial, stage, parent, up, down), position), position + 1)]

    def _factors(self, partial: _Partial, stage: Array, position: int) -> tuple[Array, Array]:
        """For each side and pattern, the first factor between the two cycles that is worth a try, and how many are.

        For powers of two they are exponents, and for a list of ratios places in the list.
        """
        plant, relaxation, (patterns, cost) = self.plant, self.relaxation, partial
        scale, lowest = cost.lowest(patterns.min_scale, patterns.max_scale)
        slack = np.maximum(0, self._ceilings[patterns.product] - self._to_come[patterns.product, position - 1] - lowest)
        ends = relaxation.stages.take(stage).below(
            relaxation.stage_least[stage] + slack, plant.min_steps[stage], plant.max_steps[stage]
        )
        short, long = (steps * plant.step_cycle[stage] for steps in ends)
        per_scale = self._consumer_steps(patterns, stage) * plant.step_cycle[plant.consumer[stage]]
        next_short, next_long = patterns.min_scale * per_scale, patterns.max_scale * per_scale
        longer, shorter = relaxation.reach(stage, slack)
        low = np.array([short / next_long, next_short / np.maximum(long, short)])
        shortest = np.maximum(short, next_short - shorter)
        # The longer the consumer's cycle, the more a divisor of it costs, so its shortest bounds the factor too.
        steepest = next_short / np.maximum(next_short - shorter, next_short * TOLERANCE**2)
        high = np.array([np.minimum(long, next_long + longer) / next_short, np.minimum(next_long / shortest, steepest)])
        high[0] = np.minimum(high[0], 1 + longer / next_short)
        low = np.maximum([[1], [2]], np.ceil(low * (1 - TOLERANCE)))
        high = np.minimum(np.floor(high * (1 + TOLERANCE)), sizes.INDEX / 4)
        ideal = (relaxation.cycle[stage] / (scale * per_scale)) ** np.array([[1], [-1]])

        kind = self._kind[stage]
        if (doubling := kind == "power-of-two").any():
            low[:, doubling], high[:, doubling] = (
                np.ceil(np.log2(low[:, doubling])),
                np.floor(np.log2(np.maximum(0.5, high[:, doubling]))),
            )
            ideal[:, doubling] = np.log2(ideal[:, doubling])
        if (reach := self._effort.reach) is not None:
            middle = np.clip(np.round(ideal), low, np.maximum(low, high))
            low, high = np.maximum(low, middle - reach), np.minimum(high, middle + reach)
        if (listed := kind == "list").any():
            low[:, listed], high[1, listed] = 0, -1
            high[0, listed] = [len(ratios.values) - 1 for ratios in plant.links.ratios[stage[listed]]]
        return low, np.maximum(0, high - low + 1)

    def _ratios(self, stage: Array, side: Array, factor: Array) -> tuple[Array, Array]:
        """The consumer's cycle over the source's, as numerator and denominator."""
        kind = self._kind[stage]
        whole = np.where(kind == "power-of-two", 1 << np.minimum(factor, 61), factor)
        up, down = np.where(side == 0, 1, whole), np.where(side == 0, whole, 1)
        for each in np.unique(stage[kind == "list"]).tolist():
            values = np.array([ratio.as_integer_ratio() for ratio in self.plant.links.ratios[each].values])
            up[stage == each], down[stage == each] = values[factor[stage == each]].T
        return up, down

    def _consumer_steps(self, patterns: Patterns, stage: Array) -> Array:
        row = self.plant.consumer[stage] - self.plant.product_edges[patterns.product]
        return np.asarray(patterns.multiples[np.arange(patterns.size), row])

    def _extended(self, partial: _Partial, stage: Array, parent: Array, up: Array, down: Array) -> _Partial:
        """Each parent with its next stage at a ratio. If that stage's steps are not whole, the scale grows coarser."""
        plant, links, old = self.plant, self.plant.links, partial.patterns
        consumer_steps, stage = self._consumer_steps(old, stage)[parent], stage[parent]
        wanted, per_step = (
            consumer_steps * links.next_units_per_step[stage].astype(float) * down,
            links.units_per_step[stage],
        )
        overflows = np.maximum(wanted, per_step.astype(float) * up) * up > sizes.INDEX
        self._is_complete[old.product[parent[overflows]]] = False
        parent, stage, up, down, consumer_steps = (
            each[~overflows] for each in (parent, stage, up, down, consumer_steps)
        )

        wanted, divisor = consumer_steps * links.next_units_per_step[stage] * down, links.units_per_step[stage] * up
        shared = np.gcd(wanted, divisor)
        steps, coarser = wanted // shared, divisor // shared
        least = np.maximum(-(-old.min_scale[parent] // coarser), -(-plant.min_steps[stage] // steps))
        most = np.minimum(old.max_scale[parent] // coarser, plant.max_steps[stage] // steps)
        fits = least <= most
        parent, stage, up, down, steps, coarser = (each[fits] for each in (parent, stage, up, down, steps, coarser))

        product, multiples = old.product[parent], old.multiples[parent] * coarser[:, None]
        multiples[np.arange(len(parent)), stage - plant.product_edges[product]] = steps
        most = np.minimum(most[fits], scales_in_store(plant, Arcs(stage, steps, consumer_steps[fits] * coarser)))
        cycle, own = steps * plant.step_cycle[stage], self.relaxation.stages.take(stage)
        penalty = self.relaxation.penalty(stage, cycle, cycle / down * up, cycle / down)
        falling = partial.cost.falling[parent] / coarser + own.falling / steps
        rising = partial.cost.rising[parent] * coarser + own.rising * steps + penalty
        return _Partial(Patterns(product, multiples, least[fits], most), Hyperbolas(falling, rising))
