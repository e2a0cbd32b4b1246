"""Real plans near the best under side constraints, found without a solver.

One product moves to another plan, and one more makes room for it. Every plan that is found can be moved on from.
"""

from collections.abc import Iterator

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.trees.dp.pattern_optimum import PricedSearch
from lotwise.solvers.trees.dp.pattern_search import Effort
from lotwise.system.numbers import Array
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

_LISTING = Effort(tries=200_000, reach=12, keep=400)
_SCALES = 13
"""Of each pattern, spread over its range."""

_MOVERS, _HELPERS = 100, 3_000
"""Plans of the moving product and of the others that are paired at once, in a few milliseconds."""

_NUDGES = np.array([0, 1, 2, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.045, 0.07])
"""Small changes of scale, in whole numbers and in shares. They trim a row more finely than another pattern can."""


class Exchanges:
    """`ceiling` is the most that any plan of interest costs. The outcome must have a certificate."""

    def __init__(self, constraints: SideConstraints, best: Outcome, ceiling: float, clock: Clock) -> None:
        assert best.plan is not None and best.certificate is not None
        self.constraints, self.plant, self.clock = constraints, constraints.plant, clock
        prices, least, bound = best.certificate
        search = PricedSearch(self.plant, prices, clock).search
        found = search.run(np.arange(len(least)), least + ceiling - bound, _LISTING)
        spread = np.geomspace(found.patterns.min_scale, found.patterns.max_scale, _SCALES).T.round().astype(np.int64)
        self._options, self._values = self._at(found.patterns, np.column_stack([found.scale, spread]))
        priced = self._values[-1] if best.duals is None else np.append(-best.duals, 1) @ self._values
        self._helpers = cheapest_of_each(self._options.product, priced, _HELPERS // len(least))

    def _at(self, patterns: Patterns, scales: Array) -> tuple[Patterns, Array]:
        """Each pattern at each of its row of scales, and what these add to each row and then to the objective."""
        singles = patterns.at_scales(scales)
        entries = self.constraints.on_patterns(singles).at(
            np.arange(singles.size), singles.min_scale, 1 / singles.min_scale
        )
        values = np.zeros((len(self.constraints.all_rows), singles.size))
        values[entries.row, entries.column] = entries.value
        return singles, values

    def outwards(self, plan: Array, stage: int, outward: int, ceiling: float) -> Iterator[Outcome]:
        """Plans within the ceiling whose lot at a stage lies ever further from that of `plan`, up or down."""
        while (found := self._exchanged(plan, stage, outward, ceiling)) is not None and found.plan is not None:
            plan = found.plan
            yield found

    def _exchanged(self, plan: Array, stage: int, outward: int, ceiling: float) -> Outcome | None:
        self.clock.check()
        constraints, product = self.constraints, self.plant.owner[stage]
        patterns, scale = Patterns.of_plan(self.plant, plan)
        now = self._at(patterns, scale[:, None])[1]
        nudges = np.where(_NUDGES < 1, scale[:, None] * _NUDGES, _NUDGES).astype(np.int64)
        near, near_values = self._at(patterns, scale[:, None] + np.hstack([nudges, -nudges]))
        options, values = Patterns.joined(self._options, near), np.hstack([self._values, near_values])
        change = values - now[:, options.product]

        row = stage - self.plant.product_edges[product]
        gain = outward * (options.multiples[:, row] * options.min_scale - plan[stage])
        movers = np.flatnonzero((options.product == product) & (gain > 0))
        bands = np.floor(np.sqrt(gain[movers] / gain[movers].max(initial=1)) * _MOVERS / 2)
        movers = movers[cheapest_of_each(bands, self._excess(change[:, movers], now), 2)]
        helpers = np.append(self._helpers, self._options.size + np.arange(near.size))
        helpers = helpers[options.product[helpers] != product]

        low, high = np.column_stack([constraints.bounds, [-np.inf, ceiling - constraints.objective.constant]])
        is_met = np.ones((len(movers), len(helpers) + 1), dtype=bool)
        for number, total in enumerate(now.sum(axis=1)):
            moved = total + change[number, movers, None] + np.append(change[number, helpers], 0)
            is_met &= (moved >= low[number]) & (moved <= high[number])
        mover, helper = np.nonzero(is_met)
        if not len(mover):
            return None
        cost = change[-1, movers[mover]] + np.append(change[-1, helpers], 0)[helper]
        pair = np.lexsort([cost, -gain[movers[mover]]])[0]
        chosen = options.take(np.append(movers[mover[pair]], helpers[helper[pair] : helper[pair] + 1]))
        lots = chosen.plan(self.plant, chosen.min_scale)
        moved_plan = np.where(lots > 0, lots, plan)
        value, broken = constraints.assess(moved_plan, np.zeros(0))
        return None if broken or value > ceiling else Outcome(moved_plan, value)

    def _excess(self, change: Array, now: Array) -> Array:
        """How much a change disturbs the plan: in cost, and in each row, as shares of their totals."""
        return np.asarray((abs(change) / np.maximum(abs(now).sum(axis=1), 1e-300)[:, None]).sum(axis=0))
