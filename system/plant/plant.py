"""The problem as the methods see it: one entry a stage in flat arrays, product after product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import ROUNDING, Array, exact, typed
from lotwise.system.problem import routing
from lotwise.system.problem.problem import Problem, holding_rate_factor
from lotwise.system.problem.ratios import ratio_set
from lotwise.system.problem.routing import NO_SUCCESSOR

from .cost import Coefficients, LinkCosts, waits
from .pairs import Coupling, Grid

UNBOUNDED_STEPS = 10**15
"""The `most` of a stage whose max_lot is still to be derived."""


@dataclass(frozen=True, eq=False)
class Plant:
    """A lot is `least` to `most` steps. A plan is an array with each stage's number of steps."""

    product: Array
    name: Array
    resource: Array
    successor: Array
    demand: Array
    usage: Array
    scrap: Array
    utilisation: Array
    setup_cost: Array
    holding_cost: Array
    start: Array
    transit_time: Array
    setup_time: Array
    max_stock: Array
    unit_value: Array
    unit_space: Array
    current_lot: Array
    ratios: Array
    lot_step: Array
    exact_step: Array
    allowance: Array
    follows: Array
    min_lot: Array
    max_lot: Array
    least: Array
    most: Array
    units_per_step: Array
    next_units_per_step: Array

    @classmethod
    def of(cls, problem: Problem, follow: Mapping[int, routing.Follow] = {}) -> "Plant":
        """`follow` says, by a product's number, whether its steps follow a decimal usage."""
        rows: list[routing.Settings] = []
        years = holding_rate_factor(problem)
        for number, product in enumerate(problem.products):
            own = routing.rows_of(product, problem.defaults, years, follow.get(number, "never"))
            rows += _with_grids(own, product.name, len(rows))

        def column(key: str, kind: Any = float, missing: object = np.nan) -> Array:
            return np.fromiter((row.get(key, missing) for row in rows), kind, len(rows))

        demand, lot_step, setup_time = column("demand"), column("step"), column("setup_time")
        utilisation = demand / (1 - column("scrap")) / column("rate", missing=np.inf)
        utilisation[utilisation > 1 - ROUNDING] = 1
        # Setup and run must fit in the cycle, which sets a least lot.
        fitting = setup_time * demand / lot_step / np.maximum(1 - utilisation, 1e-100) * (1 - ROUNDING)
        fitting[(utilisation == 1) & (setup_time > 0)] = np.inf
        return cls(
            **{key: column(key, object, None) for key in ("product", "name", "resource", "start", "ratios")},
            **{key: column(key, np.int64) for key in ("successor", "most", "units_per_step", "next_units_per_step")},
            **{key: column(key) for key in ("scrap", "setup_cost", "holding_cost", "transit_time", "current_lot")},
            **{key: column(key) for key in ("unit_value", "unit_space", "min_lot", "allowance")},
            **{key: column(key, missing=np.inf) for key in ("max_stock", "max_lot")},
            demand=demand,
            usage=column("draw", object),
            exact_step=column("step", object),
            follows=column("follows", bool),
            utilisation=utilisation,
            lot_step=lot_step,
            setup_time=setup_time,
            least=np.maximum(
                column("least", np.int64), np.ceil(np.minimum(fitting, 2 * UNBOUNDED_STEPS)).astype(np.int64)
            ),
        )

    def __len__(self) -> int:
        return len(self.name)

    def __deepcopy__(self, memo: object) -> "Plant":
        return self

    @cached_property
    def last(self) -> Array:
        return np.asarray(self.successor == NO_SUCCESSOR)

    @cached_property
    def fed(self) -> Array:
        """Each stage's successor, with a last stage standing in for its own consumption."""
        return np.where(self.last, np.arange(len(self)), self.successor)

    @cached_property
    def products(self) -> list[range]:
        edges = [0, *(np.flatnonzero(self.product[1:] != self.product[:-1]) + 1).tolist(), len(self)]
        return list(map(range, edges[:-1], edges[1:]))

    @cached_property
    def owner(self) -> Array:
        """The number of each stage's product."""
        return np.repeat(np.arange(len(self.products)), [len(stages) for stages in self.products])

    @cached_property
    def order(self) -> list[int]:
        """The stages, each after its successor."""
        return routing.last_to_first(self.successor.tolist())

    @cached_property
    def feeders(self) -> list[list[int]]:
        return routing.feeders_of(self.successor.tolist())

    @cached_property
    def links(self) -> LinkCosts:
        next_utilisation = np.where(self.last, 1.0, self.utilisation[self.fed])
        costs = self.demand, self.setup_cost, self.holding_cost
        return LinkCosts(
            *costs,
            self.utilisation,
            next_utilisation,
            self.transit_time,
            *waits(self.start, self.utilisation, next_utilisation),
        )

    @cached_property
    def step_cycle(self) -> Array:
        """The cycle of a lot of one step."""
        return np.asarray(self.lot_step / self.demand)

    def slopes(self, coefficients: Coefficients) -> Array:
        """What a longer cycle costs each stage: in its own link, in its feeders' links, and at the last stage in G."""
        folded = coefficients.next - np.where(self.last, coefficients.common, 0)
        return np.asarray(coefficients.own + np.bincount(self.fed, folded, len(self)))

    def times(self, stage: Any, steps: Any, next_steps: Any) -> tuple[Any, Any, Any]:
        """T, T' and G of the cost formula."""
        own, successor = steps * self.units_per_step[stage], next_steps * self.next_units_per_step[stage]
        unit = self.step_cycle[stage] / self.units_per_step[stage]
        return own * unit, successor * unit, np.gcd(own, successor) * unit

    def coupling(self, stage: int) -> Coupling:
        successor = self.fed[stage]
        own = Grid(int(self.least[stage]), int(self.most[stage]), int(self.units_per_step[stage]))
        fed = Grid(int(self.least[successor]), int(self.most[successor]), int(self.next_units_per_step[stage]))
        return Coupling(self.ratios[stage], own, fed)

    def lots(self, plan: Array) -> list[Fraction]:
        return [steps * exact(step) for steps, step in zip(plan.tolist(), self.exact_step.tolist(), strict=True)]

    def label(self, stage: int) -> str:
        name: str = self.name[stage]
        return name if len(self.products) == 1 or name == self.product[stage] else f"{self.product[stage]}/{name}"

    def select(self, stages: Sequence[int] | Array) -> "Plant":
        """The plant of some whole products, given by their stages in rising order."""
        columns = {field.name: getattr(self, field.name)[stages] for field in fields(self)}
        renumbered = np.searchsorted(stages, columns["successor"])
        return Plant(**columns | {"successor": np.where(self.last[stages], NO_SUCCESSOR, renumbered)})

    def coarsened(self, factor: Array) -> "Plant":
        """The plant whose steps are `factor` times as large."""
        units_per_step, next_units_per_step = self.units_per_step * factor, self.next_units_per_step * factor[self.fed]
        shared = np.gcd(units_per_step, next_units_per_step)
        grids = {"least": -(-self.least // factor), "most": self.most // factor}
        steps = {"lot_step": self.lot_step * factor, "exact_step": np.array(self.lots(factor))}
        return replace(
            self,
            units_per_step=units_per_step // shared,
            next_units_per_step=next_units_per_step // shared,
            **steps,
            **grids,
        )

    def check_size(self, most_lots: float = sizes.LOTS) -> None:
        """Refuse a grid that is too fine to search, or whose cycles would overflow."""
        counts = self.most - self.least + 1
        stage = int(counts.argmax())
        if counts[stage] > most_lots:
            step = 10.0 ** np.ceil(np.log10(self.lot_step[stage] * counts[stage] / most_lots))
            raise TooLargeError(
                f"stage {self.label(stage)} has {counts[stage]:,} lots to search; the limit is {most_lots:,}. "
                f"Use a lot_step of {typed(step)} or more, or narrow min_lot and max_lot."
            )
        longest = np.maximum(
            self.most * self.units_per_step.astype(float), self.most[self.fed] * self.next_units_per_step.astype(float)
        )
        if longest.max() > sizes.INDEX:
            raise TooLargeError(
                f"stage {self.label(int(longest.argmax()))}: lot_step and usage have too many digits to be matched "
                "exactly with the successor's lots. Round them."
            )


def _with_grids(rows: list[routing.Settings], product: str, first: int) -> list[routing.Settings]:
    for row in rows:
        last, step = row["feeds"] == NO_SUCCESSOR, row["step"]
        row["least"], most = routing.grid_of(step, row.get("min_lot"), row.get("max_lot"))
        if last:
            row.update(units_per_step=1, next_units_per_step=1, ratio="equal")
        else:
            row["units_per_step"], row["next_units_per_step"] = routing.units_per_step_of(
                step, row["draw"], rows[row["feeds"]]["step"]
            )
        row.update(
            product=product,
            successor=NO_SUCCESSOR if last else first + row["feeds"],
            most=most or UNBOUNDED_STEPS,
            min_lot=row.get("min_lot") or step,
            ratios=ratio_set(row["ratio"]),
        )
    return rows
