"""Price breaks: the average price of a piece in a lot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lotwise.system.numbers import ROUNDING, Array


class PriceList(NamedTuple):
    """One stage's prices. From `lots[n]` on, a lot of x costs fixed[n] + prices[n] x."""

    lots: tuple[float, ...]
    prices: tuple[float, ...]
    fixed: tuple[float, ...]

    @classmethod
    def of(cls, base: float, breaks: Sequence[tuple[float, float]], is_incremental: bool) -> "PriceList":
        lots, prices = zip((0.0, base), *breaks, strict=True)
        # With an incremental discount, the pieces below a break keep their price.
        kept = np.cumsum([0, *(np.array(lots[1:]) * -np.diff(prices))]) * is_incremental
        return cls(lots, prices, tuple(kept.tolist()))


class PriceTable(NamedTuple):
    """All stages' lists, by stage and break. A stage without one has the price zero."""

    lots: Array
    prices: Array
    fixed: Array

    @classmethod
    def of(cls, lists: Array) -> "PriceTable":
        priced = [(stage, each) for stage, each in enumerate(lists) if each is not None]
        table = np.zeros((3, len(lists), max((len(each.lots) for _, each in priced), default=1)))
        table[0, :, 1:] = np.inf
        for stage, each in priced:
            table[1, stage] = each.prices[-1]
            table[:, stage, : len(each.lots)] = each
        return cls(*table)

    def break_reached(self, stage: Any, lot: Any) -> Array:
        """The number of the last break that a lot reaches; 0 for the base price."""
        reached = np.zeros(np.broadcast(stage, lot).shape, dtype=np.int64)
        for column in self.lots.T[1:]:
            reached += lot >= column[stage] * (1 - ROUNDING)
        return reached

    def average(self, stage: Any, lot: Any) -> Array:
        reached = self.break_reached(stage, lot)
        return np.asarray(self.prices[stage, reached] + self.fixed[stage, reached] / lot)
