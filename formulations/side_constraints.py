"""Side constraints as arrays: linear rows over the stages' measures, their indicators, and the user's variables.

Limits and a user's Pyomo constraints both end in this form. It is what plans are checked against and what the
recursion is priced by.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST, DELAY, MEASURES, PEAK, STOCK
from lotwise.system.plant.limits import sums_of
from lotwise.system.plant.patterns import Patterns
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.parts import Limit

from .sparse import Entries, PatternTerms, less_constants, spread


class Indicator(NamedTuple):
    """1 if the stage takes a lot of `steps`, or, where `steps` is 0, the ratio `up` / `down`."""

    stage: int
    steps: int = 0
    up: int = 0
    down: int = 0

    def matches(self, steps: Array, up: Array, down: Array) -> Array:
        """Which arcs set this indicator. The fields may be arrays too."""
        return np.asarray((steps == self.steps) | ((up == self.up) & (down == self.down)))


class UserVariable(NamedTuple):
    """A variable that the user added."""

    name: str
    lower: float = 0.0
    upper: float = math.inf
    integer: bool = False


class Terms(NamedTuple):
    """The sum of weight x measure of stage."""

    measure: Array
    """For each term, a row number of `cost.MEASURES`."""
    stage: Array
    weight: Array

    @classmethod
    def of(cls, measure: int, stages: Iterable[int], weight: Array | float = 1.0) -> "Terms":
        stage = np.fromiter(stages, np.int64)
        return cls(np.full(len(stage), measure), stage, np.full(len(stage), weight, dtype=float))


@dataclass(frozen=True)
class Row:
    """lower <= constant + terms + indicators + variables <= upper. `limit` numbers the limit that it comes from."""

    name: str
    terms: Terms = field(default_factory=lambda: Terms.of(COST, []))
    lower: float = -math.inf
    upper: float = math.inf
    constant: float = 0.0
    indicators: Mapping[Indicator, float] = field(default_factory=dict)
    variables: Mapping[int, float] = field(default_factory=dict)
    limit: int | None = None

    def stages(self) -> Array:
        return np.append(self.terms.stage, [indicator.stage for indicator in self.indicators]).astype(np.int64)


class Prices(NamedTuple):
    """What each measure of each stage, and each indicator, adds to the cost that the recursion minimises."""

    measures: Array
    """By measure and stage."""
    indicators: Mapping[Indicator, float]


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """The side constraints and the objective. In every array over rows, the objective comes last."""

    plant: Plant
    rows: Sequence[Row]
    objective: Row
    variables: Sequence[UserVariable] = ()

    @classmethod
    def of_limits(cls, plant: Plant, limits: Sequence[Limit]) -> "SideConstraints":
        rows = []
        for number, limit in enumerate(limits):
            lower, upper = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
            for measure, stages, weights, constant in sums_of(plant, limit):
                rows.append(Row(limit.name, Terms.of(measure, stages, weights), lower, upper, constant, limit=number))
        for stage in np.flatnonzero(np.isfinite(plant.max_stock) & (np.diff(plant.first_link) > 1)).tolist():
            name = f"max_stock at {plant.label(stage)}"  # a store with several consumers holds the sum of its links
            rows.append(Row(name, Terms.of(PEAK, [stage]), upper=float(plant.max_stock[stage])))
        return cls(plant, rows, Row("cost", Terms.of(COST, range(len(plant)))))

    def with_rows(self, *rows: Row) -> "SideConstraints":
        return replace(self, rows=[*self.rows, *rows])

    @cached_property
    def all_rows(self) -> list[Row]:
        return [*self.rows, self.objective]

    @cached_property
    def constants(self) -> Array:
        return np.array([row.constant for row in self.all_rows])

    @cached_property
    def bounds(self) -> Array:
        """Lower and upper bounds of the constraints, less their constants."""
        stated = np.array([(row.lower, row.upper) for row in self.rows]).reshape(-1, 2).T
        return less_constants(stated, self.constants[:-1])

    @cached_property
    def variable_bounds(self) -> Array:
        return np.array([(each.lower, each.upper) for each in self.variables], dtype=float).reshape(-1, 2).T

    @cached_property
    def variable_entries(self) -> Entries:
        found = [
            (number, column, value)
            for number, row in enumerate(self.all_rows)
            for column, value in row.variables.items()
        ]
        table = np.array(found).reshape(-1, 3).T
        return Entries(table[0].astype(np.int64), table[1].astype(np.int64), table[2])

    @cached_property
    def _terms(self) -> tuple[Array, Terms]:
        row = np.repeat(np.arange(len(self.all_rows)), [len(row.terms.stage) for row in self.all_rows])
        return row, Terms(*map(np.concatenate, zip(*(row.terms for row in self.all_rows), strict=True)))

    @cached_property
    def _indicators(self) -> tuple[Array, Array, Array]:
        found = [
            (number, indicator, value)
            for number, row in enumerate(self.all_rows)
            for indicator, value in row.indicators.items()
        ]
        row, indicators, value = zip(*found, strict=True) if found else ((), (), ())
        return np.array(row, dtype=np.int64), np.array(indicators, dtype=np.int64).reshape(-1, 4).T, np.array(value)

    @cached_property
    def costs_only(self) -> bool:
        """Whether the objective is the production cost and nothing else."""
        objective, terms = self.objective, self.objective.terms
        whole = len(terms.stage) == len(self.plant) and bool(((terms.measure == COST) & (terms.weight == 1)).all())
        return whole and not (objective.variables or objective.indicators or objective.constant)

    @cached_property
    def sunk_costs(self) -> Array:
        """By stage: the purchases at the lowest price, as the objective weighs them. Every plan pays these."""
        terms = self.objective.terms
        weights = np.bincount(terms.stage, terms.weight * (terms.measure == COST), len(self.plant))
        return np.asarray(weights * self.plant.least_purchases_by_stage)

    @cached_property
    def sunk_cost(self) -> float:
        """The part of the objective that no plan can change. Every gap is a share of the rest."""
        return float(self.sunk_costs.sum())

    def uses(self, measure: int) -> bool:
        return bool((self._terms[1].measure == measure).any())

    def gains_from_stock(self) -> bool:
        """Whether more stock, delay or production cost can help to meet a row, or lower the objective."""
        row, terms = self._terms
        has_lower, has_upper = np.append(np.isfinite(self.bounds), [[False], [True]], axis=1)[:, row]
        helps = np.where(terms.weight > 0, has_lower, has_upper)
        return bool((helps & np.isin(terms.measure, (STOCK, DELAY, COST))).any())

    def least_extra_cost(self) -> float:
        """A lower bound on the objective less the production cost, from the variables' bounds alone."""
        extra = self.prices(np.zeros(len(self.rows)))
        extra.measures[COST] -= 1
        if (extra.measures < 0).any():
            return -math.inf
        variables = [
            min(value * self.variables[n].lower, value * self.variables[n].upper)
            for n, value in self.objective.variables.items()
        ]
        return self.objective.constant + sum(variables) + sum(min(0, value) for value in extra.indicators.values())

    def on_arcs(self, arcs: Arcs) -> Entries:
        """What each arc, sorted by link, adds to each row."""
        plant, edges = self.plant, arcs.link_edges(self.plant)

        row, terms = self._terms
        term, arc = spread(edges[plant.first_link[terms.stage]], edges[plant.first_link[terms.stage + 1]])
        entries = Entries(row[term], arc, terms.weight[term] * arcs.measures(plant)[terms.measure[term], arc])
        row, indicators, value = self._indicators
        if not len(row):
            return entries
        link = plant.first_link[indicators[0]]
        indicator, arc = spread(edges[link], edges[link + 1])
        made = Indicator(*indicators[:, indicator]).matches(arcs.steps[arc], *arcs.take(arc).ratios(plant))
        return Entries.joined(entries, Entries(row[indicator], arc, value[indicator]).take(made))

    def on_patterns(self, patterns: Patterns) -> PatternTerms:
        """What each pattern adds to each row. There must be no indicators, and none may span a price break."""
        plant, (arcs, pattern, parts) = self.plant, patterns.scaled_measures(self.plant)
        (row, terms), edges = self._terms, arcs.link_edges(plant)
        term, arc = spread(edges[terms.stage], edges[terms.stage + 1])
        places, place = np.unique(pattern[arc] * len(self.all_rows) + row[term], return_inverse=True)
        values = (np.bincount(place, terms.weight[term] * part[terms.measure[term], arc]) for part in parts)
        return PatternTerms(*np.divmod(places, len(self.all_rows)), *values)

    def activity(self, plan: Array, variables: Array | None = None) -> tuple[Array, Array]:
        """Each row's value without its constant, and the size of its terms. Without `variables`, the plan's part."""
        row, _, value = self.on_arcs(Arcs.of_plan(self.plant, plan))
        if variables is not None:
            mine = self.variable_entries
            row, value = np.append(row, mine.row), np.append(value, mine.value * variables[mine.column])
        count = len(self.all_rows)
        return np.bincount(row, value, count) + 0.0, np.bincount(row, abs(value), count) + abs(self.constants)

    def assess(self, plan: Array, variables: Array) -> tuple[float, list[Row]]:
        """The objective, and the rows that are broken."""
        value, size = self.activity(plan, variables)
        excess = np.maximum(self.bounds[0] - value[:-1], value[:-1] - self.bounds[1])
        broken = np.flatnonzero(excess > TOLERANCE * size[:-1])
        return float(value[-1] + self.objective.constant), [self.rows[number] for number in broken.tolist()]

    def prices(self, duals: Array, objective: float = 1.0) -> Prices:
        """The objective less duals x rows, as prices on measures and indicators."""
        weights, stages = np.append(-duals, objective), len(self.plant)
        row, terms = self._terms
        measures = np.bincount(
            terms.measure * stages + terms.stage, terms.weight * weights[row], len(MEASURES) * stages
        )
        indicators: dict[Indicator, float] = {}
        for weight, each in zip(weights.tolist(), self.all_rows, strict=True):
            for indicator, value in each.indicators.items() if weight else ():
                indicators[indicator] = indicators.get(indicator, 0) + weight * value
        return Prices(measures.reshape(-1, stages).astype(float), indicators)

    def independent_parts(self) -> list[tuple[Array, list[int]]]:
        """The stages and row numbers of each group of products that nothing ties to the others."""
        plant = self.plant
        group = np.arange(len(plant.products))
        if self.variables:
            group[:] = 0
        touched = [np.unique(plant.owner[row.stages()]) for row in self.rows]
        for products in touched:
            if len(products) > 1:
                group[np.isin(group, group[products])] = group[products].min()
        rows: dict[int, list[int]] = {}
        for number, products in enumerate(touched):
            rows.setdefault(int(group[products[0] if len(products) else 0]), []).append(number)
        group[~np.isin(group, list(rows))] = -1  # the products that no row touches can go together
        return [(np.flatnonzero(group[plant.owner] == each), rows.get(each, [])) for each in np.unique(group).tolist()]

    def ties_products(self) -> bool:
        parts = self.independent_parts()
        return any(rows and self.plant.owner[stages[0]] != self.plant.owner[stages[-1]] for stages, rows in parts)

    def select(self, stages: Array, rows: list[int]) -> "SideConstraints":
        """One of the independent parts as a problem of its own. The objective must be the plain cost."""

        def moved(row: Row) -> Row:
            indicators = {
                p._replace(stage=int(np.searchsorted(stages, p.stage))): value for p, value in row.indicators.items()
            }
            return replace(
                row, terms=row.terms._replace(stage=np.searchsorted(stages, row.terms.stage)), indicators=indicators
            )

        return SideConstraints.of_limits(self.plant.select(stages), ()).with_rows(
            *(moved(self.rows[row]) for row in rows)
        )
