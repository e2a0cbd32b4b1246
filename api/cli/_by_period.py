"""The options that turn `export`, `compare` and `bench` to plans by period."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Annotated

from typer import Option

from lotwise.system.problem.mean_demand import without_mean_demand_warnings


@dataclass
class Horizon:
    by_period: Annotated[bool, Option("--by-period", help="Take the model of `plan`, not of standing lots.")] = False
    periods: Annotated[int | None, Option(metavar="N", help="The horizon, as in `plan`. Implies --by-period.")] = None

    @property
    def is_asked(self) -> bool:
        return self.by_period or self.periods is not None

    def reading(self) -> AbstractContextManager[object]:
        """Warnings about standing lots do not concern a plan by period."""
        return without_mean_demand_warnings() if self.is_asked else nullcontext()
