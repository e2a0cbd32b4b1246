"""Column generation over patterns of ratios: the prices of the side constraints, on a grid of any fineness.

The LP's many rounds are priced on a pool of known patterns, in closed form. Only when the pool has nothing better does
the exact search run. It proves the bound, or adds the patterns that were missing. Cuting a row costs a penalty that
rises until none is broken, so that prices never lose sight of the cost and no lot grows without end.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.pricing.master import MasterProblem, Pricing, lagrangian_bound
from lotwise.solvers.trees.dp.pattern_optimum import PricedSearch
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

_ROUNDS = 600
"""Rounds on the pool take milliseconds, and a hundred are usual."""

_PENALTIES = 4.0 * 8.0 ** np.arange(8)
"""What breaking a row by its whole size costs, as a multiple of the whole cost."""

_HOPELESS = 3
"""From this penalty on, the rows probably cannot be met, and an exact proof of that is worth its time."""

_FARTHEST = 1_000
"""The pool offers lots up to this many times a product's largest unconstrained one, which keeps the LP well scaled."""

_FAR_APART = 0.1
"""The logarithm of two lots' ratio. Nearer ones are mostly one pattern at two scales, whose mixture is a real plan."""


class Branch(NamedTuple):
    """Where to part a stage's lots."""

    stage: int
    steps: int
    """The fewest of the larger lots."""


