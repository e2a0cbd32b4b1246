"""One product's best starts in the time that the others leave free: the paper's recursion, with the start as its state.

Waiting is linear in the starts, so in some best choice every start lies at the end of a gap on its machine, or follows
from such a start without waiting. Those times are the states, and a step of the recursion is a running minimum.
"""

import math
import random
from functools import reduce
from typing import NamedTuple

import numpy as np

from lotwise.solvers.timetable.shop import NO_RESOURCE, SLIP, Shop, Timetable, wrapped
from lotwise.system.numbers import Array
from lotwise.system.plant.pairs import counting

_MOST_STATES = 40_000
"""Of one stage. Beyond that, a sample of the times serves."""

_SNUGNESS = 0.1
"""What an idle unit of time beside a run counts for, as a share of a unit of the product's cheapest waiting. It keeps
the free time in one piece."""

_MOST_MACHINES = 4
"""Of those with room for a stage, so many are compared. Each adds its gaps to the states."""

_SEGMENT_STAGES = 30
"""A longer product is placed in parts, as the states grow with its stages."""


class Gaps(NamedTuple):
    """Where a run may start within its cycle: between each `first` and its `last`, in rising order."""

    first: Array
    last: Array


Room = dict[int, Gaps | None]
"""A stage's gaps on each machine that has any. None stands for any time."""


class Segment(NamedTuple):
    """A tree of stages of one product on different resources, each after its consumer."""

    stages: list[int]
    links: list[int]
    """From each stage but the first to its consumer."""
    consumers: list[int]
    """Those consumers' places in `stages`."""
    outer: list[list[int]]
    """By stage: its links to stages outside the segment."""


def segments_of(shop: Shop) -> list[list[Segment]]:
    """By product. A stage that would meet its resource again begins a new segment."""
    plant = shop.plant
    touching: list[list[int]] = [[] for _ in range(len(plant))]
    for number, ends in enumerate(zip(shop.source.tolist(), shop.consumer.tolist(), strict=True)):
        for stage in ends:
            touching[stage].append(number)
    by_product: list[list[Segment]] = [[] for _ in plant.products]
    segment_of: dict[int, Segment] = {}
    for stage in plant.order:
        onward = (
            n
            for n in touching[stage]
            if shop.source[n] == stage and plant.owner[shop.consumer[n]] == plant.owner[stage]
        )
        link, resource = next(onward, None), shop.resource[stage]
        segment = None if link is None else segment_of[int(shop.consumer[link])]
        if (
            link is None
            or segment is None
            or len(segment.stages) == _SEGMENT_STAGES
            or (resource != NO_RESOURCE and resource in shop.resource[segment.stages])
        ):
            segment = Segment([], [], [], [])
            by_product[plant.owner[stage]].append(segment)
        else:
            segment.links.append(link)
            segment.consumers.append(segment.stages.index(shop.consumer[link]))
        segment.stages.append(stage)
        segment_of[stage] = segment
    for segment in (each for segments in by_product for each in segments):
        segment.outer.extend(
            [link for link in touching[stage] if link not in segment.links] for stage in segment.stages
        )
    return by_product


