"""`milp-priced` on fine grids: choose among patterns of ratios, where arcs would bring thousands of near-equal plans.

A window holds the patterns with a plan near their product's best. The pattern model on those gives a bound, and whole
scales near its answer give a plan. Where the two stay apart, the chosen pieces are split.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.matrix import assign, to_matrix
from lotwise.formulations.pattern_model import PatternModel, count_corners
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.backends import adapter, checked_search
from lotwise.solvers.backends.request import Answer, taking_turn
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import INFEASIBLE, Outcome
from lotwise.solvers.pricing.column_generation import ColumnGeneration, Priced
from lotwise.solvers.pricing.widening import Searched, Window, widen, with_bound
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp.pattern_optimum import PricedSearch
from lotwise.solvers.trees.dp.pattern_search import Effort
from lotwise.system.errors import SolverError, TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.patterns import Patterns

from .branch_points import Branch, at_price_break, between_lots
from .pattern_plans import NEIGHBOURS, PlanFinder
from .pattern_pricing import PatternPricing, Pool

_FIRST_SLACK = 0.002
"""As a share of an average product's cost: a handful of patterns each."""

_GROWTH, _WIDENINGS = 3.0, 12
"""The last slack is some 350 times an average product's cost."""

_SPLITS = 12
"""One or two are usual. Where more are needed, single lots matter, and the arcs are the better model."""

_SHARE_OF_GAP = 0.7
"""What the solver may leave open. The rest is for the tangents and for whole scales."""

_LISTING = Effort(tries=300_000)
_MOST_PATTERNS = 20_000
"""Beyond one a product. A model of more would not be solved in useful time."""

_CORNERS, _CORNERS_EACH = 15_000, 300
"""A model may have this many, and so many more for each product. The fewer the products, the sooner branching pays."""


def solve(
    constraints: SideConstraints, settings: Settings, clock: Clock, ceiling: float
) -> tuple[Outcome, Branch | None]:
    """As far as patterns reach. The outcome's plan and bound are true even where they do not meet.

    A branch comes back too where branching is the better way on: at a price break that the LP takes in part, and where
    the patterns are too many.
    """
    step, begun = PatternPricing(constraints, clock), clock.elapsed
    pricing = ColumnGeneration(step, settings.gap, ceiling)
    with suppress(StoppedError, TooLargeError):
        pricing.run()
    if pricing.bound >= ceiling:
        return INFEASIBLE, None
    if pricing.best is None or step.pool is None or pricing.bound == -math.inf:
        return Outcome(), None
    search, branch = _PatternSearch(pricing, pricing.best, settings, begun), None
    with suppress(StoppedError):
        search.find_first_plans(step.pool)
        if not search.is_over() and (branch := at_price_break(constraints.plant, pricing.support)) is None:
            widen(search)
            branch = between_lots(constraints.plant, pricing.support) if search.is_too_wide else None
    best = replace(search.best, free_cost=step.free_cost if constraints.costs_only else None)
    return best if best.cost <= ceiling else replace(best, plan=None, cost=math.inf), branch


def target(best: Outcome, gap: float, ceiling: float) -> float:
    """The bound that would end a search with this best plan: a hair inside the gap, whatever the rounding."""
    if best.cost > ceiling or best.cost == math.inf:
        return ceiling
    if gap == math.inf:
        return -math.inf
    return best.cost - max(0.999 * best.allowance(gap), TOLERANCE / 2 * abs(best.cost))


