"""Plans by period, from the definitions alone: every plan of whole quantities is listed and played.

It imports nothing of Lotwise. Each product has one stage, and comes before its components.
"""

import itertools
import json
import math
import random
from functools import cache
from typing import NamedTuple


class Worth(NamedTuple):
    """Plans are ranked by these, in this order."""

    lateness: float
    shortfall: float
    cost: float


class Store(NamedTuple):
    lots: tuple
    stock: list
    worth: Worth


def with_rules(seed):
    """Two or three items under any of the rules, often late. A lot_step on each makes the optimum whole."""
    draw = random.Random(seed)
    count, periods = draw.choice([(1, 4), (2, 3), (2, 3), (3, 2)])

    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    products = []
    for number in range(count):
        stage = {
            "name": "make",
            "setup_cost": draw.randint(1, 9),
            "holding_cost": draw.randint(1, 4),
            "lot_step": draw.choice([1, 1, 2]),
            **maybe(0.6, on_hand=draw.randint(1, 4)),
            **maybe(0.3, lead_time=1),
            **maybe(0.3, receipts=[draw.randint(0, 2) for _ in range(periods)]),
            **maybe(0.3, safety_stock=draw.randint(1, 2)),
            **maybe(0.2, min_lot=2),
            **maybe(0.7, max_lot=draw.choice([2, 4])),
            **maybe(0.15, max_stock=draw.randint(3, 5)),
            **maybe(0.2, scrap=0.5),
            **maybe(0.5, resource="press", rate=draw.choice([4, 8]), setup_time=draw.choice([0, 0.25])),
        }
        product = {"name": f"item {number}", "stages": [stage]}
        if number == 0 or draw.random() < 0.4:
            demand = [draw.randint(0, 2) for _ in range(periods - 1)] + [1]
            product |= {"demand_by_period": demand, **maybe(0.4, backlog_cost=draw.randint(1, 5))}
        products.append(product)
    pairs = [(a, b) for b in range(count) for a in range(b) if a == b - 1 or draw.random() < 0.5]
    document = {"time_unit": "week", "products": products}
    if pairs:
        document["bom"] = [{"parent": f"item {a}", "component": f"item {b}"} for a, b in pairs]
    if any("resource" in product["stages"][0] for product in products):
        document["resources"] = [{"name": "press", **maybe(0.5, max_overtime=0.5, overtime_cost=6)}]
    limits = [("setups", "max", 1), ("setups", "min", 1), ("stock", "max", 4), ("stock", "min", 2)]
    measure, side, bound = draw.choice(limits)
    return document | maybe(0.4, limits=[{"name": "rule", "measure": measure, side: bound}])


def line(seed, stages=2, periods=3, most=2):
    """A line without lot rules, whose optimum is whole by itself. Holding costs may fall downstream."""
    draw = random.Random(seed)
    products = [
        {
            "name": f"item {number}",
            "stages": [
                {
                    "name": "make",
                    "setup_cost": draw.randint(1, 6 * most),
                    "holding_cost": draw.randint(1, 4),
                    "lead_time": int(number < 2 and draw.random() < 0.3),
                }
            ],
        }
        for number in range(stages)
    ]
    lead_time = sum(product["stages"][0]["lead_time"] for product in products)
    demand = [draw.randint(0, most) for _ in range(periods - 1)] + [most]
    safety_stock = draw.randint(0, 1)
    products[0]["demand_by_period"] = demand
    products[0]["stages"][0] |= {
        "safety_stock": safety_stock,
        "on_hand": sum(demand[:lead_time]) + (safety_stock if lead_time else draw.randint(0, 1)),
        "receipts": [int(draw.random() < 0.2) for _ in demand],
    }
    bom = [{"parent": f"item {number}", "component": f"item {number + 1}"} for number in range(stages - 1)]
    return {"time_unit": "week", "products": products} | ({"bom": bom} if bom else {})


def optimum(document):
    """The worth of the best plan, or None if every plan breaks a rule."""
    return _optimum(json.dumps(document))


@cache
def _optimum(document_as_json):
    document = json.loads(document_as_json)
    worths = (_worth(document, stores) for stores in _plans(document, [], []))
    return min(filter(None, worths), default=None)


