"""Sparse matrices and their bounds, without Pyomo."""

from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import ROUNDING, Array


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

    def merged(self) -> "Entries":
        """Sorted by row and column, with one entry a place and no zeros."""
        width = int(self.column.max(initial=0)) + 1
        places, where = np.unique(self.row * width + self.column, return_inverse=True)
        value = np.bincount(where, self.value, len(places)).astype(float)
        return Entries(places // width, places % width, value).take(value != 0)

    @classmethod
    def joined(cls, *parts: "Entries") -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))
