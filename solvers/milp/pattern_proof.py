"""`milp-priced` on fine grids: choose among patterns of ratios, where arcs would bring thousands of near-equal plans.

Prices give a lower bound L, and the patterns with a plan within t of their product's best. The pattern model on those
gives a bound, or else the optimum lies above L + t. Whole scales near its answer give a plan. Where the two stay apart,
the chosen pieces are split or t widens.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.matrix import assign, to_matrix
from lotwise.formulations.pattern_model import PatternModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.dp.pattern_search import Effort
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.task import Settings
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.pairs import counting
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

from . import checked_search
from .pattern_prices import PatternPrices

_FIRST_THRESHOLD = 0.002
"""As a share of an average product's cost: a handful of patterns each."""

_GROWTH = 3.0
_WIDENINGS = 12
_SPLITS = 12
"""One or two are usual. Where more are needed, single lots matter, and the arcs are the better model."""

_LISTING = Effort(tries=300_000)
_MOST_PATTERNS = 20_000
"""Beyond one a product. A model of more would not be solved in useful time."""

_ADJUSTED = 40
"""Products whose scales a plan adjusts. They are the largest in each row, and the others keep their nearest scale."""

_FIRST_LADDER, _LAST_LADDER = np.array([0.003, 0.01, 0.03, 0.06, 0.12, 0.25]), 2.0 ** -np.arange(5, 13)
"""The shares by which a scale may move, up or down: in the first plan, and near the pattern model's answer."""

_NEIGHBOURS = 2
"""Whole scales on each side of a chosen one that get a binary of their own."""


def solve(constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float = math.inf) -> Outcome:
    """As far as patterns reach. The outcome's plan and bound are true even where they do not meet."""
    prices = PatternPrices(constraints, settings.gap, ceiling, clock)
    with suppress(StoppedError, TooLargeError):
        prices.run()
    if prices.best.bound >= ceiling:
        return INFEASIBLE
    if prices.search is None:
        return Outcome()
    proof = _Proof(prices, settings)
    with suppress(StoppedError):
        proof.run()
    best = replace(proof.best, free_cost=prices.free_cost if constraints.costs_only else None)
    return best if best.cost <= ceiling else replace(best, plan=None, cost=math.inf)


