"""Safety stock: z sd sqrt(L), with z the normal quantile of the service level and L the lead time.

Each store is sized alone, which is not an optimal placement.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lotwise.system.errors import listed
from lotwise.system.numbers import Array
from lotwise.system.problem.periods import demand_sd_of
from lotwise.system.problem.problem import Problem

from .structure import Structure


class Buffers(NamedTuple):
    """By stage, and NaN where it is neither stated nor can be derived."""

    lead_time: Array
    safety_stock: Array
    warnings: list[str]


def buffers_of(problem: Problem, plant: Structure) -> Buffers:
    stages = [stage for product in problem.products for stage in product.stages]

    def column(field: str) -> Array:
        default = getattr(problem.defaults, field, None)
        return np.array([default if (own := getattr(stage, field)) is None else own for stage in stages], dtype=float)

    lead_time, stated, level = column("lead_time"), column("safety_stock"), column("service_level")
    is_sized = np.isnan(stated) & ~np.isnan(level)
    if not is_sized.any():
        return Buffers(lead_time, stated, [])
    own_sd = [demand_sd_of(problem, product) for product in problem.products]
    sd = _deviations(plant, own_sd)
    z = np.array([math.nan if math.isnan(each) else max(0, NormalDist().inv_cdf(each)) for each in level.tolist()])
    safety_stock = np.where(is_sized, z * sd * np.sqrt(lead_time), stated)
    # A level for all stages is not meant for the stores within a product, unless they have lead times of their own.
    is_meant = is_sized & (np.array([stage.service_level is not None for stage in stages]) | _is_outlet(plant))
    lacking = {"lead_time": is_meant & np.isnan(lead_time), "demand_sd": is_sized & ~np.isnan(lead_time) & np.isnan(sd)}
    warnings = list(_what_is_lacking(plant, lacking))
    is_sampled = any(product.demand_sd is None and sd for product, sd in zip(problem.products, own_sd, strict=True))
    if is_sampled and (safety_stock[is_sized] > 0).any():
        warnings.append(
            "Safety stock is sized by how much the demand's periods differ, which is not a forecast's error. "
            "If you know that error, give it as demand_sd."
        )
    return Buffers(lead_time, safety_stock, warnings)


def _is_outlet(plant: Structure) -> Array:
    """By stage, whether its store holds the finished product."""
    consumer = plant.links.consumer[plant.first_link[:-1]]
    return np.asarray((consumer == np.arange(len(plant))) | (plant.owner[consumer] != plant.owner))


def _deviations(plant: Structure, own_sd: Sequence[float | None]) -> Array:
    """By stage. The variance is the sum over end items of (whole usage x sd)^2, which takes them as independent."""
    links, first_link = plant.links, plant.first_link.tolist()
    parts: dict[int, dict[int, float]] = {}
    for stage in plant.order:
        own = parts[stage] = defaultdict(float)
        for link in range(first_link[stage], first_link[stage + 1]):
            if (consumer := int(links.consumer[link])) == stage:
                own[stage] = math.nan if (sd := own_sd[plant.owner[stage]]) is None else sd
            else:
                usage = float(links.usage[link])
                for end_item, part in parts[consumer].items():
                    own[end_item] += usage * part
    return np.array([math.sqrt(sum(part**2 for part in parts[stage].values())) for stage in range(len(plant))])


def _what_is_lacking(plant: Structure, lacking: dict[str, Array]) -> Iterator[str]:
    cures = {"lead_time": "Give it", "demand_sd": "Give it for each end item, or give demand by date"}
    for field, is_lacking in lacking.items():
        if stages := np.flatnonzero(is_lacking).tolist():
            names = listed(map(plant.label, stages))
            yield f"service_level gives no safety stock at {names}, for want of {field}. {cures[field]}."
