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

from lotwise.solvers.timetable.assignment import deal
from lotwise.solvers.timetable.shop import Machine, Shop, Timetable
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array

_REASSIGNING = 0.4
"""The share of moves that put a stage on another machine, where resources have several."""

_MOST_DOUBLINGS = 12
"""Between two cycles on one machine. Beyond that, hardly any run of the longer fits between those of the shorter."""


class Packing(NamedTuple):
    stages: list[int]
    """In the order in which they follow each other."""
    periods: list[int]
    """The first period of each."""
    step: float
    """The shortest step that it fits."""


def pack(shop: Shop, stages: Array, level: Array, step: float) -> Packing | None:
    """A packing of one machine's stages that fits the step, which may be infinite."""
    lowest = int(level[stages].min())
    every, period = 2 ** (level[stages] - lowest), 2.0**lowest
    setups, runs = shop.setup_time[stages] / period, shop.utilisation[stages] * every
    loads = runs + np.maximum(setups / step, TOLERANCE * (setups > 0))  # no step fits a setup into a full period
    if every.max() > 2**_MOST_DOUBLINGS or (loads / every).sum() > 1 + ROUNDING:
        return None
    order = np.lexsort([-loads, every])
    periods = deal(every[order].tolist(), loads[order].tolist())
    if not periods:
        return None
    setup, running = np.zeros((2, int(every.max())))
    for job, first in zip(order.tolist(), periods, strict=True):
        setup[first :: every[job]] += setups[job]
        running[first :: every[job]] += runs[job]
    needed = float((setup / np.maximum(1 - running, 1e-300)).max())
    return Packing(stages[order].tolist(), periods, min(needed, step))


class Packed(NamedTuple):
    cost: float
    """Of the lots alone."""
    step: float
    level: Array
    machine: Array
    packings: dict[Machine, Packing]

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
        return Timetable(self.step, self.level, start, self.machine)


def packed(
    shop: Shop, level: Array, machine: Array, ceiling: float = math.inf, known: dict[Machine, Packing] | None = None
) -> Packed | None:
    """These levels and machines at the best step found that fits, if below the ceiling. `known` packings still hold."""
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
    for key, stages in shop.on_machines(machine).items():
        packing = packings.get(key)
        if packing is None or packing.step > most:
            packing = pack(shop, stages, level, most)
        if packing is None:
            return None
        while packing.step > step and (tighter := _tighter(shop, stages, level, step, packing.step)):
            packing = tighter
        packings[key], step = packing, max(step, packing.step)
    return Packed(falling / step + rising * step + shop.constant, step, level, machine, packings)


def _tighter(shop: Shop, stages: Array, level: Array, wanted: float, reached: float) -> Packing | None:
    return pack(shop, stages, level, wanted) or (
        pack(shop, stages, level, reached * 0.999) if wanted < reached * 0.999 else None
    )


def flattened(shop: Shop, wanted: Timetable) -> Iterator[Packed]:
    """Some levels with their ends drawn in, down to a common cycle. The one that is surest to fit comes first."""
    low, high = int(wanted.level.min()), int(wanted.level.max())
    for span in range(min(high - low, _MOST_DOUBLINGS) + 1):
        for first in range(low, high - span + 1):
            for longer in range(40 if shop.fixed_step else 1):
                drawn_in = _within_bounds(shop, np.clip(wanted.level, first, first + span) + longer, wanted.step)
                if found := packed(shop, drawn_in, wanted.machine):
                    yield found
                    break


def common_cycle(shop: Shop, machine: Array) -> Packed | None:
    """The cheapest one that fits these machines."""
    levels = (np.full(len(shop.plant), level) for level in range(60 if shop.fixed_step else 1))
    return min(
        filter(None, (packed(shop, level, machine) for level in levels)), key=lambda each: each.cost, default=None
    )


def _within_bounds(shop: Shop, level: Array, step: float) -> Array:
    with np.errstate(divide="ignore"):
        least, most = np.ceil(np.log2(shop.shortest / step) - 1e-9), np.floor(np.log2(shop.longest / step) + 1e-9)
    return np.asarray(np.clip(level, least, most).astype(np.int64))


def neighbour(shop: Shop, now: Packed, ceiling: float, draw: random.Random) -> Packed | None:
    """The packing after one to three moves. Each doubles or halves the cycles of a product, or of a run of its stages,
    or else puts a stage on another machine."""
    level, machine, products = now.level.copy(), now.machine.copy(), shop.plant.products
    for _ in range(draw.choice((1, 1, 2, 2, 3))):
        if shop.movable and draw.random() < _REASSIGNING:
            _reassign(shop, machine, draw)
            continue
        stages = draw.choice(products)
        first, last = sorted(draw.choices(stages, k=2)) if draw.random() < 0.5 else (stages[0], stages[-1])
        level[first : last + 1] += draw.choice((-1, 1))
    if shop.fixed_step and draw.random() < 0.05:
        level += draw.choice((-1, 1))
    moved = (level != now.level) | (machine != now.machine)
    resources = shop.resource[moved].tolist()
    changed = {key for each in (now.machine, machine) for key in zip(resources, each[moved].tolist(), strict=True)}
    return packed(
        shop, level, machine, ceiling, {key: each for key, each in now.packings.items() if key not in changed}
    )


def reassigned(shop: Shop, machine: Array, draw: random.Random) -> Array:
    """The machines after one to three moves or swaps."""
    machine = machine.copy()
    for _ in range(draw.randint(1, 3)):
        _reassign(shop, machine, draw)
    return machine


def _reassign(shop: Shop, machine: Array, draw: random.Random) -> None:
    """Move a stage to another machine of its resource. Half the time, a stage from there takes its place."""
    stage = draw.choice(shop.movable)
    count, stages = int(shop.machine_count[stage]), shop.on_resource[shop.resource[stage]]
    target = (machine[stage] + draw.randrange(1, count)) % count
    there = stages[machine[stages] == target].tolist()
    if there and draw.random() < 0.5:
        machine[draw.choice(there)] = machine[stage]
    machine[stage] = target
