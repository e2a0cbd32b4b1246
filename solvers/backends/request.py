"""What the adapter and the solver back ends share."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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
    for_bound: bool = False
    """Whether the bound is what is wanted, as plans are found in other ways."""


class Answer(NamedTuple):
    ending: Ending
    values: Array | None = None
    bound: float = -math.inf
    nodes: int | None = None


@contextmanager
def taking_turn(clock: Clock) -> Iterator[None]:
    """Hold the lock. The clock stands still during the wait, which is another solve's time."""
    asked = time.perf_counter()
    with LOCK:
        waited = time.perf_counter() - asked
        clock.started += waited
        clock.deadline += waited
        yield