class Pool:
    """Known patterns, with what each adds to each row."""

    def __init__(self, constraints: SideConstraints, free_plan: Array) -> None:
        self.constraints, plant = constraints, constraints.plant
        self._largest = _FARTHEST * np.maximum.reduceat(free_plan, plant.product_edges[:-1])
        self.patterns = Patterns.of_plan(plant, free_plan)[0].take(np.arange(0))
        self.add(Patterns.of_plan(plant, free_plan)[0])

    def add(self, *parts: Patterns) -> None:
        joined = Patterns.joined(self.patterns, *(part.in_tiers(self.constraints.plant) for part in parts))
        patterns = joined.take(np.unique(joined.keys(self.constraints.plant), return_index=True)[1])
        farthest = np.maximum(patterns.min_scale, self._largest[patterns.product] // patterns.multiples.max(axis=1))
        self.patterns = patterns._replace(max_scale=np.minimum(patterns.max_scale, farthest))
        self._terms = self.constraints.on_patterns(self.patterns)

    def priced(self, duals: Array) -> tuple[Array, Array]:
        """Each pattern's best scale under the duals, and its priced cost there."""
        costs, constant = self._terms.weighted(np.append(-duals, 1.0), self.patterns.size)
        scale, cost = costs.lowest(self.patterns.min_scale, self.patterns.max_scale)
        return scale, cost + constant

    def best(self, duals: Array) -> tuple[Array, Array]:
        scale, cost = self.priced(duals)
        best = cheapest_of_each(self.patterns.product, cost)
        return self.patterns.take(best).plan(self.constraints.plant, scale[best]), cost[best]


class PatternDuals:
    """`best` is valid whenever the search stops. With `ceiling` and `gap`, as in `column_generation.generate`."""

    def __init__(self, constraints: SideConstraints, gap: float, ceiling: float, clock: Clock) -> None:
        self.constraints, self.gap, self.ceiling, self.clock = constraints, gap, ceiling, clock
        self.best = Pricing(np.zeros(len(constraints.rows)), np.zeros(len(constraints.plant.products)))
        self.search: PricedSearch | None = None
        """The search under the best duals, or None if some product does not yield to it."""
        self.begun = clock.elapsed
        self.free_cost: float | None = None
        """The optimum without the rows."""

    def run(self) -> None:
        best = self.best
        search = self._search(best.duals)
        free = search.proven(search.quick())
        if not free.plan.all():
            return
        self._keep(best.duals, search, free.least_costs)
        self.free_cost, self.pool = math.fsum(free.least_costs), Pool(self.constraints, free.plan)
        lp = self.lp = MasterProblem(self.constraints, free.plan)
        best.typical_objective = lp.objective_size
        best.offer(self.constraints, free.plan, lp.add(free.plan, np.ones(lp.groups, dtype=bool)), self.ceiling)
        if best.incumbent.plan is not None:
            best.converged = True
            return
        self.pool.add(free.seen)
        for number, penalty in enumerate(_PENALTIES):
            lp.penalise(penalty)
            duals = self._exhaust_pool()
            while duals is not None and not lp.is_broken() and not self._is_settled():
                duals = self._exhaust_pool() if self._price_exactly(duals) else None
            if duals is None or self._is_settled():
                return
            if self._cannot_be_met(duals / (penalty * lp.objective_size), exactly=number >= _HOPELESS):
                best.bound = math.inf
                return
            self.pool.add(self._search(duals).quick().seen)

    def mixed_break(self) -> Branch | None:
        """Of the breaks that have the LP's plans on both sides, the one that is worth the most."""
        plant = self.constraints.plant
        if not plant.has_breaks.any() or not (support := self.lp.support()):
            return None
        stage, steps, _ = Arcs.union(support)
        tier = plant.prices.break_reached(stage, steps * plant.lot_step[stage])
        price = plant.prices.prices[stage, tier]
        worth = np.where(np.diff(stage) == 0, abs(np.diff(price)) * plant.demand[stage[1:]], 0)
        if not worth.any():
            return None
        above = worth.argmax() + 1
        return Branch(int(stage[above]), int(plant.break_steps[stage[above], tier[above]]))

    def mixed_lots(self) -> Branch | None:
        """Between the two lots in the LP's plans that differ the most, weighed by what their stage costs."""
        if not (support := self.lp.support()):
            return None
        arcs = Arcs.union(support)
        stage, steps, cost = arcs.link, arcs.steps, arcs.measures(self.constraints.plant)[COST]
        apart = np.where(np.diff(stage) == 0, np.diff(np.log(steps)), 0)
        if not (apart > _FAR_APART).any():
            return None
        above = ((apart > _FAR_APART) * apart * (cost[1:] + cost[:-1] + 1e-300)).argmax() + 1
        return Branch(int(stage[above]), math.ceil(math.sqrt(float(steps[above - 1]) * steps[above])))

    def _search(self, duals: Array, weight: float = 1.0) -> PricedSearch:
        return PricedSearch(self.constraints.plant, self.constraints.prices(duals, weight).measures, self.clock)

    def _is_settled(self) -> bool:
        best = self.best
        return best.bound >= self.ceiling or (self.gap == math.inf and best.incumbent.plan is not None)

    @property
    def _tolerance(self) -> float:
        """How far the bound may stay below the LP's value: a small part of the gap."""
        return self.lp.tolerance(min(self.gap, 1e-4) / 50, 10 * TOLERANCE)

    def _exhaust_pool(self) -> Array | None:
        """The duals at which no plan of the pool improves the LP."""
        best, lp = self.best, self.lp
        while best.rounds < _ROUNDS and (solution := lp.solve(self.clock)) is not None:
            self.clock.check()
            best.rounds += 1
            self._value, duals, to_beat = solution
            plan, least = self.pool.best(duals)
            better = lp.improving(least, to_beat)
            is_close = self._value - lagrangian_bound(self.constraints, least, duals) <= self._tolerance / 4
            if is_close or not better.any() or self._is_settled():
                return duals
            best.offer(self.constraints, plan, lp.add(plan, better), self.ceiling)
            self.clock.report("pricing", best.incumbent.cost, best.bound)
        return None

    def _price_exactly(self, duals: Array) -> bool:
        """Raise the bound, and say whether the pool has gained enough for another go."""
        with self.clock.solving():
            search, (plan, least) = self._search(duals), self.pool.best(duals)
            quick = search.quick()
            found = search.proven(quick.improved_by(search.plant, plan, least))
        self._keep(duals, search, found.least_costs)
        self.best.converged = self._value - self.best.bound <= self._tolerance
        plan = np.where(found.plan > 0, found.plan, plan)
        self.pool.add(quick.seen, Patterns.of_plan(search.plant, plan)[0])
        return not self.best.converged and (least - self.pool.best(duals)[1]).sum() > self._tolerance / 4

    def _keep(self, duals: Array, search: PricedSearch, least: Array) -> None:
        if np.isfinite(least).all() and (bound := lagrangian_bound(self.constraints, least, duals)) > self.best.bound:
            self.best.duals, self.best.least_costs, self.best.bound, self.search = duals, least, bound, search

    def _cannot_be_met(self, duals: Array, exactly: bool) -> bool:
        """Whether this weighted sum of the rows is broken by every plan, whatever it costs."""
        search = self._search(duals, weight=0.0)
        least = search.relaxation.bound - search.relaxation.noise
        if exactly:
            with suppress(TooLargeError):
                found = search.proven(search.quick()).least_costs
                least = np.where(np.isfinite(found), found, least)
        return self.lp.proves_infeasible(lagrangian_bound(self.constraints, least, duals, weight=0.0), duals)
