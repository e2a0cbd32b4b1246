"""What `plan` returns, and its JSON form."""

from __future__ import annotations

import copy
import json
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from lotwise.system.errors import InputError
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import Proof, ResultRow, Status
from lotwise.system.plans.summary import as_html, on_questions

from . import summary
from .tables import KEYS, Table

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
KIND = "periods"
"""The value of the key `kind`, by which a saved plan is told from a `Result`."""


@dataclass(frozen=True, repr=False)
class PeriodPlan:
    """Orders for each period, and the state of their proof. Costs are for the whole horizon, and periods count from 1.

    docs/periods.md explains each field. `tables` holds the tables as plain columns, for which pandas need not load.
    """

    status: Status
    method: str
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    solver: str | None = None
    message: str | None = None
    interrupted: bool = False
    periods: int = 0
    period: str | None = None
    dates: list[str] | None = None
    units: dict[str, str] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    lateness: float = 0.0
    shortfall: float = 0.0
    rounding: ResultRow | None = None
    variables: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=lambda: {name: Table.of(name, []) for name in KEYS})

    @property
    def proof(self) -> Proof:
        return Proof(self.status, self.method, self.solver, self.seconds, self.bound, self.gap, self.message)

    @property
    def orders(self) -> pd.DataFrame:
        """One row for each lot, by the period of its start."""
        return self.tables["orders"].frame()

    @property
    def stock(self) -> pd.DataFrame:
        """The MRP record: one row for each store and period."""
        return self.tables["stock"].frame()

    @property
    def load(self) -> pd.DataFrame:
        """One row for each resource and period."""
        return self.tables["load"].frame()

    @property
    def shortages(self) -> pd.DataFrame:
        """One row for each stretch of periods in which a store's demand is late, or its safety stock short."""
        return self.tables["shortages"].frame()

    @property
    def baselines(self) -> pd.DataFrame:
        """One row for each simple rule that the plan was compared with."""
        return self.tables["baselines"].frame()

    @property
    def stages(self) -> pd.DataFrame:
        """One row for each stage, with its totals over the horizon."""
        return self.tables["stages"].frame()

    @property
    def limits(self) -> pd.DataFrame:
        """One row for each limit and period."""
        return self.tables["limits"].frame()

    def fullest_resources(self) -> list[int]:
        """The numbers of the resources in `load`, by falling mean load."""
        load, periods = self.tables["load"], self.periods

        def share(number: int) -> float:
            return float(sum(load.series("load", number, periods)) / sum(load.series("capacity", number, periods)))

        return sorted(range(len(load) // periods), key=share, reverse=True)

    def summary(self) -> str:
        """The outcome in a few lines."""
        lines = [
            self._headline(),
            *summary.on_lateness(self.tables["shortages"].rows(), self.dates),
            *summary.on_baselines(self.tables["baselines"].rows(), self.units, is_late=bool(self.lateness)),
            summary.on_costs(self.costs),
            *on_questions(len(self.questions)),
            self.message,
        ]
        return "\n".join(filter(None, lines))

    def _headline(self) -> str:
        if self.cost is None:
            return self.proof.headline("plan", None)
        cost = f"{summary.money(self.cost, self.units)} over {summary.horizon(self.periods, self.period)}"
        return summary.late_headline(self.proof, cost) if self.lateness else self.proof.headline("plan", cost)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as plain dictionaries and lists."""
        return self._figures() | {name: table.rows() for name, table in self.tables.items()}

    def to_json(self) -> str:
        """With one line for each row of a table, as there may be half a million."""
        encode = json.JSONEncoder(allow_nan=False).encode
        entries = [f'  "{key}": {encode(value)}' for key, value in self._figures().items()]
        for name, table in self.tables.items():
            rows = ",\n    ".join(map(encode, table))
            entries.append(f'  "{name}": [\n    {rows}\n  ]' if rows else f'  "{name}": []')
        return "{\n" + ",\n".join(entries) + "\n}"

    def _figures(self) -> dict[str, Any]:
        return {"format": FORMAT, "kind": KIND} | {key: copy.deepcopy(getattr(self, key)) for key in _FIGURES}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> PeriodPlan:
        """The plan that `to_dict` or `--json` wrote."""
        refusal = InputError("this is not a plan by period. Save one with `lotwise plan FILE --output plan.json`.")
        if not isinstance(data, dict) or data.get("kind") != KIND:
            raise refusal
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(f"this plan has format {data['format']!r}, and this release reads {FORMAT}. Upgrade.")
        try:
            tables = {name: Table.of(name, data[name]) for name in KEYS}
            return cls(**{key: copy.deepcopy(data[key]) for key in _FIGURES if key in data}, tables=tables)
        except (KeyError, TypeError):
            raise refusal from None

    def __repr__(self) -> str:
        return f"<PeriodPlan: {self._headline()}>"

    def _repr_html_(self) -> str:
        text = "<br>".join(map(as_html, [*self.summary().split("\n"), *self.warnings]))
        orders = self.orders.to_html(index=False, max_rows=60, na_rep="", float_format=rounded)
        # The two classes stop a notebook from typesetting a name such as $x$.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{orders}</div>'


_FIGURES = [each.name for each in fields(PeriodPlan) if each.name != "tables"]