def _usage(document, parent, component):
    """Pieces drawn for one good piece."""
    parent, component = document["products"][parent], document["products"][component]
    lines = [
        each
        for each in document.get("bom", ())
        if (each["parent"], each["component"]) == (parent["name"], component["name"])
    ]
    return sum(each.get("usage", 1) for each in lines) / (1 - parent["stages"][0].get("scrap", 0))


def _plans(document, stores, totals):
    """Every way to go on from the first products' stores. `totals` is the most that each of those may make."""
    number, periods = len(stores), len(document["products"][0]["demand_by_period"])
    if number == len(document["products"]):
        yield stores
        return
    product = document["products"][number]
    stage, usages = product["stages"][0], [_usage(document, parent, number) for parent in range(number)]
    total = sum(product.get("demand_by_period", ())) + sum(
        usage * most for usage, most in zip(usages, totals, strict=True)
    )
    total += sum(stage.get(key, 0) for key in ("safety_stock", "min_lot", "lot_step"))
    step, lead_time = stage.get("lot_step", 1), stage.get("lead_time", 0)
    sizes = [
        0,
        *(
            lot
            for lot in range(step, int(min(total, stage.get("max_lot", total))) + 1, step)
            if lot >= stage.get("min_lot", 0)
        ),
    ]
    draws = [sum(usage * store.lots[t] for usage, store in zip(usages, stores, strict=True)) for t in range(periods)]
    in_transit = sum(
        usage * sum(store.lots) * parent["stages"][0].get("lead_time", 0)
        for usage, store, parent in zip(usages, stores, document["products"], strict=False)
    )
    for lots in itertools.product(sizes, repeat=periods - lead_time):
        if sum(lots) <= total and (store := _played(product, lots + (0,) * lead_time, draws, in_transit)):
            yield from _plans(document, [*stores, store], [*totals, total])


def _played(product, lots, draws, in_transit):
    """Demand is served as soon as that takes nothing from a later draw, nor from safety stock while it may wait."""
    stage, periods = product["stages"][0], range(len(lots))
    safety_stock, backlog_cost = stage.get("safety_stock", 0), product.get("backlog_cost", 0)
    arrivals = (0,) * stage.get("lead_time", 0) + lots
    changes = (arrivals[t] + stage.get("receipts", [0] * len(lots))[t] - draws[t] for t in periods)
    left = list(itertools.accumulate(changes, initial=stage.get("on_hand", 0)))[1:]
    if min(left) < 0:
        return None
    due = list(itertools.accumulate(product.get("demand_by_period", [0] * len(lots))))
    may_wait = [backlog_cost > 0 and t < periods[-1] for t in periods]
    served = [max(0, min(due[t], *(left[k] - safety_stock * may_wait[k] for k in periods[t:]))) for t in periods]
    stock = [left[t] - served[t] for t in periods]
    if max(stock) > stage.get("max_stock", math.inf):
        return None
    cost = stage["setup_cost"] * sum(map(bool, lots)) + stage["holding_cost"] * (sum(stock) + in_transit)
    cost += backlog_cost * sum(due[t] - served[t] for t in periods if may_wait[t])
    lateness = sum(due[t] - served[t] for t in periods if not may_wait[t])
    return Store(lots, stock, Worth(lateness, sum(max(0, safety_stock - each) for each in stock), cost))


def _worth(document, stores):
    """With the overtime, or None if the press or a limit rules the plan out."""
    lateness, shortfall, cost = map(sum, zip(*(store.worth for store in stores), strict=True))
    stages = [product["stages"][0] for product in document["products"]]
    for t in range(len(stores[0].lots)):
        for press in document.get("resources", ()):
            load = sum(
                stage["setup_time"] + store.lots[t] / stage["rate"] / (1 - stage.get("scrap", 0))
                for stage, store in zip(stages, stores, strict=True)
                if "resource" in stage and store.lots[t]
            )
            if load > 1 + press.get("max_overtime", 0):
                return None
            cost += press.get("overtime_cost", 0) * max(0, load - 1)
        for limit in document.get("limits", ()):
            value = sum(store.stock[t] if limit["measure"] == "stock" else store.lots[t] > 0 for store in stores)
            if not limit.get("min", 0) <= value <= limit.get("max", math.inf):
                return None
    return Worth(lateness, shortfall, cost)
