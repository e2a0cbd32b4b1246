"""The proof by widening: solve a model of only the choices that can matter, and admit more until the gap closes.

Under the best duals, a plan costs at least a bound L plus the excess of each of its choices. A window holds the choices
whose excess is at most some slack t. So the optimum is either in the window's model, or above L + t.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.outcome import Outcome

C = TypeVar("C")


@dataclass(frozen=True)
class Window(Generic[C]):
    choices: C
    """The arcs, patterns, cycles or segments that the model offers."""
    outside: float
    """What a plan with any other choice costs at least."""


class Searched(NamedTuple):
    bound: float
    """What a plan within the window costs at least."""
    may_widen: bool
    """False if this model was left unsolved in a way that a wider one would be too."""


class WindowSearch(Protocol[C]):
    """How one kind of model draws its windows and solves them."""

    clock: Clock
    best: Outcome

    def is_over(self) -> bool:
        """Whether `best` is all that was asked for."""

    def windows(self) -> Iterator[Window[C]]:
        """Ever wider ones, each drawn from `best` as it is by then."""

    def search(self, window: Window[C]) -> Searched:
        """Solve the window's model, and keep any better plan in `best`."""


def widen(kind: WindowSearch[C]) -> Outcome:
    """The best plan and a true bound, wherever the search ends."""
    windows = kind.windows()
    with suppress(StoppedError):
        while not kind.is_over():
            kind.clock.check()
            if (window := next(windows, None)) is None:
                break
            inside = kind.search(window)
            kind.best = with_bound(kind.best, min(inside.bound, window.outside))
            if not inside.may_widen:
                break
    return kind.best


def with_bound(best: Outcome, bound: float) -> Outcome:
    """The outcome with a newly proven bound, if that is higher."""
    return replace(best, bound=max(best.bound, min(bound, best.cost)))


def slack_needed(best: Outcome, gap: float, floor: float) -> float:
    """The slack above the bound `floor` that leaves out no plan which beats `best` by nearly the gap."""
    return max(0, best.cost - 0.9 * best.allowance(min(gap, 1)) - floor)
