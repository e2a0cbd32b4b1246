"""What the adapter and the solver back ends share."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from lotwise.solvers.clock import Clock
from lotwise.system.numbers import Array

LOCK = threading.RLock()
"""Two solves at once can hang HiGHS, and Pyomo's interfaces redirect the whole process's output."""

Ending = Literal["finished", "stopped", "infeasible", "unbounded"]
"""`finished` is proven within the gap. `unbounded` may also be infeasible."""


class Request(NamedTuple):
    gap: float
    options: Mapping[str, object]
    clock: Clock
    start: Array | None
    """A value for each column, to start from."""
    report: Callable[[float, float], None]
    """Takes the best cost and the bound so far."""
    integral: bool = False
    """A hint that the LP relaxation probably has a whole optimum."""


class Answer(NamedTuple):
    ending: Ending
    values: Array | None = None
    bound: float = -math.inf
    nodes: int | None = None
