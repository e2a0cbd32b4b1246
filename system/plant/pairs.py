"""The pairs of lots that a ratio set allows between two grids, without listing them one by one.

A lot is counted in steps. Steps k and k' have the cycles k u and k' u', where u and u' are the two stages' units per
step. The allowed pairs fall into a few arithmetic progressions: about 4 sqrt(n) of them for n lots and integer ratios.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.problem.ratios import RatioSet


class Grid(NamedTuple):
    """The lots of `min_steps` to `max_steps` steps, where one step has a cycle of `units_per_step` common units."""

    min_steps: int
    max_steps: int
    units_per_step: int = 1
    is_power_of_two: bool = False
    """Whether only the powers of two count. Then `min_steps` is a power of two."""

    @property
    def size(self) -> int:
        return (
            self.max_steps.bit_length() - self.min_steps.bit_length() + 1
            if self.is_power_of_two
            else self.max_steps - self.min_steps + 1
        )

    def steps(self) -> Array:
        return (
            self.min_steps << np.arange(self.size)
            if self.is_power_of_two
            else np.arange(self.min_steps, self.max_steps + 1)
        )


class Progressions(NamedTuple):
    """Progression i holds the pairs (first[:, i] + t x stride[:, i]) for t below length[i]."""

    first: Array
    """Steps, in two rows: the source's and the consumer's. So is `stride`."""
    stride: Array
    length: Array

    def swapped(self) -> "Progressions":
        return Progressions(self.first[::-1], self.stride[::-1], self.length)

    def take(self, index: slice | Array) -> "Progressions":
        return Progressions(self.first[:, index], self.stride[:, index], self.length[index])

    def listed(self) -> Array:
        """Every pair, as two rows."""
        first, stride = np.repeat(self.first, self.length, axis=1), np.repeat(self.stride, self.length, axis=1)
        return np.asarray(first + stride * counting(self.length))


class Coupling(NamedTuple):
    """A stage's grid, its successor's, and the ratios allowed between them."""

    ratios: RatioSet
    own: Grid
    next: Grid

    def count_pairs(self) -> int:
        if self.ratios.kind == "any":
            return self.own.size * self.next.size
        return int(_progressions(self).length.sum())

    def progressions(self) -> Progressions:
        return _progressions(self)

    def pairs(self) -> Array:
        return _progressions(self).listed()

    def pairs_in_parts(self, size: int) -> Iterator[Array]:
        """The pairs, about `size` at a time."""
        progressions = _progressions(self)
        part = np.cumsum(progressions.length) // size
        edges = [0, *(np.flatnonzero(np.diff(part)) + 1), len(part)]
        for start, stop in pairwise(edges):
            yield progressions.take(slice(start, stop)).listed()


def counting(lengths: Array) -> Array:
    """0 ... n - 1 for each n of `lengths`, end to end."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))


@lru_cache(maxsize=256)
def _progressions(coupling: Coupling) -> Progressions:
    ratios, own, successor = coupling
    if own.is_power_of_two:  # so few that each pair can be a progression of its own
        pairs = np.array(np.meshgrid(own.steps(), successor.steps())).reshape(2, -1)
        pairs = pairs[:, ratios.allows(*pairs)]
        return Progressions(pairs, 0 * pairs, np.ones(pairs.shape[1], dtype=np.int64))
    if ratios.kind == "any":
        ones = np.ones(own.size, dtype=np.int64)
        first = np.array([own.steps(), ones * successor.min_steps])
        return Progressions(first, np.array([ones * 0, ones]), ones * successor.size)
    if ratios.kind == "nested":
        return multiples(successor, own, 1).swapped()
    if ratios.kind == "integer":
        return _joined(multiples(own, successor, 2), multiples(successor, own, 1).swapped())
    values = ratios.values or [Fraction(2) ** power for power in range(-62, 63)]
    strides = [Fraction(successor.units_per_step, own.units_per_step) / ratio for ratio in values]
    fitting = [each.as_integer_ratio() for each in strides if each.numerator <= own.max_steps]
    fitting = [each for each in fitting if each[1] <= successor.max_steps]
    return _rays(np.array(fitting, dtype=np.int64).reshape(-1, 2).T, own, successor)


def multiples(small: Grid, large: Grid, factor: int) -> Progressions:
    """The pairs whose `large` cycle is `factor` or more whole `small` cycles.

    Low factors get one progression each. High factors need a small lot, and there are few of those, so each such lot
    gets one progression of all its multiples.
    """
    longest = large.max_steps * large.units_per_step
    lowest = max(factor, -(-large.min_steps * large.units_per_step // (small.max_steps * small.units_per_step)))
    highest = max(lowest - 1, longest // (small.min_steps * small.units_per_step))

    def lots_beyond(split: int) -> int:
        return max(0, min(small.max_steps, longest // (small.units_per_step * (split + 1))) - small.min_steps + 1)

    balanced = min(max(math.isqrt(longest // small.units_per_step), lowest - 1), highest)
    split = min(lowest - 1, balanced, highest, key=lambda split: split + lots_beyond(split))

    factors = np.arange(lowest, split + 1)
    shared = np.gcd(factors, large.units_per_step)
    by_factor = _rays(
        np.array([large.units_per_step // shared, factors // shared * small.units_per_step]), small, large
    )

    lots = small.min_steps + np.arange(lots_beyond(split))
    stride = lots // np.gcd(lots, large.units_per_step) * small.units_per_step
    least = np.maximum(large.min_steps, -(-lots * small.units_per_step * (split + 1) // large.units_per_step))
    first = -(-least // stride)
    length = large.max_steps // stride - first + 1
    by_lot = Progressions(np.array([lots, first * stride]), np.array([lots * 0, stride]), length)
    return _joined(by_factor, by_lot.take(length > 0))


def _rays(stride: Array, own: Grid, successor: Grid) -> Progressions:
    """For each column of `stride`, its multiples that lie on both grids."""
    first = np.maximum(-(-own.min_steps // stride[0]), -(-successor.min_steps // stride[1]))
    length = np.minimum(own.max_steps // stride[0], successor.max_steps // stride[1]) - first + 1
    return Progressions(first * stride, stride, length).take(length > 0)


def _joined(one: Progressions, other: Progressions) -> Progressions:
    return Progressions(*(np.concatenate(parts, axis=-1) for parts in zip(one, other, strict=True)))
