"""Sweeps on networks and grids of time."""

import json

import pytest
from makers import close

import lotwise


def network(cart=40, wheel=None, **settings):
    products = [
        {"name": "cart", "demand": cart, "stages": [{"name": "build", "setup_cost": 360, "holding_cost": 2}]},
        {"name": "wheel", "demand": wheel, "stages": [{"name": "turn", "setup_cost": 900, "holding_cost": 0.1}]},
    ]
    return {"products": products, "bom": [{"parent": "cart", "component": "wheel", "usage": 4}]} | settings


def costs(*documents):
    return close([lotwise.solve(lotwise.read(document)).cost for document in documents])


def swept(document, *arguments, **options):
    return list(lotwise.sweep(lotwise.read(document), *arguments, **options)["cost"])


def test_demand_changes_what_is_sold():
    assert swept(network(), "demand", [80]) == swept(network(), "demand", [2], scale=True) == costs(network(80))
    assert swept(network(), "demand", [0, 30], product="wheel") == costs(network(), network(wheel=30))


def test_the_step_and_the_longest_cycle_can_be_varied():
    assert swept(network(), "cycle_step", [1, 3]) == costs(network(cycle_step=1), network(cycle_step=3))
    assert swept(network(cycle_step=1), "cycle_step", [3], scale=True) == costs(network(cycle_step=3))
    assert swept(network(), "max_cycle", [2]) == costs(network(defaults={"max_cycle": 2}))
    line = {"products": network()["products"][:1], "cycle_step": "best"}
    assert swept(line, "cycle_step", [1]) == costs(line | {"cycle_step": 1, "cycles": "power-of-two"})
    with pytest.raises(lotwise.InputError, match="whole problem"):
        swept(network(), "cycle_step", [1], product="cart")


def test_the_table_gives_the_step_and_short_lots(cli):
    run = cli("sweep", "-", "--vary", "cycle_step", "--values", "0,1", "-o", "a.svg", stdin=json.dumps(network()))
    assert (run.code, "invalid" in run.out, "160; 1,280" in run.out) == (0, True, True)
