"""Seeded networks, and their plans by brute force over the oracle's stock curves. Nothing here imports Lotwise."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache

import oracle
from makers import STARTS
from oracle import exact, good


def network(seed, products=4, cycles="power-of-two", longest=8, rules=True, tree=False):
    """Later products are components of earlier ones. With `rules`, every field is in play."""
    rng = random.Random(seed)
    made, bom = [], []
    for number in range(products):
        rows = [
            {"name": f"s{row}", "setup_cost": rng.choice([0, 5, 40, 300, 900] if rules else [5, 40, 300, 900])}
            for row in range(1 + (rng.random() < 0.3))
        ]
        for row in rows:
            row |= {"holding_cost": rng.randint(1 - rules, 20) / 20, "start": rng.choice(STARTS), "unit_value": 2}
            row |= {"unit_space": 1, "ratio": rng.choice(["integer"] * 3 + ["nested", "equal", "any"])}
            optional = {"scrap": (0.15, 0.2), "transit_time": (0.3, rng.choice([0.5, 0.35]))}
            if rules:
                optional |= {"setup_time": (0.15, 1.25), "min_lot": (0.1, 30)}
            row |= {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
        parents = rng.sample(made, min(len(made), 1 if tree else rng.choice([0, 1, 2, 2, 3])))
        for parent in parents:
            line = {"parent": parent["name"], "component": f"p{number}", "usage": rng.choice([1, 1, 2, 0.5, 1.3])}
            bom.append(line | {"stage": rng.choice(parent["stages"])["name"]})
        is_sold = not parents or (not tree and rng.random() < 0.3)
        made.append({"name": f"p{number}", "stages": rows} | ({"demand": rng.randint(5, 30)} if is_sold else {}))
    document = {"cycles": cycles, "cycle_step": 1, "defaults": {"max_cycle": longest}, "products": made, "bom": bom}
    stages, links = structure(document)
    for key, stage in stages.items():
        if rng.random() < 0.6:
            stage["rate"] = float(demand_of(key, stages, links) / good(stage)) * rng.choice([1.25, 2, 4, 10])
    return document


def with_pair_rules(document, seed):
    rng = random.Random(seed)
    stages, links = structure(document)
    for key, stage in stages.items():
        if rng.random() < 0.25:
            stage["ratio"] = rng.choice([["1/2", "2"], ["1/4", "1/3", "1"], ["1", "2", "3/2"]])
        if rng.random() < 0.3:
            stage["max_stock"] = float(demand_of(key, stages, links)) * rng.choice([1.1, 2.3, 4.7])
    return document


def structure(document):
    """The stages by (product, name), and the links as (source, consumer or None, usage or demand)."""
    stages, links = {}, []
    for product in document["products"]:
        keys = [(product["name"], stage["name"]) for stage in product["stages"]]
        stages |= dict(zip(keys, product["stages"], strict=True))
        links += [(source, consumer, 1) for source, consumer in itertools.pairwise(keys)]
        links += [(keys[-1], None, product["demand"])] if "demand" in product else []
        lines = [line for line in document.get("bom", ()) if line["component"] == product["name"]]
        links += [(keys[-1], (line["parent"], line["stage"]), line["usage"]) for line in lines]
    return stages, links


def flow_of(link, stages, links):
    _, consumer, amount = link
    return exact(amount) * (demand_of(consumer, stages, links) / good(stages[consumer]) if consumer else 1)


def demand_of(key, stages, links):
    return sum(flow_of(link, stages, links) for link in links if link[0] == key)


class Network:
    def __init__(self, document):
        self.document = document
        self.stages, self.links = structure(document)
        self.demand = {key: demand_of(key, self.stages, self.links) for key in self.stages}
        self.speed, self.link = cache(self._speed), cache(self._link)

    def _speed(self, key):
        """The rate over the demand, or 0 for an instantaneous stage."""
        stage = self.stages[key]
        return (exact(stage.get("rate", 0)) * good(stage) / self.demand[key]).limit_denominator(1000)

    def _link(self, number, cycle, next_cycle):
        """Flow, delay, average and peak stock, from a link with a flow of 1; None if the ratio is not allowed."""
        source, consumer, _ = self.links[number]
        stage, flow = self.stages[source], flow_of(self.links[number], self.stages, self.links)
        if consumer and not oracle.ratio_allowed(stage.get("ratio", "integer"), next_cycle / cycle):
            return None
        rule = stage.get("start", "earliest"), exact(stage.get("transit_time", 0))
        delay, stock, peak = oracle.link(
            cycle, self.speed(source), next_cycle, self.speed(consumer) if consumer else Fraction(1), Fraction(1), *rule
        )
        return float(flow), float(delay), float(flow * stock), float(flow * peak)

    def rows(self, cycles):
        """Each stage's figures, or None if a rule is broken."""
        cycles = dict(zip(self.stages, cycles, strict=True))
        links = [
            self.link(n, cycles[source], cycles[consumer or source])
            for n, (source, consumer, _) in enumerate(self.links)
        ]
        if None in links:
            return None
        rows = []
        for key, stage in self.stages.items():
            own = [figures for figures, link in zip(links, self.links, strict=True) if link[0] == key]
            stock, peak, cycle = sum(each[2] for each in own), sum(each[3] for each in own), cycles[key]
            setup, speed = exact(stage.get("setup_time", 0)) / cycle, self.speed(key)
            too_small = cycle * self.demand[key] < stage.get("min_lot", 0)
            if (
                too_small
                or setup + (1 / speed if speed else 0) > 1
                or peak > stage.get("max_stock", math.inf) * (1 + 1e-10)
            ):
                return None
            row = {"product": key[0], "name": key[1], "cycle": cycle, "setups": float(1 / cycle), "stock": stock}
            row |= {"stock_value": 2 * stock, "space": peak, "setup_time": float(setup)}
            rows.append(row | {"cost": float(stage["setup_cost"] / cycle) + stage["holding_cost"] * stock})
        return rows

    def plans(self):
        """Every plan within the rules and limits, cheapest first."""
        step, whole = exact(self.document["cycle_step"]), self.document["cycles"] == "whole"
        counts = range(1, int(self.document["defaults"]["max_cycle"] / step) + 1)
        grid = [n * step for n in counts if whole or n.bit_count() == 1]
        every = list(filter(None, map(self.rows, itertools.product(grid, repeat=len(self.stages)))))
        return sorted(filter(self.meets_limits, every), key=oracle.cost)

    def meets_limits(self, rows):
        return all(
            limit.get("min", 0) * (1 - 1e-10) <= oracle.measure(limit, rows) <= limit.get("max", math.inf) * (1 + 1e-10)
            for limit in self.document.get("limits", ())
        )

    def waiting_cost(self, cycles, starts):
        """Each link waits (s' - s - delay) mod G longer than it must."""
        cycles, starts = (dict(zip(self.stages, each, strict=True)) for each in (map(Fraction, cycles), starts))
        total = 0
        for number, (source, consumer, _) in enumerate(self.links):
            if consumer:
                flow, delay, *_ = self.link(number, cycles[source], cycles[consumer])
                common = float(cycles[source] / (cycles[consumer] / cycles[source]).denominator)
                wait = (starts[consumer] - starts[source] - delay + 1e-9) % common - 1e-9
                total += self.stages[source]["holding_cost"] * flow * wait
        return total


def optimum(document):
    return next(map(oracle.cost, Network(document).plans()), None)


def with_limits(document, seed):
    """Limits around the values of its plans: some bind, some cannot be met."""
    rng, every, limits = random.Random(seed), Network(document).plans(), []
    for number in range(rng.randint(1, 2) if every else 0):
        limit = {
            "name": f"limit {number}",
            "measure": rng.choice(["setups", "setups", "stock", "stock_value", "space"]),
        }
        limit |= {"product": rng.choice(every[0])["product"]} if rng.random() < 0.3 else {}
        value = oracle.measure(limit, rng.choice(every)) * rng.choice([1, 1, 0.8, 1.05, 0.3])
        limits.append(limit | {"max" if rng.random() < 0.75 else "min": value})
    return document | {"limits": limits}
