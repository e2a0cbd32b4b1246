"""The pattern model: a binary says that a product takes one piece, which is a pattern with a range of scales.

Every measure is linear in the scale x and in 1/x. Within a piece, that pair is a mixture of the corners of a polygon
around the curve: its two ends, and the points where neighbouring tangents meet. So the model is a relaxation, whatever
the signs in its rows. On pieces of one scale it is exact.
"""

from functools import cached_property

import numpy as np
import pyomo.environ as pyo

from lotwise.system.garbage import without_collection
from lotwise.system.numbers import Array
from lotwise.system.plant.pairs import counting
from lotwise.system.plant.patterns import Patterns, cheapest_of_each

from .matrix import add_variables, assign, row_expressions
from .restricted import add_rows
from .side_constraints import SideConstraints
from .sparse import Entries

_MOST_TANGENTS = 40
"""A wider piece is far from the optimum at its ends, and is split if the solver chooses it."""


class PatternModel:
    """`spacing` is, by product, the share by which the scale grows from one tangent to the next.

    A plan to `start` from gets pieces of its own, and is put into the variables.
    """

    @without_collection()
    def __init__(
        self, constraints: SideConstraints, pieces: Patterns, spacing: Array | None = None, start: Array | None = None
    ) -> None:
        started = pieces.size
        if start is not None:
            patterns, scale = Patterns.of_plan(constraints.plant, start)
            pieces = Patterns.joined(pieces, patterns.at_scales(scale[:, None]))
        self.pieces, self._plant = pieces, constraints.plant
        self._piece, self._scale, inverse = _corners(pieces, spacing)
        is_free = np.bincount(pieces.product[self._piece])[pieces.product] > 1
        is_free[0] |= not is_free.any()  # a solver wants at least one variable
        self._free = np.flatnonzero(is_free[self._piece])
        """The corners that get a variable. A product with one plan enters as constants."""

        model = self.model = pyo.ConcreteModel(name="lotwise")
        piece = self._piece[self._free]
        is_single = (pieces.min_scale == pieces.max_scale)[piece]
        ranged, row = np.unique(piece[~is_single], return_inverse=True)
        count = len(piece) + len(ranged)
        self._weights = add_variables(model, "weight", np.tile([[0], [1]], len(piece)), is_single.tolist())
        takes = add_variables(model, "takes", np.tile([[0], [1]], len(ranged)), [True] * len(ranged))
        self.variables = add_variables(
            model, "user", constraints.variable_bounds, (v.integer for v in constraints.variables)
        )
        columns = [*self._weights, *takes, *self.variables]

        assign([*self._weights, *takes], np.append(piece >= started, np.zeros(len(ranged))))

        # A ranged piece's weights sum to its binary, and a product's binaries to 1.
        binaries = np.append(np.flatnonzero(is_single), np.arange(len(piece), count))
        products, product_row = np.unique(pieces.product[np.append(piece[is_single], ranged)], return_inverse=True)
        choices = Entries.joined(
            Entries(row, np.flatnonzero(~is_single), np.ones(len(row))),
            Entries(np.arange(len(ranged)), np.arange(len(piece), count), -np.ones(len(ranged))),
            Entries(len(ranged) + product_row, binaries, np.ones(len(binaries))),
        )
        model.choices = pyo.ConstraintList()
        for number, total in enumerate(row_expressions(choices.merged(), len(ranged) + len(products), columns)):
            model.choices.add((total, float(number >= len(ranged))))

        entries = constraints.on_patterns(pieces).at(self._piece, self._scale, inverse)
        is_variable = is_free[self._piece[entries.column]]
        free = entries.take(is_variable)
        free = free._replace(column=np.searchsorted(self._free, free.column))
        add_rows(model, constraints, free, entries.take(~is_variable), columns)

    def _corner_weights(self) -> Array:
        weight = np.ones(len(self._piece))
        weight[self._free] = [each.value or 0.0 for each in self._weights]
        return weight

    @cached_property
    def _pattern(self) -> Array:
        """For each corner, the first piece of its pattern."""
        _, first, pattern = np.unique(self.pieces.keys(self._plant), return_index=True, return_inverse=True)
        return np.asarray(first[pattern[self._piece]])

    def mixed(self) -> tuple[Array, Array, Array]:
        """By product, after an LP: a piece of its heaviest pattern, and that pattern's weight and mean scale."""
        weight = self._corner_weights()
        taken, scaled = (
            np.bincount(self._pattern, values, self.pieces.size) for values in (weight, weight * self._scale)
        )
        heaviest = cheapest_of_each(self.pieces.product, -taken)
        return heaviest, taken[heaviest], scaled[heaviest] / taken[heaviest]

    def keep_only(self, kept: Array) -> None:
        """Bar the other patterns of these pieces' products."""
        pattern = self._pattern[self._free]
        is_barred = np.isin(self.pieces.product[pattern], self.pieces.product[kept]) & ~np.isin(pattern, kept)
        for column in np.flatnonzero(is_barred).tolist():
            self._weights[column].setub(0)

    def chosen(self) -> tuple[Array, Array]:
        """Each product's piece in the variables' values, and its scale there, which need not be whole."""
        weight = self._corner_weights()
        taken, scaled = (
            np.bincount(self._piece, values, self.pieces.size) for values in (weight, weight * self._scale)
        )
        piece = cheapest_of_each(self.pieces.product, -taken)
        return piece, scaled[piece] / np.maximum(taken[piece], 0.5)

    def read_plan(self) -> Array:
        piece, scale = self.chosen()
        chosen = self.pieces.take(piece)
        return chosen.plan(self._plant, np.clip(scale.round(), chosen.min_scale, chosen.max_scale).astype(np.int64))


def count_corners(pieces: Patterns, spacing: Array | None) -> Array:
    """By piece: its two ends and one between each two tangents, or just one if it has one scale."""
    widths = np.log(pieces.max_scale / pieces.min_scale)
    gaps = np.clip(np.ceil(widths / (np.inf if spacing is None else spacing[pieces.product])), 1, _MOST_TANGENTS)
    return np.where(widths > 0, gaps + 2, 1).astype(np.int64)


def _corners(pieces: Patterns, spacing: Array | None) -> tuple[Array, Array, Array]:
    """Each corner's piece, its x and its stand-in for 1/x."""
    widths, counts = np.log(pieces.max_scale / pieces.min_scale), count_corners(pieces, spacing)
    gaps = np.maximum(counts - 2, 0)
    piece, number = np.repeat(np.arange(pieces.size), counts), counting(counts)
    # A corner lies between the tangents at two scales. At either end of the piece, the two are one.
    shares = (np.clip(number - back, 0, gaps[piece]) / np.maximum(1, gaps[piece]) for back in (1, 0))
    before, after = (pieces.min_scale[piece] * np.exp(share * widths[piece]) for share in shares)
    return piece, 2 * before * after / (before + after), 2 / (before + after)
