"""Stock over time, from the cumulative production curves of equation (5).

Nothing here uses the closed form of `cost`: delays come from the definitions of the start rules, and averages from
integrating the curves. That makes each a check on the other.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import Array

_SAME_INSTANT = 1e-12
"""Events closer than this share of the time axis differ only by rounding."""


class Output(NamedTuple):
    """A stage that makes `lot` every `cycle`, in a run of length `run`, for ever. One run begins at `start`."""

    lot: float
    cycle: float
    run: float
    start: float = 0.0

    def cumulative(self, times: Array) -> Array:
        """V(t), equation (5)."""
        done, into = np.divmod(times - self.start, self.cycle)
        return np.asarray(self.lot * (done + (np.minimum(1, into / self.run) if self.run else 1)))

    def speed(self, times: Array) -> Array:
        return np.where(np.mod(times - self.start, self.cycle) < self.run, self.lot / (self.run or 1), 0)

    def starts(self, begin: float, end: float) -> Array:
        """The starts of the runs that may touch the interval."""
        first, last = (np.floor((time - self.start) / self.cycle) for time in (begin, end))
        if last - first > sizes.RUNS:
            raise TooLargeError(
                f"the time to simulate holds {last - first:,.0f} runs of one stage; the limit is {sizes.RUNS:,}. "
                "Use rounder lots, whose pattern repeats sooner, or a shorter horizon."
            )
        return np.asarray(self.start + self.cycle * np.arange(first, last + 1))

    def later(self, time: float) -> "Output":
        return self._replace(start=self.start + time)


class Curve(NamedTuple):
    """A piecewise linear curve by the two ends of each piece. A time that stands twice may be a jump."""

    times: Array
    levels: Array

    def mean(self) -> float:
        """The integral of equation (10), exact because each piece is a straight line."""
        lengths = self.times[1::2] - self.times[::2]
        return float(lengths @ (self.levels[::2] + self.levels[1::2]) / 2 / lengths.sum())

    def mean_shortfall(self) -> float:
        """The mean of the part below zero."""
        lengths, ends = self.times[1::2] - self.times[::2], np.sort([self.levels[::2], self.levels[1::2]], axis=0)
        low, high = np.minimum(ends, 0)
        below = np.where(ends[1] > 0, -low / np.where(ends[1] > 0, ends[1] - low, 1), 1)  # the share of each piece
        return float(lengths @ (below * -(low + high) / 2) / lengths.sum())


def stock_curve(maker: Output, consumers: Sequence[Output], begin: float, end: float) -> Curve:
    """V_i - V_(i+1) between two times, with the consumers' lots in the maker's units."""
    events = [each.starts(begin, end) + lag for each in (maker, *consumers) for lag in (0, each.run)]
    edges = np.unique(np.clip(np.concatenate([[begin, end], *events]), begin, end))
    horizon = max(abs(begin), abs(end), *(abs(each.start) for each in (maker, *consumers)))
    lasting = np.diff(edges) > _SAME_INSTANT * horizon
    left, right = edges[:-1][lasting], edges[1:][lasting]
    middle = (left + right) / 2
    level = maker.cumulative(middle) - sum(consumer.cumulative(middle) for consumer in consumers)
    rise = (maker.speed(middle) - sum(consumer.speed(middle) for consumer in consumers)) * (right - left) / 2
    return Curve(np.column_stack([left, right]).ravel(), np.column_stack([level - rise, level + rise]).ravel())


def consumer_of(maker: Output, successor: Output) -> Output:
    """The successor as it draws on the maker's store: its lot in the maker's units."""
    return successor._replace(lot=maker.lot * successor.cycle / maker.cycle)


def demand_of(maker: Output, start: float = 0.0) -> Output:
    """Consumption is a stage that never rests."""
    return Output(maker.lot, maker.cycle, maker.cycle, start)


def least_delay(maker: Output, consumer: Output, ratio: Fraction, rule: str) -> float:
    """The least time between the two starts under which the consumer never waits, given when goods may move.

    Follow each unit, measured by the time in which demand would use it. The delay is the most by which any unit
    becomes available later than the consumer would want it if both began at zero.
    """
    if rule == "lot-complete":  # a lot becomes available all at once, when its run ends
        return maker.run + least_delay(maker._replace(run=0), consumer, ratio, "earliest")
    if rule == "input-ready":  # the consumer wants its whole lot when its run begins
        consumer = consumer._replace(run=0)
    made, taken = ratio.denominator, ratio.numerator
    period = maker.cycle * taken
    lots = [np.arange(len(each._replace(start=0).starts(0, period - each.cycle / 2))) for each in (maker, consumer)]
    pieces = np.union1d(lots[0] * made, lots[1] * taken)  # where either curve begins a lot, in common units
    lateness = []
    for units in (pieces, np.append(pieces[1:], made * taken)):
        available = pieces // made * maker.cycle + (units / made - pieces // made) * maker.run
        wanted = pieces // taken * consumer.cycle + (units / taken - pieces // taken) * consumer.run
        lateness.append((available - wanted).max())
    return float(max(lateness))
