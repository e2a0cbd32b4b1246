"""Derive a missing max_lot: past it, every plan costs more than one that is known."""

from dataclasses import replace

import numpy as np

from lotwise.solvers.clock import Clock
from lotwise.solvers.trees.bounds.relaxation import TreeRelaxation
from lotwise.system.errors import InputError, listed
from lotwise.system.numbers import Array
from lotwise.system.plant.arcs import plan_cost
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .pruning import known_plan, raised, relax, within


class MaxLots:
    """Derives max_lot for the stages that have none."""

    def __init__(self, plant: Plant, clock: Clock) -> None:
        self.plant = plant
        self._products: dict[int, tuple[Plant, TreeRelaxation, float]] = {}
        for number in np.unique(plant.owner[plant.max_steps == UNBOUNDED_STEPS]).tolist():
            clock.report(f"deriving max_lot for product {number + 1:,}")
            product = plant.select(plant.products[number])
            relaxation = relax(product)
            self._products[number] = product, relaxation, plan_cost(product, known_plan(product, relaxation, clock))

    def __bool__(self) -> bool:
        return bool(self._products)

    def capped(self, share: float = 0.0, added: float = 0.0) -> Plant:
        """The plant with caps past which a product costs more than its optimum x (1 + share) + added."""
        most = self.plant.max_steps.copy()
        for number, (product, relaxation, known) in self._products.items():
            most[self.plant.products[number]] = within(
                product, relaxation, raised(product, known, 1 + share) + added
            ).max_steps
        if (most == UNBOUNDED_STEPS).any():
            names = listed(map(self.plant.label, np.flatnonzero(most == UNBOUNDED_STEPS).tolist()))
            raise InputError(
                f"max_lot cannot be derived for {names}: a larger lot never costs more there, as when holding is free "
                "or the rate equals the demand. Give max_lot (--max-lot)."
            )
        return self._with_caps(most)

    def priced_caps(self, prices: Array, ceilings: Array) -> Plant:
        """The plant with caps past which a product's priced cost is above its ceiling. Prices must not be negative."""
        most = self.plant.max_steps.copy()
        for number, (product, _, _) in self._products.items():
            stages = self.plant.products[number]
            most[stages] = within(product, relax(product, prices[:, stages]), ceilings[number]).max_steps
        return self._with_caps(most)

    def least_known_cost(self) -> float:
        """Of any product, without the purchases that no choice of lots can change."""
        return min(known - product.least_purchases for product, _, known in self._products.values())

    def _with_caps(self, most: Array) -> Plant:
        return replace(
            self.plant, max_steps=np.where(self.plant.max_steps == UNBOUNDED_STEPS, most, self.plant.max_steps)
        )
