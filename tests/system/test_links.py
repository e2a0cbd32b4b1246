"""A stage may have several links."""

from dataclasses import replace
from itertools import product

import numpy as np
import oracle
import pyomo.environ as pyo
from makers import close

import lotwise
from lotwise.formulations.arc_model import ArcModel
from lotwise.system.plant.arcs import all_arcs, plan_cost
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.cost import COST
from lotwise.system.plant.links import Links


def test_a_store_with_two_consumers_costs_the_sum_of_two_serial_links():
    figures = [(900, 1), (40, 3), (300, 2)]
    stages = [{"name": f"s{n}", "setup_cost": k, "holding_cost": h} for n, (k, h) in enumerate(figures)]
    document = {"defaults": {"lot_step": 10, "max_lot": 100}, "products": [{"demand": 10, "stages": stages}]}
    line = build_plant(lotwise.read(document))
    ends = {"source": np.array([0, 0, 1, 2]), "consumer": np.array([1, 2, 1, 2]), "flow": np.array([4.0, 6, 10, 10])}
    fork = replace(
        line,
        product=np.array(["depot", "north", "south"], dtype=object),
        links=Links(**line.links.take([0, 0, 2, 2])._asdict() | ends),
    )

    def cost(plan):
        depot, *shops = map(oracle.exact, plan)
        shares = [
            oracle.link(flow * depot, 0, flow * shop, 0, flow, "earliest", 0)[1]
            for flow, shop in zip((4, 6), shops, strict=True)
        ]
        return float(900 / depot + sum(shares) + 40 / shops[0] + 15 * shops[0] + 300 / shops[1] + 10 * shops[1])

    plans = [
        plan for plan in product(range(1, 11), repeat=3) if all(max(plan[0], k) % min(plan[0], k) == 0 for k in plan)
    ]
    assert [plan_cost(fork, np.array(plan)) for plan in plans] == close(list(map(cost, plans)))

    model = pyo.ConcreteModel()
    arcs = ArcModel(model, fork, all_arcs(fork))
    terms = (zip(*arcs.measure(COST, stage), strict=True) for stage in range(3))
    model.cost = pyo.Objective(expr=sum(weight * binary for each in terms for weight, binary in each))
    pyo.SolverFactory("highs").solve(model)
    assert cost(arcs.read_plan().tolist()) == close(min(map(cost, plans)))
