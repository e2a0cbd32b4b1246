"""A bill of materials in five levels, whose parts are shared as in a real supply chain."""

import math
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from .draws import Draw, log_uniform, rounded

_LEVELS = {"item": 0.2, "module": 0.15, "assembly": 0.1, "part": 0.1, "material": 0.45}
"""Each level's name, and its share of the products. The first is sold and the last bought."""

_MOST_COMPONENTS = 31
"""Of one parent, in a large network. That makes about eight links a product, as in Willems' largest chain."""

_COMMON = 0.2
"""The share of a parent's components that come from anywhere in a level, and not from those of its own family."""

_FAMILY = 120
"""Neighbouring products of a level that a family of parents draws on."""


def network(count: int, most_stages: int, draw: Draw) -> dict[str, Any]:
    """The products and the bom, with figures per day."""
    between = partial(log_uniform, draw)
    edges = [0, *(math.ceil(count * share - 1e-9) for share in accumulate(_LEVELS.values()))]
    levels = [range(*edges[n : n + 2]) for n in range(len(_LEVELS))]
    names = [f"{kind}-{n + 1}" for kind, level in zip(_LEVELS, levels, strict=True) for n in range(len(level))]
    usages = _usages([level for level in levels if level], count, draw)

    sold = [rounded(between(0.5, 50), 3) if n in levels[0] or draw() < 0.03 else 0 for n in range(count)]
    demands, values = list(sold), [0.0] * count
    for parent in range(count):
        for component, usage in usages[parent].items():
            demands[component] += usage * demands[parent]
    products = []
    for number in reversed(range(count)):
        value = sum(usage * values[component] for component, usage in usages[number].items())
        stages: list[dict[str, Any]] = []
        for row in range(1 + int(draw() * most_stages) if value else 0):
            value *= between(1.02, 1.3)
            stage = {"name": f"op{10 * row + 10}", "setup_cost": round(between(30, 900)), "unit_value": rounded(value)}
            stages.append(stage | {"rate": rounded(demands[number] * between(5, 200))})
        values[number] = value or between(0.03, 3)
        bought = {"name": "buy", "setup_cost": round(between(20, 150)), "unit_value": rounded(values[number])}
        products.append({"name": names[number], "demand": sold[number] or None, "stages": stages or [bought]})
    bom = [
        {"parent": names[parent], "component": names[component], "usage": usage}
        for parent in range(count)
        for component, usage in usages[parent].items()
    ]
    return {"products": products[::-1], "bom": bom}


def _usages(levels: list[range], count: int, draw: Draw) -> list[dict[int, int]]:
    """By parent and component. Every product below the first level has a parent."""
    usages: list[dict[int, int]] = [{} for _ in range(count)]

    def near(place: float, level: range) -> int:
        reach = len(level) if draw() < _COMMON else _FAMILY
        return level[int(place * len(level) + (draw() - 0.5) * reach) % len(level)]

    for depth, (level, below) in enumerate(pairwise(levels)):
        for number, component in enumerate(below):
            usages[near(number / len(below), level)][component] = 1
        for number, parent in enumerate(level):
            for _ in range(int(draw() * min(_MOST_COMPONENTS, 1 + math.sqrt(count) * 0.7))):
                deeper = levels[-1] if draw() < 0.7 else levels[depth + 1 + int(draw() * (len(levels) - depth - 1))]
                usages[parent][near(number / len(level), deeper)] = 1 + int(draw() ** 3 * 4)
    return usages
