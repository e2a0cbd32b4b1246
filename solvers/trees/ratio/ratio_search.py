"""The ratio model on given segments, made exact where its answers fall."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from lotwise.formulations.matrix import assign, to_matrix
from lotwise.formulations.ratio_model import RatioModel, places_of
from lotwise.formulations.restricted import RestrictedFormulation
from lotwise.formulations.side_constraints import Indicator, Row, SideConstraints
from lotwise.solvers.backends import adapter, checked_search
from lotwise.solvers.backends.request import Answer, taking_turn
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.system.numbers import Array
from lotwise.system.plant.cost import PEAK, plain_prices
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.segments import Segments

from .windows import at_best_scales, product_costs

_ROUNDS = 40
"""Two are usual. Many mean a rule that few lots meet exactly, such as an equation between setups."""

_ADJUSTMENTS = 5
"""Tries to fit the scales of given ratios to the side constraints."""

_ROUGH = 1e-4
"""The share by which the setups may be too low away from the plans that have been seen."""

_MARGIN = 1e-6
"""A plan is sought this share inside each limit, so that setups which are a little too low do not break it."""


class RatioSearch:
    """Keeps the best plan, and the places where the model must be exact, from one set of segments to the next."""

    def __init__(self, constraints: SideConstraints, settings: Settings, clock: Clock) -> None:
        self.constraints, self.plant, self.settings, self.clock = constraints, constraints.plant, settings, clock
        self.best = Outcome(sunk_cost=constraints.sunk_cost)
        self.typical_objective = 0.0
        self._seen: list[Array] = []
        self._excluded: list[Row] = []
        self._uses_peaks = constraints.uses(PEAK) or bool(np.isfinite(self.plant.max_stock).any())

    def offer(self, plan: Array, user_values: Array | None = None) -> bool:
        """Keep the plan if it is the best so far, and say whether it meets every rule."""
        plant, constraints = self.plant, self.constraints
        if not plan.all() or np.isinf(product_costs(plant, plain_prices(len(plant)), plan)).any():
            return False
        if user_values is None:
            user_values = np.clip(np.zeros(len(constraints.variables)), *constraints.variable_bounds)
        with taking_turn(self.clock):
            found = checked_search.checked(constraints, plan, user_values)
        self.best = self.best.improved_by(found)
        return found.plan is not None

    def solve(self, segments: Segments) -> Outcome:
        """The best plan so far, and a bound on the plans within the segments."""
        bound, segments = -math.inf, self._prepared(segments)
        for _ in range(_ROUNDS):
            if not segments.covers(self.plant):
                return replace(self.best, bound=self.best.cost)
            answer, model, user_values = self._answer(self.constraints.with_rows(*self._excluded), segments)
            bound = max(bound, answer.bound)
            if answer.values is None:
                break
            plan = model.read_plan()
            if not self.offer(plan, user_values) and answer.ending == "finished":
                self.adjust(plan)
            elif not self.constraints.rows:
                self.offer(at_best_scales(self.plant, self.constraints.prices(np.zeros(0)).measures, plan)[0])
            if answer.ending != "finished" or replace(self.best, bound=bound).closes(self.settings.gap):
                break
            if (refined := self._refined(segments, model, plan)) is None:
                break
            segments = refined
        return replace(self.best, bound=min(bound, self.best.cost))

    def adjust(self, plan: Array) -> None:
        """Keep the plan's ratios, and seek scales that meet the side constraints."""
        if not plan.all():
            return
        least, most = np.maximum(self.plant.min_steps, plan // 2), np.minimum(self.plant.max_steps, 2 * plan)
        segments = self._prepared(Segments.through(replace(self.plant, min_steps=least, max_steps=most), plan))
        sizes = self.constraints.activity(plan)[1]
        rows = [_tightened(row, _MARGIN * size) for row, size in zip(self.constraints.rows, sizes, strict=False)]
        inside, seen = replace(self.constraints, rows=rows), self._seen
        self._seen = [plan]
        for _ in range(_ADJUSTMENTS if segments.covers(self.plant) else 0):
            answer, model, user_values = self._answer(inside, segments)
            if answer.values is None or self.offer(plan := model.read_plan(), user_values):
                break
            self._seen.append(plan)
        self._seen = seen

    def _prepared(self, segments: Segments) -> Segments:
        """With each arc that sets an indicator on its own, and peak stocks that are straight where they matter."""
        indicators = {indicator for row in self.constraints.all_rows for indicator in row.indicators}
        segments = _isolating(self.plant, segments, indicators)
        return segments.with_straight_peaks(self.plant) if self._uses_peaks else segments

    def _answer(self, constraints: SideConstraints, segments: Segments) -> tuple[Answer, RatioModel, Array]:
        """Build the model and solve it. The answer is left in its variables, and the user's are returned."""
        clock, best, typical = self.clock, self.best, self.typical_objective
        clock.report(f"building a ratio model of {segments.size:,} binaries", best.cost, best.bound)
        # Secants lie 1, 2, 4, ... steps either side of a plan's lot. Further out they understate the setups, but by
        # less than the cost has risen, so the solver gains nothing by going there.
        exact_at: dict[int, set[int]] = defaultdict(set)
        for plan in [*self._seen, *([] if best.plan is None else [best.plan])]:
            for stage, steps in enumerate(plan.tolist()):
                near = np.append(0, 2 ** np.arange((steps // 32).bit_length()))
                exact_at[stage].update((steps + near).tolist(), (steps - 1 - near).tolist())
        error = min(_ROUGH, self.settings.gap / 10 or _ROUGH)

        def formulate(block: Any) -> RatioModel:
            return RatioModel(block, self.plant, segments, error, exact_at, self._uses_peaks, clock.check)

        restricted = RestrictedFormulation(constraints, formulate)
        matrix, variables = to_matrix(restricted.model, clock.check)
        is_warm = best.plan is not None and restricted.start_from(best.plan, best.variables)
        start = np.array([variable.value or 0.0 for variable in variables]) if is_warm else None
        settings = self.settings._replace(gap=0.8 * self.settings.gap)  # the rest is for the secants' error
        answer = adapter.solve(matrix, settings, clock, typical, start, for_bound=True, sunk_cost=constraints.sunk_cost)
        nodes = best.statistics.get("nodes", 0) + (answer.nodes or 0)
        self.best = replace(best, statistics=matrix.sizes | {"nodes": nodes})
        if answer.values is not None:
            assign(variables, answer.values)
        return answer, restricted.formulation, checked_search.variable_values(constraints, restricted.variables)

    def _refined(self, segments: Segments, model: RatioModel, plan: Array) -> Segments | None:
        """Make the model exact at a plan that it took for better than it is. None if nothing more can be done.

        Understated setups get secants at the plan. For overstated setups and bent peaks, the plan's arcs get segments
        of their own. If they already have, only the solver's tolerance let the plan through, and a row excludes it.
        """
        if not plan.all():
            return None
        if model.understated_setups(plan) and not any((plan == seen).all() for seen in self._seen):
            self._seen.append(plan)
            return segments
        taken, positions = segments.find(self.plant, plan)
        if (segments.length[taken] > 1).any():
            return segments.isolating(self.plant, taken, positions)
        if any(variable.integer for variable in self.constraints.variables):  # other values of these may suit the plan
            return None
        lots = {Indicator(stage, steps): 1.0 for stage, steps in enumerate(plan.tolist())}
        self._excluded.append(Row("another plan", upper=len(plan) - 1, indicators=lots))
        return segments


def _tightened(row: Row, margin: float) -> Row:
    is_inexact = len(row.terms.stage) and row.upper - row.lower > 4 * margin
    return replace(row, lower=row.lower + margin, upper=row.upper - margin) if is_inexact else row


def _isolating(plant: Plant, segments: Segments, indicators: set[Indicator]) -> Segments:
    if not indicators:
        return segments
    _, inside, positions = zip(*(places_of(plant, segments, each) for each in indicators), strict=True)
    return segments.isolating(plant, np.concatenate(inside), np.concatenate(positions))
