"""Say in words why the rules leave no plan."""

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.system.errors import listed
from lotwise.system.numbers import typed
from lotwise.system.plant.misfits import why_no_lot_fits
from lotwise.system.plant.plant import Plant

from .recursion import Pass, PricedCosts, batches_of


def unfit_setups(plant: Plant) -> list[str]:
    """The stages at which no lot leaves room for the setup and keeps the shelf life."""
    return [
        why_no_lot_fits(plant, stage) for stage in np.flatnonzero(plant.min_steps > plant.shelf_life_steps).tolist()
    ]


def unmatched_stages(plant: Plant, clock: Clock) -> list[str]:
    """Why a plant has no plan, in words."""
    costs, reasons = PricedCosts(plant), []
    for batch in batches_of(plant):
        if dead_end := Pass(batch, costs, clock, keep=True).dead_end():
            stage, feeders = dead_end
            rules = [f"ratio {plant.links.ratios[feeder]} at {plant.name[feeder]}" for feeder in feeders]
            for each in [*feeders, *([stage] if plant.last[stage] else [])]:
                bounds = {"max_stock": plant.max_stock[each], "shelf_life": plant.shelf_life[each]}
                rules += [f"{key} {typed(most)} at {plant.name[each]}" for key, most in bounds.items() if most < np.inf]
            partners = f" can be matched with {listed(map(plant.label, feeders))}" if feeders else " is possible"
            reasons.append(
                f"No lot of {plant.label(stage)}{partners} under {listed(rules)}. "
                "Widen their grids or loosen these rules."
            )
    return reasons
