"""Lots that the user gives: today's, or any others to be costed or simulated."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from lotwise.system.errors import InputError, Speller, listed
from lotwise.system.numbers import TOLERANCE, Array, exact, typed
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.routing import is_decimal

from .result import Result

PerStage = Sequence[float] | Mapping[str, float] | Mapping[tuple[str, str], float] | Array
"""One number a stage: in row order, by stage name, or by (product, stage)."""

_ROUNDED_BY = 0.01
"""A lot within one piece, and this share, of one that matches its successor's is that lot, rounded."""


def given_lots(plant: Plant, lots: PerStage | Result | None) -> list[Fraction]:
    """The user's lots, checked; without any, each stage's `current_lot`."""
    todays = lots is None
    if lots is None:
        missing = [plant.label(stage) for stage in np.flatnonzero(np.isnan(plant.current_lot)).tolist()]
        if missing:
            raise InputError(f"there is no current_lot for {listed(missing)}. Add it, or give the lots (--lots).")
        lots = plant.current_lot
    values = per_stage(plant, lots.lots if isinstance(lots, Result) else lots, "lots")
    faults = [
        f"lots: {plant.label(stage)} has the lot {typed(value)}, but a lot must be above zero (1e-30 to 1e30)."
        for stage, value in enumerate(values)
        if not 1e-30 <= value <= 1e30
    ]
    if faults:
        raise InputError(*faults)
    return _unrounded(plant, list(map(exact, values)), todays)


def _unrounded(plant: Plant, written: list[Fraction], todays: bool) -> list[Fraction]:
    """Scrap and decimal usages make lots that nobody can write exactly, and a near miss would cost like no match."""
    lots, inexact = list(written), (plant.allowance != 1) | plant.follows
    for stage in (stage for stage in plant.order if inexact[stage]):
        link = plant.first_link[stage]  # the only one: such a stage feeds another of its product
        lot, step, successor = written[stage], exact(plant.exact_step[stage]), plant.links.consumer[link]
        usage = exact(plant.links.usage[link])
        drawn = lots[successor] * usage
        on_grid, matched = step * round(lot / step), drawn * _whole_ratio(lot / drawn)
        before_scrap = lot / (written[successor] * usage * (1 - exact(plant.scrap[successor])))
        if todays and plant.allowance[stage] != 1 and not is_decimal(before_scrap):
            lots[stage] = drawn * before_scrap  # one order quantity runs down the routing, and the scrap comes on top
        elif not todays and abs(lot - on_grid) <= TOLERANCE * lot:
            lots[stage] = on_grid
        elif abs(lot - matched) < min(1, _ROUNDED_BY * lot):
            lots[stage] = matched
    return lots


def _whole_ratio(ratio: Fraction) -> Fraction:
    return Fraction(round(ratio)) if ratio >= 1 else Fraction(1, round(1 / ratio))


def per_stage(plant: Plant, given: PerStage, what: str) -> list[float]:
    """One finite number for each stage, in row order."""
    values: Any = given
    if isinstance(given, Mapping):
        named: Mapping[Any, float] = given
        keys = list(zip(plant.product, plant.name, strict=True))
        known, speller = {*keys, *plant.name}, Speller()
        unknown = [key for key in named if key not in known]
        faults = [f"{what}: there is no stage {key!r}. {speller.hint(key, plant.name)}" for key in unknown]
        values = [named.get(key, named.get(key[1])) for key in keys]
        faults += [f"{what}: {plant.label(stage)} is missing. Add it." for stage, v in enumerate(values) if v is None]
        if faults:
            raise InputError(*faults)
    try:
        numbers = [float(value) for value in values]
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers, one for each stage: {error}.") from None
    if len(numbers) != len(plant):
        names = listed(map(plant.label, range(len(plant))))
        raise InputError(f"{what}: {len(numbers)} given for {len(plant)} stages. Give one for each of {names}.")
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} must be finite numbers. Replace nan and inf.")
    return numbers
