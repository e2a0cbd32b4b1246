"""Take a few products out of a timetable and put them back, with the cycles, machines and starts that cost least."""

import math
import random
from typing import NamedTuple

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.timetable.shop import NO_RESOURCE, Shop, Timetable, wrapped
from lotwise.system.numbers import ROUNDING, Array

from .insertion import Board, Room, segments_of

_TRIES, _TRIES_TO_FIT = 4, 60
"""Choices of a product's cycles that are placed, and that are looked at while none has gaps."""

_MOST_OUT = 6
"""Products taken out at once."""

_MOST_KEPT = 20_000
"""Lists of choices that are kept for reuse."""


class Choices(NamedTuple):
    """Levels for one product's stages, one row each, with A and B of their cost A / step + B step."""

    levels: Array
    falling: Array
    rising: Array


class Rebuilder:
    def __init__(self, shop: Shop, draw: random.Random) -> None:
        self.shop, self._draw, self._segments = shop, draw, segments_of(shop)
        self._products = [slice(stages.start, stages.stop) for stages in shop.plant.products]
        self._near = [np.union1d(shop.source[links], shop.consumer[links]) for links in shop.touching]
        self._choices: dict[tuple[int, bytes], Choices] = {}

    def _choices_for(self, product: int, level: Array) -> Choices:
        """Its levels, and one level for all its stages; each moved as a whole, and in one stage or from one on."""
        shop, stages, links = self.shop, self._products[product], self.shop.touching[product]
        key = product, level[stages].tobytes() + level[self._near[product]].tobytes()
        if key in self._choices:
            return self._choices[key]
        own = level[stages]
        count, even = len(own), np.full(len(own), round(own.mean()))
        parts = np.vstack([np.eye(count, dtype=np.int64), np.tri(count, dtype=np.int64)])[:: 1 + count // 12]
        moves = np.vstack([0 * own, parts, -parts])
        levels = np.array([own, even])[:, None, None] + np.arange(-2, 3)[:, None, None] + moves
        levels = np.unique(levels.reshape(-1, count), axis=0)
        ends = [
            np.where(shop.plant.owner[end] == product, levels[:, np.clip(end - stages.start, 0, count - 1)], level[end])
            for end in (shop.source[links], shop.consumer[links])
        ]
        size, shared = np.ldexp(1.0, levels), np.ldexp(shop.discount[links], np.minimum(*ends)).sum(axis=1)
        terms = (shop.plant.setup_cost[stages] / size).sum(axis=1), (shop.slope[stages] * size).sum(axis=1) - shared
        if len(self._choices) > _MOST_KEPT:
            self._choices.clear()
        is_allowed = shop.keeps_ratios(links, *ends)
        self._choices[key] = Choices(*(column[is_allowed] for column in (levels, *terms)))
        return self._choices[key]

    def _ranked(self, board: Board, product: int) -> tuple[Array, Array]:
        """The choices within the product's bounds, cheapest first, and what each costs above the first."""
        shop, stages = self.shop, self._products[product]
        levels, falling, rising = self._choices_for(product, board.level)
        cycles = np.ldexp(board.step, levels)
        fits = (cycles >= shop.shortest[stages] * (1 - ROUNDING)) & (cycles <= shop.longest[stages] * (1 + ROUNDING))
        costs = np.where(fits.all(axis=1), falling / board.step + rising * board.step, np.inf)
        order = costs.argsort()[: min(_TRIES_TO_FIT, int((costs < np.inf).sum()))]
        return levels[order], costs[order] - costs[order[:1]]

    def insert(
        self, board: Board, product: int, allowed: float = math.inf, skipped: int = 0, keeps_cycles: bool = False
    ) -> float:
        """Place a product, and return what it costs above its cheapest lots; infinite if not below `allowed`."""
        stages, segments, tries = self._products[product], self._segments[product], _TRIES
        levels, excesses = self._ranked(board, product)
        if keeps_cycles:  # or lengthens them
            is_kept = (levels >= board.level[stages]).all(axis=1)
            levels, excesses = levels[is_kept], excesses[is_kept]
        known: dict[tuple[int, int], Room] = {}
        best, chosen = allowed, None
        for own, excess in zip(levels[skipped:], excesses[skipped:].tolist(), strict=True):
            if excess >= best or not tries:
                break
            board.set_levels(stages, own)
            for number, segment in enumerate(segments):
                rooms = self._rooms(board, segment.stages, {} if number else known)
                tries -= rooms is not None and not number
                excess += math.inf if rooms is None else board.place(segment, rooms)
                if excess >= best:
                    break
            else:
                best, chosen = excess, (own, board.start[stages].copy(), board.machine[stages].copy())
            board.placed[stages] = False
        if chosen is None:
            return math.inf
        board.set_levels(stages, chosen[0])
        board.start[stages], board.machine[stages], board.placed[stages] = chosen[1], chosen[2], True
        return best

    @staticmethod
    def _rooms(board: Board, stages: list[int], known: dict[tuple[int, int], Room]) -> list[Room] | None:
        """Each stage's room, unless one has none."""
        found = []
        for key in zip(stages, board.level[stages].tolist(), strict=True):
            if key not in known:
                known[key] = board.room(key[0])
            if not known[key]:
                return None
            found.append(known[key])
        return found

    def from_empty(self, wanted: Timetable, clock: Clock, keeps_cycles: bool) -> Timetable | None:
        """All products one by one, those first that are hardest to fit: short cycles and long runs."""
        shop, board = self.shop, Board(self.shop, wanted, self._draw)
        board.placed[:] = False
        busy = (shop.utilisation * board.cycle + shop.setup_time) * (shop.resource != NO_RESOURCE)
        urgency = np.bincount(shop.plant.owner, busy / board.cycle**1.5) * [
            1 + self._draw.random() / 2 for _ in self._products
        ]
        for product in np.argsort(-urgency).tolist():
            clock.check()
            if self.insert(board, product, keeps_cycles=keeps_cycles) == math.inf:
                return None
        return board.timetable()

    def improve(self, timetable: Timetable, moves: int, temperature: float, clock: Clock) -> Timetable:
        """Simulated annealing. It returns where it ends, which may be a little dearer than where it began."""
        shop, board, draw = self.shop, Board(self.shop, timetable, self._draw), self._draw
        cost, excess = shop.cost(timetable), self._excesses(board)
        for _ in range(moves):
            if not clock.remaining:
                break
            before, tolerated = board.timetable(), -temperature * math.log(1 - draw.random())
            products = self._take_out(board, excess)
            allowed, found = excess[products].sum() + tolerated, []
            for product in products:
                found.append(self.insert(board, product, allowed, skipped=draw.randrange(1, 4) * (draw.random() < 0.1)))
                allowed -= found[-1]
                if allowed < 0:
                    break
            if allowed >= 0 and (after := shop.cost(board.timetable())) <= cost + tolerated:
                cost, excess[products] = after, np.maximum(found, 0)
            else:
                board.set_levels(slice(None), before.level)
                board.start, board.machine, board.placed[:] = before.start, before.machine, True
        return board.timetable()

    def _excesses(self, board: Board) -> Array:
        """What each product costs above its cheapest lots, with all the waiting that it takes part in."""
        shop, found = self.shop, []
        waiting = shop.weight * np.maximum(shop.waits(board.timetable()), 0)
        for product, stages in enumerate(self._products):
            levels, excesses = self._ranked(board, product)
            is_taken = (levels == board.level[stages]).all(axis=1)
            found.append(excesses[is_taken.argmax() if is_taken.any() else -1] + waiting[shop.touching[product]].sum())
        return np.array(found)

    def _take_out(self, board: Board, excess: Array) -> list[int]:
        """A product, the costlier the likelier, and some that stand in its way. They come in the order to put back."""
        shop, draw, owner = self.shop, self._draw, self.shop.plant.owner
        first = draw.choices(range(len(excess)), cum_weights=np.cumsum(excess + excess.mean() / 4 + 1e-300).tolist())[0]
        board.placed[self._products[first]] = False
        segment, count = draw.choice(self._segments[first]), draw.randint(1, _MOST_OUT)
        starts = [board.start[segment.stages[0]] if draw.random() < 0.5 else draw.random() * board.cycle.max()]
        for link, consumer in zip(segment.links, segment.consumers, strict=True):
            starts.append(starts[consumer] - board.delay(link)[0])
        distance = np.full(len(excess), np.inf)
        for stage, start in zip(segment.stages, starts, strict=True):
            if shop.resource[stage] != NO_RESOURCE:
                others, begin, length, common = board.barred(stage, board.machines_for(stage)[0])
                into = wrapped(start - begin, common)
                np.minimum.at(
                    distance, owner[others], np.where(into < length, 0, np.minimum(into - length, common - into))
                )
        if len(near := self._near[first]) and draw.random() < 0.5:
            distance[owner[draw.choice(near)]] = 0
        distance[first] = np.inf
        nearest = [
            each for each in np.argsort(distance, kind="stable")[: count + 2].tolist() if distance[each] < np.inf
        ]
        out = draw.sample(nearest, min(len(nearest), count - 1))
        for product in out:
            board.placed[self._products[product]] = False
        out.insert(0 if draw.random() < 0.7 else draw.randint(0, len(out)), first)
        return out
