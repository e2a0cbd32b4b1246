"""`milp-priced` on fine grids: choose among patterns of ratios, where arcs would bring thousands of near-equal plans.

Prices give a lower bound L, and the patterns with a plan within t of their product's best. The pattern model on those
gives a bound, or else the optimum lies above L + t. Whole scales near its answer give a plan. Where the two stay apart,
the chosen pieces are split or t widens.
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
from lotwise.solvers.task import Settings
from lotwise.solvers.trees.dp.pattern_search import Effort
from lotwise.system.errors import SolverError, TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.patterns import Patterns

from .pattern_duals import Branch, PatternDuals
from .pattern_plans import NEIGHBOURS, PlanFinder

_FIRST_THRESHOLD = 0.002
"""As a share of an average product's cost: a handful of patterns each."""

_GROWTH = 3.0
_WIDENINGS = 12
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

    A cut comes back too where branching is the better way on: at a price break that the LP takes in part, and where the
    patterns are too many.
    """
    prices = PatternDuals(constraints, settings.gap, ceiling, clock)
    with suppress(StoppedError, TooLargeError):
        prices.run()
    if prices.best.bound >= ceiling:
        return INFEASIBLE, None
    if prices.search is None:
        return Outcome(), None
    proof, mixed = _Proof(prices, settings), None
    with suppress(StoppedError):
        proof.find_first_plans()
        if not proof.is_over and (mixed := prices.mixed_break()) is None:
            proof.run()
            mixed = prices.mixed_lots() if proof.is_too_wide else None
    best = replace(proof.best, free_cost=prices.free_cost if constraints.costs_only else None)
    return best if best.cost <= ceiling else replace(best, plan=None, cost=math.inf), mixed


def target(best: Outcome, gap: float, ceiling: float) -> float:
    """The bound that would end a search with this best plan: a hair inside the gap, whatever the rounding."""
    if best.cost > ceiling or best.cost == math.inf:
        return ceiling
    if gap == math.inf:
        return -math.inf
    return best.cost - max(0.999 * best.allowance(gap), TOLERANCE / 2 * abs(best.cost))


class _Proof:
    def __init__(self, prices: PatternDuals, settings: Settings) -> None:
        self.prices, self.pricing, self.settings = prices, prices.best, settings
        self.constraints, self.clock, self.ceiling = prices.constraints, prices.clock, prices.ceiling
        self.best = self.pricing.outcome(self.constraints)
        self.is_too_wide = False
        self._gap = min(settings.gap, 1e-2) if settings.gap < math.inf else 1e-4
        # Tangents a share d apart lose d^2 / 8 of a product's cost. These lose an eighth of the gap, with the fewest.
        sunk = np.bincount(self.constraints.plant.owner, self.constraints.sunk_costs)
        costs = self._costs_beyond_sunk = np.maximum(abs(self.pricing.least_costs - sunk), 1e-300)
        self._spacing = np.sqrt(max(self._gap, 1e-5) * costs.sum() / np.cbrt(costs).sum()) / np.cbrt(costs)
        self._finder = PlanFinder(prices, settings._replace(gap=self._gap / 3))

    @property
    def _target(self) -> float:
        return target(self.best, self.settings.gap, self.ceiling)

    @property
    def is_over(self) -> bool:
        return self.best.bound >= self._target

    def find_first_plans(self) -> None:
        self._try(self._finder.first_plans(self.prices.pool))

    def run(self) -> None:
        pricing, products = self.pricing, np.arange(len(self.pricing.least_costs))
        threshold = _FIRST_THRESHOLD * float(self._costs_beyond_sunk.mean())
        for _ in range(_WIDENINGS):
            self.clock.check()
            if self.is_over:
                return
            needed = (self._target - pricing.bound) * (1 + 1e-6)
            threshold = needed if needed < threshold * math.sqrt(_GROWTH) else threshold
            self.clock.report("listing patterns", self.best.cost, self.best.bound)
            assert self.prices.search is not None
            with self.clock.solving():
                found = self.prices.search.search.run(products, pricing.least_costs + threshold, _LISTING)
            self.is_too_wide = bool(
                not found.is_complete.all()
                or found.patterns.size > len(products) + _MOST_PATTERNS
                or count_corners(found.patterns, self._spacing).sum() > _CORNERS + _CORNERS_EACH * len(products)
            )
            if self.is_too_wide or not self._solve_within(found.patterns, pricing.bound + threshold):
                return
            threshold *= _GROWTH

    def _solve_within(self, pieces: Patterns, outside: float) -> bool:
        """Whether these pieces are done with. Plans beyond them cost more than `outside`."""
        for _ in range(_SPLITS):
            # A model that cannot complete the proof serves only to find a better plan.
            so_far = self.clock.elapsed - self.prices.begun
            seconds = max(1.0, so_far) if outside < self._target < math.inf else math.inf
            with self.clock.at_most(seconds):
                model, answer = self._relaxed(pieces)
            self.best = replace(self.best, bound=max(self.best.bound, min(answer.bound, outside, self.best.cost)))
            if answer.values is None or self.is_over:
                return answer.ending != "stopped" or seconds < math.inf
            piece, scale = model.chosen()
            self._offer(model.read_plan(), model.variables)
            chosen = model.pieces.take(piece)
            self._try(self._finder.plans_near(model.read_plan()))
            if answer.ending != "finished":
                return seconds < math.inf
            if self.is_over or answer.bound >= outside:
                return True
            if (chosen.min_scale == chosen.max_scale).all():
                return False
            pieces = _split(model.pieces, piece, scale)
        return False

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
        while not self.is_over:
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
