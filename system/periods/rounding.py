"""Whole pieces for a plan whose quantities are real numbers."""

import numpy as np

from lotwise.system.numbers import TOLERANCE, Array
from lotwise.system.plans.parts import ResultRow

from .playback import NOISE, Playback, play

_BREACHES_KEPT = 20


def rounded_quantities(played: Playback) -> Array:
    """Each stage's running total is rounded up, so it is never a whole piece ahead. Lots with a lot_step are kept."""
    totals = _whole_pieces(np.cumsum(played.quantities, axis=1))
    return np.where(played.plant.lot_step[:, None] > 0, played.quantities, np.diff(totals, axis=1, prepend=0))


def start_quantities(good: Array, scrap: Array) -> Array:
    """The pieces to start for these good ones, both by order."""
    return np.where(scrap > 0, _whole_pieces(good / (1 - scrap)), good)


def effect_of_rounding(played: Playback) -> ResultRow | None:
    """The rounded plan's cost and the rules that it breaks, or None if there is nothing to round."""
    whole = rounded_quantities(played)
    if np.allclose(whole, played.quantities, rtol=TOLERANCE, atol=NOISE):
        return None
    rounded = play(played.plant, whole)
    # Making a part of a piece too many is what rounding up means.
    broken = [breach for breach in rounded.broken if breach.rule != "max_total"]
    return {
        "cost": rounded.cost,
        "added_lateness": max(rounded.lateness - played.lateness, 0.0),
        "broken": len(broken),
        "examples": list(map(str, broken[:_BREACHES_KEPT])),
    }


def _whole_pieces(quantities: Array) -> Array:
    return np.asarray(np.ceil(quantities * (1 - TOLERANCE) - NOISE) + 0.0)  # + 0 turns -0 into 0
