"""Timetables."""

from pathlib import Path

from lotwise.benchmarks.bench import bench
from lotwise.benchmarks.instances import generate
from lotwise.data.reader import read
from lotwise.system.numbers import rounded
from lotwise.system.problem.problem import Problem

from .measuring import SEED, new_ledger, print_header, print_row


def _shops() -> list[tuple[str, Problem, float]]:
    """Each with its time limit."""

    def made(products: int, machines: int) -> Problem:
        return generate("shop", products=products, stages=5, machines=machines, load=0.6, seed=SEED)

    return [
        ("Bomberger, 88% load", read("example:bomberger", {}), 30),
        ("100 products, 5 machines, 60% load", made(100, 5), 10),
        ("1,000 products, 50 machines, 60% load", made(1000, 50), 45),
    ]


def run(folder: Path) -> None:
    print_header("Shop", "Status", "Cost", "Gap", "Common cycle", "Seconds", "Peak MB", words=2)
    output = new_ledger(folder)
    for name, problem, seconds in _shops():
        (run,) = bench({name: problem}, ["schedule"], time_limit=seconds, output=output).to_dict("records")
        gap = "" if run["gap"] is None else f"{rounded(100 * run['gap'], 2)}%"
        costs = [rounded(run["cost"], 6), gap, rounded(run["common_cycle_cost"], 6)]
        print_row(name, run["status"], *costs, rounded(run["seconds"], 2), rounded(run["peak_memory_mb"], 1))
