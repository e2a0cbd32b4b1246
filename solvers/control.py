"""What every method is given and gives back: settings, the clock, and an outcome."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array, rounded


class StoppedError(Exception):
    """Time is up, or the user pressed Ctrl-C."""


class Clock:
    """The time limit, Ctrl-C and progress reports of one solve."""

    def __init__(self, time_limit: float | None = None, progress: Callable[[str], None] | None = None) -> None:
        self.started = time.perf_counter()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.progress = progress
        self.interrupted = False
        self.on_interrupt: Callable[[], None] | None = None
        self.solver_seconds = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.perf_counter())

    def check(self) -> None:
        if not self.remaining:
            raise StoppedError

    def report(self, step: str, cost: float = math.inf, bound: float = -math.inf) -> None:
        if self.progress:
            figures = [f"{name} {rounded(x, 7)}" for name, x in (("best", cost), ("bound", bound)) if math.isfinite(x)]
            self.progress(", ".join([step, *figures]))

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        deadline, self.deadline = self.deadline, min(self.deadline, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Count the time as search, as opposed to building."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self.solver_seconds += time.perf_counter() - started

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let the first Ctrl-C stop the search in good order. A second one raises as usual."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def stop(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if self.on_interrupt:
                self.on_interrupt()

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Settings(NamedTuple):
    solver: str = "highs"
    gap: float = 0.0
    options: Mapping[str, object] = {}


class Certificate(NamedTuple):
    """Any plan that meets the rows costs `bound` or more, plus what each product's priced cost exceeds `least` by."""

    prices: Array
    least: Array
    bound: float


@dataclass(frozen=True)
class Outcome:
    """The best plan found, if any, and a proven lower bound, which is infinite if there is no plan at all."""

    plan: Array | None = None
    cost: float = math.inf
    bound: float = -math.inf
    own: Array = field(default_factory=lambda: np.zeros(0))
    duals: Array | None = None
    certificate: Certificate | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    note: str | None = None

    @property
    def infeasible(self) -> bool:
        return self.plan is None and self.bound == math.inf

    def closes(self, gap: float) -> bool:
        """Whether the search is over: infeasible, or proven within the gap."""
        if self.plan is None:
            return self.infeasible
        return gap == math.inf or self.cost - self.bound <= (gap + TOLERANCE) * abs(self.cost)

    def improved_by(self, other: "Outcome") -> "Outcome":
        """This outcome, with the other's plan if that is cheaper."""
        return replace(self, plan=other.plan, cost=other.cost, own=other.own) if other.cost < self.cost else self


INFEASIBLE = Outcome(bound=math.inf)
