"""First starts for a whole network. Where routes part and meet again, some goods must wait.

With starts s, a link waits (s' - s - delay) mod G longer than it must. For fixed whole numbers of G, the cheapest
starts are the duals of a minimum-cost flow. Single stages then jump to where they wait less, which changes those
numbers, and so on. This is a local search: the waiting is that of real starts, but others may wait less.
"""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from lotwise.formulations.sparse import spread
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import LOCK
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.patterns import cheapest_of_each

_LINK_ROUNDS, _MOST_ROUNDS = 15_000, 24
"""Rounds x links, and rounds. Large networks get few, so that the starts take no longer than the rest of a solve."""

_FIRST_PIVOTS, _LINK_PIVOTS = 10, 8_000_000
"""Pivots for each stage in the first LP, which usually takes three; and pivots x links in each later one."""

_SWEEPS = 6
"""Of jumps, in one round."""

_JUMPS = 4
"""The links of a stage, the dearest first, whose wait it tries to end."""


def start_offsets(plan: CostedPlan) -> Array:
    """Starts from which, with an opening stock, the plan repeats for ever. Each component's first is at zero."""
    search = _Search(plan)
    starts = search.along_tree()
    if search.cost(starts) > 0:
        starts = search.improved(starts)
    return plan.plant.from_zero(search.just_in_time(starts))


def just_in_time(plan: CostedPlan, starts: Array) -> Array:
    return _Search(plan).just_in_time(starts)


