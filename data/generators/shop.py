"""Lines whose stages share machines."""

import math
from functools import partial
from typing import Any

from .draws import Draw, log_uniform, rounded

_SETUP_SHARE = 0.12
"""Of a machine's time, if each product runs on the one cycle that suits its whole line best."""


def shop(count: int, stages: int, machines: int, load: float, draw: Draw) -> list[dict[str, Any]]:
    """The products, with figures per day. Every machine runs for the share `load` of the time."""
    between = partial(log_uniform, draw)
    products = []
    users: list[list[tuple[dict[str, Any], int, float]]] = [[] for _ in range(machines)]
    for number in range(count):
        demand, held = round(between(100, 400)), 0.0
        line: list[dict[str, Any]] = []
        for row in range(stages):
            held += 0.001 + 0.015 * draw()
            costs = {"setup_cost": round(between(30, 400)), "holding_cost": rounded(held, 5)}
            line.append({"name": f"op-{row + 1}", **costs})
        cycle = math.sqrt(2 * sum(stage["setup_cost"] for stage in line) / (demand * held))
        for stage, machine in zip(line, _route(stages, list(map(len, users)), draw), strict=True):
            stage["resource"] = f"machine-{machine + 1}"
            users[machine].append((stage, demand, cycle))
        products.append({"name": f"p{number + 1}", "demand": demand, "stages": line})
    for own in users:
        runs, setups = [between(1, 5) for _ in own], [between(1, 4) for _ in own]
        run_scale = load / math.fsum(runs)
        setup_scale = _SETUP_SHARE / math.fsum(setup / cycle for setup, (_, _, cycle) in zip(setups, own, strict=True))
        for (stage, demand, _), run, setup in zip(own, runs, setups, strict=True):
            stage |= {"rate": rounded(demand / (run * run_scale), 6), "setup_time": rounded(setup * setup_scale, 3)}
    return products


def _route(stages: int, uses: list[int], draw: Draw) -> list[int]:
    """The least used machines, so that none stays empty. A line with more stages than machines goes round again."""
    chosen = sorted(sorted(range(len(uses)), key=lambda machine: uses[machine] + draw())[:stages])
    return [chosen[row % len(chosen)] for row in range(stages)]
