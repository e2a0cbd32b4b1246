"""Where to branch, given the arcs of the plans that the master LP mixes."""

import math
from typing import NamedTuple

import numpy as np

from lotwise.system.plant.arcs import Arcs
from lotwise.system.plant.cost import COST
from lotwise.system.plant.plant import Plant

_FAR_APART = 0.1
"""The logarithm of two lots' ratio. Nearer ones are mostly one pattern at two scales, whose mixture is a real plan."""


class Branch(NamedTuple):
    """One branch keeps the stage's lots below `steps`, and the other those from it on."""

    stage: int
    steps: int


def at_price_break(plant: Plant, support: list[Arcs]) -> Branch | None:
    """Of the breaks that have the LP's plans on both sides, the one that is worth the most."""
    if not plant.has_breaks.any():
        return None
    stage, steps, _ = Arcs.union(support)
    tier = plant.prices.break_reached(stage, steps * plant.lot_step[stage])
    price = plant.prices.prices[stage, tier]
    worth = np.where(np.diff(stage) == 0, abs(np.diff(price)) * plant.demand[stage[1:]], 0)
    if not worth.any():
        return None
    above = worth.argmax() + 1
    return Branch(int(stage[above]), int(plant.break_steps[stage[above], tier[above]]))


def between_lots(plant: Plant, support: list[Arcs]) -> Branch | None:
    """Between the two lots in the LP's plans that differ the most, weighed by what their stage costs."""
    arcs = Arcs.union(support)
    stage, steps, cost = arcs.link, arcs.steps, arcs.measures(plant)[COST]
    apart = np.where(np.diff(stage) == 0, np.diff(np.log(steps)), 0)
    if not (apart > _FAR_APART).any():
        return None
    above = np.where(apart > _FAR_APART, apart * (cost[1:] + cost[:-1] + 1e-300), 0).argmax() + 1
    return Branch(int(stage[above]), math.ceil(math.sqrt(float(steps[above - 1]) * steps[above])))
