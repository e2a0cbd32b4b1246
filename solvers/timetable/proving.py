"""The exact models in the service of a search: their timetables and their bounds become the search's own."""

import math

from lotwise.formulations.model import LotModel
from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock
from lotwise.solvers.task import Settings
from lotwise.system.numbers import TOLERANCE
from lotwise.system.problem.problem import Problem

from . import any_step, exact
from .search.annealing import Search

_GUESS = 3
"""While no good timetable is known, the model holds those up to this many times the bound."""


def model_for(problem: Problem, search: Search, headroom: float) -> LotModel:
    """It holds every timetable up to `headroom` times the search's. A free step is that of the lots alone."""
    plant, known = search.shop.plant, search.best
    if not search.shop.fixed_step:
        plant, known = plant.on_step(search.lots.ideal.step), None
    return exact.model_for(problem, plant, known, search.cost * headroom)


class Prover:
    def __init__(self, problem: Problem, search: Search, settings: Settings, clock: Clock) -> None:
        self.problem, self.search, self.settings, self.clock = problem, search, settings, clock
        self.statistics: dict[str, float] | None = None
        """Of the last model, once one was solved."""

    def run(self) -> None:
        if self.search.shop.fixed_step or not self._over_all_steps():
            self._on_one_step()

    def _on_one_step(self) -> None:
        """Where the step is free, this gives a timetable but no bound."""
        search, owner = self.search, model_for(self.problem, self.search, 1.0)
        known = search.best if search.shop.fixed_step else exact.common_cycle_in(owner)
        with self.clock.holding(search.cost, search.bound):
            exact.formulate(owner, None, self.clock)
            found = exact.solve(owner, known, search.lots.bound, self.settings, self.clock)
        self._take(found if search.shop.fixed_step else found._replace(bound=-math.inf))

    def _over_all_steps(self) -> bool:
        """Beat the best timetable until none is cheaper. False if the model cannot hold all that might be."""
        search, gap, guess = self.search, self.settings.gap, _GUESS * self.search.bound
        plant, ideal = search.shop.plant, search.lots.ideal
        limits = list(SideConstraints.of_limits(plant, self.problem.limits).rows)
        while guess > 0 and not search.closes(gap):
            self.clock.check()
            target = min(search.cost, guess)
            with self.clock.holding(search.cost, search.bound, counts_plans=False):
                found = any_step.solve(plant, limits, search.best or ideal, ideal, target, self.settings, self.clock)
            if found is None:
                return False
            self._take(found)
            if target == guess < search.cost and target * (1 - gap) <= found.bound < math.inf:
                guess *= _GUESS
            elif search.cost >= target * (1 - TOLERANCE):
                break
        return guess > 0

    def _take(self, found: exact.Solution) -> None:
        self.statistics = dict(found.statistics)
        if found.timetable is not None:
            self.search.offer_polished(found.timetable)
        elif self.search.best is not None and found.bound >= self.search.cost:
            return  # the model holds the best timetable, so a solver that finds none there proves nothing
        self.search.bound = max(self.search.bound, min(found.bound, self.search.cost))
