"""Seeded families of made-up instances, for benchmarks. `benchmarks.instances` gives the plants their limits."""

import math
import random
from collections.abc import Callable

from lotwise.system import sizes
from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import exact
from lotwise.system.problem.parts import Defaults, Product
from lotwise.system.problem.problem import Problem

FAMILIES = ("line", "assembly", "plant")

_LARGEST_LOT = 25_000
_CENTRES = 3


def generate(family: str, stages: int, products: int | None, lots: int, seed: int) -> Problem:
    if family not in FAMILIES:
        raise InputError(f"family '{family}' is unknown. {hint(family, FAMILIES)}")
    products = (10 if family == "plant" else 1) if products is None else products
    if min(stages, products, lots) < 1 or stages * products > sizes.STAGES or lots > 10**12:
        raise InputError(f"stages, products and lots must be 1 or more, with at most {sizes.STAGES:,} stages in all.")
    # Only random() is promised to give the same numbers in every Python version.
    draw = random.Random(seed).random
    step = exact(_rounded(_LARGEST_LOT / lots, 2))
    return Problem(
        description=f"Illustrative: generated {family} with seed {seed}.",
        defaults=Defaults(lot_step=float(step), max_lot=float(step * lots)),
        products=tuple(_product(f"p{number + 1}", family, stages, draw) for number in range(products)),
    )


def _rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def _product(name: str, family: str, count: int, draw: Callable[[], float]) -> Product:
    def between(low: float, high: float) -> float:
        return float(low * math.exp(draw() * math.log(high / low)))

    demand, stages, held = round(between(100, 400)), [], [0.0] * (count + 1)
    for row in range(count):
        held[row] += between(0.0003, 0.002)
        stage = {"name": f"s{row + 1}", "setup_cost": round(between(20, 1200)), "holding_cost": _rounded(held[row], 6)}
        stage["rate"] = round(demand * between(1.4, 60))
        successor = row + 1
        if family == "assembly" and successor < count:
            successor += int(draw() * min(8, count - successor))
            stage["successor"] = f"s{successor + 1}"
        if family == "plant":
            stage |= {"setup_time": _rounded(between(0.005, 0.04), 3), "resource": f"centre-{row % _CENTRES + 1}"}
        held[successor] += held[row]
        stages.append(stage)
    return Product.model_validate({"name": name, "demand": demand, "stages": stages})
