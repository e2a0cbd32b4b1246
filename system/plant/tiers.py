"""Price tiers. Between two breaks a stage is a plain one, so a product is the cheapest of a few plain variants."""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from lotwise.system.numbers import Array

from .pairs import counting
from .plant import Plant


class Variants(NamedTuple):
    plant: Plant
    """A product for each choice of tiers. With `purchases`, it never costs more than the real one at the same lots."""
    product: Array
    """By variant, the real product's number."""
    stage: Array
    """By stage of `plant`, the real one."""
    purchases: Array
    """By stage of `plant`: its demand at the tier's price."""


def count_variants(plant: Plant) -> Array:
    """By product, as floats."""
    return np.multiply.reduceat(np.isfinite(plant.prices.lots).sum(axis=1).astype(float), plant.product_edges[:-1])


def variants_of(plant: Plant) -> Variants:
    """For a forest. Tiers that hold no lot of the grid are left out."""
    stage, tier, variant = _choices(plant)
    ends = plant.break_steps
    least = np.maximum(plant.min_steps[stage], ends[stage, tier])
    most = np.minimum(plant.max_steps[stage], ends[stage, tier + 1] - 1)
    is_open = (np.bincount(variant, least > most) == 0)[variant]
    stage, tier, variant, least, most = (each[is_open] for each in (stage, tier, variant, least, most))

    # An incremental discount makes the dearer first pieces a cost for each lot, and raises the average price.
    price, fixed = plant.prices.prices[stage, tier], plant.prices.fixed[stage, tier]
    lowest_average = price + np.minimum(fixed / least, fixed / most) / plant.lot_step[stage]
    own = np.arange(len(stage))
    changed = {
        "links": plant.links.take(stage)._replace(source=own, consumer=own + plant.consumer[stage] - stage),
        "product": variant.astype(object),
        "setup_cost": plant.setup_cost[stage] + fixed,
        "holding_cost": plant.holding_cost_at(stage, lowest_average),
        "price_list": np.full(len(stage), None),
        "min_steps": least,
        "max_steps": most,
    }
    kept = {
        each.name: getattr(plant, each.name)[stage] for each in fields(plant) if each.name not in (*changed, "cycles")
    }
    plain = replace(plant, **kept, **changed)
    return Variants(plain, plant.owner[stage[plain.product_edges[:-1]]], stage, price * plant.demand[stage])


def _choices(plant: Plant) -> tuple[Array, Array, Array]:
    """Each variant's stages in turn: the real stage, its tier and the variant, whose digits are the tiers."""
    tiers, sizes = np.isfinite(plant.prices.lots).sum(axis=1), np.diff(plant.product_edges)
    counts = count_variants(plant).astype(np.int64)
    product = np.repeat(np.arange(len(sizes)), counts)
    variant = np.repeat(np.arange(len(product)), sizes[product])
    stage = plant.product_edges[product[variant]] + counting(sizes[product])
    place_value = np.ones(len(plant), dtype=np.int64)
    for row in range(1, int(sizes.max())):
        at_row = plant.product_edges[:-1][sizes > row] + row
        place_value[at_row] = place_value[at_row - 1] * tiers[at_row - 1]
    return stage, counting(counts)[variant] // place_value[stage] % tiers[stage], variant
