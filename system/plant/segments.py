"""Segments: runs of a link's arcs along which every measure is a straight line, but for the setups' 1 / T.

Most segments hold one ratio, and both lots grow along them. Where one lot is only a few steps, ratios are many, so a
segment holds that lot and the other one grows. Either way their number hardly depends on the grid.
"""

from typing import NamedTuple

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import TOLERANCE, Array

from .arcs import Arcs
from .cost import PEAK
from .pairs import counting
from .plant import Plant

_ARCS_TO_INSPECT = 5_000_000
"""The peak stock of up to this many arcs is worked out one by one, in about a second."""


class Segments(NamedTuple):
    """Segment i holds the arcs of link[i] with the steps first[:, i] + n stride[:, i], for positions n < length[i]."""

    link: Array
    """Sorted."""
    first: Array
    """Steps, in two rows: the source's and the consumer's. So is `stride`."""
    stride: Array
    length: Array

    @classmethod
    def of(cls, plant: Plant) -> "Segments":
        """Every arc of a forest with finite grids, but those that outstay a shelf life."""
        plant.check_size(np.inf)
        parts = []
        for link in range(len(plant)):
            coupling = plant.coupling(link)
            cause = _why_not_straight(plant, link)
            if cause and coupling.count_pairs() > sizes.MODEL_SEGMENTS:
                raise TooLargeError(
                    f"stage {plant.label(link)}: the ratio model cannot state {cause} but lot by lot, and has room for "
                    f"{sizes.MODEL_SEGMENTS:,} pairs of lots. Use a larger lot_step, or method auto."
                )
            first, stride, length = coupling.progressions()
            segments = cls(np.full(len(length), link), first, stride, length)
            parts.append(segments.cut(*segments.places()) if cause else segments)
        return cls.joined(*parts)._within_rules(plant)

    @classmethod
    def through(cls, plant: Plant, plan: Array) -> "Segments":
        """For each link, the arcs that have the plan's ratio."""
        ends = np.array([plant.links.source, plant.links.consumer])
        stride = plan[ends] // np.gcd(*plan[ends])
        least, most = (-(-plant.min_steps[ends] // stride)).max(axis=0), (plant.max_steps[ends] // stride).min(axis=0)
        segments = cls(np.arange(len(plant)), least * stride, stride, most - least + 1)
        return segments.take(segments.length > 0)._within_rules(plant)

    @classmethod
    def single(cls, arcs: Arcs) -> "Segments":
        first = np.array([arcs.steps, arcs.next_steps])
        return cls(arcs.link, first, 0 * first, np.ones(arcs.size, dtype=np.int64))

    @classmethod
    def joined(cls, *parts: "Segments") -> "Segments":
        whole = cls(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))
        return whole.take(np.argsort(whole.link, kind="stable"))

    @property
    def size(self) -> int:
        return len(self.link)

    @property
    def last(self) -> Array:
        return np.asarray(self.first + self.stride * (self.length - 1))

    @property
    def holds_ratio(self) -> Array:
        return np.asarray(self.stride.all(axis=0) | (self.length == 1))

    def take(self, index: Array) -> "Segments":
        return Segments(*(column[..., index] for column in self))

    def covers(self, plant: Plant) -> bool:
        """Whether every link has a segment."""
        return len(np.unique(self.link)) == len(plant)

    def lot_range(self, plant: Plant) -> tuple[Array, Array]:
        """The least and the most steps of each stage, as a source. The segments must cover the plant."""
        starts = np.searchsorted(self.link, np.arange(len(plant)))
        return np.minimum.reduceat(self.first[0], starts), np.maximum.reduceat(self.last[0], starts)

    def places(self) -> tuple[Array, Array]:
        """The segment and the position of every arc."""
        return np.repeat(np.arange(self.size), self.length), counting(self.length)

    def arcs(self, segment: Array, position: Array) -> Arcs:
        return Arcs(self.link[segment], *(self.first[:, segment] + self.stride[:, segment] * position))

    def ends(self) -> tuple[Arcs, Arcs]:
        return Arcs(self.link, *self.first), Arcs(self.link, *self.last)

    def find(self, plant: Plant, plan: Array) -> tuple[Array, Array]:
        """The segment and the position of each of the plan's arcs that a segment holds."""
        wanted = plan[np.array([self.link, plant.consumer[self.link]])]
        position = ((wanted - self.first) // np.maximum(self.stride, 1)).max(axis=0).clip(0, self.length - 1)
        segment = np.flatnonzero((self.first + self.stride * position == wanted).all(axis=0))
        segment = segment[np.unique(self.link[segment], return_index=True)[1]]
        return segment, position[segment]

    def between(self, low: Array, high: Array) -> "Segments":
        """Each segment from one position to another. Those left empty go."""
        low, high = np.maximum(low, 0), np.minimum(high, self.length - 1)
        return self._replace(first=self.first + self.stride * low, length=high - low + 1).take(low <= high)

    def cut(self, segment: Array, position: Array) -> "Segments":
        """The same arcs, with a new segment beginning at each of these places."""
        inside = (position > 0) & (position < self.length[segment])
        whole = np.arange(self.size)
        segment, low = np.unique([np.append(whole, segment[inside]), np.append(0 * whole, position[inside])], axis=1)
        is_last = np.diff(segment, append=self.size) > 0
        return self.take(segment).between(low, np.where(is_last, self.length[segment], np.roll(low, -1)) - 1)

    def isolating(self, plant: Plant, segment: Array, position: Array) -> "Segments":
        """The same arcs, with those at these places as segments of their own."""
        return self.cut(np.tile(segment, 2), np.append(position, position + 1))._without_unfit_arcs(plant)

    def with_straight_peaks(self, plant: Plant) -> "Segments":
        """The segments that hold a ratio, cut wherever a transit time bends the peak stock."""
        segment, position, peak = self._peaks(plant, self._may_bend(plant) & self.holds_ratio)
        is_bend = abs(np.diff(peak, 2)) > 1000 * TOLERANCE * plant.lot_step[self.link[segment[1:-1]]]
        is_bend &= segment[:-2] == segment[2:]
        return self.cut(segment[1:-1][is_bend], position[1:-1][is_bend])._without_unfit_arcs(plant)

    def peak_deviations(self, plant: Plant) -> Array:
        """How far below and above the line through its ends each segment's peak stock may lie, as two rows."""
        may_bend, (first, last) = self._may_bend(plant), self.ends()
        # The peak is a straight line less the flow of at most one common cycle.
        widest = may_bend * plant.links.flow[self.link] * plant.times(*last)[2]
        deviations = np.array([-widest, widest])
        segment, position, peak = self._peaks(plant, may_bend)
        if len(segment):
            start, end = (arcs.measures(plant)[PEAK][segment] for arcs in (first, last))
            off = peak - start - (end - start) * position / (self.length[segment] - 1)
            off[abs(off) <= TOLERANCE * (peak + plant.lot_step[self.link[segment]])] = 0
            inspected, starts = np.unique(segment, return_index=True)
            deviations[:, inspected] = np.minimum.reduceat(off, starts), np.maximum.reduceat(off, starts)
        return deviations

    def _may_bend(self, plant: Plant) -> Array:
        """At one ratio and without transit, the peak stock is proportional to the lot."""
        return np.asarray((self.length > 2) & ((plant.transit_time[self.link] > 0) | ~self.holds_ratio))

    def _peaks(self, plant: Plant, chosen: Array) -> tuple[Array, Array, Array]:
        """The place and the peak stock of every arc in as many of the chosen segments as can be inspected."""
        numbers = np.flatnonzero(chosen)
        numbers = numbers[np.cumsum(self.length[numbers], dtype=float) <= _ARCS_TO_INSPECT]
        segment, position = self.take(numbers).places()
        arcs = self.arcs(numbers[segment], position)
        return numbers[segment], position, arcs.costs(plant).peak_stock(*plant.times(*arcs))

    def _within_rules(self, plant: Plant) -> "Segments":
        return self._in_tiers(plant)._within_shelf_life(plant)._without_unfit_arcs(plant)

    def _in_tiers(self, plant: Plant) -> "Segments":
        if not plant.has_breaks.any():
            return self
        beyond = plant.break_steps[self.link] - self.first[0][:, None]
        position = -(-beyond // np.maximum(self.stride[0], 1)[:, None]) * (self.stride[0] > 0)[:, None]
        return self.cut(np.repeat(np.arange(self.size), position.shape[1]), position.ravel())

    def _within_shelf_life(self, plant: Plant) -> "Segments":
        """The age of the oldest piece grows in a straight line along a segment."""
        if np.isinf(plant.shelf_life).all():
            return self
        youngest, oldest = (arcs.costs(plant).age(*plant.times(*arcs)) for arcs in self.ends())
        limit = plant.shelf_life[self.link] * (1 + TOLERANCE)
        kept = np.where(oldest <= limit, 1, (limit - youngest) / np.maximum(oldest - youngest, 1e-200))
        highest = np.where(kept < 0, -1, np.floor(kept.clip(0, 1) * (self.length - 1)))
        return self.between(0 * self.length, highest.astype(np.int64))

    def _without_unfit_arcs(self, plant: Plant) -> "Segments":
        if not plant.limits_store.any():
            return self
        return self.take((self.length > 1) | self.ends()[0].suit_stores(plant))


def _why_not_straight(plant: Plant, link: int) -> str | None:
    """What makes the link's cost another function along each run of arcs, so that each arc must stand alone."""
    if plant.links.ratios[link].kind == "any":
        return "the ratio rule 'any'"
    if plant.backlog_cost[link] and plant.prices.fixed[link].any() and not np.isnan(plant.holding_per_price[link]):
        return "a backlog of goods whose holding cost follows an incremental discount"
    return None
