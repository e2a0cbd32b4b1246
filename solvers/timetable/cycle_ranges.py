"""Narrow the cycles that an exact model must hold. Its numbers grow with the longest, and drown the shortest times."""

import math
from collections.abc import Sequence

import numpy as np

from lotwise.formulations.side_constraints import Row, SideConstraints
from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plant.cost import Coefficients
from lotwise.system.plant.plant import Plant

MOST_BEYOND = 2**12
"""How many times longer than the longest known cycle a model's may be. Solvers take 1e-6 of that for no time at all."""

_PASSES = 4
"""Each carries a bound one link or one machine further. The ranges hold wherever they stop."""


def narrowed(
    plant: Plant, limits: Sequence[Row], shortest: Array, longest: Array, cost: float = math.inf
) -> tuple[Array, Array]:
    """What is left of each stage's range of cycles for timetables that cost at most this. A range may end up empty."""
    given, shortest, longest = (shortest, longest), shortest.copy(), longest.copy()
    sums = [(plant.link_costs.coefficients(), cost)]
    sums += [(_use_of(plant, row), row.upper - row.constant) for row in limits]
    for _ in range(_PASSES):
        for terms, most in sums:
            if 0 < most < math.inf:
                shortest = np.maximum(shortest, plant.by_stage(terms.setup) / most)
                _narrow_by_links(plant, terms, most, longest)
        for stages in plant.machines.values():
            if plant.machine_count[stages[0]] == 1:  # with more, no two stages need to share one
                _narrow_by_machine(plant, stages, shortest, longest)
    margin = 10 * TOLERANCE  # a timetable may pass a limit by a hair
    return np.maximum(given[0], shortest * (1 - margin)), np.minimum(given[1], longest * (1 + margin))


def _use_of(plant: Plant, row: Row) -> Coefficients:
    """What each link uses of a limit."""
    prices = SideConstraints(plant, (), row).prices(np.zeros(0)).measures
    return plant.link_costs.coefficients(prices[:, plant.links.source])


def _narrow_by_links(plant: Plant, terms: Coefficients, most: float, longest: Array) -> None:
    """No link's part of a sum is above the whole, and G is at most either cycle."""
    links, to_demand = plant.links, plant.links.to_demand
    rise = terms.own + terms.next - terms.common
    bounded = np.flatnonzero(to_demand & (rise > TOLERANCE * terms.common))
    np.minimum.at(longest, links.source[bounded], most / rise[bounded])
    sides = (links.source, terms.own), (links.consumer, terms.next)
    for (stage, rise), (other, other_rise) in (sides, sides[::-1]):
        bounded = np.flatnonzero((rise > 0) & np.isfinite(longest[other]) & ~to_demand)
        rebate = np.maximum(terms.common - other_rise, 0)[bounded] * longest[other[bounded]]
        np.minimum.at(longest, stage[bounded], (most + rebate) / rise[bounded])


def _narrow_by_machine(plant: Plant, stages: Array, shortest: Array, longest: Array) -> None:
    """Each setup and run must fit between two runs of every other stage."""
    running, setup = plant.utilisation[stages], plant.setup_time[stages]
    is_other = ~np.eye(len(stages), dtype=bool)
    largest_run = np.max(np.where(is_other, running * shortest[stages] + setup, 0), axis=1)
    smallest_gap = np.min(np.where(is_other, (1 - running) * longest[stages] - setup, np.inf), axis=1)
    fitting = np.where(running > 0, (smallest_gap - setup) / np.where(running > 0, running, 1), np.inf)
    shortest[stages] = np.maximum(shortest[stages], (largest_run + setup) / (1 - running))
    longest[stages] = np.minimum(longest[stages], np.maximum(fitting, 0))
