"""The time limit, Ctrl-C and progress reports."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from lotwise.system.numbers import rounded


class StoppedError(Exception):
    """Time is up, or the user pressed Ctrl-C."""


class Progress(str):
    """A line for people, with its figures for programs. It is a `str` because `progress` is called with text."""

    step: str
    cost: float | None
    bound: float | None
    gap: float | None

    def __new__(
        cls, step: str, cost: float | None = None, bound: float | None = None, gap: float | None = None
    ) -> Self:
        parts = [f"{name} {rounded(x, 7)}" for name, x in (("best", cost), ("bound", bound)) if x is not None]
        line = ", ".join([step, *parts, *([] if gap is None else [f"gap {rounded(100 * gap, 2)}%"])])
        progress = super().__new__(cls, line if cost is None else f"{line} (Ctrl-C keeps this plan)")
        progress.step, progress.cost, progress.bound, progress.gap = step, cost, bound, gap
        return progress

    def __reduce__(self) -> tuple[type[Self], tuple[str, float | None, float | None, float | None]]:
        return type(self), (self.step, self.cost, self.bound, self.gap)


class Clock:
    """The time limit, Ctrl-C and progress reports of one solve."""

    def __init__(self, time_limit: float | None = None, progress: Callable[[str], None] | None = None) -> None:
        self.started = time.perf_counter()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.progress = progress
        self.interrupted = False
        self.on_interrupt: Callable[[], None] | None = None
        self.solver_seconds = 0.0
        self._held: tuple[float, float, bool] | None = None
        self._sunk_cost = 0.0
        self._part: str | None = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.perf_counter())

    @property
    def statistics(self) -> dict[str, float]:
        return {"build_seconds": self.elapsed - self.solver_seconds, "solve_seconds": self.solver_seconds}

    def time_limit(self) -> float | None:
        """What is left, for a solve with a clock of its own."""
        self.check()
        return self.remaining if self.deadline < math.inf else None

    def check(self) -> None:
        if not self.remaining:
            raise StoppedError

    def why_stopped(self, note: str | None) -> str:
        """For a search without a proof. `note` is the method's own reason."""
        if self.interrupted:
            return "Interrupted before the search was over."
        if note or self.remaining:
            return note or "The solver stopped before the proof was complete."
        return "The time limit came before the search was over. Allow more time, or a larger gap."

    def report(self, step: str, cost: float = math.inf, bound: float = -math.inf) -> None:
        if not self.progress:
            return
        if self._part:
            self.progress(Progress(self._part))
            return
        held_cost, held_bound, counts_plans = self._held or (math.inf, bound, True)
        cost, bound = min(held_cost, cost if counts_plans else math.inf), held_bound
        best, proven = (float(each) if math.isfinite(each) else None for each in (cost, bound))
        has_gap = best is not None and proven is not None and best != self._sunk_cost
        gap = max(0, cost - bound) / abs(cost - self._sunk_cost) if has_gap else None
        self.progress(Progress(step, best, proven, gap))

    @contextmanager
    def naming(self, part: str | None) -> Iterator[None]:
        """Report just which of many small parts is being solved, since its own figures say nothing of the whole."""
        before, self._part = self._part, part or self._part
        try:
            yield
        finally:
            self._part = before

    @contextmanager
    def holding(self, cost: float, bound: float, counts_plans: bool = True) -> Iterator[None]:
        """Report the whole search's figures while a model of a part is solved, whose own bound proves nothing."""
        held, self._held = self._held, self._held or (cost, bound, counts_plans)
        try:
            yield
        finally:
            self._held = held

    @contextmanager
    def leaving_out(self, sunk_cost: float) -> Iterator[None]:
        """Report gaps as shares of the cost beyond this. Figures that are being held keep their own sunk cost."""
        before = self._sunk_cost
        self._sunk_cost = before if self._held else sunk_cost
        try:
            yield
        finally:
            self._sunk_cost = before

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        allowed = self.deadline - self.started  # a wait for another solve moves both
        self.deadline = min(self.deadline, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self.deadline = self.started + allowed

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
