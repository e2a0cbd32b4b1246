"""The typed parts of a result. docs/results.md explains each figure."""

from typing import Any, Literal, NamedTuple

from lotwise.system.notes import FOR_THAT_STEP
from lotwise.system.numbers import TOLERANCE, rounded

Status = Literal["optimal", "feasible", "infeasible", "no-solution"]
ResultKind = Literal["lots", "cycles", "timetable"]
ResultRow = dict[str, Any]

COST_DIGITS = 6
"""Significant digits of a cost that is shown to people. Files keep them all."""


class Proof(NamedTuple):
    """How far a search got. It says nothing of the plan, so any kind of result can have one."""

    status: Status
    method: str
    solver: str | None = None
    seconds: float = 0.0
    bound: float | None = None
    gap: float | None = None
    message: str | None = None
    for_one_step: bool = False
    """The step of a grid of time was chosen first, and another step may allow a cheaper plan."""

    def headline(self, subject: str, cost: str | None) -> str:
        """One sentence on a `subject`, such as "plan". `cost` has its unit, and is None without a plan."""
        solver = f" on {self.solver}" if self.solver else ""
        how = f"({self.method}{solver}, {self.seconds:.2f} s)"
        if cost is None and self.status == "infeasible":
            return f"Infeasible on the steps that were tried {how}." if self.for_one_step else f"Infeasible {how}."
        if cost is None:
            return f"No plan found {how}."
        if self.gap is None:
            return f"Feasible {subject}: cost {cost}, with no proven bound {how}."
        claim = "proven"
        if self.gap:
            gap = gap_text(self.gap)
            claim = (
                f"proven to within {gap}" if self.status == "optimal" else f"with a gap of {gap} to the proven bound"
            )
        scope = " for its step" if self.for_one_step else ""
        return f"{self.status.capitalize()} {subject}: cost {cost}, {claim}{scope} {how}."

    @property
    def full_message(self) -> str | None:
        """The message with the proof's scope, for tables of results, which have no room for warnings."""
        return " ".join(filter(None, [self.message, FOR_THAT_STEP if self.for_one_step else None])) or None


class Costs(NamedTuple):
    """Per time. A figure is None where it does not apply, and `total` is None without a plan."""

    total: float | None
    purchases: float | None
    backlog: float | None
    extra: float | None
    safety: float | None
    """Of holding the safety stock. It comes on top of the total."""
    waiting: float | None
    includes_waiting: bool
    """Whether the waiting is part of the total and of each stage's stock, as in a timetable, or comes on top."""
    unconstrained: float | None
    lots_alone: float | None
    common_cycle: float | None
    unavoidable_purchases: float
    """What is paid for goods under today's lots and under these alike. It would make any saving look small."""

    @property
    def sharing(self) -> float:
        """What a timetable costs over its lots alone."""
        alone = self.lots_alone or 0
        added = (self.total or 0) - (self.extra or 0) - alone
        return added if added > TOLERANCE * alone else 0

    @property
    def price_of_limits(self) -> float:
        added = (self.total or 0) - (self.unconstrained or 0)
        return added if abs(added) > TOLERANCE * abs(self.total or 0) else 0

    def share_text(self, part: float, whole: float) -> str:
        """A percentage in brackets, to follow a figure. It is empty if there is nothing to take a share of."""
        avoidable = whole - self.unavoidable_purchases
        basis = " of the cost beyond purchases" if self.unavoidable_purchases else ""
        return f" ({100 * part / avoidable:.1f}%{basis})" if avoidable > 0 else ""


class Today(NamedTuple):
    """The comparison with today's lots."""

    cost: float
    purchases: float | None
    saving: float
    yearly_saving: float | None
    is_off_grid: bool
    broken_rules: list[str]
    """Being off a grid of time is not among them."""


class Tables(NamedTuple):
    """The rows as the JSON form has them, for which pandas need not load."""

    stages: list[ResultRow]
    limits: list[ResultRow]
    links: list[ResultRow]
    machines: list[ResultRow]
    headers: dict[str, str]
    """By field, the headers that the items came with. A saved result does not keep them."""


def gap_text(gap: float) -> str:
    """A gap below a millionth is a solver's noise, and is shown as a millionth."""
    return f"{rounded(100 * max(gap, 1e-6) if gap else 0, 2)}%"