class _Proof:
    def __init__(self, prices: PatternPrices, settings: Settings) -> None:
        self.prices, self.pricing, self.settings = prices, prices.best, settings
        self.constraints, self.clock, self.ceiling = prices.constraints, prices.clock, prices.ceiling
        self.best = self.pricing.outcome(self.constraints)
        self._gap = min(settings.gap, 1e-2) if settings.gap < math.inf else 1e-4
        self._spacing = math.sqrt(max(self._gap, 1e-5))  # tangents this far apart lose an eighth of the gap

    @property
    def _target(self) -> float:
        """The bound that would end the search."""
        cost = self.best.cost
        if cost > self.ceiling or cost == math.inf:
            return self.ceiling
        return cost - (self.settings.gap + TOLERANCE / 2) * abs(cost) if self.settings.gap < math.inf else -math.inf

    @property
    def _is_over(self) -> bool:
        return self.best.bound >= self._target

    def run(self) -> None:
        pricing, products = self.pricing, np.arange(len(self.pricing.least))
        if not self._is_over:
            self._first_plan()
        threshold = _FIRST_THRESHOLD * float(abs(pricing.least).mean())
        for _ in range(_WIDENINGS):
            if self._is_over:
                return
            needed = (self._target - pricing.bound) * (1 + 1e-6)
            threshold = needed if needed < threshold * math.sqrt(_GROWTH) else threshold
            self.clock.report("listing patterns", self.best.cost, self.best.bound)
            assert self.prices.search is not None
            with self.clock.solving():
                found = self.prices.search.search.run(products, pricing.least + threshold, _LISTING)
            if not found.is_complete.all() or found.patterns.size > len(products) + _MOST_PATTERNS:
                return
            if not self._solve_within(found.patterns, pricing.bound + threshold):
                return
            threshold *= _GROWTH

    def _solve_within(self, pieces: Patterns, outside: float) -> bool:
        """Whether these pieces are done with. Plans beyond them cost more than `outside`."""
        for _ in range(_SPLITS):
            model = PatternModel(self.constraints, pieces, self._spacing)
            matrix, variables = to_matrix(model.model, self.clock.check)
            settings = self.settings._replace(gap=self._gap / 2)
            with self.clock.holding(self.best.cost, self.best.bound, counts_plans=False):
                answer = adapter.solve(matrix, settings, self.clock, self.pricing.typical_objective)
            counts = {"patterns": pieces.size, "variables": len(variables), "constraints": matrix.row_bounds.shape[1]}
            counts |= {"nonzeros": len(matrix.entries.row), "nodes": answer.nodes or 0}
            bound = max(self.best.bound, min(answer.bound, outside, self.best.cost))
            self.best = replace(self.best, bound=bound, statistics={**self.best.statistics, **counts})
            if answer.values is None or self._is_over:
                return answer.ending != "stopped"
            assign(variables, answer.values)
            piece, scale = model.chosen()
            self._offer(model.read_plan(), model.variables)
            self._plan_near(pieces.take(piece), scale.round().astype(np.int64), _LAST_LADDER)
            if answer.ending != "finished":
                return False
            if self._is_over or answer.bound >= outside:
                return True
            if (pieces.least == pieces.most)[piece].all():
                return False
            pieces = _split(pieces, piece, scale)
        return False

    def _offer(self, plan: Array, variables: list[object]) -> None:
        values = checked_search.variable_values(self.constraints, variables)
        self.best = self.best.improved_by(checked_search.checked(self.constraints, plan, values))

    def _first_plan(self) -> None:
        """From the pool: each product's best pattern under the prices, and the few runners-up that come closest."""
        pool = self.prices.pool
        scale, cost = pool.priced(self.pricing.duals)
        product = pool.patterns.product
        best = cheapest_of_each(product, cost)
        excess = cost - cost[best][product]
        excess[best] = np.inf
        runners_up = np.argsort(excess)[: min(_ADJUSTED, len(excess) - len(best))]
        chosen = np.append(best, runners_up)
        self._plan_near(pool.patterns.take(chosen), scale[chosen], _FIRST_LADDER)

    def _plan_near(self, patterns: Patterns, scale: Array, ladder: Array) -> None:
        """The best plan of these patterns with whole scales near the given ones."""
        if self._is_over:
            return
        is_adjusted = self._is_adjusted(patterns, scale)
        moves = np.column_stack([np.tile(np.arange(_NEIGHBOURS + 1), (len(scale), 1)), scale[:, None] * ladder])
        moves = np.hstack([moves, -moves]).astype(np.int64) * is_adjusted[:, None]
        scales = np.sort(np.clip(scale[:, None] + moves, patterns.least[:, None], patterns.most[:, None]))
        pattern, place = np.nonzero(np.diff(scales, prepend=0))
        pieces = patterns.take(pattern)._replace(least=scales[pattern, place], most=scales[pattern, place])
        model, settings = (
            PatternModel(self.constraints, pieces, self._spacing),
            self.settings._replace(gap=self._gap / 3),
        )
        # The proof of this small model is of no use, so it gets no more time than all that came before.
        with self.clock.at_most(max(0.3, self.clock.elapsed)), self.clock.holding(self.best.cost, self.best.bound):
            typical = self.pricing.typical_objective
            found = checked_search.search(
                model.model, model.read_plan, model.variables, self.constraints, settings, self.clock, typical
            )
        self.best = self.best.improved_by(found)

    def _is_adjusted(self, patterns: Patterns, scale: Array) -> Array:
        entries = self.constraints.on_patterns(patterns).at(np.arange(patterns.size), scale, 1 / scale)
        entries = entries.take(entries.row < len(self.constraints.rows))
        each = max(4, _ADJUSTED // max(1, np.count_nonzero(self.pricing.duals)))
        is_adjusted = np.bincount(patterns.product) > 1
        is_adjusted[patterns.product[entries.column[cheapest_of_each(entries.row, -abs(entries.value), each)]]] = True
        return np.asarray(is_adjusted[patterns.product] | (len(is_adjusted) <= _ADJUSTED))


def _split(pieces: Patterns, chosen: Array, scale: Array) -> Patterns:
    """Each chosen piece becomes single scales around the chosen one, and what is left on either side."""
    split, middle = pieces.take(chosen), scale.round().astype(np.int64)
    first, last = (np.clip(middle + side * _NEIGHBOURS, split.least, split.most) for side in (-1, 1))
    counts = last - first + 1
    singles = np.repeat(first, counts) + counting(counts)
    parts = Patterns.joined(
        pieces.take(np.setdiff1d(np.arange(pieces.size), chosen)),
        split.take(np.repeat(np.arange(split.size), counts))._replace(least=singles, most=singles),
        split._replace(most=first - 1),
        split._replace(least=last + 1),
    )
    return parts.take(parts.least <= parts.most)
