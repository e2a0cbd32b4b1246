"""What a solve or an evaluation returns, and its JSON form."""

from __future__ import annotations

import copy
import html
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from lotwise.system.errors import InputError, listed
from lotwise.system.notes import FOR_THAT_STEP, Notes
from lotwise.system.numbers import TOLERANCE, rounded

from .runs import RUN_KEYS, runs_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "no-solution"]
Row = dict[str, Any]

STAGE_KEYS = (
    *("product", "stage", "lot", "ratio", "cycle_time", "start_offset", "setups", "setup_cost", "holding_cost"),
    *("average_stock", "peak_stock", "successor", "run_time", "setup_time", "delay"),
)
LIMIT_KEYS = ("name", "measure", "value", "min", "max", "slack", "shadow_price")
LINK_KEYS = ("parent", "stage", "component", "usage", "flow", "ratio", "delay", "wait", "holding_cost", "waiting_cost")
COST_PARTS = ("setup_cost", "holding_cost", "purchase_cost", "backlog_cost")
"""The keys of a stage that add up to its cost. The last two are there only where they apply."""
MACHINE_KEYS = ("machine", "stages", "load", "running", "setting_up", "idle")

_JSON_KEYS = {"_stages": "stages", "_limits": "limits", "_links": "links", "_machines": "machines"}


