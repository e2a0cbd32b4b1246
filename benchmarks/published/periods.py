"""Plans by period, beside Wagner-Whitin level by level and the MILP alone."""

import random
from pathlib import Path
from typing import Any

from lotwise.benchmarks.bench import bench
from lotwise.system.numbers import rounded
from lotwise.system.problem.problem import Problem

from .measuring import SEED, new_ledger, print_header, print_row

_LEVELS = (0.2, 0.45, 0.7, 1.0)
"""Where each level of the bill ends, as a share of the items."""

_MEAN_LOAD = 0.75
"""Of each resource, before its setups."""


def plant_by_period(items: int, periods: int, resources: int) -> Problem:
    """Illustrative: four levels with shared parts, uneven demand, and setups worth two to six periods of holding."""
    draw, ends = random.Random(SEED), [0, *(max(1, round(share * items)) for share in _LEVELS)]
    levels = [range(ends[n], ends[n + 1]) for n in range(len(_LEVELS))]
    lines = {(draw.choice(levels[n - 1]), item): draw.randint(1, 3) for n in (1, 2, 3) for item in levels[n]}
    for n in (1, 2, 3):
        lines |= {(parent, draw.choice(levels[n])): draw.randint(1, 3) for parent in levels[n - 1] for _ in range(2)}
    sold = {item: draw.uniform(10, 80) for item in levels[0]}
    mean = [sold.get(item, 0.0) for item in range(items)]
    holding = [draw.uniform(0.01, 0.1) for _ in range(items)]
    for (parent, part), usage in sorted(lines.items()):
        mean[part] += usage * mean[parent]
    added = holding.copy()
    for (parent, part), usage in sorted(lines.items(), reverse=True):
        holding[parent] += usage * holding[part]
    products: list[dict[str, Any]] = []
    for item in range(items):
        setup_cost = mean[item] * (added[item] + holding[item]) / 2 * draw.uniform(2, 6) ** 2 / 2
        stage: dict[str, Any] = {"name": "make", "holding_cost": holding[item], "setup_cost": setup_cost}
        if resources:
            sharing = items / resources
            stage |= {"resource": f"centre {item % resources + 1}", "setup_time": 0.2 / sharing}
            stage["rate"] = mean[item] * sharing / _MEAN_LOAD
        demand = [round(mean[item] * draw.uniform(0.5, 1.7)) * (draw.random() > 0.1) for _ in range(periods)]
        products.append(
            {"name": f"item {item}", "stages": [stage]} | ({"demand_by_period": demand} if item in sold else {})
        )
    period_cost = sum(map(float.__mul__, mean, holding)) / max(1, resources)
    centres = [
        {"name": f"centre {n + 1}", "max_overtime": 2, "overtime_cost": 3 * period_cost} for n in range(resources)
    ]
    bom = [
        {"parent": f"item {one}", "component": f"item {other}", "usage": usage} for (one, other), usage in lines.items()
    ]
    return Problem(time_unit="week", products=products, bom=bom, resources=centres or None)


def run(folder: Path) -> None:
    from lotwise.solvers.periods.search.mrp import WagnerWhitin
    from lotwise.system.periods.building import build_period_plant
    from lotwise.system.periods.playback import play

    print_header(
        "Items x periods, resources", "Method", "Limit", "Cost", "Below level by level", "Gap", "Peak MB", words=2
    )
    for items, periods, resources, seconds in (
        (40, 16, 0, 2),
        (40, 16, 4, 2),
        (300, 26, 10, 10),
        (200, 52, 0, 3),
        (2000, 52, 0, 30),
    ):
        problem, name = plant_by_period(items, periods, resources), f"{items:,} x {periods}, {resources}"
        plant = build_period_plant(problem)[0]
        by_level = play(plant, WagnerWhitin(plant).plan()).cost
        methods = ["auto", "milp"] if items < 1000 else ["auto"]
        runs = bench(
            {name: problem}, methods, by_period=True, time_limit=seconds, lp_bound=False, output=new_ledger(folder)
        )
        for each in runs.astype(object).where(runs.notna(), None).to_dict("records"):
            saving = "-" if each["cost"] is None else f"{100 * (1 - each['cost'] / by_level):.1f}%"
            gap = "-" if each["gap"] is None else f"{100 * each['gap']:.1f}%"
            figures = rounded(each["cost"], 6), saving, gap, rounded(each["peak_memory_mb"], 1)
            print_row(name if each["method"] == "auto" else "", each["method"], f"{seconds} s", *figures)
