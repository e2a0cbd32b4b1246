"""The tables of a plan by period. They are kept as columns, which take far less room than rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lotwise.system.plans.parts import ResultRow

if TYPE_CHECKING:
    import pandas as pd

KEYS = {
    "baselines": ("name", "cost", "saving", "fits_machines", "on_time", "keeps_rules"),
    "shortages": ("product", "stage", "item", "kind", "period", "last_period", "quantity", "cause", "source", "reason"),
    "stages": ("product", "stage", "item", "resource", "lead_time", "on_hand", "orders", "quantity", "cost"),
    "orders": (
        *("product", "stage", "period", "quantity", "rounded_quantity", "start_quantity"),
        *("arrival_period", "start_date", "arrival_date", "resource"),
    ),
    "load": ("resource", "period", "load", "capacity", "overtime", "max_overtime"),
    "limits": ("name", "period", "value", "min", "max"),
    "stock": (
        *("product", "stage", "period", "gross_need", "receipts", "arrivals"),
        *("stock", "safety_stock", "backlog", "late", "started"),
    ),
}


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[Any]]

    @classmethod
    def of(cls, name: str, rows: Sequence[ResultRow]) -> Table:
        return cls({key: [row[key] for row in rows] for key in KEYS[name]})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[ResultRow]:
        return (dict(zip(self.columns, row, strict=True)) for row in zip(*self.columns.values(), strict=True))

    def rows(self) -> list[ResultRow]:
        return list(self)

    def series(self, key: str, number: int, periods: int) -> list[Any]:
        """In a table with a row for each period: one column of the store, resource or limit with this number."""
        return self.columns[key][number * periods : (number + 1) * periods]

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)