class Board:
    """A timetable that is being changed. Only the stages that are `placed` take up their machines."""

    def __init__(self, shop: Shop, timetable: Timetable, draw: random.Random) -> None:
        self.shop, self.step, self._draw = shop, timetable.step, draw
        self.level, self.start, self.cycle = timetable.level.copy(), timetable.start.copy(), timetable.cycle
        self.machine, self.placed = timetable.machine.copy(), np.ones(len(self.level), dtype=bool)
        self._links = list(zip(*(each.tolist() for each in (shop.source, shop.consumer, shop.weight)), strict=True))
        costs = shop.costs
        self._delays = np.array([costs.wait_own, costs.wait_next, -costs.wait_common, costs.transit]).T.tolist()

    def timetable(self) -> Timetable:
        return Timetable(self.step, self.level.copy(), self.start.copy(), self.machine.copy())

    def set_levels(self, stages: slice | Array, levels: Array) -> None:
        self.level[stages], self.cycle[stages] = levels, np.ldexp(self.step, levels)

    def delay(self, link: int) -> tuple[float, float]:
        """A link's least delay, and its G."""
        (source, consumer, _), (own, following, shared, transit) = self._links[link], self._delays[link]
        cycle, next_cycle = self.cycle[source], self.cycle[consumer]
        common = min(cycle, next_cycle)
        return own * cycle + following * next_cycle + shared * common + transit, common

    def machines_for(self, stage: int) -> list[int]:
        """Those of its resource, in random order."""
        machines = list(range(self.shop.machine_count[stage]))
        self._draw.shuffle(machines)
        return machines

    def barred(self, stage: int, machine: int) -> tuple[Array, Array, Array, Array]:
        """The others on a machine, and for each the stage's starts that it bars: from a time, for a length, every G."""
        shop, cycle = self.shop, self.cycle[stage]
        others = shop.on_resource[shop.resource[stage]]
        others = others[self.placed[others] & (self.machine[others] == machine)]
        cycles, before = self.cycle[others], shop.setup_time[others] + shop.utilisation[stage] * cycle
        length = before + shop.utilisation[others] * cycles + shop.setup_time[stage]
        return others, self.start[others] - before, length, np.minimum(cycles, cycle)

    def room(self, stage: int) -> Room:
        """For a stage that is not placed."""
        room: Room = {}
        for machine in self.machines_for(stage):
            gaps = self._gaps(stage, machine)
            if gaps is None or len(gaps.first):
                room[machine] = gaps
            if len(room) == _MOST_MACHINES:
                break
        return room

    def _gaps(self, stage: int, machine: int) -> Gaps | None:
        if self.shop.resource[stage] == NO_RESOURCE:
            return None
        cycle, (others, begin, length, common) = self.cycle[stage], self.barred(stage, machine)
        if not len(others):
            return None
        repeats = (cycle / common).astype(np.int64)
        if (length > common * (1 + SLIP)).any() or repeats.sum() > _MOST_STATES:
            return Gaps(begin[:0], begin[:0])
        begin %= common
        if repeats.sum() > len(repeats):
            begin, length = begin.repeat(repeats) + counting(repeats) * common.repeat(repeats), length.repeat(repeats)
        order = begin.argsort()
        begin = begin[order]
        first = np.maximum.accumulate(begin + length[order])
        first, last = np.maximum(first, first[-1] - cycle), np.concatenate((begin[1:], begin[:1] + cycle))
        is_open = first <= last + SLIP * cycle
        return Gaps(first[is_open], last[is_open])

    def place(self, segment: Segment, rooms: list[Room]) -> float:
        """Give a segment its best starts and machines, and return what the waiting costs. Each stage must have room."""
        stages, cycles = segment.stages, self.cycle[segment.stages].tolist()
        leads = [0.0]  # with its lead added to each start, stages that do not wait have the same time
        for link, consumer in zip(segment.links, segment.consumers, strict=True):
            leads.append(leads[consumer] + self.delay(link)[0])
        ties = [self._ties(stage, links) for stage, links in zip(stages, segment.outer, strict=True)]
        period = min([*cycles, *(common for each in ties for _, common, _ in each)])
        ends = [
            end + lead for room, lead in zip(rooms, leads, strict=True) for gaps in room.values() for end in gaps or ()
        ]
        ends.append(
            np.array([time + lead for each, lead in zip(ties, leads, strict=True) for time, _, _ in each] or [0.0])
        )
        points = np.concatenate(ends) % period
        repeats = round(max(cycles) / period)
        if len(points) * repeats > _MOST_STATES * 8:
            return math.inf
        points.sort()
        times, per_time = (points + period * np.arange(repeats)[:, None]).ravel(), len(points) / period

        weights = [self._links[link][2] for link in segment.links]
        snug = _SNUGNESS * self._draw.random() * min(weights, default=1e-9 * self.shop.slope[stages[0]])
        by_machine = [
            {
                machine: _own_costs(times[: round(cycle * per_time)] - lead, cycle, gaps, own_ties, snug)
                for machine, gaps in room.items()
            }
            for cycle, lead, room, own_ties in zip(cycles, leads, rooms, ties, strict=True)
        ]
        costs = [reduce(np.minimum, each.values()) for each in by_machine]
        for place in range(len(stages) - 1, 0, -1):
            consumer, weight = segment.consumers[place - 1], weights[place - 1]
            count = min(len(costs[place]), len(costs[consumer]))
            ramp = weight * times[:count]
            before = np.minimum.accumulate(costs[place].reshape(-1, count).min(axis=0) - ramp)
            reached = ramp + np.minimum(before, before[-1] + weight * min(cycles[place], cycles[consumer]))
            costs[consumer] = (costs[consumer].reshape(-1, count) + reached).ravel()

        turn = self._draw.randrange(len(costs[0]))  # among equals, any
        chosen, waiting = (
            [(int(np.concatenate((costs[0][turn:], costs[0][:turn])).argmin()) + turn) % len(costs[0])],
            0.0,
        )
        for place, (consumer, weight) in enumerate(zip(segment.consumers, weights, strict=True), 1):
            count = min(len(costs[place]), len(costs[consumer]))
            waits = times[chosen[consumer] % count] - times[:count]
            waits[chosen[consumer] % count + 1 :] += min(cycles[place], cycles[consumer])
            chosen.append(int((costs[place].reshape(-1, count) + weight * waits).argmin()))
            waiting += weight * waits[chosen[-1] % count]
        self.start[stages] = starts = times[chosen] - leads
        for stage, own, state in zip(stages, by_machine, chosen, strict=True):
            self.machine[stage] = min((cost[state], machine) for machine, cost in own.items())[1]
        self.placed[stages] = True
        tied = (
            abs(w) * wrapped(np.sign(w) * (s - time), g)
            for s, each in zip(starts, ties, strict=True)
            for time, g, w in each
        )
        return float(waiting + sum(tied)) if costs[0][chosen[0]] < math.inf else math.inf

    def _ties(self, stage: int, links: list[int]) -> list[tuple[float, float, float]]:
        """For each link to a placed stage: the start that does not wait, G, and what starting later costs."""
        ties = []
        for link in links:
            source, consumer, weight = self._links[link]
            if weight and self.placed[consumer if source == stage else source]:
                delay, common = self.delay(link)
                is_source = source == stage
                ties.append(
                    (self.start[consumer] - delay, common, -weight)
                    if is_source
                    else (self.start[source] + delay, common, weight)
                )
        return ties


def _own_costs(
    starts: Array, cycle: float, gaps: Gaps | None, ties: list[tuple[float, float, float]], snug: float
) -> Array:
    """What some starts cost a stage by itself: infinite outside the gaps."""
    if gaps is None:
        costs = np.zeros(len(starts))
    else:
        slip = 2 * SLIP * cycle
        within = (starts - (gaps.first[0] - slip)) % cycle + gaps.first[0]  # a slip later than the start itself
        gap = gaps.first.searchsorted(within, "right") - 1
        idle = np.minimum(within - gaps.first[gap], gaps.last[gap] + 2 * slip - within)
        costs = np.where(idle >= 0, snug * idle, np.inf)
    for time, common, weight in ties:
        costs += abs(weight) * wrapped(math.copysign(1, weight) * (starts - time), common)
    return costs
