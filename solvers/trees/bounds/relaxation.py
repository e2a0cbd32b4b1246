"""The continuous relaxation: any real lots between the least and the greatest, in any ratio.

The common cycle G is at most min(T, T'), and the cost falls with G. With the minimum in its place the cost is convex,
and no plan costs less, whatever the grid, ratio set or start rule. The least cost of a subtree, as a function of its
last cycle, is piece by piece K / T + h T + c, so it can be carried along the tree exactly, with no grid.
"""

from functools import cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import Array
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant


class CostCurve(NamedTuple):
    """A convex function of T > 0. From `starts[n]` on it is K / T + h T + c, with (K, h, c) = `terms[:, n]`."""

    starts: Array
    terms: Array

    @classmethod
    def of(cls, setup: float = 0, slope: float = 0, constant: float = 0) -> "CostCurve":
        return cls(np.zeros(1), np.array([[setup], [slope], [constant]], dtype=float))

    def _terms_at(self, cycles: Array) -> Array:
        return self.terms[:, np.searchsorted(self.starts, cycles, side="right") - 1]

    def at(self, cycles: Array) -> Array:
        setup, slope, constant = self._terms_at(cycles)
        return np.asarray(setup / cycles + slope * cycles + constant)

    def plus(self, other: "CostCurve") -> "CostCurve":
        if len(other.starts) == 1:
            return CostCurve(self.starts, self.terms + other.terms)
        starts = np.union1d(self.starts, other.starts)
        return CostCurve(starts, self._terms_at(starts) + other._terms_at(starts))

    def lowest(self, least: float, most: float) -> tuple[float, float]:
        """Where between two cycles the curve is lowest, and its value there."""
        setup, slope, _ = self.terms
        turning = np.where(slope > 0, np.sqrt(setup / np.where(slope > 0, slope, 1)), np.inf)
        ends = np.append(self.starts[1:], np.inf)
        cycles = np.clip(np.clip(turning, self.starts, ends), least, most)
        values = self.at(cycles)
        return float(cycles[values.argmin()]), float(values.min())

    def across(self, discount: float, least: float, most: float) -> "CostCurve":
        """The curve on the other side of a link: min over T of this(T) - discount x min(T, T'), by T'.

        T follows T' between two turning points and stays at the nearer one outside them.
        """
        tilted = CostCurve(self.starts, self.terms - [[0], [discount], [0]])
        low, value_low = self.lowest(least, most)
        high, value_high = tilted.lowest(low, most)
        inner = np.append(low, self.starts[(self.starts > low) & (self.starts < high)]) if high > low else np.zeros(0)
        terms = np.column_stack([[0, -discount, value_low], tilted._terms_at(inner), [0, 0, value_high]])
        return CostCurve(np.concatenate([[0], inner, [high]]), terms)


class TreeRelaxation:
    """The relaxation of one product, with each stage's cycle between `least` and `most`, which must be finite."""

    def __init__(self, product: Plant, least: Array, most: Array, prices: Array | None = None) -> None:
        self.product, self.min_cycle, self.max_cycle = product, least, most
        coefficients = product.link_costs.coefficients(prices)
        self._discount = coefficients.common
        self._own = list(map(CostCurve.of, coefficients.setup, product.slopes(coefficients), coefficients.constant))
        self._carried: dict[int, CostCurve] = {}
        for stage in reversed(product.order):
            below = reduce(
                CostCurve.plus, [self._carried[feeder] for feeder in product.feeders[stage]], self._own[stage]
            )
            self._carried[stage] = below.across(self._discount[stage], least[stage], most[stage])
        self.cost = below.lowest(least[stage], most[stage])[1]

    @cached_property
    def through(self) -> dict[int, CostCurve]:
        """For each stage, the least relaxed cost of the whole product by that stage's cycle."""
        through, outside = {}, {self.product.order[0]: CostCurve.of()}
        for stage in self.product.order:
            feeders = self.product.feeders[stage]
            carried = [self._carried[feeder] for feeder in feeders]
            before = list(accumulate(carried, CostCurve.plus, initial=outside.pop(stage).plus(self._own[stage])))
            through[stage], after = before.pop(), CostCurve.of()
            for feeder, mine in zip(reversed(feeders), reversed(carried), strict=True):
                others = before.pop().plus(after)
                outside[feeder] = others.across(self._discount[feeder], self.min_cycle[stage], self.max_cycle[stage])
                after = after.plus(mine)
        return through

    def window(self, stage: int, ceiling: float) -> tuple[float, float]:
        """Cycles outside these two make every plan cost more than the ceiling."""
        curve, least, most = self.through[stage], self.min_cycle[stage], self.max_cycle[stage]
        best, _ = curve.lowest(least, most)
        ends = []
        for end in (least, most):
            near = best
            for _ in range(2):  # the curve is convex, so it crosses the ceiling once on each side
                cycles = near * (end / near) ** _LADDER
                above = curve.at(cycles) > ceiling + 1e-7 * abs(ceiling)
                if not above.any():
                    break
                near, end = cycles[max(0, above.argmax() - 1)], cycles[above.argmax()]
            ends.append(float(end))
        return ends[0], ends[1]


_LADDER = np.linspace(0, 1, 200)
"""Two rounds of this many geometric steps place a window's end to a 40,000th of the range."""


def relaxed_cost(product: Plant) -> float:
    """The relaxation within the stated min_lot and max_lot, or without max_lot the longest grid there can be."""
    least = product.min_lot / product.demand
    most = np.minimum(product.max_lot, UNBOUNDED_STEPS * product.lot_step) / product.demand
    return max(0.0, TreeRelaxation(product, least, most).cost)