@dataclass(frozen=True, repr=False)
class Result:
    """A plan with its figures and the state of its proof. Costs are per time. docs/results.md explains each field."""

    status: Status
    method: str
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    solver: str | None = None
    message: str | None = None
    extra_cost: float | None = None
    unconstrained_cost: float | None = None
    current_cost: float | None = None
    saving: float | None = None
    yearly_saving: float | None = None
    within: float | None = None
    verified: bool = False
    interrupted: bool = False
    units: dict[str, str] = field(default_factory=dict)
    _stages: list[Row] = field(default_factory=list)
    _limits: list[Row] = field(default_factory=list)
    conflicts: list[Row] = field(default_factory=list)
    alternatives: list[Row] = field(default_factory=list)
    variables: dict[str, float] = field(default_factory=dict)
    violations: list[str] = field(default_factory=list)
    current_violations: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)
    cycle_step: float | None = None
    waiting_cost: float | None = None
    _links: list[Row] = field(default_factory=list)
    repeat: float | None = None
    lots_cost: float | None = None
    common_cycle_cost: float | None = None
    _machines: list[Row] = field(default_factory=list)
    purchase_cost: float | None = None
    backlog_cost: float | None = None
    current_purchase_cost: float | None = None

    @property
    def stages(self) -> pd.DataFrame:
        """One row for each stage, in the problem's order. Empty without a plan."""
        return _frame(self._stages, STAGE_KEYS)

    @property
    def limits(self) -> pd.DataFrame:
        """One row for each limit, with its value and slack."""
        return _frame(self._limits, LIMIT_KEYS)

    @property
    def links(self) -> pd.DataFrame:
        """One row for each draw of a parent's stage on a component. Empty without a bill of materials."""
        return _frame(self._links, LINK_KEYS)

    @property
    def machines(self) -> pd.DataFrame:
        """One row for each machine of a timetable, with its shares of the time."""
        return _frame(self._machines, MACHINE_KEYS)

    @property
    def runs(self) -> pd.DataFrame:
        """A timetable's runs over one repeat, by machine and time. Empty unless the result is from `schedule`."""
        import pandas as pd

        return pd.DataFrame(runs_of(self._stages)) if self.repeat else _frame([], RUN_KEYS)

    @property
    def lots(self) -> list[float]:
        """The lots, in the problem's order."""
        return [row["lot"] for row in self._stages]

    def summary(self) -> str:
        """The outcome in a few lines."""
        lines = [self._headline(), *self._parts_of_cost(), *self._comparisons(), *self._remarks()]
        return "\n".join([*lines, *filter(None, [self.message])])

    def _parts_of_cost(self) -> Iterator[str]:
        if self.cost is None:
            return
        production, parts = (
            self.cost - (self.extra_cost or 0),
            {"purchases": self.purchase_cost, "backlog": self.backlog_cost},
        )
        if named := [f"{name} {rounded(cost, 6)}" for name, cost in parts.items() if cost is not None]:
            rest = production - sum(filter(None, parts.values()))
            yield f"That is {', '.join(named)}, and setups and holding {rounded(rest, 6)}."
        if self.lots_cost is not None:
            added = production - self.lots_cost if production > self.lots_cost * (1 + TOLERANCE) else 0
            cause = "Sharing the machines and the limits cost" if self._limits else "Sharing the machines costs"
            waiting = f" The cost includes {rounded(self.waiting_cost)} of waiting." if self.waiting_cost else ""
            yield f"{cause} {self._money(added, 4)}{_share(added, self.lots_cost)} over the lots alone.{waiting}"
        elif self.waiting_cost and (whole := self.cost - (self.purchase_cost or 0)) > 0:
            added_text = f"{self._money(self.waiting_cost, 4)} ({rounded(100 * self.waiting_cost / whole, 2)}%)"
            yield f"Where routes part and meet again, goods wait. That adds {added_text}."
        if self.extra_cost is not None:
            yield f"Of that, your own cost terms add {self._money(self.extra_cost)}."

    def _comparisons(self) -> Iterator[str]:
        if self.cost is not None and self.unconstrained_cost is not None:
            added = self.cost - self.unconstrained_cost
            share = self._share_beyond_purchases(added, self.unconstrained_cost)
            yield (
                f"The side constraints cost {self._money(added)}{share} "
                f"over the unconstrained optimum of {rounded(self.unconstrained_cost, 6)}."
            )
        if self.saving is not None and self.current_cost is not None:
            change = "saves" if self.saving >= 0 else "costs more by"
            share = self._share_beyond_purchases(abs(self.saving), self.current_cost)
            yearly = f", or {rounded(abs(self.yearly_saving))} a year" if self.yearly_saving else ""
            yield (
                f"Today's lots cost {self._money(self.current_cost)}; "
                f"this plan {change} {rounded(abs(self.saving), 6)}{share}{yearly}."
            )

    def _remarks(self) -> Iterator[str]:
        for cause in ("price break", "shelf life"):
            if names := [f"{row['product']}/{row['stage']}" for row in self._stages if row.get("decided_by") == cause]:
                yield f"A {cause} decides the lot at {listed(names)}."
        if self.questions:
            count = "a question" if len(self.questions) == 1 else f"{len(self.questions)} questions"
            yield f"The input raised {count}. Settle that before you act on this result: see the warnings."
        backlog = "no other backlog" if self.backlog_cost else "no backlog"
        if self.verified and self.repeat:
            yield f"Checked: no two runs clash, and the simulated stock curves give this cost with {backlog}."
        elif self.verified:
            same = "cost and waiting" if self.waiting_cost else "cost and peaks"
            yield f"Verified: the simulated stock curves give the same {same}, with {backlog}."

    @property
    def _sure_purchases(self) -> float:
        """What is bought for under today's lots and under these alike. It would make any saving look small."""
        return min((cost for cost in (self.purchase_cost, self.current_purchase_cost) if cost is not None), default=0.0)

    def _share_beyond_purchases(self, part: float, whole: float) -> str:
        share = _share(part, max(0, whole - self._sure_purchases))
        return share.replace(")", " of the cost beyond purchases)") if self._sure_purchases else share

    def _with_notes(self, notes: Notes) -> Result:
        both = notes + Notes(self.warnings, self.questions)
        return replace(self, warnings=both.warnings, questions=both.questions)

    def _headline(self) -> str:
        how = f"{self.method}{f' on {self.solver}' if self.solver else ''}, {self.seconds:.2f} s"
        if self.cost is None and self.status == "infeasible":
            return f"Infeasible{' on the steps that were tried' * self._is_for_one_step} ({how})."
        if self.cost is None:
            return f"No plan found ({how})."
        cost = self._money(self.cost, 8)
        if self.method == "evaluate":
            return f"These lots cost {cost}{', but break rules' if self.violations else ' and break no rule'}."
        what = "timetable" if self.repeat else "plan"
        if self.gap is None:
            return f"Feasible {what}: cost {cost}, with no proven bound ({how})."
        gap = gap_text(self.gap)
        proof = f"proven to within {gap}" if self.status == "optimal" else f"with a gap of {gap} to the proven bound"
        proof = proof if self.gap else "proven"
        proof += " for its step" * self._is_for_one_step
        return f"{self.status.capitalize()} {what}: cost {cost}, {proof} ({how})."

    @property
    def _is_for_one_step(self) -> bool:
        return any(FOR_THAT_STEP in warning for warning in self.warnings)

    @property
    def _qualified_message(self) -> str | None:
        """For tables of results, which have no room for warnings."""
        return " ".join(filter(None, [self.message, FOR_THAT_STEP * self._is_for_one_step])) or None

    def _money(self, value: float, digits: int = 6) -> str:
        currency = f" {self.units['currency']}" if "currency" in self.units else ""
        return f"{rounded(value, digits)}{currency} per {self.units.get('time', 'time unit')}"

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as plain dictionaries and lists."""
        values = {_JSON_KEYS.get(each.name, each.name): getattr(self, each.name) for each in fields(self)}
        flat = {key: [dict(row) for row in values[key]] for key in ("stages", "links")}  # a deep copy takes seconds
        return {"format": FORMAT} | copy.deepcopy(values | dict.fromkeys(flat)) | flat

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Result:
        """The result that `to_dict` or `--json` wrote."""
        if not isinstance(data, dict) or not {"status", "method", "stages"} <= data.keys():
            raise InputError("this is not a Lotwise result. Save one with `lotwise solve FILE --output result.json`.")
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(f"this result has format {data['format']!r}, and this release reads {FORMAT}. Upgrade.")
        keys = {_JSON_KEYS.get(each.name, each.name): each.name for each in fields(cls)}
        return cls(**{name: copy.deepcopy(data[key]) for key, name in keys.items() if key in data})

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}>"

    def _repr_html_(self) -> str:
        lines = [*self.summary().split("\n"), *self.violations[:20], *self.warnings]
        text = "<br>".join(map(html.escape, lines))
        frames = [frame for frame in (self.stages, self.limits) if len(frame)]
        tables = [frame.to_html(index=False, max_rows=60, na_rep="", float_format=rounded) for frame in frames]
        # The two classes stop a notebook from typesetting a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{"".join(tables)}</div>'


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. `result` holds the best plan so far, with its gap."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def _share(part: float, whole: float) -> str:
    return f" ({100 * part / whole:.1f}%)" if whole else ""


def _frame(rows: list[Row], keys: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(keys))


def gap_text(gap: float) -> str:
    """A gap below a millionth, which is a solver's noise, is shown as that."""
    return f"{rounded(100 * max(gap, 1e-6) if gap else 0, 2)}%"
