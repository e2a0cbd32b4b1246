"""The options of a solve, checked before any work is done."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from lotwise.solvers.backends.catalogue import check_solver
from lotwise.system import sizes
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import warn
from lotwise.system.problem.bill import has_shared_parts
from lotwise.system.problem.problem import Problem, grid_of_cycles

from . import methods
from .methods import Feature

TIED_GAP = 1e-4
"""The default gap where side constraints tie several products together."""


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    solver: str | None = None
    gap: float | None = None
    time_limit: float | None = None
    constraints: Callable[[Any], object] | None = None
    solver_options: Mapping[str, object] = field(default_factory=dict)
    within: float | None = None
    alternatives: int | None = None
    verify: bool = False
    progress: Callable[[str], None] | None = None
    headroom: float | None = None

    def __post_init__(self) -> None:
        faults = []
        if self.method not in methods.NAMES:
            faults.append(f"method '{self.method}' is unknown. {hint(self.method, methods.NAMES)}")
        if not _is_between(self.gap, 0, 1):
            faults.append(f"gap is {self.gap!r}, but must be a share from 0 up to 1, such as 0.001 for 0.1%.")
        if not _is_between(self.time_limit, 0, math.inf) or self.time_limit == 0:
            faults.append(f"time_limit is {self.time_limit!r}, but must be a number of seconds above zero.")
        if not _is_between(self.within, 0, 100):
            faults.append(f"within is {self.within!r}, but must be a share of zero or more, such as 0.01 for 1%.")
        if not _is_between(self.headroom, 0, 1000):
            faults.append(f"headroom is {self.headroom!r}, but must be a share of zero or more, such as 0.25 for 25%.")
        count = self.alternatives
        if count is not None and not (isinstance(count, Integral) and 1 <= count <= sizes.ALTERNATIVES):
            faults.append(f"alternatives is {count!r}, but must be a whole number from 1 to {sizes.ALTERNATIVES:,}.")
        if self.constraints is not None and not callable(self.constraints):
            faults.append("constraints must be a function that takes the Pyomo model and adds to it.")
        if faults:
            raise InputError(*faults)
        if self.solver or self.solver_options:
            check_solver(self.solver or "highs", self.solver_options)

    def features(self, problem: Problem) -> set[Feature]:
        grid = grid_of_cycles(problem)
        stages = [stage for product in problem.products for stage in product.stages]
        settings = (problem.defaults, *stages)
        asked = {
            Feature.LIMITS: problem.limits,
            Feature.CONSTRAINTS: self.constraints,
            Feature.PIECES: not grid,
            Feature.WHOLE_CYCLES: grid and not grid.is_power_of_two,
            Feature.POWER_OF_TWO_CYCLES: grid and grid.is_power_of_two,
            Feature.BOM: problem.bom,
            Feature.SHARED_PARTS: problem.bom and has_shared_parts(problem.products, problem.bom),
            Feature.PAIR_RULES: any(each.max_stock is not None or isinstance(each.ratio, tuple) for each in settings),
            Feature.SHELF_LIFE: any(each.shelf_life for each in settings),
            Feature.PRICE_BREAKS: any(stage.price_breaks for stage in stages),
            Feature.BACKLOG: any(product.backlog_cost for product in problem.products),
        }
        return {feature for feature, is_asked in asked.items() if is_asked}

    def method_for(self, problem: Problem) -> str:
        wants_solver = bool(self.solver or self.solver_options)
        method = methods.choose(self.method, self.features(problem), wants_solver)
        if wants_solver and method not in methods.MILPS:
            warn(f"method {method} uses no solver, so the solver and its options have no effect.")
        return method


def _is_between(value: object, least: float, below: float) -> bool:
    return value is None or (isinstance(value, Real) and least <= float(value) < below)
