"""The best step for power-of-two cycles (Roundy, 1985).

Whatever the step, the best plan rounds each relaxed cycle to the nearest step x 2^k on a log scale. As the step grows
through one octave, each stage's k falls once. Between two such moments the cost is A / step + B step.
"""

import math

import numpy as np

from lotwise.system.numbers import ROUNDING, Array


def rounding_bounds(shortest: Array, longest: Array) -> tuple[Array, Array]:
    """Bounds on a relaxed cycle under which it rounds to within the stated ones, for every step that allows that."""
    middle = np.sqrt(shortest * longest)
    return np.minimum(shortest * math.sqrt(2), middle), np.maximum(longest / math.sqrt(2), middle)


def best_rounding(cycle: Array, setup: Array, holding: Array, shortest: Array, longest: Array) -> tuple[float, Array]:
    """The least sum of setup / T + holding x T over all steps, and its cycles. It is infinite if no step fits."""
    level, moment = np.divmod(np.log2(cycle) + 0.5, 1)  # with a step of 1; past a step of 2^moment, one level less
    order = np.argsort(moment, kind="stable")
    high = 2 ** level[order]

    def over_roundings(operation: np.ufunc, values: Array, power: int) -> Array:
        """For each number of stages that have fallen, all stages' values x (cycle / step)^power, combined."""
        none = [np.inf if operation is np.minimum else 0.0]
        fallen = operation.accumulate(np.append(none, values[order] * (high / 2) ** power))
        return np.asarray(
            operation(fallen, operation.accumulate(np.append(values[order] * high**power, none)[::-1])[::-1])
        )

    falling, rising = over_roundings(np.add, setup, -1), over_roundings(np.add, holding, 1)
    least, most = over_roundings(np.maximum, shortest, -1), over_roundings(np.minimum, longest, -1)
    free = np.where(rising > 0, np.sqrt(falling / np.where(rising > 0, rising, 1)), np.where(falling > 0, np.inf, 1))
    step = np.clip(free, least, most)
    is_rounding = np.diff(moment[order], prepend=-1, append=2) > 0  # equal cycles fall together
    cost = np.where(is_rounding & (least <= most * (1 + ROUNDING)), falling / step + rising * step, np.inf)
    best = int(cost.argmin())
    level[order[:best]] -= 1
    return float(cost[best]), step[best] * 2**level
