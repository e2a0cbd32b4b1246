"""Lot steps under a decimal usage.

Cycles must match exactly. With a usage of 1.0204 the least whole lots that do are 2,551 and 2,500, so a step of 1 that
nobody asked for can make a plan many times too dear.
"""

import math
from collections.abc import Iterable

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.separable import Separable
from lotwise.solvers.trees.dp import cheapest
from lotwise.solvers.trees.dp.infeasibility import unfit_setups
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import Notes
from lotwise.system.numbers import Array, rounded, typed
from lotwise.system.plant.arcs import stage_costs
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.cost import plain_prices
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.routing import Follow, is_decimal

_WORTH_FOLLOWING = 1.01
"""Whole lots are kept unless they cost this many times as much as lots that follow the successor's step."""

_WORTH_A_WARNING = 1.02
"""The same for a stated step, which is kept whatever it costs."""


def matched_plant(problem: Problem) -> tuple[Plant, Notes]:
    """The plant with the steps that every method, evaluation and simulation uses, and all notes on the input."""
    whole = build_plant(problem)
    numbers = [
        number
        for number, product in enumerate(problem.products)
        if any(stage.usage and is_decimal(stage.usage) for stage in product.stages)
    ]
    if not numbers or whole.cycles:
        return whole, problem._notes
    following = build_plant(problem, dict.fromkeys(numbers, "unless stated"))
    differing = _differing(whole, following, numbers)
    ceilings = _WORTH_FOLLOWING * _optima(following, differing)
    follow: dict[int, Follow] = {
        number: "unless stated"
        for number, ceiling, cost in zip(differing, ceilings, _optima(whole, differing, ceilings), strict=True)
        if cost > ceiling
    }
    plant, notes = build_plant(problem, follow), Notes()
    if plant.follows.any():
        notes.warnings.append(
            f"Few whole lots match the usage, so the step follows the successor's at {_steps(plant, plant.follows)}. "
            "Round these lots on the floor, or state a lot_step. State a loss as scrap, not as usage."
        )
    ideal = build_plant(problem, dict.fromkeys(numbers, "always"))
    stated = _differing(plant, ideal, _differing(following, ideal, numbers))
    notes.warnings += _price_of_stated_steps(plant, ideal, stated)
    return plant, problem._notes + notes


def _price_of_stated_steps(plant: Plant, ideal: Plant, numbers: list[int]) -> list[str]:
    costs = dict(zip(numbers, zip(_optima(plant, numbers), _optima(ideal, numbers), strict=True), strict=True))
    dear = {number: both for number, both in costs.items() if both[0] > _WORTH_A_WARNING * both[1] > 0}
    if not dear:
        return []
    excess = max(stated / matched - 1 for stated, matched in dear.values())
    figure = f"{'up to ' * (len(dear) > 1)}{rounded(100 * excess, 2)}% more than matching steps would"
    changed = np.isin(plant.owner, list(dear)) & (plant.lot_step != ideal.lot_step)
    return [
        f"The stated lot_step matches a decimal usage so badly that it "
        f"{'leaves no plan' if excess == math.inf else f'costs {figure}'}. Leave lot_step out, state a loss as scrap, "
        f"or use this lot_step: {_steps(ideal, changed)}."
    ]


def _steps(plant: Plant, chosen: Iterable[bool]) -> str:
    stages = (stage for stage, is_chosen in enumerate(chosen) if is_chosen)
    return listed(f"{plant.label(stage)} ({typed(plant.lot_step[stage] / plant.allowance[stage])})" for stage in stages)


def _differing(plant: Plant, other: Plant, numbers: list[int]) -> list[int]:
    stages = plant.products
    return [number for number in numbers if (plant.lot_step[stages[number]] != other.lot_step[stages[number]]).any()]


def _optima(plant: Plant, numbers: list[int], ceilings: Array | None = None) -> Array:
    """Some products' least costs without side constraints; infinite where no plan can be had within the ceiling."""
    if not numbers:
        return np.zeros(0)
    products = plant.select(np.flatnonzero(np.isin(plant.owner, numbers)))
    try:
        if ceilings is not None and not unfit_setups(products):
            products = Separable(products, plain_prices(len(products))).narrowed(ceilings)
        plan = None if unfit_setups(products) else cheapest.solve(products, Clock()).plan
    except InputError:
        plan = None
    if plan is not None:
        return np.bincount(products.owner, stage_costs(products, plan))
    if len(numbers) == 1:
        return np.array([math.inf])
    halves = slice(len(numbers) // 2), slice(len(numbers) // 2, None)  # some product has no plan; find which
    return np.concatenate(
        [_optima(plant, numbers[half], ceilings if ceilings is None else ceilings[half]) for half in halves]
    )
