"""The cycles that a method searches on a network, and the proof that no others matter.

The step is settled first. The cuts' bound says how much a cycle far from the relaxed one must cost. The method then
searches on its own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.standing.run import Run
from lotwise.system.errors import InputError, TooLargeError
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.problem.parts import Limit

from .relaxation import NetworkRelaxation

_SHARES = (0.0, 0.25, 4.0, 64.0)
"""What one cycle may add to the unconstrained cost, in successive tries to meet rules and side constraints."""

_SMALL_GRID = 20_000
"""Stated bounds that leave up to this many pairs of cycles are searched whole."""


class CycleWindows:
    """For a plant whose step is settled."""

    def __init__(self, plant: Plant, clock: Clock) -> None:
        self.plant, self.relaxation = plant, NetworkRelaxation(plant, clock)
        plan, factor = self.relaxation.plan(), 4 if plant.is_power_of_two else 2
        self.cost = plan_cost(plant, plan)
        self._near = np.maximum(1, plan // factor), plan * factor

    def within(self, slack: float) -> Plant:
        """The cycles near the relaxed ones, and all that add at most `slack`."""
        plant = self.plant
        assert plant.cycles is not None
        if plant.max_steps.max() < UNBOUNDED_STEPS and not plant.cycles.is_free and plant.count_pairs() <= _SMALL_GRID:
            return plant
        return self.relaxation.within(slack, *self._near)

    def outside(self, searched: Plant) -> float:
        return self.relaxation.outside(searched)

    def widening(self, first: int) -> Iterator[Plant]:
        for share in _SHARES[first:]:
            yield (searched := self.within(share * self.cost))
            if self.outside(searched) == math.inf:
                return


def settled(plant: Plant, free: Outcome, limits: Sequence[Limit], clock: Clock) -> Plant:
    """The plant on the step that every method but min-cut takes. `free` is what the cuts found."""
    if free.plant is None or not (limits or plant.has_pair_rules or plant.has_breaks.any()):
        return free.plant or plant
    from . import step_search

    return step_search.with_good_step(free, limits, clock)


def search(
    plant: Plant, run_on: Callable[[Plant], Run], explain: Callable[[Run], str], is_open: bool, clock: Clock
) -> Run:
    """`is_open` says that users' constraints will list the lots, so that the first try should offer many."""
    windows = CycleWindows(plant, clock)
    tries = windows.widening(int(is_open))
    run = run_on(next(tries))
    with suppress(TooLargeError):
        while run.outcome.infeasible and (wider := next(tries, None)) is not None:
            run = run_on(wider)
    outside, extra = windows.outside(run.constraints.plant), run.constraints.least_extra_cost()
    if outside == math.inf:
        return run
    if run.outcome.infeasible:
        is_free = plant.cycles is not None and plant.cycles.is_free
        raise InputError(
            "no plan was found with the cycles that were tried, and nothing proves that there is none. "
            f"Give {'a cycle_step (--cycle-step) and ' * is_free}max_cycle (--max-cycle).",
            f"Among those cycles: {explain(run)}",
        )
    first = under_ceiling(run.outcome, outside + extra)
    if first.plan is not None and not first.closes(run.settings.gap) and clock.remaining and extra > -math.inf:
        with suppress(TooLargeError):
            second = run_on(windows.within(first.cost - extra - windows.relaxation.bound))
            best = second.outcome.improved_by(first)
            bound = max(first.bound, min(best.bound, best.cost))
            return replace(second, outcome=replace(best, bound=bound))
    return replace(run, outcome=first)


def under_ceiling(outcome: Outcome, ceiling: float) -> Outcome:
    note = "Other cycles than those searched are not ruled out. Narrow them with max_cycle, or use method auto."
    return outcome.under_ceiling(ceiling, note)
