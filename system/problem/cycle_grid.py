"""Grids of time: every stage's cycle is a multiple of one step."""

from typing import Any, NamedTuple

import numpy as np

from lotwise.system.numbers import ROUNDING


class CycleGrid(NamedTuple):
    step: float
    """Where it is free, the value that it has for now."""
    is_power_of_two: bool
    """Whether cycles are 1, 2, 4, ... steps, and not any whole number."""
    is_free: bool = False
    """Whether the step is `best`."""

    def steps_between(self, shortest: Any, longest: Any) -> tuple[Any, Any]:
        """The fewest and the most steps of a cycle between two times, as floats. With no such cycle, they cross."""
        least = np.maximum(1, np.ceil(shortest / self.step * (1 - 10 * ROUNDING)))
        most = np.floor(longest / self.step * (1 + 10 * ROUNDING))
        if not self.is_power_of_two:
            return least, most
        return 2 ** np.ceil(np.log2(least)), np.floor(2 ** np.floor(np.log2(np.maximum(most, 0.5))))


def cycle_grid(cycle_step: float | str | None, cycles: str | None, has_bom: bool) -> CycleGrid | None:
    """The grid that a problem's settings stand for, or None where lots count pieces."""
    if cycle_step is None and cycles is None and not has_bom:
        return None
    if isinstance(cycle_step, int | float):
        return CycleGrid(cycle_step, cycles == "power-of-two" or (cycles is None and has_bom))
    return CycleGrid(1.0, is_power_of_two=True, is_free=True)
