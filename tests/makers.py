"""Seeded random problems, as plain dictionaries."""

import random

import oracle
import pytest

MEASURES = ["setups", "setup_time", "load", "stock", "stock_value", "space", "lead_time"]
RATIOS = ["integer", "integer", "nested", "equal", "power-of-two", "any", ["1/3", "1", "2", "3/2"]]
STARTS = ["earliest", "input-ready", "lot-complete"]


def close(value, tolerance=1e-9):
    return None if value is None else pytest.approx(value, rel=tolerance, abs=1e-11)


def line(seed, stages=4, lots=6, rising=False):
    """The paper's setting. Rates rise and fall, and unless `rising` so do the holding costs."""
    rng = random.Random(seed)
    demand, held, rows = rng.randint(5, 40), 0, []
    for row in range(stages):
        held = round(held * rising + 10 ** rng.uniform(-1.5, 0.7), 3)
        stage = {"name": f"s{row}", "setup_cost": rng.choice([1, 5, 40, 300, 900]), "holding_cost": held}
        stage |= {"rate": demand * rng.choice([1.25, 2, 3, 8, 40]), "lot_step": 20, "max_lot": 20 * lots}
        rows.append(stage | ({"successor": f"s{row + 1}"} if row + 1 < stages else {}))
    return {"products": [{"name": "p", "demand": demand, "stages": rows}]}


def tree(seed, stages=4, lots=5, name="p"):
    """An assembly with every field in play, its rows in random order."""
    rng = random.Random(seed)
    demand, units, rows = rng.randint(5, 40), [], []
    for row in range(stages):
        stage = {"name": f"s{row}", "setup_cost": rng.choice([0, 5, 40, 300]), "holding_cost": rng.randint(0, 40) / 10}
        units.append(1)
        if row:
            successor, usage = rng.randrange(row), rng.choice([1, 1, 2, 3, 0.5])
            stage |= {"successor": f"s{successor}", "usage": usage, "ratio": rng.choice(RATIOS)}
            units[row] = units[successor] * usage
        step = units[row] * rng.choice([10, 10, 10, 20, 15, 2.5])
        stage |= {"lot_step": step, "max_lot": step * lots, "start": rng.choice(STARTS), "resource": rng.choice("ab")}
        stage |= {"unit_value": rng.randint(1, 9), "unit_space": rng.randint(1, 3)}
        optional = {
            "rate": (0.7, demand * units[row] * rng.choice([1, 1.25, 2, 2, 4, 4, 10, 10])),
            "min_lot": (0.15, step * 1.5),
            "transit_time": (0.4, rng.choice([0.5, 1, 0.35])),
            "setup_time": (0.3, rng.choice([0.05, 0.25])),
            "max_stock": (0.2, step * rng.choice([3, 4.7, 6])),
        }
        rows.append(stage | {key: value for key, (chance, value) in optional.items() if rng.random() < chance})
    rng.shuffle(rows)
    return {"products": [{"name": name, "demand": demand, "stages": rows}]}


def feasible_tree(seed, **size):
    return next(each for n in range(100) if oracle.plans(each := tree(seed * 100 + n, **size)))


def limited(seed, products=2, stages=3, lots=4):
    """A plant whose limits lie around the values of its plans: some bind, some cannot be met."""
    rng = random.Random(seed)
    parts = [feasible_tree(seed * 10 + n, stages=stages, lots=lots, name=f"p{n}") for n in range(products)]
    document = {"products": [part["products"][0] for part in parts], "limits": []}
    every = oracle.plans(document)
    for number in range(rng.randint(1, 3)):
        limit = {"name": f"limit {number}", "measure": MEASURES[(seed + 3 * number) % len(MEASURES)]}
        row, filters = rng.choice(every[0]), {"product": "product", "stage": "name", "resource": "resource"}
        key = rng.choice([None, "product"] if limit["measure"] == "lead_time" else [None, None, *filters])
        limit |= {key: row[filters[key]]} if key else {}
        side = "max" if limit["measure"] == "lead_time" or rng.random() < 0.75 else "min"
        limit[side] = oracle.measure(limit, rng.choice(every)) * rng.choice([1, 1, 0.9, 1.05, 0.999999])
        document["limits"].append(limit)
    return document


def changed(document, **fields):
    """The document with some fields set on every stage, or removed where they are None."""

    def stage_of(stage):
        return {key: value for key, value in (stage | fields).items() if value is not None}

    products = [product | {"stages": list(map(stage_of, product["stages"]))} for product in document["products"]]
    return document | {"products": products}
