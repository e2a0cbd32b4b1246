"""One solve of standing lots. A kind says how to search; the rest is the same for trees and networks."""

import importlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import METHODS, RATIO_MODEL
from lotwise.solvers.options import Options
from lotwise.solvers.outcome import Outcome, raise_if_interrupted
from lotwise.solvers.task import Settings, Task
from lotwise.system import sizes
from lotwise.system.errors import InputError, TooLargeError, listed
from lotwise.system.notes import Notes
from lotwise.system.numbers import Array
from lotwise.system.plans import simulation
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import Result
from lotwise.system.plant.misfits import no_cycles_meet
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.resources import with_load_limits
from lotwise.system.problem.problem import Problem

from . import causes, safety, today
from .bounds import Bounds
from .evaluation import costed, evaluate_plan
from .results import ResultBuilder
from .run import Run

_SECOND_OPINION_SECONDS = 3.0
"""Pricing settles most problems in a tenth of this."""


class StandingSolver(ABC):
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options, self.method = problem, options, options.method_for(problem)
        self.load_modules()
        self.clock = Clock(options.time_limit, options.progress)
        self.plant, self.notes = self.plant_of(problem)

    def solve(self) -> Result:
        with self.clock.catching_interrupts():
            try:
                run = self._search_within_machines()
            except StoppedError:
                run = Run.on(SideConstraints.of_limits(self.plant, self.problem.limits), self.options)
            result = self.result(run)
        return raise_if_interrupted(result)

    def _search_within_machines(self) -> Run:
        """The machines usually suffice, and then the methods that take no limits will do."""
        run, limited = self.search(), with_load_limits(self.problem)
        if limited.limits == self.problem.limits or run.outcome.plan is None:
            return run
        loads = SideConstraints.of_limits(self.plant, limited.limits[len(self.problem.limits) :])
        if not (broken := loads.assess(run.outcome.plan, np.zeros(0))[1]):
            return run
        try:
            self.problem, self.method = limited, self.options.method_for(limited)
        except InputError as error:
            raise InputError(
                f"the best lots need more than the {listed(row.name for row in broken)}.", *error.faults
            ) from None
        self.plant = self.plant_of(limited)[0]
        return self.search()

    @classmethod
    def evaluate(cls, problem: Problem, plant: Plant, lots: Sequence[Fraction], are_todays: bool = False) -> Result:
        plan = costed(plant, lots)
        result = evaluate_plan(with_load_limits(problem), plan, cls.offsets(plan), are_todays)
        return safety.with_safety_stock(result, problem, plant)

    # What each kind brings.

    @staticmethod
    @abstractmethod
    def plant_of(problem: Problem) -> tuple[Plant, Notes]:
        """The plant that every method, evaluation and simulation uses, and all notes on the input."""

    @staticmethod
    @abstractmethod
    def offsets(plan: CostedPlan) -> Array:
        """Each stage's first start."""

    @classmethod
    @abstractmethod
    def bounds(cls, problem: Problem) -> Bounds: ...

    @staticmethod
    @abstractmethod
    def load(method: str) -> Callable[[Task], Outcome]: ...

    @abstractmethod
    def search(self) -> Run:
        """Run the method, and make sure that its proof covers every lot."""

    @abstractmethod
    def free_optimum(self, searched: Plant) -> Outcome:
        """The best plan without side constraints."""

    @abstractmethod
    def unconstrained_cost(self, run: Run) -> float | None:
        """Its cost, where that is known exactly."""

    @abstractmethod
    def good_plan(self, plant: Plant) -> Array | None:
        """A quick plan for a changed copy of the plant, with no side constraints."""

    def solve_priced(self, constraints: SideConstraints, settings: Settings) -> Outcome:
        return self.load("milp-priced")(Task("milp-priced", constraints, settings, self.clock))

    def solve_elastic(self, constraints: SideConstraints, settings: Settings) -> Outcome:
        """For a model whose objective is how far the limits are broken."""
        return self.solve_priced(constraints, settings)

    def with_sensitivity(self, result: Result, run: Run) -> Result:
        return result

    # What they share.

    def load_modules(self) -> None:
        """Pyomo takes a third of a second to import, so it loads only when needed, and before the clock starts."""
        self.load(self.method)
        if METHODS[self.method].uses_solver or self.options.constraints or self.problem.limits:
            from lotwise.solvers.backends import adapter

            self.load("milp-priced")
            importlib.import_module("lotwise.formulations.extraction")
            adapter.load(self.options.solver or "highs")

    def run_on(self, plant: Plant) -> Run:
        """The method on these grids."""
        method, options, clock = METHODS[self.method], self.options, self.clock
        constraints, model = SideConstraints.of_limits(plant, self.problem.limits), None
        user_variables: list[Any] = []
        if options.constraints or (method.builds_model and self.method != RATIO_MODEL):
            from lotwise.formulations.extraction import extract
            from lotwise.formulations.model import LotModel

            plant.check_size(math.inf if self.method == RATIO_MODEL else sizes.LOTS)
            model = LotModel(self.problem, plant)
            if options.constraints:
                model.apply(options.constraints)
                constraints, user_variables = extract(model)
        run = Run.on(constraints, options, method.least_gap)
        timing = nullcontext() if method.uses_solver else clock.solving()
        with suppress(StoppedError), timing, clock.leaving_out(constraints.sunk_cost):
            outcome = self.load(self.method)(Task(self.method, constraints, run.settings, clock, model, user_variables))
            run.outcome = replace(outcome, sunk_cost=constraints.sunk_cost)
        if run.outcome.infeasible and method.uses_solver and (method.builds_model or options.solver):
            run.outcome = self._second_opinion(run)
        return run

    def _second_opinion(self, run: Run) -> Outcome:
        """A solver's "infeasible" rests on its tolerances. A plan that passes the exact check overrules it."""
        with suppress(StoppedError, TooLargeError), self.clock.at_most(_SECOND_OPINION_SECONDS):
            found = self.solve_priced(run.constraints, Settings(gap=run.settings.gap))
            if found.plan is not None:
                note = f"{run.settings.solver} called the problem infeasible, but milp-priced on highs found this plan."
                return replace(found, warning=note)
        return run.outcome

    def why_infeasible(self, run: Run) -> tuple[str, list[ResultRow]]:
        """The reason in words, and the side constraints that conflict."""
        if run.outcome.note:
            return run.outcome.note, []
        free = self.free_optimum(run.constraints.plant)
        if free.infeasible or not run.constrained:
            return free.note or no_cycles_meet(self.plant), []
        from .conflicts import explain

        with self.clock.naming("finding the rules that conflict"):  # the costs of these solves are those of no plan
            return explain(run.constraints, free.cost, self.solve_priced, self.solve_elastic, self.clock)

    def result(self, run: Run) -> Result:
        problem, plant, plan = with_load_limits(self.problem), self.plant, run.outcome.plan
        builder = ResultBuilder(problem, self.method, run, self.clock)
        if run.outcome.infeasible:
            result = builder.infeasible(*self.why_infeasible(run))
        elif plan is None:
            result = builder.without_plan()
        else:
            costed_plan = CostedPlan(plant, plant.lots(plan))
            free_cost = self.unconstrained_cost(run) if run.constrained else None
            result = builder.with_plan(costed_plan, self.offsets(costed_plan), free_cost)
            result = self.with_sensitivity(result, run)
            result = causes.with_causes(result, plant, plan, run.constrained, self.good_plan)
            result = safety.with_safety_stock(result, problem, plant)
            result = today.with_today(result, problem, plant)
            result = result._with_notes(today.plausibility_questions(result, problem, plant))
            if self.options.verify:
                stages = simulation.verified(plant, plant.lots(plan), result.tables.stages)
                result = replace(result, _stages=stages, verified=True)
        return replace(result, interrupted=self.clock.interrupted)._with_notes(self.notes)