class _Search:
    """Its arrays are by link between two stages."""

    def __init__(self, plan: CostedPlan) -> None:
        self.plan, self.plant, links = plan, plan.plant, plan.plant.links
        self.inner = inner = np.flatnonzero(~links.to_demand)
        self.source, self.consumer = links.source[inner], links.consumer[inner]
        self.delay, self.common = plan.delay[inner], plan.common[inner]
        self.weight = (plan.costs.flow * plan.costs.holding_cost)[inner]

    def waits(self, starts: Array) -> Array:
        return self.plan.waits(starts)[self.inner]

    def cost(self, starts: Array) -> float:
        return float((self.weight * self.waits(starts)).sum())

    def along_tree(self) -> Array:
        """No waiting on a spanning tree of the links where it could cost the most."""
        count, root = len(self.plant), len(self.plant)
        rank = np.argsort(np.argsort(-self.weight * self.common, kind="stable")) + 1.0
        firsts = np.unique(self.plant.component, return_index=True)[1]
        ends = np.append(self.source, np.full(len(firsts), root)), np.append(self.consumer, firsts)
        graph = csr_array((np.append(rank, np.ones(len(firsts))), np.array(ends, dtype=np.int32)), (count + 1,) * 2)
        order, before = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), root, directed=False)
        delays = dict(
            zip(zip(self.source.tolist(), self.consumer.tolist(), strict=True), self.delay.tolist(), strict=True)
        )
        starts = [0.0] * (count + 1)
        for stage, other in zip(order[1:].tolist(), before[order[1:]].tolist(), strict=True):
            starts[stage] = starts[other] + delays.get((other, stage), 0.0) - delays.get((stage, other), 0.0)
        return np.array(starts[:count])

    def improved(self, starts: Array) -> Array:
        """Search from several beginnings, each of which is a choice of the links' whole numbers of G.

        Whole cycles that begin together are usually the best, so they get the first LP, which has pivots enough to
        end. The others are: no stage before its first goods have come, all stages at once, and the given starts.
        """
        flow, rounds = _Flow(self), min(_MOST_ROUNDS, 1 + _LINK_ROUNDS // len(self.source))
        together = self.delay - (self.plan.cycle[self.consumer] - self.common)
        others = self.delay, self._leads(0 * starts), self._leads(starts)
        firsts = [flow.starts(leads) for leads in (together, *others[:rounds])]
        queue, random = sorted(firsts, key=self.cost), np.random.default_rng(0)
        best = min(starts, queue[0], key=self.cost)
        for _ in range(rounds):
            if not self.cost(best):
                break
            if not queue:  # let some links that wait long aim at the next run instead
                is_late = self.waits(best) > self.common * random.random(len(self.source)) * random.random()
                queue.append(flow.starts(self._leads(best) + self.common * is_late))
            first = queue.pop(0)
            jumped = self._jumped(first)
            found = first if jumped is first else min(jumped, flow.starts(self._leads(jumped)), key=self.cost)
            if self.cost(found) < self.cost(first) * (1 - 1e-6):
                queue.append(found)
            best = min(best, found, key=self.cost)
        return best

    def _leads(self, starts: Array) -> Array:
        """Each link's delay, plus its whole number of G."""
        return np.asarray(starts[self.consumer] - starts[self.source] - self.waits(starts))

    def _jumped(self, starts: Array) -> Array:
        """Each stage that gains more than its neighbours would takes its best jump, a few times over."""
        stage, link, sign, edges = self._ends
        for _ in range(_SWEEPS):
            waits = self.waits(starts)
            # A jump ends one link's wait, by going forward or back.
            tried = cheapest_of_each(stage, -(self.weight * waits)[link], _JUMPS)
            tried = tried[waits[link[tried]] > 0]
            jumper = np.tile(stage[tried], 2)
            jump = np.tile(sign[tried], 2) * np.append(-waits[link[tried]], (self.common - waits)[link[tried]])
            number, end = spread(edges[jumper], edges[jumper + 1])
            mine, common = link[end], self.common[link[end]]
            after = np.mod(waits[mine] + sign[end] * jump[number] + common * ROUNDING, common)
            change = np.bincount(number, self.weight[mine] * (after - waits[mine]), len(jump))
            best = cheapest_of_each(jumper, change)
            best = best[change[best] < -1e-6 * (self.weight * waits).sum()]
            rank = np.full(len(starts), len(best))
            rank[jumper[best]] = np.argsort(np.argsort(change[best], kind="stable"))
            beaten = np.where(rank[self.source] < rank[self.consumer], self.consumer, self.source)
            best = best[~np.isin(jumper[best], beaten)]
            if not len(best):
                break
            starts = starts + np.bincount(jumper[best], jump[best], len(starts))
        return starts

    @cached_property
    def _ends(self) -> tuple[Array, Array, Array, Array]:
        """Each link's two ends, sorted by stage: the stage, the link, 1 for a consumer or else -1, and the edges."""
        stage = np.append(self.source, self.consumer)
        order, count = np.argsort(stage, kind="stable"), len(self.source)
        edges = np.searchsorted(stage[order], np.arange(len(self.plant) + 1))
        return stage[order], order % count, np.where(order < count, -1, 1), edges

    def just_in_time(self, starts: Array) -> Array:
        """Move each stage by whole cycles, which changes no wait, until its first run is needed by all consumers."""
        lead, cycles = (self.delay + self.waits(starts)).tolist(), self.plan.cycle.tolist()
        edges, consumers = np.searchsorted(self.source, np.arange(len(self.plant) + 1)).tolist(), self.consumer.tolist()
        moved = (starts - self.plan.cycle * np.round(starts / self.plan.cycle)).tolist()
        for stage in self.plant.order:
            if links := range(edges[stage], edges[stage + 1]):
                needed = max(moved[consumers[link]] - lead[link] for link in links)
                moved[stage] += cycles[stage] * math.ceil((needed - moved[stage]) / cycles[stage] - 1e-11)
        return np.array(moved)


class _Flow:
    """The flow problem whose duals minimise the sum of weight x (s' - s), with each s' - s at least some lead."""

    def __init__(self, search: _Search) -> None:
        count, links = len(search.plant), len(search.source)
        weight = search.weight / np.median(search.weight[search.weight > 0])
        balance = np.bincount(search.consumer, weight, count) - np.bincount(search.source, weight, count)
        self._unit, self._columns = float(np.median(search.plan.cycle)), np.arange(links, dtype=np.int32)
        self._lp = highs.new_solver({"presolve": "off", "simplex_iteration_limit": _FIRST_PIVOTS * count})
        highs.accepted(self._lp.addRows(count, balance, balance, 0, [], [], []))
        rows = np.column_stack([search.source, search.consumer]).ravel().astype(np.int32)
        bounds, entries = (
            (np.zeros(links), np.full(links, np.inf)),
            (2 * self._columns, rows, np.tile([-1.0, 1], links)),
        )
        highs.accepted(self._lp.addCols(links, np.zeros(links), *bounds, 2 * links, *entries))

    def starts(self, leads: Array) -> Array:
        """An LP that runs out of pivots gives worse starts, but any starts are valid."""
        self._lp.changeColsCost(len(leads), self._columns, -leads / self._unit)
        with LOCK:
            self._lp.run()
        # From now on only the costs change, so the primal simplex can go on from the last flow.
        self._lp.setOptionValue("simplex_strategy", 4)
        self._lp.setOptionValue("simplex_iteration_limit", _LINK_PIVOTS // len(leads))
        return np.asarray(-self._unit * np.nan_to_num(self._lp.getSolution().row_dual))
