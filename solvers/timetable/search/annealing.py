"""The search for a timetable: pack cycles that fit, then rebuild a few products at a time and polish by LP."""

import itertools
import math
import random
from collections.abc import Generator, Iterator

import numpy as np

from lotwise.formulations.side_constraints import Row
from lotwise.solvers.clock import Clock
from lotwise.solvers.timetable.lagrangian_bound import LagrangianBound, priced
from lotwise.solvers.timetable.shop import Shop, Timetable
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.plant import Plant

from . import packing
from .packing import Packed
from .polish import polished
from .rebuilding import Rebuilder

_PACKING_MOVES, _PACKING_HEAT = 1_500, 0.3
"""Of one annealing of the cycles, and its first temperature as a share of an average product's cost."""

_ROUNDS, _HEAT = 8, 0.3
"""Rounds of rebuilding in the first annealing, and its temperature as a share of a product's cost above the bound."""

_RESTARTING_PRODUCTS = 25
"""In a shop up to this size, every other annealing begins afresh. A larger one has no time for that."""

_FRESH_TRIES = 12
"""Timetables built from an empty shop, of which the best is annealed."""


class Search:
    """`best` is the cheapest timetable so far that meets all rules. The search itself sees limits only as prices."""

    def __init__(self, plant: Plant, limits: list[Row], lots: LagrangianBound, seed: int, clock: Clock) -> None:
        self._minima = [row for row in limits if row.lower > 0]
        limits = [row for row in limits if row.upper < math.inf]
        self.shop, self._limits, self.lots, self._clock = Shop(plant, limits), limits, lots, clock
        self.best: Timetable | None = None
        self.cost, self.bound = math.inf, lots.bound
        self._draw, self._prices = random.Random(seed), lots.prices[: len(limits)].copy()
        self._priced = Shop(priced(plant, limits, self._prices), limits) if limits else self.shop
        self._steps = self._improvements()

    def run(self, gap: float, annealings: float = math.inf) -> None:
        """Go on until the gap is met, or some more annealings are over. Raises StoppedError when time is up."""
        while annealings > 0 and not self.closes(gap):
            annealings -= next(self._steps)
            self._clock.report("searching", self.cost, self.bound)
            self._clock.check()

    def closes(self, gap: float) -> bool:
        return self.best is not None and self.cost - self.bound <= (gap + TOLERANCE) * self.cost

    def offer(self, timetable: Timetable) -> None:
        cost = self.shop.cost(timetable)
        if cost < self.cost * (1 - TOLERANCE / 100) and self._keeps_rules(timetable):
            self.best, self.cost = timetable, cost

    def offer_polished(self, timetable: Timetable) -> None:
        """Polishing knows no limits on stock, so the timetable counts as it is too."""
        self.offer(timetable)
        self.offer(polished(self.shop, timetable, Clock()))

    def offer_common_cycle(self) -> Packed | None:
        if common := packing.common_cycle(self._priced, self.lots.ideal.machine):
            self.offer(common.timetable(self._priced))
        return common

    def _keeps_rules(self, timetable: Timetable) -> bool:
        links, sizes = self.shop.plant.links, 1 << timetable.level - timetable.level.min()
        return bool(
            not (self._excesses(timetable) > TOLERANCE).any()
            and (self._values(timetable, self._minima) >= [row.lower * (1 - TOLERANCE) for row in self._minima]).all()
            and all(links.ratios[n].allows(sizes[links.source[n]], sizes[links.consumer[n]]) for n in self.shop.listed)
        )

    def _excesses(self, timetable: Timetable) -> Array:
        """By what share each limit is passed."""
        return np.asarray(self._values(timetable, self._limits) / [row.upper or 1e-30 for row in self._limits] - 1)

    def _values(self, timetable: Timetable, rows: list[Row]) -> Array:
        """With the waiting."""
        if not rows:
            return np.zeros(0)
        plant, costs = self.shop.plant, self.shop.plant.link_costs
        own, consumer, transit = (
            timetable.cycle[plant.links.source],
            timetable.cycle[plant.links.consumer],
            costs.transit.copy(),
        )
        transit[~plant.links.to_demand] += self.shop.waits(timetable)
        measures = plant.by_stage(costs._replace(transit=transit).measures(own, consumer, np.minimum(own, consumer)))
        return np.array([measures[row.terms[:2]] @ row.terms.weight + row.constant for row in rows])

    def _improvements(self) -> Iterator[bool]:
        """Yields after each small piece of work, whether it ended an annealing."""
        ideal, common = self.lots.ideal, self.offer_common_cycle()
        packs = [common] if common else []
        yield False
        rebuilder, last = Rebuilder(self._priced, self._draw), None
        is_small = len(self.shop.plant.products) <= _RESTARTING_PRODUCTS
        if self.shop.weight.any() and not is_small:  # in a large shop the ideal cycles nearly always fit
            last = yield from self._afresh(rebuilder, [], 1)
        for found in packing.flattened(self._priced, ideal) if last is None else ():
            packs.append(found)
            self.offer(found.timetable(self._priced))
            yield False
        for number in itertools.count():
            if self.shop.movable and not packs and last is None:
                yield from self._pack_on_other_machines(packs)
            if packs and (not self.shop.weight.any() or (is_small and number % 4 == 2)):
                yield from self._anneal_cycles(packs)
                last = min(packs, key=lambda each: each.cost).timetable(self._priced)
            if self.shop.weight.any() or not packs or self._limits:
                start = self.best or last
                if start is None or last is None or (is_small and number % 2 == 0):
                    start = yield from self._afresh(rebuilder, packs, _FRESH_TRIES if is_small else 1)
                last = None if start is None else (yield from self._anneal(rebuilder, start, number))
            if last is not None and self._reprice(last):
                rebuilder = Rebuilder(self._priced, self._draw)
                packs = list(filter(None, (packing.packed(self._priced, each.level, each.machine) for each in packs)))
            yield True

    def _pack_on_other_machines(self, packs: list[Packed]) -> Iterator[bool]:
        """Loads that fit may still put a long run beside a short cycle. The first packing found joins the list."""
        ideal = self.lots.ideal
        for _ in range(_FRESH_TRIES):
            wanted = ideal._replace(machine=packing.reassigned(self.shop, ideal.machine, self._draw))
            if found := next(packing.flattened(self._priced, wanted), None):
                packs.append(found)
                self.offer(found.timetable(self._priced))
                return
            yield False

    def _anneal_cycles(self, packs: list[Packed]) -> Iterator[bool]:
        """The cheapest cycles that can be packed, whatever the waiting. An improvement joins the list."""
        now = best = min(packs, key=lambda each: each.cost)
        heat = _PACKING_HEAT * now.cost / len(self.shop.plant.products) * self._draw.random()
        for move in range(_PACKING_MOVES):
            tolerated = -heat * (1 - move / _PACKING_MOVES) * math.log(1 - self._draw.random())
            now = packing.neighbour(self._priced, now, now.cost + tolerated, self._draw) or now
            if now.cost < best.cost * (1 - TOLERANCE) or (self._limits and move % 10 == 0):
                best = min(best, now, key=lambda each: each.cost)
                self.offer(now.timetable(self._priced))
            yield False
        if all(best.cost < each.cost for each in packs):
            packs.append(best)

    def _afresh(self, rebuilder: Rebuilder, packs: list[Packed], tries: int) -> Generator[bool, None, Timetable | None]:
        """The best of some timetables built from an empty shop, on the ideal cycles or on some that can be packed."""
        shop, draw, ideal = self._priced, self._draw, self.lots.ideal
        found = [each.timetable(shop) for each in packs[:1]]
        cheapest_first = (
            ideal._replace(step=each.step, level=each.level) for each in sorted(packs, key=lambda each: each.cost)
        )
        wishes = [ideal, *cheapest_first]
        for number in range(max(tries, len(wishes))):
            wanted = draw.choice(wishes) if tries > 1 and number else wishes[number % len(wishes)]
            if number and not shop.fixed_step:
                wanted = wanted._replace(
                    step=min(wanted.step * draw.uniform(1, 1.25), max(wanted.step, shop.step_range(wanted.level)[1]))
                )
            if built := rebuilder.from_empty(wanted, self._clock, keeps_cycles=bool(number)):
                found.append(polished(shop, built, self._clock))
                self.offer(found[-1])
            yield False
            if built and number >= tries - 1:
                break
        return min(found, key=shop.cost, default=None)

    def _anneal(self, rebuilder: Rebuilder, now: Timetable, number: int) -> Generator[bool, None, Timetable]:
        shop, products = self._priced, len(self.shop.plant.products)
        rounds, best = round(_ROUNDS * math.sqrt(1 + number)), now
        for left in range(rounds, 0, -1):
            temperature = _HEAT * max(0, self.shop.cost(now) - self.lots.bound) / products * (left - 1) / rounds
            now = rebuilder.improve(now, max(min(30, 4 * products), products // 2), temperature, self._clock)
            self.offer(now)
            now = polished(shop, now, self._clock)
            self.offer(now)
            best = min(best, now, key=shop.cost)
            yield False
        return best

    def _reprice(self, timetable: Timetable) -> bool:
        """Raise the price of each limit that the cheapest timetable under the prices breaks, and ease the others."""
        if not self._limits:
            return False
        excesses, sizes = self._excesses(timetable), np.array([row.upper or 1.0 for row in self._limits])
        raised = 1.2 * self._prices + np.clip(2 * excesses, 0.02, 1) * self.lots.bound / sizes
        self._prices = np.where(
            excesses > TOLERANCE, np.minimum(raised, 1e6 * self.lots.bound / sizes), 0.85 * self._prices
        )
        self._priced = Shop(priced(self.shop.plant, self._limits, self._prices), self._limits)
        return True
