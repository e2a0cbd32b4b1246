"""What a solve or an evaluation returns, and its JSON form."""

from __future__ import annotations

import copy
import json
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from lotwise.system.errors import InputError
from lotwise.system.notes import FOR_THAT_STEP, OFF_GRID, Notes
from lotwise.system.numbers import rounded

from . import summary
from .parts import Costs, Proof, ResultKind, ResultRow, Status, Tables, Today
from .rules import BrokenRule, is_off_grid
from .runs import RUN_KEYS, runs_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1

STAGE_KEYS = (
    *("product", "stage", "lot", "ratio", "cycle_time", "start_offset", "setups", "setup_cost", "holding_cost"),
    *("average_stock", "peak_stock", "successor", "run_time", "setup_time", "delay"),
)
LIMIT_KEYS = ("name", "measure", "value", "min", "max", "slack", "shadow_price")
LINK_KEYS = ("parent", "stage", "component", "usage", "flow", "ratio", "delay", "wait", "holding_cost", "waiting_cost")
COST_PARTS = ("setup_cost", "holding_cost", "purchase_cost", "backlog_cost")
"""The keys of a stage that add up to its cost. The last two are there only where they apply."""
MACHINE_KEYS = ("machine", "stages", "load", "running", "setting_up", "idle")


@dataclass(frozen=True, repr=False)
class Result:
    """A plan with its figures and the state of its proof. Costs are per time. docs/results.md explains each field.

    The fields are flat, as the JSON keys are. `proof`, `costs`, `today` and `tables` group them by subject.
    """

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
    _stages: list[ResultRow] = field(default_factory=list)
    _limits: list[ResultRow] = field(default_factory=list)
    conflicts: list[ResultRow] = field(default_factory=list)
    alternatives: list[ResultRow] = field(default_factory=list)
    variables: dict[str, float] = field(default_factory=dict)
    violations: list[str] = field(default_factory=list)
    current_violations: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    questions: list[str] = field(default_factory=list)
    cycle_step: float | None = None
    waiting_cost: float | None = None
    _links: list[ResultRow] = field(default_factory=list)
    repeat: float | None = None
    lots_cost: float | None = None
    common_cycle_cost: float | None = None
    _machines: list[ResultRow] = field(default_factory=list)
    purchase_cost: float | None = None
    backlog_cost: float | None = None
    current_purchase_cost: float | None = None
    safety_cost: float | None = None
    _for_one_step: bool = field(default=False, compare=False)
    _headers: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def kind(self) -> ResultKind:
        """Whether this is a timetable, a plan on a grid of time, or else lots that count pieces."""
        if self.repeat:
            return "timetable"
        return "cycles" if self._stages and "cycle" in self._stages[0] else "lots"

    @property
    def proof(self) -> Proof:
        return Proof(
            self.status, self.method, self.solver, self.seconds, self.bound, self.gap, self.message, self._for_one_step
        )

    @property
    def costs(self) -> Costs:
        purchases = [cost for cost in (self.purchase_cost, self.current_purchase_cost) if cost is not None]
        return Costs(
            total=self.cost,
            purchases=self.purchase_cost,
            backlog=self.backlog_cost,
            extra=self.extra_cost,
            safety=self.safety_cost,
            waiting=self.waiting_cost,
            includes_waiting=self.kind == "timetable",
            unconstrained=self.unconstrained_cost,
            lots_alone=self.lots_cost,
            common_cycle=self.common_cycle_cost,
            unavoidable_purchases=min(purchases, default=0.0),
        )

    @property
    def today(self) -> Today | None:
        """None unless today's lots were compared."""
        if self.current_cost is None or self.saving is None:
            return None
        broken = [rule for rule in self.current_violations if not is_off_grid(rule)]
        off_grid = len(broken) < len(self.current_violations)
        return Today(self.current_cost, self.current_purchase_cost, self.saving, self.yearly_saving, off_grid, broken)

    @property
    def tables(self) -> Tables:
        return Tables(self._stages, self._limits, self._links, self._machines, self._headers)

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
        lines = [
            self._headline(),
            *summary.on_costs(self.costs, self.units, has_limits=bool(self._limits)),
            *summary.on_today(self.today, self.costs, self.units),
            *summary.on_causes(self._stages),
            *summary.on_questions(len(self.questions)),
            summary.on_verification(self.costs, self.kind == "timetable") if self.verified else None,
            self.message,
        ]
        return "\n".join(filter(None, lines))

    def _with_notes(self, notes: Notes) -> Result:
        both = notes + Notes(self.warnings, self.questions)
        return replace(self, warnings=both.warnings, questions=both.questions, _headers=self._headers | notes.headers)

    def _headline(self) -> str:
        cost = None if self.cost is None else summary.money(self.cost, self.units)
        if cost and self.method == "evaluate":
            return f"These lots cost {cost}{', but break rules' if self.violations else ' and break no rule'}."
        return self.proof.headline("timetable" if self.kind == "timetable" else "plan", cost)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as plain dictionaries and lists."""
        values = {key: getattr(self, name) for key, name in _FIELD_OF_KEY.items()}
        values |= {key: list(map(str, values[key])) for key in ("violations", "current_violations", "warnings")}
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
        values = {name: copy.deepcopy(data[key]) for key, name in _FIELD_OF_KEY.items() if key in data}
        return _with_codes(cls(**values))

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}>"

    def _repr_html_(self) -> str:
        lines = [*self.summary().split("\n"), *self.violations[:20], *self.warnings]
        text = "<br>".join(map(summary.as_html, lines))
        frames = [frame for frame in (self.stages, self.limits) if len(frame)]
        tables = [frame.to_html(index=False, max_rows=60, na_rep="", float_format=rounded) for frame in frames]
        # The two classes stop a notebook from typesetting a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{"".join(tables)}</div>'


_FIELD_OF_KEY = {each.name.removeprefix("_"): each.name for each in fields(Result) if each.compare}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve. `result` holds the best plan so far: a `Result`, or from `plan` a `PeriodPlan`."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def _with_codes(saved: Result) -> Result:
    """The JSON form holds sentences without their codes, so loading has to recognise the two that reports need."""
    rules = [BrokenRule("off_grid", text) if OFF_GRID in text else text for text in saved.current_violations]
    for_one_step = any(FOR_THAT_STEP in warning for warning in saved.warnings)
    return replace(saved, current_violations=rules, _for_one_step=for_one_step)


def _frame(rows: list[ResultRow], keys: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(keys))
