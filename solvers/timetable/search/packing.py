"""Cycles that fit on crowded machines, whatever the waiting.

Take a machine's shortest cycle as its period. A stage with 2^k times that cycle runs in every 2^k-th period. Runs fit
if and only if they can be dealt to the periods so that none is overfull: within a period they then follow each other,
shortest cycle first. Setups shrink beside a longer step, so a packing that fits one step fits every longer one.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotwise.solvers.timetable.shop import NO_MACHINE, Shop, Timetable
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array

_BACKTRACKS = 150
"""Steps back that one packing may take. Ten products rarely need more, and for many, the first try is as good."""

_MOST_DOUBLINGS = 12
"""Between two cycles on one machine. Beyond that, hardly any run of the longer fits between those of the shorter."""


class Packing(NamedTuple):
    stages: list[int]
    """In the order in which they follow each other."""
    periods: list[int]
    """The first period of each."""
    step: float
    """The shortest step that it fits."""


def pack(shop: Shop, machine: int, level: Array, step: float) -> Packing | None:
    """A packing that fits the step, by depth-first search with the emptiest period first. The step may be infinite."""
    stages = shop.on_machine[machine]
    lowest = int(level[stages].min())
    every, period = 2 ** (level[stages] - lowest), 2.0**lowest
    setups, runs = shop.setup_time[stages] / period, shop.utilisation[stages] * every
    loads = runs + np.maximum(setups / step, TOLERANCE * (setups > 0))  # no step fits a setup into a full period
    if every.max() > 2**_MOST_DOUBLINGS or (loads / every).sum() > 1 + ROUNDING:
        return None
    order = np.lexsort([-loads, every])
    periods = _deal(every[order].tolist(), loads[order].tolist())
    if periods is None:
        return None
    setup, running = np.zeros((2, int(every.max())))
    for job, first in zip(order.tolist(), periods, strict=True):
        setup[first :: every[job]] += setups[job]
        running[first :: every[job]] += runs[job]
    needed = float((setup / np.maximum(1 - running, 1e-300)).max())
    return Packing(stages[order].tolist(), periods, min(needed, step))


def _deal(every: list[int], loads: list[float]) -> list[int] | None:
    """Each job's first period. The jobs come sorted by `every`, so the periods' loads repeat with the last one's."""
    chosen: list[int] = []
    trail: list[tuple[list[float], Iterator[int]]] = []
    used, backtracks = [0.0], _BACKTRACKS
    while len(chosen) < len(every):
        job = len(chosen)
        if len(trail) == job:
            used = used * (every[job] // len(used))
            distinct = {load: period for period, load in enumerate(used) if load + loads[job] <= 1 + ROUNDING}
            trail.append((used, iter([distinct[load] for load in sorted(distinct)])))
        period = next(trail[job][1], None)
        if period is None:
            backtracks -= 1
            if not job or not backtracks:
                return None
            trail.pop()
            chosen.pop()
            continue
        chosen.append(period)
        used = trail[job][0].copy()
        used[period] += loads[job]
    return chosen


class Packed(NamedTuple):
    cost: float
    """Of the lots alone."""
    step: float
    level: Array
    packings: dict[int, Packing]
    """By machine."""

    def timetable(self, shop: Shop) -> Timetable:
        start, cycle = np.zeros(len(self.level)), np.ldexp(self.step, self.level)
        for stages, periods, _ in self.packings.values():
            period = float(cycle[stages].min())
            used = np.zeros(round(cycle[stages].max() / period))
            for stage, first in zip(stages, periods, strict=True):
                start[stage] = first * period + used[first] + shop.setup_time[stage]
                used[first :: round(cycle[stage] / period)] += (
                    shop.setup_time[stage] + shop.utilisation[stage] * cycle[stage]
                )
        return Timetable(self.step, self.level, start)


def packed(
    shop: Shop, level: Array, ceiling: float = math.inf, known: dict[int, Packing] | None = None
) -> Packed | None:
    """These levels at the best step found that fits, if below the ceiling. `known` packings still hold."""
    (falling, rising), (least, most) = shop.lots_terms(level), shop.step_range(level)
    if least > most or not shop.keeps_ratios(slice(None), level[shop.source], level[shop.consumer]):
        return None
    wanted = min(max(math.sqrt(falling / rising) if rising > 0 else most, least), most)
    room = ceiling - shop.constant
    if not 0 < wanted < math.inf or falling / wanted + rising * wanted > room:
        return None
    if rising > 0:
        most = max(wanted, min(most, (room + math.sqrt(max(0, room**2 - 4 * falling * rising))) / (2 * rising)))
    packings, step = dict(known or {}), wanted
    for machine in range(len(shop.on_machine)):
        packing = packings.get(machine)
        if packing is None or packing.step > most:
            packing = pack(shop, machine, level, most)
        if packing is None:
            return None
        while packing.step > step and (tighter := _tighter(shop, machine, level, step, packing.step)):
            packing = tighter
        packings[machine], step = packing, max(step, packing.step)
    return Packed(falling / step + rising * step + shop.constant, step, level, packings)


def _tighter(shop: Shop, machine: int, level: Array, wanted: float, reached: float) -> Packing | None:
    return pack(shop, machine, level, wanted) or (
        pack(shop, machine, level, reached * 0.999) if wanted < reached * 0.999 else None
    )


def flattened(shop: Shop, level: Array, step: float) -> Iterator[Packed]:
    """Some levels with their ends drawn in, down to a common cycle. The one that is surest to fit comes first."""
    low, high = int(level.min()), int(level.max())
    for span in range(min(high - low, _MOST_DOUBLINGS) + 1):
        for first in range(low, high - span + 1):
            for longer in range(40 if shop.fixed_step else 1):
                drawn_in = _within_bounds(shop, np.clip(level, first, first + span) + longer, step)
                if found := packed(shop, drawn_in):
                    yield found
                    break


def common_cycle(shop: Shop) -> Packed | None:
    """The cheapest one that fits."""
    levels = (np.full(len(shop.plant), level) for level in range(60 if shop.fixed_step else 1))
    return min(filter(None, (packed(shop, level) for level in levels)), key=lambda each: each.cost, default=None)


def _within_bounds(shop: Shop, level: Array, step: float) -> Array:
    with np.errstate(divide="ignore"):
        least, most = np.ceil(np.log2(shop.shortest / step) - 1e-9), np.floor(np.log2(shop.longest / step) + 1e-9)
    return np.asarray(np.clip(level, least, most).astype(np.int64))


def neighbour(shop: Shop, now: Packed, ceiling: float, draw: random.Random) -> Packed | None:
    """The packing after one to three products, or runs of their stages, have doubled or halved their cycles."""
    level, products = now.level.copy(), shop.plant.products
    for _ in range(draw.choice((1, 1, 2, 2, 3))):
        stages = draw.choice(products)
        first, last = sorted(draw.choices(stages, k=2)) if draw.random() < 0.5 else (stages[0], stages[-1])
        level[first : last + 1] += draw.choice((-1, 1))
    if shop.fixed_step and draw.random() < 0.05:
        level += draw.choice((-1, 1))
    changed = set(shop.machine[level != now.level].tolist()) - {NO_MACHINE}
    return packed(
        shop, level, ceiling, {machine: each for machine, each in now.packings.items() if machine not in changed}
    )
