"""From patterns and scales that nearly meet the side constraints to a plan that does."""

from collections.abc import Iterator

import numpy as np

from lotwise.formulations.matrix import assign, spans, to_matrix
from lotwise.formulations.pattern_model import PatternModel
from lotwise.solvers.backends import adapter, checked_search
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.pricing.column_generation import ColumnGeneration
from lotwise.solvers.task import Settings
from lotwise.system.numbers import Array
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

from .pattern_pricing import Pool

NEIGHBOURS = 2
"""Whole scales on each side of a given one that are always tried."""

_WIDE, _NARROW = np.array([0.01, 0.025, 0.05, 0.1, 0.2]), 2.0 ** -np.arange(5, 13)
"""Ladders: the shares by which a scale may move, up or down."""

_ADJUSTED_BY_LP, _ADJUSTED_BY_MILP = 400, 40
"""Products whose scales may move. They are the largest in each row, and the others keep theirs."""

_DIVES = 8
"""Rounds in which only some of the products that mix patterns are settled."""

_MARGINS = 6
"""Tries to round the LP's scales, each with more room left in the rows that rounding broke."""

_LEAST_SECONDS = 0.3
"""The MILP's own proof is of no use, so it gets this long, or as long as all that came before in its branch."""


class PlanFinder:
    def __init__(self, pricing: ColumnGeneration[object], settings: Settings, begun: float) -> None:
        """`begun` is the clock's time when the pricing began."""
        assert pricing.best is not None
        self.constraints, self.clock, self.settings, self._begun = pricing.constraints, pricing.clock, settings, begun
        self.priced, self._typical = pricing.best, pricing.typical_objective

    def _candidates(self, pool: Pool, runners_up: int) -> tuple[Patterns, Array]:
        """Each product's best pattern under the duals and the runners-up that come closest, with their scales."""
        scale, cost = pool.priced(self.priced.duals)
        best = cheapest_of_each(pool.patterns.product, cost)
        least = cost[best][pool.patterns.product]
        excess = (cost - least) / np.maximum(abs(least), 1e-300)
        excess[best] = np.inf
        chosen = np.append(best, np.argsort(excess)[: min(runners_up, len(excess) - len(best))])
        return pool.patterns.take(chosen), scale[chosen]

    def first_plans(self, pool: Pool) -> Iterator[Outcome]:
        """From the pool alone, ever more thoroughly."""
        few = self._candidates(pool, _ADJUSTED_BY_MILP)
        yield self._by_rounding(*few, _WIDE)
        if len(self.priced.least_costs) > _ADJUSTED_BY_MILP:
            yield self._by_rounding(*self._candidates(pool, _ADJUSTED_BY_LP), _WIDE)
        yield self._by_milp(*few, _WIDE)

    def plans_near(self, plan: Array) -> Iterator[Outcome]:
        """With the patterns of a plan that may break the rows by a little."""
        patterns, scale = Patterns.of_plan(self.constraints.plant, plan)
        yield self._by_rounding(patterns, scale, _NARROW)
        yield self._by_milp(patterns, scale, _NARROW)

    def _by_milp(self, patterns: Patterns, scale: Array, ladder: Array) -> Outcome:
        """A MILP finds the best mixture among a few products, and copes with coarse scales."""
        model = self._model(patterns, scale, ladder, _ADJUSTED_BY_MILP)
        with self.clock.at_most(max(_LEAST_SECONDS, self.clock.elapsed - self._begun)):
            arguments = model.read_plan, model.variables, self.constraints, self.settings, self.clock, self._typical
            return checked_search.search(model.model, *arguments)

    def _by_rounding(self, patterns: Patterns, scale: Array, ladder: Array) -> Outcome:
        """An LP mixes the plans of only as many products as there are rows. In a large plant, rounding loses little."""
        constraints, rows = self.constraints, len(self.constraints.rows)
        if constraints.variables:
            return Outcome()
        model = self._model(patterns, scale, ladder, _ADJUSTED_BY_LP)
        matrix, variables = to_matrix(model.model, self.clock.check)
        for turn in range(_DIVES + _MARGINS):
            answer = adapter.solve(matrix, Settings(), self.clock, self._typical, relaxed=True)
            if answer.values is None:
                break
            assign(variables, answer.values)
            heaviest, weight, mean_scale = model.mixed()
            if len(mixing := np.flatnonzero(weight < 1 - 1e-6)):
                # The costlier of them are settled first. Ever smaller products then take up the difference.
                costs = self.priced.least_costs[mixing]
                model.keep_only(heaviest[mixing[costs >= np.median(costs)]] if turn < _DIVES else heaviest)
                matrix = matrix._replace(bounds=spans(variables))
                continue
            plan = model.pieces.take(heaviest).plan(constraints.plant, mean_scale.round().astype(np.int64))
            cost, broken = constraints.assess(plan, np.zeros(0))
            if not broken:
                return Outcome(plan, cost)
            value = constraints.activity(plan)[0][:-1]
            bounds = matrix.row_bounds.copy()
            bounds[0, -rows:] += 2 * np.maximum(0, constraints.bounds[0] - value)
            bounds[1, -rows:] -= 2 * np.maximum(0, value - constraints.bounds[1])
            if (bounds[0] > bounds[1]).any():
                break
            matrix = matrix._replace(row_bounds=bounds)
        return Outcome()

    def _model(self, patterns: Patterns, scale: Array, ladder: Array, adjusted: int) -> PatternModel:
        moves = np.column_stack([np.tile(np.arange(NEIGHBOURS + 1), (len(scale), 1)), scale[:, None] * ladder])
        moves = np.hstack([moves, -moves]).astype(np.int64)
        moves[~self._is_adjusted(patterns, scale, adjusted)] = 0
        return PatternModel(self.constraints, patterns.at_scales(scale[:, None] + moves))

    def _is_adjusted(self, patterns: Patterns, scale: Array, count: int) -> Array:
        entries = self.constraints.on_patterns(patterns).at(np.arange(patterns.size), scale, 1 / scale)
        entries = entries.take(entries.row < len(self.constraints.rows))
        for_each_row = max(4, count // max(1, int(np.count_nonzero(self.priced.duals))))
        is_adjusted = np.bincount(patterns.product) > 1
        largest = cheapest_of_each(entries.row, -abs(entries.value), for_each_row)
        is_adjusted[patterns.product[entries.column[largest]]] = True
        return np.asarray(is_adjusted[patterns.product] | (len(is_adjusted) <= count))
