"""The exact model of a timetable, in the user's hands."""

import math
from contextlib import suppress

from lotwise.formulations.model import LotModel
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.methods import HEADROOM
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import raise_if_interrupted
from lotwise.system.errors import InputError
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem

from . import exact, proving
from .solve import Scheduler


def build(problem: Problem, method: str, headroom: float | None, clock: Clock) -> LotModel:
    scheduler = Scheduler(problem, Options(time_limit=clock.time_limit()))
    if scheduler.impossible:
        raise InputError(scheduler.impossible)
    scheduler.search.run(TIED_GAP, 1)
    owner = proving.model_for(scheduler.problem, scheduler.search, 1 + (HEADROOM if headroom is None else headroom))
    owner.formulate(method, check=clock.check)
    return owner


def solve(owner: LotModel, options: Options) -> Result:
    scheduler = Scheduler(owner.problem, options)
    with scheduler.clock.catching_interrupts():
        with suppress(StoppedError):
            scheduler.solve_alone(owner)
        return raise_if_interrupted(scheduler.result())


def read(owner: LotModel, bound: float | None, options: Options) -> Result:
    scheduler = Scheduler(owner.problem, options)
    scheduler.take_alone(exact.read(owner, -math.inf if bound is None else bound, scheduler.lots.bound))
    return scheduler.result()
