"""Say in words why the rules leave no plan."""

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.system.errors import listed
from lotwise.system.numbers import typed
from lotwise.system.plant.plant import Plant

from .recursion import Pass, PricedCosts, batches_of


def unfit_setups(plant: Plant) -> list[str]:
    """The stages at which no lot leaves room for the setup."""
    return list(map(plant.why_setup_does_not_fit, np.flatnonzero(plant.least > plant.most).tolist()))


def unmatched_stages(plant: Plant, clock: Clock) -> list[str]:
    """Why a plant has no plan, in words."""
    costs, reasons = PricedCosts(plant), []
    for batch in batches_of(plant):
        if dead_end := Pass(batch, costs, clock, keep=True).dead_end():
            stage, feeders = dead_end
            rules = [f"ratio {plant.links.ratios[feeder]} at {plant.name[feeder]}" for feeder in feeders]
            for each in [*feeders, *([stage] if plant.last[stage] else [])]:
                if plant.max_stock[each] < np.inf:
                    rules.append(f"max_stock {typed(plant.max_stock[each])} at {plant.name[each]}")
            partners = f" can be matched with {listed(map(plant.label, feeders))}" if feeders else " is possible"
            reasons.append(
                f"No lot of {plant.label(stage)}{partners} under {listed(rules)}. "
                "Widen their grids or loosen these rules."
            )
    return reasons
