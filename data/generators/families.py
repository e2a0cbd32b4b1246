"""Seeded families of made-up instances, for benchmarks. `benchmarks.instances` gives the plants their limits."""

import random
from functools import partial

from lotwise.system import sizes
from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import exact
from lotwise.system.problem.parts import Defaults, Product
from lotwise.system.problem.problem import Problem

from .draws import Draw, log_uniform, rounded
from .network import network
from .shop import shop

FAMILIES = ("line", "assembly", "plant", "mixed", "network", "shop")

_LARGEST_LOT = 25_000
_CENTRES = 3


def generate(
    family: str,
    stages: int | None,
    products: int | None,
    lots: int | None,
    seed: int,
    machines: int | None = None,
    load: float | None = None,
) -> Problem:
    if family not in FAMILIES:
        raise InputError(f"family '{family}' is unknown. {hint(family, FAMILIES)}")
    if family == "mixed" and lots is not None:
        raise InputError("a mixed plant has a step of 1 and no max_lot. Leave out lots (--lots).")
    if family in ("network", "shop") and lots is not None:
        raise InputError(f"a {family} has cycles in place of a grid of lots. Leave out lots (--lots).")
    if family != "shop" and (machines is not None or load is not None):
        raise InputError("only a shop takes machines and a load. Leave out machines (--machines) and load (--load).")
    machines, load = 5 if machines is None else machines, 0.6 if load is None else load
    if machines < 1 or not 0 < load < 1:
        raise InputError("machines must be 1 or more, and load a share above 0 and below 1, such as 0.6.")
    if stages is None:
        stages = min(6, machines) if family == "shop" else 6
    products = {"plant": 10, "shop": 10, "mixed": 100, "network": 30}.get(family, 1) if products is None else products
    lots = 100 if lots is None else lots
    if min(stages, products, lots) < 1 or stages * products > sizes.STAGES or lots > 10**12:
        raise InputError(f"stages, products and lots must be 1 or more, with at most {sizes.STAGES:,} stages in all.")
    draw = random.Random(seed).random
    description = f"Illustrative: generated {family} with seed {seed}."
    if family == "mixed":
        made = tuple(_mixed_product(f"p{number + 1}", stages, draw) for number in range(products))
        return Problem(description=description, time_unit="year", defaults=Defaults(holding_rate=0.2), products=made)
    if family == "network":
        settings = {"time_unit": "day", "calendar": {"days_per_year": 250}, "defaults": {"holding_rate": 0.2}}
        return Problem(description=description, **settings, **network(products, stages, draw))
    if family == "shop":
        if stages * products < machines:
            raise InputError(f"{stages * products:,} stages in all cannot load {machines:,} machines. Add products.")
        return Problem(description=description, time_unit="day", products=shop(products, stages, machines, load, draw))
    step = exact(rounded(_LARGEST_LOT / lots, 2))
    return Problem(
        description=description,
        defaults=Defaults(lot_step=float(step), max_lot=float(step * lots)),
        products=tuple(_product(f"p{number + 1}", family, stages, draw) for number in range(products)),
    )


def _mixed_product(name: str, most_stages: int, draw: Draw) -> Product:
    """As in a planner's export: a line or now and then an assembly, yearly demand over three decades, and no grid."""
    between, count, is_assembly = partial(log_uniform, draw), 1 + int(draw() * most_stages), draw() < 0.25
    successors = [row + 1 + is_assembly * int(draw() * (count - row - 1)) for row in range(count)]
    usages = [1 + int(draw() * 4) * (is_assembly and successor < count) for successor in successors]
    demands = [0.0] * count + [round(between(200, 200_000))]
    for row in reversed(range(count)):
        demands[row] = demands[successors[row]] * usages[row]
    stages, values, worth = [], [0.0] * (count + 1), between(0.1, 50)
    for row in range(count):
        values[row] = values[row] * between(1.05, 1.6) or worth * between(0.5, 2)
        values[successors[row]] += values[row] * usages[row]
        stage = {
            "name": f"op{10 * row + 10}",
            "setup_cost": round(between(15, 450)),
            "unit_value": rounded(values[row]),
        }
        stage |= {"rate": round(demands[row] * between(8, 800)), "setup_time": rounded(between(6e-5, 8e-4), 3)}
        stage["resource"] = f"centre-{1 + int(draw() * 10)}"
        if is_assembly and successors[row] < count:
            stage |= {"successor": f"op{10 * successors[row] + 10}", "usage": usages[row]}
        stages.append(stage)
    return Product.model_validate({"name": name, "demand": demands[-1], "stages": stages})


def _product(name: str, family: str, count: int, draw: Draw) -> Product:
    between = partial(log_uniform, draw)
    demand, stages, held = round(between(100, 400)), [], [0.0] * (count + 1)
    for row in range(count):
        held[row] += between(0.0003, 0.002)
        stage = {"name": f"s{row + 1}", "setup_cost": round(between(20, 1200)), "holding_cost": rounded(held[row], 6)}
        stage["rate"] = round(demand * between(1.4, 60))
        successor = row + 1
        if family == "assembly" and successor < count:
            successor += int(draw() * min(8, count - successor))
            stage["successor"] = f"s{successor + 1}"
        if family == "plant":
            stage |= {"setup_time": rounded(between(0.005, 0.04), 3), "resource": f"centre-{row % _CENTRES + 1}"}
        held[successor] += held[row]
        stages.append(stage)
    return Product.model_validate({"name": name, "demand": demand, "stages": stages})
