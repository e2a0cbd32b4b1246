"""The search from top to bottom: first plans, rounds of duals and annealing, and then fix-and-optimise."""

import math
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from lotwise.formulations.period_rows import PeriodRows, Scored
from lotwise.solvers.clock import StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.periods.task import PeriodTask
from lotwise.system.numbers import Array
from lotwise.system.periods.netting import requirements_of
from lotwise.system.periods.plant import PeriodPlant

from . import lateness, mrp
from .annealing import Annealing
from .fix_and_optimise import FixAndOptimise
from .lagrangian import Lagrangian
from .postponing import postponed

_ROUNDS = 6
_FIRST_DUAL_STEPS = 25
_FIRST_SWEEPS = 25
"""The last two double in each round."""

_NOISES = (0.3, 0.2)
"""Of the rounds in turn. Crowded machines want the first, and a plan of cycles that is good already the second."""

_ANNEALING_SHARE = 0.6
"""Of the time. The rest is for fix-and-optimise."""

_LEAST_FAILURES = 30
_CELLS_A_FAILURE = 2
"""The search ends after this many small models without a gain, or one for every so many stages and periods."""


def run(task: PeriodTask, rounds: int | None = None) -> Outcome:
    """By default a plant gets a round for each doubling of its size, up to all of them."""
    rounds = min(_ROUNDS, max(1, task.plant.demand.size.bit_length() - 3)) if rounds is None else rounds
    search = _Search(task)
    with suppress(StoppedError), task.clock.solving():
        search.run(rounds)
    return search.outcome()


class _Search:
    def __init__(self, task: PeriodTask) -> None:
        self.task, self.plant, self.clock = task, task.plant, task.clock
        self.whole = PeriodRows(task.plant)
        self.best = self.safe = self.whole.scored(np.zeros(task.plant.demand.shape))
        """The plan with the least score, and the same among those that can be carried out."""
        self.bound = -math.inf
        self._is_past_due = bool(requirements_of(task.plant).past_due.any())
        self.is_late = self._is_past_due and lateness.is_past_due_without_safety_stock(task.plant)
        self._statistics = {"small_models": 0}

    def run(self, rounds: int) -> None:
        clock = self.clock
        self._offer([mrp.lot_for_lot(self.plant), mrp.WagnerWhitin(self.plant).plan()], "level by level")
        with suppress(StoppedError), clock.at_most(_ANNEALING_SHARE * clock.remaining):
            self._anneal(rounds)
        clock.check()
        improver = FixAndOptimise(self.whole, self.best, self.task.seed, clock)
        if not self._is_proven():
            improver.requantify()
            self._keep(improver.current)
        if not self.is_late and (self.best.lateness or not self.best.keeps_rules):
            with clock.at_most(clock.remaining / 3):
                self.is_late = lateness.is_late_in_lp(self.whole, clock)
        patience = max(_LEAST_FAILURES, self.whole.cells // _CELLS_A_FAILURE) * rounds / _ROUNDS
        with closing(improver.steps()) as steps:
            while improver.failures < patience and not self._is_proven():
                next(steps)
                self._statistics["small_models"] += 1
                self._keep(improver.current)
                self._report("fix and optimise")

    def _anneal(self, rounds: int) -> None:
        plant = self.plant
        if self._is_past_due:
            with self.clock.at_most(self.clock.remaining / 2):
                plant = lateness.within_reach(self.whole, self.best, self.clock)
            self._offer([mrp.lot_for_lot(plant)], "the least late plan")
        lagrangian = Lagrangian(self._for_bound(plant))
        annealing = Annealing(plant, lagrangian, self.task.seed)
        for number in range(rounds):
            for length in np.geomspace(0.3, 0.05, _FIRST_DUAL_STEPS << number) / 2**number:
                lagrangian.step(length)
                self.bound = lagrangian.bound
                self._report("duals")
                if self._is_proven():
                    return
            if number < 2:
                self._offer(annealing.cyclic_plans(), "cycles")
            self._offer(annealing.plans(self.best.plan, _FIRST_SWEEPS << number, _NOISES[number % 2]), "annealing")

    def _for_bound(self, within_reach: PeriodPlant) -> PeriodPlant:
        """Without the safety stock that may be out of reach, so that the bound holds however it is refilled."""
        if not self._is_past_due:
            return self.plant
        plant, safety_stock = self.plant, self.plant.safety_stock.copy()
        is_slowed = plant.work_centres.name or plant.limits or np.isfinite([plant.max_lot, plant.max_stock]).any()
        safety_stock[:, : plant.periods if is_slowed else lateness.longest_lead_time(plant)] = 0
        is_late = requirements_of(replace(plant, safety_stock=safety_stock)).past_due.any()
        return within_reach if is_late else replace(plant, safety_stock=safety_stock)

    def _offer(self, plans: Iterable[Array], step: str) -> None:
        """The last plan is usually the best, so it is also mended if it cannot be carried out."""
        for plan in plans:
            self._keep(found := self.whole.scored(plan))
            self._report(step)
        self._mend(found)

    def _mend(self, found: Scored) -> None:
        if not found.keeps_rules:
            self._keep(self.whole.scored(postponed(self.plant, found.plan)))

    def _keep(self, found: Scored) -> None:
        if found.score < self.best.score:
            self.best = found
        if found.keeps_rules and (found.score < self.safe.score or not self.safe.keeps_rules):
            self.safe = found

    def _report(self, step: str) -> None:
        is_on_time = self.safe.keeps_rules and not self.safe.lateness
        self.clock.report(step, self.safe.cost if is_on_time else math.inf, self.bound if is_on_time else -math.inf)
        self.clock.check()

    def _is_proven(self) -> bool:
        safe = self.safe
        return not safe.is_troubled and Outcome(safe.plan, safe.cost, self.bound).closes(self.task.settings.gap)

    def _bounds_short_plan(self) -> bool:
        """The bound must have left out the safety stock, and may not pass for a proof that no plan is less short."""
        safe = self.safe
        is_closed = Outcome(safe.plan, safe.cost, self.bound).closes(self.task.settings.gap)
        return self._is_past_due and not safe.lateness and not is_closed

    def outcome(self) -> Outcome:
        self._mend(self.best)
        safe, bound = self.safe, self.bound
        if self.is_late:
            bound = math.inf
        elif safe.is_troubled and not self._bounds_short_plan():
            bound = -math.inf
        note = "The plan's lateness may not be the least." if self.is_late and safe.keeps_rules else None
        found = Outcome(bound=bound, statistics=self._statistics, note=note)
        return replace(found, plan=safe.plan, cost=safe.cost) if safe.keeps_rules else found
