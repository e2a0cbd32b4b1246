"""What a method gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Interrupted, Result
from lotwise.system.plant.plant import Plant

AnyResult = TypeVar("AnyResult", Result, PeriodPlan)


class Certificate(NamedTuple):
    """Any plan that meets the rows costs `bound` or more, plus each product's priced cost above `least_costs`."""

    prices: Array
    """By measure and stage."""
    least_costs: Array
    """By product."""
    bound: float


@dataclass(frozen=True)
class Outcome:
    """The best plan found, if any, and a proven lower bound, which is infinite if there is no plan at all."""

    plan: Array | None = None
    cost: float = math.inf
    bound: float = -math.inf
    variables: Array = field(default_factory=lambda: np.zeros(0))
    """The values of the user's variables."""
    duals: Array | None = None
    """For each row of the side constraints, if the LP was solved."""
    certificate: Certificate | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    note: str | None = None
    """Why there is no plan, or no proof."""
    warning: str | None = None
    free_cost: float | None = None
    """The optimum without side constraints, if the search came by it."""
    plant: Plant | None = None
    """The plant that the plan counts the steps of, where the method chose the step."""
    sunk_cost: float = 0.0
    """The part of `cost` that the gap leaves out: `SideConstraints.sunk_cost`."""
    named_variables: Mapping[str, float] = field(default_factory=dict)
    """The user's variables in a plan by period, by their Pyomo names."""

    @property
    def infeasible(self) -> bool:
        return self.plan is None and self.bound == math.inf

    def closes(self, gap: float) -> bool:
        """Whether the search is over: infeasible, or proven within the gap."""
        if self.plan is None:
            return self.infeasible
        rounding = TOLERANCE * abs(self.cost)
        return gap == math.inf or self.cost - self.bound <= self.allowance(gap) + rounding

    def allowance(self, gap: float) -> float:
        """How far below the plan's cost a bound may lie at this gap."""
        return gap * abs(self.cost - self.sunk_cost)

    def under_ceiling(self, ceiling: float, note: str) -> "Outcome":
        """For a search that left out lots, of which all that is known is that they cost above the ceiling."""
        return self if self.bound <= ceiling else replace(self, bound=ceiling, note=note)

    def improved_by(self, other: "Outcome") -> "Outcome":
        """This outcome, with the other's plan if that is cheaper."""
        if other.cost < self.cost:
            sunk_cost = self.sunk_cost or other.sunk_cost  # an outcome that began empty has none yet
            improved = replace(self, plan=other.plan, cost=other.cost, sunk_cost=sunk_cost)
            return replace(improved, variables=other.variables, named_variables=other.named_variables)
        return self


def proven_gap(cost: float, bound: float, sunk_cost: float = 0.0) -> tuple[float, float | None]:
    """The bound, which is the cost where only rounding parts them, and the gap if there is a bound."""
    bound = cost if cost - bound <= TOLERANCE * abs(cost) else bound
    return bound, (cost - bound) / (abs(cost - sunk_cost) or abs(bound - sunk_cost) or 1) if math.isfinite(
        bound
    ) else None


INFEASIBLE = Outcome(bound=math.inf)


def raise_if_interrupted(result: AnyResult) -> AnyResult:
    """Ctrl-C must stop the caller's loop too, so it is raised again, with the plan inside."""
    if result.interrupted:
        raise Interrupted(result)
    return result
