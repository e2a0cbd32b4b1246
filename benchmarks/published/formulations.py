"""The MILP on a planner's tables, and its formulations side by side as the grid gets finer."""

from pathlib import Path

from lotwise.benchmarks.bench import bench
from lotwise.benchmarks.instances import generate
from lotwise.data.templates import stage_rows
from lotwise.reports.spreadsheets import to_csv
from lotwise.solvers.backends import highs
from lotwise.system.numbers import rounded
from lotwise.system.problem.problem import Problem

from .measuring import SEED, command_seconds, median_seconds, new_ledger, print_header, print_row

_HINGE = """\
Item No.;Operation No.;Description;Work Center;Setup Time (min);Run Time (min);Base Qty;Scrap %;Hour Rate;Unit Cost
H-40;0030;Drill;DRILL;20;0,5;1;1;70 €;3,20 €
H-40;0010;Blank;PRESS;90;7;100;2;160 €;1,10 €
H-40;0020;Form;PRESS;60;15;100;0;160 €;1,90 €
H-40;0040;Plate;BATH;45;25;100;4;240 €;5,40 €
H-40;0050;Pack;PACK;10;0,2;1;0;60 €;6,50 €
"""
"""The tutorial's routing, without today's lots."""

_HINGE_FLAGS = ("--demand=120000/year", "--holding-rate=22%", "--hours-per-day=16", "--days-per-year=250")


def run(folder: Path) -> None:
    _any_table(folder)
    _side_by_side(folder)


def _any_table(folder: Path) -> None:
    print_header("With no grid given", "Seconds", "MB")
    hinge, table, model = folder / "hinge.csv", folder / "mixed.csv", folder / "mixed.mps"
    hinge.write_text(_HINGE, encoding="utf-8")
    seconds = command_seconds("compare", hinge, *_HINGE_FLAGS, repeats=3)
    print_row("`compare` on the tutorial's hinge, the whole command", rounded(seconds, 2), "")
    limited = {count: generate("mixed", products=count, stages=7, seed=SEED) for count in (30, 300)}
    free = {count: Problem(**vars(problem) | {"limits": ()}) for count, problem in limited.items()}
    instances = {f"{count} mixed products": problem for count, problem in free.items()}
    instances |= {f"{count} mixed products under a budget": problem for count, problem in limited.items()}
    for run in bench(instances, ["milp"], lp_bound=False, output=new_ledger(folder)).to_dict("records"):
        figures = rounded(run["seconds"], 2), rounded(run["peak_memory_mb"], 1)
        print_row(f"`milp` on {run['instance']}: {run['status']}", *figures)
    table.write_bytes(to_csv(stage_rows(free[30], standalone=True)))
    seconds = command_seconds("export", table, model, repeats=3)
    print_row("`export` of 30 products, the whole command", rounded(seconds, 2), rounded(model.stat().st_size / 1e6, 2))
    solver = highs.new_solver({})
    solver.readModel(str(model))
    seconds = median_seconds(solver.run, 1)
    status = solver.modelStatusToString(solver.getModelStatus()).lower()
    print_row(f"HiGHS alone on that file, to 0.01%: {status}", rounded(seconds, 2), "")


def _side_by_side(folder: Path) -> None:
    """One line under limits, where no formulation's LP is integral."""
    print_header("Lots a stage", "Method", "Status", "Rows", "Binaries", "LP gap", "Seconds", words=3)
    methods = ["milp-arcs", "milp-compact", "milp-ratio"]
    for lots in (25, 250, 2_500, 25_000, 2_500_000):
        problem = generate("plant", products=1, stages=6, lots=lots, seed=SEED)
        runs = bench({f"{lots} lots": problem}, methods, time_limit=40, output=new_ledger(folder))
        best = runs["cost"].min()
        for number, run in enumerate(runs.astype(object).where(runs.notna(), None).to_dict("records")):
            sizes = [rounded(run[key], 1) for key in ("constraints", "binaries")]
            lp_gap = "-" if run["lp_bound"] is None else f"{100 * max(0, 1 - run['lp_bound'] / best):.2f}%"
            seconds = "-" if run["status"] == "too-large" else rounded(run["seconds"], 2)
            print_row("" if number else f"{lots:,}", run["method"], run["status"], *sizes, lp_gap, seconds)
