"""One run of a method: what it was asked, and what it answered."""

from dataclasses import dataclass, field

from lotwise.formulations.side_constraints import SideConstraints
from lotwise.solvers.options import TIED_GAP, Options
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings

LARGER_LOTS = "Larger lots than those searched are not ruled out. Give max_lot (--max-lot) to complete the proof."


@dataclass
class Run:
    constraints: SideConstraints
    settings: Settings
    outcome: Outcome = field(default_factory=Outcome)
    for_one_step: bool = False
    """Whether the step of a grid of time was chosen first, so that the proof says nothing of others."""

    @classmethod
    def on(cls, constraints: SideConstraints, options: Options, least_gap: float = 0.0) -> "Run":
        gap = options.gap if options.gap is not None else TIED_GAP if constraints.ties_products() else 0.0
        return cls(constraints, Settings(options.solver or "highs", max(gap, least_gap), options.solver_options))

    @property
    def constrained(self) -> bool:
        return bool(self.constraints.rows) or not self.constraints.costs_only