class _PatternSearch:
    def __init__(
        self, pricing: ColumnGeneration[PricedSearch], priced: Priced[PricedSearch], settings: Settings, begun: float
    ) -> None:
        self.pricing, self.priced, self.settings, self._begun = pricing, priced, settings, begun
        self.constraints, self.clock, self.best = pricing.constraints, pricing.clock, pricing.outcome()
        self.is_too_wide = False
        self._gap = min(settings.gap, 1e-2) if settings.gap < math.inf else 1e-4
        sunk = np.bincount(self.constraints.plant.owner, self.constraints.sunk_costs)
        costs = self._costs_beyond_sunk = np.maximum(abs(priced.least_costs - sunk), 1e-300)
        # Tangents a share d apart lose d^2 / 8 of a product's cost. A spacing that falls with the cube root of the cost
        # loses an eighth of the gap in all, with the fewest tangents.
        self._spacing = np.sqrt(max(self._gap, 1e-5) * costs.sum() / np.cbrt(costs).sum()) / np.cbrt(costs)
        self._finder = PlanFinder(pricing, settings._replace(gap=self._gap / 3), begun)

    @property
    def _target(self) -> float:
        return target(self.best, self.settings.gap, self.pricing.ceiling)

    def is_over(self) -> bool:
        return self.best.bound >= self._target

    def find_first_plans(self, pool: Pool) -> None:
        self._try(self._finder.first_plans(pool))

    def windows(self) -> Iterator[Window[Patterns]]:
        priced, products = self.priced, np.arange(len(self.priced.least_costs))
        slack = _FIRST_SLACK * float(self._costs_beyond_sunk.mean())
        for _ in range(_WIDENINGS):
            needed = (self._target - priced.bound) * (1 + 1e-6)
            slack = needed if needed < slack * math.sqrt(_GROWTH) else slack
            self.clock.report("listing patterns", self.best.cost, self.best.bound)
            with self.clock.solving():
                found = priced.subproblem.search.run(products, priced.least_costs + slack, _LISTING)
            self.is_too_wide = not found.is_complete.all() or self._are_too_many(found.patterns, len(products))
            if self.is_too_wide:
                return
            yield Window(found.patterns, priced.bound + slack)
            slack *= _GROWTH

    def _are_too_many(self, patterns: Patterns, products: int) -> bool:
        if patterns.size > products + _MOST_PATTERNS:
            return True
        return bool(count_corners(patterns, self._spacing).sum() > _CORNERS + _CORNERS_EACH * products)

    def search(self, window: Window[Patterns]) -> Searched:
        pieces, bound = window.choices, -math.inf
        for _ in range(_SPLITS):
            # A model that cannot complete the proof serves only to find a better plan, so its time is limited.
            is_limited = window.outside < self._target < math.inf
            with self.clock.at_most(max(1.0, self.clock.elapsed - self._begun) if is_limited else math.inf):
                model, answer = self._relaxed(pieces)
            bound = max(bound, answer.bound)
            self.best = with_bound(self.best, min(bound, window.outside))  # it may spare the search for plans below
            if answer.values is None or self.is_over():
                return Searched(bound, may_widen=is_limited or answer.ending != "stopped")
            piece, scale = model.chosen()
            self._offer(model.read_plan(), model.variables)
            chosen = model.pieces.take(piece)
            self._try(self._finder.plans_near(model.read_plan()))
            if answer.ending != "finished":
                return Searched(bound, may_widen=is_limited)
            if self.is_over() or answer.bound >= window.outside:
                return Searched(bound, may_widen=True)
            if (chosen.min_scale == chosen.max_scale).all():
                break
            pieces = _split(model.pieces, piece, scale)
        return Searched(bound, may_widen=False)

    def _relaxed(self, pieces: Patterns) -> tuple[PatternModel, Answer]:
        """Solve the pattern model from the best plan, and leave its answer in the variables."""
        best = self.best
        model = PatternModel(self.constraints, pieces, self._spacing, best.plan)
        matrix, variables = to_matrix(model.model, self.clock.check)
        assign(model.variables if best.plan is not None else [], best.variables)
        start = None if best.plan is None else np.array([variable.value or 0.0 for variable in variables])
        with self.clock.holding(best.cost, best.bound, counts_plans=False):
            settings = self.settings._replace(gap=_SHARE_OF_GAP * self._gap)
            typical, sunk = self.pricing.typical_objective, self.constraints.sunk_cost
            answer = adapter.solve(matrix, settings, self.clock, typical, start, for_bound=True, sunk_cost=sunk)
        if answer.values is not None:
            assign(variables, answer.values)
        counts = {"patterns": pieces.size, **matrix.sizes, "nodes": answer.nodes or 0}
        self.best = replace(best, statistics={**best.statistics, **counts})
        return model, answer

    def _offer(self, plan: Array, variables: list[object]) -> None:
        values = checked_search.variable_values(self.constraints, variables)
        with taking_turn(self.clock):
            self.best = self.best.improved_by(checked_search.checked(self.constraints, plan, values))

    def _try(self, plans: Iterator[Outcome]) -> None:
        while not self.is_over():
            found = None  # a search for plans that fails takes nothing from the proof
            with suppress(SolverError), self.clock.holding(self.best.cost, self.best.bound, counts_plans=False):
                found = next(plans, None)
            if found is None:
                return
            self.best = self.best.improved_by(found)


def _split(pieces: Patterns, chosen: Array, scale: Array) -> Patterns:
    """Each chosen piece becomes single scales around the chosen one, and what is left on either side."""
    split, middle = pieces.take(chosen), scale.round().astype(np.int64)
    first, last = (np.clip(middle + side * NEIGHBOURS, split.min_scale, split.max_scale) for side in (-1, 1))
    parts = Patterns.joined(
        pieces.take(np.setdiff1d(np.arange(pieces.size), chosen)),
        split.at_scales(middle[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)),
        split._replace(max_scale=first - 1),
        split._replace(min_scale=last + 1),
    )
    return parts.take(parts.min_scale <= parts.max_scale)
