"""Which model the method `milp` stands for."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.methods import HEADROOM, RATIO_MODEL
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .windows import Windows

_FEW_ARCS = 25_000
"""An arc model of this size is built and solved in a few seconds."""


def resolved(method: str, plant: Plant) -> str:
    """`milp` keeps its name for the arc model: where that is small, or under the ratio rule `any`."""
    if method != "milp" or any(ratios.kind == "any" for ratios in plant.links.ratios):
        return method
    if (plant.min_steps > plant.shelf_life_steps).any():
        return method
    if (is_open := plant.max_steps == UNBOUNDED_STEPS).any():
        windows = Windows(plant)
        reach = windows.within(windows.raised(windows.least_costs, HEADROOM)).max_steps
        plant = replace(plant, max_steps=np.where(is_open, reach, plant.max_steps))
    if plant.count_lots().sum() > _FEW_ARCS:
        return RATIO_MODEL
    arcs = sum(plant.coupling(link).count_pairs() for link in range(len(plant)))
    return method if arcs <= _FEW_ARCS else RATIO_MODEL
