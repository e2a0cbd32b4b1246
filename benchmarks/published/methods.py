"""The methods of `solve`, on lines, assemblies, plants and networks."""

import statistics
from pathlib import Path
from typing import Any

from lotwise.benchmarks.bench import Method, bench
from lotwise.benchmarks.instances import generate
from lotwise.solvers import kinds
from lotwise.solvers.clock import Clock
from lotwise.solvers.options import Options
from lotwise.solvers.trees.dp import cheapest
from lotwise.system.numbers import rounded
from lotwise.system.plant.building import build_plant
from lotwise.system.problem.parts import Limit
from lotwise.system.problem.problem import Problem

from .measuring import SEED, new_ledger, print_header, print_row


def unpruned(problem: Problem) -> dict[str, Any]:
    """`dp` without the bounds that rule out lots."""
    plant = build_plant(problem)
    outcome = cheapest.by_recursion(plant, Clock(), prune=False)
    assert outcome.plan is not None
    return {"lots": plant.lots(outcome.plan), "bound": outcome.bound}


def _impossible() -> Problem:
    problem = generate("plant", products=1, lots=2500, seed=SEED)
    tighter = [limit.model_copy(update={"max": 0.7 * (limit.max or 0)}) for limit in problem.limits]
    return Problem(**vars(problem) | {"limits": tighter})


def _network(stages: int, limited: bool = False) -> Problem:
    problem = generate("network", products=stages, stages=1, seed=SEED)
    if not limited:
        return problem
    daily = vars(problem) | {"cycle_step": 1}
    setups = sum(row["setups"] for row in kinds.solve(Problem(**daily), Options()).tables.stages)
    return Problem(**daily | {"limits": [Limit(name="setups", measure="setups", max=0.8 * setups)]})


def _with_every_cost() -> Problem:
    """Each stage has price breaks that its holding cost follows, a transfer batch and a shelf life."""
    document = generate("line", stages=26, lots=25_000, seed=SEED).to_dict()
    product = document["products"][0]
    for stage in product["stages"]:
        price = stage.pop("holding_cost") / 0.001
        stage |= {"unit_value": price, "holding_rate": 0.001, "transfer_batch": 50, "shelf_life": 60}
        stage["price_breaks"] = [[8_000, 0.998 * price], [20_000, 0.995 * price]]
    product["backlog_cost"] = 0.2
    return Problem(**document)


def _with_price_breaks(problem: Problem) -> Problem:
    """Each product's first stage gets 2% off from a month's sales on, and 4% from a quarter's."""
    document = problem.to_dict()
    for product in document["products"]:
        stage, month = product["stages"][0], product["demand"] / 12
        stage["price_breaks"] = [[month, 0.98 * stage["unit_value"]], [3 * month, 0.96 * stage["unit_value"]]]
    return Problem(**document)


def _cases() -> list[tuple[str, Problem, dict[str, Method]]]:
    def made(family: str, stages: int, lots: int, products: int = 1) -> Problem:
        return generate(family, stages=stages, lots=lots, products=products, seed=SEED)

    both: dict[str, Method] = {"milp-arcs": "milp-arcs", "milp-priced": "milp-priced"}
    priced: dict[str, Method] = {"milp-priced": "milp-priced"}
    auto: dict[str, Method] = {"auto": "auto"}
    mixed = {count: generate("mixed", products=count, stages=7, seed=SEED) for count in (300, 3_000, 30_000)}
    return [
        ("mixed, 3,000 products", Problem(**vars(mixed[3_000]) | {"limits": ()}), auto),
        *((f"mixed, {count:,} products, a budget", problem, auto) for count, problem in mixed.items()),
        ("mixed, 3,000 products, a budget and price breaks", _with_price_breaks(mixed[3_000]), auto),
        *((f"limits, {count} products, a step of 1", made("plant", 6, 25_000, count), auto) for count in (3, 10, 50)),
        ("network, 2,025 stages", _network(2025), {"milp": "milp", "min-cut": "min-cut"}),
        ("network, 20,250 stages", _network(20_250), {"min-cut": "min-cut"}),
        *((f"network, {count:,} stages, a limit", _network(count, True), auto) for count in (1206, 2025)),
        ("line, 26 stages, 100 lots", made("line", 26, 100), {"milp-arcs": "milp-arcs", "dp": "dp"}),
        ("line, 26 stages, 25,000 lots", made("line", 26, 25_000), {"dp-reference": "dp-reference", "dp": "dp"}),
        ("the same with breaks, backlog, shelf life and batches", _with_every_cost(), {"dp": "dp"}),
        ("line, 26 stages, 1,000,000 lots", made("line", 26, 10**6), {"dp without pruning": unpruned, "dp": "dp"}),
        ("assembly, 500 stages, 2,500 lots", made("assembly", 500, 2500), {"dp": "dp"}),
        ("assembly, 5,000 stages, 2,500 lots", made("assembly", 5000, 2500), {"dp": "dp"}),
        ("limits, 26 stages, 100 lots", made("plant", 26, 100), both),
        ("limits, 6 stages, 2,500 lots", made("plant", 6, 2500), both),
        ("limits, 10 products", made("plant", 6, 100, 10), both),
        ("limits, 50 products", made("plant", 6, 100, 50), both),
        ("limits, 1,000 products", made("plant", 6, 100, 1000), priced),
        ("limits, 10,000 products", made("plant", 6, 100, 10_000), priced),
        ("impossible limits, 6 stages, 2,500 lots", _impossible(), priced),
    ]


def run(folder: Path) -> None:
    print_header("Instance", "Method", "Status", "Gap", "Seconds", "Peak MB", "Speed-up", words=3)
    output, priced_gains = new_ledger(folder), []
    for name, problem, methods in _cases():
        seconds = 10 if problem.bom and problem.limits else 90
        runs = bench({name: problem}, methods, time_limit=seconds, lp_bound=False, output=output).to_dict("records")
        for run in runs:
            gain = runs[0]["seconds"] / run["seconds"] if run is not runs[0] else None
            priced_gains += [gain] if gain and run["method"] == "milp-priced" else []
            gap = f"{run['gap']:.0e}" if run["gap"] and run["gap"] > 1e-9 else "0" if run["status"] == "optimal" else ""
            figures = [gap, rounded(run["seconds"], 2), rounded(run["peak_memory_mb"], 1)]
            speed_up = rounded(gain, 2) if gain else ""
            print_row(name if run is runs[0] else "", run["method"], run["status"], *figures, speed_up)
    print(f"\nGeometric mean of the speed-ups of milp-priced: {statistics.geometric_mean(priced_gains):.0f}")
