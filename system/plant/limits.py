"""Limits as weighted sums of the stages' measures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.problem.parts import Limit

from .cost import DELAY, PEAK, SETUPS, STOCK
from .plant import Plant


class Sum(NamedTuple):
    """constant + the sum of weight x measure over some stages."""

    measure: int
    stages: Array
    weights: Array
    constant: float = 0.0

    def value(self, measures: Array) -> float:
        return float(measures[self.measure, self.stages] @ self.weights) + self.constant


def sums_of(plant: Plant, limit: Limit) -> list[Sum]:
    """The sums that a limit bounds: one, or for `lead_time` one for each chain from a first stage to delivery."""
    matches = np.ones(len(plant), dtype=bool)
    for column, wanted in ((plant.product, limit.product), (plant.name, limit.stage), (plant.resource, limit.resource)):
        if wanted is not None:
            matches &= column == wanted
    stages = np.flatnonzero(matches)
    if limit.measure == "lead_time":
        return [Sum(DELAY, chain, np.ones(len(chain))) for chain in _chains(plant, stages)]
    measure, weights = {
        "setups": (SETUPS, None),
        "setup_time": (SETUPS, plant.setup_time),
        "load": (SETUPS, plant.setup_time),
        "stock": (STOCK, None),
        "stock_value": (STOCK, plant.unit_value),
        "space": (PEAK, plant.unit_space),
    }[limit.measure]
    running = float(plant.utilisation[stages].sum()) if limit.measure == "load" else 0.0
    return [Sum(measure, stages, np.ones(len(stages)) if weights is None else weights[stages], running)]


def _chains(plant: Plant, stages: Array) -> Iterator[Array]:
    for stage in stages.tolist():
        if not plant.feeders[stage]:
            chain = [stage]
            while not plant.last[chain[-1]]:
                chain.append(plant.successor[chain[-1]])
            yield np.array(chain)


def value_of(plant: Plant, limit: Limit, measures: Array) -> float:
    return max(each.value(measures) for each in sums_of(plant, limit))


def slack_of(limit: Limit, value: float) -> float:
    """The room left to the nearer bound; below zero if the limit is broken."""
    slack = min(np.inf if limit.max is None else limit.max - value, np.inf if limit.min is None else value - limit.min)
    return 0.0 if abs(slack) <= 2 * TOLERANCE * value else slack
