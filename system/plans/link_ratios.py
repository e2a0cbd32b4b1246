"""The ratio of each link's two cycles, as an exact fraction. A near miss would cost like no match at all."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, exact
from lotwise.system.plant.plant import Plant

SIMPLE = 10_000
"""Off the grid, a ratio is recognised up to this denominator. Beyond it, two cycles have next to no common part."""

_MOST_SLACK = 1e-6
"""In steps. On a very fine grid, any lot is within the tolerance of a whole number, and rounding would spoil ratios."""


def link_ratios(plant: Plant, lots: Sequence[Fraction]) -> list[Fraction]:
    """The consumer's cycle over the source's."""
    links = plant.links
    if plant.cycles is None:
        wholes = [lot.as_integer_ratio() for lot in lots]
        ends = zip(links.source.tolist(), links.consumer.tolist(), links.usage.tolist(), strict=True)
        return [_of_lots(wholes[source], wholes[consumer], usage) for source, consumer, usage in ends]
    steps = steps_of(plant, lots)
    return list(map(ratio_of_steps, steps[links.source].tolist(), steps[links.consumer].tolist()))


def steps_of(plant: Plant, lots: Sequence[Fraction]) -> Array:
    """On a grid of time, each lot in steps: whole where only rounding keeps it from that."""
    steps = np.array(lots, dtype=float) / plant.lot_step
    slack = np.maximum(ROUNDING * steps, np.minimum(TOLERANCE * steps, _MOST_SLACK))
    return np.asarray(np.where(abs(steps - steps.round()) <= slack, steps.round(), steps))


@lru_cache(maxsize=65536)
def _of_lots(lot: tuple[int, int], next_lot: tuple[int, int], usage: float | Fraction) -> Fraction:
    return Fraction(*next_lot) * exact(usage) / Fraction(*lot)


@lru_cache(maxsize=65536)
def ratio_of_steps(steps: float, next_steps: float) -> Fraction:
    ratio = Fraction(next_steps) / Fraction(steps)
    if steps.is_integer() and next_steps.is_integer():
        return ratio
    larger = max(ratio, 1 / ratio)
    for simple, tolerance in ((Fraction(round(larger)), TOLERANCE), (larger.limit_denominator(SIMPLE), ROUNDING)):
        if math.isclose(simple, larger, rel_tol=tolerance):
            return simple if ratio >= 1 else 1 / simple
    return ratio
