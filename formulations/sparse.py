"""Sparse matrices and their bounds, without Pyomo."""

from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.pairs import counting
from lotwise.system.plant.patterns import Hyperbolas


def less_constants(bounds: Array, constants: Array) -> Array:
    """Move rows' constants into their bounds. What only rounding leaves over is zero: scaling would magnify it."""
    moved = bounds - constants
    return np.where(abs(moved) <= ROUNDING * abs(constants), 0.0, moved)


class Entries(NamedTuple):
    """A sparse matrix, with one entry of each array for each number in it."""

    row: Array
    column: Array
    value: Array

    def take(self, index: Array) -> "Entries":
        return Entries(*(each[index] for each in self))

    def merged(self, without_rounding: bool = False) -> "Entries":
        """Sorted by row and column, with one entry a place and no zeros, nor sums that only rounding keeps from it."""
        width = int(self.column.max(initial=0)) + 1
        places, where = np.unique(self.row * width + self.column, return_inverse=True)
        value = np.bincount(where, self.value, len(places)).astype(float)
        noise = ROUNDING / 100 * np.bincount(where, abs(self.value), len(places)) if without_rounding else 0
        return Entries(places // width, places % width, value).take(~(abs(value) <= noise))

    @classmethod
    def joined(cls, *parts: "Entries") -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def spread(starts: Array, stops: Array) -> tuple[Array, Array]:
    """For some runs of places, each place with the number of its run: the numbers first."""
    counts = stops - starts
    return np.repeat(np.arange(len(starts)), counts), np.repeat(starts, counts) + counting(counts)


class PatternTerms(NamedTuple):
    """A pattern at the scale x adds falling / x + rising x + constant to a row. Sorted by pattern."""

    pattern: Array
    row: Array
    falling: Array
    rising: Array
    constant: Array

    def weighted(self, weights: Array, count: int) -> tuple[Hyperbolas, Array]:
        """For each of `count` patterns, the weighted sum of the rows, and its constant."""
        falling, rising, constant = (np.bincount(self.pattern, weights[self.row] * part, count) for part in self[2:])
        return Hyperbolas(falling, rising), constant

    def at(self, pattern: Array, scale: Array, inverse: Array) -> Entries:
        """A column for each of some points of patterns, given by x and 1 / x."""
        column, term = spread(np.searchsorted(self.pattern, pattern), np.searchsorted(self.pattern, pattern + 1))
        value = self.falling[term] * inverse[column] + self.rising[term] * scale[column] + self.constant[term]
        return Entries(self.row[term], column, value)
