"""What a method for plans by period is given.

It answers with an `Outcome` whose plan holds the quantities started, by stage and period. If it proves that no plan
keeps the rules, the bound is infinite, and the plan is the least late one that it found.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from lotwise.solvers.clock import Clock
from lotwise.solvers.task import Settings
from lotwise.system.numbers import Array
from lotwise.system.periods.plant import PeriodPlant
from lotwise.system.problem.problem import Problem


class PeriodTask(NamedTuple):
    problem: Problem
    plant: PeriodPlant
    settings: Settings
    clock: Clock
    seed: int = 0
    constraints: Callable[[Any], object] | None = None
    start: Array | None = None
    """A known plan to begin from. It may be late."""
