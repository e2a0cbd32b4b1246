"""Say in words why no lot suits a stage, or no cycles a network."""

import numpy as np

from lotwise.system.errors import listed
from lotwise.system.numbers import rounded, typed

from .plant import Plant


def why_no_lot_fits(plant: Plant, stage: int) -> str:
    is_free = plant.cycles is not None and plant.cycles.is_free
    shortest = plant.cycle_bounds[0][stage] if is_free else plant.min_steps[stage] * plant.step_cycle[stage]
    lot, name = shortest * plant.demand[stage], plant.label(stage)
    if plant.utilisation[stage] == 1 and plant.setup_time[stage]:
        cure = "Its rate equals its demand, so it is never idle. Raise the rate."
    elif plant.shelf_life_cycle[stage] == 0:
        return (
            f"The store of {name} cannot keep its shelf_life of {typed(plant.shelf_life[stage])}: the transit and "
            f"the transfer batch alone take {rounded(plant.transit_time[stage])}. Shorten them."
        )
    elif plant.shelf_life_cycle[stage] < shortest:
        most = plant.shelf_life_cycle[stage] * plant.demand[stage]
        return (
            f"The store of {name} cannot keep its shelf_life of {typed(plant.shelf_life[stage])}: that takes a lot of "
            f"at most {rounded(most, 6)}, and the least is {rounded(lot, 6)}. "
            "Lower its min_lot, its step or its setup_time."
        )
    elif plant.max_lot[stage] <= plant.max_cycle[stage] * plant.demand[stage]:
        cure = f"That takes a lot of {typed(lot)} or more. Raise max_lot."
    else:
        cure = f"That takes a cycle of {typed(shortest)} or more. Raise max_cycle."
    return f"{name} has no time for a setup of {typed(plant.setup_time[stage])}. {cure}"


def no_cycles_meet(plant: Plant) -> str:
    """On a network, where no single stage is to blame."""
    bounds = {"max_stock": plant.max_stock, "shelf_life": plant.shelf_life}
    stages = {key: np.flatnonzero(np.isfinite(each)).tolist() for key, each in bounds.items()}
    rules = [f"{key} at {listed(map(plant.label, each))}" for key, each in stages.items() if each]
    return f"No cycles meet {' and '.join(['the ratio rules', *rules])}. Loosen them, or the bounds on the cycles."
